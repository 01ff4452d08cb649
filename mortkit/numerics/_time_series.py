"""Forecasts of a series that is a polynomial plus Gaussian noise, as ARIMA models are.

Once the noise's covariance is known up to a factor, the forecast is linear in the series. One
calculation then serves missing years, uneven steps, the error of the drift, and a stack of series.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from mortkit.numerics._arrays import Floats, Ints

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
        """``series`` has one row for each series, with its values at the ``known`` times."""
        lower = np.linalg.cholesky(self.covariance[np.ix_(known, known)])
        values, design, shared = (
            np.linalg.solve(lower, cells)
            for cells in (series.T, self.design[known], self.covariance[np.ix_(known, wanted)])
        )
        coefficients = np.linalg.solve(design.T @ design, design.T @ values)
        shocks = values - design @ coefficients
        mean = self.design[wanted] @ coefficients + shared.T @ shocks
        uncertain = design.shape[1] - (self.has_drift and not drift_error)
        reach, used = (
            (self.design[wanted] - shared.T @ design)[:, :uncertain],
            design[:, :uncertain],
        )
        errors = self.covariance[np.ix_(wanted, wanted)] - shared.T @ shared
        errors += reach @ np.linalg.solve(used.T @ used, reach.T)
        return Projection(
            mean.T,
            np.linalg.cholesky(errors),
            shocks.T / np.sqrt(len(known) - design.shape[1]),
            coefficients[-1] if self.has_drift else np.zeros(len(series)),
        )


def random_walk(times: Floats) -> Process:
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


def simulate(projections: list[Projection], paths: int, random: np.random.Generator) -> Floats:
    """Paths by time and index, with shocks that are correlated as the past ones were.

    The paths take the series of the stack in turn.
    """
    past = np.stack([one.shocks for one in projections], axis=2)
    roots = np.asarray(np.linalg.qr(past, mode="r"))
    series = np.arange(paths) % len(roots)
    shocks = random.standard_normal((paths, len(projections[0].root), roots.shape[1]))
    shocks = shocks @ (roots[series] if len(roots) > 1 else roots[0])
    for position, one in enumerate(projections):
        shocks[:, :, position] = shocks[:, :, position] @ one.root.T + one.mean[series]
    return np.asarray(shocks)
