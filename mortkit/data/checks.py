"""What every set of schedules must satisfy, whether it came from a frame or from arrays."""

from dataclasses import replace

import numpy as np

from mortkit.data.schedules import MEASURES, Schedules
from mortkit.errors import DataError, listing
from mortkit.numerics.arrays import Bools, Floats


def checked(data: Schedules) -> Schedules:
    """Refuse impossible values, and turn survivors into probabilities if there is nothing else."""
    if not (data.has_rates or {"qx", "lx"} & data.values.keys()):
        raise DataError(
            f"Death rates cannot be worked out from {listing(data.values) or 'labels'} alone. "
            "Give 'deaths' with 'exposure' or 'population', or else 'mx', 'qx' or 'lx'."
        )
    for measure, values in data.values.items():
        require_non_negative(data, MEASURES[measure], values)
    if (qx := data.values.get("qx")) is not None:
        data.refuse(
            qx > 1,
            lambda place, at: (
                f"The probability of dying at {place} is {qx[at]:g}, which is above "
                "1. Divide figures that are per 1,000, and call rates mx."
            ),
        )
    elif not data.has_rates:
        return _with_probabilities(data)
    return data


def require_non_negative(data: Schedules, name: str, values: Floats) -> None:
    data.refuse(
        (values < 0) | np.isinf(values),
        lambda place, at: (
            f"The {name} at {place} is {values[at]:g}, and it cannot be negative or "
            "infinite. Correct it, or write NaN if the value is missing."
        ),
    )


def require_no_gaps(data: Schedules, advice: str, allowed: Bools | None = None) -> None:
    if data.present.all() and np.array_equal(data.ages.end[:-1], data.ages.start[1:]):
        return
    gaps = data.gap_follows() if allowed is None else data.gap_follows() & ~allowed
    data.refuse(
        gaps,
        lambda place, at: (
            f"There is a gap after {place} and nothing for age {data.ages.end[at[1]]:g}. {advice}"
        ),
    )


def _with_probabilities(data: Schedules) -> Schedules:
    lx = data.values["lx"]
    following = np.column_stack([lx[:, 1:], np.full(len(lx), np.nan)])
    data.refuse(
        following > lx,
        lambda place, at: (
            f"The survivors rise after {place} from {lx[at]:g} to "
            f"{following[at]:g}, and lx can never rise. Correct one of the two."
        ),
    )
    data.refuse(
        lx[:, :1] == 0,
        lambda place, _: f"Nobody is alive at {place} where lx starts. Start it above 0.",
    )
    qx = np.divide(lx - following, lx, out=np.full_like(lx, np.nan), where=lx > 0)
    data = replace(data, values={"qx": qx, **data.values})
    # Ages that nobody reaches only mark where the last interval ends.
    return data.take(np.ones(len(lx), dtype=bool), (lx != 0).any(axis=0))
