"""The process's variables and threads, changed for a while."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from saddlepath.numerics.threads import one_blas_thread


@contextmanager
def one_thread() -> Iterator[None]:
    with environment({"SADDLEPATH_THREADS": "1"}), one_blas_thread():
        yield


@contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Sets variables for a while. None stands for one that is not set."""

    def update(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})

    before = {name: os.environ.get(name) for name in changes}
    update(changes)
    try:
        yield
    finally:
        update(before)
