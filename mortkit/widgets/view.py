"""What an explorer shows for one setting of its controls, live or on a page."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from mortkit.errors import ConvergenceWarning, DataError, DataWarning, Said, holding_warnings, warn
from mortkit.widgets.controls import Control, Settings
from mortkit.widgets.scene import Chart

Result = TypeVar("Result")
Table = dict[str, Sequence[str]]  # the cells of each column


def remembered(work: Callable[..., Result]) -> Callable[..., Result]:
    """Keep a slow step's last results, with their warnings, which every view must show again."""

    @lru_cache(maxsize=64)
    def kept(*arguments: Any) -> tuple[Result, Said]:
        with holding_warnings() as said:
            return work(*arguments), said

    def recalled(*arguments: Any) -> Result:
        result, said = kept(*arguments)
        for message, kind in said:
            warn(message, kind)
        return result

    return recalled


@dataclass(frozen=True, eq=False)
class View:
    """Either a state with its panels, or an error."""

    headline: str
    state: Any = None
    error: Exception | None = None
    panels: Sequence[Chart] = ()
    table: Table | None = None
    notes: Sequence[str] = ()

    @property
    def rows(self) -> list[Sequence[str]]:
        """Of the table, with its heads first."""
        return [list(self.table), *zip(*self.table.values(), strict=True)] if self.table else []

    @property
    def text(self) -> str:
        return "\n".join([self.headline, *self.notes, *map(" ".join, self.rows)])


@dataclass(frozen=True, eq=False)
class ExplorerSpec:
    """Everything that one explorer declares.

    ``compute`` turns the controls' values into a state for ``draw`` and ``describe``, or raises
    DataError. The explorer's result is the state's ``result``, or the state itself if it has none.
    """

    title: str
    controls: Sequence[Control]
    compute: Callable[[Settings], Any]
    draw: Callable[[Any], Sequence[Chart]]
    describe: Callable[[Any], tuple[str, Table | None]]  # a headline, and a short table

    def __post_init__(self) -> None:
        names = [control.name for control in self.controls]
        if clashes := [name for name in names if names.count(name) > 1]:
            raise DataError(
                f"The dimension {clashes[0]!r} has the name of one of this explorer's own "
                "controls. Rename that column."
            )

    def view(self, settings: Settings) -> View:
        """Invalid input gives a view of its message. Any other exception is a bug, and passes."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", DataWarning)
                warnings.simplefilter("always", ConvergenceWarning)
                state = self.compute(settings)
                headline, table = self.describe(state)
                panels = self.draw(state)
        except DataError as error:
            return View(str(error), error=error)
        notes = list(dict.fromkeys(str(warning.message) for warning in caught))
        return View(headline, state, None, panels, table, notes)
