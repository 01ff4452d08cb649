"""The shared plots. Each takes ``ax=``, draws in one theme and returns the Axes."""

from mortkit.plots.curves import deaths, rates, survival
from mortkit.plots.gaps import contributions
from mortkit.plots.lexis_surface import lexis
from mortkit.plots.theme import use_theme

__all__ = ["contributions", "deaths", "lexis", "rates", "survival", "use_theme"]
