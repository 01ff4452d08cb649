"""Explorers: figures that follow their controls, in JupyterLab and in the published book."""

from mortkit.widgets._brass import brass
from mortkit.widgets._causes import causes
from mortkit.widgets._engine import Explorer
from mortkit.widgets._frailty import frailty
from mortkit.widgets._latent import latent
from mortkit.widgets._laws import laws
from mortkit.widgets._lee_carter import lee_carter
from mortkit.widgets._lexis import lexis
from mortkit.widgets._life_table import life_table
from mortkit.widgets._mixing import mixing
from mortkit.widgets._projection import projection
from mortkit.widgets._sex_gap import sex_gap
from mortkit.widgets._subpopulations import subpopulations
from mortkit.widgets._surface import surface

__all__ = [
    "Explorer",
    "brass",
    "causes",
    "frailty",
    "latent",
    "laws",
    "lee_carter",
    "lexis",
    "life_table",
    "mixing",
    "projection",
    "sex_gap",
    "subpopulations",
    "surface",
]
