"""The labels of each row: which columns are dimensions, and which name the measure."""

import re
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.frames import RESERVED
from mortkit.data.labels import sex_of
from mortkit.errors import listing, warn
from mortkit.io.columns import (
    Column,
    meaning_by_hand,
    snake_case,
)
from mortkit.io.grid import TextGrid
from mortkit.io.hints import Hints
from mortkit.io.layout import Layout, flags, hinted
from mortkit.io.tidying import LINE
from mortkit.io.words import Meaning, is_year, meaning_of, meaning_of_titles

_USUAL = {"Mx": "mx", "Qx": "qx", "Dx": "deaths", "Ex": "exposure", "Px": "population"}


def label_frame(
    grid: TextGrid, layout: Layout, labels: list[Column], numbers: list[Column]
) -> pd.DataFrame:
    """The labels of each row. Whole numbers that act as codes move here from ``numbers``."""
    rows = pd.DataFrame({LINE: grid.lines[layout.body]})
    for column in labels:
        texts = pd.Series(grid.cells[layout.body, column.position], dtype=object)
        if (
            column.name not in RESERVED
            and (texts == "").mean() >= 0.5
            and texts[0]
            and (column.certain or column.position < numbers[0].position)
        ):
            texts = texts.where(texts != "").ffill()  # a label written once above its block
        rows[column.name] = texts
    if (layout.sections != "").any():
        kinds = set(layout.sections)
        name = (
            "sex" if all(map(sex_of, kinds)) else "year" if all(map(is_year, kinds)) else "section"
        )
        if name == "section" and all((m := meaning_of(kind)) and m.measure for kind in kinds):
            name = "indicator"
        rows[name if name not in rows else "section"] = layout.sections
    understood = layout.age_row is None and any(
        c.meaning != Meaning() or not c.texts for c in numbers
    )
    for column in [c for c in numbers if understood and c.meaning == Meaning() and c.texts]:
        texts = grid.cells[layout.body, column.position]
        name = snake_case(column.heading)
        if name not in rows and flags(texts, str.isdigit).all() and _repeats_by_age(texts, rows):
            rows[name] = texts
            numbers.remove(column)
            labels.append(replace(column, name=name, certain=False))
    return rows


def _repeats_by_age(texts: Any, rows: pd.DataFrame) -> bool:
    """A label stays the same over the ages of a population, as a count or a note does not."""
    if "age" not in rows:
        return True
    pairs = len(pd.DataFrame({"label": texts, "age": rows["age"].to_numpy()}).drop_duplicates())
    ages = rows["age"].nunique()
    return bool(pairs > 0.5 * len(set(texts)) * ages and ages > 1)


def without_idle_labels(
    frame: pd.DataFrame, uncertain: list[str], values: list[str]
) -> pd.DataFrame:
    """Drop notes, flags and second codes: unknown labels that vary but tell no rows apart."""
    for name in reversed([name for name in uncertain if name in frame]):
        keys = [key for key in frame if key != LINE and key not in values]
        if frame[name].nunique() == 1:
            idle = name == "section" or not frame[name].iloc[0]
        else:
            with_it = frame.duplicated(keys).sum()
            idle = frame.duplicated([key for key in keys if key != name]).sum() == with_it
            if frame["age"].nunique() > 1:
                idle = idle or not _repeats_by_age(frame[name].to_numpy(), frame)
        if idle:
            frame = frame.drop(columns=name)
    return frame


def dates_as_years(rows: pd.DataFrame) -> str | None:
    """Turn a column of dates at the turn of the year into years, and say which day it was."""
    if "year" not in rows:
        return None
    found = {text: meaning_of(text) or Meaning() for text in rows["year"].unique()}
    if len(days := {meaning.date for meaning in found.values()}) > 1 or None in days:
        return None
    rows["year"] = rows["year"].map({text: m.year or text for text, m in found.items()})
    return days.pop()


def by_indicator(grid: TextGrid, rows: pd.DataFrame, hints: Hints) -> dict[Meaning, Any]:
    """Split the rows by the measure and the unit that columns of labels name, if any do."""
    groups = {Meaning(): np.ones(len(rows), dtype=bool)}
    for name in rows.columns.difference([LINE, "age", "year", "sex"]):
        if len(labels := rows[name].unique()) > 50:
            continue
        kinds = _measures(grid, name, labels, hints) or _units(name, labels)
        if kinds:
            column, before, groups = rows.pop(name), groups, {}
            for (earlier, chosen), (label, found) in product(before.items(), kinds.items()):
                if (both := chosen & (column == label).to_numpy()).any():
                    groups[earlier | found] = groups.get(earlier | found, False) | both
    return groups


def _measures(grid: TextGrid, name: str, labels: Any, hints: Hints) -> dict[str, Meaning]:
    kinds = {}
    for label in labels:
        by_hand = hinted(label, hints)
        found = meaning_by_hand(by_hand) if by_hand else meaning_of(label)
        if found and found.measure and (len(label) > 1 or by_hand):
            kinds[label] = replace(found, measure=_USUAL.get(found.measure, found.measure))
    if not kinds or (len(kinds) < len(labels) and name != "indicator"):
        return {}
    if unread := [k for k in labels if k not in kinds and hinted(k, hints) is not None]:
        warn(f"{grid.title}: left out the rows for {listing(unread)}. Name them with columns=.")
    return kinds


def _units(name: str, labels: Any) -> dict[str, Meaning]:
    found = {label: meaning_of_titles([label]) for label in labels}
    is_unit = re.search(r"unit|scal|uom|einheit", name) or all(map(meaning_of, labels))
    if not (is_unit and any(meaning.per or meaning.unit for meaning in found.values())):
        return {}
    return {label: Meaning(per=meaning.per, unit=meaning.unit) for label, meaning in found.items()}
