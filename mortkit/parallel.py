"""Running many pieces of work, side by side if asked, with a progress bar if they take long."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

from mortkit.errors import DataError, Said, holding_warnings, warn
from mortkit.numerics.threads import one_thread

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_FAILURES_TO_NAME = 10


def map_pieces(
    work: Callable[[Piece], Result],
    pieces: Sequence[Piece],
    n_jobs: int | None,
    doing: str = "Fitting",
) -> list[Result]:
    if not (n_jobs is None or (isinstance(n_jobs, Integral) and n_jobs != 0)):
        raise DataError(f"n_jobs is {n_jobs!r}. Give a number of workers, or -1 for every core.")
    if len(pieces) == 1:
        return [work(pieces[0])]
    from joblib import Parallel, delayed
    from tqdm import tqdm

    class ProgressBar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # or it starts a thread, which a browser cannot do

    # Dask would keep a large argument on one worker only, and lose the task along with that worker.
    tasks = (delayed(partial(_on_one_thread, work, piece))() for piece in pieces)
    results = Parallel(n_jobs, return_as="generator")(tasks)
    return list(ProgressBar(results, doing, len(pieces), leave=False, delay=5, miniters=1))


def _on_one_thread(work: Callable[[Piece], Result], piece: Piece) -> Result:
    """Sums then round alike, however many workers share the machine."""
    with one_thread():
        return work(piece)


@dataclass(frozen=True)
class Attempt:
    """What came of one piece, in a form that can travel back from a worker."""

    result: Any
    failure: str  # empty if there is a result
    said: Said


def attempt(work: Callable[[Piece], Any], piece: Piece) -> Attempt:
    with holding_warnings() as said:
        try:
            return Attempt(work(piece), "", said)
        except DataError as error:
            return Attempt(None, str(error), said)
        except Exception as error:  # whatever went wrong here, the other pieces still count
            return Attempt(None, f"{type(error).__name__}: {error}", said)


def report_failures(failures: Sequence[str], of: int, what: str) -> None:
    """Warn of the pieces that failed, or raise if they all did."""
    if len(failures) == of:
        raise DataError(failures[0])
    if failures:
        more = len(failures) - _FAILURES_TO_NAME
        lines = [*failures[:_FAILURES_TO_NAME], *[f"... and {more:,} more."] * (more > 0)]
        warn("\n".join([f"Left out {len(failures):,} of the {of:,} {what}.", *lines]))
