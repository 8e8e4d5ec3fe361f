"""Sheets that list a workbook's series, with dates and counts that are not observations."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from saddlepath.data.reader.blocks import TableBlock
from saddlepath.data.reader.cells import is_text, shown, text_of
from saddlepath.data.reader.names import Found
from saddlepath.data.reader.stamps import stamp


def without_indexes(sheets: Sequence[tuple[list[TableBlock], list[Found]]]) -> list[Found]:
    """The series of all the sheets but the indexes. A file's only table is always read."""
    kept, left_out = [], []
    for blocks, found in sheets:
        elsewhere = {
            x for _, other in sheets if other is not found for s in other for x in s.labels
        }
        if elsewhere and all(_is_index(block, elsewhere) for block in blocks):
            left_out.append(blocks[0].sheet.name or blocks[0].sheet.file)
        else:
            kept += found
    for notes in {id(series.notes): series.notes for series in kept}.values():
        notes += [f"Left out {shown(name)}, which is an index." for name in left_out]
    return kept or [series for _, found in sheets for series in found]


def _is_index(block: TableBlock, elsewhere: Collection[str]) -> bool:
    """Each row has a name of its own. The other sheets use it, or the dates form no sequence."""
    distinct = len(set(block.axis.periods.values()))
    irregular = block.axis.score < distinct
    for column in () if block.across else block.columns:
        names = {text_of(block.lines[column][row]) for row in block.periods}
        own = len(names) == len(block.periods) and all(is_text(x) and not stamp(x) for x in names)
        if own and (irregular or 2 * sum(name in elsewhere for name in names) > len(names)):
            return True
    return False
