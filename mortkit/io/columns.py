"""The role of each column: labels of a dimension, or numbers with a meaning."""

import re
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from mortkit.data.labels import is_total, sex_of
from mortkit.errors import DataError, listing
from mortkit.io.grid import TextGrid
from mortkit.io.hints import Hints
from mortkit.io.layout import Layout, flags, hinted
from mortkit.io.numbers import is_value
from mortkit.io.words import (
    HEAD_COUNTS,
    VALUES,
    Meaning,
    age_heading,
    dimension_of,
    is_year,
    meaning_of,
    words_of,
)

_CODE = re.compile(r"code|id\b|\bn[or]\b|class|group|level", re.I)


@dataclass
class Column:
    position: int
    heading: str  # as the file has it, for messages
    name: str | None = None  # of the dimension, for a column of labels
    certain: bool = True  # False for labels that may be only notes or codes
    meaning: Meaning = field(default_factory=Meaning)
    texts: dict[int, str] = field(default_factory=dict)  # headings that are not understood, by row
    by_hand: bool = False


def snake_case(heading: str) -> str:
    return "_".join(words_of(heading)) or "group"


def meaning_by_hand(text: str) -> Meaning | None:
    """A user's word for a column, in which "lx" and "Dx" need no guessing."""
    return Meaning(text) if text in VALUES else meaning_of(text)


