"""Pooling cells into fewer, larger ones."""

from dataclasses import replace

import numpy as np

from mortkit._errors import DataError, require_choice
from mortkit.data._ages import AgeGroups
from mortkit.data._checks import require_no_gaps
from mortkit.data._schedules import COUNTS, Schedules


def with_open_age(data: Schedules, age: int) -> Schedules:
    ages = data.ages
    require_choice("age", age, ages.start.tolist())
    if data.exposure is None:
        raise DataError(
            "Pooling ages needs their exposure, and these data hold only rates. "
            f"Use select(age=slice(None, {age - 1})) to leave the older ages out instead."
        )
    if not (ages.is_open or ages.maybe_open):
        raise DataError(
            f"The data stop at age {ages.label(-1)}, so the older people who belong in {age}+ are "
            "not in them. Set the open age before selecting ages."
        )
    require_no_gaps(data, "Set the open age before selecting ages.")
    implied = np.where(data.exposure == 0, 0, data.rates() * data.exposure)
    counts = {"deaths": implied} | {k: v for k, v in data.values.items() if k in COUNTS}
    last = int(np.searchsorted(ages.start, age))
    starts = np.arange(last + 1)
    return replace(
        data,
        ages=AgeGroups(ages.start[starts], np.append(ages.width[:last], np.inf)),
        values={name: np.add.reduceat(cells, starts, axis=1) for name, cells in counts.items()},
        present=np.logical_or.reduceat(data.present, starts, axis=1),
    )
