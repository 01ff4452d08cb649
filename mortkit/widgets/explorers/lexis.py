"""The Lexis explorer: one cell, with the year and the cohort that pass through it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.plots.lexis_surface import edges
from mortkit.plots.theme import LEVELS, PALETTE, RATE_UNIT, by_age, tick_as_integers, tick_as_rates
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

PANELS = ["Death rates by year and age, with a year and a cohort marked", "Their rates by age"]
RATES = (1e-5, 2)
COLOURS = {"period": "black", "cohort": PALETTE[1]}


def lexis(data: MortalityData | None = None) -> Explorer:
    """Explore a Lexis diagram: pick a ``year`` and an ``age``, and follow that cell's cohort.

    The result holds the death rates by age of the ``period`` and of the ``cohort``.

    Parameters
    ----------
    data : MortalityData, optional
        It needs several ages and years. The default is the bundled data for the USA.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.lexis()
    >>> explorer.controls["age"].value = 30
    >>> bool(explorer.result.loc[30, "period"] == explorer.result.loc[30, "cohort"])
    True
    """
    data = datasets.load("usa") if data is None else data
    populations = picker(data, middle_year=True)
    if not {"age", "year"} <= set(data.dims):
        raise DataError("A Lexis diagram needs several ages and years. Select neither one.")
    ages = data.labels("age")

    def compute(settings: Settings) -> _Crossing:
        year, age = settings["year"], settings["age"]
        surface = populations.pick({name: at for name, at in settings.items() if name != "year"})
        cuts = {"period": surface.select(year=year), "cohort": surface.select(cohort=year - age)}
        rates = pd.DataFrame({name: cut.rates for name, cut in cuts.items()})
        return _Crossing(rates, surface.rates, year, age)

    controls = [*populations.controls, Slider("age", "Age", ages, default=ages[len(ages) // 3])]
    return Explorer(
        ExplorerSpec("Lexis diagram", controls, PANELS, compute, _set_up, _draw, _describe)
    )


class _Crossing(NamedTuple):
    result: pd.DataFrame
    surface: pd.DataFrame
    year: int
    age: int


def _set_up(axes: Sequence[Axes]) -> None:
    diagram, curves = axes
    diagram.set(xlabel="Year", ylabel="Age", aspect="equal")
    diagram.grid(False)
    tick_as_integers(diagram.xaxis)
    scale = ScalarMappable(LogNorm(*RATES), LEVELS)
    tick_as_rates(diagram.figure.colorbar(scale, ax=diagram, label=RATE_UNIT).ax.yaxis)
    by_age(curves, RATE_UNIT, log=True)
    curves.set_ylim(RATES)


def _draw(axes: Sequence[Axes], crossing: _Crossing) -> None:
    (diagram, curves), (rates, surface, year, age) = axes, crossing
    years, ages = edges(surface.columns), edges(surface.index)
    diagram.pcolorfast(years, ages, surface.to_numpy(), norm=LogNorm(*RATES), cmap=LEVELS)
    diagram.axvline(year + 0.5, color=COLOURS["period"])
    diagram.plot(year - age + ages, ages, color=COLOURS["cohort"], linewidth=2)
    diagram.plot(year + 0.5, age + 0.5, "o", color="white", markeredgecolor="black")
    diagram.set(xlim=years[[0, -1]], ylim=ages[[0, -1]])
    labels = {"period": f"the year {year}", "cohort": f"born in {year - age}"}
    for line, (name, colour) in enumerate(COLOURS.items()):
        known = rates[name].dropna()
        curves.plot(known.index, np.where(known > 0, known, np.nan), color=colour)
        curves.text(0.05, 0.9 - line / 10, labels[name], color=colour, transform=curves.transAxes)
    curves.set_xlim(ages[0] - 2, ages[-1] + 2)


def _describe(crossing: _Crossing) -> tuple[str, None]:
    rates, _, year, age = crossing
    rate, seen = rates["period"][age], rates["cohort"].dropna().index
    text = f"Age {age} in {year}: " + ("no rate" if np.isnan(rate) else f"rate {rate:.5f}")
    followed = f" at ages {seen[0]} to {seen[-1]}" if len(seen) else " at no age"
    return f"{text}. The cohort of {year - age} is in the data{followed}.", None
