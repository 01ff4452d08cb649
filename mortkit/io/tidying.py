"""From rows with labels as written to a tidy table: labels parsed, no totals, each cell once."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.export import from_text
from mortkit.data.frames import RESERVED
from mortkit.data.labels import age_of, is_total, is_unknown, sex_of, without_shared_ends, year_of
from mortkit.errors import DataError, warn
from mortkit.io.hints import Hints
from mortkit.io.overlaps import finest_ages
from mortkit.io.table import Table, in_order
from mortkit.io.words import VALUES
from mortkit.numerics.arrays import Bools

LINE = "(line)"


def tidy(
    frame: pd.DataFrame, name: str, unit: str, hints: Hints, others: Sequence[str] = ()
) -> Table:
    """Tidy a frame whose column ``LINE`` gives the line or row (``unit``) that each came from."""
    rows = _Rows(frame.copy(), name, unit, others)
    rows.translate(hints.labels)
    rows.drop_totals_and_unknown_ages()
    rows.require_labels()
    rows.parse_territory()
    rows.parse_interval("age", age_of, "85, 1-4 or 85+")
    rows.parse_interval("year", year_of, "2012 or 2010-2014")
    rows.parse_sex()
    rows.parse_cohort()
    rows.parse_other_labels()
    rows.require_no_negatives()
    rows.settle_ages()
    rows.note_repeats()
    return Table(
        in_order(rows.frame, rows.keys, rows.values), name, others=others, faults=rows.faults
    )


class _Rows:
    def __init__(self, frame: pd.DataFrame, name: str, unit: str, others: Sequence[str]) -> None:
        self.frame, self.name, self.unit = frame, name, unit
        self.values = [str(column) for column in frame if column in (*VALUES, *others)]
        self.faults: list[str] = []
        for key in self.keys:  # Each is searched many times, and has few distinct labels.
            frame[key] = frame[key].astype("category")

    @property
    def keys(self) -> list[str]:
        return [str(key) for key in self.frame if key not in (LINE, *self.values, *RESERVED)]

    def first(self, flagged: Any, column: str) -> Any:
        return self.frame[column].iloc[[int(np.argmax(flagged))]].tolist()[0]

    def place(self, flagged: Any) -> str:
        return f"{self.name}, {self.unit} {self.first(flagged, LINE)}"

    def mapped(self, key: str, function: Callable[[Any], Any]) -> Any:
        """Apply a function once to each distinct label. An absent label is the empty text."""
        codes, distinct = pd.factorize(self.frame[key], use_na_sentinel=False)
        results = [function("" if pd.isna(label) else label) for label in distinct.tolist()]
        return pd.Index(results, tupleize_cols=False).take(codes)

    def where(self, key: str, test: Callable[[Any], object]) -> Bools:
        return np.asarray(self.mapped(key, lambda label: bool(test(label))), dtype=bool)

    def translate(self, labels: Mapping[str, Mapping[Any, Any]]) -> None:
        for key in set(self.keys) & set(labels):
            new = {str(old): label for old, label in labels[key].items()}
            self.frame[key] = [new.get(str(label), label) for label in self.frame[key]]

    def drop_totals_and_unknown_ages(self) -> None:
        frame, no_age = self.frame, self.where("age", lambda label: label == "")
        summary = np.zeros(len(frame), dtype=bool)
        for key in self.keys:
            summary |= self.where(key, is_total) & (no_age | (key in ("age", "year")))
            summary |= self.where(key, lambda label: str(label).endswith(" Total")) & no_age
        unknown = self.where("age", is_unknown) & ~summary
        for measure, effect in {"deaths": "low", "population": "high"}.items():
            if measure in frame and (lost := unknown & (frame[measure] > 0)).any():
                warn(
                    f"{self.place(lost)}: left out the {measure} of unknown age, up to "
                    f"{frame[measure][lost].max():g} in a row. That makes the rates too {effect}."
                )
        self.frame = frame[~summary & ~unknown].reset_index(drop=True)
        if self.frame.empty:
            raise DataError(f"{self.name} holds only totals. Export it by age and year.")

    def require_labels(self) -> None:
        for key in self.keys:
            blank = self.where(key, lambda label: label == "")
            if blank.any() and not (key == "cohort" and "year" in self.frame):
                raise DataError(f"{self.place(blank)} has no {key}. Fill it in, or remove the row.")

    def parse_territory(self) -> None:
        """After a change of borders, "1920-" is the old territory and "1920+" the new."""
        if self.values != ["population"] or "year" not in self.frame:
            return
        if self.where("year", lambda year: re.fullmatch(r"\d+[-+]", str(year))).any():
            sides = {"-": "old", "+": "new"}
            self.frame["territory"] = self.mapped("year", lambda year: sides.get(str(year)[-1], ""))
            self.frame["year"] = self.mapped("year", lambda year: str(year).rstrip("+-"))

    def parse_interval(self, key: str, parse: Callable[[Any], Any], example: str) -> None:
        frame, width_key = self.frame, f"{key}_width"
        if key not in frame:
            return
        codes, distinct = pd.factorize(frame[key])
        parsed = [parse(label) for label in distinct.tolist()]
        if None in parsed:
            label = self.first(unread := codes == parsed.index(None), key)
            raise DataError(
                f"{self.place(unread)}: cannot read {label!r} as the {key}. Write it like "
                f"{example}, or translate it with labels={{{key!r}: {{{label!r}: ...}}}}."
                + " Spreadsheets turn groups such as 1-4 into dates."
                * ("-" in str(label))
            )
        start, width = np.array(without_shared_ends(parsed, distinct.tolist()))[codes].T
        stated = frame.get(width_key, pd.Series(np.nan, frame.index))
        given = pd.to_numeric(stated, errors="coerce")
        if (unread := given.isna() & stated.notna() & (stated != "")).any():
            raise DataError(f"{self.place(unread)}: {width_key} must be a whole number, or inf.")
        frame[key], frame[width_key] = (
            start.astype(np.int64),
            np.where(np.isnan(width), given, width),
        )

    def parse_sex(self) -> None:
        if "sex" not in self.frame:
            return
        sexes = self.mapped("sex", sex_of)
        if sexes.notna().all():
            self.frame["sex"] = sexes
            return
        self.faults.append(
            f"{self.place(sexes.isna())}: cannot tell which sex "
            f"{self.first(sexes.isna(), 'sex')!r} "
            "is. Say so, as in labels={'sex': {1: 'male', 2: 'female'}}."
        )
        self.frame = self.frame.rename(columns={"sex": "sex_code"})

    def parse_cohort(self) -> None:
        frame = self.frame
        if "cohort" not in frame:
            return
        born = self.mapped("cohort", lambda text: (year_of(text) or [np.nan])[0])
        if "year" in frame:  # The open age group is not split into triangles.
            unsplit = np.isnan(born) & np.isinf(frame["age_width"])
            born = np.where(unsplit, frame["year"] - frame["age"], born)
        if np.isnan(born).any():
            raise DataError(f"{self.place(np.isnan(born))}: the cohort is not a year. Correct it.")
        frame["cohort"] = born.astype(np.int64)

    def parse_other_labels(self) -> None:
        """Codes become numbers, unless that would lose a leading zero."""
        for key in set(self.keys) - {"age", "year", "sex", "cohort"}:
            codes = self.where(key, lambda label: re.fullmatch(r"0|[1-9][0-9]{0,17}", str(label)))
            self.frame[key] = self.mapped(key, int if codes.all() else from_text)

    def require_no_negatives(self) -> None:
        for measure in set(self.values) & set(VALUES):
            if (negative := self.frame[measure] < 0).any():
                value = self.first(negative, measure)
                raise DataError(
                    f"{self.place(negative)}: {measure} is {value:g}, and it "
                    "cannot be negative. Correct it; if it is a code for missing, say so with "
                    f"symbols={{'{value:g}': None}}."
                )

    def settle_ages(self) -> None:
        self.frame, overlapping = finest_ages(self.frame, self.keys, self.values)
        frame = self.frame
        if overlapping.any():
            self.faults.append(
                f"{self.place(overlapping)}: the group from age {self.first(overlapping, 'age')} "
                "overlaps another. Remove one, so that nobody is counted twice."
            )
        # A plain age just below another is one year wide, and so is a plain year.
        single = frame["age_width"].isna() & (frame["age"] + 1).isin(frame["age"].unique())
        frame["age_width"] = frame["age_width"].mask(single, 1)
        if "year" in frame:
            frame["year_width"] = frame["year_width"].fillna(1).clip(0, 9999).astype(np.int64)

    def note_repeats(self) -> None:
        frame = self.frame
        widths = [column for column in ("age_width", "year_width") if column in frame]
        if (again := frame.duplicated([*self.keys, *widths])).any():
            cell = {key: self.first(again, key) for key in self.keys}
            same = np.all([frame[key] == label for key, label in cell.items()], axis=0)
            described = ", ".join(f"{key} {label}" for key, label in cell.items())
            self.faults.append(
                f"{self.place(again)} repeats the cell of {self.unit} {self.first(same, LINE)} "
                f"({described}). Remove the duplicate, or name the column that tells them apart "
                "with columns=."
            )
