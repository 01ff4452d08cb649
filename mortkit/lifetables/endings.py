"""How much of an answer rests on ages that the data do not tell apart, and when to say so.

Life tables, annuities, laws and forecasts all ask here. The answer is worked out again with the
closing rule in place of the table's own end, and once more with the rule's rates a little higher.
The doubt is the first change plus the second.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.errors import warn
from mortkit.lifetables.closing import (
    closed_part,
    closing_expectancies,
    closing_tail,
    joined,
    with_rule_unfolded,
)
from mortkit.lifetables.cohorts import ends_of
from mortkit.lifetables.last_age import judge_last_age
from mortkit.lifetables.tables import Risks
from mortkit.numerics.arrays import Bools, Floats, Ints

# The doubt that passes in silence: years of life expectancy, and shares of other answers.
_MOST_YEARS = 0.9
_MOST_SHARE = {"annuity": 0.04, "insurance": 0.04, "chance of surviving": 0.25}
_IF_MISREAD = 0.1  # years, where a plain last age looks single
_ALL_BUT_GONE = 1e-4  # a cohort with a smaller share still alive is closed without a warning
# The share by which the rates beyond the data may well be off, by the age at which those end.
_END_AGES = (65, 75, 80, 85, 90)
_RULE_ERROR, _FORMULA_ERROR = (0.4, 0.3, 0.2, 0.06, 0.06), (0.4, 0.3, 0.25, 0.2, 0.12)
_WIDE, _ERROR_IN_A_WIDE_GROUP = 10, 0.12  # years; and a death's error in age, as a share of them
_ERROR_FROM_BIRTH = 4.5  # years, times the share who die in a wide first group
_RISING = 1.5  # the next group's rate over a wide group's, from which the hazard clearly rises
OLDEST_MEAN_AGE = 106  # at death, that any real open group could have
_RETIREMENT = 65  # a whole table is judged at this age, where its end counts for more than at 0


def most_years_left(age: Any) -> Any:
    """The highest life expectancy that real people of an age could have."""
    return np.maximum(OLDEST_MEAN_AGE - age, 5)


class End(Enum):
    """What stands for the ages beyond the last closed group of the data."""

    OPEN_GROUP = auto()  # the data's own, or a q of 1
    GIVEN = auto()  # by the user, as a life expectancy, a rate or an old-age model; not judged
    CLOSING_RULE = auto()
    FORMULA = auto()  # a model's own


@dataclass(frozen=True, eq=False)
class Ending:
    """Each check gives one warning at most, however many tables there are."""

    cells: Schedules  # a row for each table
    risks: Risks
    kind: End
    model: object = None
    observed: tuple[AgeGroups, Floats] | None = None  # for the rule to go on from, under a formula

    def check_expectancy(self, age: Any = None) -> None:
        """At some ages, or for the table as a whole."""
        first = int(self.risks.age[0])
        youngest, oldest = (first, max(first, _RETIREMENT)) if age is None else _range(age)
        doubts = (part.doubt_about_expectancy(oldest) for part in self._parts())
        if message := next(filter(None, doubts), "") or self._doubt_about_wide_groups(youngest):
            warn(message)

    def check(self, quantity: Callable[[Risks], Floats], name: str, age: Any) -> None:
        """For an annuity, an insurance or a chance of surviving, from some ages."""
        doubts = (part.doubt_about(quantity, name, _range(age)[1]) for part in self._parts())
        message = next(filter(None, doubts), "")
        if not message and name != "chance of surviving":
            message = self._doubt_within_a_group(name, age)
            message = message or self._doubt_about_wide_groups(_range(age)[0])
        if message:
            warn(message)

    def _parts(self) -> Iterator["_SameEnd"]:
        risks, own = self.risks, self.cells.ages
        if self.model is None and risks.reached[:, -1].all():
            columns = np.full(len(risks.qx), len(risks.age) - 1)
        elif self.model is None:
            columns = risks.reached.sum(axis=1) - 1
        else:
            end = own.start[-1] if own.is_open or self.kind is End.OPEN_GROUP else own.end[-1]
            columns = np.full(len(risks.qx), np.searchsorted(risks.age[:-1], end))
        for column in (np.flatnonzero(np.bincount(columns)[1:]) + 1).tolist():
            rows = np.flatnonzero(columns == column)
            some = risks if len(rows) == len(columns) else risks.rows(rows)
            yield _SameEnd(self, rows, some, column)

    def _doubt_about_wide_groups(self, age: float) -> str:
        """One rate for twenty years of age says little of when in them people die."""
        own, mx = self.cells.ages, self.risks.mx
        is_wide = own.width > _WIDE - (own.start == 0)
        wide = np.flatnonzero(np.isfinite(own.width) & is_wide & (own.end > age))
        wide = wide[wide < mx.shape[1] - 1]
        if not wide.size or {"qx", "ax"} & set(self.cells.values) or self.kind is End.GIVEN:
            return ""
        lives = self.risks.lifespans()
        dying = lives.alive(np.maximum(own.start[wide], age)) - lives.alive(own.end[wide])
        parts = _ERROR_IN_A_WIDE_GROUP * own.width[wide] * dying / lives.alive(np.array([age]))
        if self.kind is End.FORMULA:  # a group's people are younger than a law takes them to be
            parts *= 1.5
        else:
            parts *= mx[:, wide + 1] > _RISING * mx[:, wide]
        if own.start[wide[0]] == 0:  # it matters how many children die, and not when
            of_children = dying[:, 0] * (age == 0) * (mx[:, 0] > _RISING * mx[:, 1])
            parts[:, 0] = np.maximum(parts[:, 0], _ERROR_FROM_BIRTH * of_children)
        if not (flags := (doubt := parts.sum(axis=1)) > _MOST_YEARS).any():
            return ""
        row = int(np.nanargmax(doubt))
        return (
            f"The group {own.label(wide[parts[row].argmax()])} is too wide for one rate, so in "
            f"{_named(self.cells, row, flags)} life expectancy may be off by {doubt[row]:.1f} "
            "years. Use narrower groups, or split these with data.ungroup_ages()."
        )

    def _doubt_within_a_group(self, name: str, age: Any) -> str:
        own, ages = self.cells.ages, np.ravel(age)
        inside = (own.start < ages[:, None]) & (ages[:, None] < own.end) & (own.width >= _WIDE)
        for group in np.flatnonzero(inside.any(axis=0) & np.isfinite(own.width)).tolist():
            start, end = self.risks.lifespans().alive(np.array([own.start, own.end])[:, group]).T
            if (end < 0.85 * start).any():
                return (
                    f"The age lies inside the group {own.label(group)}, which has one rate for all "
                    f"its ages, so the {name} may be off by 5% or more. Use narrower groups, or "
                    "split these with data.ungroup_ages()."
                )
        return ""


@dataclass(frozen=True, eq=False)
class _SameEnd:
    """The tables whose data end at one age. Cohorts may end at several."""

    ending: Ending
    rows: Ints
    risks: Risks
    column: int  # the first that the data do not tell apart

    def doubt_about_expectancy(self, age: float) -> str:
        if self.ending.kind is End.GIVEN:
            return ""
        first = min(int(np.searchsorted(self.risks.age, age, "right")) - 1, self.column)
        if not (self._always_warns or self._can_be_judged):
            return ""
        reach = np.prod(1 - self.risks.qx[:, first : self.column], axis=1)
        ruled, higher = self._by_rule
        at_stake = reach * np.maximum(self._years_left - ruled, 0.1 * self._years_left)
        doubt = reach * (np.abs(self._years_left - ruled) + ruled - higher) * self._has_curve
        if (doubt > _MOST_YEARS).any():  # only now is it worth allowing for chance
            ruled, higher = closing_expectancies(*self._closed, *self._factors)
            doubt = reach * (np.abs(self._years_left - ruled) + ruled - higher) * self._has_curve
        flags = doubt > _MOST_YEARS
        if (misread := at_stake > _IF_MISREAD).any():
            flags |= misread & self._looks_single
        size = f"the life expectancy at {self.risks.age[first]} may be off by {{:.1f}} years"
        return self._message(flags, np.maximum(doubt, 0.1), size)

    def doubt_about(self, quantity: Callable[[Risks], Floats], name: str, age: float) -> str:
        if not (self._always_warns or self._can_be_judged):
            return ""
        with np.errstate(all="ignore"):
            own = quantity(with_rule_unfolded(self.risks))
            tails = (closing_tail(*self._closed, factor) for factor in self._factors)
            ruled, higher = (quantity(joined(self.risks, self.column, tail)) for tail in tails)
            shares = (np.abs(own - ruled) + np.abs(ruled - higher)) / np.abs(ruled)
        doubt = np.nan_to_num(shares, posinf=0).max(axis=1) * self._has_curve
        flags = doubt > _MOST_SHARE[name]
        if (misread := doubt > _MOST_SHARE[name] / 4).any():
            flags |= misread & self._looks_single
        return self._message(
            flags, np.maximum(doubt, 0.01), f"the {name} at {age:g} may be off by {{:.0%}}"
        )

    @property
    def _start(self) -> int:
        return int(self.risks.age[self.column])

    @cached_property
    def _years_left(self) -> Floats:
        return self.risks.from_column(self.column).expectancy()[:, 0]

    @property
    def _absurd(self) -> float:
        """More years left than any real people of this age have."""
        return float(most_years_left(self._start))

    @property
    def _always_warns(self) -> bool:
        return self.ending.kind is End.CLOSING_RULE

    @cached_property
    def _looks_single(self) -> bool:
        cells = self.ending.cells
        is_plain = self.ending.kind is End.OPEN_GROUP and cells.ages.maybe_open
        return (
            is_plain and self._start == cells.ages.start[-1] and judge_last_age(cells).looks_single
        )

    @property
    def _can_be_judged(self) -> bool:
        """The rule is for adults, and says nothing of a worked example with a few made-up rates."""
        if np.abs(self.risks.mx[:, self.column] - self.risks.mx[:, 0]).max() < 1e-12:
            return False
        span = self._start - self.risks.age[0]
        if self._start >= 40 and span >= (10 if self.column >= 3 else 15):
            return True
        is_absurd = self._years_left.max() > self._absurd
        return is_absurd and (self._start >= 80 or self.column >= 4)

    @property
    def _closed(self) -> tuple[AgeGroups, Floats]:
        return self.ending.observed or closed_part(self.risks, self.column)

    @property
    def _error(self) -> float:
        errors = _FORMULA_ERROR if self.ending.kind is End.FORMULA else _RULE_ERROR
        return float(np.interp(self._start, _END_AGES, errors))

    @cached_property
    def _by_rule(self) -> list[Floats]:
        """The years left by the closing rule, and by the same with higher rates."""
        return closing_expectancies(*self._closed, 1, 1 + self._error)

    @cached_property
    def _has_curve(self) -> Bools:
        """With next to no deaths at the ages before, the rule is more absurd than any table."""
        ruled = self._by_rule[0]
        return np.asarray(ruled < np.maximum(self._absurd, self._years_left))

    @property
    def _factors(self) -> tuple[Floats | float, Floats | float]:
        """For the rule's rates, and for the higher ones."""
        luck = self._luck()
        return luck, luck * (1 + self._error)

    def _luck(self) -> Floats | float:
        """Where deaths are few, the factor by which chance alone may set the open rate apart."""
        cells = self.ending.cells
        if self.ending.kind is not End.OPEN_GROUP or self.ending.model or cells.exposure is None:
            return 1
        deaths = np.nan_to_num(cells.counts()["deaths"][self.rows, : self.column + 1])
        before = deaths[:, :-1][:, cells.ages.end[: self.column] > self._start - 5].sum(axis=1)
        error = np.sqrt(1 / np.maximum(deaths[:, -1], 1) + 1 / np.maximum(before, 1))
        room = np.exp(np.maximum(3 * error - 0.3, 0))  # none from a few hundred deaths up
        gap = (self._by_rule[0] / self._years_left) ** 1.5
        return np.asarray(gap.clip(1 / np.minimum(room, 3), room))

    def _message(self, flags: Bools, doubt: Floats, size: str) -> str:
        """The cause, the size of the doubt in the worst table, and the call that mends it."""
        ending, risks = self.ending, self.risks
        if not (self._always_warns or flags.any()):
            return ""
        alive = np.prod(1 - risks.qx[:, : self.column], axis=1)
        if self._always_warns:
            living = "cohort" in ending.cells.labels and ending.model is None
            flags = np.isinf(risks.n).any(axis=1) & (alive >= _ALL_BUT_GONE * living)
            if living:  # a cohort that has died out has an open group of its own
                flags &= ~ends_of(ending.cells).is_open[self.rows]
            if not flags.any():
                return ""
        row = int(np.where(flags, doubt, -1).argmax())
        cause, mend = self._cause_and_mend(row, alive[row])
        table = _named(ending.cells, self.rows[row], flags)
        return f"{cause} In {table} {size.format(doubt[row])}. {mend}"

    def _cause_and_mend(self, row: int, alive: float) -> tuple[str, str]:
        ending, start = self.ending, self._start
        gives = (
            f"gives those who reach {start} another {self._years_left[row]:.1f} years, where a "
            f"curve through the ages before gives {self._by_rule[0][row]:.1f}"
        )
        leave_out = f"leave it out with data.select(age=slice(None, {start - 1}))"
        if ending.kind is End.CLOSING_RULE:
            mend = "Include the older ages, or give open_rate=, to avoid this."
            if ending.model is not None:
                mend = "Fit up to an open age group to avoid this."
            elif "cohort" in ending.cells.labels:
                mend = "What those people will meet is not known, so treat the result as a guess."
            stop = "The data stop" if ending.model is None else "The model stops"
            cause = f"{stop} before age {start}, with {alive:.2%} still alive, so the table"
            guess = ", which is guesswork at so young an age" * (start < 75)
            return f"{cause} goes on along a logistic curve{guess}.", mend
        if ending.kind is End.FORMULA:
            cause = f"The data do not tell the ages from {start} on apart, so those are guesswork:"
            return f"{cause} {ending.model} {gives}.", "Fit older ages too, or use only the rates."
        if np.isfinite(self.risks.n[row, self.column]):
            cause = f"The table ends with q = 1 at age {start}, when {alive:.0%} are still alive."
            return f"{cause} That {gives}.", f"Give the death rate of {start}+ as open_rate=."
        if self._looks_single:
            cause = f"The last age, {start}, is a plain number and so is taken as {start}+, but it"
            label = f"Label it '{start}-{ending.cells.ages.end[-1] - 1:g}', or {leave_out}."
            mend = f"{label} Pass a fit or a forecast itself, and not its rates."
            return f"{cause} does not look like an open group: its rate {gives}.", mend
        source = "that rate" if ending.model is None else ending.model
        cause = f"The open group {start}+ has one rate for all its ages, and {source} {gives}."
        return cause, f"Use a higher open age; or {leave_out}, and the curve closes the table."


def _range(age: Any) -> tuple[float, float]:
    return float(np.min(age)), float(np.max(age))


def _named(cells: Schedules, row: int, flags: Bools) -> str:
    count = np.count_nonzero(flags)
    return f"the table{cells.describe_row(row)}" + f", the worst of {count}," * int(count > 1)
