"""Bytes to sheets. The content decides the format, since downloads are often misnamed."""

from __future__ import annotations

import csv
import gzip
import io
import itertools
import json
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from html.parser import HTMLParser
from pathlib import Path

from saddlepath.data.reader.cells import MOST_CELLS, Sheet, check_size, is_text, text_of, tidy
from saddlepath.data.reader.documents import cell_of, json_sheet
from saddlepath.data.reader.m_script import is_script, script_variables
from saddlepath.data.reader.matlab import is_mat, mat_variables, variable_sheets
from saddlepath.data.reader.stamps import names_time, stamp
from saddlepath.data.reader.stata import is_stata, stata_sheet
from saddlepath.errors import InputError, Message, Place
from saddlepath.files import decode

MOST_BYTES = 128 << 20
_PATIENCE = 120
_TOP = 20
_PORTUGUESE = re.compile(
    r'(^|[;,])"?(data|ano|m.s|per.odo|fonte|valor)"?[;,:]|trimestre|ção',
    re.IGNORECASE | re.MULTILINE,
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_USUAL = "áàâãäéèêíóôõöúüçñßÁÃÇÉÍÓÕÚºª°€£–—…“”’\xa0"
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".json", ".xls", ".xlsx", ".dta", ".mat")
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)

Guesses = Iterator[Sheet]
"""Ways to split one sheet into cells, the likeliest first."""


def sheets(data: bytes, file: str, packed: bool = False) -> Iterator[Guesses]:
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")) and (members := _unpack(data, file, packed)):
        for name, content in members:
            yield from sheets(content, name, packed=True)
    elif data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from map(_or_split_again, _workbook(data, file))
    elif is_mat(data, file):
        yield from (iter([sheet]) for sheet in variable_sheets(mat_variables(data, file), file))
    elif is_stata(data):
        yield iter([stata_sheet(data, file)])
    else:
        text = _text(data)
        if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
            yield iter([json_sheet(text, file)])
        elif re.match(r"\s*<", text) and re.search("<table", text, re.IGNORECASE):
            yield iter([_html(text, file)])
        elif is_script(text, file):
            variables = script_variables(text, file)
            yield from (iter([sheet]) for sheet in variable_sheets(variables, file))
        else:
            yield _delimited(text, file, "")


def _text(data: bytes) -> str:
    """As `decode`, but for the code pages of Excel's "CSV (Macintosh)" and "CSV (MS-DOS)"."""
    text = decode(data)
    head = text[:100_000]
    if head.isascii() or b"\0" in data[:100] or "\ufffd" not in data.decode(errors="replace"):
        return text
    high = bytes(byte for byte in data[:100_000] if byte > 127)
    page = max(_CODE_PAGES, key=lambda p: sum(c in _USUAL for c in high.decode(p, "ignore")))
    return text if page == "cp1252" else decode(data.decode(page).encode())


