"""Reads a workbook from stdin, and writes its sheets to stdout as JSON.

This runs as a process of its own. The native reader allocates a sheet's whole rectangle, so a
damaged file, or one cell far from the rest, would otherwise abort the user's Python session.
"""

from __future__ import annotations

import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum

_MEMORY = 3 << 30


def _main(most_cells: int) -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            most_cells -= (last_row + 1) * (last_column + 1)
            if most_cells < 0:
                raise MemoryError
            sheets[about.name] = sheet.to_python(skip_empty_area=False)
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    _main(int(sys.argv[1]))
