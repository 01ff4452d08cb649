"""The groups and their total on one set of ages, and where each year's groups stop."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortkit.data import MortalityData
from mortkit.data.labels import is_total, is_unknown
from mortkit.data.pairing import partner_rows
from mortkit.data.schedules import Schedules
from mortkit.data.selection import is_band_of_cohorts, select
from mortkit.errors import DataError, listing, require_choice
from mortkit.fitting.stack import PopulationStack
from mortkit.numerics.arrays import Bools, Floats, Ints

_SLACK = 0.005  # by which groups may miss their total, as through rounding
_FEW_DEATHS, _MUCH_UNKNOWN, _LOWEST_OPEN_AGE = 10, 0.25, 85


@dataclass(frozen=True, eq=False)
class KnownAges:
    """Counts run by kind (deaths, exposure), row and age, and the groups' then by group."""

    stack: PopulationStack  # at the total's ages, with NaN where the groups are not known
    counts: Floats
    total: Floats
    last: Ints  # by row, the position of the last known age
    unassigned: Floats  # by row and age, the share of the exposure whose group was unknown

    @property
    def is_known(self) -> Bools:
        return np.arange(self.total.shape[2]) <= self.last[:, None]

    @property
    def shares(self) -> Floats:
        """Each group's share of the exposure, at the known ages."""
        return _shares_of(self.counts[1])

    def caveats(self) -> list[str]:
        cells, names, notes = self.stack.cells, self.stack.names, self._weak_ends()
        short = (self.counts.sum(axis=3) < (1 - _SLACK) * self.total).any(axis=0) & self.is_known
        if short.any():
            notes.append(
                f"At {cells.name_cell(short)} the groups add up to less than the total. Known ages "
                'stay as they are. To share out the rest, add it as a group called "unknown".'
            )
        deaths, exposure = np.nan_to_num(self.counts)
        rows, earlier = np.arange(len(self.last)), np.arange(deaths.shape[1]) < self.last[:, None]
        pooled = deaths.sum(axis=2) / np.maximum(exposure.sum(axis=2), 1e-300) * earlier
        expected = np.maximum((exposure * pooled[..., None]).sum(axis=1), 1e-300)
        before, now = (
            (deaths * earlier[..., None]).sum(axis=1) / expected,
            (deaths / np.maximum(exposure, 1e-300))[rows, self.last],
        )
        crossed = (before[:, :, None] > before[:, None]) & (now[:, :, None] < now[:, None])
        if crossed.any():
            row, worse, better = np.argwhere(crossed)[0]
            notes.append(
                f"The groups have crossed by the last known age, {cells.ages.label(self.last[row])}"
                f"{cells.describe_row(row)}: {names[worse]!r} has a lower rate there than "
                f"{names[better]!r}, "
                "but higher ones before it. They are not reordered."
            )
        return notes

    def _weak_ends(self) -> list[str]:
        """Everything hangs on the last known age, and on the total's ages after it."""
        cells, notes = self.stack.cells, []
        at_last = np.arange(self.total.shape[2]) == self.last[:, None]
        if (few := (self.counts[0] < _FEW_DEATHS) & at_last[..., None]).any():
            notes.append(
                f"At {cells.name_cell(few.any(axis=2))}, the last known age, "
                f"{self.stack.names[np.argwhere(few)[0, 2]]!r} has fewer than {_FEW_DEATHS} "
                "deaths, so its later rates are mostly chance. Pool ages, years or groups."
            )
        if (vague := (self.unassigned > _MUCH_UNKNOWN) & at_last).any():
            notes.append(
                f"At {cells.name_cell(vague)}, the last known age, {self.unassigned[vague][0]:.0%} "
                "of the exposure is of unknown group. Consider a lower last_known_age."
            )
        if cells.ages.is_open and cells.ages.start[-1] < _LOWEST_OPEN_AGE:
            notes.append(
                f"The total ends with {cells.ages.start[-1]}+. The groups cannot converge within "
                "an open group, so their gap in life expectancy will be too wide."
            )
        return notes


