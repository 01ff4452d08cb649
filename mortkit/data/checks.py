"""What all data must satisfy, and a report of the cells that deserve a second look."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortkit.data.schedules import MEASURES, Schedules, group_rows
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


def check_cells(data: Schedules) -> pd.DataFrame:
    rates, unknown = data.rates(), np.full(data.present.shape, np.nan)
    deaths = data.values.get("deaths", unknown)
    exposure = unknown if data.exposure is None else data.exposure
    findings = {
        "missing": np.isnan(rates) & (exposure != 0),
        "no exposure": (exposure == 0) & ~(deaths > 0),
        "deaths without exposure": (exposure == 0) & (deaths > 0),
        "no deaths": rates == 0,
        "rate above 1": rates > 1,
        "far from both neighbouring ages": _spikes(data, rates),
        "total is not the sum of the sexes": _wrong_totals(data),
    }
    rows = {}
    for finding, flags in findings.items():
        if len(cells := np.argwhere(flags & data.present)):
            row, age = cells[0]
            rows[finding] = (len(cells), f"age {data.ages.label(age)}{data.describe_row(row)}")
    return pd.DataFrame(rows.values(), pd.Index(rows, name="finding"), ["cells", "first"])


def _spikes(data: Schedules, rates: Floats) -> Bools:
    """Rates five times, or a fifth of, those on both sides, where chance cannot explain it."""
    flags = np.zeros_like(data.present)
    own, lower, upper = rates[:, 1:-1], rates[:, :-2], rates[:, 2:]
    least, most = np.minimum(lower, upper), np.maximum(lower, upper)
    if data.exposure is None:
        sure = least > 0.001
    else:
        sure = np.maximum(own, least) * data.exposure[:, 1:-1] > 25
    flags[:, 1:-1] = sure & ((own > 5 * most) | (own < least / 5))
    return flags


def _wrong_totals(data: Schedules) -> Bools:
    flags = np.zeros_like(data.present)
    if "sex" not in data.labels or len(data.labels["sex"].categories) < 3:
        return flags
    group, member = group_rows(data.labels_but("sex"), len(flags))
    is_total = data.totals("sex")
    has_both = np.bincount(group[~is_total], minlength=len(member)) == 2
    for values in data.counts().values():
        parts = np.zeros((len(member), values.shape[1]))
        np.add.at(parts, group[~is_total], values[~is_total])
        # Publishers round each figure, so allow one person and a hundredth.
        differs = np.abs(values - parts[group]) > 1 + 0.01 * values
        flags |= differs & (is_total & has_both[group])[:, None]
    return flags
