"""The two ways to an interval: from a standard error, or from draws."""

from statistics import NormalDist
from typing import Any

import numpy as np

from mortkit.numerics.arrays import Floats


def normal_margin(level: float) -> float:
    """The number of standard deviations on each side of the mean that hold a share."""
    return NormalDist().inv_cdf((1 + level) / 2)


def normal_limits(central: Any, stderr: Any, level: float) -> dict[str, Any]:
    """central -/+ z stderr, for arrays or Series."""
    margin = normal_margin(level) * stderr
    return {"central": central, "lower": central - margin, "upper": central + margin}


def percentile_limits(draws: Floats, level: float) -> Floats:
    """The lower and the upper limit, with equal tails. The draws run along the first axis."""
    return np.asarray(np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0))
