import errno
import json
import shutil
import threading
from pathlib import Path

import pandas as pd
import pytest
from sweep_models import TEXT, std_x, toy

import saddlepath as sp
from saddlepath.estimation.sweep import journal
from saddlepath.estimation.sweep.job import Job
from saddlepath.estimation.sweep.measure import Request

pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")

# Written by release 0.1.0. It must open in every later one: never write it again.
FIRST_FORMAT = Path(__file__).with_name("format_1.csv")
VARY = {"a": [0.5, 0.8], "rho": [0.25, 0.5, 1.5]}


@pytest.fixture
def run(tmp_path):
    model = toy(tmp_path)
    return lambda name="rows.csv": sp.sweep(model, VARY, filter="none", out=tmp_path / name)


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the points that have been worked on."""
    points, row = [], Job._row
    monkeypatch.setattr(Job, "_row", lambda job, m, p: points.append(p[0]) or row(job, m, p))
    return points


def test_the_file_is_a_plain_table_and_loads_exactly(run, tmp_path):
    found = run()
    frame = pd.read_csv(tmp_path / "rows.csv")
    assert frame["point"].tolist() == [1, 2, 3, 4, 5, 6]
    assert frame["std.x"].dropna().tolist() == pytest.approx(
        found["std.x"][[0, 1, 3, 4]], rel=1e-12
    )
    assert sp.load_sweep(tmp_path / "rows.csv").to_dict() == found.to_dict()


def test_the_first_format_opens_and_resumes(run, tmp_path, computed):
    found = sp.load_sweep(FIRST_FORMAT)
    assert found.varied == ("a", "rho")
    assert found["std.x"][4] == pytest.approx(std_x(0.8, 0.5))
    assert "rho = 1.5" in found.errors[2]
    shutil.copy(FIRST_FORMAT, tmp_path / "rows.csv")
    assert len(run()) == 6
    assert computed == [6]


def test_a_file_cut_anywhere_resumes_without_losing_or_repeating(run, tmp_path, computed):
    path, expected = tmp_path / "rows.csv", run().to_dict()
    whole = path.read_bytes()
    ends = [i for i, byte in enumerate(whole) if byte == ord("\n")]
    for cut in sorted({*range(0, len(whole), 331), *(i + j for i in ends for j in (-1, 0, 1))}):
        path.write_bytes(whole[:cut])
        computed.clear()
        assert run().to_dict() == expected
        assert computed == [n for n in range(1, 7) if ends[n] > cut]
        assert path.read_bytes() == whole


def test_a_deleted_row_comes_back_in_its_place(run, tmp_path):
    run()
    path = tmp_path / "rows.csv"
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:2] + lines[3:]).replace(b"\n", b"\r\n") + b"\0" * 9)
    with pytest.warns(sp.SaddlepathWarning, match="5 of 6 rows"):
        assert len(sp.load_sweep(path)) == 5
    run()
    assert path.read_bytes() == b"".join(lines)


def test_ctrl_c_keeps_the_rows_so_far(cli, tmp_path, monkeypatch):
    command, row = ("sweep", "hansen", "--vary=psi=0:0.9:4", "--out", tmp_path / "r.csv"), Job._row

    def interrupted(job, model, point):
        if point[0] == 3:
            raise KeyboardInterrupt
        return row(job, model, point)

    with monkeypatch.context() as patch:
        patch.setattr(Job, "_row", interrupted)
        stopped = cli(*command)
    assert stopped.code == 130
    assert "holds 2 of 4 rows" in stopped.err
    assert cli(*command, "--json").json == cli(*command[:3], "--json").json


def test_a_full_disk_leaves_whole_rows(run, tmp_path, monkeypatch):
    run("whole.csv")
    whole = (tmp_path / "whole.csv").read_bytes()

    class Small(journal.FileIO):
        def write(self, data):
            if (room := len(whole) - 20 - self.seek(0, 2)) <= 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[:room])

    with monkeypatch.context() as patch:
        patch.setattr(journal, "FileIO", Small)
        with pytest.raises(sp.InputError, match=r"No space left.* 5 rows are safe"):
            run()
    assert (tmp_path / "rows.csv").read_bytes().splitlines() == whole.splitlines()[:-1]
    run()
    assert (tmp_path / "rows.csv").read_bytes() == whole


def test_another_sweep_or_model_is_refused(run, tmp_path):
    run()
    path, model = tmp_path / "rows.csv", toy(tmp_path)
    # Not even a last line that was cut short is touched.
    path.write_bytes(before := path.read_bytes()[:-9])
    (tmp_path / "other.toml").write_text(TEXT.replace("b*z", "2*b*z"))
    for subject, vary, options, message in [
        (sp.load(tmp_path / "other.toml"), VARY, {}, "another model"),
        (model.with_parameters(b=3), VARY, {}, "another model"),
        (model, VARY | {"a": [0.5, 0.9]}, {}, "other points"),
        (model, dict(reversed(VARY.items())), {}, "other points"),
        (model, VARY, {"filter": "hp"}, "or options"),
        (model, VARY, {"seed": 1}, "or options"),
        (model, VARY, {"method": "second-order"}, "or options"),
    ]:
        with pytest.raises(sp.InputError, match=message):
            sp.sweep(subject, vary, out=path, **{"filter": "none"} | options)
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"year,gdp\n1990,1\n", "not a sweep"),
        (b"point,a\n", "not a sweep"),
        (b"\x00\xff\xfe" * 9, "not a sweep"),
        (FIRST_FORMAT.read_bytes().replace(b"sweep_1", b"sweep_2"), "a later saddlepath"),
        (
            FIRST_FORMAT.read_bytes().replace(b"\n2,0.5,", b"\n2,0.6,"),
            "csv:3: this row has changed",
        ),
    ],
    ids=["data", "alike", "binary", "later", "edited"],
)
def test_any_other_file_is_left_intact(run, tmp_path, content, message):
    (tmp_path / "rows.csv").write_bytes(content)
    with pytest.raises(sp.InputError, match=message):
        run()
    assert (tmp_path / "rows.csv").read_bytes() == content


def test_a_second_run_on_the_same_file_is_turned_away(run, tmp_path, monkeypatch):
    add = journal.Journal.add

    def meddle(self, row):
        add(self, row)
        with pytest.raises(sp.InputError, match="another run"):
            run()

    monkeypatch.setattr(journal.Journal, "add", meddle)
    assert run().to_dict() == sp.load_sweep(tmp_path / "rows.csv").to_dict()


def test_json_is_written_from_rows_kept_beside_it(run, tmp_path, computed):
    found = run("rows.json")
    assert json.loads((tmp_path / "rows.json").read_text()) == found.to_dict()
    run("rows.json")
    assert len(computed) == len(sp.load_sweep(tmp_path / "rows.json")) == 6
    (tmp_path / "thesis.tex").write_text("Chapter 1")
    with pytest.raises(sp.InputError, match="left as it is"):
        run("thesis.tex")


def test_the_file_is_closed_before_it_is_replaced(run, tmp_path, monkeypatch):
    run()
    head, *rows = (tmp_path / "rows.csv").read_text().splitlines(keepends=True)
    (tmp_path / "rows.csv").write_text("".join([head, *rows[1:]]))
    streams, closed, lock, replace = [], [], journal._lock, journal.os.replace
    monkeypatch.setattr(journal, "_lock", lambda stream: streams.append(stream) or lock(stream))
    monkeypatch.setattr("os.replace", lambda *a: closed.append(streams[0].closed) or replace(*a))
    run()
    assert closed == [True]
    assert (tmp_path / "rows.csv").read_text() == "".join([head, *rows])


@pytest.mark.parametrize("compiled", [False, True])
def test_a_point_that_hangs_becomes_a_row(tmp_path, monkeypatch, compiled):
    model, measure, released = toy(tmp_path), Request.measure, threading.Event()
    sp.sweep(model, {"b": [1]})

    def hang(request, model):
        # Like compiled code, a wait does not notice an exception that is sent to its thread.
        while model.parameters["b"] == 13 and not released.wait(None if compiled else 0.01):
            pass
        return measure(request, model)

    monkeypatch.setattr(Request, "measure", hang)
    rows = sp.sweep(model, {"b": [13, 1]}, time_limit=0.5).to_dict()["rows"]
    released.set()
    assert "stopped after 0.5 seconds" in rows[0]["error"]
    assert rows[1]["error"] is None
