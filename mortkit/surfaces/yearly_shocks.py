"""Shocks that strike all ages in a year, such as a winter of influenza.

A likelihood takes each cell as news of its own. If a year's cells err together, there is less news
than it counts, and its standard errors are too small.
"""

import numpy as np

from mortkit.numerics.arrays import Floats
from mortkit.surfaces.surface import Surface

_FALSE_ALARMS = 0.005  # for each of the two kinds of shock
_FITTED_EXACTLY = 1e-6  # what is left of a leverage of 1
_CELLS_AT_ONCE = 2000


def clustered_root(basis: Floats, residuals: Floats, year: Floats, scale: float) -> Floats:
    """A square root of the covariance clustered by year, for the coefficients of a basis.

    The columns of ``basis`` are orthonormal, and ``residuals`` are Pearson's. So the model's own
    covariance is ``scale`` times the identity, and the sandwich is the sum over the years of u u',
    where u is how far the coefficients move when that year is left out.
    """
    moves = []
    for one in np.unique(year):
        # u = (I - Q'Q)^-1 Q' r, from the year's rows Q. Its squared singular values are leverages.
        left, sizes, right = np.linalg.svd(basis[year == one], full_matrices=False)
        # A term that the year has to itself leaves no residual, and keeps the model's error.
        remaining = np.where(1 - sizes**2 > _FITTED_EXACTLY, 1 - sizes**2, np.inf)
        moves.append((residuals[year == one] @ left * sizes / remaining) @ right)
    variances, axes = np.linalg.eigh(np.transpose(moves) @ moves)
    # With fewer years than coefficients the sandwich alone would call some mixtures exact.
    return np.asarray(axes * np.maximum(variances, scale) ** 0.5 @ axes.T)


def understatement(
    surface: Surface, age: Floats, year: Floats, score: Floats, weight: Floats, scale: float
) -> float:
    """The factor by which shared shocks widen the errors, or 1 if the residuals show none.

    A shock may lift all ages, or tilt them. Each year's scores are summed in those two ways. If the
    cells are independent, the square of a sum is on average the sum of the squares, however
    over-dispersed they are.
    """
    from scipy.special import chdtrc

    labels, sums = np.unique(year), []
    for some in np.array_split(labels, min(len(year) // _CELLS_AT_ONCE + 1, len(labels))):
        at = np.isin(year, some)
        lift = 1.0 * (year[at] == some[:, None])  # by year and cell
        mean_age = lift @ (weight * age)[at] / (lift @ weight[at])
        patterns = np.stack([lift, lift * (age[at] - mean_age[:, None])])
        # The variance that the model gives each sum, less the part that the fit has taken up.
        fitted = patterns * weight[at] @ surface.errors(age[at], year[at])
        modelled = scale * patterns**2 @ weight[at] - np.square(fitted).sum(axis=2)
        sums.append(
            np.stack([(patterns @ score[at]) ** 2, patterns**2 @ score[at] ** 2, modelled], 1)
        )
    factor = 1.0
    for together, apart, modelled in np.concatenate(sums, axis=2):
        if apart.sum() > 0 and modelled.sum() > _FITTED_EXACTLY * apart.sum():
            years = apart.sum() ** 2 / np.square(apart).sum()  # fewer, if some outweigh the rest
            if chdtrc(years, years * together.sum() / apart.sum()) < _FALSE_ALARMS:
                factor = max(factor, float(together.sum() / modelled.sum()) ** 0.5)
    return factor