def arranged(
    groups: MortalityData,
    total: MortalityData | None,
    across: str,
    last_known_age: Any,
    unknown: Any,
) -> KnownAges:
    cells = groups._schedules
    if is_band_of_cohorts(cells):
        raise DataError(
            "A reconstruction takes periods, and these data follow cohorts. Reconstruct first, and "
            "select the cohorts from the result."
        )
    labels = PopulationStack(cells, across).names
    names = [name for name in labels if not (is_total(name) or is_unknown(name))]
    if len(names) < 2:
        raise DataError(
            f"A reconstruction needs at least two groups, and {across} has {listing(names)}."
        )
    if unknown is not None:
        require_choice("group to take the unknown", unknown, names)
        if not any(map(is_unknown, labels)):
            raise DataError(
                f'unknown= is given, but no group is called "unknown": {across} has '
                f"{listing(labels)}. Rename that group, or leave unknown= out."
            )
    everyone = _total(groups, across) if total is None else total._schedules
    stack = PopulationStack(
        select(cells, {across: [name for name in labels if not is_total(name)]}), across
    )
    counts = np.stack([stack.by_cell(one, np.nan) for one in _counts(stack.data)])
    real = np.isin(np.array(stack.names, dtype=object), names)
    rest, counts = np.nansum(counts[..., ~real], axis=3), counts[..., real]
    last = _last_known(stack.cells, counts, last_known_age, names)
    everyone = _on_the_same_ages(everyone, stack.cells, int(last.max()))
    whole = np.stack(_counts(everyone))[:, _matching_rows(stack.cells, everyone)]
    filled = np.full((*whole.shape, len(names)), np.nan)
    reach = slice(last.max() + 1)
    filled[:, :, reach] = _shared_out(counts, rest, names, unknown)[:, :, reach]
    filled[:, np.arange(whole.shape[2]) > last[:, None]] = np.nan
    kept = select(cells, {across: names})
    kept = replace(
        kept,
        ages=everyone.ages,
        values={},
        present=np.ones((len(kept.present), whole.shape[2]), bool),
    )
    unassigned = np.zeros(whole.shape[1:])
    unassigned[:, reach] = rest[1, :, reach] / np.maximum(filled[1, :, reach].sum(axis=2), 1e-300)
    known = KnownAges(PopulationStack(kept, across), filled, whole, last, unassigned)
    _require_within_total(known)
    return known


def _shares_of(counts: Floats) -> Floats:
    return np.asarray(counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-300))


def _counts(cells: Schedules) -> tuple[Floats, Floats]:
    return cells.deaths_and_exposure("A reconstruction")


def _total(groups: MortalityData, across: str) -> Schedules:
    """The data's own total; or else the sum, in which an unknown group may stand in for all."""
    cells = groups._schedules
    if cells.totals(across).any():
        return groups.sum_over(across)._schedules
    stack, values = PopulationStack(cells, across), {}
    unknown = np.array([is_unknown(name) for name in stack.names])
    for name, one in zip(("deaths", "exposure"), _counts(cells), strict=True):
        parts = stack.by_cell(one, np.nan)
        missing = np.isnan(parts[..., ~unknown]).any(axis=2) & np.isnan(parts[..., unknown]).all(
            axis=2
        )
        values[name] = np.where(missing, np.nan, np.nansum(parts, axis=2))
    return replace(stack.cells, values=values)


def _matching_rows(cells: Schedules, total: Schedules) -> Ints:
    """Unlike a standard, one total cannot serve for another year or sex, or for several."""
    rows = partner_rows(cells, total, "total")
    for name in cells.labels:
        ours = cells.labels[name].categories.tolist()
        theirs = total.labels[name].categories.tolist() if name in total.labels else ours[:1]
        if lacking := [one for one in ours if one not in theirs]:
            raise DataError(
                f"The total has nothing for {name} {listing(lacking)}. Give it by {name}, as the "
                "groups are."
            )
    cells.refuse_rows(
        total.year_width[rows] != cells.year_width,
        lambda table, _: (
            f"In {table} the total is for a period of another length. Use group_years()."
        ),
    )
    return rows


