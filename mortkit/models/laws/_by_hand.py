"""A curve whose parameters are chosen, not estimated."""

import numpy as np

from mortkit.data import MortalityData
from mortkit.models.laws._catalog import GammaGompertzMakeham
from mortkit.models.laws._law import LawFit


def curve_by_hand(data: MortalityData, level: float, b: float, g: float, c: float) -> LawFit:
    """The level is an individual's hazard at 80, which the slope leaves in place, unlike a."""
    values = {"a": level * np.exp(-80 * b), "b": b, "g": g, "c": c}
    fit: LawFit = GammaGompertzMakeham(fixed=values).fit(data)
    return fit
