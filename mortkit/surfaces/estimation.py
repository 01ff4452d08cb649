"""Estimating a formula's coefficients, its bumps and its extra variance together."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Likelihood, Squares, rough_predictor, score_and_weight
from mortkit.numerics.newton import DenseMatrix, maximise, orthonormal
from mortkit.surfaces.extra_variance import ExtraVariance, exponential_variance, extra_variance
from mortkit.surfaces.formula import variable
from mortkit.surfaces.formula_surface import FormulaSurface, FormulaTerms

_NARROWEST = 0.5  # of a bump, in steps between the data's ages or years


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
            basis, back = orthonormal(design, weight)
            likelihood, extra = self._with_extra_variance(basis)
            in_basis, converged = maximise(DenseMatrix(basis), likelihood, self.most_steps)
            score, weight = score_and_weight(likelihood, basis @ in_basis)
            weight = np.maximum(weight, 1e-200)
            working = basis @ in_basis + score / weight
            if settled or not converged:
                break
        coefficients = back @ in_basis
        basis, root = orthonormal(terms.jacobian(design, coefficients, self.age, self.year), weight)
        dispersion = (score**2 / weight).sum() / max(len(score) - len(root), 1)
        scale = 1 if self.least_scale is None else max(float(dispersion), self.least_scale)
        return RegressionEstimate(
            FormulaSurface(terms, coefficients, root * scale**0.5),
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
