"""What goes into the plots of latent distributions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.errors import DataError, require_level
from mortkit.latent.em import quantiles, scaled_likelihoods
from mortkit.latent.estimation import LatentEstimate, part
from mortkit.latent.units import Units
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Poisson, mean_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _TAIL = 600, 0.0005


@dataclass(frozen=True, eq=False)
class LatentCharts:
    units: Units
    estimate: LatentEstimate

    def one_cell(self, choices: dict[str, Any]) -> int:
        cells, at = self.units.chosen(choices, by_age=False)
        if not self.estimate.known[at[0]]:
            raise DataError(
                f"The cell at {cells.name_cell(cells.present)} was left out. Choose another."
            )
        return int(at[0])

    def curves(self, at: int, count: int = _POINTS) -> tuple[pd.Series, Floats]:
        """A cell's density by rate, and its units' likelihoods there. Each peaks at 1."""
        masses, grid = self.estimate.masses[at], self.estimate.grid[at]
        low, high = (quantiles(masses, grid, tail) for tail in (_TAIL, 1 - _TAIL))
        points = np.linspace(low - (high - low) / 4, high + (high - low) / 4, count)
        density, counts = self._density(at, points), self.estimate.counts
        counts = part(counts, np.s_[at : at + 1, counts.size[at] > 0])
        scaled = scaled_likelihoods(counts, points[None])[0]
        return pd.Series(density / density.max(), mean_of(counts, points)), scaled

    def moves(self, at: int, shrunken: Floats) -> pd.DataFrame:
        """``shrunken`` holds the posterior means, by cell and unit."""
        counts = part(self.estimate.counts, at)
        table = {"size": counts.size, "deaths": counts.observed, "shrunken": shrunken[at]}
        units = pd.DataFrame(table, self.units.names)[counts.size > 0]
        return units.assign(observed=units["deaths"] / units["size"])

    def likelihoods(self, choices: dict[str, Any], ax: "Axes | None") -> "Axes":
        from mortkit.plots import distributions

        return distributions.likelihoods(*self.curves(self.one_cell(choices)), self._quantity, ax)

    def shrinkage(self, choices: dict[str, Any], shrunken: Floats, ax: "Axes | None") -> "Axes":
        from mortkit.plots import distributions

        moves = self.moves(self.one_cell(choices), shrunken)
        return distributions.shrinkage(moves, self._quantity, ax)

    def by_age(
        self, choices: dict[str, Any], shares: Sequence[float] | None, ax: "Axes | None"
    ) -> "Axes":
        """Ridges, or with ``shares`` an image."""
        from mortkit.plots import distributions

        estimate, (cells, at) = self.estimate, self.units.chosen(choices, by_age=True)
        if np.count_nonzero(known := estimate.known[at]) < 2:
            raise DataError(
                "This plot needs distributions at two ages or more. For one, use plot()."
            )
        low, high = (estimate.quantile(tail)[at][known] for tail in (_TAIL, 1 - _TAIL))
        points = np.linspace(low.min(), high.max(), _POINTS)
        columns = np.column_stack([self._density(cell, points) for cell in at])
        rates = mean_of(estimate.counts, points)
        image = pd.DataFrame(np.where(known, columns, np.nan), rates, cells.ages.start)
        if shares is None:
            return distributions.ridges(image, self._quantity, ax)
        lines = {}
        for share in np.ravel(shares).tolist():
            require_level(share, "A quantile", 0.05)
            lines[share] = mean_of(estimate.counts, estimate.quantile(share)[at])
        return distributions.image(image, pd.DataFrame(lines, image.columns), self._quantity, ax)

    def _density(self, at: int, points: Floats) -> Floats:
        masses, grid = self.estimate.masses[at], self.estimate.grid[at]
        return np.asarray(np.interp(points, grid, masses / np.gradient(grid), 0, 0))

    @property
    def _quantity(self) -> str:
        of_rates = isinstance(self.estimate.counts, Poisson)
        return "Deaths per person-year" if of_rates else "Probability of dying"
