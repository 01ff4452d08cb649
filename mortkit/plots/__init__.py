"""The shared plots. Each takes ``ax=``, draws in one theme and returns the Axes."""

from mortkit.plots._contributions import contributions
from mortkit.plots._curves import deaths, rates, survival
from mortkit.plots._lexis import lexis
from mortkit.plots._theme import use_theme

__all__ = ["contributions", "deaths", "lexis", "rates", "survival", "use_theme"]
