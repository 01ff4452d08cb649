"""Finding the table in a grid: its titles, headings, body and footnotes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.labels import age_of, fold, is_total, is_unknown, sex_of
from mortkit.errors import DataError, listing
from mortkit.io.grid import TextGrid
from mortkit.io.hints import Hints
from mortkit.io.numbers import is_number, is_value
from mortkit.io.words import Meaning, age_heading, dimension_of, is_year, meaning_of
from mortkit.numerics.arrays import Bools, Ints

_MOST_ROWS_ABOVE = 200
_NOTE = re.compile(r"[#\N{COPYRIGHT SIGN}]|(sources?|notes?|quelle|fuente|bron)\s*:", re.I)


class NoTable(DataError):
    """A sheet without ages, such as a workbook's page of notes."""


@dataclass(frozen=True, eq=False)
class Layout:
    titles: list[str]
    headings: list[int]  # rows, from the top
    body: Ints
    sections: Any  # for each row of the body, the lone label that stood above its block
    notes: list[str]
    age_column: int | None  # None if the ages run across
    age_row: int | None


def hinted(heading: str, hints: Hints) -> str | None:
    """What ``columns=`` says of a heading: a name, None to leave it out, or "" for nothing."""
    exact = {str(key).strip(): name for key, name in hints.columns.items()}
    loose = {fold(key): name for key, name in exact.items() if not re.fullmatch(r"\wx", key)}
    return exact.get(heading, loose.get(fold(heading), "")) if exact else ""


def flags(cells: Any, test: Callable[[str], object]) -> Bools:
    """Apply a test once to each distinct text."""
    codes, texts = pd.factorize(cells.ravel())
    results = np.array([bool(test(text)) for text in texts], dtype=bool)
    return np.asarray(results[codes]).reshape(cells.shape)


def find_layout(grid: TextGrid, hints: Hints) -> Layout:
    cells = grid.cells
    filled = cells != ""
    down, across = _ages_down(cells, hints), _ages_across(cells)
    if down and not (across and across[0] < down[0] and down[0] == down[1]):
        named, first, column = down
        age_column, age_row, numeric = column, None, np.arange(cells.shape[1]) != column
    elif across:
        named, numeric = across
        first, age_column, age_row = named + 1, None, named
        while (
            first < len(cells)
            and not flags(cells[first, numeric], is_number).any()
            and not _is_blank_data(cells[first], numeric)
        ):
            first += 1
    else:
        raise _no_ages(grid)
    is_data = _data_rows(cells, first, age_column, numeric)
    if not is_data.any():
        raise NoTable(f"{grid.title}: no figures follow the headings. Download the file again.")
    headings = _heading_rows(cells, named, first, is_data)
    if not headings:
        raise DataError(
            f"{grid.place(first)}: the table has no headings. Add a row that names its columns."
        )
    last = int(np.flatnonzero(is_data)[-1])
    _require_no_data_above(grid, first, numeric, age_column, age_row)

    repeats = np.zeros(len(cells), dtype=bool)
    for row in headings:
        repeats |= (cells == cells[row]).all(axis=1)
    lone = (filled.sum(axis=1) == 1) & ~is_data & ~repeats
    rows = np.arange(len(cells))
    lone &= (rows > headings[-1]) & (rows < last)
    body = np.flatnonzero((rows >= first) & (rows <= last) & filled.any(axis=1) & ~lone & ~repeats)
    labels = {row: "".join(cells[row]) for row in np.flatnonzero(lone).tolist()}
    labels = {row: label for row, label in labels.items() if not label.startswith("#")}
    above = [row for row in range(headings[0]) if filled[row].any()]
    if labels and repeats[first:].any() and above and filled[above[-1]].sum() == 1:
        top = above.pop()  # Where each block repeats the headings, the first label is above them.
        labels[top] = "".join(cells[top])
    in_order = np.array(["", *(labels[row] for row in sorted(labels))], dtype=object)
    joiner = grid.delimiter or " "
    return Layout(
        titles=[text for row in above for text in _title(cells[row][filled[row]], joiner)],
        headings=headings,
        body=body,
        sections=in_order[np.searchsorted(sorted(labels), body)],
        notes=[joiner.join(row[row != ""]) for row in cells[last + 1 : last + 200]],
        age_column=age_column,
        age_row=age_row,
    )


