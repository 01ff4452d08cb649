"""The life tables of a fit that has shrunk each age alone, which come with a warning."""

from dataclasses import dataclass, replace

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.errors import warn
from mortkit.fitting.table_fit import TableCurves
from mortkit.numerics.arrays import Floats

CAUSE = "Each age was shrunk alone, which leaves out that a unit's ages share a level."


@dataclass(frozen=True, eq=False)
class SeparateAges(TableCurves):
    kept: Floats  # in each cell of the data, the share of a unit's own difference that it keeps

    def table_ages(self) -> AgeGroups:
        ages = super().table_ages()
        kept = self.kept.ravel()[self.cells.values["place"].astype(int)]
        error = np.abs(self._expectancy(ages, 1.1**kept) - self._expectancy(ages, 1.1))
        warn(
            f"{CAUSE} So the life tables are too alike, and their limits too narrow: if a unit's "
            "rates are 10% above the rest, its life expectancy is too high by about "
            f"{np.mean(error):.2f} years. Use mk.LatentDistribution({self.model.across!r})"
            ".fit(data), without smoothing= or a grid of your own."
        )
        return ages

    def _expectancy(self, ages: AgeGroups, factor: Floats | float) -> Floats:
        values = self.cells.values | {"mx": self.cells.values["mx"] * factor}
        scaled = replace(self, cells=replace(self.cells, values=values))
        with np.errstate(all="ignore"):
            return scaled.rates(ages).risks().expectancy()[:, 0]
