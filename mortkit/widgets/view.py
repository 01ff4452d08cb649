"""What an explorer shows for one setting of its controls, live or on a page."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from PIL import Image

from mortkit.errors import ConvergenceWarning, DataError, DataWarning
from mortkit.widgets.canvas import Canvas
from mortkit.widgets.controls import Control, Settings


@dataclass(frozen=True, eq=False)
class View:
    """Either a result with its pictures, or an error."""

    headline: str
    result: Any = None
    error: Exception | None = None
    pictures: Sequence[Image.Image] = ()
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()

    @property
    def message_html(self) -> str:
        if self.error is not None:
            return f'<div class="mk-error" role="alert">{escape(self.headline)}</div>'
        notes = "".join(f'<div class="mk-note">{escape(note)}</div>' for note in self.notes)
        return f'<div class="mk-headline">{escape(self.headline)}</div>{notes}'

    @property
    def table_html(self) -> str:
        if self.table is None:
            return ""
        # Closing tags are optional here, and a published page holds a hundred of these tables.
        head = "".join(f"<th>{escape(str(name))}" for name in self.table.columns)
        rows = self.table.to_numpy().tolist()
        body = "".join("<tr>" + "".join(f"<td>{escape(str(c))}" for c in row) for row in rows)
        return f'<table class="mk-table"><tr>{head}{body}</table>'


@dataclass(frozen=True, eq=False)
class ExplorerSpec:
    """Everything that one explorer declares.

    ``compute`` turns the controls' values into a state for ``draw`` and ``describe``, or raises
    DataError. The explorer's result is the state's ``result``, or the state itself if it has none.
    """

    title: str
    controls: Sequence[Control]
    panels: Sequence[str]  # the alternative text of each picture
    compute: Callable[[Settings], Any]
    set_up: Callable[[Sequence[Axes]], None]  # draws what never moves
    draw: Callable[[Sequence[Axes], Any], None]  # draws a state, with plain matplotlib
    describe: Callable[[Any], tuple[str, pd.DataFrame | None]]  # headline, short table

    def __post_init__(self) -> None:
        names = [control.name for control in self.controls]
        if clashes := [name for name in names if names.count(name) > 1]:
            raise DataError(
                f"The dimension {clashes[0]!r} has the name of one of this explorer's own "
                "controls. Rename that column."
            )

    @cached_property
    def _canvas(self) -> Canvas:
        return Canvas(len(self.panels), self.set_up)

    def view(self, settings: Settings) -> View:
        """Invalid input gives a view of its message. Any other exception is a bug, and passes."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", DataWarning)
                warnings.simplefilter("always", ConvergenceWarning)
                state = self.compute(settings)
                headline, table = self.describe(state)
                pictures = self._canvas.render(lambda axes: self.draw(axes, state))
        except DataError as error:
            return View(str(error), error=error)
        notes = list(dict.fromkeys(str(warning.message) for warning in caught))
        return View(headline, getattr(state, "result", state), None, pictures, table, notes)
