"""What goes into the plots of latent distributions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit._errors import DataError, require_level
from mortkit.models.latent._estimation import part
from mortkit.numerics._arrays import Floats
from mortkit.numerics._links import mean_of
from mortkit.numerics._mixtures import quantiles, scaled_likelihoods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mortkit.models.latent._fit import LatentFit

_POINTS, _TAIL = 600, 0.0005


def one_cell(fit: "LatentFit", choices: dict[str, Any]) -> int:
    cells, at = fit._units.chosen(choices, by_age=False)
    if not fit._found.known[at[0]]:
        raise DataError(
            f"The cell at {cells.name_cell(cells.present)} was left out. Choose another."
        )
    return int(at[0])


def curves(fit: "LatentFit", at: int, count: int = _POINTS) -> tuple[pd.Series, Floats]:
    """A cell's density by rate, and its units' likelihoods at the same rates. Each peaks at 1."""
    found = fit._found
    low, high = (quantiles(found.masses[at], found.grid[at], tail) for tail in (_TAIL, 1 - _TAIL))
    points = np.linspace(low - (high - low) / 4, high + (high - low) / 4, count)
    density = _density(fit, at, points)
    counts = part(found.counts, np.s_[at : at + 1, found.counts.size[at] > 0])
    scaled = scaled_likelihoods(counts, points[None])[0]
    return pd.Series(density / density.max(), mean_of(counts, points)), scaled


def moves(fit: "LatentFit", at: int) -> pd.DataFrame:
    counts = part(fit._found.counts, at)
    table = {"size": counts.size, "deaths": counts.observed, "shrunken": fit._moments[0, at]}
    units = pd.DataFrame(table, fit._units.names)[counts.size > 0]
    return units.assign(observed=units["deaths"] / units["size"])


def likelihoods(fit: "LatentFit", choices: dict[str, Any], ax: "Axes | None") -> "Axes":
    from mortkit.plots import _latent

    return _latent.likelihoods(*curves(fit, one_cell(fit, choices)), _quantity(fit), ax)


def shrinkage(fit: "LatentFit", choices: dict[str, Any], ax: "Axes | None") -> "Axes":
    from mortkit.plots import _latent

    return _latent.shrinkage(moves(fit, one_cell(fit, choices)), _quantity(fit), ax)


def by_age(
    fit: "LatentFit", choices: dict[str, Any], shares: Sequence[float] | None, ax: "Axes | None"
) -> "Axes":
    """Ridges, or with ``shares`` an image."""
    from mortkit.plots import _latent

    found, (cells, at) = fit._found, fit._units.chosen(choices, by_age=True)
    if np.count_nonzero(known := found.known[at]) < 2:
        raise DataError("This plot needs distributions at two ages or more. For one, use plot().")
    low, high = found.quantile(_TAIL)[at][known].min(), found.quantile(1 - _TAIL)[at][known].max()
    points = np.linspace(low, high, _POINTS)
    columns = np.where(known, np.column_stack([_density(fit, cell, points) for cell in at]), np.nan)
    image = pd.DataFrame(columns, mean_of(found.counts, points), cells.ages.start)
    if shares is None:
        return _latent.ridges(image, _quantity(fit), ax)
    lines = {}
    for share in np.ravel(shares).tolist():
        require_level(share, "A quantile", 0.05)
        lines[share] = mean_of(found.counts, found.quantile(share)[at])
    return _latent.image(image, pd.DataFrame(lines, image.columns), _quantity(fit), ax)


def _density(fit: "LatentFit", at: int, points: Floats) -> Floats:
    grid = fit._found.grid[at]
    return np.asarray(np.interp(points, grid, fit._found.masses[at] / np.gradient(grid), 0, 0))


def _quantity(fit: "LatentFit") -> str:
    return "Deaths per person-year" if fit._link == "log" else "Probability of dying"
