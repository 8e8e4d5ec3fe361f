"""A client of a Dask cluster: the user's own, or one started here on loopback."""

from __future__ import annotations

import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

import dask
from distributed import Client, LocalCluster

from saddlepath.analysis.sweep.job import environment
from saddlepath.errors import InputError

_CONNECT_SECONDS = 5
_LOOPBACK = "127.0.0.1"
_SETTINGS = {
    # Dask always opens an HTTP port. With no routes it serves nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # batches.py looks for the point that killed a worker; Dask would only kill more of them.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def existing_cluster(scheduler: Any) -> Iterator[Client]:
    """A client that the user passes stays open."""
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("--scheduler takes an address, such as tcp://127.0.0.1:8786.")
    with _quiet():
        try:
            client = Client(scheduler.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            # Dask has no one type for a bad address, a silent port and another program's.
            reason = str(error.__cause__ or error).rpartition(">: ")[2] or "no answer"
            raise InputError(
                f"cannot reach a Dask scheduler at {scheduler} ({reason}). Check that it is "
                "running, and give the address that it printed, such as tcp://127.0.0.1:8786."
            ) from None
        with client:
            yield client


@contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    with ExitStack() as stack:
        for context in (_quiet(), _as_parent(), dask.config.set(_SETTINGS)):
            stack.enter_context(context)
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(dask.config.set({"temporary-directory": folder}))
        try:
            with _deaf_to_ctrl_c():
                cluster = stack.enter_context(_start(workers))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"cannot start {workers} workers ({error.__cause__ or error}). Use fewer, or drop "
                "--workers."
            ) from None
        yield client


def _start(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
        # A worker near its share of the memory would pause, perhaps for ever.
        memory_limit=0,
        silence_logs=logging.CRITICAL + 1,
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks of what is then reported in our own words."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _as_parent() -> Iterator[None]:
    """Keeps workers from running the user's script again, and Dask's variables from staying."""
    main = sys.modules["__main__"]
    names = dask.config.get("distributed.nanny.pre-spawn-environ", {})
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        with environment({name: os.environ.get(name) for name in (*names, "PYTHONHASHSEED")}):
            yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """What starts in here inherits the deafness, so that only this thread ends the cluster."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    # Starting the tracker unblocks the signal, so that comes first.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
