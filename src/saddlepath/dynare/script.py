"""The statements that take effect in order, followed up to the chosen run."""

from __future__ import annotations

import re
from typing import Any

from saddlepath.dynare import keywords
from saddlepath.dynare.covariance import Covariance
from saddlepath.dynare.declarations import PARAMETER, SHOCK, VARIABLE, check_ending
from saddlepath.dynare.defaults import keep_options, read_defaults, unused_options
from saddlepath.dynare.experiments import ExperimentReader
from saddlepath.dynare.interpreter.program import absence
from saddlepath.dynare.matlab import Matlab
from saddlepath.dynare.planner import PlannerCommands
from saddlepath.dynare.simple_rule import SimpleRuleCommands
from saddlepath.dynare.source import NAME, Piece, SourceText
from saddlepath.dynare.statements import ASSIGNMENT, MATLAB, Statement
from saddlepath.dynare.steady_block import SteadyBlock
from saddlepath.dynare.steady_file import SteadyFile
from saddlepath.dynare.workspace import Value, Workspace
from saddlepath.errors import InputError, Place, warn
from saddlepath.expressions.graph import Expr, num
from saddlepath.model.experiment import EXPERIMENTS
from saddlepath.text import Text

MAX_STEADY_RUNS = 50
_LOAD_VALUES = "load_params_and_steady_state"


