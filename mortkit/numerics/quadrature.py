"""Integrating smooth functions."""

from functools import cache

import numpy as np


@cache
def unit_quadrature(points: int) -> list[tuple[float, float]]:
    """Gauss and Legendre's nodes between 0 and 1, each with its weight. The weights sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return list(zip(((nodes + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))
