"""What every fit to one table of ages and years has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.errors import DataError, require_choice, require_count, require_seed
from mortkit.fitting.charts import chart_of_rates
from mortkit.fitting.fit import Fit
from mortkit.fitting.observations import years_of
from mortkit.fitting.over_time import ResultOverTime

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require_forecast_settings(horizon: int, paths: int, seed: int | None) -> None:
    require_count("horizon", horizon, least=1)
    require_count("paths", paths, least=0)
    require_seed(seed)


@dataclass(frozen=True, eq=False, repr=False)
class TimeFit(ResultOverTime, Fit):
    @property
    def dispersion(self) -> float:
        """The sum of the squared Pearson residuals, over the cells less the parameters."""
        return float(self._pearson.sum() / max(self.n_cells - self.n_params, 1))

    @property
    def loglik(self) -> float:
        likelihood = self._observations.likelihood
        pooled = type(likelihood)(
            likelihood.observed.reshape(1, -1), likelihood.size.reshape(1, -1)
        )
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
        self,
        ax: "Axes | None" = None,
        *,
        age: Any = None,
        year: Any = None,
        level: float | None = None,
    ) -> "Axes":
        """Plot the observed and the fitted rates of some ages over time, or of some years by age.

        Given both, it draws one year by age, and several over time.
        """
        return chart_of_rates(self, None, age, year, level, ax)

    def plot_residuals(self, ax: "Axes | None" = None, *, by: str | None = None) -> "Axes":
        """Plot the residuals as a heat map, or the quantiles of :meth:`residuals_by`."""
        from mortkit.plots.fits import spread_of_residuals

        if by is None:
            return super().plot_residuals(ax)
        return spread_of_residuals(self.residuals_by(by), ax)
