"""The general reader: any grid, long or wide, to one row for each cell."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.labels import fold
from mortkit.errors import DataError, listing, warn
from mortkit.io.columns import (
    Column,
    find_columns,
    meaning_by_hand,
    settle_symbols,
)
from mortkit.io.grid import TextGrid
from mortkit.io.hints import Hints
from mortkit.io.layout import Layout, NoTable, find_layout
from mortkit.io.numbers import DASHES, Cells, is_number
from mortkit.io.row_labels import by_indicator, dates_as_years, label_frame, without_idle_labels
from mortkit.io.stacking import into_rows, measured_columns
from mortkit.io.table import Table, side_by_side
from mortkit.io.tidying import tidy
from mortkit.io.words import HEAD_COUNTS, RATES, Meaning, meaning_of, meaning_of_titles
from mortkit.numerics.arrays import Floats


def read_grid(grid: TextGrid, hints: Hints) -> Table:
    layout = find_layout(grid, hints)
    _require_whole_rows(grid, layout)
    labels, numbers = find_columns(grid, layout, hints)
    if not numbers:
        raise NoTable(f"{grid.title}: found ages, but no column of numbers. Check the delimiter.")
    # A heading over all the numbers that is not a plain name is read as a title.
    spanning = set.intersection(*(set(column.texts.values()) for column in numbers))
    context = _context(grid, replace(layout, titles=[*layout.titles, *spanning]), hints)
    rows = label_frame(grid, layout, labels, numbers)
    context = Meaning(date=dates_as_years(rows)) | context
    numbers = _without_strays(grid, numbers)
    values = _numbers(grid, layout, numbers, hints)
    settle_symbols(numbers, {k: np.nanmax(v, initial=0) for k, v in values.items()})
    uncertain = [str(column.name) for column in labels if not column.certain] + ["section"]

    parts = []
    for stated, chosen in by_indicator(grid, rows, hints).items():
        measured = measured_columns(grid, numbers, stated, context)
        own_values = {position: column[chosen] for position, column in values.items()}
        frame, others = into_rows(grid, layout, rows[chosen], measured, numbers, own_values)
        meanings = {str(column.meaning.measure): column.meaning for column in measured}
        frame = without_idle_labels(frame, uncertain, [*meanings, *others])
        for name in ("sex", "year"):
            if name not in frame and "cohort" not in frame and getattr(context, name):
                frame[name] = getattr(context, name)
        table = tidy(frame, grid.title, grid.row_word, hints, others)
        parts.append(rescale(table, meanings, context))
    table = side_by_side(parts)
    if grid.guessed_encoding:
        _warn_of_accents(table, grid)
    return table


def _context(grid: TextGrid, layout: Layout, hints: Hints) -> Meaning:
    """What the user, the sheet's name, the titles or the file's name say of the whole table."""
    stated = Meaning()
    if hints.measure is not None:
        stated = meaning_by_hand(hints.measure) or stated
        if stated.measure is None:
            raise DataError(
                f"Cannot read measure={hints.measure!r}. Give 'deaths', 'exposure', 'population', "
                "'population 1 January', 'mx', 'qx', or a rate with its base such as 'mx per 1000'."
            )
    titles = meaning_of_titles(layout.titles)
    if stated.measure:
        titles = replace(titles, date=None)
    sheet = meaning_of(grid.sheet or "") or Meaning()
    footer = replace(meaning_of_titles(layout.notes), measure=None, sex=None, year=None, date=None)
    by_name = meaning_of_titles([re.sub(r"[_.-]", " ", grid.name)])
    return stated | sheet | titles | footer | Meaning(by_name.measure)


def _require_whole_rows(grid: TextGrid, layout: Layout) -> None:
    if grid.delimiter is None:
        return
    lengths = grid.lengths[layout.body]
    needed = max(np.flatnonzero(grid.cells[row] != "")[-1] + 1 for row in layout.headings)
    uneven = lengths != needed if grid.delimiter == " " else lengths < needed
    if uneven.any():
        raise DataError(
            f"{grid.place(layout.body[uneven.argmax()])} has {lengths[uneven.argmax()]} fields, "
            f"but the headings have {needed}. Check the line: the file may be cut short, or a "
            "label may hold the delimiter."
        )
    last = layout.body[-1]
    if grid.ends_abruptly and last == len(grid.cells) - 1:
        check_last_cell(grid.cells[layout.body[-6:], grid.lengths[last] - 1], grid.place(last))


def check_last_cell(column: Any, place: str) -> None:
    """Many whole files end without a line break, so look for signs that this one was cut."""
    *above, final = column
    above = list(filter(is_number, above))
    message = f"{place} ends in {final!r} with no line break, so the file may be cut short."
    *decimals, own = (len(re.split(r"[.,]", f"{text}.")[1]) for text in [*above, final])
    fewer_decimals = len(decimals) > 1 and len(set(decimals)) == 1 and own < decimals[0]
    if above and (not final or (is_number(final) and (fewer_decimals or final[-1] in ".,"))):
        raise DataError(f"{message} Download it again, or add the line break if it is whole.")
    if above and is_number(final) and len(final) < min(map(len, above)):
        warn(f"{message} Check that last number.")


def _without_strays(grid: TextGrid, numbers: list[Column]) -> list[Column]:
    """Where sexes, years or ages run across, an unknown heading may be one more of them."""
    across = any(c.meaning.sex or c.meaning.year or c.meaning.age for c in numbers)
    if across and (strays := [column for column in numbers if column.meaning == Meaning()]):
        warn(
            f"{grid.title}: left out the columns {listing(c.heading for c in strays)}, whose "
            "headings are not understood. Name them with columns=, or as None to leave them out."
        )
        return [column for column in numbers if column not in strays]
    return numbers


def _numbers(
    grid: TextGrid, layout: Layout, numbers: list[Column], hints: Hints
) -> dict[int, Floats]:
    cells = {c.position: Cells.of(grid.cells[layout.body, c.position]) for c in numbers}
    shown = {point for column in cells.values() for point, votes in column.votes().items() if votes}
    symbols = dict(hints.symbols)
    if re.search("destatis|genesis", fold(layout.titles + layout.notes)):
        symbols = dict.fromkeys(DASHES, 0.0) | symbols
    any_known = any(column.meaning.measure for column in numbers)
    values = {}
    for column in list(numbers):
        own = cells[column.position]

        def place(row: int, heading: str = column.heading) -> str:
            return f"{grid.place(layout.body[row])}, column {heading!r}"

        fallback = next(iter(shown)) if len(shown) == 1 else _usual_mark(grid, column, own)
        try:
            mark = hints.decimal or own.mark(fallback, place)
            values[column.position] = own.values(mark, symbols, place)
            if own.in_per_cent and column.meaning != Meaning():
                column.meaning = replace(column.meaning, per=1)  # already divided
        except DataError:
            if not any_known or column.meaning != Meaning():
                raise
            numbers.remove(column)  # Nothing depends on a column that we do not understand.
    return values


def _usual_mark(grid: TextGrid, column: Column, cells: Cells) -> str | None:
    """The mark to assume when no number in the file shows it, if it is safe to assume one."""
    has_point = any("." in text for text in cells.texts)
    is_count = column.meaning.measure in (None, "deaths", "Dx", "population", "Px", "lx", "dx")
    if grid.delimiter == ";":
        return None
    if has_point:
        return None if is_count and not column.meaning.unit else "."
    return "." if grid.delimiter in (",", None) else None


def _warn_of_accents(table: Table, grid: TextGrid) -> None:
    labels = (label for name in table.keys for label in table.frame[name].unique())
    if doubtful := next((label for label in labels if not str(label).isascii()), None):
        warn(
            f"{grid.title} does not say how it is encoded, and was read as "
            f"{grid.guessed_encoding}. If labels such as {doubtful!r} look wrong, name its code "
            "page with encoding=."
        )


def rescale(table: Table, meanings: dict[str, Meaning], context: Meaning) -> Table:
    frame = table.frame.copy()
    counts = [name for name in meanings if name in HEAD_COUNTS]
    covered = [name for name in counts if context.unit_of in (None, name)]
    if context.unit and len(covered) > 1 and not any(meanings[name].unit for name in counts):
        raise DataError(
            f"{table.name}: a title or note speaks of thousands, but not of which columns. Say so "
            "for each that is, as in columns={'Population': 'population in thousands'}."
        )
    for name in counts:
        if meanings[name].per and not meanings[name].unit:
            raise DataError(
                f"{table.name}: {name} is given as a share or a rate, and not as a count. If it is "
                "a death rate, say so as in measure='mx per 100' or with columns=."
            )
        frame[name] *= meanings[name].unit or (covered == [name] and context.unit) or 1
    for name in [name for name in meanings if name in RATES]:
        if base := meanings[name].per or _unstated_base(frame, name, context):
            frame[name] /= base
            continue
        fault = (
            f"{table.name}: {name} goes up to {frame[name].max():g}, so it must be per 1,000 or "
            "some other base, but the file does not say which. Name it, as in "
            f"columns={{'rate': '{name} per 100,000'}} or measure='{name} per 1,000'."
        )
        frame = frame.rename(columns={name: "rate"})
        table = replace(table, others=[*table.others, "rate"], faults=[*table.faults, fault])
    date = meanings["population"].date or context.date if "population" in meanings else None
    return replace(table, frame=frame, population_date=date)


def _unstated_base(frame: pd.DataFrame, name: str, context: Meaning) -> float | None:
    """The base of a rate whose own heading gives none."""
    rates = frame[name]
    exposure = frame.get("exposure", frame.get("population"))
    if "deaths" in frame and exposure is not None:
        ratios = (rates * exposure / frame["deaths"]).replace([0, np.inf], np.nan).dropna()
        if len(ratios):
            return float(10 ** max(np.round(np.log10(ratios.median())), 0))
    younger = rates[(frame["age"] < 90) & (rates > 0)]
    too_high = (younger > 1).mean() > 0.1 or (rates > (1 if name == "qx" else 30)).any()
    # A life table's title may say "per 100,000 born" of its survivors, and not of its rates.
    if context.per and (too_high or context.measure == name or frame["age"].max() < 60):
        return context.per
    return None if too_high else 1
