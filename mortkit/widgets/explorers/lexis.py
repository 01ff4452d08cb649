"""The Lexis explorer: one cell, with the year and the cohort that pass through it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.plots.lexis_surface import edges
from mortkit.plots.theme import RATE_UNIT
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import age_axis
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import Axis, Chart, HeatMap, Line, Points
from mortkit.widgets.view import ExplorerSpec, remembered

CUTS = pd.Index(["period", "cohort"])
RATES = Axis(RATE_UNIT, (1e-5, 2), log=True)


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

    @remembered
    def rates_of(surface: MortalityData) -> Any:
        return surface.rates

    def compute(settings: Settings) -> _Crossing:
        year, age = settings["year"], settings["age"]
        surface = populations.pick({name: at for name, at in settings.items() if name != "year"})
        rates = rates_of(surface)
        cells, rows = rates.to_numpy(), np.arange(len(rates))
        diagonal = rates.columns.get_indexer(rates.index + year - age)
        cuts = (
            cells[:, rates.columns.get_loc(year)],
            np.where(diagonal < 0, np.nan, cells[rows, diagonal]),
        )
        return _Crossing(pd.DataFrame(np.column_stack(cuts), rates.index, CUTS), rates, year, age)

    controls = [*populations.controls, Slider("age", "Age", ages, default=ages[len(ages) // 3])]
    return Explorer(ExplorerSpec("Lexis diagram", controls, compute, _draw, _describe))


class _Crossing(NamedTuple):
    result: pd.DataFrame
    surface: pd.DataFrame
    year: int
    age: int


def _draw(crossing: _Crossing) -> list[Chart]:
    rates, surface, year, age = crossing
    years, ages = edges(surface.columns), edges(surface.index)
    ends, names = ages[[0, -1]], (f"the year {year}", f"born in {year - age}")
    diagram = Chart(
        "Death rates by year and age, with a year and a cohort marked",
        Axis("Year", (years[0], years[-1]), whole=True),
        Axis("Age", (ages[0], ages[-1]), whole=True),
        [
            HeatMap(years, ages, surface, RATES, name="rate"),
            Line([year + 0.5] * 2, ends, colour="ink"),
            Line(year - age + ends, ends, width=2.5, colour="orange"),
            Points([year + 0.5], [age + 0.5], size=5.5, colour="ink"),
            Points([year + 0.5], [age + 0.5], size=4, colour="paper"),
        ],
        equal=True,
    )
    curves = [
        Line(ages[:-1][~np.isnan(cut)], cut[~np.isnan(cut)], name=name, colour=colour)
        for cut, name, colour in zip(rates.to_numpy().T, names, ("ink", "orange"), strict=True)
    ]
    return [diagram, Chart("Their rates by age", age_axis(ages), RATES, curves)]


def _describe(crossing: _Crossing) -> tuple[str, None]:
    rates, _, year, age = crossing
    rate, seen = rates["period"][age], rates["cohort"].dropna().index
    text = f"Age {age} in {year}: " + ("no rate" if np.isnan(rate) else f"rate {rate:.5f}")
    followed = f" at ages {seen[0]} to {seen[-1]}" if len(seen) else " at no age"
    return f"{text}. The cohort of {year - age} is in the data{followed}.", None
