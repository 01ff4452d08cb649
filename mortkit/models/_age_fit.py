"""A fit that has a curve by age for each row of its data, and knows nothing of other years."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mortkit._errors import DataError, warn
from mortkit.data._ages import AgeGroups
from mortkit.models._modelled import Curves, Measured, Quantity, chosen_rows
from mortkit.models._result import Fit
from mortkit.numerics._arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class AgeFit(Fit):
    @abstractmethod
    def _limits(self, ages: AgeGroups, quantity: Quantity, level: float) -> tuple[Floats, Floats]:
        """As for ``Curves``, in every row of the data."""

    def plot(
        self, ax: "Axes | None" = None, *, to_age: int | None = None, level: float | None = 0.95
    ) -> "Axes":
        """Plot the observed rates as points and the fitted ones as lines.

        ``to_age`` carries the lines on beyond the data. A single curve gets a band at ``level``.
        """
        from mortkit.plots._fits import fitted_curves

        ages = None if to_age is None else range(self._cells.ages.start[0], to_age + 1)
        one = level is not None and not self._cells.dims
        band = self.predict(ages, level=level) if one else None
        by_age = replace(self._cells, dropped=self._cells.dropped - {"age"})
        return fitted_curves(
            by_age.labelled(by_age.rates(), "mx"), self.predict(ages), band, level, ax
        )

    def _curves(self, year: Any = None, cohort: Any = None, age: Any = None) -> Curves:
        if cohort is not None and "cohort" not in self._cells.labels:
            raise DataError(
                f"{self.model} was not fitted by cohort. Fit it to data.select(cohort=...), or use "
                "a model with time, such as mk.LeeCarter."
            )
        wanted = {"year": year, "cohort": cohort}
        cells, rows = chosen_rows(self._cells, {k: v for k, v in wanted.items() if v is not None})

        def measured(ages: AgeGroups) -> Measured:
            return lambda measure: self._measured(ages)(measure)[rows]

        def limits(ages: AgeGroups, quantity: Quantity, level: float) -> tuple[Floats, Floats]:
            lower, upper = self._limits(ages, quantity, level)
            return lower[rows], upper[rows]

        return Curves(self.model, cells, measured, limits, self._checked_table_ages)

    def _table_ages(self) -> AgeGroups:
        ages: AgeGroups = self.model._table_ages(self._cells.ages)
        return ages

    def _checked_table_ages(self) -> AgeGroups:
        ages = self._table_ages()
        self._old_age_rates(ages)
        if "cause" in self._cells.dims:
            warn(
                "Each cause was fitted alone, so its life table is for a world with no other. For "
                'real lives, fit data.sum_over("cause").'
            )
        return ages

    def _old_age_rates(self, ages: AgeGroups) -> Floats:
        rates = self._curves().values(ages, lambda measured: measured("rate"), None)["central"]
        self._cells.refuse_rows(
            rates[:, -1] < 1e-12,
            lambda table, _: f"The rates of {self.model} fall to 0 in {table}. Choose another law.",
        )
        return rates
