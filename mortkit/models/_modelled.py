"""From a model's rates to life tables, life expectancy and annuities, with their limits."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortkit._errors import require_choice, require_level, require_number, warn
from mortkit.data._ages import AgeGroups, exact_ages, single_years
from mortkit.data._schedules import Schedules
from mortkit.data._selection import select
from mortkit.lifetables._actuarial import (
    checked_contract,
    kind_of_insurance,
    require_finite_value,
    survival_ends,
)
from mortkit.lifetables._columns import COLUMNS, RADIX, Risks, risks_from_hazards
from mortkit.lifetables._tables import Tables
from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._contracts import Contract

# Gives a stack of schedules by age: each group's "rate", or its added-up "hazard".
Measured = Callable[[str], Floats]
Quantity = Callable[[Measured], Floats]

_WITH_LIMITS = ("mx", "qx", "lx", "ex")


@dataclass(frozen=True, eq=False)
class Curves:
    """Some of a model's schedules by age: one for each row of ``cells``."""

    model: object
    cells: Schedules
    measured: Callable[[AgeGroups], Measured]
    # The lower and upper limits of something positive that follows from each schedule, and for
    # some models its standard error.
    limits: Callable[[AgeGroups, Quantity, float], tuple[Floats, ...]]
    table_ages: Callable[[], AgeGroups]  # it also makes the checks that only a life table needs
    starts_late: bool = False  # cohorts that enter the data after the first age

    def values(self, ages: AgeGroups, quantity: Quantity, level: float | None) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            values = {"central": quantity(self.measured(ages))}
            self.cells.refuse_rows(
                ~np.isfinite(values["central"].sum(axis=1)) | (values["central"].min(axis=1) < 0),
                lambda table, _: (
                    f"{self.model} has no finite, positive rates at some of the ages "
                    f"{ages.label(0)} to {ages.label(-1)} in {table}. Stay closer to the ages that "
                    "were fitted."
                ),
            )
            if level is not None:
                require_level(level)
                found = self.limits(ages, quantity, level)
                values |= dict(zip(("lower", "upper", "stderr"), found, strict=False))
        return values

    def first_age(self, quantity: str) -> int:
        first = int(self.cells.ages.start[0])
        if self.starts_late:
            warn(
                f"The {quantity} counts from age {first}, where the cohorts enter the data. Give "
                "an age."
            )
        return first

    def risks(self, ages: AgeGroups) -> Risks:
        self.values(ages, lambda measured: measured("rate"), None)
        with np.errstate(all="ignore"):
            return risks_of(ages, self.measured(ages))

    def valued(
        self, age: Any, contract: Contract, kind: str, qx_factor: float, level: float | None
    ) -> Any:
        require_number("qx_factor", qx_factor, above=0)
        name = "annuity" if kind in ("due", "immediate") else "insurance"
        ages = self.table_ages()
        starts = exact_ages(age, int(ages.start[0]))

        def value(measured: Measured) -> Floats:
            lives = risks_of(ages, measured).lifespans().loaded(qx_factor)
            return np.column_stack([contract.value(lives, start, kind) for start in starts])

        with np.errstate(all="ignore"):
            require_finite_value(self.cells, value(self.measured(ages)), contract, name)
        return self.summarised(self.values(ages, value, level), name, age if np.ndim(age) else None)

    def summarised(self, values: dict[str, Floats], name: str, ages: Any) -> Any:
        if len(values) == 1:
            return self.cells.summary(values["central"], name, ages)
        return self.cells.summaries(values, ages)


