"""Runs kernels, which release the GIL, on all cores."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

from saddlepath.progress import progress

T = TypeVar("T")

# In evaluations of a return: what is worth a second thread, and what fits between two
# looks at the keyboard and the progress bar.
_LEAST, _MOST = 1.5e5, 3e7


def thread_count() -> int:
    wanted = os.environ.get("SADDLEPATH_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return min(int(wanted), 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(threads: int, process: int) -> Any:
    """One for each process, since threads do not survive a fork."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, "saddlepath")


def in_parallel(task: Callable[[int, int], T], items: int, work: float) -> list[T]:
    """`task(start, stop)` over pieces of range(items), which cost `work` evaluations in all."""
    if work < 2 * _LEAST:
        return [task(0, items)]
    threads = thread_count()
    pieces = min(items, threads, int(work / _LEAST))
    if work > 20 * _LEAST:
        # Uneven pieces even out when there are more of them than threads.
        pieces = min(items, max(4 * threads, int(work / _MOST)))
    if pieces <= 1:
        return [task(0, items)]
    spans = list(pairwise(items * i // pieces for i in range(pieces + 1)))
    # With a piece for each thread, this one takes the first instead of waiting.
    own = spans[: int(pieces <= threads)]
    futures = [
        _pool(threads, os.getpid()).submit(copy_context().run, task, *span)
        for span in spans[len(own) :]
    ]
    try:
        results = [task(*span) for span in own]
        with progress("Searching") as report:
            for future in futures:
                results.append(future.result())
                report(len(results) / pieces)
        return results
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For many small products. NumPy's and SciPy's idle threads spin, and slow down the rest."""
    with _blas().limit(limits=1, user_api="blas"):
        yield


@cache
def _blas() -> Any:
    # SciPy has a BLAS of its own, which only shows once it is loaded.
    import threadpoolctl

    import saddlepath.numerics.lapack  # noqa: F401

    return threadpoolctl.ThreadpoolController()
