"""Labels for ages, years and sexes, as people write them."""

import math
import re
from numbers import Real

from mortkit._errors import DataError

OLDEST_AGE = 150

_SEXES = {
    "female": ("f", "female", "females", "woman", "women"),
    "male": ("m", "male", "males", "man", "men"),
    "total": ("t", "total", "both", "both sexes", "all"),
}
_PLAIN = re.compile(r"(\d+)(?:\.0*)?")
_RANGE = re.compile(r"(\d+)\s*(?:-|\N{EN DASH}|to)\s*(\d+)")
_OPEN = re.compile(r"(\d+)\s*(?:\+|and over|and older|or more)")
_BELOW = re.compile(r"(?:<|under)\s*(\d+)")


def parse_sex(label: object) -> str:
    for sex, spellings in _SEXES.items():
        if str(label).strip().casefold() in spellings:
            return sex
    raise DataError(f"Cannot read {label!r} as a sex. Write 'female', 'male' or 'total'.")


def _parse_interval(label: object) -> tuple[int, float] | None:
    if isinstance(label, Real) and not isinstance(label, bool):
        number = float(label)
        return (int(number), math.nan) if number.is_integer() and number >= 0 else None
    text = str(label).strip().casefold()
    if found := _PLAIN.fullmatch(text):
        return int(found[1]), math.nan
    if (found := _RANGE.fullmatch(text)) and int(found[2]) >= int(found[1]):
        return int(found[1]), int(found[2]) - int(found[1]) + 1
    if found := _OPEN.fullmatch(text):
        return int(found[1]), math.inf
    if (found := _BELOW.fullmatch(text)) and int(found[1]) > 0:
        return 0, int(found[1])
    return None


def parse_age(label: object) -> tuple[int, float]:
    """Return the start and width: infinite for an open group, NaN for a plain number.

    >>> [parse_age(label) for label in ("<1", "1-4", 5, "85+")]
    [(0, 1), (1, 4), (5, nan), (85, inf)]
    """
    interval = _parse_interval(label)
    if interval is None or interval[0] > OLDEST_AGE:
        raise DataError(
            f"Cannot read {label!r} as an age. Write a whole number from 0 to {OLDEST_AGE} or a "
            "group such as '1-4' or '85+', and remove rows for totals or unknown ages."
        )
    return interval


def parse_year(label: object) -> tuple[int, float]:
    """Return the first year and the number of years, which is NaN for a plain number."""
    interval = _parse_interval(label)
    if interval is None or math.isinf(interval[1]) or interval[0] > 9999:
        raise DataError(
            f"Cannot read {label!r} as a year. "
            "Write a whole number such as 2012, or a period such as '2010-2014'."
        )
    return interval


def interval_label(start: int, width: float) -> str:
    if math.isinf(width):
        return f"{start}+"
    return str(start) if width == 1 else f"{start}-{start + int(width) - 1}"