def _unpack(data: bytes, file: str, packed: bool) -> list[tuple[str, bytes]]:
    """The tables in a .gz or .zip file; none if it is a workbook."""
    too_large = InputError(
        f"it unpacks to over {MOST_BYTES >> 20} MiB.",
        Place(file),
        remedy="Download only the series that you need.",
    )
    try:
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = archive.namelist()
            book = bool({"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(names))
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES * (1 + 3 * book):
                raise too_large
            names = [n for n in names if n.lower().endswith(_TABLE_ENDINGS) and "/._" not in n]
            if book or packed:
                return []
            return [(f"{file}/{n}", archive.open(n).read(MOST_BYTES)) for n in names[:100]]
        content = b"" if packed else gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
    except _ARCHIVE_ERRORS:
        raise InputError("the file is damaged.", Place(file), remedy="Download it again.") from None
    if len(content) > MOST_BYTES:
        raise too_large
    return [(file.removesuffix(".gz"), content)]


def _workbook(data: bytes, file: str) -> list[Sheet]:
    # -P keeps this folder's modules from hiding the standard library's.
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook.py")), str(MOST_CELLS)]
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, timeout=_PATIENCE, check=True
        )
    except subprocess.SubprocessError:
        raise InputError(
            "cannot open it as a workbook: it is damaged, has a password, or spreads over more "
            f"than {MOST_CELLS:,} cells.",
            Place(file),
            remedy="Save the table alone in a new file, or as CSV.",
        ) from None
    return [
        Sheet(file, tidy(name), [list(map(cell_of, row)) for row in rows], range(1, len(rows) + 1))
        for name, rows in json.loads(done.stdout).items()
    ]


def _or_split_again(sheet: Sheet) -> Guesses:
    """A spreadsheet that met the wrong separator keeps each whole line in its first column."""
    yield sheet
    if not any(any(row[1:]) for row in sheet.rows):
        text = "\n".join(text_of(row[0]) if row else "" for row in sheet.rows)
        yield from _delimited(text, sheet.file, sheet.name, again=False)


def _delimited(text: str, file: str, name: str, again: bool = True) -> Guesses:
    declared = re.match(r'"?sep=(.)"?[ ;,\t]*\n', text, re.IGNORECASE)
    if declared and declared[1] != '"':
        text, marks = "\n" + text[declared.end() :], [declared[1]]
    elif re.search(r'^("[^"\n]*" +"|"[^"\n]*" +[-0-9N])', text[:5000], re.MULTILINE):
        # R's write.table: spaces, with quotes around text.
        marks = [" "]
    else:
        head = text[:200_000]
        marks = [mark for mark in "\t;|," if head.count(mark) > max(1, head.count("\n") // 8)]
    for mark in marks:
        check_size(text.count(mark) + text.count("\n"), file)
        rows, lines = _split(text, mark, file)
        _mend_row_names(rows, lines, text)
        if mark == ",":
            _mend_headings(rows, lines, text)
        sheet = Sheet(file, name, rows, lines, *_implied_decimal(text[:200_000], mark), mark)
        yield from _or_split_again(sheet) if again else [sheet]
    check_size(text.count("\n") + text.count(" ") // 4, file)
    # A wide number may leave one space before it, where headings need two to be told apart.
    for gap in (r"\s{2,}|(?<=[0-9])\s(?=[-.0-9]+(?:\s|$))", r"\s+"):
        rows = [[tidy(c.strip('"')) for c in re.split(gap, x.strip())] for x in text.split("\n")]
        for row, below in itertools.pairwise(rows[:_TOP]):
            # Headings with single spaces between them, one for each column.
            heads = row[0].split()
            if (
                len(row) == 1
                and len(heads) == len(below) - (below[0] == "1")
                and not is_text(below[-1])
            ):
                row[:] = heads
        _mend_row_names(rows, range(1, len(rows) + 1), text)
        yield Sheet(file, name, rows, range(1, len(rows) + 1), ".")


def _implied_decimal(text: str, mark: str) -> tuple[str | None, bool]:
    """The decimal mark that the separator and the language suggest, and whether it is certain."""
    portuguese = _PORTUGUESE.search(text)
    if mark == ",":
        quoted = re.search(r'"-?[0-9]{1,3},[0-9]{3}"', text)
        return "," if quoted and portuguese else ".", not quoted
    if mark == " ":
        return ".", True
    if mark == ";" and portuguese:
        return ",", False
    # ISO dates between tabs were written by a program, and not by a local spreadsheet.
    if mark == "\t" and re.search(r"\n[0-9]{4}-[0-9]{2}-[0-9]{2}\t", text):
        return ".", False
    return None, True


def _mend_row_names(rows: list[list[str]], lines: Sequence[int], text: str) -> None:
    """R starts each row with its name or number, and writes no heading for that column."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    width = len(rows[filled[len(filled) // 2]]) if filled else 0
    table = [i for i in filled if len(rows[i]) == width]
    above = [i for i in filled if i < table[0]] if table else []
    if len(table) < 2 or not above or len(heads := rows[above[-1]]) != width - 1:
        return
    names = [rows[i][0] for i in table]
    source = text.split("\n", lines[table[0]])
    quoted = all(source[lines[i] - 1].lstrip().startswith('"') for i in (above[-1], table[0]))
    numbered = names == [str(i + 1) for i in range(len(names))]
    # A heading such as "date" over periods is in its place.
    dated = all(map(stamp, names)) and not numbered
    if (quoted or numbered) and not (dated and names_time(heads[0])) and all(map(is_text, heads)):
        if dated or not all(map(str.isdigit, names)):
            heads.insert(0, "")
        else:
            for i in table:
                del rows[i][0]


def _mend_headings(rows: list[list[str]], lines: list[int], text: str) -> None:
    """A heading may hold ', ' without quotes. Its row then fits the body if those are spared."""
    source = text.split("\n", _TOP)
    for i, (row, below) in enumerate(itertools.pairwise(rows[:_TOP])):
        if len(row) > len(below) > 1 and lines[i] <= _TOP and '"' not in source[lines[i] - 1]:
            cells = re.split(r",(?! +[^ ,])", source[lines[i] - 1])
            if len(cells) == len(below) or (len(cells) == len(below) + 1 and not row[-1]):
                rows[i] = list(map(tidy, cells))


def _split(text: str, mark: str, file: str) -> tuple[list[list[str]], list[int]]:
    if mark == " ":
        # Spaces that align columns, or that end a line, do not separate cells.
        text = re.sub(r"(?m)^ +| +$|(?<= ) +", "", text)
    source = io.StringIO(text + "\n\x04")
    reader = csv.reader(source, delimiter=mark, skipinitialspace=mark != " ")
    rows, lines = [], [1]
    try:
        for row in reader:
            rows.append([tidy(cell) for cell in row])
            lines.append(reader.line_num + 1)
    except csv.Error:
        rows.append([])
    # The sentinel comes back alone unless an open quote swallowed the rest of the file.
    swallowed = rows.pop() != ["\x04"]
    if swallowed and any(len(row) > 1 for row in rows):
        message = Message("a quotation mark opens here and never closes.", "Close it or remove it.")
        raise InputError(message, Place(file, lines[len(rows)]))
    return rows, lines


class _Cells(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = [[]]
        self.open: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("tr", "row"):
            self.rows.append([])
            self.open = None
        elif tag in ("td", "th", "cell"):
            given = {k: int(v) for k, v in attrs if v and re.fullmatch("[0-9]{1,3}", v)}
            row = self.rows[-1]
            row += [""] * (given.get("ss:index", 1) - 1 - len(row))
            self.open = len(row)
            row += [""] * max(1, given.get("colspan", 1) + given.get("ss:mergeacross", 0))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "tr", "row"):
            self.open = None

    def handle_data(self, data: str) -> None:
        if self.open is not None:
            self.rows[-1][self.open] += data


def _html(text: str, file: str) -> Sheet:
    """Some sites serve a web page, or Excel 2003's XML, under the name .xls."""
    if re.search(r"rowspan\s*=\s*[\"']?(?!1\b)", text, re.IGNORECASE):
        message = Message(
            "this is a web page with merged rows.", "Open it in a spreadsheet, and save as .xlsx."
        )
        raise InputError(message, Place(file))
    parser = _Cells()
    try:
        parser.feed(text)
    except AssertionError:
        raise InputError("the file is damaged.", Place(file), remedy="Download it again.") from None
    return Sheet(file, "", [list(map(tidy, row)) for row in parser.rows])
