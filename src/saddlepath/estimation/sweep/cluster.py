"""A client of a Dask cluster: the user's own, or one started here on loopback."""

from __future__ import annotations

import asyncio
import logging
import os
import re
import signal
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

import dask
from distributed import Client, LocalCluster, Security, connect

from saddlepath.errors import InputError
from saddlepath.estimation.sweep.environment import environment
from saddlepath.interface import option, option_name

_CONNECT_SECONDS = 5
_LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"((tcp|tls|wss?)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>[0-9]{1,5})")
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
    # Dask takes a mistyped address for a host that is slow to answer.
    address = _ADDRESS.fullmatch(scheduler.strip()) if isinstance(scheduler, str) else None
    if not address or not 0 < int(address["port"]) < 2**16:
        raise InputError(
            f"{option_name('--scheduler')} takes an address with a port, such as "
            f"tcp://127.0.0.1:8786, and not {scheduler!r:.80}."
        )
    with _quiet():
        try:
            # In a thread, since a notebook has an event loop running.
            with ThreadPoolExecutor(1) as thread:
                greeting = asyncio.wait_for(_greet(address[0]), _CONNECT_SECONDS)
                thread.submit(asyncio.run, greeting).result()
            client = Client(address[0], timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            # Dask has no one type for a bad address, a silent port and another program's.
            reason = error if isinstance(error, InputError) else "none answers there"
            raise InputError(
                f"cannot reach a Dask scheduler at {scheduler} ({reason}).",
                remedy="Check that it is running, and give the address that it printed, such as "
                "tcp://127.0.0.1:8786.",
            ) from None
        with client:
            yield client


async def _greet(address: str) -> None:
    """A Client would wait for ever on a port that accepts and then says nothing."""
    comm = await connect(address, **Security().get_connection_args("client"))
    try:
        await comm.write({"op": "identity"})
        if (kind := (await comm.read())["type"]) != "Scheduler":
            raise InputError(f"that is a {kind!s:.20}")
    finally:
        comm.abort()


@contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    with ExitStack() as stack:
        for context in (_quiet(), _as_parent(), dask.config.set(_SETTINGS)):
            stack.enter_context(context)
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(dask.config.set({"temporary-directory": folder}))
        try:
            with _ctrl_c_blocked():
                cluster = stack.enter_context(_start(workers))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"cannot start {workers} workers ({error.__cause__ or error}).",
                remedy=f"Use fewer, or remove {option('--workers')}.",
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
    names = ("distributed", "distributed.client", "tornado.application")
    loggers = [logging.getLogger(name) for name in names]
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
def _ctrl_c_blocked() -> Iterator[None]:
    """Processes that start in here ignore Ctrl-C, so that only this thread ends the cluster."""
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
