"""Laws of mortality: formulas for the hazard by age, all served by one fitter."""

from mortkit.models.laws._catalog import (
    Beard,
    GammaGompertz,
    GammaGompertzMakeham,
    Gompertz,
    HeligmanPollard,
    Kannisto,
    LogQuadratic,
    Makeham,
    ModalGompertz,
    Perks,
    Siler,
    Thatcher,
    Weibull,
    catalog,
)
from mortkit.models.laws._clues import Clues
from mortkit.models.laws._law import Law, LawFit
from mortkit.models.laws._plateau import plateau_test

__all__ = [
    "Beard",
    "Clues",
    "GammaGompertz",
    "GammaGompertzMakeham",
    "Gompertz",
    "HeligmanPollard",
    "Kannisto",
    "Law",
    "LawFit",
    "LogQuadratic",
    "Makeham",
    "ModalGompertz",
    "Perks",
    "Siler",
    "Thatcher",
    "Weibull",
    "catalog",
    "plateau_test",
]
