"""A short report of the cells that deserve a second look."""

import numpy as np
import pandas as pd

from mortkit.data.schedules import Schedules, group_rows
from mortkit.numerics.arrays import Bools, Floats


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
