"""Explorers: figures that follow their controls, in JupyterLab and in the published book."""

from mortkit.widgets._engine import Explorer
from mortkit.widgets._lexis import lexis
from mortkit.widgets._life_table import life_table

__all__ = ["Explorer", "lexis", "life_table"]
