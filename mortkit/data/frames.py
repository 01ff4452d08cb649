"""From a tidy DataFrame to schedules, and back."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.ages import AgeGroups
from mortkit.data.checks import checked, require_no_gaps
from mortkit.data.labels import parse_age, parse_sex, parse_year, without_shared_ends
from mortkit.data.schedules import MEASURES, Schedules, group_rows
from mortkit.errors import DataError, listing
from mortkit.numerics.arrays import Bools, Floats, Ints

# Users store these columns and notes with their exports, so their meaning must not change.
RESERVED = ("age_width", "age_note", "year_width")
_MAYBE_OPEN, _GAP_FOLLOWS = "maybe open", "gap follows"

DERIVED = ("px", "dx", "Lx", "Tx", "ex")  # a life table works these out again
_NOT_LABELS = ("age", *MEASURES, *RESERVED, *DERIVED)
_KNOWN = (*_NOT_LABELS, "year", "sex", "cohort")


def from_frame(frame: pd.DataFrame) -> Schedules:
    frame = _with_usable_columns(frame)
    return checked(arrange(frame, [name for name in MEASURES if name in frame]))


def arrange(frame: pd.DataFrame, measures: list[str]) -> Schedules:
    """Lay the given columns of numbers out by population, year and age."""
    start, width = _intervals(frame, "age", parse_age)
    ages = _age_groups(frame, start, width)
    labels, year_width = _labels(frame.drop(columns=measures), start)
    row, member = group_rows(labels, len(frame))
    column = np.searchsorted(ages.start, start)
    shape = (len(member), len(ages.start))
    if len(frame) != shape[0] * shape[1]:
        _require_true_dimensions(labels, column, len(member))

    def spread(cells: Any, fill: object) -> Any:
        grid = np.full(shape, fill)
        grid[row, column] = cells
        return grid

    rows_per_cell = np.bincount(row * shape[1] + column, minlength=shape[0] * shape[1])
    data = Schedules(
        labels={name: values[member] for name, values in labels.items()},
        ages=ages,
        values={name: spread(numbers_in(frame, name), np.nan) for name in measures},
        present=rows_per_cell.reshape(shape) > 0,
        year_width=year_width[member],
        dropped=frozenset(name for name, values in labels.items() if len(values.categories) == 1),
    )
    data.refuse(
        rows_per_cell.reshape(shape) > 1,
        lambda place, _: (
            f"There is more than one row for {place}. Remove the duplicate, add the "
            "rows up, or add a column that tells them apart."
        ),
    )
    data.refuse(
        spread(year_width != data.year_width[row], False),
        lambda place, _: (
            f"The period at {place} is not as long as it is at other ages. "
            "Give all ages the same period."
        ),
    )
    require_no_gaps(
        data,
        "Add the row, with NaN if its value is not known.",
        allowed=spread(_has_note(frame, _GAP_FOLLOWS), False),
    )
    return data


def to_frame(data: Schedules) -> pd.DataFrame:
    rows, columns = np.nonzero(data.present)
    cells: dict[str, Any] = {
        name: labels.categories.take(labels.codes[rows]) for name, labels in data.labels.items()
    }
    cells["age"] = data.ages.start[columns]
    if "cohort" in data.dropped and pd.api.types.is_integer_dtype(cells["cohort"]):
        cells["year"] = cells["cohort"] + cells["age"]
    cells |= {name: values[rows, columns] for name, values in data.values.items()}
    cells["age_width"] = data.ages.width[columns]
    if "year" in cells:
        cells["year_width"] = data.year_width[rows]
    maybe_open = (columns == len(data.ages.start) - 1) & data.ages.maybe_open
    gap_follows = data.gap_follows()[rows, columns]
    if maybe_open.any() or gap_follows.any():
        cells["age_note"] = np.select([maybe_open, gap_follows], [_MAYBE_OPEN, _GAP_FOLLOWS], "")
    return pd.DataFrame(cells)


def _with_usable_columns(frame: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            f"Expected a pandas DataFrame with one row for each cell, not a {type(frame).__name__}."
        )
    if in_index := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(in_index)
    if "n" in frame and "qx" in frame and "age_width" not in frame:  # a life table
        frame = frame.rename(columns={"n": "age_width"})
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"There are two columns called {twice!r}. Drop or rename one.")
    for name in frame.columns:
        if not isinstance(name, str):
            raise DataError(
                f"The column name {name!r} is not text. If years or ages run across the columns, "
                "give each cell a row of its own with frame.melt()."
            )
        if name not in _KNOWN and (meant := name.strip().lower()) in _KNOWN:
            raise DataError(f"The column {name!r} is not recognised. Rename it to {meant!r}.")
    if "age" not in frame:
        raise DataError(f"There is no column 'age' among {listing(frame.columns)}. Rename one.")
    if frame.empty:
        raise DataError("The frame has no rows. Check the filter that made it.")
    return frame


def _row_name(frame: pd.DataFrame, flags: Any) -> str:
    position = int(np.argmax(flags))
    names = [name for name in frame if name == "age" or name not in _NOT_LABELS]
    cell = ", ".join(f"{name} {frame[name].iloc[position]}" for name in names)
    return f"Row {frame.index[position]} ({cell})"


def _parsed(frame: pd.DataFrame, name: str, parse: Callable[[Any], Any]) -> tuple[Ints, list[Any]]:
    """Parse each distinct label once. Returns each row's position in the parsed labels."""
    codes, distinct = pd.factorize(frame[name])
    if (codes < 0).any():
        raise DataError(f"{_row_name(frame, codes < 0)} has no {name}. Fill it in or drop the row.")
    parsed = []
    for code, label in enumerate(distinct.tolist()):
        try:
            parsed.append(parse(label))
        except DataError as error:
            raise DataError(f"{_row_name(frame, codes == code)}: {error}") from None
    return codes, parsed


