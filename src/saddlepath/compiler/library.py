"""The machine code of each module of kernels: from the cache, or else from a new build.

A build runs in a process of its own, so this process never imports Numba.
"""

from __future__ import annotations

import hashlib
import os
import re
import sys
import threading
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from saddlepath.compiler import cache
from saddlepath.errors import warn
from saddlepath.text import Text

_BUILDER = "saddlepath.compiler.build"
# By module. None is a module that could not be built, and so runs as Python.
_loaded: dict[str, Any] = {}
_lock = threading.Lock()
_announced = False


def address(module: str, name: str) -> int:
    """Of a kernel's machine code, or 0 if kernels cannot be compiled on this machine."""
    return _loaded[module].address(f"kernel_{name}") if load([module]) else 0


def load(modules: Sequence[str], build: bool = True) -> bool:
    """Whether the machine code of all the modules is now in memory."""
    with _lock:
        if wanted := [module for module in modules if module not in _loaded]:
            from saddlepath.compiler.llvm import MachineCode

            keys = {module: _key(module) for module in wanted}
            found = {module: cache.read(key) for module, key in keys.items()}
            if missing := [module for module, code in found.items() if code is None]:
                if not build or None in _loaded.values():
                    return False
                for module, code in _built(missing).items():
                    found[module] = code and cache.write(keys[module], code)
            _loaded.update({m: code and MachineCode.from_object(code) for m, code in found.items()})
        return all(_loaded[module] for module in modules)


def _key(module: str) -> str:
    """Of all that shapes the code: the sources, the compilers, Python and the processor."""
    from saddlepath.compiler.llvm import description

    digest = hashlib.sha256(repr((module, sys.version, _numba_version(), description())).encode())
    for _, source in sorted(_sources([module, _BUILDER]).items()):
        digest.update(hashlib.sha256(source).digest())
    return digest.hexdigest()[:40]


def _sources(modules: list[str]) -> dict[str, bytes]:
    """Of the modules, and of the kernels and the parts of the compiler that they import."""
    found: dict[str, bytes] = {}
    while modules:
        if (module := modules.pop()) not in found:
            spec = find_spec(module)
            assert spec is not None and spec.origin is not None
            found[module] = Path(spec.origin).read_bytes()
            imported = re.findall(
                rb"^from ([\w.]+_kernels|\w+\.compiler\.\w+) ", found[module], re.M
            )
            modules += [name.decode() for name in imported]
    return found


def _numba_version() -> str:
    """From the name of its metadata folder, since importlib.metadata is slow to import."""
    if (spec := find_spec("numba")) is None or spec.origin is None:
        return ""
    package = Path(spec.origin)
    folders = sorted(folder.name for folder in package.parents[1].glob("numba-*-info"))
    return " ".join(folders) or f"{package} {package.stat().st_mtime_ns}"


def _built(modules: Sequence[str]) -> dict[str, bytes | None]:
    import subprocess
    from concurrent.futures import ThreadPoolExecutor

    global _announced
    if not _announced:
        _announced = True
        print("Compiling this method for your machine: some seconds, once.", file=sys.stderr)
    # Numba's own optimisation is off, as the build optimises the whole module at the end.
    variables = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
    variables |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}

    def build(module: str) -> bytes | str:
        command = [sys.executable, "-P", "-m", _BUILDER, module]
        try:
            done = subprocess.run(command, env=variables, input=b"", capture_output=True)
        except (OSError, TypeError) as error:
            return str(error)
        reason = done.stderr.decode(errors="replace").strip() or f"exit code {done.returncode}"
        return reason if done.returncode or not done.stdout else done.stdout

    with ThreadPoolExecutor(len(modules)) as pool:
        results = dict(zip(modules, pool.map(build, modules), strict=True))
    if reason := next((result for result in results.values() if isinstance(result, str)), None):
        warn(
            Text(
                "the solver could not be compiled ({reason}), so it runs as Python, some "
                "hundred times slower.",
                reason=reason.splitlines()[-1][:200],
            ),
            remedy=Text("Reinstall numba and llvmlite."),
        )
    return {module: code if isinstance(code, bytes) else None for module, code in results.items()}
