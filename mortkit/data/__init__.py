"""Internal. The data type and its checks; use them as ``mortkit.MortalityData``."""

from mortkit.data._mortality_data import MortalityData

__all__ = ["MortalityData"]
