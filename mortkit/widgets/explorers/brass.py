"""The explorer for Brass's two parameters."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from mortkit.data import MortalityData
from mortkit.laws import Brass, logit_of_survival
from mortkit.lifetables import life_table
from mortkit.plots.curves import DEATHS_UNIT
from mortkit.plots.theme import MUTED, RATE_UNIT, by_age
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import draw_rates_and_deaths, table_lines
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

ALPHAS = [step / 10 for step in range(-30, 21)]
BETAS = [step / 50 for step in range(20, 81)]
PANELS = [
    "The logit of survival against the standard's",
    "Survivors by age",
    "Death rates by age, on a log scale",
    "Deaths by age",
]


def brass(data: MortalityData | None = None) -> Explorer:
    """Shift and tilt a standard life table with ``alpha`` and ``beta``.

    The other controls choose the standard. The result is the new life table.

    Parameters
    ----------
    data : MortalityData, optional
        By default, ``population``, ``sex`` and ``year`` choose from the bundled data.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.brass()
    >>> explorer.controls["alpha"].value = 0
    >>> round(float(explorer.result.loc[0, "ex"]), 1)
    82.0
    """
    populations = picker(data, keep=["cause"])

    def compute(settings: Settings) -> _Relation:
        standard = life_table(populations.pick(settings))
        table = Brass(standard).life_table(settings["alpha"], settings["beta"])
        return _Relation(table, standard, populations.caption(settings))

    controls = [
        *populations.controls,
        Slider("alpha", "Alpha", ALPHAS, -1.0, "{:.1f}".format, ALPHAS[::5], "The new table"),
        Slider("beta", "Beta", BETAS, 1.0, "{:.2f}".format, BETAS[::10]),
    ]
    return Explorer(
        ExplorerSpec("Brass's model", controls, PANELS, compute, _set_up, _draw, _describe)
    )


class _Relation(NamedTuple):
    result: pd.DataFrame
    standard: pd.DataFrame
    caption: str


def _set_up(axes: Sequence[Axes]) -> None:
    axes[0].set(xlabel="Logit of the standard's survival", ylabel="Logit of survival")
    axes[0].set(xlim=(-7, 7), ylim=(-10, 10))
    by_age(axes[1], "Survivors")
    axes[1].set_ylim(0, 103_000)
    axes[1].text(0.04, 0.06, "grey: the standard", color=MUTED, transform=axes[1].transAxes)
    by_age(axes[2], RATE_UNIT, log=True)
    by_age(axes[3], DEATHS_UNIT)


def _draw(axes: Sequence[Axes], relation: _Relation) -> None:
    logits, survivors, rates, deaths = axes
    table, standard, _ = relation
    draw_rates_and_deaths(rates, deaths, table, standard)
    survivors.set_xlim(rates.get_xlim())
    for shown, line in table_lines(table, standard):
        logits.plot(logit_of_survival(standard), logit_of_survival(shown), **line)
        survivors.plot(shown.index.to_numpy(), shown["lx"].to_numpy(), **line)


def _describe(relation: _Relation) -> tuple[str, None]:
    table, standard, caption = relation
    ex, before = table["ex"].iloc[0], standard["ex"].iloc[0]
    named = f" ({caption})" * bool(caption)
    return f"e{table.index[0]} = {ex:.2f} years, against {before:.2f} in the standard{named}", None
