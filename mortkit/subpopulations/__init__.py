"""The old ages of groups that are known only up to some age.

Open ``model.py`` first, and ``methods.py`` for the formulas. Chapter 14.
"""

from mortkit.subpopulations.fit import ReconstructionFit
from mortkit.subpopulations.model import LAWS, METHODS, Reconstruction

__all__ = ["LAWS", "METHODS", "Reconstruction", "ReconstructionFit"]
