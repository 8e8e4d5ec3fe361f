"""A JSON document as a table: a row for each observation, with what encloses it as labels."""

from __future__ import annotations

import itertools
import json
import math
from typing import Any

from saddlepath.data.reader.cells import Cell, Sheet, check_size, tidy
from saddlepath.data.reader.stamps import stamp
from saddlepath.errors import InputError, Message, Place

_Record = dict[str, Cell]
_MOST_FIELDS = 200


def cell_of(value: Any) -> Cell:
    """The cell for a value from JSON, a workbook or a data frame."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return "" if value != value else float(value) if abs(value) < 1e308 else math.inf
    return "" if value is None else tidy(str(value))


def json_sheet(text: str, file: str) -> Sheet:
    try:
        document = _parse(text, file)
        if isinstance(document, dict) and {"dimension", "value", "id"} <= document.keys():
            records = _cube(document, file)
        else:
            records = _records(document, "", file)
    except RecursionError:
        raise InputError(
            "the JSON is nested too deeply to be a table.",
            Place(file),
            remedy="Download the data as CSV.",
        ) from None
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_size(len(keys) * len(records), file)
    heads: list[Cell] = [tidy(key) for key in keys]
    rows = [heads, *([record.get(key, "") for key in keys] for record in records)]
    return Sheet(file, "", rows, decimal=".", certain=False)


def _parse(text: str, file: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(a for a, b in itertools.pairwise(keys) if a == b)
            raise InputError(
                f"an object has the key {twice[:60]!r} twice.", Place(file), remedy="Keep one."
            )
        return found

    decoder = json.JSONDecoder(object_pairs_hook=unique, parse_int=float, strict=False)
    documents, position = [], 0
    try:
        # One document, or one a line.
        while (start := json.decoder.WHITESPACE.match(text, position).end()) < len(text):  # type: ignore[attr-defined]
            document, position = decoder.raw_decode(text, start)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not valid JSON ({error.msg}, column {error.colno}).",
            Place(file, error.lineno),
            remedy="Mend it, or download the file again.",
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _is_scalar(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _is_row(node: Any) -> bool:
    return isinstance(node, list) and all(map(_is_scalar, node))


def _is_period(cell: Cell) -> bool:
    found = stamp(cell)
    return found is not None and found.year is not None


def _has_periods(records: list[_Record]) -> bool:
    ends = [*records[:3], *records[-3:]]
    return any(_is_period(cell) for record in ends for cell in record.values())


def _records(node: Any, name: str, file: str) -> list[_Record]:
    if _is_scalar(node):
        return [{name: cell_of(node)}]
    if isinstance(node, list):
        if node and all(map(_is_row, node)):
            return _from_rows(node, None)
        return _gather([("", _records(item, "", file)) for item in node], file)
    if len(node) > 1 and 2 * sum(_is_period(key) for key in node) > len(node):
        return [
            {"period": tidy(key), **record}
            for key, item in node.items()
            for record in _records(item, "value", file)
        ]
    node = {key: _unkeyed(item) for key, item in node.items()}
    parts = _tables_within(node)
    parts += [(key, _records(item, "", file)) for key, item in node.items()]
    return _gather(parts, file)


def _unkeyed(node: Any) -> Any:
    """A list for {"0": …, "1": …}, and the bare name for {"90707": "GDP"}."""
    if isinstance(node, dict) and len(node) == 1 and next(iter(node)).isdigit():
        return next(iter(node.values()))
    numbered = isinstance(node, dict) and all(key == str(i) for i, key in enumerate(node))
    return list(node.values()) if numbered else node


def _tables_within(node: dict[str, Any]) -> list[tuple[str, list[_Record]]]:
    """Takes out of an object the rows that a sibling heads, or lists that are a table's columns."""
    lists = {key: item for key, item in node.items() if _is_row(item) and len(item) > 1}
    for key, item in node.items():
        if isinstance(item, list) and item and all(map(_is_row, item)):
            heads = [k for k, row in lists.items() if len(row) == len(item[0]) and k != "index"]
            records = _from_rows(item, node.pop(heads[0]) if heads else None)
            if len(lists.get("index", ())) == len(records):
                pairs = zip(node.pop("index"), records, strict=True)
                records = [{"index": cell_of(first), **record} for first, record in pairs]
            del node[key]
            return [(key, records)]
    longest = max(map(len, lists.values()), default=0)
    columns = {key: item for key, item in lists.items() if len(item) == longest}
    if len(columns) < 2:
        return []
    for key in columns:
        del node[key]
    return [("", _from_rows(list(zip(*columns.values(), strict=True)), list(columns)))]


def _from_rows(rows: list[Any], heads: list[Any] | None) -> list[_Record]:
    names = [str(head) for head in heads or ()]
    if len(set(names)) < len(names) or not names:
        names = [" " * (i + 1) for i in range(min(_MOST_FIELDS, max(map(len, rows))))]
        rows = [heads, *rows] if heads else rows
    return [dict(zip(names, map(cell_of, row), strict=False)) for row in rows]


def _gather(parts: list[tuple[str, list[_Record]]], file: str) -> list[_Record]:
    """The records of an object's or a list's members. Those with no periods label the others."""
    tables = {i for i, (_, found) in enumerate(parts) if len(found) > 1 and _has_periods(found)}
    if not tables and not any(key for key, _ in parts):
        return [record for _, records in parts for record in records]
    context: _Record = {}
    for key, records in (part for i, part in enumerate(parts) if i not in tables):
        for i, record in enumerate(records[:10]):
            for field, cell in record.items():
                context[".".join(filter(None, (key, str(i or ""), field)))] = cell
    if not tables:
        return [context]
    context = dict(itertools.islice(context.items(), _MOST_FIELDS))
    check_size(sum(len(parts[i][1]) for i in tables) * len(context), file)
    rows = []
    for key, records in (parts[i] for i in sorted(tables)):
        taken = {field for record in records for field in record}
        # What encloses a row must neither hide nor be hidden by a field of the same name.
        outer = {f"{field}." if field in taken else field: cell for field, cell in context.items()}
        tag = next(name for i in itertools.count() if (name := "key" + "." * i) not in taken)
        rows += [{**outer, **({tag: tidy(key)} if key else {}), **record} for record in records]
    return rows


def _cube(document: dict[str, Any], file: str) -> list[_Record]:
    """JSON-stat: one flat list of values over the product of the dimensions."""
    try:
        sides = []
        for name in document["id"]:
            category = document["dimension"][name]["category"]
            index, labels = category.get("index") or category["label"], category.get("label", {})
            codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
            sides.append(
                [{name: cell_of(c), f"{name} label": cell_of(labels.get(c, c))} for c in codes]
            )
        check_size(math.prod(map(len, sides)) * (2 * len(sides) + 1), file)
        values = document["value"]
        values = values if isinstance(values, dict) else {str(i): v for i, v in enumerate(values)}
        return [
            {k: v for side in place for k, v in side.items()} | {"value": cell_of(values[str(i)])}
            for i, place in enumerate(itertools.product(*sides))
            if str(i) in values
        ]
    except (KeyError, TypeError, AttributeError):
        message = Message("its dimensions do not follow JSON-stat.", "Download the table as CSV.")
        raise InputError(message, Place(file)) from None
