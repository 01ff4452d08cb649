"""Constrained least squares: the smallest move of a surface, in standard errors, to a target."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mortkit._errors import DataError, require_choice
from mortkit.data._ages import AgeGroups, single_years
from mortkit.data._schedules import Schedules
from mortkit.models._modelled import Quantity, risks_of
from mortkit.models.surfaces._sections import Sections
from mortkit.models.surfaces._surface import Surface, widened
from mortkit.numerics._arrays import Floats

if TYPE_CHECKING:
    from mortkit.models.surfaces._fit import SurfaceFit


@dataclass(frozen=True, eq=False)
class Moved(Surface):
    own: Surface
    move: Floats  # a value for each of its first errors
    pinned: Floats  # orthonormal rows: the mixtures of those errors that the target leaves at 0

    @property
    def trend(self) -> Surface:
        return replace(self, own=self.own.trend)

    def values(self, age: Floats, year: Floats) -> Floats:
        errors = self.own.errors(age, year)[:, : len(self.move)]
        return self.own.values(age, year) + errors @ self.move[: errors.shape[1]]

    def errors(self, age: Floats, year: Floats) -> Floats:
        errors = widened(self.own.errors(age, year), len(self.move))
        pinned = widened(self.pinned, errors.shape[1])
        return errors - errors @ pinned.T @ pinned


def constrained(
    fit: "SurfaceFit", cells: Schedules, wanted: Mapping[str, Mapping[int, float]]
) -> tuple[Surface, float]:
    """The surface, and the rise in its scaled deviance. ``cells`` is the target's year."""
    goals = [_goal(Sections(fit.model, fit._surface, cells), *item) for item in wanted.items()]
    target = np.log([given[age] for given in wanted.values() for age in sorted(given)])
    surface = Moved(fit._surface, np.zeros(0), np.zeros((0, 0)))
    with np.errstate(all="ignore"):
        for turn in range(60):
            sections = Sections(fit.model, surface, cells)
            found = np.hstack([quantity(sections.measured(ages))[0] for ages, quantity in goals])
            slopes = np.vstack([sections.errors(*goal, slice(None))[0] for goal in goals])
            slopes, short = slopes / found[:, None], target - np.log(found)
            if not np.isfinite(slopes.sum() + short.sum()):
                break
            move = np.pad(surface.move, (0, slopes.shape[1] - len(surface.move)))
            left, sizes, rows = np.linalg.svd(slopes, full_matrices=False)
            free = sizes > 1e-5 * sizes[0]
            if np.abs(short).max() < 1e-10:
                return Moved(fit._surface, move, rows[free]), float(move @ move)
            # Go to the target, and part of the way along it: a whole step there can oscillate.
            toward = (left.T @ short.clip(-0.3, 0.3))[free] / sizes[free] @ rows[free]
            along = move - rows[free] @ move @ rows[free]
            surface = replace(surface, move=move + toward - along * (turn < 30) / (2 + turn / 5))
    raise DataError(
        "No surface of this form meets the target. Its values may contradict each other, or be "
        "more than the formula can bend to in one year. Give fewer or milder ones."
    )


def _goal(sections: Sections, name: str, given: Mapping[int, float]) -> tuple[AgeGroups, Quantity]:
    if name == "mx":
        return single_years(list(given)), lambda measured: measured("rate")
    if name == "qx":
        return single_years(list(given)), lambda measured: -np.expm1(-measured("hazard"))
    ages = sections.table_ages()
    for age in given:
        require_choice("life expectancy at age", age, ages.start[:-1].tolist())
    columns = np.searchsorted(ages.start, sorted(given))
    return ages, lambda measured: risks_of(ages, measured).expectancy()[:, columns]
