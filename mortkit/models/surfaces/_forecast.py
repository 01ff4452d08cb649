"""The projection of a smooth surface."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mortkit._errors import warn
from mortkit.data._ages import AgeGroups
from mortkit.models._modelled import Quantity
from mortkit.models.forecast._calendar import Calendar, Rows
from mortkit.models.forecast._forecast import Forecast
from mortkit.models.forecast._over_time import OverTime
from mortkit.models.surfaces._sections import Sections
from mortkit.models.surfaces._smooth import Smooth
from mortkit.models.surfaces._surface import Surface, middles, places
from mortkit.numerics._arrays import Floats

if TYPE_CHECKING:
    from mortkit.models.surfaces._fit import SurfaceFit


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceForecast(Smooth, Forecast):
    """The projection of a :class:`SurfaceFit`. It has all that a :class:`Forecast` has.

    It also has the fit's ``derivative``, ``turning_points``, ``fastest_ageing`` and
    ``prediction_interval``.
    """

    fit: "SurfaceFit"
    _surface: Surface
    _rule: str
    _seed: np.random.SeedSequence

    def __post_init__(self) -> None:
        """A polynomial in year changes direction sooner or later, for no reason in the data."""
        calendar, ages = self._calendar, self._calendar.ages
        ahead = slice(-self.horizon, None)
        at = middles(ages.start, ages.width), calendar.middles[ahead, None]
        steps = np.diff(self._surface.trend.on(*at), axis=0)
        if (turns := steps * steps[:1] < -1e-14).any():
            year, age = np.argwhere(turns)[0]
            warn(
                f"Beyond the data, the trend at age {ages.label(age)} turns "
                f"{'up' if steps[year, age] > 0 else 'down'} in {calendar.years[ahead][year]}. Use "
                "a "
                "lower degree in year, or project with rule=mk.Improvement(...)."
            )

    def _assumptions(self) -> list[str]:
        return [
            self._rule,
            self.fit._remarks_on_errors(),
            *([] if self.fit.converged else ["The fit did NOT converge."]),
        ]

    @property
    def _fitted(self) -> "SurfaceFit":
        return self.fit

    @cached_property
    def _calendar(self) -> Calendar:
        return self.fit._calendar.extended(self.horizon)

    def _carried_to(self, year: int) -> OverTime:
        return replace(self, horizon=self._horizon_for(year))

    def _drawn(self, rows: Rows, ages: AgeGroups, quantity: Quantity) -> Iterator[Floats]:
        sections = Sections(self.model, self._surface, rows.cells)
        errors = self._surface.errors_on(*places(rows.cells, ages))
        # One row for each error, so that the paths stay the same when later years add errors.
        normal = np.random.default_rng(self._seed).standard_normal((errors.shape[2], self.paths))
        drawn = sections.predictor(ages) + np.moveaxis(errors @ normal, 2, 0)
        yield quantity(sections.measured(ages, drawn)).reshape(self.paths, len(errors), -1)
