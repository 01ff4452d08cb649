"""What a fitted surface and a projected one both offer: slopes, and prediction intervals."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.ages import single_years
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, require_choice, require_level
from mortkit.fitting.calendar import Rows
from mortkit.fitting.curves import Curves
from mortkit.fitting.over_time import ResultOverTime
from mortkit.numerics.arrays import Floats
from mortkit.numerics.limits import normal_margin
from mortkit.surfaces.curves import SurfaceCurves
from mortkit.surfaces.surface import Surface, places

# How far age and year move, for a step in each direction.
_DIRECTIONS = {"period": (1, 0), "cohort": (1, 1), "age": (0, 1)}
_STEP, _FINE = 0.01, 0.05  # in years: of a difference, and of the search for its extremes


class SmoothResult(ResultOverTime):
    """A fit or a forecast whose rates are a smooth function of age and year."""

    _surface: Surface

    @abstractmethod
    def _scatter(self, age: Floats, year: Floats, predictor: Floats) -> Floats:
        """The variance of an observation around the surface."""

    def derivative(self, along: str = "period", order: int = 1, *, year: Any = None) -> Any:
        """The slope of the surface, in the shape of :meth:`predict`.

        The surface is the logit of ``qx``, or for a Poisson fit the log of ``mx``.

        Parameters
        ----------
        along : {"period", "cohort", "age"}
            What stays fixed. Along a period the slope is the rate of ageing, and along an age it
            is the change over the years. Along a cohort it is their sum.
        order : {1, 2}
        year : int, list or slice, optional
        """
        require_choice("direction", along, _DIRECTIONS)
        require_choice("order", order, [1, 2])
        cells = self._curves(year).cells
        return cells.labelled(self._derivative(*places(cells), along, order), "derivative")

    def turning_points(self, *, year: Any = None, cohort: Any = None) -> pd.DataFrame:
        """The peaks and troughs of the slope within the fitted ages, along years or cohorts.

        There is a row for each, with its ``kind``. Its ``slope`` is the change of the surface from
        the whole ``age`` to the next.
        """
        cells, age, years = self._cuts(year, cohort, 1)
        slopes = np.diff(self._surface.on(age, years), axis=1)
        rises = np.diff(slopes, axis=1)
        rises = np.sign(rises) * (np.abs(rises) > 1e-9)
        row, at = np.nonzero(rises[:, :-1] * rises[:, 1:] < 0)
        columns = {
            "kind": np.where(rises[row, at] > 0, "peak", "trough"),
            "age": age[at + 1].astype(int),
            "slope": slopes[row, at + 1],
        }
        return pd.DataFrame(columns, _index(cells, row))

    def fastest_ageing(self, *, year: Any = None, cohort: Any = None) -> pd.DataFrame:
        """The ``age`` at which the derivative is largest, and that ``slope``, by year or cohort.

        ``at_edge`` says that this is only the first or the last of the fitted ages.
        """
        cells, age, years = self._cuts(year, cohort, _FINE)
        along = "cohort" if years[0, -1] > years[0, 0] else "period"
        slopes = self._derivative(age, years, along, 1)
        at = (slopes > slopes.max(axis=1, keepdims=True) - 1e-9).argmax(axis=1)
        columns = {
            "age": age[at],
            "slope": slopes.max(axis=1),
            "at_edge": (at == 0) | (at == len(age) - 1),
        }
        return pd.DataFrame(columns, _index(cells, np.arange(len(at))))

    def prediction_interval(
        self, age: Any = None, measure: str = "mx", *, year: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Limits for an observed rate: the surface's error, chance, and any extra variance.

        The columns are as in :meth:`predict`. Beyond the data, a cell has the population and the
        extra variance of the nearest that was fitted.
        """
        require_choice("measure", measure, ["mx", "qx"])
        require_level(level)
        cells = self._curves(year, None, age).cells
        ages = cells.ages if age is None else single_years(age)
        curves, at = SurfaceCurves(self.model, cells, self._surface), places(cells, ages)
        centre = curves.predictor(ages)
        variance = np.square(self._surface.errors_on(*at)).sum(axis=2)
        spread = np.sqrt(variance + self._scatter(*at, centre))

        def moved(by: float) -> Floats:
            rates = curves.rates_from(ages, centre + by * spread)
            return rates.mx if measure == "mx" else -np.expm1(-rates.hazard)

        margin = normal_margin(level)
        columns = {"central": moved(0), "lower": moved(-margin), "upper": moved(margin)}
        columns["stderr"] = (moved(1e-4) - columns["central"]) / 1e-4
        table: pd.DataFrame = cells.summaries(columns, ages.start)
        return table

    def _curves_of(self, rows: Rows) -> Curves:
        return SurfaceCurves(self.model, rows.cells, self._surface)

    def _cuts(self, year: Any, cohort: Any, step: float) -> tuple[Schedules, Floats, Floats]:
        """Some rows, a grid over their ages, and the year in each row at each of those."""
        cells = self._curves(year, cohort).cells
        ages, years = places(cells)
        if len(cells.ages.start) < 3:
            raise DataError("A slope over age needs at least 3 ages. Fit more of them.")
        age = np.arange(np.ceil(ages[0, 0]), ages[0, -1] + 1e-6, step).round(6)
        diagonal = years[0, -1] > years[0, 0]
        return cells, age, years[:, :1] + diagonal * (age - ages[0, 0])

    def _derivative(self, age: Floats, year: Floats, along: str, order: int) -> Floats:
        """From a difference on either side of the point, so that an indicator has no say."""
        steps = _STEP * np.array([-1.5, -0.5, 0.5, 1.5])[:, None, None]
        older, later = _DIRECTIONS[along]
        values = self._surface.on(age + older * steps, year + later * steps)
        weights = np.array([-1, 1, -1, 1] if order == 1 else [1, -1, -1, 1]) / 2
        return np.tensordot(weights, values, 1) / _STEP**order


def _index(cells: Schedules, rows: Any) -> pd.Index:
    names = [name for name in cells.labels if name in ("year", "cohort")][-1:]
    return replace(cells, dropped=frozenset()).index(names, rows) if names else pd.Index(rows)
