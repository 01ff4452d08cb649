"""What a life table would be with other death rates."""

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data._labels import interval_label
from mortkit.lifetables._construction import life_table


def what_if(data: MortalityData, factors: dict[int, float]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One population's table, and the table with its rates multiplied from each given age on."""
    table = life_table(data)
    ages = table.index.to_numpy()
    factor = np.array(list(factors.values()))[np.searchsorted(list(factors), ages, "right") - 1]
    if (factor == 1).all():
        return table, table
    # The last group goes on as open, so that nobody is left alive when its rate falls.
    widths = [*table["n"].iloc[:-1], np.inf]
    return table, life_table(
        mx=table["mx"].to_numpy() * factor,
        age=[interval_label(age, width) for age, width in zip(ages, widths, strict=True)],
        ax=np.where(factor == 1, table["ax"], np.nan),
        sex=data.labels("sex")[0] if "sex" in data._schedules.labels else None,
    )
