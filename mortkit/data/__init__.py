"""Internal. The data types and their checks; use them as ``mortkit.MortalityData`` and so on."""

from mortkit.data._lexis import LexisData
from mortkit.data._mortality_data import MortalityData, combine

__all__ = ["LexisData", "MortalityData", "combine"]