def _no_ages(grid: TextGrid) -> NoTable:
    head = grid.cells[:_MOST_ROWS_ABOVE]
    for row, column in np.argwhere(flags(head[:-1], lambda text: dimension_of(text) == "age")):
        if (label := head[row + 1, column]) and not age_of(label):
            return NoTable(
                f"{grid.place(row + 1)}: cannot read {label!r} as the age. "
                "Write ages like 85, 1-4 or 85+."
            )
    seen = [text[:30] for row in head for text in row if text][:12]
    return NoTable(
        f"{grid.title}: found no ages with figures beside them; it begins {listing(seen)}. If "
        "the file is whole, name its column of ages, as in columns={'Alter': 'age'}."
    )


def _title(cells: Any, joiner: str) -> list[str]:
    return [joiner.join(cells), *(cell for cell in cells[:1] if is_year(cell))]


def _is_blank_data(row: Any, numeric: Bools) -> bool:
    return bool(
        (row[~numeric] != "").any()
        and flags(row[numeric], is_value).all()
        and (row[numeric] != "").any()
    )


def _is_age(text: str) -> bool:
    return bool(age_of(text) or is_total(text) or is_unknown(text))


def _ages_down(cells: Any, hints: Hints) -> tuple[int, int, int] | None:
    """The row that names the ages, the first row of data, and the column."""
    head = cells[:_MOST_ROWS_ABOVE]
    by_hand = flags(head, lambda text: hinted(text, hints) == "age")
    by_name = flags(head, lambda text: hinted(text, hints) == "" and dimension_of(text) == "age")
    found = []
    for named, column in np.argwhere(by_hand if by_hand.any() else by_name).tolist():
        below = [row for row in range(named + 1, min(named + 40, len(cells))) if cells[row, column]]
        ages = [row for row in below if _is_age(cells[row, column]) and sum(cells[row] != "") > 1]
        if by_labels := [
            row for row in below if cells[row, column] in map(str, hints.labels.get("age", ()))
        ]:
            ages = sorted({*ages, *by_labels})
        if by_labels or any(age_of(cells[row, column]) for row in ages):
            first = ages[0]
            # A row with figures but an unreadable age is data, and must draw an error as such.
            while first - 1 > named and _has_figures(np.delete(cells[first - 1], column)):
                first -= 1
            worded = any(not cells[row, column].isdigit() for row in ages)
            found.append((first, not worded, named, column))
    if found:
        first, _, named, column = min(found)
        return named, first, column
    return _unnamed_ages(cells)


def _unnamed_ages(cells: Any) -> tuple[int, int, int] | None:
    """Ages without a heading show by their wording, or by standing left of the figures."""
    head = cells[:_MOST_ROWS_ABOVE]
    for column in range(min(cells.shape[1], 20)):
        ages = np.flatnonzero(flags(head[:, column], age_of) & ((head != "").sum(axis=1) > 1))
        texts = head[ages, column].tolist()
        worded = sum(not is_number(text) for text in set(texts)) >= max(2, len(set(texts)) / 2)
        unnamed = len(ages) > 1 and ages[0] > 0 and not head[ages[0] - 1, column]
        # Numbers from 1 up are more likely to count the rows.
        counts_up = unnamed and column == 0 and texts[0] != "1"
        counts_up = counts_up and all(map(meaning_of, filter(None, head[ages[0] - 1])))
        if (worded or counts_up) and _has_figures(np.delete(cells[ages[0]], column), years=True):
            first = int(ages[0])
            while first > 1 and _has_figures(np.delete(cells[first - 1], column)):
                first -= 1
            return first, first, column
    return None


def _has_figures(row: Any, years: bool = False) -> bool:
    numbers = [cell for cell in row if is_number(cell)]
    return bool(numbers) and (years or not all(map(is_year, numbers)))


