"""Rates per 1,000 and counts in thousands, brought to single people."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortkit.errors import DataError
from mortkit.io.table import Table
from mortkit.io.words import HEAD_COUNTS, RATES, Meaning


def rescale(table: Table, meanings: dict[str, Meaning], context: Meaning) -> Table:
    frame = table.frame.copy()
    counts = [name for name in meanings if name in HEAD_COUNTS]
    covered = [name for name in counts if context.unit_of in (None, name)]
    if context.unit and len(covered) > 1 and not any(meanings[name].unit for name in counts):
        raise DataError(
            f"{table.name}: a title or note speaks of thousands, but not of which columns. Say so "
            "for each that is, as in columns={'Population': 'population in thousands'}."
        )
    for name in counts:
        if meanings[name].per and not meanings[name].unit:
            raise DataError(
                f"{table.name}: {name} is given as a share or a rate, and not as a count. If it is "
                "a death rate, say so as in measure='mx per 100' or with columns=."
            )
        frame[name] *= meanings[name].unit or (covered == [name] and context.unit) or 1
    for name in [name for name in meanings if name in RATES]:
        if base := meanings[name].per or _unstated_base(frame, name, context):
            frame[name] /= base
            continue
        fault = (
            f"{table.name}: {name} goes up to {frame[name].max():g}, so it must be per 1,000 or "
            "some other base, but the file does not say which. Name it, as in "
            f"columns={{'rate': '{name} per 100,000'}} or measure='{name} per 1,000'."
        )
        frame = frame.rename(columns={name: "rate"})
        table = replace(table, others=[*table.others, "rate"], faults=[*table.faults, fault])
    date = meanings["population"].date or context.date if "population" in meanings else None
    return replace(table, frame=frame, population_date=date)


def _unstated_base(frame: pd.DataFrame, name: str, context: Meaning) -> float | None:
    """The base of a rate whose own heading gives none."""
    rates = frame[name]
    exposure = frame.get("exposure", frame.get("population"))
    if "deaths" in frame and exposure is not None:
        ratios = (rates * exposure / frame["deaths"]).replace([0, np.inf], np.nan).dropna()
        if len(ratios):
            return float(10 ** max(np.round(np.log10(ratios.median())), 0))
    younger = rates[(frame["age"] < 90) & (rates > 0)]
    too_high = (younger > 1).mean() > 0.1 or (rates > (1 if name == "qx" else 30)).any()
    # A life table's title may say "per 100,000 born" of its survivors, and not of its rates.
    if context.per and (too_high or context.measure == name or frame["age"].max() < 60):
        return context.per
    return None if too_high else 1