class Modelled(ABC):
    """What follows from any model's rates, fitted or forecast."""

    @abstractmethod
    def _curves(self, year: Any = None, cohort: Any = None, age: Any = None) -> Curves:
        """The schedules of some years or cohorts. They may leave out the ages below ``age``."""

    def predict(
        self,
        age: Any = None,
        measure: str = "mx",
        *,
        year: Any = None,
        cohort: Any = None,
        level: float | None = None,
    ) -> Any:
        """The model's rates at single ages, also beyond the data.

        Parameters
        ----------
        age : int or list of int, optional
            By default, the data's own age groups.
        measure : {"mx", "qx"}
        year, cohort : int, list or slice, optional
            Some calendar years, or else some years of birth.
        level : float, optional
            Add a band, such as 0.95. It takes the model itself to be right.

        Returns
        -------
        float, pandas.Series or pandas.DataFrame
            Shaped like ``data.rates``. With ``level``, the columns ``central``, ``lower`` and
            ``upper``, with a row for each cell. A smooth surface adds ``stderr``, here and below.
        """
        require_choice("measure", measure, ["mx", "qx"])
        curves = self._curves(year, cohort, age)
        cells = curves.cells
        ages = cells.ages if age is None else single_years(age)
        kind = "rate" if measure == "mx" else "hazard"
        values = curves.values(ages, lambda measured: measured(kind), level)
        if measure == "qx":
            hazard, is_open = values["central"], np.isinf(ages.width)
            values = {
                name: np.where(is_open, 0, value * np.exp(-hazard))
                if name == "stderr"
                else np.where(is_open, 1, -np.expm1(-value))
                for name, value in values.items()
            }
        one_age = age is not None and np.ndim(age) == 0
        if level is None:
            dropped = cells.dropped | {"age"} if one_age else cells.dropped - {"age"}
            return replace(cells, ages=ages, dropped=dropped).labelled(values["central"], measure)
        return cells.summaries(values, None if one_age else ages.start)

    def life_table(
        self,
        *,
        year: Any = None,
        cohort: Any = None,
        level: float | None = None,
        radix: float = RADIX,
    ) -> pd.DataFrame:
        """The life table of each year, or of some years or cohorts.

        :ref:`tables-from-models` says at which age it ends. ``level`` adds limits for ``mx``,
        ``qx``, ``lx`` and ``ex``, as ``ex_lower``, ``ex_upper`` and so on.
        """
        require_number("radix", radix, above=0)
        curves = self._curves(year, cohort)
        ages = curves.table_ages()
        table = curves.risks(ages).to_frame(curves.cells, radix)
        if level is not None:
            positions = [COLUMNS.index(name) for name in _WITH_LIMITS]
            limits = curves.values(
                ages,
                lambda measured: np.hstack(
                    list(risks_of(ages, measured).columns(radix)[positions])
                ),
                level,
            )
            for position, name in enumerate(_WITH_LIMITS):
                for side in ("lower", "upper"):
                    values = np.hsplit(limits[side], len(positions))[position].ravel()
                    most = {"qx": 1, "lx": radix}.get(name, np.inf)
                    table[f"{name}_{side}"] = np.minimum(values, most)
        return table

    def life_expectancy(
        self, age: Any = None, *, year: Any = None, cohort: Any = None, level: float | None = None
    ) -> Any:
        """Life expectancy in :meth:`life_table`, by default at its first age.

        The result is as for :func:`mortkit.life_expectancy`.
        """
        curves = self._curves(year, cohort, age)
        ages = curves.table_ages()
        age = curves.first_age("life expectancy") if age is None else age
        columns = Tables(curves.cells, curves.risks(ages)).columns_at(age, "life expectancy")
        values = curves.values(
            ages, lambda measured: risks_of(ages, measured).expectancy()[:, columns], level
        )
        if np.ndim(age):
            return curves.summarised(values, "ex", ages.start[columns])
        return curves.summarised(values, f"e{age}", None)

    def survival(
        self,
        age: Any,
        to_age: Any,
        *,
        year: Any = None,
        cohort: Any = None,
        level: float | None = None,
    ) -> Any:
        """The probability in :meth:`life_table` of living from one exact age to another.

        One of the two may be a list, as in :func:`mortkit.survival`.
        """
        ends, labels = survival_ends(age, to_age)
        curves = self._curves(year, cohort, age)
        ages = curves.table_ages()
        start = exact_ages(age, int(ages.start[0]))

        def chance(measured: Measured) -> Floats:
            lives = risks_of(ages, measured).lifespans()
            return np.nan_to_num(lives.alive(ends) / lives.alive(start))

        values = {name: np.minimum(v, 1) for name, v in curves.values(ages, chance, level).items()}
        return curves.summarised(values, "survival", labels)

    def annuity(
        self,
        age: Any,
        interest: float,
        timing: str = "due",
        *,
        year: Any = None,
        cohort: Any = None,
        level: float | None = None,
        term: int | None = None,
        deferred: float = 0,
        growth: float = 0,
        frequency: int = 1,
        qx_factor: float = 1,
    ) -> Any:
        """The value of 1 a year in :meth:`life_table`, as in :func:`mortkit.annuity`.

        Give ``cohort`` to price it for real people, who will meet the rates of later years.
        """
        require_choice("timing", timing, ["due", "immediate"])
        contract = checked_contract(interest, term, deferred, growth, frequency)
        return self._curves(year, cohort, age).valued(age, contract, timing, qx_factor, level)

    def insurance(
        self,
        age: Any,
        interest: float,
        *,
        year: Any = None,
        cohort: Any = None,
        level: float | None = None,
        term: int | None = None,
        deferred: float = 0,
        growth: float = 0,
        frequency: int = 1,
        endowment: bool = False,
        qx_factor: float = 1,
    ) -> Any:
        """The value of 1 paid at death in :meth:`life_table`, as in :func:`mortkit.insurance`."""
        kind = kind_of_insurance(endowment, term)
        contract = checked_contract(interest, term, deferred, growth, frequency)
        return self._curves(year, cohort, age).valued(age, contract, kind, qx_factor, level)


def risks_of(ages: AgeGroups, measured: Measured) -> Risks:
    return risks_from_hazards(ages, measured("rate"), measured("hazard"))


def chosen_rows(cells: Schedules, wanted: dict[str, Any]) -> tuple[Schedules, Ints]:
    """The rows with some labels, and their positions."""
    rows = np.arange(len(cells.present))
    if not wanted:
        return cells, rows
    numbered = np.broadcast_to(rows[:, None].astype(float), cells.present.shape)
    whole = np.ones_like(cells.present)
    chosen = select(replace(cells, values={"row": numbered}, present=whole), wanted)
    return chosen, chosen.values["row"][:, 0].astype(np.int64)
