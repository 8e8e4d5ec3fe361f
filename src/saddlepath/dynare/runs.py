"""The runs of a file: its stoch_simul commands and its experiments, of which one is chosen."""

from __future__ import annotations

from saddlepath.dynare.declarations import Declarations
from saddlepath.dynare.keywords import (
    DECLARATIONS,
    FOR_PLANNER,
    RUNS,
    SIMULATIONS,
    STOCHASTIC,
    STRUCTURE,
)
from saddlepath.dynare.source import SourceText
from saddlepath.dynare.statements import Statement, statements
from saddlepath.errors import InputError, Place, warn
from saddlepath.interface import option
from saddlepath.model.economy import Origin
from saddlepath.text import Text, joined


class Runs:
    """`last` is the command at which the model is taken, or None for the end of the file."""

    def __init__(
        self, source: SourceText, names: Declarations, origin: Origin, estimating: bool
    ) -> None:
        self._origin, self._estimating = origin, estimating
        self.statements: list[Statement] = []
        self._fault: InputError | None = None
        try:
            for statement in statements(source, names.kinds):
                if statement.keyword in DECLARATIONS:
                    names.read(statement)
                self.statements.append(statement)
        except InputError as error:
            self._fault = error
        self.commands = [s for s in self.statements if s.keyword in RUNS]
        self.last = self._choose()
        # A mistake after the chosen command cannot change its model.
        if self._fault and not self.last:
            raise self._fault

    def _first(self, *keywords: str) -> Statement | None:
        return next((s for s in self.statements if s.keyword in keywords), None)

    def _choose(self) -> Statement | None:
        run, count = self._origin.run, len(self.commands)
        if run > count:
            raise self._fault or InputError(
                f"there is no run {run}. The file has "
                + (f"only {self._listed()}." if count else "no stoch_simul and no experiment."),
                Place(self._origin.file),
                remedy=f"{'Change' if count else 'Remove'} {option('--run')}.",
            )
        if self._estimating and (estimation := self._first("estimation")):
            if run:
                raise estimation.whole.error(
                    "the model is estimated as it stands here, and not at a run.",
                    remedy=f"Remove {option('--run')}.",
                )
            return estimation
        if run:
            return self.commands[run - 1]
        return None if self._estimating else self._first("stoch_simul") or self._first(*STOCHASTIC)

    def cut(self) -> tuple[list[Statement], Place | None]:
        """The statements that count, and where those that do not count begin."""
        found: list[Statement] = []
        rest, over = None, False
        for statement in self.statements:
            if not over or statement.keyword in STRUCTURE:
                found.append(statement)
            elif statement.keyword not in FOR_PLANNER:
                rest = rest or statement.whole.place
            over |= statement is self.last
        return found, rest or (self._fault.place if self._fault else None)

    def _listed(self) -> str:
        items = (
            Text(
                "{number} ({command}, {place!s})", number=i, command=s.keyword, place=s.whole.place
            )
            for i, s in enumerate(self.commands, 1)
        )
        return joined(items, ", ")

    def tell(self) -> None:
        """Says that there is a choice, unless the user has made it."""
        if len(self.commands) < 2 or self._origin.run or self._estimating:
            return
        numbers = {s: i for i, s in enumerate(self.commands, 1)}
        experiment = self._first(*SIMULATIONS)
        if not self.last:
            used = Text("`path` takes run 1, and other commands take the model at the file's end.")
        elif experiment:
            used = Text(
                "`path` takes run {first}, and other commands take run {other}.",
                first=numbers[experiment],
                other=numbers[self.last],
            )
        else:
            used = Text("Run {number} is used.", number=numbers[self.last])
        warn(
            Text("the file has these runs: {runs}. {used!s}", runs=self._listed(), used=used),
            Place(self._origin.file),
            remedy=Text("Choose with {run}.", run=option("--run", len(numbers))),
        )
