"""What a latent distribution refuses, and what it leaves out."""

from typing import Any

import numpy as np

from mortkit.errors import DataError
from mortkit.latent.estimation import LatentEstimate
from mortkit.latent.units import LEAST_UNITS, Units, estimable
from mortkit.numerics.arrays import Bools, Floats

_LEAST_POINTS = 5


def checked_grid(given: Any, likelihood: str) -> Floats:
    try:
        grid = np.array(given, dtype=float)
    except (TypeError, ValueError):
        grid = np.zeros(0)
    most = np.inf if likelihood == "poisson" else 1
    if grid.ndim != 1 or len(grid) < _LEAST_POINTS or not (np.diff([0, *grid, most]) > 0).all():
        raise DataError(
            f"grid must be at least {_LEAST_POINTS} rising rates between 0 and {most:g}, and not "
            "their logarithms: for example np.geomspace(0.05, 0.25, 401)."
        )
    return grid


def where(units: Units, flags: Bools) -> str:
    count, first = flags.sum(), units.cells.name_cell(flags.reshape(units.cells.present.shape))
    return f"at {first}" + f" and in {count - 1} more of the cells" * int(count > 1)


def require_something(units: Units) -> None:
    if not estimable(units.counts).any():
        raise DataError(" ".join(_lacking(units, np.ones(units.cells.present.size, dtype=bool))))


def require_cover(units: Units, grid: Floats) -> None:
    """A unit may lie outside by chance, but not by three standard errors."""
    by_unit = units.observations.likelihood
    low, high = (
        2 * np.sqrt(by_unit.size * end) - 2 * np.sqrt(by_unit.observed) for end in grid[[0, -1]]
    )
    rates = by_unit.observed / np.where(by_unit.size > 0, by_unit.size, np.nan)
    counts = units.counts
    pooled = counts.observed.sum(axis=2) / np.maximum(counts.size.sum(axis=2), 1e-300)
    beside = (estimable(counts) & ((pooled < grid[0]) | (pooled > grid[-1])))[units.row]
    units.observations.data.refuse(
        (low > 3) | (high < -3) | beside & ((rates < grid[0]) | (rates > grid[-1])),
        lambda place, at: (
            f"The grid runs from {grid[0]:.3g} to {grid[-1]:.3g}, and does not cover the data: at "
            f"{place} the observed value is {rates[at]:.3g}. Widen it, or leave it out."
        ),
    )


def caveats(units: Units, estimate: LatentEstimate) -> list[str]:
    notes = [units.uneven_years()]
    notes += [f"{lack} The results there are NaN." for lack in _lacking(units, ~estimate.known)]
    if (filled := estimate.known & ~estimable(estimate.counts)).any():
        notes.append(f"The distribution {where(units, filled)} comes only from neighbouring cells.")
    if estimate.normal is None:
        places = np.arange(estimate.grid.shape[1])
        width = np.sqrt(np.abs(estimate.masses @ places**2 - (estimate.masses @ places) ** 2))
        if (coarse := estimate.known & (width < 1)).any():
            notes.append(
                f"The distribution is narrower than one step of the grid {where(units, coarse)}. "
                "Use more points, or leave the grid out."
            )
    return [note for note in notes if note]


def _lacking(units: Units, left_out: Bools) -> list[str]:
    few = (np.count_nonzero(units.counts.size, axis=2) < LEAST_UNITS).ravel()
    reasons = {
        f"Fewer than {LEAST_UNITS} units have data": left_out & few,
        "There are no deaths in any unit": left_out & ~few,
    }
    return [
        f"{reason} {where(units, flags)}, so there is no distribution to find. Pool ages or years, "
        "as with data.with_open_age(100), or select others."
        for reason, flags in reasons.items()
        if flags.any()
    ]
