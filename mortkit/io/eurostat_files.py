"""Eurostat's TSV, SDMX-CSV, labelled CSV and JSON-stat, brought into the general reader's terms."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.labels import age_of, fold
from mortkit.errors import DataError
from mortkit.io.files import require_size
from mortkit.io.general import read_grid
from mortkit.io.grid import MOST_CELLS, TextGrid
from mortkit.io.hints import Hints
from mortkit.io.numbers import is_number
from mortkit.io.table import Table

_DATASETS = {"demo_magec": "deaths", "demo_maeduc": "deaths", "demo_pjan": "population 1 January"}
_INDICATORS = {
    "DEATHRATE": "mx",
    "PROBDEATH": "qx",
    "PROBSURV": "px",
    "SURVIVORS": "lx",
    "NUMBERDYING": "dx",
    "PYLIVED": "Lx",
    "TOTPYLIVED": "Tx",
    "LIFEXP": "ex",
}
_BOOKKEEPING = (
    *("dataflow", "structure", "structure_id", "last update", "freq", "unit"),
    *("obs_flag", "conf_status", "flag and footnotes"),
)


def json_stat_grid(content: bytes, name: str) -> TextGrid:
    """Lay a JSON-stat reply out as SDMX-CSV. A position without a value is missing."""
    try:
        reply = json.loads(content)
        require_size(name, int(np.prod(reply["size"], dtype=float)), MOST_CELLS // 10, "values")
        indexes = [reply["dimension"][key]["category"]["index"] for key in reply["id"]]
        axes = [
            sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
            for index in indexes
        ]
        cells = pd.MultiIndex.from_product(axes).tolist()
        values = reply["value"]
        values = {str(k): v for k, v in enumerate(values)} if isinstance(values, list) else values
        dataset = str(reply.get("extension", {}).get("id", ""))
        rows = [["DATAFLOW", *reply["id"], "OBS_VALUE"]]
        for position, labels in enumerate(cells):
            value = values.get(str(position))
            rows.append([dataset, *labels, "" if value is None else repr(value)])
        return TextGrid.of(name, enumerate(rows), delimiter=",")
    except DataError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise DataError(
            f"{name} is not a whole JSON-stat data set ({error!r}). Download it again."
        ) from None


def read_eurostat_grid(grid: TextGrid, hints: Hints) -> Table | None:
    head = [fold(cell) for cell in grid.cells[0]]
    if re.search(r",\w+\\time", head[0]) and grid.delimiter != ",":
        packed = [text.split("\\")[0].split(",") for text in grid.cells[:, 0]]
        count = len(packed[0])
        codes = np.array([(row + [""] * count)[:count] for row in packed], dtype=object)
        cells = np.column_stack([codes, _without_flags(grid.cells[:, 1:])])
        grid = replace(grid, cells=cells, lengths=grid.lengths + count - 1)
    elif not ({"geo", "obs_value"} <= set(head) or {"geo", "time", "value", "unit"} <= set(head)):
        return None
    grid = grid.take((grid.cells != "").any(axis=1))
    frame = pd.DataFrame(
        grid.cells[1:], columns=[fold(cell) for cell in grid.cells[0]], dtype=object
    )
    if frame.columns.has_duplicates or "age" not in frame:
        raise DataError(
            f"{grid.title}: this Eurostat table needs one dimension 'age'. Export it with codes "
            "only."
        )
    clues = fold(
        [grid.name, *(frame[key][:1].tolist() for key in _BOOKKEEPING[:3] if key in frame)]
    )
    if "demo_mager" in clues:
        raise DataError(
            f"{grid.title}: demo_mager counts deaths by the age reached during the year, which "
            "does not match exposure by age. Download demo_magec."
        )
    measure = next((measure for code, measure in _DATASETS.items() if code in clues), None)
    if "unit" in frame and set(frame["unit"].map(fold)) <= {"yr", "year"}:
        measure = "ex"
    columns: dict[Any, str | None] = {**dict.fromkeys(_BOOKKEEPING), **_INDICATORS, **hints.columns}
    decimal = "." if grid.delimiter != ";" and "value" not in frame else None
    hints = replace(
        hints, columns=columns, measure=hints.measure or measure, decimal=hints.decimal or decimal
    )
    return read_grid(_with_open_ages(grid, frame), hints)


def _without_flags(cells: Any) -> Any:
    codes, texts = pd.factorize(cells.ravel())
    bare = [re.sub(r"(?<=[\d:]) +[a-z]*(@\w+)?$", "", text) for text in texts]
    return np.array(bare, dtype=object)[codes].reshape(cells.shape)


def _with_open_ages(grid: TextGrid, frame: pd.DataFrame) -> TextGrid:
    """Y_OPEN carries no age: it starts after the last age that has a value in the same year."""
    if not (frame["age"] == "Y_OPEN").any():
        return grid
    years = [str(name) for name in frame if str(name).isdigit()]
    lines, head = grid.lines[1:], list(grid.cells[0])
    if years:  # The open age may differ from year to year, so each year needs rows of its own.
        lines = np.tile(lines, len(years))
        frame = frame.melt(
            [name for name in frame if name not in years], years, "time", "obs_value"
        )
        head = list(frame.columns)
    value = "obs_value" if "obs_value" in frame else "value"
    series = [name for name in frame if name not in ("age", value, *_BOOKKEEPING)]
    ends = {
        label: found[0] + np.nan_to_num(found[1], nan=1)
        for label in frame["age"].unique()
        if (found := age_of(label)) and found[1] != np.inf
    }
    end = frame["age"].map(ends).where(frame[value].map(is_number))
    start = (
        end.groupby([frame[name] for name in series])
        .transform("max")
        .fillna(max(ends.values(), default=0))
    )
    ages = frame["age"].mask(frame["age"] == "Y_OPEN", start.map("{:.0f}+".format))
    # Where Y_OPEN and, say, Y_GE85 turn out to be the same group, it is needed once.
    twice = frame["age"].str.startswith("Y_GE") & (
        frame["age"].str[4:] == start.map("{:.0f}".format)
    )
    cells = np.vstack(
        [np.array(head, dtype=object), frame.assign(age=ages)[~twice].to_numpy(object)]
    )
    lengths = (
        np.full(len(cells), cells.shape[1])
        if years
        else np.append(grid.lengths[0], grid.lengths[1:][~twice])
    )
    return replace(
        grid,
        cells=cells,
        lines=np.append(grid.lines[0], lines[~twice]),
        lengths=lengths,
        ends_abruptly=False,
    )
