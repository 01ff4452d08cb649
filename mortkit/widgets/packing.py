"""Views as JSON for the browser. ``front_end/unpack.js`` reads it."""

import json
import math
from functools import lru_cache
from typing import Any

import numpy as np

from mortkit.widgets.scene import Axis, Bars, Chart, HeatMap, Mark
from mortkit.widgets.view import View

# Into how many steps an axis is cut, at least: for values that can be read, and for the rest.
_TO_READ, _TO_SEE = 10_000, 500
_FARTHEST = 2.0**40  # steps; what lies beyond is far off any panel


_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)


def as_json(content: Any) -> str:
    """No label can end the script element that holds this."""
    return _ENCODER.encode(content).replace("<", "\\u003c")


class Pieces:
    """Views that share a panel, a mark, a column of numbers or a text store it once."""

    def __init__(self) -> None:
        self._numbered: dict[str, int] = {}

    def json(self, **others: Any) -> str:
        return f'{as_json(others)[:-1]},"pieces":[{",".join(self._numbered)}]}}'

    def add(self, piece: Any) -> int:
        return self._numbered.setdefault(as_json(piece), len(self._numbered))

    def add_view(self, view: View) -> int:
        texts = [self.add(text) for text in (view.headline, view.notes, view.rows)]
        return self.add([*texts, view.error is not None, *map(self._add_panel, view.panels)])

    def _add_panel(self, panel: Chart) -> int:
        frame = {
            "alt": panel.alt,
            "x": _axis(panel.x),
            "y": _axis(panel.y),
            "equal": bool(panel.equal),
        }
        return self.add([self.add(frame), *(self._add_mark(mark, panel) for mark in panel.marks)])

    def _add_mark(self, mark: Mark, panel: Chart) -> int:
        style = {"kind": type(mark).__name__} | vars(mark)
        along, up = (
            (panel.y, panel.x) if isinstance(mark, Bars) and mark.lying else (panel.x, panel.y)
        )
        axes = {"x": along, "until": along, "y": up, "low": up, "high": up}
        if isinstance(mark, HeatMap):
            axes["values"], style["scale"] = mark.scale, _axis(mark.scale)
        steps = _TO_READ if mark.name else _TO_SEE
        columns = {
            name: self._add_column(values, axis, _TO_SEE if name == "values" else steps)
            for name, axis in axes.items()
            if (values := style.pop(name, None)) is not None
        }
        return self.add([self.add(style), columns])

    def _add_column(self, values: Any, axis: Axis, steps: int) -> int:
        values = values.to_numpy() if hasattr(values, "to_numpy") else values  # much the faster
        span = 1 if axis.log else abs(axis.limits[1] - axis.limits[0])
        unit = 10.0 ** math.floor(math.log10(span / steps))
        text = _column(np.asarray(values, dtype=float).tobytes(), unit, axis.log)
        return self._numbered.setdefault(text, len(self._numbered))


@lru_cache(maxsize=256)  # most columns are the same from one view to the next
def _column(values: bytes, unit: float, log: bool) -> str:
    """Whole numbers of a small unit, each less the one before, since those compress well."""
    numbers = np.frombuffer(values)
    column: dict[str, Any] = {"unit": unit, "log": log}
    if not (known := np.isfinite(numbers) & (numbers > 0 if log else True)).all():
        column["blank"] = np.flatnonzero(~known).tolist()
        column["zero"] = np.flatnonzero(~known & (numbers == 0)).tolist()
        numbers = numbers[known]
    units = (np.log(numbers) if log else numbers) / unit
    whole = np.rint(units.clip(-_FARTHEST, _FARTHEST)).astype(np.int64)
    whole[1:] -= whole[:-1].copy()
    return as_json(column | {"steps": whole.tolist()})


def packed(view: View) -> str:
    pieces = Pieces()
    return pieces.json(view=pieces.add_view(view))


def _axis(axis: Axis) -> dict[str, Any]:
    return vars(axis) | {"limits": list(map(float, axis.limits)), "names": list(axis.names)}
