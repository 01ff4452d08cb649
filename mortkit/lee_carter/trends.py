"""Forecasting a fit's period indexes and cohort effects.

A random walk with drift, like any ARIMA model, is a polynomial in time plus Gaussian noise. Once
the noise's covariance is known up to a factor, the forecast is linear in the series. One
calculation then serves missing years, uneven steps, the error of the drift, and a stack of refits.
"""

import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from mortkit.errors import (
    ConvergenceWarning,
    DataError,
    listing,
    require_memory,
    warn,
)
from mortkit.fitting.calendar import Calendar, years_among
from mortkit.lee_carter.labels import Labels
from mortkit.lee_carter.predictor import Parameters
from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.threads import one_thread

Order = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Projection:
    mean: Floats  # by series and future time
    root: Floats  # times its transpose, the covariance of the errors for shocks of variance 1
    shocks: Floats  # by series and known time; their squares add up to the variance of a shock
    drift: Floats  # by series, for one step

    @property
    def variance(self) -> Floats:
        return np.outer(np.square(self.shocks).sum(axis=1), np.square(self.root).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Process:
    covariance: Floats  # between all times, past and future
    design: Floats  # by time and coefficient
    has_drift: bool = False  # the last coefficient is one
    converged: bool = True

    def project(self, series: Floats, known: Ints, wanted: Ints, drift_error: bool) -> Projection:
        """``series`` has one row for each series, with its values at the ``known`` times.

        The comments give what each step comes to for a random walk with N past steps.
        """
        # Make the noise independent: that takes the differences k(t) - k(t - 1).
        lower = np.linalg.cholesky(self.covariance[np.ix_(known, known)])
        values, design, shared = (
            np.linalg.solve(lower, cells)
            for cells in (series.T, self.design[known], self.covariance[np.ix_(known, wanted)])
        )
        # Least squares: the drift is the mean of the differences, and the shocks are what is left.
        coefficients = np.linalg.solve(design.T @ design, design.T @ values)
        shocks = values - design @ coefficients
        mean = self.design[wanted] @ coefficients + shared.T @ shocks  # k(last) + h drift
        uncertain = design.shape[1] - (self.has_drift and not drift_error)
        reach, used = (
            (self.design[wanted] - shared.T @ design)[:, :uncertain],
            design[:, :uncertain],
        )
        # In units of a shock's variance, h for the shocks to come and h^2 / N for the drift.
        errors = self.covariance[np.ix_(wanted, wanted)] - shared.T @ shared
        errors += reach @ np.linalg.solve(used.T @ used, reach.T)
        return Projection(
            mean.T,
            np.linalg.cholesky(errors),
            shocks.T / np.sqrt(len(known) - design.shape[1]),
            coefficients[-1] if self.has_drift else np.zeros(len(series)),
        )


@dataclass(frozen=True, eq=False)
class Trends:
    """Every year and cohort after the last that was estimated is projected."""

    labels: Labels
    calendar: Calendar  # with the years to come
    kept: Ints  # the positions of the years that the trend is taken from
    periods: list[Process]
    cohort: Process | None
    drift_error: bool
    description: list[str]
    orders: tuple[Order | None, Order]  # of the models for kt, where None is a random walk, and gc

    @classmethod
    def of(
        cls,
        labels: Labels,
        params: Parameters,
        horizon: int,
        leave_out: Any,
        order: Order | None,
        cohort_order: Order,
        drift_error: bool,
    ) -> Self:
        panel = labels.panel
        size = len(panel.years) + horizon
        require_memory(8 * size**2, f"A horizon of {horizon:,}", "Ask for a shorter one.")
        calendar = panel.calendar.extended(horizon)
        skipped = years_among(leave_out, panel.calendar.years.tolist(), "year to leave out")
        kept = np.flatnonzero(panel.years & ~np.isin(panel.calendar.years, skipped))
        if len(kept) < 3:
            raise DataError(f"leave_out= leaves {len(kept)} of the years, and a trend needs 3.")
        if order is not None and np.ptp(np.diff(calendar.times)) > 1e-9:
            raise DataError("arima= needs periods of one length. Select those that are whole.")
        series = labels.distinct(panel.whole(params).kt)[0, kept].T
        trending = series[:1] if labels.populations else series
        periods = [
            random_walk(calendar.times)
            if order is None
            else _fitted(one, kept, size, order, "arima")
            for one in trending
        ]
        periods += [_fitted(one, kept, size, (1, 0, 0), "") for one in series[len(trending) :]]
        model = "a random walk with drift" if order is None else f"ARIMA{tuple(order)}"
        description = [f"kt follows {model}."]
        if labels.populations:
            description = [
                f"The common kt follows {model}, and each population's own returns to 0 as an "
                "AR(1)."
            ]
        cohort = None
        if labels.structure.cohort is not None:
            known = np.flatnonzero(panel.cohorts)
            cohort = _fitted(
                params.gc[0, 0], known, len(calendar.cohorts), cohort_order, "cohort_arima"
            )
            description.append(f"gc follows ARIMA{tuple(cohort_order)}.")
        if skipped:
            description.append(f"The trend leaves out {listing(sorted(set(skipped)))}.")
        orders = order, cohort_order
        return cls(labels, calendar, kept, periods, cohort, bool(drift_error), description, orders)

    def reaching(self, params: Parameters, horizon: int) -> Self:
        """The same models, over a longer horizon."""
        skipped = np.delete(self.labels.panel.calendar.years, self.kept)
        return self.of(self.labels, params, horizon, skipped, *self.orders, self.drift_error)

    @property
    def first_year(self) -> int:
        """The position of the first year that is projected."""
        return int(np.flatnonzero(self.labels.panel.years)[-1] + 1)

    def project_periods(self, whole: Parameters) -> list[Projection]:
        series = self.labels.distinct(whole.kt)[:, self.kept]
        wanted = np.arange(self.first_year, len(self.calendar.years))
        with one_thread():
            return [
                process.project(series[:, :, term], self.kept, wanted, self.drift_error)
                for term, process in enumerate(self.periods)
            ]

    def project_cohorts(self, whole: Parameters) -> Projection | None:
        if self.cohort is None:
            return None
        known = np.flatnonzero(self.labels.panel.cohorts)
        wanted = np.arange(known[-1] + 1, len(self.calendar.cohorts))
        with one_thread():
            return self.cohort.project(whole.gc[:, 0, known], known, wanted, self.drift_error)

    def continued(self, whole: Parameters, kt: Floats, gc: Floats | None) -> Parameters:
        """The parts with some projected values: by sample and year, and by distinct term."""
        future = np.moveaxis(kt[:, :, self.labels.term_of], 2, 1)
        whole = whole._replace(
            kt=np.concatenate([whole.kt[:, :, : self.first_year], future], axis=2)
        )
        if gc is None:
            return whole
        past = whole.gc[:, :, : len(self.calendar.cohorts) - gc.shape[1]]
        return whole._replace(gc=np.concatenate([past, gc[:, None]], axis=2))


def _fitted(series: Floats, known: Ints, size: int, order: Any, setting: str) -> Process:
    """``setting`` names the argument that chose the order. A fixed one has no constant."""
    whole = isinstance(order, tuple | list) and all(
        isinstance(n, Integral) and int(n) >= 0 for n in order
    )
    if not (whole and len(order) == 3 and order[1] <= 2):
        raise DataError(
            f"{setting} is {order!r}. Give (p, d, q), such as (1, 1, 0), with d at most 2."
        )
    if len(series) < (needed := sum(order) + 2):
        raise DataError(
            f"ARIMA{tuple(order)} needs a series of at least {needed} values, and has "
            f"{len(series)}. Fit more years, or give {setting}=(0, 1, 0)."
        )
    with one_thread():
        process = arima(series, known, size, (order[0], order[1], order[2]), constant=bool(setting))
    if not process.converged:
        advice = f" Give a lower order as {setting}=." * bool(setting)
        warn(f"The fit of ARIMA{tuple(order)} did not converge.{advice}", ConvergenceWarning)
    return process


def random_walk(times: Floats) -> Process:
    """Two times share the shocks up to the earlier one. The design holds a level and a drift."""
    since = times - times[0]
    return Process(1 + np.minimum.outer(since, since), np.vander(since, 2, True), has_drift=True)


def arima(series: Floats, known: Ints, size: int, order: Order, constant: bool = True) -> Process:
    """Fit the coefficients to one series. The constant is a mean, a drift, or none if d = 2."""
    from scipy.linalg import toeplitz
    from statsmodels.tsa.arima.model import ARIMA
    from statsmodels.tsa.arima_process import arma_acovf

    (p, d, q), converged = order, True
    constant &= d < 2
    changes = np.diff(series, d).std()
    autocovariances = np.eye(1, size)[0]
    if p + q > 0 and changes > 1e-9 * np.abs(series).max():
        spaced = np.full(known[-1] - known[0] + 1, np.nan)
        spaced[known - known[0]] = series / changes
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about starting values, or are reported below
            model = ARIMA(
                spaced, order=order, trend="ct"[d] if constant else "n", concentrate_scale=True
            )
            fit = model.fit(cov_type="none", method_kwargs={"maxiter": 500})
        slope = np.abs(fit.mle_retvals["gopt"]).max()
        converged = bool(fit.mle_retvals["converged"] or slope < 1e-3)
        autocovariances = arma_acovf(fit.polynomial_ar, fit.polynomial_ma, nobs=size)
    covariance = toeplitz(autocovariances)
    for _ in range(d):
        covariance = covariance.cumsum(axis=0).cumsum(axis=1)
    design = np.vander(np.arange(size, dtype=float), d + constant, True)
    return Process(covariance, design, constant and d == 1, converged)


def simulate(
    projections: list[Projection],
    paths: int,
    random: np.random.Generator,
    added: int,
    later: np.random.Generator,
) -> Floats:
    """Paths by time and index, with shocks that are correlated as the past ones were.

    The paths take the series of the stack in turn. The shocks of the last ``added`` steps come from
    ``later``, one step after another, so that going further changes nothing that came before.
    """
    past = np.stack([one.shocks for one in projections], axis=2)
    roots = np.asarray(np.linalg.qr(past, mode="r"))
    series, indexes = np.arange(paths) % len(roots), roots.shape[1]
    shocks = random.standard_normal((paths, len(projections[0].root) - added, indexes))
    if added:
        shocks = np.hstack([shocks, later.standard_normal((added, paths, indexes)).swapaxes(0, 1)])
    shocks = shocks @ (roots[series] if len(roots) > 1 else roots[0])
    for position, one in enumerate(
        projections
    ):  # a path is the mean plus the effects of its shocks
        shocks[:, :, position] = shocks[:, :, position] @ one.root.T + one.mean[series]
    return np.asarray(shocks)
