"""The names that a model file declares, and the check of each expression against them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from saddlepath.errors import InputError, Place, nearest, suggest
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import number
from saddlepath.expressions.graph import (
    CONSTANTS,
    ZERO,
    Expr,
    fold,
    item,
    rebuild,
    size,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.parser import ENTRANT, MAX_SHIFT
from saddlepath.expressions.relation import Relation
from saddlepath.expressions.spelling import canonical
from saddlepath.model.economy import PERIOD, Economy, expand
from saddlepath.model.entries import Entry
from saddlepath.model.lists import check_index

MAX_SIZE = 20_000
MAX_ENTRIES = 10_000


def in_order(definitions: Mapping[str, Expr], places: Mapping[str, Place]) -> list[str]:
    """The names, each after those that its definition uses."""
    needs = {
        name: [s.name for s in symbols(body, inside=True) if s.name in definitions]
        for name, body in definitions.items()
    }
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"these definitions are circular: {' needs '.join(cycle[:12])}.",
            places.get(cycle[0]),
            remedy="Give one of them a value; a variable that depends on its own past or future "
            "belongs in an equation.",
        ) from None


class Scope:
    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}
        self.defines: dict[str, Expr] = {}
        self.lists: dict[str, tuple[Expr, ...]] = {}
        # The x of each entrant(x), by its text. None if there is no population.
        self.entrant_means: dict[str, Expr] | None = None
        self._expanded: dict[str, Expr] = {}

    @staticmethod
    def of(economy: Economy) -> Scope:
        """The scope in which to read changes to an economy."""
        scope = Scope()
        scope.kinds = dict.fromkeys((*economy.parameters, *economy.targets), "parameter")
        scope.kinds |= dict.fromkeys(sorted(economy.dated), "variable")
        scope.kinds |= dict.fromkeys(economy.lists, "list")
        scope.lists = dict(economy.lists)
        scope._expanded = dict(economy.defines)
        return scope

    @property
    def dated(self) -> frozenset[str]:
        return frozenset(n for n, kind in self.kinds.items() if kind not in ("parameter", "list"))

    def declare(self, name: str, kind: str, entry: Entry) -> str:
        if name in self.kinds:
            raise entry.error(
                f"'{name}' is declared twice: as {self.kinds[name]}, and as {kind}.",
                remedy="Keep or rename one.",
            )
        self.kinds[name] = kind
        return name

    def fill_list(self, name: str, entry: Entry) -> None:
        """Its entries may use parameters, and the lists that were filled before."""
        if name == "E":
            raise entry.error("E[…] is an expectation.", remedy="Give the list another name.")
        if len(items := entry.items(empty=False)) > MAX_ENTRIES:
            raise entry.error(f"{name} is over the limit of {MAX_ENTRIES:,} entries.")
        self.lists[name] = tuple(map(self.constant, items))

    def define(self, entries: Mapping[str, Entry]) -> None:
        bodies = {name: entry.expression() for name, entry in entries.items()}
        done = {}
        for name in in_order(bodies, {name: entry.place for name, entry in entries.items()}):
            done[name] = self._checked(bodies[name], entries[name].place, entries[name].value)
            self._expanded[name] = self.expand(done[name])
        self.defines = {name: done[name] for name in entries}

    def expand(self, root: Expr) -> Expr:
        return expand(root, self._expanded, self.dated) if self._expanded else root

    def expression(self, entry: Entry) -> Expr:
        """Of any names."""
        return self._checked(entry.expression(), entry.place, entry.value)

    def constant(self, entry: Entry, steady: bool = False) -> Expr:
        """Of parameters alone, and of ss(…) if `steady`."""
        root = entry.expression()
        if root.op == "num":
            return root
        root = self.expand(self._checked(root, entry.place, entry.value))
        for node in walk([root]):
            varies = node.op == "sym" and self.kinds[node.name] != "parameter"
            if varies or node.op == "E" or (node.op == "ss" and not steady):
                remedy = f"Write ss({node}) for its steady state." if steady else ""
                raise entry.error(
                    f"{entry.title} may use only parameters, and not {node}.",
                    remedy=remedy or "To tie a parameter to the steady state, use [calibrate].",
                )
        return root

    def relations(self, entry: Entry, data: bool = False) -> tuple[Relation, ...]:
        """mean(…) is allowed if `data`."""
        texts = [entry.value] if isinstance(entry.value, str) else [e.value for e in entry.items()]
        checked = []
        for relation in entry.relations():
            left, right = (
                self._checked(side, relation.place or entry.place, *texts, data=data)
                for side in (relation.left, relation.right)
            )
            checked.append(replace(relation, left=left, right=right))
        return tuple(checked)

    def _checked(self, root: Expr, place: Place, *texts: object, data: bool = False) -> Expr:
        """With every name known, and diff(…) worked out."""
        nodes = walk([root], True, [n for n in walk([root], True) if n.op == "mean"])
        for node in nodes:
            if node.op == "mean" and not data:
                raise InputError("mean(…) takes data, and belongs in [calibrate].", place)
            if node.op == "sym":
                self._check_name(node, place, texts)

        def visit(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "item":
                return self._item(node.name, args[0], place)
            return self._diff(args[0], args[1], place) if node.op == "diff" else rebuild(node, args)

        root = fold([root], visit, {n: n for n in nodes if n.op == "mean"}, inside=True)[root]
        self._check_size(self.expand(root), place)
        self._check_numbers(root, place)
        return root

    def _check_name(self, node: Expr, place: Place, texts: tuple[object, ...]) -> None:
        if node.name not in self.kinds:
            for text in (canonical(str(text)) for text in texts):
                if found := re.search(rf"\b{re.escape(node.name)}\b", text):
                    place = replace(place, text=text, column=found.start())
                    break
            hint = suggest(node.name, self.kinds)
            if node.name == PERIOD:
                hint = "It is the period only when [problem] has a horizon."
            elif not nearest(node.name, self.kinds):
                hint = f"Declare it in [parameters], [define] or choose. {hint}"
            raise InputError(f"unknown name '{node.name}'.", place, remedy=hint)
        if self.kinds[node.name] == "list":
            raise InputError(
                f"{node.name} is a list.",
                place,
                remedy=f"Say which entry, as in {node.name}[1] or {node.name}[t].",
            )
        if node.shift and self.kinds[node.name] in ("parameter", "the period"):
            raise InputError(
                f"{node.name} takes no lead or lag.",
                place,
                remedy=f"To multiply, write {node.name}*({node.shift}).",
            )

    def _item(self, name: str, index: Expr, place: Place) -> Expr:
        if name == ENTRANT:
            return self._entrant(index, place)
        if name in self.lists:
            return item(name, index, self.lists[name])
        if self.kinds.get(name) == "list":
            remedy = "Put it above the lists that use it."
            raise InputError(f"the list {name} is used before it is given.", place, remedy=remedy)
        if name in self.dated:
            remedy = f"Dates are written {name}(-1), {name} and {name}(+1)."
        elif name in ("Et", "E_t"):
            remedy = "An expectation is written E[…]."
        else:
            remedy = nearest(name, self.lists) or f"In [parameters], write {name} = [1, 2, 3]."
        raise InputError(f"'{name}' is not a list.", place, remedy=remedy)

    def _entrant(self, body: Expr, place: Place) -> Expr:
        if "entrant" in self.kinds:
            raise InputError(
                "'entrant' is declared in this file, so it is not a function.",
                place,
                remedy="To multiply, write entrant*(…). For the mean over entrants, rename it.",
            )
        if self.entrant_means is None:
            raise InputError(
                "entrant(…) is a mean over those who enter a population.",
                place,
                remedy="Use it in the equilibrium or the defines of a file with [population].",
            )
        name = f"entrant({body})"
        self.entrant_means[name], self.kinds[name] = body, "aggregate"
        return sym(name)

    def _diff(self, function: Expr, variable: Expr, place: Place) -> Expr:
        if variable.op != "sym":
            raise InputError(f"diff(f, x) needs a name for x, and not {variable}.", place)
        body, by = self.expand(function), self.expand(variable)
        self._check_size(body, place)
        slope = derivative(body, by)
        if slope is ZERO:
            dates = [str(s) for s in symbols(body) if s.name == variable.name]
            raise InputError(
                f"diff({function}, {variable}) is zero, as {function} is not written in terms of "
                f"{variable}.",
                place,
                remedy=f"Did you mean {dates[0]}?" if dates else "Give the formula in [define].",
            )
        return slope

    @staticmethod
    def _check_size(root: Expr, place: Place) -> None:
        if size(root) > MAX_SIZE:
            raise InputError(
                f"written out in full, this is over the limit of {MAX_SIZE:,} terms.",
                place,
                remedy="Make some of its defines variables, each with an equation.",
            )
        if any(abs(s.shift) > MAX_SHIFT for s in symbols(root)):
            raise InputError(
                f"leads and lags add up past the limit of {MAX_SHIFT}.",
                place,
                remedy="Use shorter ones.",
            )

    @staticmethod
    def _check_numbers(root: Expr, place: Place) -> None:
        """Arithmetic with no names, such as 9^9^9, must come out finite."""
        values: dict[Expr, float] = {}
        for node in walk([root], inside=True):
            if node.op == "item" and node.args[0] in values:
                check_index(node, values[node.args[0]], place)
            if node.op not in ("sym", "E", *CONSTANTS) and all(x in values for x in node.args):
                values[node] = number(node, values, "part of this expression", place)
