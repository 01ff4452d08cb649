"""What every fit to one table of ages and years has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit._errors import DataError, listing, require_choice
from mortkit.data._schedules import Schedules
from mortkit.models._result import Fit
from mortkit.models.forecast._charts import rates_chart
from mortkit.models.forecast._over_time import OverTime
from mortkit.numerics._arrays import Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class TimeFit(OverTime, Fit):
    @property
    def dispersion(self) -> float:
        """The sum of the squared Pearson residuals, over the cells less the parameters."""
        return float(self._pearson.sum() / max(self.n_cells - self.n_params, 1))

    @property
    def loglik(self) -> float:
        seen = self._observations.likelihood
        pooled = type(seen)(seen.observed.reshape(1, -1), seen.size.reshape(1, -1))
        return float(pooled.log_likelihood(np.array([self.deviance])).item())

    def residuals_by(self, by: str, quantiles: Sequence[float] = (0.1, 0.5, 0.9)) -> pd.DataFrame:
        """Quantiles of the residuals by ``"age"``, ``"year"`` or ``"cohort"``."""
        require_choice("way to group residuals", by, ["age", "year", "cohort"])
        cells, used = self._cells, self._observations.used
        if by != "age" and not {"year", "cohort"} & set(cells.labels):
            raise DataError(f"The data have no years, so there are no residuals by {by}.")
        age, year = np.broadcast_arrays(cells.ages.start, years_of(cells))
        labels = pd.Index({"age": age, "year": year, "cohort": year - age}[by][used], name=by)
        groups = pd.Series(self._residuals[used], labels).groupby(level=0)
        return pd.DataFrame({share: groups.quantile(share) for share in quantiles})

    def plot(
        self, ax: "Axes | None" = None, *, age: Any = None, level: float | None = None
    ) -> "Axes":
        """Plot the observed and the fitted rates of some ages over time."""
        return rates_chart(self, None, age, level, ax)

    def plot_residuals(self, ax: "Axes | None" = None, *, by: str | None = None) -> "Axes":
        """Plot the residuals as a heat map, or the quantiles of :meth:`residuals_by`."""
        from mortkit.plots._fits import spread_of_residuals

        if by is None:
            return super().plot_residuals(ax)
        return spread_of_residuals(self.residuals_by(by), ax)


def years_of(cells: Schedules) -> Ints:
    """The first year of each cell, by row and, along a cohort, by age. Without years, 0."""
    if "year" in cells.labels:
        return np.asarray(cells.labels["year"], dtype=np.int64)[:, None]
    if "cohort" in cells.labels:
        return np.asarray(cells.labels["cohort"], dtype=np.int64)[:, None] + cells.ages.start
    return np.zeros((len(cells.present), 1), dtype=np.int64)


def require_one_population(model: object, cells: Schedules, but: str = "") -> None:
    for name, labels in cells.labels.items():
        if name not in ("year", "cohort", but) and len(choices := labels.categories) > 1:
            each = "" if but else ". To fit each, use mk.fit_groups(model, data)"
            raise DataError(
                f"{model} takes one {name} at a time, and the data have "
                f"{listing(choices.tolist(), most=6)}. Use data.select({name}="
                f"{choices.tolist()[0]!r}), or data.sum_over({name!r}){each}."
            )
