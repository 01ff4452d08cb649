"""Higgins's extra variance: scatter beyond the binomial, with a formula of its own."""

from typing import NamedTuple

import numpy as np

from mortkit.numerics.arrays import Floats
from mortkit.numerics.newton import DenseMatrix, orthonormal

_LARGEST_LOG_VARIANCE = 10


class ExtraVariance(NamedTuple):
    coefficients: Floats  # of its logarithm
    covariance: Floats
    converged: bool


def exponential_variance(logs: Floats) -> Floats:
    return np.exp(np.minimum(logs, _LARGEST_LOG_VARIANCE))


def extra_variance(
    basis: Floats, observed: Floats, known: Floats, terms: Floats, most_steps: int
) -> ExtraVariance:
    """Normal errors with the variance ``known + exp(terms @ coefficients)``.

    For any variance the best mean is by least squares, so the search is over the variance alone.
    """
    from scipy.optimize import minimize

    design, count = DenseMatrix(basis), len(observed)
    units, back = orthonormal(terms, np.full(count, 1 / count))

    def state(point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        extra = exponential_variance(units @ point)
        weight = 1 / (known + extra)
        equations = design.information(weight)
        miss = observed - basis @ np.linalg.solve(equations, design.gathered(weight * observed))
        return extra * weight, weight, miss, equations

    def value_and_gradient(point: Floats) -> tuple[float, Floats]:
        share, weight, miss, _ = state(point)
        squares = weight * miss**2
        return float((squares - np.log(weight)).sum() / 2), (share * (1 - squares)) @ units / 2

    def hessian(point: Floats) -> Floats:
        share, weight, miss, equations = state(point)
        squares = weight * miss**2
        own = (
            DenseMatrix(units).information(share * (1 - squares) + share**2 * (2 * squares - 1)) / 2
        )
        shared = (basis.T * (share * weight * miss)) @ units
        return np.asarray(own - shared.T @ np.linalg.solve(equations, shared))

    start = units.mean(axis=0) * np.log(np.median(known) / 2)
    options = {"maxiter": most_steps, "gtol": 1e-5, "max_trust_radius": 20}
    best = minimize(
        value_and_gradient, start, jac=True, hess=hessian, method="trust-exact", options=options
    )  # type: ignore[call-overload]
    information = DenseMatrix(units).information(state(best.x)[0] ** 2 / 2)
    covariance = np.linalg.inv(information + 1e-12 * np.eye(len(start)))
    return ExtraVariance(
        back @ best.x, back @ covariance @ back.T, bool(np.abs(best.jac).max() < 1e-3)
    )
