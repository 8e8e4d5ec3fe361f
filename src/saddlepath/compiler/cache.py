"""The folder of compiled kernels. A file is a SHA-256 checksum and then object code.

Whatever goes wrong with the cache only costs a compilation.
"""

from __future__ import annotations

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from saddlepath.errors import InputError
from saddlepath.files import replacing

MAX_BYTES = 32 * 2**20
_NAME = re.compile(r"[0-9a-f]{40}\.kernel")


def folder() -> Path:
    if chosen := os.environ.get("SADDLEPATH_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("saddlepath")


def read(key: str) -> bytes | None:
    path = folder() / f"{key}.kernel"
    try:
        data = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)
    return data[32:] if hashlib.sha256(data[32:]).digest() == data[:32] else None


def write(key: str, code: bytes) -> bytes:
    with suppress(OSError, InputError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(folder() / f"{key}.kernel") as stream:
            stream.write(hashlib.sha256(code).digest() + code)
        _trim()
    return code


def _trim() -> None:
    """Deletes the files that were used longest ago, until the rest fit in MAX_BYTES."""
    files = {path: path.stat() for path in folder().iterdir() if _NAME.fullmatch(path.name)}
    total = 0
    for path in sorted(files, key=lambda path: -files[path].st_mtime_ns):
        total += files[path].st_size
        if total > MAX_BYTES:
            path.unlink(missing_ok=True)
