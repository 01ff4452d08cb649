"""Borrowing strength for a small population from its neighbours.

Open ``model.py`` first, and ``methods.py`` for the weights and the credibility. Chapter 13.
"""

from mortkit.mixing.fit import MixFit
from mortkit.mixing.model import CredibilityMix

__all__ = ["CredibilityMix", "MixFit"]
