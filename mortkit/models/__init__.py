"""Internal. Models; use them as ``mortkit.laws``, ``mortkit.Brass`` and so on."""

from mortkit.models import bayes, laws
from mortkit.models._brass import Brass
from mortkit.models._comparison import compare
from mortkit.models._curve_fit import CurveFit
from mortkit.models._groups import fit_groups
from mortkit.models._result import Fit
from mortkit.models.forecast._backtest import backtest
from mortkit.models.forecast._forecast import Forecast
from mortkit.models.forecast._population import project_population
from mortkit.models.latent._fit import LatentFit
from mortkit.models.latent._model import LatentDistribution
from mortkit.models.lee_carter._fit import FamilyFit
from mortkit.models.lee_carter._fixed_effects import FixedEffects
from mortkit.models.lee_carter._forecast import FamilyForecast
from mortkit.models.lee_carter._lee_carter import LeeCarter
from mortkit.models.lee_carter._li_lee import LiLee
from mortkit.models.lee_carter._model import AgePeriodCohort
from mortkit.models.lee_carter._relatives import APC, CBD, M6, M7, Plat, RenshawHaberman
from mortkit.models.mixing._fit import MixFit
from mortkit.models.mixing._model import CredibilityMix
from mortkit.models.subpopulations._fit import ReconstructionFit
from mortkit.models.subpopulations._model import Reconstruction
from mortkit.models.surfaces._fit import SurfaceFit
from mortkit.models.surfaces._forecast import SurfaceForecast
from mortkit.models.surfaces._p_spline import PSpline, PSplineFit
from mortkit.models.surfaces._regression import RegressionSurface
from mortkit.models.surfaces._regression_fit import RegressionFit
from mortkit.models.surfaces._rules import Blend, Improvement, Target

__all__ = [
    "APC",
    "CBD",
    "M6",
    "M7",
    "AgePeriodCohort",
    "Blend",
    "Brass",
    "CredibilityMix",
    "CurveFit",
    "FamilyFit",
    "FamilyForecast",
    "Fit",
    "FixedEffects",
    "Forecast",
    "Improvement",
    "LatentDistribution",
    "LatentFit",
    "LeeCarter",
    "LiLee",
    "MixFit",
    "PSpline",
    "PSplineFit",
    "Plat",
    "Reconstruction",
    "ReconstructionFit",
    "RegressionFit",
    "RegressionSurface",
    "RenshawHaberman",
    "SurfaceFit",
    "SurfaceForecast",
    "Target",
    "backtest",
    "bayes",
    "compare",
    "fit_groups",
    "laws",
    "project_population",
]
