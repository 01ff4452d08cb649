"""What a life table would be with other death rates."""

from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.ages import AgeGroups
from mortkit.data.labels import is_total
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError
from mortkit.lifetables.cause_shares import sizes_of_causes
from mortkit.lifetables.causes import shares_removed, without
from mortkit.lifetables.construction import as_frame, build_tables, life_table
from mortkit.lifetables.tables import Tables
from mortkit.numerics.arrays import Floats


def what_if(tables: Tables, factors: dict[int, float]) -> pd.DataFrame:
    """One population's table, with its rates multiplied from each given age on."""
    risks = tables.risks
    kept = risks.reached[0]
    ages = risks.age[kept]
    factor = np.array(list(factors.values()))[np.searchsorted(list(factors), ages, "right") - 1]
    sex = {name: labels for name, labels in tables.data.labels.items() if name == "sex"}
    cells = Schedules(
        sex,
        # The last group goes on as open, so that nobody is left alive when its rate falls.
        AgeGroups(ages, np.append(risks.n[0, kept][:-1], np.inf)),
        {"mx": risks.mx[:, kept] * factor, "ax": np.where(factor == 1, risks.ax[:, kept], np.nan)},
        np.ones((1, len(ages)), dtype=bool),
        np.ones(1, dtype=np.int64),
        dropped=frozenset(sex),
    )
    return life_table(MortalityData._of(cells, ""))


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
        self._expectancy = self._tables.risks.expectancy()[0, 0]

    def rates_of(self, cause: Any) -> Floats:
        return np.asarray(self._tables.risks.mx[0] * self._shares[0, self._names.index(cause)])

    def gain(self, cause: Any) -> float:
        """The years gained without a cause, or NaN if it is the only one in the open group."""
        try:
            after = without(self._tables, self._shares, shares_removed(cause, self._names))
        except DataError:
            return np.nan
        return float(after.expectancy()[0, 0] - self._expectancy)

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
