"""Backward elimination that keeps a term for as long as a higher one contains it."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from mortkit.surfaces.estimation import RegressionEstimate, RegressionProblem
from mortkit.surfaces.formula import Formula

Dropped = list[tuple[str, float]]


def eliminated(
    problem: RegressionProblem, estimate: RegressionEstimate, level: float
) -> tuple[RegressionEstimate, Dropped]:
    """Drop the block with the highest p-value, and refit, until all are below the level."""
    powers = _powers(estimate.surface.terms.formula)
    dropped: Dropped = []
    while True:
        terms = estimate.surface.terms
        kept = [one for one, is_kept in zip(powers, terms.kept, strict=True) if is_kept]
        blocks = [
            np.array([other == one for other in kept])
            for at, one in enumerate(kept)
            if one and kept.index(one) == at and not any(one < other for other in kept)
        ]
        tests = pd.Series([_p_value(estimate, block) for block in blocks], dtype=float)
        if not (tests > level).any() or (block := blocks[tests.argmax()]).all():
            return estimate, dropped
        dropped += [(terms.names[at], tests.max()) for at in np.flatnonzero(block)]
        left = terms.kept.copy()
        left[terms.kept] = ~block
        estimate = problem.solve(replace(terms, kept=left))


def _p_value(estimate: RegressionEstimate, block: np.ndarray) -> float:
    """Wald's test, against the F distribution."""
    from scipy.special import fdtrc

    surface, size = estimate.surface, np.count_nonzero(block)
    rows = surface.root[: len(block)][block]
    move = np.linalg.solve(np.linalg.qr(rows.T).R.T, surface.coefficients[block])
    return float(fdtrc(size, len(estimate.leverage) - len(surface.root), move @ move / size))


def _powers(formula: Formula) -> list[Counter[str]]:
    """By column, the degree of each variable. A spline's columns are alike, and go together."""
    by_column = []
    for name, factors in zip(formula.names, formula.factors, strict=True):
        powers: Counter[str] = Counter()
        for factor in factors:
            column = re.search(re.escape(factor) + r"\[(\d+)\]", name)
            if (poly := re.match(r"poly\((\w+)[,)]", factor)) and column:
                powers[poly[1]] += int(column[1]) + (
                    name.replace(column[0], f"{factor}[0]") in formula.names
                )
            elif power := re.fullmatch(r"(?:I\()?(\w+) ?\*\* ?(\d+)\)?", factor):
                powers[power[1]] += int(power[2])
            else:
                powers[factor] += 1
        by_column.append(powers)
    return by_column
