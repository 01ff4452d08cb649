"""A fit that is just a better rate for each cell of its data, with draws of their errors."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.data.selection import is_band_of_cohorts, select
from mortkit.errors import DataError, require_memory
from mortkit.fitting.curves import Curves, DrawnCurves, Quantity
from mortkit.fitting.fit import Fit
from mortkit.fitting.rates import AgeRates, PredictedRates, death_rates
from mortkit.lifetables import follow
from mortkit.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class TableFit(Fit):
    @property
    @abstractmethod
    def _rates(self) -> Floats: ...

    @abstractmethod
    def _drawn_rates(self, random: np.random.Generator) -> Floats:
        """``DRAWS`` tables of rates."""

    def _plotted(self, ax: "Axes | None", level: float | None, choices: dict[str, Any]) -> "Axes":
        """By age; or one age over the years."""
        from mortkit.plots.fits import fitted_curves, rates_over_time

        cells = self._chosen(choices.pop("year", None), choices.pop("cohort", None))
        cells = select(cells, choices) if choices else cells
        observed, fitted = _taken(self._cells.rates(), cells), cells.values["mx"]
        over_time = len(cells.ages.start) == 1 and "year" in cells.dims
        ages, bands = None if over_time else cells.ages.start, {}
        if level is not None and (over_time or not cells.dims):
            values = self._curves_of(cells).values(cells.ages, death_rates, level)
            bands[level] = cells.summaries(values, ages)
        if over_time:
            points, line = (cells.summary(rates, "mx") for rates in (observed, fitted))
            return rates_over_time(points, [line], bands, ax)
        return fitted_curves(
            cells.labelled(observed, "mx"), cells.labelled(fitted, "mx"), bands, ax
        )

    def _chosen(self, year: Any, cohort: Any) -> Schedules:
        """Some rows, which hold the rates and the flat position of each among the data's cells."""
        if year is not None and cohort is not None:
            raise DataError("Give year= for period rates or cohort= for a cohort's, but not both.")
        places = np.arange(self._rates.size, dtype=float).reshape(self._rates.shape)
        cells = replace(self._cells, values={"mx": self._rates, "place": places})
        if year is not None:
            return select(cells, {"year": year})
        if cohort is not None or is_band_of_cohorts(cells):
            return follow(cells, slice(None) if cohort is None else cohort)
        return cells

    def _curves(self, year: Any = None, cohort: Any = None, age: Any = None) -> Curves:
        cells = self._chosen(year, cohort)
        advice = "Choose other years, or fewer ages, as with_open_age() gives."
        if "cohort" in cells.labels:
            advice = "A cohort may not have died out yet. Choose other cohorts, or fewer ages."
        cells.refuse(
            np.isnan(cells.values["mx"]),
            lambda place, _: (
                f"{self.model} has no rate at {place} so it cannot give that schedule. {advice}"
            ),
        )
        return self._curves_of(cells)

    def _curves_of(self, cells: Schedules) -> Curves:
        return TableCurves(self.model, cells, self)

    def _rates_at(self, ages: AgeGroups) -> AgeRates:
        return _stacked(self._cells, self._rates, ages)


@dataclass(frozen=True, eq=False)
class TableCurves(DrawnCurves):
    """Its cells hold their rates, and the place of each among the fit's."""

    fit: TableFit

    def rates(self, ages: AgeGroups) -> AgeRates:
        return _stacked(self.cells, self.cells.values["mx"], ages)

    def table_ages(self) -> AgeGroups:
        """A plain last age is open, as it is for ``mortkit.life_table``."""
        ages, own = super().table_ages(), self.cells.ages
        return AgeGroups(own.start, np.append(own.width[:-1], np.inf)) if own.maybe_open else ages

    def draws(self, ages: AgeGroups, quantity: Quantity) -> Iterator[Floats]:
        cells, size = self.cells, self.fit._rates.size
        require_memory(6 * DRAWS * size, "These limits", "Fit fewer cells at a time.")
        drawn = self.fit._drawn_rates(np.random.default_rng(0))
        at_once = max(2000 // len(cells.present), 1)
        blocks = [
            quantity(_stacked(cells, _taken(drawn[first : first + at_once], cells), ages))
            for first in range(0, len(drawn), at_once)
        ]
        yield np.vstack(blocks).reshape(len(drawn), len(cells.present), -1)


def _taken(rates: Floats, cells: Schedules) -> Floats:
    places = cells.values["place"]
    taken = rates.reshape(*rates.shape[:-2], -1)[..., np.nan_to_num(places).astype(int)]
    return np.where(np.isnan(places), np.nan, taken)


def _stacked(cells: Schedules, rates: Floats, ages: AgeGroups) -> AgeRates:
    stacked = rates.reshape(-1, rates.shape[-1])
    female = np.resize(cells.intervals().female, len(stacked))
    with np.errstate(divide="ignore"):
        return PredictedRates(ages, np.log(stacked), "log", cells.ages, female)