class Script:
    def __init__(
        self,
        source: SourceText,
        workspace: Workspace,
        block: SteadyBlock | SteadyFile,
        planner: PlannerCommands,
    ) -> None:
        self.covariance = Covariance(workspace)
        self.defaults: dict[str, Any] = {"levels": True}
        self.skipped: list[tuple[str, Place]] = []
        # The starting values in estimated_params.
        self.starts: dict[str, Piece] = {}
        self.steady_checked = True
        self.experiment: ExperimentReader | None = None
        # MATLAB's `return`, if it ends the file early.
        self.returned_at: Statement | None = None
        self._workspace, self._names, self._block = workspace, workspace.names, block
        self._matlab = Matlab(workspace, source.setters)
        self._planner, self.simple_rule = planner, SimpleRuleCommands(workspace)
        self._homotopy: dict[str, Value] = {}
        self._estimation: Statement | None = None
        self._steady_runs = 0
        self._solved = False

    def follow(self, statements: list[Statement], last: Statement | None, linear: bool) -> None:
        if last and last.keyword in EXPERIMENTS:
            self.experiment = ExperimentReader(self._workspace, self._block, self._matlab, last)
        for statement in statements:
            self._follow_policy(statement)
            if statement is last and statement.keyword in keywords.STOCHASTIC:
                self._solve()
                self._check_estimation()
                self.defaults = read_defaults(statement, self._workspace, linear)
                self.skipped += unused_options(statement)
                return
            self._follow(statement)
            if self.experiment:
                self.experiment.read(statement)
            if self._matlab.returned:
                self.returned_at = statement
                break
        # What follows the last solver only draws and prints its results.
        if not self._solved:
            self._solve()

    def _follow_policy(self, statement: Statement) -> None:
        if statement.keyword in keywords.PLANNERS:
            self._planner.follow(statement)
        elif statement.keyword in (*keywords.FOR_OSR, "osr"):
            if undecided := self._matlab.undecided(statement.keyword, statement.whole):
                raise undecided
            self.simple_rule.follow(statement)

    def _check_estimation(self) -> None:
        """A simulation would use the values that an earlier command has found."""
        if (estimation := self._estimation) and estimation.keyword == "estimation":
            warn(
                Text("Dynare would simulate the estimated model. This one is calibrated."),
                estimation.whole.place,
                remedy=Text("Save the result of `estimate`, and use it as the model."),
            )
        elif estimation:
            raise estimation.whole.error(
                f"{estimation.keyword} is not offered, and stoch_simul would use the "
                "values that it finds.",
                remedy="Write them in the file, or remove this command.",
            )

    def _solve(self) -> None:
        """Whatever could have changed the model matters from here on."""
        self._solved = True
        if self._matlab.hazards:
            raise self._matlab.hazards[0]
        self._matlab.warn_of_loads()
        if isinstance(nocheck := self._workspace.scalars.get("options_.steadystate.nocheck"), Expr):
            self.steady_checked &= not self._workspace.number(nocheck)

    def _follow(self, statement: Statement) -> None:
        keyword, whole = statement.keyword, statement.whole
        if keyword == ASSIGNMENT:
            self._assign_parameter(whole)
        elif keyword in (MATLAB, "verbatim"):
            self._read_matlab(statement)
        elif keyword in keywords.STOCHASTIC:
            keep_options(statement, self._workspace)
            self._steady(statement)
        elif keyword in keywords.REFUSED:
            raise whole.error(f"{keyword} is not offered: it {keywords.REFUSED[keyword]}.")
        elif keyword not in keywords.STRUCTURE:
            check_ending(statement, self._names)
            self._command(statement)

    def _command(self, statement: Statement) -> None:
        keyword, whole = statement.keyword, statement.whole
        if keyword in ("initval", "endval", "shocks", "homotopy_setup", _LOAD_VALUES):
            if undecided := self._matlab.undecided(f"this {keyword} block", whole):
                raise undecided
        elif keyword not in keywords.IMPLIED:
            self.skipped.append((keyword, whole.place))
        match keyword:
            case "initval" | "endval" if "learnt_in" not in statement.head.options()[0]:
                for piece in statement.body:
                    self._assign_level(piece)
            case "shocks":
                self.covariance.read(statement)
            case "homotopy_setup":
                self._read_homotopy(statement)
            case "load_params_and_steady_state":
                self._load_values(statement)
            case "steady" | "resid":
                self.steady_checked &= "nocheck" not in statement.head.options()[0]
                self._steady(statement)
            case "estimated_params" | "estimated_params_init":
                self._read_starts(statement)
        if keyword in keywords.ESTIMATIONS:
            self._estimation = self._estimation or statement
        if keyword in keywords.ESTIMATIONS or keyword in keywords.SIMULATIONS:
            self._solve()

    def _read_matlab(self, statement: Statement) -> None:
        count = len(self._matlab.assigned)
        for piece in statement.body:
            if not self._matlab.returned:
                self._matlab.read(piece)
        self._matlab.warn_of_copies(count)
        # A line of plain arithmetic was followed, and not skipped.
        held = [self._workspace.scalars[name] for name, _ in self._matlab.assigned[count:]]
        if len(held) < len(statement.body) or any(isinstance(v, InputError) for v in held):
            self.skipped.append((MATLAB, statement.whole.place))

    def _sides(self, piece: Piece, *kinds: str) -> tuple[str, Piece]:
        sides = piece.sides()
        if sides is None or not re.fullmatch(NAME, sides[0].text):
            raise piece.error("an assignment is wanted here: name = expression;")
        self._names.require(sides[0].text, piece, *kinds)
        return sides[0].text, sides[1]

    def _assign_parameter(self, piece: Piece) -> None:
        name, right = self._sides(piece, PARAMETER)
        value = self._workspace.work_out(right)
        self._workspace.set_parameter(name, self._matlab.undecided(name, piece) or value)

    def _assign_level(self, piece: Piece) -> None:
        name, right = self._sides(piece, VARIABLE, SHOCK)
        levels = self._workspace.levels
        # A starting value may rest on other starting values, even after a search.
        guess = self._names.kinds[name] == VARIABLE
        levels[name] = self._workspace.work_out(right, overrides=levels if guess else None)

    def _load_values(self, command: Statement) -> None:
        """A name and a number on each line, as save_params_and_steady_state writes them."""
        workspace, file = self._workspace, command.head.cut(1, -1).unquoted
        if not isinstance(text := workspace.files.get(file), str):
            raise command.whole.error(
                f"{absence(file, text)}.", remedy="Put it there, or write its values in this file."
            )
        source = SourceText(text.replace("@#", "  "), file)
        for line in re.finditer(r"\S.*", source.text):
            piece = Piece(source, line.start(), line[0])
            try:
                name, number = line[0].split()
                value = workspace.version(num(float(number)), piece)
            except ValueError:
                raise piece.error(
                    "a name and a number are wanted on this line.", remedy="Write, say: beta 0.99"
                ) from None
            if (kind := self._names.kinds.get(name)) == PARAMETER:
                workspace.parameters[name] = value
            elif kind:
                workspace.levels[name] = value
            elif not name.startswith("AUX_"):
                self.skipped.append((Text("a value for a name that is not declared"), piece.place))

    def _read_homotopy(self, block: Statement) -> None:
        for piece in block.body:
            name, *values = piece.split()
            self._names.require(name.text, piece, PARAMETER, SHOCK)
            if not values:
                raise piece.error("write: name, first value, last value;")
            self._homotopy[name.text] = self._workspace.work_out(values[-1])

    def _read_starts(self, block: Statement) -> None:
        for piece in block.body:
            name, *fields = piece.split()
            # With no starting value, Dynare starts from the mean of the prior.
            if (
                start := fields[1:2]
                if fields and fields[0].text.lower().endswith("_pdf")
                else fields
            ):
                self.starts[name.text] = start[0]

    def _steady(self, command: Statement) -> None:
        """Later lines see the parameters and levels that it leaves."""
        workspace, steady = self._workspace, command.keyword == "steady"
        for name, value in self._homotopy.items() if steady else ():
            if self._names.kinds[name] == PARAMETER:
                workspace.parameters[name] = value
            else:
                workspace.levels[name] = value
        if not self._block:
            workspace.searched = command.whole if steady else workspace.searched
            return
        self._steady_runs += 1
        if self._steady_runs > MAX_STEADY_RUNS:
            raise command.whole.error(
                f"there are over {MAX_STEADY_RUNS} of these.", remedy="Use fewer."
            )
        results = self._block.run()
        if self._block.external and steady and isinstance(self._block, SteadyFile):
            workspace.searched = command.whole
        for name, value in results.items():
            if name in self._block.parameters:
                workspace.parameters[name] = value
            elif steady and name in self._names.kinds:
                workspace.levels[name] = value
