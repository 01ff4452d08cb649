"""Cuts through a surface along years or cohorts, with limits by the delta method."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.checks import require_no_gaps
from mortkit.errors import warn
from mortkit.fitting.curves import DeltaCurves, Quantity
from mortkit.fitting.rates import AgeRates, PredictedRates
from mortkit.numerics.arrays import Floats
from mortkit.surfaces.surface import Surface, places

CENTENARIAN_RATE = 0.5  # a year: the least that a table's open group is given
_VAGUE = 1.55  # a standard error of a log rate, at which the delta method fails
_NUDGE, _SCHEDULES_AT_ONCE = 1e-6, 2000


class ClosedRates(PredictedRates):
    """The open group has a floor, or a surface that levels off would make its people ancient."""

    @property
    def mx(self) -> Floats:
        return self._floored(super().mx)

    @property
    def hazard(self) -> Floats:
        return self._floored(super().hazard)

    def _floored(self, values: Floats) -> Floats:
        return np.maximum(values, np.where(np.isinf(self.ages.width), CENTENARIAN_RATE, 0))


@dataclass(frozen=True, eq=False)
class SurfaceCurves(DeltaCurves):
    """The ages of its cells end where the data's do."""

    has_formula: ClassVar[bool] = True
    shows_stderr: ClassVar[bool] = True

    surface: Surface
    _predictors: dict[bytes, Floats] = field(default_factory=dict)

    def table_ages(self) -> AgeGroups:
        require_no_gaps(self.cells, "A life table needs every age from its first to its last.")
        own = self.cells.ages
        kept = len(own.start) - own.is_open
        end = int(own.start[-1] if own.is_open else own.end[-1])
        return own.continued(kept, np.arange(end, max(self.model.open_age, end) + 1))

    def predictor(self, ages: AgeGroups) -> Floats:
        if (key := _key(ages)) not in self._predictors:
            self._predictors[key] = self.surface.on(*places(self.cells, ages))
        return self._predictors[key]

    def rates(self, ages: AgeGroups) -> AgeRates:
        if _key(ages) not in self._predictors and ages.start[-1] > self.cells.ages.start[-1]:
            self._warn_if_it_turns_down(int(ages.start[-1]))
        return self.rates_from(ages, self.predictor(ages))

    def rates_from(self, ages: AgeGroups, predictor: Floats) -> AgeRates:
        """Of any stack of predictors."""
        stack = predictor.reshape(-1, len(ages.start))
        female = np.full(len(stack), self.cells.intervals().female[0])
        reaches_the_end = ages.is_open and ages.start[-1] >= self.model.open_age
        kind = ClosedRates if reaches_the_end else PredictedRates
        return kind(ages, stack, self.model.link, ages, female)

    def errors(self, ages: AgeGroups, quantity: Quantity, rows: slice) -> Floats:
        """By row and column, a quantity's response to each of the surface's errors."""
        centre, count = self.predictor(ages)[rows], len(ages.start)
        nudged = centre[:, None] + _NUDGE * np.eye(count + 1, count)
        values = quantity(self.rates_from(ages, nudged)).reshape(len(centre), count + 1, -1)
        gradient = (values[:, :-1] - values[:, -1:]) / _NUDGE
        age, year = places(self.cells, ages)
        return np.asarray(gradient.mT @ self.surface.errors_on(age[rows], year[rows]))

    def _warn_if_vague(self, ages: AgeGroups) -> None:
        """The last row is the latest, and so the least certain."""
        age, year = (at[-1] for at in places(self.cells, ages))
        if np.median(np.linalg.norm(self.surface.errors(age, year), axis=1)) > _VAGUE:
            warn(
                f"The rates{self.cells.describe_row(-1)} are uncertain by a factor of over 20, so "
                f"these limits mean little. Stay nearer to the data, or use {self.model._stiffer}."
            )

    def relative_error(self, ages: AgeGroups, quantity: Quantity, central: Floats) -> Floats:
        self._warn_if_vague(ages)
        together = _SCHEDULES_AT_ONCE // len(ages.start)
        blocks = [
            np.linalg.norm(self.errors(ages, quantity, slice(first, first + together)), axis=2)
            for first in range(0, len(central), together)
        ]
        return np.asarray(np.vstack(blocks) / np.where(central > 0, central, 1))

    def _warn_if_it_turns_down(self, last: int) -> None:
        start = np.arange(self.cells.ages.start[-1], last)
        age, year = places(self.cells, AgeGroups(start, np.ones(len(start))))
        here, older = self.surface.on(np.stack([age, age + 1]), year)
        if (falls := older < here - 1e-9).any():
            row, count = int(falls.any(axis=1).argmax()), int(falls.any(axis=1).sum())
            others = f", and does so in {count - 1} more of the rows" * (count > 1)
            warn(
                f"Beyond the data, the surface turns down after age {start[falls[row].argmax()]}"
                f"{self.cells.describe_row(row)}{others}. Its rates there are too low, and life "
                f"expectancy too high. Fit older ages too, or use {self.model._stiffer}."
            )


def _key(ages: AgeGroups) -> bytes:
    return ages.start.tobytes() + ages.width.tobytes()
