"""What a life table would be with other death rates."""

from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.labels import interval_label, is_total
from mortkit.errors import DataError
from mortkit.lifetables.cause_shares import sizes_of_causes
from mortkit.lifetables.causes import shares_removed, without
from mortkit.lifetables.construction import as_frame, build_tables, life_table
from mortkit.numerics.arrays import Floats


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


def leading_causes(data: MortalityData) -> list[Any]:
    """The causes other than a total, from the most deaths, or highest rates, to the fewest."""
    cells = data._schedules
    labels, order = cells.labels["cause"], np.argsort(-sizes_of_causes(cells), kind="stable")
    return [name for name in labels.categories[order].tolist() if not is_total(name)]


class CauseScenarios:
    """One population's life table, ready to have one cause after another removed."""

    def __init__(self, data: MortalityData) -> None:
        self._tables = build_tables(data, {})
        self._names, self._shares = self._tables.causes()
        self.observed = as_frame(self._tables.risks, self._tables.data, self._tables.radix)

    def rates_of(self, cause: Any) -> Floats:
        return np.asarray(self._tables.risks.mx[0] * self._shares[0, self._names.index(cause)])

    def gain(self, cause: Any) -> float:
        """The years gained without a cause, or NaN if it is the only one in the open group."""
        try:
            after = without(self._tables, self._shares, shares_removed(cause, self._names))
        except DataError:
            return np.nan
        return float(after.lifespans().mean[0] - self.observed["ex"].iloc[0])

    def remove(self, cause: Any, share: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The new table, and the share of people who die of each cause before and after."""
        removed = shares_removed({cause: share}, self._names)
        risks = without(self._tables, self._shares, removed)
        table = as_frame(risks, self._tables.data, self._tables.radix)
        left = self._shares[0] * (1 - removed[:, None])
        fates = {
            "before": self._shares[0] @ self.observed["dx"].to_numpy(),
            "after": left / np.maximum(left.sum(axis=0), 1e-300) @ table["dx"].to_numpy(),
        }
        return table, pd.DataFrame(fates, self._names) / self._tables.radix
