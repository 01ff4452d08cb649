"""The data types, and their checks.

Open ``mortality_data.py`` first, and ``schedules.py`` for how the cells are held. Chapter 2.
"""

from mortkit.data.lexis import LexisData
from mortkit.data.mortality_data import MortalityData, combine

__all__ = ["LexisData", "MortalityData", "combine"]
