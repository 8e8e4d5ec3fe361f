"""Real schedulers and worker processes, all on 127.0.0.1."""

import logging
import os
import socket

import psutil
import pytest
from sweep_models import toy

import saddlepath as sp
from saddlepath.estimation.sweep import journal

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")

VARY = {"a": "0.1:1.2:12", "rho": "0:0.9:6"}
DRAWS = {"length": 20, "replications": 3, "seed": 5}
FATAL_POINT = """
import os, time
from saddlepath.estimation.sweep.measure import Request

# Dask may run this twice.
measure = Request.usual = getattr(Request, "usual", Request.measure)


def fatal(self, model):
    while model.parameters["b"] == 99:
        time.sleep(0.01)
    return os._exit(1) if model.parameters["b"] == 13 else measure(self, model)


Request.measure = fatal
"""


def start(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL + 1,
        preload=[FATAL_POINT],
    )


@pytest.fixture(scope="module")
def cluster():
    with start(2) as running:
        yield running


def after_rows(monkeypatch, count, action):
    add = journal.Journal.add

    def add_and_act(self, row):
        add(self, row)
        if len(self.rows) == count:
            action()

    monkeypatch.setattr(journal.Journal, "add", add_and_act)


def test_a_point_that_hangs_frees_its_worker(cluster, tmp_path):
    address = cluster.scheduler_address
    found = sp.sweep(toy(tmp_path), {"b": [99]}, scheduler=address, time_limit=0.2)
    assert "stopped after 0.2 seconds" in found.to_dict()["rows"][0]["error"]


def test_killing_a_worker_midway_changes_no_byte(cluster, tmp_path, monkeypatch):
    model = toy(tmp_path)
    sp.sweep(model, VARY, out=tmp_path / "serial.csv", **DRAWS)
    victim = psutil.Process(cluster.workers[0].pid)
    after_rows(monkeypatch, 20, victim.kill)
    sp.sweep(model, VARY, out=tmp_path / "rows.csv", scheduler=cluster.scheduler_address, **DRAWS)
    assert not victim.is_running()
    assert (tmp_path / "rows.csv").read_bytes() == (tmp_path / "serial.csv").read_bytes()


def test_a_match_is_the_same_on_workers(cluster, tmp_path):
    asked = toy(tmp_path), {"z.sigma": (0, 1)}, {"std.y": 0.3}
    shared = sp.match(*asked, scheduler=cluster.scheduler_address)
    assert shared.to_dict() == sp.match(*asked).to_dict()


def test_a_point_that_kills_its_worker_is_a_row(cluster, tmp_path):
    # Dask's usual three retries would only take longer.
    cluster.scheduler.allowed_failures = 0
    with distributed.Client(cluster, set_as_default=False) as client:
        found = sp.sweep(toy(tmp_path), {"b": range(8, 18)}, scheduler=client)
        assert client.status == "running"
    assert [b for b, error in zip(found["b"], found.errors, strict=True) if error] == [13]
    assert "worker died" in found.errors[5]


def test_a_local_cluster_is_on_loopback_and_ends_with_the_run(tmp_path, monkeypatch):
    me, seen = psutil.Process(), {}
    before, variables = set(me.children()), dict(os.environ)

    def look_and_interrupt():
        seen["workers"] = [
            p for p in set(me.children()) - before if "spawn_main" in str(p.cmdline())
        ]
        sockets = [c for p in (me, *seen["workers"]) for c in p.net_connections()]
        seen["hosts"] = {c.laddr.ip for c in sockets if c.status == psutil.CONN_LISTEN}
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        after_rows(patch, 30, look_and_interrupt)
        sp.sweep(toy(tmp_path), VARY, workers=1, out=tmp_path / "rows.csv")
    assert seen["hosts"] == {"127.0.0.1"}
    assert seen["workers"]
    assert not any(worker.is_running() for worker in seen["workers"])
    assert dict(os.environ) == variables
    resumed = sp.sweep(toy(tmp_path), VARY, out=tmp_path / "rows.csv")
    assert resumed.to_dict() == sp.sweep(toy(tmp_path), VARY).to_dict()


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_an_error(cli, tmp_path, monkeypatch, listens):
    monkeypatch.setattr("saddlepath.estimation.sweep.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        out = tmp_path / "rows.csv"
        run = cli("sweep", "hansen", "--vary=psi=0.5", "--scheduler", address, "--out", out)
    assert run.code == 2
    assert f"cannot reach a Dask scheduler at {address}" in run.err
    assert not out.exists()


def test_a_cluster_with_no_workers_does_not_hang(tmp_path, monkeypatch):
    monkeypatch.setattr("saddlepath.estimation.sweep.batches._IDLE_SECONDS", 0)
    with start(0) as empty, pytest.raises(sp.SolutionError, match="no workers"):
        sp.sweep(toy(tmp_path), {"a": [0.5]}, scheduler=empty.scheduler_address)
