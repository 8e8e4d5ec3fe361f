"""A limit on the work of one search for a steady state, which also drives its progress bar.

Work is counted and not timed, so a search has the same outcome on every machine. The unit is
about a microsecond.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from saddlepath.progress import progress

MAX_WORK = 12e6


class WorkLimitError(Exception):
    """The search has done all the work that it may."""


@dataclass
class _Account:
    report: Callable[[float], None]
    limit: float
    spent: float = 0.0
    interrupted: bool = False


_account: ContextVar[_Account | None] = ContextVar("account", default=None)


@contextmanager
def limited_work() -> Iterator[None]:
    with progress("Searching for the steady state") as report:
        token = _account.set(_Account(report, MAX_WORK))
        try:
            yield
        finally:
            _account.reset(token)


@contextmanager
def share_of_work(share: float) -> Iterator[None]:
    """Leaves the block once it has used this share of what remains, so that others get a turn."""
    if (account := _account.get()) is None:
        yield
        return
    whole = account.limit
    account.limit = account.spent + share * (whole - account.spent)
    try:
        yield
    except WorkLimitError:
        account.interrupted = True
    finally:
        account.limit = whole


def spend(work: float) -> None:
    if account := _account.get():
        account.spent += work
        account.report(min(1.0, account.spent / MAX_WORK))
        if account.spent > account.limit:
            raise WorkLimitError


def check_complete() -> None:
    """Raises if part of the search was cut short, since its failure then shows nothing."""
    if (account := _account.get()) and account.interrupted:
        raise WorkLimitError
