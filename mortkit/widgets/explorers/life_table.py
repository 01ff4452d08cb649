"""The life-table explorer."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from mortkit.data import MortalityData
from mortkit.data.labels import interval_label
from mortkit.lifetables import what_if
from mortkit.plots.curves import DEATHS_UNIT
from mortkit.plots.theme import MUTED, RATE_UNIT, by_age
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import draw_rates_and_deaths, table_lines
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

BANDS = {"child": (0, "Ages 0-14"), "adult": (15, "Ages 15-64"), "old_age": (65, "Ages 65+")}
WHAT_IF = "What if the death rates were different?"
FACTORS = [step / 20 for step in range(41)]
PANELS = ["Death rates by age, on a log scale", "Survivors by age", "Deaths by age"]
FORMATS = {"mx": ".5f", "qx": ".5f", "lx": ",.0f", "dx": ",.0f", "ex": ".2f"}


def life_table(data: MortalityData | None = None) -> Explorer:
    """Explore a life table, and ask what other death rates would do to it.

    There is a control for each dimension of the data but age and cause. ``child``, ``adult`` and
    ``old_age`` multiply the rates at ages 0-14, 15-64 and 65 and over. The result is the table.

    Parameters
    ----------
    data : MortalityData, optional
        By default, ``population``, ``sex`` and ``year`` choose from the bundled data.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.life_table()
    >>> explorer.controls["year"].value = 1974
    >>> round(float(explorer.result.loc[0, "ex"]), 1)
    76.8
    """
    populations = picker(data, keep=["cause"])
    what_ifs = [
        Slider(name, label, FACTORS, 1.0, "{:.0%}".format, [0, 0.5, 2], WHAT_IF * (start == 0))
        for name, (start, label) in BANDS.items()
    ]

    def compute(settings: Settings) -> _Scenario:
        factors = {start: settings[name] for name, (start, _) in BANDS.items()}
        observed, table = what_if(populations.pick(settings), factors)
        return _Scenario(table, observed, populations.caption(settings))

    controls = [*populations.controls, *what_ifs]
    return Explorer(
        ExplorerSpec("Life table", controls, PANELS, compute, _set_up, _draw, _describe)
    )


class _Scenario(NamedTuple):
    result: pd.DataFrame
    observed: pd.DataFrame
    caption: str


def _set_up(axes: Sequence[Axes]) -> None:
    by_age(axes[0], RATE_UNIT, log=True)
    by_age(axes[1], "Survivors")
    by_age(axes[2], DEATHS_UNIT)
    axes[1].set_ylim(0, 103_000)


def _draw(axes: Sequence[Axes], scenario: _Scenario) -> None:
    table, observed, _ = scenario
    rates, survivors, deaths = axes
    draw_rates_and_deaths(rates, deaths, table, observed)
    for shown, line in table_lines(table, observed):
        survivors.plot(shown.index.to_numpy(), shown["lx"].to_numpy(), **line)
    survivors.set_xlim(rates.get_xlim())
    if table is not observed:
        survivors.text(
            0.04, 0.06, "grey: before the change", color=MUTED, transform=survivors.transAxes
        )


def _describe(scenario: _Scenario) -> tuple[str, pd.DataFrame]:
    table, observed, caption = scenario
    figures = []
    for age in [age for age in sorted({table.index[0], 65}) if age in table.index]:
        ex, before = table["ex"][age], observed["ex"][age]
        change = "" if table is observed else f" ({ex - before:+.2f})"
        figures.append(f"e{age} = {ex:.2f} years{change}")
    ages = table.index
    rows = table[
        (ages % 10 == 0) | (ages == 1) | (ages == ages[0]) | (ages == ages[-1]) | (len(ages) < 15)
    ]
    cells = {"age": [interval_label(age, n) for age, n in zip(rows.index, rows["n"], strict=True)]}
    cells |= {
        name: [format(v, spec) for v in rows[name].tolist()] for name, spec in FORMATS.items()
    }
    return f"{caption}: " * bool(caption) + ", ".join(figures), pd.DataFrame(cells)
