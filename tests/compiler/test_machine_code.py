"""The disk cache, in fresh processes."""

import os
import subprocess
import sys

SCRIPT = """
from saddlepath.compiler.jit import kernels
print(kernels((), "def double(x): return 2 * x").double(21.0))
"""


def start(cache):
    env = os.environ | {"SADDLEPATH_CACHE": str(cache)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=env, text=True, **pipes)


def compiled(process):
    out, err = process.communicate()
    assert out == "42.0\n", err
    return "Compiling" in err


def test_a_cold_cache_is_shared_and_a_damaged_one_rebuilt(tmp_path):
    together = [start(tmp_path), start(tmp_path)]
    assert any([compiled(process) for process in together])  # noqa: C419 (waits for both)
    (file,) = tmp_path.iterdir()
    data = bytearray(file.read_bytes())
    data[len(data) // 4] ^= 0xFF
    file.write_bytes(data)
    assert compiled(start(tmp_path))
    assert not compiled(start(tmp_path))


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path):
    # A file in the way stops even the superuser.
    (tmp_path / "home").touch()
    assert compiled(start(tmp_path / "home" / "cache"))
