"""The life-table explorer."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.labels import interval_label
from mortkit.lifetables import what_if
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import (
    closable,
    column,
    deaths_panel,
    rates_panel,
    survivors_panel,
    table_of,
)
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import Chart
from mortkit.widgets.view import ExplorerSpec, Table

BANDS = {"child": (0, "Ages 0-14"), "adult": (15, "Ages 15-64"), "old_age": (65, "Ages 65+")}
WHAT_IF = "What if the death rates were different?"
FACTORS = [step / 20 for step in range(41)]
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
        Slider(name, label, FACTORS, 1.0, "{:.0%}".format, WHAT_IF * (start == 0))
        for name, (start, label) in BANDS.items()
    ]

    def compute(settings: Settings) -> _Scenario:
        factors = {start: settings[name] for name, (start, _) in BANDS.items()}
        tables, observed = table_of(closable(populations.pick(settings)))
        table = observed if set(factors.values()) == {1} else what_if(tables, factors)
        return _Scenario(table, observed, populations.caption(settings))

    controls = [*populations.controls, *what_ifs]
    return Explorer(ExplorerSpec("Life table", controls, compute, _draw, _describe))


class _Scenario(NamedTuple):
    result: pd.DataFrame
    observed: pd.DataFrame
    caption: str


def _draw(scenario: _Scenario) -> list[Chart]:
    table, observed, _ = scenario
    tables = {"observed": observed} | ({} if table is observed else {"what if": table})
    return [rates_panel(tables), survivors_panel(tables), deaths_panel(tables)]


def _describe(scenario: _Scenario) -> tuple[str, Table]:
    table, observed, caption = scenario
    figures = []
    ages = table.index.to_numpy()
    for row in np.flatnonzero((ages == ages[0]) | (ages == 65)):
        age, ex, before = ages[row], column(table, "ex")[row], column(observed, "ex")[row]
        change = "" if table is observed else f" ({ex - before:+.2f})"
        figures.append(f"e{age} = {ex:.2f} years{change}")
    shown = (ages % 10 == 0) | np.isin(ages, [1, ages[0], ages[-1]]) | (len(ages) < 15)
    rows = dict(zip(table.columns, table.to_numpy()[shown].T.tolist(), strict=True))
    cells: Table = {"age": list(map(interval_label, ages[shown], rows["n"]))}
    cells |= {name: [format(v, spec) for v in rows[name]] for name, spec in FORMATS.items()}
    return f"{caption}: " * bool(caption) + ", ".join(figures), cells
