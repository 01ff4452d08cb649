"""Running many pieces of work, side by side if asked, with a progress bar if they take long."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import TypeVar

from mortkit._errors import DataError

Piece = TypeVar("Piece")
Result = TypeVar("Result")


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

    results = Parallel(n_jobs, return_as="generator")(map(delayed(work), pieces))
    return list(tqdm(results, doing, total=len(pieces), delay=5, leave=False))
