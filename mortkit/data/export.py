"""Saving a tidy frame so that spreadsheets show its labels as text.

Users keep these files. A reader knows one by its column ``age_width``, and takes its names as
they stand.
"""

import gzip
import math
from io import BytesIO
from pathlib import Path

import pandas as pd

from mortkit.errors import DataError
from mortkit.writing import write_whole

_MOST_EXCEL_ROWS = 1_048_575


def as_text(label: object) -> object:
    """Put an apostrophe before text that would be taken for a formula or a number."""
    if isinstance(label, str) and (label.lstrip()[:1] in tuple("=+-@'") or label.isdigit()):
        return f"'{label}"
    return label


def from_text(label: object) -> object:
    """Undo :func:`as_text`."""
    if isinstance(label, str) and label[:1] == "'" and as_text(label[1:]) == label:
        return label[1:]
    return label


def to_csv(frame: pd.DataFrame, path: Path) -> None:
    content = _guarded(frame).to_csv(index=False, lineterminator="\n").encode("utf-8")
    write_whole(path, gzip.compress(content) if path.suffix == ".gz" else content)


def to_excel(frame: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if path.suffix.lower() != ".xlsx":
        raise DataError(f"{path.name}: a workbook's name must end in .xlsx.")
    if len(frame) > _MOST_EXCEL_ROWS:
        raise DataError(f"{len(frame):,} cells do not fit on an Excel sheet. Use to_csv().")
    frame = _guarded(frame)
    for label in {*frame.columns, *frame.select_dtypes(exclude="number").to_numpy().ravel()}:
        if ILLEGAL_CHARACTERS_RE.search(str(label)):
            raise DataError(f"Excel cannot hold the control character in {label!r}. Use to_csv().")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("mortkit")
    sheet.append(list(frame.columns))
    for row in frame.itertuples(index=False):
        sheet.append([_for_excel(value) for value in row])
    content = BytesIO()
    workbook.save(content)
    write_whole(path, content.getvalue())


def _for_excel(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "inf"
    return value


def _guarded(frame: pd.DataFrame) -> pd.DataFrame:
    texts = {
        name: frame[name].map({label: as_text(label) for label in frame[name].unique()})
        for name in frame.select_dtypes(exclude="number").columns
    }
    return frame.assign(**texts).rename(columns=as_text)
