"""Lee-Carter and its relatives: age patterns times indexes that move over the years.

Open ``model.py`` first, and ``trends.py`` for the forecast. Chapters 8 and 9.
"""

from mortkit.lee_carter.family import AgePeriodCohort, FamilyModel
from mortkit.lee_carter.fit import FamilyFit
from mortkit.lee_carter.fixed_effects import FixedEffects
from mortkit.lee_carter.forecast import FamilyForecast
from mortkit.lee_carter.li_lee import LiLee
from mortkit.lee_carter.model import LeeCarter
from mortkit.lee_carter.newton import FamilyEstimate
from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.predictor import Parameters
from mortkit.lee_carter.relatives import APC, CBD, M6, M7, Plat, RenshawHaberman
from mortkit.lee_carter.resampling import directions
from mortkit.lee_carter.structure import ModelStructure

__all__ = [
    "APC",
    "CBD",
    "M6",
    "M7",
    "AgePeriodCohort",
    "FamilyEstimate",
    "FamilyFit",
    "FamilyForecast",
    "FamilyModel",
    "FixedEffects",
    "LeeCarter",
    "LiLee",
    "ModelStructure",
    "Panel",
    "Parameters",
    "Plat",
    "RenshawHaberman",
    "directions",
]
