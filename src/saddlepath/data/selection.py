"""The series that the user chose, and new ones built from them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from saddlepath.data import arithmetic, search
from saddlepath.data.arithmetic import Formula, Operation
from saddlepath.data.observed import Calendar, Series, common, regular
from saddlepath.data.reader.cells import brief, fold, shown
from saddlepath.data.reader.names import Found
from saddlepath.errors import InputError, suggest, warn
from saddlepath.interface import option, option_name
from saddlepath.text import Text

Choice = str | Sequence[str] | Mapping[str, str]


def split_choices(choice: Choice) -> list[tuple[str | None, str]]:
    """(name, text) from 'y=PIB,consumo', from a list of such, or from a mapping."""
    if isinstance(choice, Mapping):
        return [(str(name), str(text)) for name, text in choice.items()]
    pieces = [choice] if isinstance(choice, str) else choice
    item = r"""(?:\([^()]*\)|\[[^\]]*\]|"[^"]*"|(?<!\w)'[^']*'|[^,])+"""
    found: list[tuple[str | None, str]] = []
    for text in (part.strip() for piece in pieces for part in re.findall(item, str(piece))):
        named = re.fullmatch(r"([^=()\[\]'\"]*[^=()\[\]'\"\s])\s*=\s*(.*)", text, re.DOTALL)
        found.append((named[1], named[2]) if named else (None, text))
    if not found or not all(text for _, text in found):
        raise InputError(
            f"{option_name('--series')} takes names, as in y=PIB,c=consumo, and one is empty."
        )
    return found


@dataclass
class Picker:
    """Builds the chosen series in order, so that each may use those before it."""

    found: Sequence[Found]
    calendar: Calendar
    used: dict[Found, None] = field(default_factory=dict)

    def take(self, text: str, aggregate: str) -> Series:
        found = search.pick(text, self.found, self.calendar.f)
        series = self.read(found, aggregate)
        if not len(series.values):
            whole = regular(found, Calendar(f=self.calendar.f), aggregate)
            runs = f"It runs from {whole.span}" if len(whole.values) else "It is too short"
            raise InputError(
                f"{series.called} has no complete period in the sample.",
                series.place,
                remedy=f"{runs}: check {option('--from')}, {option('--to')} and "
                f"{option('--frequency')}.",
            )
        return series

    def read(self, found: Found, aggregate: str) -> Series:
        self.used[found] = None
        return regular(found, self.calendar, aggregate)

    def exactly(
        self, names: Sequence[str], per: Series | None, aggregate: Callable[[str], str]
    ) -> list[Series]:
        """The series with just these names or labels. A part of a name is not enough."""
        known = {fold(text) for one in self.found for text in (one.name, *one.labels)}
        for name in names:
            if fold(name) not in known:
                raise missing_series(name, [one.name for one in self.found])
        series = [replace(self.take(name, aggregate(name)), name=name) for name in names]
        return series if per is None else [per_head(one, per) for one in series]

    def formula(self, text: str, earlier: Mapping[str, Series]) -> Formula:
        """A name if the whole text is one, and otherwise arithmetic."""
        text = text.strip()
        if (bare := arithmetic.unquoted(text)) != text or not re.search(r"[-+*/]", text):
            return bare
        if text in earlier or search.fitting(text, self.found):
            return text
        formula = arithmetic.parse(text)
        if not any(arithmetic.operands(formula)):
            raise InputError(
                f"'{text}' uses no series.", remedy="Put a series' number in [square brackets]."
            )
        return formula

    def build(self, text: str, aggregate: str, earlier: Mapping[str, Series]) -> Series:
        formula = self.formula(text, earlier)
        if isinstance(formula, str):
            return self.take(formula, aggregate)
        names = arithmetic.operands(formula)
        return combine(formula, {n: earlier.get(n) or self.take(n, aggregate) for n in names}, text)

    def rejoined(self, choices: Sequence[tuple[str | None, str]]) -> list[tuple[str | None, str]]:
        """Puts back the commas that belong to a label, as in x=Korea, Rep."""
        joined: list[tuple[str | None, str]] = []
        for name, text in choices:
            if joined and not name and search.spelled_out(f"{joined[-1][1]},{text}", self.found):
                name, before = joined.pop()
                text = f"{before}, {text}"
            joined.append((name, text))
        return joined

    def choose(
        self,
        choices: Sequence[tuple[str | None, str]],
        per: Series | None,
        aggregate: Callable[[str], str],
    ) -> list[Series]:
        totals: dict[str, Series] = {}
        chosen: dict[str, Series] = {}
        for name, text in self.rejoined(choices):
            if name and any(series.name == f"{name}={text}" for series in self.found):
                name, text = None, f"{name}={text}"
            series = self.build(text, aggregate(name or text), totals)
            name = name or series.name
            if name in chosen:
                raise InputError(
                    f"{option_name('--series')} gives {shown(name)} twice.",
                    remedy="Keep one, or rename it.",
                )
            formula = self.formula(text, totals)
            series = replace(series, name=name)
            if per is None:
                chosen[name] = series
            elif isinstance(formula, Operation) and set(arithmetic.operands(formula)) <= {*chosen}:
                chosen[name] = replace(combine(formula, chosen, text), name=name)
            else:
                if arithmetic.is_ratio(formula):
                    warn(
                        Text(
                            "{per_option} also divides the ratio '{text}'.",
                            per_option=option("--per"),
                            text=text,
                        ),
                        remedy=Text(
                            "To avoid that, name its parts first, as in "
                            "y=GDP,n=hours,productivity=y/n."
                        ),
                    )
                chosen[name] = per_head(series, per)
            totals[name] = series
        return list(chosen.values())


def missing_series(name: str, known: Sequence[str]) -> InputError:
    return InputError(
        f"the data have no series called '{name}'.",
        remedy=f"{suggest(name, [brief(text) for text in known])} To rename one, add "
        f"{option('--series', f'{name}=NAME')}.",
    )


def combine(formula: Formula, known: Mapping[str, Series], text: str) -> Series:
    """The formula's value in each period that all its series have."""
    names = list(dict.fromkeys(arithmetic.operands(formula)))
    parts = common([known[name] for name in names])
    values = arithmetic.evaluate(formula, {n: s.values for n, s in zip(names, parts, strict=True)})
    missing = np.isnan([series.values for series in parts]).any(axis=0)
    for i in np.flatnonzero(~np.isfinite(values) & ~missing)[:1]:
        raise InputError(
            f"{shown(text)} divides by zero or overflows in {parts[0].period(i)}.",
            remedy=f"Cut the sample with {option('--from')} or {option('--to')}.",
        )
    for gap in filter(None, (series.gap() for series in parts if missing.all())):
        raise gap
    whole = Series(text, parts[0].f, parts[0].start, values, text, parts[0].place)
    return whole.between(whole.start, whole.stop)


def per_head(series: Series, per: Series) -> Series:
    text = f"{series.source} / {per.source}"
    divided = combine(Operation("/", "total", "heads"), {"total": series, "heads": per}, text)
    return replace(divided, name=series.name)
