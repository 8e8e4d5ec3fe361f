"""Reading users' files in any encoding, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import errno
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from saddlepath.errors import InputError, Place

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot read it ({reason}).", Place(str(path)), remedy="Check the path."
        ) from None
    if len(data) > limit:
        raise InputError(
            f"the file is over the limit of {limit / 2**20:g} MiB.",
            Place(path.name),
            remedy="Check that it is the right one.",
        )
    return data


def _mostly_utf8(text: str) -> bool:
    """Whether this is UTF-8 with a few bytes pasted in from another encoding."""
    stray = len(_STRAY.findall(text))
    return 0 < 2 * stray < len(text) - len(text.encode("ascii", "ignore"))


def decode(data: bytes) -> str:
    """Text with plain line feeds, from UTF-8, UTF-16, UTF-32 or else Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    head = data[:2000]
    if not encodings and 4 * head.count(0) > len(head):
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    if not encodings and _mostly_utf8(text := data.decode("utf-8", "surrogateescape")):
        data = _STRAY.sub(lambda byte: decode(bytes([ord(byte[0]) - 0xDC00])), text).encode()
    for encoding in (*encodings, "utf-8", "cp1252", "latin-1"):
        with suppress(UnicodeError):
            text = data.decode(encoding)
            break
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit))


def check_writable(path: Path) -> None:
    """Raises OSError for a read-only file, which the system would let us replace."""
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".{os.urandom(8).hex()}.part"
    try:
        if target.exists() and not target.is_file():
            # A device or a pipe must be written to, never replaced.
            with target.open("wb") as stream:
                yield stream
            return
        check_writable(target)
        with scratch.open("xb") as stream:
            # There may be no earlier file, and some disks have no modes.
            with suppress(OSError):
                scratch.chmod(stat.S_IMODE(target.stat().st_mode))
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(
            f"cannot write it ({error.strerror or error}).",
            Place(os.fspath(path)),
            remedy="Choose another place, or allow writing there."
            if isinstance(error, PermissionError)
            else "Choose another place, or make room.",
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode("utf-8"))