def _last_known(cells: Schedules, counts: Floats, given: Any, names: list[Any]) -> Ints:
    starts, usable = cells.ages.start.tolist(), ~np.isnan(counts[0]) & (counts[1] > 0)
    if given is None:
        last = len(starts) - 1 - usable.all(axis=2)[:, ::-1].argmax(axis=1)
    else:
        ages = [given] * len(cells.present)
        if isinstance(given, Mapping):
            if "year" not in cells.labels:
                raise DataError(
                    "last_known_age is by year, and the data have no years. Give one age."
                )
            for year in cells.labels["year"].categories:
                require_choice("last_known_age for", year, list(given))
            ages = [given[year] for year in cells.labels["year"]]
        for age in ages:
            require_choice("age group that starts at", age, starts)
        last = np.searchsorted(starts, ages)
    place = np.arange(len(starts))[:, None] - last[:, None, None]
    bad = np.where(place == 0, ~usable, (place < 0) & np.isnan(counts).any(axis=0))
    cells.refuse(
        bad.any(axis=2),
        lambda cell, at: (
            f"At {cell} {names[bad[at].argmax()]!r} has no data, though that age counts as known. "
            "Lower last_known_age, or select later ages."
        ),
    )
    cells.refuse_rows(
        last < 1, lambda table, _: f"Only one age is known in {table}, and a trend needs two."
    )
    return np.asarray(last)


def _on_the_same_ages(total: Schedules, cells: Schedules, last: int) -> Schedules:
    """From the groups' first age on. A total in finer groups is pooled."""
    starts, ends = cells.ages.start[: last + 1], cells.ages.end[: last + 1]
    if np.isinf(ends[-1]) and total.ages.start[-1] > starts[-1]:
        raise DataError(
            f"The groups end with {starts[-1]}+, which cannot be split. To reconstruct those ages, "
            f"set last_known_age={starts[-2]}."
        )
    if not np.isin(
        [*starts, *ends[np.isfinite(ends)]], [*total.ages.start, total.ages.end[-1]]
    ).all() or (np.isinf(ends[-1]) and not total.ages.is_open):
        raise DataError(
            f"The groups' ages start at {listing(starts.tolist())}, and the total's at "
            f"{listing(total.ages.start.tolist())}. The total must have the same ages or finer "
            "ones."
        )
    total = select(total, {"age": slice(int(starts[0]), None)})
    if not np.array_equal(total.ages.end[: last + 1], ends):
        later = (
            []
            if np.isinf(ends[-1])
            else range(int(ends[-1]), total.ages.start[-1] + 1, int(ends[-1] - starts[-1]))
        )
        total = MortalityData._of(total, "").group_ages([*starts.tolist(), *later])._schedules
    return total


def _shared_out(counts: Floats, rest: Floats, names: list[Any], unknown: Any) -> Floats:
    if unknown is not None:
        return np.asarray(counts + rest[..., None] * (np.array(names, dtype=object) == unknown))
    basis = np.where(counts.sum(axis=3, keepdims=True) > 0, counts, counts[1])
    return np.asarray(counts + rest[..., None] * _shares_of(basis))


def _require_within_total(known: KnownAges) -> None:
    cells, parts = known.stack.cells, known.counts.sum(axis=3)
    cells.refuse(
        np.isnan(known.total).any(axis=0) & ~known.is_known,
        lambda cell, _: (
            f"The total has no data at {cell} so give total=, or end it at a lower age."
        ),
    )
    for kind, name in enumerate(("deaths", "exposure")):
        cells.refuse(
            parts[kind] > (1 + _SLACK) * known.total[kind] + 1e-6,
            lambda cell, at, kind=kind, name=name: (  # type: ignore[misc]
                f"At {cell} the groups exceed the total: their {name} add up to "
                f"{parts[kind][at]:,.0f}, "
                f"and it has {known.total[kind][at]:,.0f}. Check that both are for the same people."
            ),
        )
    if known.is_known.all():
        raise DataError(
            "The groups are known at every age of the total, so there is nothing to reconstruct. "
            "Give a total= with older ages, or a lower last_known_age."
        )