def _ages_across(cells: Any) -> tuple[int, Bools] | None:
    """The row of ages, and the columns that hold them."""
    for row, texts in enumerate(cells[:_MOST_ROWS_ABOVE]):
        if sum(texts != "") < 2:
            continue
        meanings = [age_heading(text) if text else None for text in texts]
        ages = [age_of(m.age) for m in meanings if m and age_of(m.age)]
        labels = [
            text for text, meaning in zip(texts, meanings, strict=True) if text and not meaning
        ]
        if len(set(map(str, ages))) < 2 or any(
            is_number(t) or is_year(t) or sex_of(t) for t in labels
        ):
            continue
        starts = np.array([age[0] for age in ages if age])
        plain = all(is_number(m.age) for m in meanings if m and m.age and age_of(m.age))
        steps = np.diff(starts)
        if not plain or (np.isin(steps, [1, 4, 5, 10]) | (starts[1:] == starts[0])).all():
            return row, np.array([meaning is not None for meaning in meanings])
    return None


def _data_rows(cells: Any, first: int, age_column: int | None, numeric: Bools) -> Bools:
    """Flag rows that hold figures, or were meant to. Footnotes hold prose."""
    is_data = np.zeros(len(cells), dtype=bool)
    rest = cells[first:]
    if not len(rest):
        return is_data
    sample = rest[:50]
    numeric = numeric & (flags(sample, is_value) & (sample != "")).any(axis=0)
    # Only the ends are in doubt: any row in between is data, or draws an error.
    is_data[first:] = (rest != "").sum(axis=1) > 1
    if age_column is not None:
        is_data[first:] |= flags(rest[:, age_column], age_of)
    for row in range(len(cells) - 1, first - 1, -1):
        values = cells[row, numeric]
        figures = sum(is_number(value) for value in values)
        prose = not figures and any(
            len(text.split()) > 3 for text in np.delete(cells[row], age_column or 0)
        )
        lead = next(filter(None, cells[row]), "")
        if age_column is None:
            in_table = any(values != "") and not prose
        else:
            in_table = bool(age_of(cells[row, age_column])) and not prose
        if not _NOTE.match(lead) and (in_table or (figures and figures >= numeric.sum() / 2)):
            break
        is_data[row] = False
    return is_data


def _heading_rows(cells: Any, named: int, first: int, is_data: Bools) -> list[int]:
    def is_section(row: int) -> bool:
        """A lone label above the first block of rows, as against a lone unit or name."""
        texts = cells[row][cells[row] != ""]
        if len(texts) != 1 or dimension_of(texts[0]) == "age":
            return False
        found = meaning_of(texts[0])
        is_unit = found and (found.per or found.unit)
        return (bool(cells[row, 0]) or row == first - 1) and not is_unit

    rows = [
        row
        for row in range(named, first)
        if any(cells[row]) and (row == named or not is_section(row))
    ]
    used = (cells[is_data][:50] != "").any(axis=0)
    for row in range(named - 1, -1, -1):
        texts = cells[row]
        if not rows and (not any(texts) or is_section(row)):
            continue
        lead = texts[used][0]
        meanings = [meaning_of(text) or Meaning() for text in texts if text]
        understood = any(
            all(getattr(m, kind) for m in meanings) for kind in ("sex", "year", "measure")
        )
        is_heading = not lead or dimension_of(lead) or all(texts[used]) or understood or not rows
        if not any(texts[used][1:]) or not is_heading or (rows and lead and len(lead.split()) > 3):
            break
        rows.insert(0, row)
    return rows


def _require_no_data_above(
    grid: TextGrid, first: int, numeric: Bools, age_column: int | None, age_row: int | None
) -> None:
    """Rows of figures that were sorted above the headings would otherwise pass for titles."""
    for row, texts in enumerate(grid.cells[:first]):
        if age_column is None:
            figures = [text for text in texts[numeric] if is_number(text)]
            is_data = (
                row != age_row
                and len(figures) >= max(2, numeric.sum() / 2)
                and not all(map(is_year, figures))
            )
        else:
            is_data = _is_age(texts[age_column]) and any(map(is_number, texts[numeric]))
        if is_data:
            raise DataError(
                f"{grid.place(row)}: this row of figures stands above the headings. "
                "Put the headings first; sorting may have moved them."
            )
