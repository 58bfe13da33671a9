"""Run independent pieces of work on the machine's cores."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None = None
) -> list[Result]:
    """Apply `function` to each item, in order, on `workers` threads (default: one per core).

    Kernels are serial and release the GIL, because numba's own parallel mode aborts the process
    when two threads enter it.
    """
    pieces = list(items)
    count = min(workers or core_count(), len(pieces))
    with single_blas_thread():
        if count <= 1:
            return [function(piece) for piece in pieces]
        with ThreadPoolExecutor(count) as pool:
            return list(pool.map(function, pieces))


class _BlasLimit:
    """The limit is process-wide, so the first thread in sets it and the last one out lifts it."""

    lock = threading.Lock()
    holders = 0
    limiter: Any = None


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy has its own BLAS, which must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, so that sums do not depend on the number of cores."""
    with _BlasLimit.lock:
        if _BlasLimit.holders == 0:
            _BlasLimit.limiter = _controller().limit(limits=1, user_api="blas")
        _BlasLimit.holders += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.holders -= 1
            if _BlasLimit.holders == 0:
                _BlasLimit.limiter.restore_original_limits()
