"""From a life table in a DataFrame back to its risks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortkit.data._frames import arrange
from mortkit.data._schedules import Schedules
from mortkit.lifetables._columns import Risks

_NEEDED = ["n", "mx", "qx", "ax", "lx"]


def is_life_table(frame: pd.DataFrame) -> bool:
    return "age" in frame.index.names and {*_NEEDED, "ex"} <= set(frame.columns)


def parse_table(table: pd.DataFrame) -> tuple[Schedules, Risks, float]:
    """The labels, risks and radix of tables that are whole and agree with themselves."""
    names = [name or f"level_{position}" for position, name in enumerate(table.index.names)]
    cells = table[_NEEDED].rename_axis(names).reset_index()
    # Tables may end at different ages, so a last group takes the width that it has in the others.
    goes_on = cells["n"].where(cells["qx"] < 1)
    usual, widest = (n.groupby(cells["age"]).transform("max") for n in (goes_on, cells["n"]))
    cells["age_width"] = goes_on.fillna(usual).fillna(widest)
    data = replace(arrange(cells, _NEEDED), dropped=frozenset())
    reached = data.present
    data.refuse(
        ~reached[:, :1],
        lambda place, _: (
            f"There is no row for {place} where the other tables start. Cut them alike."
        ),
    )
    n, mx, qx, ax, lx = (np.where(reached, data.values[name], 1) for name in _NEEDED)
    risks = Risks(data.ages.start, n, mx, qx, ax, reached)
    with np.errstate(all="ignore"):
        agree = np.isclose(qx, mx * risks.years_in_interval(), rtol=1e-3, atol=1e-5)
        follows = np.isclose(lx[:, 1:], (lx * (1 - qx))[:, :-1], rtol=1e-3, atol=1e-5 * lx[:, :1])
    agree[:, :-1] &= follows | ~reached[:, 1:]
    data.refuse(
        ~(agree & (qx >= 0) & (qx <= 1)),
        lambda place, _: (
            f"The life table's mx, qx, ax and lx disagree at {place} so it has been edited or "
            "rounded. Build a new one from the column that you trust, as with "
            'mk.life_table(qx=table["qx"]).'
        ),
    )
    data.refuse(
        reached & (qx < 1) & ~np.pad(reached[:, 1:], ((0, 0), (0, 1))),
        lambda place, _: (
            f"The life table stops at {place} while people are still alive. Pass the whole table, "
            "or close this one with mk.life_table(table)."
        ),
    )
    return replace(data, values={"mx": data.values["mx"]}), risks, float(lx[0, 0])
