"""Linear algebra on one thread.

On matrices of a few hundred rows, the thread pools of numpy and scipy get in each other's way, and
a fit takes up to twenty times as long.
"""

import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 - the controller sees only the libraries that are loaded
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[Any]:
    if sys.platform == "emscripten":  # a browser has one anyway, and threadpoolctl warns there
        return nullcontext()
    limit: AbstractContextManager[Any] = _controller().limit(limits=1)
    return limit
