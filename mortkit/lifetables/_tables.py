"""Life tables with their labels: what every summary of a table starts from."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortkit._errors import DataError, listing, require_choice, require_number, unknown_choice, warn
from mortkit.data import LexisData
from mortkit.data._causes import cause_shares, check_causes
from mortkit.data._checks import require_no_gaps
from mortkit.data._reshaping import sum_over
from mortkit.data._schedules import Schedules
from mortkit.data._selection import is_band_of_cohorts
from mortkit.lifetables import _cohorts
from mortkit.lifetables._columns import RADIX, Risks
from mortkit.lifetables._inputs import own_ax, schedules_from
from mortkit.lifetables._law_closing import FittedModel, with_modelled_old_ages
from mortkit.lifetables._old_ages import with_hmd_old_ages
from mortkit.lifetables._parsing import is_life_table, parse_table
from mortkit.lifetables._risks import risks_from
from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._intervals import AX_RULES

_ARRAYS = ("mx", "qx", "lx", "deaths", "exposure")
_OPTIONS = ("age", "sex", "ax", "radix", "open_rate", "old_ages", "switch_age", "cohort", *_ARRAYS)


@dataclass(frozen=True)
class Rules:
    """The choices that turn data into risks."""

    ax: str = AX_RULES[0]
    open_rate: float | None = None
    old_ages: str | FittedModel | None = None
    switch_age: int | None = None

    def __post_init__(self) -> None:
        require_choice("rule for ax", self.ax, AX_RULES)
        if not isinstance(self.old_ages, FittedModel):
            if hasattr(self.old_ages, "fit"):
                raise DataError("old_ages= takes a model that has been fitted. Call its fit(data).")
            require_choice("rule for old_ages", self.old_ages, [None, "hmd"])
            if self.switch_age is not None:
                raise DataError(
                    "switch_age= is where a fitted model takes over. Give old_ages=fit."
                )
        if self.open_rate is not None:
            require_number("open_rate", self.open_rate, above=0)

    def apply(self, data: Schedules, simulated: bool = False) -> Risks:
        ends = _cohorts.ends_of(data)
        if self.old_ages is not None:
            observed = np.arange(len(data.ages.start)) <= ends.last[:, None]
            _cohorts.warn_of_the_living(data, ends)
            if isinstance(self.old_ages, FittedModel):
                data = with_modelled_old_ages(data, observed, self.old_ages, self.switch_age)
            else:
                data = with_hmd_old_ages(data, observed, simulated)
            ends = _cohorts.ends_of(data)
        return risks_from(data, ends, self.ax, self.open_rate)


@dataclass(frozen=True, eq=False)
class Tables:
    data: Schedules  # for all causes together; the tables may go on beyond its ages
    risks: Risks
    radix: float = RADIX
    rules: Rules | None = None  # None if the tables came ready-made
    by_cause: Schedules | None = None

    def to_frame(self) -> pd.DataFrame:
        return self.risks.to_frame(self.data, self.radix)

    def causes(self) -> tuple[list[Any], Floats]:
        """The causes, and their shares of the deaths by table, cause and age.

        An age whose rate is modelled, with no deaths of its own, takes the shares of the last age
        before it that has some.
        """
        if self.by_cause is None:
            raise DataError(
                "This needs deaths by cause: data with the dimension 'cause', not a life table or "
                "a single cause. Name the column 'cause', and keep all the causes."
            )
        names, shares = cause_shares(self.by_cause, self.data)
        known = ~np.isnan(shares[:, 0])
        latest = np.maximum.accumulate(np.where(known, np.arange(known.shape[1]), 0), axis=1)
        columns = latest[:, np.searchsorted(self.data.ages.start, self.risks.age, "right") - 1]
        shares = np.take_along_axis(shares, columns[:, None], axis=2)
        return names, np.nan_to_num(shares, nan=1 / len(names))

    def columns_at(self, age: Any, quantity: str) -> Ints:
        """The positions of one age or several, each the start of a group that everyone reaches."""
        starts = self.risks.age[self.risks.reached.any(axis=0)].tolist()
        asked = np.ravel(np.asarray(age, dtype=object)).tolist() or [age]
        for value in asked:
            if not isinstance(value, Real) or value not in starts:
                raise DataError(
                    f"There is no {quantity} at age {value!r}: the first age is {starts[0]}, and "
                    f"the groups start at {listing(starts)}. Choose one of those."
                )
        columns = np.searchsorted(self.risks.age, np.array(asked, dtype=float))
        self.data.refuse_rows(
            ~self.risks.reached[:, columns.max()],
            lambda table, _: f"Nobody reaches age {max(asked)} in {table}. Choose a lower age.",
        )
        return columns

    def first_column(self, age: object, quantity: str) -> int:
        """The position of the one age from which a summary counts: the first, if it is None."""
        if np.ndim(np.asarray(age, dtype=object)):
            raise DataError(f"age is {age!r}. Give one age.")
        if age is not None:
            return int(self.columns_at(age, quantity)[0])
        if self.rules and "cohort" in self.data.labels and (first := self.risks.age[0]) > 0:
            warn(
                f"The {quantity} counts from age {first}, where the cohorts enter the data. Give "
                "age=."
            )
        return 0


def tables_of(data: object, options: dict[str, Any]) -> Tables:
    """Take life tables as they stand, or build them from anything that ``life_table`` takes."""
    if data is None:
        raise DataError(
            "This needs data or a life table. Build one from arrays with mk.life_table."
        )
    if isinstance(data, pd.DataFrame) and is_life_table(data) and not options:
        return Tables(*parse_table(data))
    return build_tables(data, options)


def build_tables(given: object, options: dict[str, Any]) -> Tables:
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise DataError(
            f"{unknown_choice('option', unknown[0], _OPTIONS)} Those are for the life table; "
            "help() lists the function's own keywords."
        )
    ax, cohort, radix = options.get("ax"), options.get("cohort"), options.get("radix", RADIX)
    require_number("radix", radix, above=0)
    rule = ax if isinstance(ax, str) else AX_RULES[0]
    rules = Rules(
        rule, options.get("open_rate"), options.get("old_ages"), options.get("switch_age")
    )
    if isinstance(given, LexisData):
        given = given._cohort_cells()
        cohort = _cohorts.complete_cohorts(given._schedules) if cohort is None else cohort
    arrays = {name: options.get(name) for name in _ARRAYS}
    data = schedules_from(given, arrays, options.get("age"), options.get("sex"))
    if cohort is None and is_band_of_cohorts(data):
        cohort = slice(None)
    if cohort is not None:
        data = _cohorts.follow(data, cohort)
    require_no_gaps(data, "A life table needs every age from its first to its last.")
    by_cause = data if "cause" in data.dims else None
    if by_cause is not None:
        check_causes(data)
        data = sum_over(data, "cause")
    own = own_ax(data, ax)
    values = {name: cells for name, cells in data.values.items() if name != "ax"}
    data = replace(data, values=values if own is None else {**values, "ax": own})
    if "survivors" in data.values and "cohort" in data.labels:
        data = _cohorts.with_person_years(data, data.intervals(rule, own))
    return Tables(data, rules.apply(data), radix, rules, by_cause)
