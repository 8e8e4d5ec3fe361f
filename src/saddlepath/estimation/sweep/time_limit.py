"""A call that is given up after a time, on any system and in any thread."""

from __future__ import annotations

import contextvars
import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")
# Short waits let Ctrl-C through on Windows.
_STEP_SECONDS = 0.25


class OutOfTime(BaseException):
    """It is not an Exception, so that no solver takes it for a failure to recover from."""


def within(seconds: float, function: Callable[[], T]) -> T:
    """The function's result, or else OutOfTime.

    The function runs in a thread. When time is up, OutOfTime is raised in that thread too.
    Compiled code does not notice that until it returns, so the thread may be left behind.
    """
    future: Future[T] = Future()

    def run() -> None:
        with suppress(OutOfTime):
            try:
                future.set_result(function())
            except BaseException as error:
                if not future.done():
                    future.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
    thread.start()
    try:
        while seconds > 0:
            if wait([future], min(seconds, _STEP_SECONDS)).done:
                return future.result()
            seconds -= _STEP_SECONDS
        raise OutOfTime
    finally:
        if not future.done():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread.ident or 0), ctypes.py_object(OutOfTime)
            )
            thread.join(1.0)
