"""Newton's method for a linear predictor, with or without a penalty."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Likelihood, loss, rough_predictor, score_and_weight

_MOVE = 3e-5  # a last step moves no predictor further


class DesignMatrix(Protocol):
    """A design matrix, which need not exist as one."""

    def times(self, coefficients: Floats) -> Floats: ...

    def gathered(self, cells: Floats) -> Floats:
        """The transpose times a value for each cell."""

    def information(self, weight: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class DenseMatrix:
    matrix: Floats

    def times(self, coefficients: Floats) -> Floats:
        return self.matrix @ coefficients

    def gathered(self, cells: Floats) -> Floats:
        return cells @ self.matrix

    def information(self, weight: Floats) -> Floats:
        return (self.matrix.T * weight) @ self.matrix


def maximise(
    design: DesignMatrix,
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
