"""The explorer that shows how selection bends a population's hazard."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.laws import FrailCohort, Gompertz
from mortkit.plots.theme import MUTED, PALE, PALETTE, by_age
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import draw_observed
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

AGES = range(60, 121)
VARIANCES = [step / 50 for step in range(51)]
FRAILTIES = np.linspace(0.004, 3, 400)
PANELS = [
    "The hazards of three individuals and of the population, by age on a log scale",
    "The distribution of frailty at birth, and among the survivors",
]


def frailty(data: MortalityData | None = None) -> Explorer:
    """See how the early deaths of the frail bend a population's hazard.

    Each person follows the Gompertz curve fitted to ages 60-89, times a frailty with mean 1.
    ``variance`` is that of frailty at birth, and ``age`` picks the survivors to look at. The result
    has the ``individual`` and ``population`` hazard and the ``mean_frailty``, by age.

    Parameters
    ----------
    data : MortalityData, optional
        By default, ``"denmark"``.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.frailty()
    >>> explorer.controls["variance"].value = 0
    >>> float(explorer.result["mean_frailty"].min())
    1.0
    """
    data = datasets.load("denmark") if data is None else data
    populations = picker(data)
    if not any(AGES[0] <= age <= 89 for age in data.labels("age")):
        raise DataError("This explorer needs data at ages 60 to 89.")

    @lru_cache(maxsize=32)
    def fitted(population: MortalityData) -> tuple[pd.Series, float, float]:
        old = population.select(age=slice(AGES[0], None))
        a, b = Gompertz().fit(old.select(age=slice(None, 89))).params
        return old.rates, a, b

    def compute(settings: Settings) -> _Selection:
        observed, a, b = fitted(populations.pick(settings))
        cohort = FrailCohort(a, b, settings["variance"])
        return _Selection(cohort.by_age(AGES), cohort, settings["age"], observed)

    controls = [
        *populations.controls,
        Slider("variance", "Variance g", VARIANCES, 0.2, "{:.2f}".format, VARIANCES[::5]),
        Slider("age", "Age", AGES, 95, on_page=AGES[::5]),
    ]
    return Explorer(ExplorerSpec("Frailty", controls, PANELS, compute, _set_up, _draw, _describe))


class _Selection(NamedTuple):
    result: pd.DataFrame
    cohort: FrailCohort
    age: int
    observed: pd.Series


def _set_up(axes: Sequence[Axes]) -> None:
    by_age(axes[0], "Hazard per year", log=True)
    axes[1].set(xlabel="Frailty", ylabel="Density", xlim=(0, 3), ylim=(0, 4))
    for line, (name, colour) in enumerate(
        {"population": PALETTE[0], "frailty 3, 1 and 1/3": MUTED}.items()
    ):
        axes[0].text(0.04, 0.92 - line / 11, name, color=colour, transform=axes[0].transAxes)
    for line, (name, colour) in enumerate({"survivors": PALETTE[0], "at birth": MUTED}.items()):
        axes[1].text(0.65, 0.9 - line / 11, name, color=colour, transform=axes[1].transAxes)


def _draw(axes: Sequence[Axes], selection: _Selection) -> None:
    hazards, spread = axes
    table, cohort, age, observed = selection
    draw_observed(hazards, observed, AGES[-1])
    hazards.set_ylim(1e-3, 10)
    for frailty in (3, 1, 1 / 3):
        hazards.plot(
            AGES, frailty * table["individual"].to_numpy(), color=PALE, linewidth=1, zorder=1
        )
    hazards.plot(AGES, table["population"].to_numpy(), color=PALETTE[0], linewidth=2)
    hazards.plot(age, table["population"][age], "o", color=PALETTE[0])
    for at, colour in ((0, MUTED), (age, PALETTE[0])):
        spread.plot(FRAILTIES, cohort.frailty_density(at, FRAILTIES), color=colour)


def _describe(selection: _Selection) -> tuple[str, None]:
    individual, population, mean = selection.result.loc[selection.age]
    return (
        f"At {selection.age} the survivors' mean frailty is {mean:.2f}, so the population's hazard "
        f"is {population:.3f}, against {individual:.3f} for a person of frailty 1.",
        None,
    )
