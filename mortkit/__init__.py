"""Mortality modelling: the package behind the mortkit course.

>>> import mortkit as mk
>>> denmark = mk.datasets.load("denmark")
>>> round(mk.life_expectancy(denmark.select(sex="female", year=2012), age=65), 1)
20.1
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from mortkit._errors import ConvergenceWarning, DataError, DataWarning
from mortkit.data import LexisData, MortalityData, combine
from mortkit.io import datasets, eurostat, hmd
from mortkit.io._reading import read, read_table
from mortkit.lifetables import (
    abridge,
    annuity,
    cause_deleted,
    decompose,
    insurance,
    life_expectancy,
    life_table,
    lifespan_inequality,
    mortality_ratio,
    multiple_decrement,
    standardised_rate,
    survival,
    unabridge,
    years_of_life_lost,
)
from mortkit.lifetables._equivalent_age import equivalent_age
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

__version__ = "0.1.0"
__all__ = [
    "APC",
    "CBD",
    "M6",
    "M7",
    "AgePeriodCohort",
    "Blend",
    "Brass",
    "ConvergenceWarning",
    "CredibilityMix",
    "CurveFit",
    "DataError",
    "DataWarning",
    "FamilyFit",
    "FamilyForecast",
    "Fit",
    "FixedEffects",
    "Forecast",
    "Improvement",
    "LatentDistribution",
    "LatentFit",
    "LeeCarter",
    "LexisData",
    "LiLee",
    "MixFit",
    "MortalityData",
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
    "abridge",
    "annuity",
    "backtest",
    "bayes",
    "cause_deleted",
    "combine",
    "compare",
    "course",
    "datasets",
    "decompose",
    "equivalent_age",
    "eurostat",
    "fit_groups",
    "hmd",
    "insurance",
    "laws",
    "life_expectancy",
    "life_table",
    "lifespan_inequality",
    "mortality_ratio",
    "multiple_decrement",
    "plots",
    "project_population",
    "read",
    "read_table",
    "standardised_rate",
    "survival",
    "unabridge",
    "widgets",
    "years_of_life_lost",
]

if TYPE_CHECKING:
    from mortkit import course, plots, widgets
else:

    def __getattr__(name: str) -> object:
        # These bring in matplotlib and ipywidgets, so they load on first use.
        if name in ("course", "plots", "widgets"):
            return _import_module(f"mortkit.{name}")
        raise AttributeError(f"module 'mortkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
