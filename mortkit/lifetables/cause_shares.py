"""Each cause's share of the deaths."""

from typing import Any

import numpy as np

from mortkit.data.labels import is_total
from mortkit.data.schedules import Schedules, group_rows
from mortkit.errors import DataError, warn
from mortkit.numerics.arrays import Floats

REMAINDER = "All other causes"


def causes_are_missing(data: Schedules) -> bool:
    names = data.labels["cause"].categories.tolist() if "cause" in data.labels else []
    return (data.lacks_causes or len(names) == 1) and not any(map(is_total, names))


def warn_if_causes_are_missing(data: Schedules) -> None:
    """A life table needs all deaths, also after the causes that were selected are added up."""
    if causes_are_missing(data):
        warn(
            "Only some causes were selected, and they are taken as the only ones that people die "
            "of, which can add decades to life expectancy. Keep all the causes, and pick from "
            "mk.multiple_decrement(data) or use mk.cause_deleted(data, cause)."
        )


def check_causes(data: Schedules) -> None:
    """Warn where adding the causes up is unlikely to give all deaths, once each."""
    if not data.has_rates:
        raise DataError("Probabilities by cause do not add up as rates do. Give deaths, or mx.")
    if data.totals("cause").any():
        return
    labels = data.labels["cause"]
    sizes = sizes_of_causes(data)
    if len(sizes) > 4 and abs(2 * sizes.max() - sizes.sum()) < 0.005 * sizes.max():
        warn(
            f"The cause {labels.categories[int(sizes.argmax())]!r} equals the sum of the others. "
            "If it is their total, every death now counts twice: rename it 'total'."
        )


def sizes_of_causes(data: Schedules) -> Floats:
    """Each cause's deaths in all the data, or its rates if there are no counts."""
    cells = data.rates() if data.exposure is None else data.counts()["deaths"]
    return np.bincount(data.labels["cause"].codes, np.nansum(cells, axis=1)).astype(float)


def cause_shares(data: Schedules, total: Schedules) -> tuple[list[Any], Floats]:
    """The causes, and their shares by row of ``total``, cause and age: NaN where nobody dies.

    If the data have a total of their own, what the causes leave of it is one more cause.
    """
    labels = data.labels["cause"]
    counted = data.exposure is not None
    cells, whole = (s.counts()["deaths"] if counted else s.rates() for s in (data, total))
    group, _ = group_rows(data.labels_but("cause"), len(cells))
    parts = np.full((len(whole), len(labels.categories), cells.shape[1]), np.nan)
    parts[group, labels.codes] = cells
    named = [not is_total(label) or len(labels.categories) == 1 for label in labels.categories]
    names, parts = labels.categories[named].tolist(), parts[:, named]
    total.refuse(
        np.isnan(parts).any(axis=1) & (whole > 0),
        lambda place, at: (
            f"The cause {names[int(np.isnan(parts[at[0], :, at[1]]).argmax())]!r} is missing at "
            f"{place} and each cause is needed at every age. Give 0 if nobody died of it, or leave "
            "it out with data.select(cause=[...])."
        ),
    )
    parts = np.nan_to_num(parts)
    left = whole - parts.sum(axis=1)
    # Publishers round fractional deaths to hundredths, and rates to one in a million.
    step = (
        0.01
        if "deaths" in data.values
        else 1e-6 * (1 if total.exposure is None else total.exposure)
    )
    slack = 1e-4 * whole + step * (len(names) + 1) / 2
    total.refuse(
        left < -slack,
        lambda place, at: (
            f"The causes at {place} add up to {whole[at] - left[at]:g}, which exceeds the total of "
            f"{whole[at]:g}. If one cause includes another, select only one of them. If the total "
            "is wrong, leave it out."
        ),
    )
    if (left > slack).any():
        if REMAINDER not in names:
            names, parts = [*names, REMAINDER], np.pad(parts, ((0, 0), (0, 1), (0, 0)))
        parts[:, names.index(REMAINDER)] += np.where(left > 0, left, 0)
    summed = parts.sum(axis=1, keepdims=True)
    return names, np.divide(parts, summed, out=np.full_like(parts, np.nan), where=summed > 0)