def find_columns(grid: TextGrid, layout: Layout, hints: Hints) -> tuple[list[Column], list[Column]]:
    """Return the columns of labels and the columns of numbers."""
    head = grid.cells[layout.headings]
    step = max(1, len(layout.body) // 500)
    labels: list[Column] = []
    numbers: list[Column] = []
    inherited = [""] * len(head)
    for position in range(head.shape[1]):
        own = [str(text) for text in head[:, position]]
        body = grid.cells[layout.body, position]
        if not any(own) and not (body != "").any():
            continue
        column = Column(position, next(filter(None, reversed(own)), f"number {position + 1}"))
        hint = next((h for h in (hinted(t, hints) for t in reversed(own) if t) if h != ""), "")
        sample = body[::step]
        if hint is None:
            continue
        if position == layout.age_column:
            column.name = "age"
        elif hint and not meaning_by_hand(hint):
            if slip := get_close_matches(hint, VALUES, 1, 0.85):
                raise DataError(
                    f"columns= calls {column.heading!r} {hint!r}. Did you mean {slip[0]!r}?"
                )
            column.name, column.by_hand = hint, True
        elif not hint:
            next_is_age = any(map(age_heading, head[:, position + 1 : position + 2].ravel()))
            _name_labels(column, own, sample, bool(numbers), next_is_age, layout)
        if column.name == "flag":
            continue
        if column.name is not None:
            labels.append(column)
            if column.name == "age":  # Tables side by side may each begin with their ages.
                inherited = [text if meaning_of(text) else "" for text in own]
            continue
        # A heading over several columns is written only in the first of them.
        for row, text in enumerate(own):
            starts_afresh = text or row == len(own) - 1 or (row > 0 and own[row - 1])
            inherited[row] = text if starts_afresh else inherited[row]
        if not any(inherited) and not any(own):
            row = layout.body[np.argmax(body != "")]
            raise DataError(
                f"{grid.place(row)}: there is a value in column {position + 1}, which has no "
                "heading. Name the column, or quote numbers that hold the delimiter."
            )
        _read_headings(column, inherited, head, layout, hints)
        numbers.append(column)
    _drop_repeated_ages(grid, layout, labels)
    _make_names_distinct(labels, layout)
    if any(column.meaning.per != 100 for column in numbers):
        numbers = [column for column in numbers if not _is_share(column, numbers)]
    # In an actuary's commutation columns, Dx is not deaths, and ax is an annuity.
    symbols = {column.position: "".join(filter(str.isalnum, column.heading)) for column in numbers}
    if {"Dx", "Nx", "lx"} <= set(symbols.values()):
        commutation = ("Dx", "Nx", "Cx", "Mx", "Rx", "Sx", "Ax", "ax")
        numbers = [c for c in numbers if c.by_hand or symbols[c.position] not in commutation]
    return labels, numbers


def _read_headings(
    column: Column, headings: list[str], head: Any, layout: Layout, hints: Hints
) -> None:
    """Work out the meaning of a column of numbers. Lower headings count before higher ones."""
    for row, text in reversed(list(enumerate(headings))):
        if by_hand := hinted(text, hints):
            found, column.by_hand = meaning_by_hand(by_hand), True
        elif layout.headings[row] == layout.age_row:
            found = age_heading(text) or meaning_of(text)
        elif is_total(text) and any(map(is_year, head[row])):
            found = Meaning(year="total")
        else:
            found = meaning_of(text)
        if found:
            column.meaning |= found
        elif text and dimension_of(text) is None:
            column.texts[row] = text
    column.meaning = column.meaning.as_rate_if_scaled()


def _name_labels(
    column: Column,
    own: list[str],
    sample: Any,
    after_numbers: bool,
    next_is_age: bool,
    layout: Layout,
) -> None:
    """Give the column a name if it holds labels."""
    known = next(filter(None, map(dimension_of, reversed(own))), None)
    filled = sample[sample != ""]
    if known == "value":
        return
    numeric = not len(filled) or flags(filled, is_value).mean() > 0.5
    meanings = [found for text in own if text and (found := meaning_of(text))]
    measured = any(found.measure or found.sex or found.year for found in meanings)
    if dimension_of(column.heading) == "age":
        measured = False
    if known and not (measured and numeric):
        column.name = known
    elif len(filled) and not numeric and not measured and all(map(sex_of, set(filled))):
        column.name = "sex"
    elif not any(own) and not after_numbers and len(filled) and all(map(is_year, set(filled))):
        column.name = "year"
    elif measured or (layout.age_row is not None and any(map(age_heading, own))):
        return
    elif after_numbers and all(re.fullmatch(r"[a-z*()]{1,3}", text) for text in set(filled)):
        column.name = "flag"
    elif not numeric or layout.age_row is not None or not (any(own) or after_numbers):
        column.name, column.certain = snake_case(column.heading if any(own) else ""), False
        # Among ages that run across, numbers under another heading may be an age we cannot read.
        if numeric and layout.age_row is not None and not _CODE.search(column.heading):
            column.name = None if any(own) and (after_numbers or next_is_age) else column.name


def _is_share(column: Column, numbers: list[Column]) -> bool:
    """Beside counts, a column of per cent is their distribution, and not a rate."""
    measure = column.meaning.measure
    beside_counts = any(c.meaning.per is None and c.meaning.measure == measure for c in numbers)
    return column.meaning.per == 100 and measure in (None, *HEAD_COUNTS) and beside_counts


def _drop_repeated_ages(grid: TextGrid, layout: Layout, labels: list[Column]) -> None:
    if layout.age_column is None:
        return
    main = next((column for column in labels if column.position == layout.age_column), None)
    if main is None:
        raise DataError(
            f"{grid.title}: the ages are left out. Name their column 'age' in columns=."
        )
    for column in [
        column for column in labels if column.heading == main.heading and column is not main
    ]:
        labels.remove(column)
        ages = grid.cells[layout.body][:, [main.position, column.position]]
        if (differ := ages[:, 0] != ages[:, 1]).any():
            raise DataError(
                f"{grid.place(layout.body[differ.argmax()])}: the tables side by side have "
                "different ages. Put one under the other, or each in a file of its own."
            )


def _make_names_distinct(labels: list[Column], layout: Layout) -> None:
    """Of columns with one name, one keeps it. The others stay only if they tell rows apart."""
    taken = set()
    for column in sorted(labels, key=lambda c: (c.position != layout.age_column, not c.by_hand)):
        if column.name in taken:
            own = snake_case(column.heading)
            column.name = (
                own
                if own not in taken and dimension_of(own) != "age"
                else f"{own}_{column.position + 1}"
            )
            column.certain = False
        taken.add(column.name)


def settle_symbols(numbers: list[Column], largest: dict[int, float]) -> None:
    """Decide what "Dx", "Ex", "Px" and "LX" stand for, from the symbols beside them."""
    groups: dict[object, list[Column]] = {}
    for column in numbers:
        measure = column.meaning.measure
        if measure and len(measure) == 2 and not column.by_hand:
            groups.setdefault(replace(column.meaning, measure=None, per=None), []).append(column)
    all_measures = {column.meaning.measure for column in numbers}
    for columns in groups.values():
        written = [str(column.meaning.measure) for column in columns]
        survival = [column for column in columns if column.meaning.measure in ("lx", "Lx")]
        counted = "deaths" in all_measures or (
            "Dx" in written and ("dx" in written or not survival)
        )
        for column, symbol in zip(columns, written, strict=True):
            name = {"tx": "Tx"}.get(symbol.lower(), symbol.lower())
            if symbol == "Dx" and counted and "deaths" not in all_measures:
                name = "deaths"
            elif (
                symbol in ("Ex", "Px")
                and counted
                and (not survival or symbol.lower() in written or "dx" in written)
            ):
                name = "exposure" if symbol == "Ex" else "population"
            elif name == "lx":
                is_radix = largest[column.position] in (10.0**power for power in range(8))
                spellings = {symbol for symbol in written if symbol.lower() == "lx"}
                if len(survival) > 1 and len(spellings) == 1:
                    name = "lx" if column is survival[0] else "Lx"
                elif len(survival) > 1 or not is_radix:
                    name = symbol
            column.meaning = replace(column.meaning, measure=name)


def unknown_measure(grid: TextGrid, numbers: list[Column]) -> DataError:
    headings = listing(dict.fromkeys(column.heading for column in numbers), most=8)
    return DataError(
        f"{grid.title}: cannot tell what the numbers under {headings} are. Say so with "
        "measure='deaths' (or 'exposure', 'population', 'mx', 'qx', 'lx'), or name each column "
        f"likewise, as in columns={{{numbers[0].heading!r}: 'deaths'}}."
    )