def numbers_in(frame: pd.DataFrame, name: str) -> Floats:
    column = frame[name]
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    numbers = pd.to_numeric(column.astype(str), errors="coerce").to_numpy(float, na_value=np.nan)
    if (unreadable := np.isnan(numbers) & column.notna().to_numpy()).any():
        raise DataError(
            f"{_row_name(frame, unreadable)}: cannot read {str(column[unreadable].iloc[0])!r} in "
            f"the column {name!r} as a number. Correct it, or write NaN if the value is missing."
        )
    return numbers


def _intervals(
    frame: pd.DataFrame, name: str, parse: Callable[[Any], tuple[int, float]]
) -> tuple[Ints, Floats]:
    codes, parsed = _parsed(frame, name, parse)
    parsed = without_shared_ends(parsed, frame[name].unique().tolist())
    start, width = np.array(parsed, dtype=float).T
    width = width[codes]
    if f"{name}_width" in frame:
        width = np.where(np.isnan(width), numbers_in(frame, f"{name}_width"), width)
    return start.astype(np.int64)[codes], width


def _has_note(frame: pd.DataFrame, note: str) -> Bools:
    if "age_note" not in frame:
        return np.zeros(len(frame), dtype=bool)
    notes = frame["age_note"]
    if (unknown := notes.notna() & ~notes.isin(["", _MAYBE_OPEN, _GAP_FOLLOWS])).any():
        raise DataError(
            f"{_row_name(frame, unknown)}: the age_note is {notes[unknown].iloc[0]!r}. Write "
            f"{_MAYBE_OPEN!r} or {_GAP_FOLLOWS!r}, or leave it empty."
        )
    return notes.isin([note]).to_numpy()


def _age_groups(frame: pd.DataFrame, start: Ints, width: Floats) -> AgeGroups:
    ages = AgeGroups.from_intervals(start, width)
    noted = bool(_has_note(frame, _MAYBE_OPEN)[start == ages.start[-1]].all())
    return AgeGroups(ages.start, ages.width, ages.maybe_open or noted)


def _plain_label(label: object) -> object:
    if isinstance(label, float):
        if not label.is_integer():
            raise DataError(
                f"{label:g} is not a label, and every column other than {listing(MEASURES)} is "
                "taken as labels. Drop or rename its column."
            )
        return int(label)
    return label


def _labels(frame: pd.DataFrame, age: Ints) -> tuple[dict[str, "pd.Categorical[Any]"], Ints]:
    labels = {}
    for name in map(str, frame.columns):
        if name not in _NOT_LABELS and name != "year":
            codes, parsed = _parsed(frame, name, parse_sex if name == "sex" else _plain_label)
            position, categories = pd.factorize(pd.Index(parsed), sort=True)
            labels[name] = pd.Categorical.from_codes(position[codes], categories)
    if "year" not in frame:
        return labels, np.ones(len(frame), dtype=np.int64)
    year, width = _intervals(frame, "year", parse_year)
    if (bad := (width < 1) | (np.floor(width) < width) | np.isinf(width)).any():
        raise DataError(f"{_row_name(frame, bad)}: year_width must be a whole number from 1 up.")
    cohort = labels.pop("cohort", None)
    if cohort is not None and (differs := np.asarray(cohort) != year - age).any():
        raise DataError(
            f"{_row_name(frame, differs)}: the cohort is not year minus age. "
            "Keep only one of the columns 'year' and 'cohort'."
        )
    if cohort is not None and len(cohort.categories) == 1:
        labels["cohort"] = cohort
    else:
        labels["year"] = pd.Categorical(year)
    return labels, np.nan_to_num(width, nan=1).astype(np.int64)


def _require_true_dimensions(
    labels: dict[str, "pd.Categorical[Any]"], column: Ints, n_rows: int
) -> None:
    """Refuse a column that tells no two cells apart, yet would cut schedules into pieces."""
    for name in [name for name in labels if name not in _KNOWN]:
        others = {other: values for other, values in labels.items() if other != name}
        row, member = group_rows(others, len(column))
        if len(member) < n_rows and pd.Index(row * (column.max() + 1) + column).is_unique:
            raise DataError(
                f"The column {name!r} changes from age to age, so it does not label a population. "
                f"Drop it, or rename it to one of {listing(MEASURES)}."
            )
