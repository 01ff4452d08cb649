"""The distribution of true death rates across populations, and best practice.

Open ``model.py`` first, and ``em.py`` for the algorithm. Chapter 12.
"""

from mortkit.latent.fit import LatentFit
from mortkit.latent.model import LatentDistribution

__all__ = ["LatentDistribution", "LatentFit"]
