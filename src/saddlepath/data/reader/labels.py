"""What tells a table's series apart: the headings over each column, and the labels beside them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from saddlepath.data.periods import Period
from saddlepath.data.reader.blocks import TableBlock
from saddlepath.data.reader.cells import Cell, brief, fold, is_number, is_text, text_of
from saddlepath.data.reader.stamps import names_time
from saddlepath.errors import InputError, suggest
from saddlepath.interface import option_name

_REMARK = re.compile(r"flag|status|note|nota|comment|coment|update|realtime|^obs$|observac")
_TITLE = re.compile(r"(series )?(title|titulo):?")
_CLOSING = re.compile(r"( ?(\([^()]*\)|\[[^][]*\]|\\[0-9,]+\\|\*)| [0-9]/?|(?<=[a-z]{5})[0-9])$")


@dataclass
class Headings:
    """`rows` lists the rows of headings from the top; `texts[row][column]` is what each says."""

    rows: list[int]
    texts: dict[int, dict[int, str]]
    title: list[str]

    def over(self, column: int) -> list[str]:
        return [text for row in self.rows if (text := self.texts[row].get(column))]


def read_headings(block: TableBlock, values: list[int], above: Headings | None) -> Headings:
    """The unbroken rows with something over the values. A table without any shares those above."""
    first, lines = min(block.periods), block.lines
    rows: list[int] = []
    captions = [fold(text_of(cell)) for cell in block.axis.line[:first]]
    titled = max(
        (r for r in range(block.top, first) if _TITLE.fullmatch(captions[r])), default=first
    )
    for row in range(first - 1, block.top - 1, -1):
        if any(text_of(lines[c][row]) for c in values):
            rows.insert(0, row)
        elif row > titled and captions[row] and not any(map(names_time, captions[row:])):
            # In a list of attributes under a title, some may be blank.
            continue
        elif rows and not block.across and any(_says(block, r, values) for r in rows):
            break
    if block.across and not rows:
        after = range(max(block.periods) + 1, len(block.axis.line))
        rows = [row for row in after if _says(block, row, values)]
    texts: dict[int, dict[int, str]] = {}
    for row in rows:
        below, last = [r for r in rows if r > row and _says(block, r, values)], ""
        texts[row] = {}
        for column in block.columns:
            text = text_of(lines[column][row])
            # A merged heading is written once, over the first of its columns.
            merged = column >= values[0] and any(lines[column][r] for r in below)
            texts[row][column] = text or (last if merged else "")
            last = text if text and (column >= values[0] or block.across) else last
    title = _title(block, rows, values)
    if not rows and above:
        return Headings(above.rows, above.texts, title)
    return Headings(rows, texts, title)


def _says(block: TableBlock, row: int, values: list[int]) -> bool:
    return any(is_text(block.lines[c][row]) for c in values)


def _title(block: TableBlock, rows: list[int], values: list[int]) -> list[str]:
    first, lines = min(block.periods), block.lines
    parts: Iterable[Iterable[Cell]]
    if block.across:
        parts = (lines[c][block.top : first + 2] for c in block.columns if c < block.axis.index)
    else:
        columns = sorted([block.axis.index, *block.columns])
        parts = ([lines[c][r] for c in columns] for r in range(block.top, first) if r not in rows)
    texts = (" ".join(filter(None, map(text_of, part))) for part in parts)
    return [text for text in texts if text and not names_time(text)]


def row_names(block: TableBlock, row: int, values: list[int]) -> list[str]:
    """What a row of headings is called, as 'Country Code' is, for --where."""
    columns = [block.axis.index, *(c for c in block.columns if c < values[0])]
    return [text for c in columns if (text := text_of(block.lines[c][row]))]


def naming_order(
    block: TableBlock, headings: Headings, values: list[int]
) -> tuple[list[int], list[int]]:
    """The rows of headings that make the best names first, and apart those that are only codes."""
    worded = [
        row
        for row in headings.rows
        if any(text and not is_number(text) for text in map(headings.texts[row].get, values))
    ]
    codes = [row for row in headings.rows if row not in worded]
    main = [row for row in worded if names_time(block.axis.line[row]) and not block.across][-1:]
    main = main or [r for r in worded if _TITLE.fullmatch(fold(text_of(block.axis.line[r])))][:1]
    order = main + [row for row in worded if row not in main]
    return (order, codes) if order else (codes, [])


def lists_attributes(block: TableBlock, headings: Headings) -> bool:
    """Whether the headings are a title and then attributes, with captions such as Unit or ID."""
    captions = [text for row in headings.rows if (text := text_of(block.axis.line[row]))]
    titled = any(_TITLE.fullmatch(fold(text)) for text in captions)
    return (titled or len(captions) > 1) and not any(map(names_time, captions))


def label_texts(block: TableBlock, column: int, merged: bool) -> list[str]:
    """A column of labels. If it may hold merged cells, a blank repeats the label above."""
    line = block.lines[column]
    if not merged:
        return [text_of(line[row]) for row in block.periods]
    texts, last = {}, ""
    for row in range(min(block.periods), max(block.periods) + 1):
        texts[row] = last = text_of(line[row]) or last
    return [texts[row] for row in block.periods]


def unify(texts: list[str], periods: Sequence[Period]) -> list[str]:
    """One spelling for labels that differ by case or a final point, unless they share a period."""
    keys = {text: fold(text).rstrip(".") for text, _ in Counter(texts).most_common()}
    usual = {key: text for text, key in reversed(keys.items())}
    if len(usual) == len(keys):
        return texts
    same = [usual[keys[text]] for text in texts]
    apart = len(set(zip(same, periods, strict=True))) == len(set(zip(texts, periods, strict=True)))
    return same if apart else texts


def aliases(text: str) -> list[str]:
    """The label, and both halves of one such as 'DE:Germany'."""
    halves = re.fullmatch(r"([A-Z0-9_]+): ?(.+)", text)
    return [text, *halves.groups()] if halves else [text]


def bare(text: str) -> str:
    """A folded label without a leading code or zeros, and without a closing remark or footnote."""
    text = _CLOSING.sub("", fold(text))
    return re.sub(r"^\w+ - |^0+(?=[0-9]+$)", "", text)


def is_remark(headings: Iterable[str]) -> bool:
    """Whether a column says something about an observation, and not which series it is of."""
    return any(_REMARK.search(fold(heading)) for heading in headings)


def group_rows(periods: Sequence[Period], labels: Sequence[Sequence[str]]) -> list[list[int]]:
    """The rows of each series in a long table: split by labels until no period repeats."""
    keys: Sequence[object] = [0] * len(periods)
    distinct = len(set(periods))
    usable = [texts for texts in labels if 1 < len(set(texts)) <= max(2, len(periods) / 2)]
    while distinct < len(periods) and usable:
        counts = [len(set(zip(keys, periods, texts, strict=True))) for texts in usable]
        if max(counts) == distinct:
            break
        distinct = max(counts)
        keys = list(zip(keys, usable.pop(counts.index(distinct)), strict=True))
    groups: dict[object, list[int]] = {}
    for i, key in enumerate(keys):
        groups.setdefault(key, []).append(i)
    return list(groups.values())


@dataclass
class Where:
    """The user's --where, and what it met in the files, to explain a filter that keeps nothing."""

    wanted: Mapping[str, Sequence[str]]
    headings: dict[str, None] = field(default_factory=dict)
    met: dict[str, dict[str, None]] = field(default_factory=dict)
    matched: set[tuple[str, str]] = field(default_factory=set)

    def keep(
        self, fields: Sequence[tuple[Sequence[str], Sequence[str]]], title: Sequence[str]
    ) -> list[list[bool]]:
        """For each filter that names one of the (headings, texts), which places pass it."""
        self.headings |= dict.fromkeys(name for names, _ in fields for name in names)
        passed = []
        for name in self.wanted:
            key = fold(name)
            # A title such as "Unit: euro" speaks for its whole table.
            stated = (re.fullmatch(rf"{re.escape(key)}\b[-: ]+(.+)", fold(line)) for line in title)
            if self._fitting(name, [found[1] for found in stated if found]):
                continue
            named = [texts for names, texts in fields if key in map(fold, names)]
            begins = re.compile(rf"(?<![a-z]){re.escape(key)}").search
            named = named or [t for names, t in fields if any(begins(fold(n)) for n in names)]
            if named:
                fits = self._fitting(name, dict.fromkeys(text for texts in named for text in texts))
                passed.append([not fits.isdisjoint(place) for place in zip(*named, strict=True)])
        return passed

    def _fitting(self, name: str, texts: Iterable[str]) -> set[str]:
        """The texts that a value gives in full, or else but for a remark."""
        every = {text: aliases(text) for text in texts}
        fits: set[str] = set()
        for value in self.wanted[name]:
            key = fold(value)
            exact = {text for text, known in every.items() if key in map(fold, known)}
            if found := exact or {text for text in every if bare(text) == key}:
                fits |= found
                self.matched.add((name, value))
        if every:
            self.met.setdefault(name, {}).update((a, None) for v in every.values() for a in v)
        return fits

    def check(self) -> None:
        for name, values in self.wanted.items():
            if name not in self.met:
                known = [brief(heading, 40) for heading in self.headings]
                raise InputError(
                    f"{option_name('--where')}: no column is called '{name}'.",
                    remedy=suggest(name, known),
                )
            for value in values:
                if (name, value) not in self.matched:
                    known = [brief(text, 40) for text in self.met[name] if text]
                    raise InputError(
                        f"{option_name('--where')}: no row has '{value}' under '{name}'.",
                        remedy=suggest(value, known),
                    )
