"""Bayesian models, sampled by NumPyro's NUTS. They need the optional extra ``bayes``."""

from mortkit.models.bayes._gompertz import Gompertz
from mortkit.models.bayes._hierarchical import HierarchicalBrass
from mortkit.models.bayes._lee_carter import LeeCarter, LeeCarterPosterior
from mortkit.models.bayes._posterior import PosteriorFit
from mortkit.models.bayes._sampling import available

__all__ = [
    "Gompertz",
    "HierarchicalBrass",
    "LeeCarter",
    "LeeCarterPosterior",
    "PosteriorFit",
    "available",
]
