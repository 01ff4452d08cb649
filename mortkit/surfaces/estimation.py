"""Estimating a formula's coefficients, its bumps and its extra variance together."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Likelihood, Squares, rough_predictor, score_and_weight
from mortkit.numerics.newton import DenseMatrix, maximise
from mortkit.surfaces.formula import variable
from mortkit.surfaces.formula_surface import FormulaSurface, FormulaTerms
from mortkit.surfaces.yearly_shocks import clustered_root

_NARROWEST = 0.5  # of a bump, in steps between the data's ages or years
_LARGEST_LOG_VARIANCE = 10


class ExtraVariance(NamedTuple):
    coefficients: Floats  # of its logarithm
    covariance: Floats
    converged: bool


@dataclass(frozen=True, eq=False)
class RegressionEstimate:
    surface: FormulaSurface
    likelihood: Likelihood  # its weights allow for any extra variance
    leverage: Floats
    scale: float  # the factor on the covariance
    extra: ExtraVariance | None
    converged: bool


@dataclass(frozen=True, eq=False)
class RegressionProblem:
    """Every array has a row for each cell that is used."""

    age: Floats
    year: Floats
    plain: Floats  # the formula's matrix
    likelihood: Likelihood
    variance: Floats | None  # the matrix for the log of the extra variance
    least_scale: float | None  # the floor of the dispersion in the errors, or None to ignore it
    most_steps: int
    clustered: bool = False  # whether the errors allow for shocks that a year's cells share

    def limits(self, terms: FormulaTerms) -> Floats:
        """By bump, the lowest mean and sd, and the highest."""
        ranges = []
        for bump in terms.formula.bumps:
            values = np.unique(variable(bump.variable, self.age, self.year))
            span = max(np.ptp(values), 1)
            narrowest = _NARROWEST * np.diff(values).min(initial=span)
            ranges.append([[values[0], narrowest], [values[0] + span, span]])
        return np.reshape(ranges, (-1, 2, 2))

    def first_shapes(self, terms: FormulaTerms) -> FormulaTerms:
        """Those that were given, and for the others any that keep the columns independent."""
        shapes = [
            (low[0] + 0.4 * high[1] if bump.mean is None else bump.mean, bump.sd or high[1] / 6)
            for bump, (low, high) in zip(terms.formula.bumps, self.limits(terms), strict=True)
        ]
        return replace(terms, shapes=np.reshape(np.array(shapes, dtype=float), (-1, 2)))

    def solve(self, terms: FormulaTerms) -> RegressionEstimate:
        """The bumps are fitted to the working response, in turn with everything else."""
        working, weight = rough_predictor(self.likelihood)
        settled = not terms.free
        for turn in range(self.most_steps + 1):
            if terms.free:
                before, terms = terms.shapes, self._reshaped(terms, working, weight, not turn)
                settled = turn > 0 and np.abs(terms.shapes - before).max() < 1e-3
            design = terms.design(self.plain, self.age, self.year)
            basis, back = orthonormal(design, weight)  # the same surfaces, with no loss of digits
            likelihood, extra = self._with_extra_variance(basis)
            # Weighted least squares, (X' W X)^-1 X' W y. For counts, again with new weights.
            in_basis, converged = maximise(DenseMatrix(basis), likelihood, self.most_steps)
            score, weight = score_and_weight(likelihood, basis @ in_basis)
            weight = np.maximum(weight, 1e-200)
            working = basis @ in_basis + score / weight
            if settled or not converged:
                break
        coefficients = back @ in_basis
        # root root' = (X' W X)^-1 is the covariance, before the dispersion scales it.
        basis, root = orthonormal(terms.jacobian(design, coefficients, self.age, self.year), weight)
        dispersion = (score**2 / weight).sum() / max(len(score) - len(root), 1)
        scale = 1 if self.least_scale is None else max(float(dispersion), self.least_scale)
        if self.clustered:
            weighted, residuals = basis * weight[:, None] ** 0.5, score / weight**0.5
            root = root @ clustered_root(weighted, residuals, self.year, scale)
        else:
            root = root * scale**0.5
        return RegressionEstimate(
            FormulaSurface(terms, coefficients, root),
            likelihood,
            weight * np.square(basis).sum(axis=1),
            scale,
            extra,
            bool(settled and converged and (extra is None or extra.converged)),
        )

    def _with_extra_variance(self, basis: Floats) -> tuple[Likelihood, ExtraVariance | None]:
        if self.variance is None:
            return self.likelihood, None
        observed, known = self.likelihood.observed, 1 / self.likelihood.size
        extra = extra_variance(basis, observed, known, self.variance, self.most_steps)
        # 1 / (l q (1 - q)) + exp(Z gamma)
        total = known + exponential_variance(self.variance @ extra.coefficients)
        return Squares(observed, 1 / total), extra

    def _reshaped(
        self, terms: FormulaTerms, working: Floats, weight: Floats, afresh: bool
    ) -> FormulaTerms:
        """Least squares over the shapes alone. A fresh search starts from the best of a grid."""
        from scipy.optimize import least_squares

        free, root = tuple(np.transpose(terms.free)), np.sqrt(weight)
        low, high = (self.limits(terms)[:, side][free] for side in (0, 1))
        moving = np.any([terms.holding(bump) for bump in free[0]], axis=0)
        still, _ = np.linalg.qr(
            terms.design(self.plain, self.age, self.year)[:, ~moving] * root[:, None]
        )
        rest = working * root - still @ (still.T @ (working * root))

        def shaped(values: Floats) -> FormulaTerms:
            shapes = terms.shapes.copy()
            shapes[free] = values
            return replace(terms, shapes=shapes)

        def misses(values: Floats) -> Floats:
            columns = (
                shaped(values).design(self.plain, self.age, self.year)[:, moving] * root[:, None]
            )
            basis, _ = np.linalg.qr(columns - still @ (still.T @ columns))
            return np.asarray(rest - basis @ (basis.T @ rest))

        start = terms.shapes[free].clip(low, high)
        for bump in np.unique(free[0]) if afresh else ():
            grids = [
                (np.geomspace(2 * a, b / 2, 5) if which else np.linspace(a, b, 13))
                if owner == bump
                else [value]
                for owner, which, a, b, value in zip(*free, low, high, start, strict=True)
            ]
            options = np.array(list(product(*grids))).clip(low, high)
            start = min(options, key=lambda values: np.square(misses(values)).sum())
        best = least_squares(misses, start, bounds=(low, high), xtol=1e-10, ftol=1e-12)
        return shaped(best.x)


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
        squares = weight * miss**2  # -2 log-likelihood is the sum of these less log(weight)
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


def orthonormal(matrix: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Columns that are orthonormal under some weights, and what turns the matrix into them.

    The normal equations of raw powers lose every digit, and these lose none.
    """
    from scipy.linalg import solve_triangular

    basis, triangle = np.linalg.qr(matrix * np.sqrt(weight)[:, None])
    return basis / np.sqrt(weight)[:, None], solve_triangular(triangle, np.eye(len(triangle)))
