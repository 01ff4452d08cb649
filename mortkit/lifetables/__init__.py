"""Internal. Life tables; use them as ``mortkit.life_table`` and ``mortkit.life_expectancy``."""

from mortkit.lifetables._construction import life_expectancy, life_table

__all__ = ["life_expectancy", "life_table"]
