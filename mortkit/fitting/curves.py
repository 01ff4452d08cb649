"""The schedules that a question picks out of a model, and the limits of what follows from them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.checks import require_no_gaps
from mortkit.data.schedules import Schedules
from mortkit.errors import require_level, warn
from mortkit.fitting.rates import AgeRates, death_rates
from mortkit.lifetables import (
    End,
    Ending,
    Risks,
    causes_are_missing,
    closed_ages,
    warn_if_causes_are_missing,
)
from mortkit.numerics.arrays import Floats
from mortkit.numerics.limits import normal_margin, percentile_limits

# Anything positive that follows from a schedule, such as life expectancy: by row and column.
Quantity = Callable[[AgeRates], Floats]


@dataclass(frozen=True, eq=False)
class Curves(ABC):
    """Some of a model's schedules by age: one for each row of ``cells``."""

    has_formula: ClassVar[bool] = False  # whether the model has rates of its own at any age

    model: Any
    cells: Schedules
    starts_late: bool = field(default=False, kw_only=True)  # cohorts enter after the first age

    @abstractmethod
    def rates(self, ages: AgeGroups) -> AgeRates:
        """The central rates."""

    def table_ages(self) -> AgeGroups:
        """The ages of a life table. It also makes the checks that only a life table needs."""
        require_no_gaps(self.cells, "A life table needs every age from its first to its last.")
        return closed_ages(self.cells.ages)

    def ending(self, risks: Risks) -> Ending:
        """The account of how the tables end, from their central risks."""
        if "cause" in self.cells.dims:
            warn(
                "Each cause was fitted alone, so its life table is for a world with no other. For "
                'real lives, fit data.sum_over("cause").'
            )
        else:
            warn_if_causes_are_missing(self.cells)
        if "cause" in self.cells.dims or causes_are_missing(self.cells):
            return Ending(self.cells, risks, End.GIVEN, self.model)
        kind = End.OPEN_GROUP if len(risks.age) == len(self.cells.ages.start) else End.CLOSING_RULE
        return Ending(self.cells, risks, End.FORMULA if self.has_formula else kind, self.model)

    @abstractmethod
    def limits(
        self, ages: AgeGroups, quantity: Quantity, central: Floats, level: float
    ) -> dict[str, Floats]:
        """``lower`` and ``upper``, and for some models ``stderr``."""

    def values(self, ages: AgeGroups, quantity: Quantity, level: float | None) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            central = quantity(self.rates(ages))
            self.cells.refuse_rows(
                ~np.isfinite(central.sum(axis=1)) | (central.min(axis=1) < 0),
                lambda table, _: (
                    f"{self.model} has no finite, positive rates at some of the ages "
                    f"{ages.label(0)} to {ages.label(-1)} in {table}. Stay closer to the ages that "
                    "were fitted."
                ),
            )
            if level is None:
                return {"central": central}
            require_level(level)
            return {"central": central, **self.limits(ages, quantity, central, level)}

    def risks(self, ages: AgeGroups) -> Risks:
        self.values(ages, death_rates, None)  # refuses rates that give no life table
        with np.errstate(all="ignore"):
            return self.rates(ages).risks()

    def first_age(self, quantity: str) -> int:
        first = int(self.cells.ages.start[0])
        if self.starts_late:
            warn(
                f"The {quantity} counts from age {first}, where the cohorts enter the data. Give "
                "an age."
            )
        return first

    def summarised(self, values: dict[str, Floats], name: str, ages: Any) -> Any:
        if len(values) == 1:
            return self.cells.summary(values["central"], name, ages)
        return self.cells.summaries(values, ages)


class DrawnCurves(Curves):
    """Limits are percentiles over draws: simulated paths, refits or a posterior sample."""

    @abstractmethod
    def draws(self, ages: AgeGroups, quantity: Quantity) -> Iterator[Floats]:
        """A quantity by draw, row and column: a few rows at a time, so that memory stays small."""

    def limits(
        self, ages: AgeGroups, quantity: Quantity, central: Floats, level: float
    ) -> dict[str, Floats]:
        blocks = [percentile_limits(drawn, level) for drawn in self.draws(ages, quantity)]
        lower, upper = np.concatenate(blocks, axis=1)
        return {"lower": lower, "upper": upper}


class DeltaCurves(Curves):
    """Limits come from the delta method on the log scale: central exp(-/+ z stderr / central)."""

    shows_stderr: ClassVar[bool] = False

    @abstractmethod
    def relative_error(self, ages: AgeGroups, quantity: Quantity, central: Floats) -> Floats:
        """The standard error of the quantity's logarithm."""

    def limits(
        self, ages: AgeGroups, quantity: Quantity, central: Floats, level: float
    ) -> dict[str, Floats]:
        error = self.relative_error(ages, quantity, central)
        margin = np.minimum(normal_margin(level) * error, 600)  # exp overflows at about 700
        limits = {"lower": central * np.exp(-margin), "upper": central * np.exp(margin)}
        if self.shows_stderr:
            limits["stderr"] = error * np.where(central > 0, central, 1)
        return limits
