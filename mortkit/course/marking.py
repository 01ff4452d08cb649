"""Marking one notebook: the student's cells and the instructor's checks, run by nbgrader."""

import shutil
import tempfile
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import Execute
from nbgrader.utils import determine_grade

from mortkit.course.copies import read_cells, without_solutions
from mortkit.errors import DataError

_MOST_OUTPUTS = 100  # of one cell; a loop that prints for ever must not fill the memory


@dataclass(frozen=True)
class Marks:
    points: float
    status: str
    failed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Assignment:
    """An exercise notebook with its solutions."""

    path: Path

    @cached_property
    def cells(self) -> list[Any]:
        return read_cells(self.path)

    @cached_property
    def checks(self) -> dict[int, dict[str, Any]]:
        """nbgrader's metadata for each cell that earns points, by the cell's position."""
        by_position: dict[int, dict[str, Any]] = {}
        for position, cell in enumerate(self.cells):
            given = cell.metadata.get("nbgrader", {})
            looks_like_one = "BEGIN HIDDEN TESTS" in cell.source or cell.source.startswith("check(")
            is_check = given.get("grade") and not given.get("solution") if given else looks_like_one
            if cell.cell_type != "code" or not is_check:
                continue
            if "BEGIN SOLUTION" in cell.source:
                raise DataError(
                    f"{self.path}, cell {position + 1} holds both a solution and its tests. "
                    "Give the tests a cell of their own."
                )
            defaults = {"grade": True, "grade_id": f"check-{len(by_position) + 1}", "points": 1}
            by_position[position] = defaults | given
        return by_position

    @property
    def out_of(self) -> float:
        return float(sum(check["points"] for check in self.checks.values()))

    def places(self, cells: list[Any]) -> dict[int, int]:
        """Where each of our cells is among a student's, who may have changed or deleted any."""
        free, matched = dict(enumerate(cells)), {}
        for mark in (_grade_id, _cell_id, _text):
            for position, ours in enumerate(self.cells):
                if position not in matched and (wanted := mark(ours)):
                    same = [place for place, cell in free.items() if mark(cell) == wanted]
                    if same:
                        matched[position] = same[-1]
                        del free[same[-1]]
        return matched

    def mark(self, cells: list[Any], files: Path | None, timeout: int) -> Marks:
        """Run a student's cells in a scratch folder, with a copy of the ``files`` beside them."""
        to_run, checks = self._with_our_checks(cells)
        runner = _Runner(timeout=timeout, kernel_name="python3", shutdown_kernel="immediate")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            if files is not None:
                ignored = shutil.ignore_patterns("*.ipynb", ".*")
                shutil.copytree(files, scratch, ignore=ignored, dirs_exist_ok=True)
            for beside in self.path.parent.iterdir():
                if beside.is_file() and beside.suffix != ".ipynb":
                    shutil.copyfile(beside, Path(scratch) / beside.name)
            status = runner.run(to_run, scratch)
        points, failed = 0.0, []
        for place, check in checks.items():
            cell = runner.nb.cells[place]
            cell.metadata.nbgrader = check
            # nbgrader takes a cell without an error for a pass, even if it never ran.
            earned = determine_grade(cell)[0] if place in runner.finished else 0
            points += earned
            failed += [check["grade_id"].removesuffix("-check")] * (earned < check["points"])
        return Marks(points, status, tuple(failed))

    def _with_our_checks(self, cells: list[Any]) -> tuple[list[str], dict[int, dict[str, Any]]]:
        """The code to run, and which pieces of it are checks."""
        places = self.places(cells)
        theirs = {places.get(position) for position in self.checks}
        order: list[tuple[float, int, str]] = [
            (place, -1, cell.source)
            for place, cell in enumerate(cells)
            if cell.cell_type == "code" and place not in theirs
        ]
        for position in self.checks:
            # A deleted check goes back in before the next cell of ours that is still there.
            later = [places[ours] - 0.5 for ours in sorted(places) if ours > position]
            place = places.get(position, later[0] if later else len(cells))
            order.append((place, position, self.cells[position].source))
        order.sort()
        checks = {
            i: deepcopy(self.checks[ours]) for i, (_, ours, _) in enumerate(order) if ours >= 0
        }
        return [code for *_, code in order], checks


class _Runner(Execute):  # type: ignore[misc]
    """nbgrader's executor, which notes how far it got and keeps little output."""

    def run(self, code: list[str], folder: str) -> str:
        self.finished: set[int] = set()
        self.interrupted = False
        self.log.disabled = True
        notebook = new_notebook(cells=[new_code_cell(piece) for piece in code])
        try:
            self.preprocess(notebook, {"metadata": {"path": folder}})
        except CellTimeoutError:
            return "timed out"
        except DeadKernelError:
            return "crashed"
        return "timed out" if self.interrupted else "ran"

    def setup_kernel(self, **options: Any) -> Any:
        return super().setup_kernel(**options, stdout=DEVNULL, stderr=DEVNULL)

    def on_cell_executed(self, **event: Any) -> None:
        super().on_cell_executed(**event)
        reply = event["execute_reply"]["content"]
        self.interrupted |= reply.get("ename") == "CellTimeoutError"
        if reply["status"] != "aborted":
            self.finished.add(event["cell_index"])

    def output(self, outputs: list[Any], message: Any, *where: Any) -> Any:
        if len(outputs) < _MOST_OUTPUTS or message["msg_type"] == "error":
            return super().output(outputs, message, *where)
        return None


def _grade_id(cell: Any) -> Any:
    given = cell.metadata.get("nbgrader")
    return isinstance(given, dict) and given.get("grade_id")


def _cell_id(cell: Any) -> Any:
    return cell.get("id")


def _text(cell: Any) -> str:
    try:
        return without_solutions(cell.source, cell.cell_type == "code").strip()
    except DataError:
        return ""
