"""The result of fitting a smooth surface."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.data.ages import AgeGroups
from mortkit.data.selection import chosen_rows
from mortkit.errors import DataError
from mortkit.fitting.calendar import LEAST_YEARS, Calendar
from mortkit.fitting.charts import chart_by_age, chart_of_rates
from mortkit.fitting.curves import Curves
from mortkit.fitting.over_time import ResultOverTime
from mortkit.fitting.rates import AgeRates
from mortkit.fitting.sense import warn_if_absurd
from mortkit.fitting.time_fit import TimeFit, require_forecast_settings
from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.likelihoods import Likelihood, Poisson, score_and_weight
from mortkit.surfaces.curves import SurfaceCurves
from mortkit.surfaces.forecast import SurfaceForecast
from mortkit.surfaces.rules import Extrapolation, Improvement, Rule, period_since, yearly_fall
from mortkit.surfaces.slopes import SmoothResult
from mortkit.surfaces.surface import Surface, middles, places
from mortkit.surfaces.yearly_shocks import understatement

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORTH_A_NOTE = 1.2  # errors that are too small by this factor make 95% limits hold 90%


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceFit(SmoothResult, TimeFit):
    """A fitted smooth surface. It has all that a :class:`Fit` has, and these.

    It gives rates at any age, and for any year or cohort from the start of the data on. Limits
    come from the full covariance of the parameters, by the delta method.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(50, 91))
    >>> fit = mk.RegressionSurface("poly(age, 2) * year").fit(men)
    >>> fit.improvement(since=2000).loc[[60, 80]].round(3).tolist()
    [0.016, 0.011]
    """

    _surface: Surface
    _fault: str  # why it did not converge

    @property
    def converged(self) -> bool:
        return not self._fault

    def forecast(
        self,
        horizon: int = 20,
        paths: int = 1000,
        seed: int | None = None,
        *,
        rule: Rule | None = None,
    ) -> SurfaceForecast:
        """Project the surface.

        Parameters
        ----------
        horizon : int, default 20
            The number of steps to show, as years or wider steps of the data. ``year=`` and
            ``cohort=`` may reach further.
        paths, seed
            Only for ``simulated_rates``, since the limits need no simulation.
        rule : Blend, Target or Improvement, optional
            By default, the surface is extrapolated as it is.
        """
        require_forecast_settings(horizon, paths, seed)
        if not isinstance(rule := Extrapolation() if rule is None else rule, Rule):
            raise DataError(f"rule is {rule!r}. Give a mk.Blend, a mk.Target or a mk.Improvement.")
        self._calendar.warn_of_long_steps(horizon)
        surface, words = rule._applied(self)
        doubt = "" if isinstance(rule, Improvement) else self._doubt_about_the_trend()
        stream = np.random.SeedSequence(seed)
        future = SurfaceForecast(self, horizon, paths, surface, words, doubt, stream)
        warn_if_absurd(future)
        return future

    def improvement(self, since: int, until: int | None = None) -> pd.Series:
        """By age, the mean yearly fall of the fitted rates, as a share: 0.01 is 1% a year.

        It is for ``qx``, or in a Poisson fit for ``mx``. ``until`` is the last year by default.
        """
        first, last = period_since(self._calendar, since, until)
        ages = self._calendar.ages
        fall = yearly_fall(
            self._surface, self.model.link, middles(ages.start, ages.width), first, last
        )
        return pd.Series(fall, pd.Index(ages.start, name="age"), name="improvement")

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        age: Any = None,
        year: Any = None,
        level: float | None = None,
    ) -> "Axes":
        """Plot the observed and the fitted rates of some ages over time, or of some years by age.

        A fit to fewer than three years is always drawn by age.
        """
        chart = chart_of_rates if self._has_time else chart_by_age
        return chart(self, None, age, year, level, ax)

    @abstractmethod
    def _remarks_on_errors(self) -> str:
        """What the intervals of a projection hold."""

    def _doubt_about_the_trend(self) -> str:
        return ""

    def _scatter(self, age: Floats, year: Floats, predictor: Floats) -> Floats:
        return self._scale * self._chance(age, year, predictor)

    @property
    @abstractmethod
    def _scale(self) -> float:
        """The factor on the variance that chance gives."""

    def _chance(self, age: Floats, year: Floats, predictor: Floats) -> Floats:
        if self._cells.exposure is None:
            return np.ones_like(predictor)
        nearest, odds = self._nearest(age, year), np.exp(predictor)
        if isinstance(counts := self._observations.likelihood, Poisson):
            return np.asarray(1 / (counts.size.take(nearest) * odds))
        return np.asarray((1 + odds) ** 2 / (self._cells.survivors().take(nearest) * odds))

    def _nearest(self, age: Floats, year: Floats) -> Ints:
        """The flat positions of the nearest cells that were fitted, by age first."""
        from scipy.spatial import KDTree

        used, (ages, years) = self._observations.used, places(self._cells)
        tree = KDTree(np.column_stack([1000 * ages[used], years[used]]))
        return np.flatnonzero(used)[tree.query(np.stack([1000 * age, year], axis=-1))[1]]

    def _remarks(self) -> list[str]:
        return [f"Not converged: {self._fault}"] * bool(self._fault)

    @property
    def _used_likelihood(self) -> Likelihood:
        """Of the cells that were used, with the weights that they had in the fit."""
        whole, used = self._observations.likelihood, self._observations.used
        return type(whole)(whole.observed[used], whole.size[used])

    @cached_property
    def _shock_factor(self) -> float:
        age, year = (at[self._observations.used] for at in places(self._cells))
        score, weight = score_and_weight(self._used_likelihood, self._surface.values(age, year))
        weight = np.maximum(weight, 1e-200)
        return understatement(self._surface, age, year, score, weight, self._scale)

    def _remarks_on_shocks(self, remedy: str) -> list[str]:
        if not self.converged or self._shock_factor < _WORTH_A_NOTE:
            return []
        return [
            "The residuals show shocks that a year's ages share, and the errors leave those out. "
            "For what rests on many ages, such as a trend or life expectancy, they can be about "
            f"{self._shock_factor:.1f} times too small. {remedy}"
        ]

    @property
    def _has_time(self) -> bool:
        labels = self._cells.labels
        return "year" in labels and len(labels["year"].categories) >= LEAST_YEARS

    @cached_property
    def _calendar(self) -> Calendar:
        return Calendar.of(self._cells, f"To follow a cohort or project, {self.model}", fill=True)

    def _curves(self, year: Any = None, cohort: Any = None, age: Any = None) -> Curves:
        wanted = {k: v for k, v in {"year": year, "cohort": cohort}.items() if v is not None}
        if wanted and (self._has_time or not set(wanted) <= set(self._cells.labels)):
            return super()._curves(year, cohort, age)
        cells, _ = chosen_rows(self._cells, wanted)
        whole = replace(
            cells, ages=replace(cells.ages, maybe_open=False), present=np.ones_like(cells.present)
        )
        return SurfaceCurves(self.model, whole, self._surface)

    def _carried_to(self, year: int) -> ResultOverTime:
        return self.forecast(self._calendar.steps_to(year), seed=0)

    def _rates_at(self, ages: AgeGroups) -> AgeRates:
        return self._curves().rates(ages)
