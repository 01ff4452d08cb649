"""Bayesian models, sampled by NumPyro's NUTS. They need the optional extra ``bayes``.

Open ``gompertz.py`` first. Chapter 7.
"""

from mortkit.bayes.gompertz import Gompertz
from mortkit.bayes.hierarchical import HierarchicalBrass
from mortkit.bayes.lee_carter import LeeCarter, LeeCarterPosterior
from mortkit.bayes.posterior import PosteriorFit
from mortkit.bayes.sampling import available

__all__ = [
    "Gompertz",
    "HierarchicalBrass",
    "LeeCarter",
    "LeeCarterPosterior",
    "PosteriorFit",
    "available",
]
