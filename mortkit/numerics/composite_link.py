"""The penalised composite link model: a smooth curve that is seen only through its group totals."""

import numpy as np

from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.fisher_scoring import CurveProblem
from mortkit.numerics.likelihoods import Poisson

SMOOTHING = 10.0 ** np.arange(6, -1, -1)  # tried in turn, each starting from the fit before


def spread_smoothly(totals: Floats, widths: Ints, offset: Floats) -> tuple[Floats, Bools]:
    """Share each row's totals among the cells of their groups. Also flags the rows that converged.

    A cell's share is its offset times a curve whose logarithm has small second differences. The
    BIC chooses how small, for each row.
    """
    first = np.cumsum(widths) - widths
    member = np.repeat(np.eye(len(widths)), widths, axis=0)  # cell x group
    size = np.add.reduceat(offset, first, axis=1)
    # The curve of a row without counts has no level to find, and is never used.
    counts = np.where(totals.any(axis=1, keepdims=True), totals, size > 0)
    weights = offset / np.repeat(np.where(size > 0, size, 1), widths, axis=1)

    def group_means(log_curve: Floats, rows: Ints) -> tuple[Floats, Floats]:
        cells = weights[rows] * np.exp(log_curve)
        return cells @ member, cells[:, :, None] * member

    crude = (counts + 0.5) / np.maximum(size, 1e-300)
    crude = np.where(size > 0, crude, np.max(crude * (size > 0), axis=1, keepdims=True) + 1e-300)
    log_curve = np.repeat(np.log(crude), widths, axis=1)
    differences = np.diff(np.eye(len(member)), 2, axis=0)
    best, lowest = log_curve.copy(), np.full(len(totals), np.inf)
    for smoothing in SMOOTHING:
        penalty = smoothing * differences.T @ differences
        fit = CurveProblem(group_means, Poisson(counts, size), penalty=penalty).solve(log_curve)
        log_curve = np.where(fit.converged[:, None], fit.params, log_curve)
        ridge = 1e-9 * np.eye(len(member))
        hat = np.linalg.solve(fit.information + penalty + ridge, fit.information)
        bic = fit.deviance + np.log(len(widths)) * np.einsum("rpp->r", hat)
        better = fit.converged & (bic < lowest)
        best[better], lowest[better] = log_curve[better], bic[better]
    highest = np.repeat(np.maximum.reduceat(best, first, axis=1), widths, axis=1)
    return shared_out(totals, widths, offset * np.exp(best - highest)), np.isfinite(lowest)


def shared_out(totals: Floats, widths: Ints, weights: Floats) -> Floats:
    """Share each total among its group's cells by their weights, or evenly if they have none."""
    first = np.cumsum(widths) - widths
    weights = weights + np.repeat(np.add.reduceat(weights, first, axis=1) == 0, widths, axis=1)
    unit = totals / np.add.reduceat(weights, first, axis=1)
    return np.asarray(weights * np.repeat(unit, widths, axis=1))
