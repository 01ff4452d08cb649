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
    from mortkit.models import (
        APC,
        CBD,
        M6,
        M7,
        AgePeriodCohort,
        Blend,
        Brass,
        CredibilityMix,
        CurveFit,
        FamilyFit,
        FamilyForecast,
        Fit,
        FixedEffects,
        Forecast,
        Improvement,
        LatentDistribution,
        LatentFit,
        LeeCarter,
        LiLee,
        MixFit,
        Plat,
        PSpline,
        PSplineFit,
        Reconstruction,
        ReconstructionFit,
        RegressionFit,
        RegressionSurface,
        RenshawHaberman,
        SurfaceFit,
        SurfaceForecast,
        Target,
        backtest,
        bayes,
        compare,
        fit_groups,
        laws,
        project_population,
    )
else:

    def __getattr__(name: str) -> object:
        # These take most of the time to import, so they load on first use.
        if name in ("course", "plots", "widgets"):
            return _import_module(f"mortkit.{name}")
        if name in __all__:
            return globals().setdefault(name, getattr(_import_module("mortkit.models"), name))
        raise AttributeError(f"module 'mortkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
