"""The result of fitting a smooth surface."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit._errors import DataError, require_choice, require_count, require_seed
from mortkit.data._ages import AgeGroups
from mortkit.models._modelled import Curves, Measured, chosen_rows
from mortkit.models.forecast._calendar import LEAST_YEARS, Calendar
from mortkit.models.forecast._over_time import OverTime
from mortkit.models.forecast._time_fit import TimeFit
from mortkit.models.surfaces._forecast import SurfaceForecast
from mortkit.models.surfaces._rules import Extrapolation, Improvement, Rule, yearly_fall
from mortkit.models.surfaces._sections import Sections
from mortkit.models.surfaces._smooth import Smooth
from mortkit.models.surfaces._surface import Surface, middles, places
from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._likelihoods import Poisson

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceFit(Smooth, TimeFit):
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
        require_count("horizon", horizon, least=1)
        require_count("paths", paths, least=0)
        require_seed(seed)
        if not isinstance(rule := Extrapolation() if rule is None else rule, Rule):
            raise DataError(f"rule is {rule!r}. Give a mk.Blend, a mk.Target or a mk.Improvement.")
        self._calendar.warn_of_long_steps(horizon)
        surface, words = rule._applied(self)
        doubt = "" if isinstance(rule, Improvement) else self._doubt_about_the_trend()
        return SurfaceForecast(
            self, horizon, paths, surface, words, doubt, np.random.SeedSequence(seed)
        )

    def improvement(self, since: int, until: int | None = None) -> pd.Series:
        """By age, the mean yearly fall of the fitted rates, as a share: 0.01 is 1% a year.

        It is for ``qx``, or in a Poisson fit for ``mx``. ``until`` is the last year by default.
        """
        first, last = self._period(since, until)
        ages = self._calendar.ages
        fall = yearly_fall(
            self._surface, self.model.link, middles(ages.start, ages.width), first, last
        )
        return pd.Series(fall, pd.Index(ages.start, name="age"), name="improvement")

    def plot(
        self, ax: "Axes | None" = None, *, age: Any = None, level: float | None = None
    ) -> "Axes":
        """Plot the observed and the fitted rates of some ages over time; or one year's, by age."""
        from mortkit.plots._fits import fitted_curves

        if self._has_time:
            return super().plot(ax, age=age, level=level)
        band = None if level is None or self._cells.dims else self.predict(level=level)
        return fitted_curves(self.data.rates, self.fitted, band, level, ax)

    @abstractmethod
    def _remarks_on_errors(self) -> str:
        """What the intervals of a projection hold."""

    def _doubt_about_the_trend(self) -> str:
        return ""

    def _scatter(self, age: Floats, year: Floats, predictor: Floats) -> Floats:
        """The variance of an observation around the surface."""
        return self._scale * self._chance(age, year, predictor)

    @property
    @abstractmethod
    def _scale(self) -> float:
        """The factor on the variance that chance gives."""

    def _chance(self, age: Floats, year: Floats, predictor: Floats) -> Floats:
        if self._cells.exposure is None:
            return np.ones_like(predictor)
        nearest, odds = self._nearest(age, year), np.exp(predictor)
        if isinstance(seen := self._observations.likelihood, Poisson):
            return np.asarray(1 / (seen.size.take(nearest) * odds))
        return np.asarray((1 + odds) ** 2 / (self._cells.survivors().take(nearest) * odds))

    def _nearest(self, age: Floats, year: Floats) -> Ints:
        """The flat positions of the nearest cells that were fitted, by age first."""
        from scipy.spatial import KDTree

        used, (ages, years) = self._observations.used, places(self._cells)
        tree = KDTree(np.column_stack([1000 * ages[used], years[used]]))
        return np.flatnonzero(used)[tree.query(np.stack([1000 * age, year], axis=-1))[1]]

    def _period(self, since: int, until: int | None) -> tuple[float, float]:
        calendar = self._calendar
        years = calendar.years.tolist()
        until = years[-1] if until is None else until
        require_choice("fitted year", until, years[1:])
        require_choice("earlier fitted year", since, years[: years.index(until)])
        return calendar.middles[years.index(since)], calendar.middles[years.index(until)]

    def _remarks(self) -> list[str]:
        return [f"Not converged: {self._fault}"] * bool(self._fault)

    @property
    def _fitted(self) -> "SurfaceFit":
        return self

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
        return Sections(self.model, self._surface, whole).curves()

    def _carried_to(self, year: int) -> OverTime:
        return self.forecast(self._calendar.steps_to(year), seed=0)

    def _measured(self, ages: AgeGroups) -> Measured:
        return self._curves().measured(ages)
