"""Fewer page faults, for solvers that allocate the same large arrays many times."""

from __future__ import annotations

from functools import cache

import numpy as np


@cache
def keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it keeps freed memory for the next solve, which
    would otherwise spend a quarter of its time on page faults. The block is never touched."""
    np.empty(30 * 2**20, dtype=np.uint8)
