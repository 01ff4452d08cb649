"""Turning sexes, years and ages that run across the columns into rows."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mortkit.errors import DataError
from mortkit.io.columns import (
    Column,
    snake_case,
    unknown_measure,
)
from mortkit.io.grid import TextGrid
from mortkit.io.layout import Layout
from mortkit.io.words import VALUES, Meaning, dimension_of
from mortkit.numerics.arrays import Floats

_ACROSS = ("sex", "year", "age")


def measured_columns(
    grid: TextGrid, numbers: list[Column], stated: Meaning, context: Meaning
) -> list[Column]:
    """The columns whose measure is known, from their headings, their rows or the context."""
    known = [column for column in numbers if column.meaning.measure]
    if not known:
        if not (stated.measure or context.measure):
            raise unknown_measure(grid, numbers)
        known = [column for column in numbers if _labels_of(column)]
        known = known or [column for column in numbers if not column.texts] or numbers
    for column in numbers:
        if column not in known and _labels_of(column).keys() & _labels_of(known[0]).keys():
            raise unknown_measure(grid, [column])
    measured = [
        replace(c, meaning=(c.meaning | stated | Meaning(context.measure)).as_rate_if_scaled())
        for c in known
    ]
    scales = {(c.meaning.measure, c.meaning.per, c.meaning.unit) for c in measured}
    if len(scales) > len({scale[0] for scale in scales}):
        raise DataError(
            f"{grid.title}: columns of one measure differ in unit. Name each with columns=."
        )
    return measured


def into_rows(
    grid: TextGrid,
    layout: Layout,
    rows: pd.DataFrame,
    measured: list[Column],
    numbers: list[Column],
    values: dict[int, Floats],
) -> tuple[pd.DataFrame, list[str]]:
    """One block of rows for each label across. Also returns the columns of unknown numbers."""
    blocks: dict[tuple[Any, ...], dict[str, Column]] = {}
    keys = _column_labels(grid, layout, rows, measured)
    for column, key in zip(measured, keys, strict=True):
        block, measure = blocks.setdefault(tuple(key.items()), {}), str(column.meaning.measure)
        if measure in block or key.keys() != keys[0].keys() or key.keys() & set(rows):
            rival = block.get(measure, measured[0])
            raise DataError(
                f"{grid.title}: the columns {rival.heading!r} (number {rival.position + 1}) and "
                f"{column.heading!r} (number {column.position + 1}) do not fit together: both hold "
                "the same thing, or only one is by sex, year or age. Rename one or leave it out, "
                f"as in columns={{{column.heading!r}: None}}."
            )
        block[measure] = column
    used = {column.position for column in measured}
    others = {
        name: column
        for column in numbers
        if len(blocks) == 1 and column.position not in used
        if (name := snake_case(column.heading)) not in (*rows, *VALUES) and not dimension_of(name)
    }
    frames = [
        rows.assign(
            **dict(key), **{name: values[c.position] for name, c in (block | others).items()}
        )
        for key, block in blocks.items()
    ]
    return pd.concat(frames, ignore_index=True), list(others)


def _labels_of(column: Column) -> dict[str, str]:
    return {name: label for name in _ACROSS if (label := getattr(column.meaning, name))}


def _column_labels(
    grid: TextGrid, layout: Layout, rows: pd.DataFrame, columns: list[Column]
) -> list[dict[str, str]]:
    keys = list(map(_labels_of, columns))
    if "sex" in rows or {key.get("sex") for key in keys} == {"total", None}:
        # In "Total deaths" beside "Population", the word is not about sex.
        keys = [{k: v for k, v in key.items() if (k, v) != ("sex", "total")} for key in keys]
    for row in reversed(range(len(layout.headings))):
        # Headings that are not understood are labels, if the columns need telling apart.
        distinct = {(c.meaning.measure, *key.items()) for c, key in zip(columns, keys, strict=True)}
        if len(distinct) < len(columns) and len({c.texts.get(row) for c in columns}) > 1:
            names = (dimension_of(grid.cells[layout.headings[row], 0]), "group", f"group_{row + 1}")
            name = next(name for name in names if name and name not in ("age", *rows, *keys[0]))
            for column, key in zip(columns, keys, strict=True):
                key |= {name: column.texts[row]} if row in column.texts else {}
    return keys
