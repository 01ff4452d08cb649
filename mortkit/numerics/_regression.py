"""Linear predictors by likelihood, with a penalty or with a model of their extra variance."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._likelihoods import Likelihood
from mortkit.numerics._links import loss, rough_predictor, score_and_weight

_DEPENDENT = 1e-11  # the share of a column that the earlier ones must leave unexplained
_MOVE = 3e-5  # a last step moves no predictor further
_LARGEST_LOG_VARIANCE = 10


class Design(Protocol):
    """A design matrix, which need not exist as one."""

    def times(self, coefficients: Floats) -> Floats: ...

    def gathered(self, cells: Floats) -> Floats:
        """The transpose times a value for each cell."""

    def information(self, weight: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Dense:
    matrix: Floats

    def times(self, coefficients: Floats) -> Floats:
        return self.matrix @ coefficients

    def gathered(self, cells: Floats) -> Floats:
        return cells @ self.matrix

    def information(self, weight: Floats) -> Floats:
        return (self.matrix.T * weight) @ self.matrix


def dependent_columns(matrix: Floats) -> Ints:
    """The earlier columns that make up one column, and last that one. Empty if there is none."""
    size = np.linalg.norm(matrix, axis=0)
    triangle = np.asarray(np.linalg.qr(matrix / np.where(size > 0, size, 1), mode="r"))
    if not (weak := np.flatnonzero(np.abs(triangle.diagonal()) < _DEPENDENT)).size:
        return weak
    last = weak[0]
    shares = np.abs(np.linalg.solve(triangle[:last, :last], triangle[:last, last]))
    return np.append(np.flatnonzero(shares > 1e-7 * shares.max(initial=0)), last)


def orthonormal(matrix: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Columns that are orthonormal under some weights, and what turns the matrix into them.

    The normal equations of raw powers lose every digit, and these lose none.
    """
    from scipy.linalg import solve_triangular

    basis, triangle = np.linalg.qr(matrix * np.sqrt(weight)[:, None])
    return basis / np.sqrt(weight)[:, None], solve_triangular(triangle, np.eye(len(triangle)))


def maximise(
    design: Design,
    likelihood: Likelihood,
    most_steps: int,
    penalty: Floats | None = None,
    start: Floats | None = None,
) -> tuple[Floats, bool]:
    """The coefficients by Newton's method, and whether it converged."""
    from scipy.linalg import cho_factor, cho_solve

    def solved(weight: Floats, right: Floats) -> Floats:
        equations = design.information(weight) + (0 if penalty is None else penalty)
        return np.asarray(cho_solve(cho_factor(equations, check_finite=False), right))

    def at(point: Floats) -> tuple[float, Floats, Floats]:
        predictor, pull = design.times(point), 0 * point if penalty is None else penalty @ point
        score, weight = score_and_weight(likelihood, predictor)
        total = loss(likelihood, predictor, score, weight) + float(point @ pull)
        return total, design.gathered(score) - pull, weight

    if start is None:
        rough, weight = rough_predictor(likelihood)
        start = solved(weight, design.gathered(weight * rough))
    with np.errstate(all="ignore"):  # a step that overflows is not taken
        point, (total, gradient, weight) = start, at(start)
        for _ in range(most_steps):
            try:
                step = solved(weight, gradient)
            except np.linalg.LinAlgError:
                break
            if np.abs(design.times(step)[likelihood.size > 0]).max() < _MOVE:
                return point + step, True  # what is left is about the square of this step
            for _ in range(30):
                if (trial := at(point + step))[0] <= total + 1e-10 * abs(total):
                    break
                step = step / 2
            point, (total, gradient, weight) = point + step, trial
    return point, False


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

    design, count = Dense(basis), len(observed)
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
        own = Dense(units).information(share * (1 - squares) + share**2 * (2 * squares - 1)) / 2
        shared = (basis.T * (share * weight * miss)) @ units
        return np.asarray(own - shared.T @ np.linalg.solve(equations, shared))

    start = units.mean(axis=0) * np.log(np.median(known) / 2)
    options = {"maxiter": most_steps, "gtol": 1e-5, "max_trust_radius": 20}
    found = minimize(
        value_and_gradient, start, jac=True, hess=hessian, method="trust-exact", options=options
    )  # type: ignore[call-overload]
    information = Dense(units).information(state(found.x)[0] ** 2 / 2)
    covariance = np.linalg.inv(information + 1e-12 * np.eye(len(start)))
    return ExtraVariance(
        back @ found.x, back @ covariance @ back.T, bool(np.abs(found.jac).max() < 1e-3)
    )
