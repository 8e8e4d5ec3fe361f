"""A sweep file held open for one run: locked, checked, and added to a whole line at a time."""

from __future__ import annotations

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

from saddlepath.errors import InputError, Place
from saddlepath.estimation.sweep.file_format import (
    choose_another_file,
    heading_line,
    parse,
    row_line,
)
from saddlepath.estimation.sweep.rows import Row, RowSchema
from saddlepath.files import check_writable, replacing
from saddlepath.interface import spelled

MAX_BYTES = 1 << 30
_SYNC_SECONDS = 1.0


class Journal:
    """`rows` holds what the file does, by point and in the file's order."""

    def __init__(self, stream: FileIO, path: Path, layout: RowSchema, identity: str) -> None:
        self._stream, self._path, self._layout, self._identity = stream, path, layout, identity
        self._synced = time.monotonic()
        self.rows: dict[int, Row] = {}
        # What goes before the next row: the headings, or the line feed that an editor dropped.
        self._lead = heading_line(layout)
        self._length, self._appending = 0, False
        self._resume()

    def _resume(self) -> None:
        place = Place(str(self._path))
        if os.fstat(self._stream.fileno()).st_size > MAX_BYTES:
            raise InputError(
                "this is too large to be a sweep.", place, remedy=choose_another_file()
            )
        self._stream.seek(0)
        if self._lead.startswith(data := self._stream.readall()):
            return
        saved = parse(data, place.file)
        if saved.layout is None:
            return
        if saved.identity != self._identity:
            same_model = saved.identity.split("-")[0] == self._identity.split("-")[0]
            what = (
                "with other points or options"
                if same_model
                else f"of another model, or {spelled('--set', 'other parameters')}"
            )
            raise InputError(
                f"this file holds a sweep {what}.", place, remedy=choose_another_file()
            )
        if saved.layout.keys != self._layout.keys:
            raise InputError(
                "another release began this sweep, with other columns.",
                place,
                remedy=choose_another_file(),
            )
        self.rows, self._length = saved.rows, saved.length
        self._lead = b"" if data[: saved.length].endswith(b"\n") else b"\n"

    def add(self, row: Row) -> None:
        line = self._lead + row_line(self._layout, row, self._identity)
        try:
            if not self._appending:
                self._stream.truncate(self._length)
                self._appending = True
            rest = memoryview(line)
            while rest:
                rest = rest[self._stream.write(rest) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                self._sync()
        except OSError as error:
            with suppress(OSError):
                self._stream.truncate(self._length)
            raise self._unwritten(error) from None
        self.rows[row.point], self._lead = row, b""
        self._length += len(line)

    def finish(self) -> None:
        """Puts the rows in the order of their points, which workers do not keep."""
        try:
            self._sync()
        except OSError as error:
            raise self._unwritten(error) from None
        tidy = not self._lead and os.fstat(self._stream.fileno()).st_size == self._length
        if tidy and list(self.rows) == sorted(self.rows):
            return
        # Every row is safe already, so a failure here loses only their order.
        with suppress(InputError), replacing(self._path) as stream:
            stream.write(heading_line(self._layout))
            for point in sorted(self.rows):
                stream.write(row_line(self._layout, self.rows[point], self._identity))
            # Windows cannot replace a file that is open.
            self._stream.close()

    def _sync(self) -> None:
        os.fsync(self._stream.fileno())
        self._synced = time.monotonic()

    def _unwritten(self, error: OSError) -> InputError:
        return InputError(
            f"cannot write it ({error.strerror or error}).",
            Place(str(self._path)),
            remedy=f"Its {len(self.rows):,} rows are safe: make room, and run the same command to "
            "go on.",
        )


@contextmanager
def open_journal(path: Path, layout: RowSchema, identity: str) -> Iterator[Journal]:
    new = not os.path.lexists(path)
    with _locked(path) as stream:
        try:
            yield Journal(stream, path, layout, identity)
        finally:
            with suppress(OSError):
                if new and not path.stat().st_size:
                    stream.close()
                    path.unlink()


def _locked(path: Path) -> FileIO:
    place = Place(str(path))
    try:
        if path.exists() and not path.is_file():
            raise InputError(
                "a sweep is saved in an ordinary file.", place, remedy="Choose another name."
            )
        check_writable(path)
        stream = FileIO(path, "a+")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot write it ({reason}).", place, remedy="Choose another place."
        ) from None
    try:
        _lock(stream)
        # A run that has just ended may have put a sorted file in this one's place.
        if os.path.samestat(os.fstat(stream.fileno()), path.stat()):
            return stream
    except OSError as error:
        # Some network disks have no locks. The checksums still guard the rows there.
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            return stream
    stream.close()
    raise InputError(
        "another run is writing this file.", place, remedy="Wait for it, or choose another."
    )


def _lock(stream: FileIO) -> None:
    """The system frees the lock however the process ends."""
    if sys.platform == "win32":
        import msvcrt

        # A byte beyond any end, since Windows lets nobody else read what is locked.
        stream.seek(MAX_BYTES + 1)
        msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
