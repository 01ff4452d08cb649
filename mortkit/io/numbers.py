"""Numbers as people write them: decimal commas, thousands separators and marks for missing."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortkit.errors import DataError
from mortkit.numerics.arrays import Floats

MISSING = {
    *("", ".", "..", "...", "\N{HORIZONTAL ELLIPSIS}", ":", "*", "x", "na", "n/a", "n.a.", "#n/a"),
    *("nan", "null", "none", "missing", "suppressed", "unreliable", "not applicable"),
}
DASHES = {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}
_SPACES = (
    " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
)
_TIDY = {
    ".": str.maketrans("\N{MINUS SIGN}", "-", _SPACES + ",*%"),
    ",": str.maketrans("\N{MINUS SIGN},", "-.", _SPACES + ".*%"),
}
_ODD = re.compile(r"[^0-9. ]")
_DECIMAL_POINT = re.compile(r"\.(?:[0-9]{1,2}|[0-9]{4,})(?![0-9])")
_FORMS = {
    point: re.compile(
        rf"[-+\N{{MINUS SIGN}}]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_SPACES}][0-9]{{3}})+)"
        rf"(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eE][-+]?[0-9]+)?(?:\*| ?%)?"
    )
    for point, other in ((".", ","), (",", "."))
}


def is_number(text: str) -> bool:
    return bool(_FORMS["."].fullmatch(text) or _FORMS[","].fullmatch(text))


def is_value(text: str) -> bool:
    """A number, or a mark that stands for one."""
    return is_number(text) or text.lower() in MISSING or text in DASHES


@dataclass(frozen=True, eq=False)
class Cells:
    """A column's distinct texts, read with a decimal point and with a decimal comma."""

    texts: Any
    codes: Any
    readings: dict[str, Floats]

    @classmethod
    def of(cls, column: Any) -> "Cells":
        codes, texts = pd.factorize(column)
        if not _ODD.search(joined := " ".join(texts)) and _DECIMAL_POINT.search(joined):
            # The usual case, and much faster: digits, and a point that must be decimal.
            with suppress(ValueError):
                plain = texts.astype(float)
                whole = np.where(["." in text for text in texts], np.nan, plain)
                return cls(texts, codes, {".": plain, ",": whole})
        readings = {}
        for point, form in _FORMS.items():
            tidy = _TIDY[point]
            values = [float(t.translate(tidy)) if form.fullmatch(t) else np.nan for t in texts]
            readings[point] = np.array(values, dtype=float)
        return cls(texts, codes, readings)

    @property
    def in_per_cent(self) -> bool:
        return any(text.endswith("%") for text in self.texts)

    def votes(self) -> dict[str, int]:
        """For each decimal mark, the number of texts that only it can read."""
        unread = {point: np.isnan(values) for point, values in self.readings.items()}
        return {
            ".": int((unread[","] & ~unread["."]).sum()),
            ",": int((unread["."] & ~unread[","]).sum()),
        }

    def mark(self, fallback: str | None, place: Callable[[int], str]) -> str:
        """The decimal mark that the column shows, or else the fallback."""
        votes = self.votes()
        if any(votes.values()):
            return max(votes, key=lambda point: votes[point])
        differ = (self.readings["."] < self.readings[","]) | (
            self.readings["."] > self.readings[","]
        )
        if fallback is None and differ.any():
            row = int(differ[self.codes].argmax())
            point, comma = (values[self.codes[row]] for values in self.readings.values())
            raise DataError(
                f"{place(row)}: {self.texts[self.codes[row]]!r} could be {point:g} or {comma:g}. "
                "Name the decimal mark, with decimal='.' or decimal=','."
            )
        return fallback or "."

    def values(
        self, mark: str, symbols: Mapping[str, float | None], place: Callable[[int], str]
    ) -> Floats:
        values = self.readings[mark] / np.where([text[-1:] == "%" for text in self.texts], 100, 1)
        given = np.isin(self.texts, list(symbols)) if symbols else np.zeros(len(values), dtype=bool)
        for code in np.flatnonzero(~np.isfinite(values) | given):
            text = self.texts[code]
            if text in symbols or text.lower() in MISSING:
                number = symbols.get(text)
                values[code] = np.nan if number is None else number
                continue
            where = place(int(np.argmax(self.codes == code)))
            if text in DASHES:
                raise DataError(
                    f"{where}: {text!r} means zero for some publishers and missing for others. "
                    f"Say which, with symbols={{{text!r}: 0}} or symbols={{{text!r}: None}}."
                )
            raise DataError(
                f"{where}: cannot read {text[:60]!r} as a number"
                + f" with the decimal mark {mark!r}" * is_number(text)
                + '. Correct the cell, or write "." if the value is missing.'
            )
        return np.asarray(values[self.codes])
