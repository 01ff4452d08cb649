"""Internal. Life tables and what follows from them; use these as ``mortkit.<name>``."""

from mortkit.lifetables._abridging import abridge, unabridge
from mortkit.lifetables._actuarial import annuity, insurance, survival
from mortkit.lifetables._causes import cause_deleted, multiple_decrement, years_of_life_lost
from mortkit.lifetables._construction import life_table
from mortkit.lifetables._decomposition import decompose
from mortkit.lifetables._expectancy import life_expectancy
from mortkit.lifetables._inequality import lifespan_inequality
from mortkit.lifetables._standardisation import mortality_ratio, standardised_rate

__all__ = [
    "abridge",
    "annuity",
    "cause_deleted",
    "decompose",
    "insurance",
    "life_expectancy",
    "life_table",
    "lifespan_inequality",
    "mortality_ratio",
    "multiple_decrement",
    "standardised_rate",
    "survival",
    "unabridge",
    "years_of_life_lost",
]
