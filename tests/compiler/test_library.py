"""Building, caching and loading kernels, in fresh processes."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import saddlepath
from saddlepath.compiler import cache, library
from saddlepath.numerics import spline_kernels

KERNELS = """
from saddlepath.compiler.kernel import kernel
from saddlepath.compiler.kinds import Vector
from factor_kernels import FACTOR

@kernel
def scaled(x: Vector) -> float:
    return FACTOR * x[0]
"""
SCRIPT = """
import sys, numpy, tiny_kernels
print(tiny_kernels.scaled(numpy.array([21.0])), "numba" in sys.modules)
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "tiny_kernels.py").write_text(KERNELS)
    (tmp_path / "factor_kernels.py").write_text("FACTOR = 2")

    def process(folder=tmp_path / "cache", **variables):
        path = os.pathsep.join([str(tmp_path), *sys.path])
        env = os.environ | {"SADDLEPATH_CACHE": str(folder), "PYTHONPATH": path} | variables
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-B", "-c", SCRIPT], env=env, text=True, **pipes)

    return process


def compiled(process, answer=42.0):
    out, err = process.communicate()
    assert (out, "could not" in err) == (f"{answer} False\n", False), err
    return "Compiling" in err


def test_the_cache_is_shared_and_is_rebuilt_when_damaged_or_out_of_date(start, tmp_path):
    together = [start(), start(NUMBA_DISABLE_JIT="1")]
    assert any([compiled(process) for process in together])  # noqa: C419 (waits for both)
    assert not compiled(start())
    (file,) = (tmp_path / "cache").iterdir()
    data = bytearray(file.read_bytes())
    data[len(data) // 4] ^= 0xFF
    file.write_bytes(data)
    assert compiled(start())
    (tmp_path / "factor_kernels.py").write_text("FACTOR = 3")
    assert compiled(start(), 63.0)


def test_a_cache_that_cannot_be_written_is_no_error(start, tmp_path):
    # A file in the way stops even the superuser.
    (tmp_path / "home").touch()
    assert compiled(start(tmp_path / "home" / "cache"))


def test_without_a_working_numba_kernels_run_as_python_and_say_so(start, tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('no numba today')")
    out, err = start().communicate()
    assert out == "42.0 False\n"
    assert "no numba today" in err and "slower" in err


def test_the_cache_drops_what_was_used_longest_ago(tmp_path, monkeypatch):
    monkeypatch.setenv("SADDLEPATH_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MAX_BYTES", 2500)
    (tmp_path / "notes.txt").write_bytes(bytes(9000))
    for age, key in enumerate("ab"):
        cache.write(key * 40, bytes(1000))
        os.utime(tmp_path / f"{key * 40}.kernel", (age, age))
    assert cache.read("a" * 40) == bytes(1000)
    cache.write("c" * 40, bytes(1000))
    assert sorted(path.name[0] for path in tmp_path.iterdir()) == ["a", "c", "n"]


def test_every_module_of_kernels_compiles():
    root = Path(saddlepath.__file__).parent
    paths = (path.relative_to(root.parent).with_suffix("") for path in root.rglob("*_kernels.py"))
    modules = [".".join(path.parts) for path in paths]
    assert len(modules) >= 5
    assert library.load(modules)


@pytest.mark.parametrize("nodes", [np.arange(4), np.zeros((2, 2)), np.arange(8.0)[::2]])
def test_an_array_of_another_type_or_layout_never_reaches_machine_code(nodes):
    with pytest.raises(TypeError):
        spline_kernels.basis_at(nodes, np.ones(1), True, np.zeros(1, int), np.zeros((1, 4)))
