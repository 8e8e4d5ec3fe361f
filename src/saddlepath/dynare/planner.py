"""Ramsey and discretionary policy: the model's equations become the constraints of a planner."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np

from saddlepath.dynare.declarations import PARAMETER, TREND, VARIABLE, entries
from saddlepath.dynare.equations import ModelEquations
from saddlepath.dynare.keywords import PLANNERS
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.workspace import Value, Workspace, known
from saddlepath.expressions.calculus import derivatives
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ONE, Expr, num, sym, symbols, walk
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import Economy, Planner
from saddlepath.model.problem import Problem, discounted_sum
from saddlepath.text import Text

_DISCOUNT = "optimal_policy_discount_factor"
_LEAVES = ("sym", "ss")


class PlannerCommands:
    """As in Dynare, they apply to the whole file, wherever they stand."""

    def __init__(self, statements: Sequence[Statement], workspace: Workspace) -> None:
        self._statements, self._workspace = statements, workspace
        self._commands = self._all(*PLANNERS)
        self._discount: Value | None = None
        self.commitment = not self._all("discretionary_policy")
        if not self.commitment and (ramsey := self._all("ramsey_model", "ramsey_policy")):
            raise ramsey[0].whole.error(
                "the file has both Ramsey and discretionary policy.",
                remedy="Keep one, or choose between them with @#if.",
            )
        if self._commands and not self._all("planner_objective"):
            raise self._commands[0].whole.error(
                "the planner has no objective.", remedy="Add 'planner_objective …;'."
            )
        if self._commands and self.commitment:
            workspace.instruments = self._instruments()

    def __bool__(self) -> bool:
        return bool(self._commands)

    def _all(self, *keywords: str) -> list[Statement]:
        return [statement for statement in self._statements if statement.keyword in keywords]

    def _instruments(self) -> tuple[str, ...]:
        for command in self._commands:
            if given := command.head.options()[0].get("instruments"):
                found = entries(given.cut(1, -1) if given.text.startswith("(") else given)
                for name, piece, _ in found:
                    self._workspace.names.require(name, piece, VARIABLE)
                return tuple(name for name, _, _ in found)
        return ()

    def follow(self, command: Statement) -> None:
        """The discount factor is worked out where it stands."""
        if given := command.head.options()[0].get("planner_discount"):
            self._discount = self._workspace.work_out(given)

    def applied(
        self,
        economy: Economy,
        equations: ModelEquations,
        kept: Container[str],
        steady: Mapping[str, Value],
    ) -> Economy:
        """`steady` is the file's steady state, which does not set the parameters in `kept`."""
        command, stated = self._commands[0].whole, self._all("planner_objective")[-1].head
        if economy.static_equations:
            raise command.error(
                "optimal policy cannot use [static] equations.", remedy="Remove the tags."
            )
        objective, bounds = equations.expression(stated), self._bounds(equations)
        for s in symbols(objective, *(bound.residual for bound in bounds), inside=True):
            kind = self._workspace.names.kinds.get(s.name)
            if kind == TREND or (kind == PARAMETER and s.name not in economy.parameters):
                raise stated.error(
                    f"the planner's problem uses {s.name}, which has no value.",
                    s.name,
                    remedy="Give it one, or write the problem without it.",
                )
        if not any(s.name in economy.variables for s in symbols(objective)):
            raise stated.error("this objective holds no variable.", remedy="Write the planner's.")
        if self._discount is None:
            self.follow(self._commands[0])
        levels = {n: x for n in economy.variables if isinstance(x := steady.get(n), Expr)}
        roots = [known(self._discount or ONE), *levels.values()]
        discount, *settled = self._workspace.settle(roots, kept)
        if self._discount is None and _DISCOUNT in economy.parameters:
            discount = sym(_DISCOUNT)
        loss = self._is_loss(objective, economy.variables, steady)
        problem = Problem(
            discounted_sum(-objective if loss else objective, discount),
            economy.variables,
            (*economy.equations, *bounds),
            commitment=self.commitment,
        )
        places = {f"problem.{key}": command.place for key in ("discount", "commitment")}
        note = Text("The planner commits to its policy (Ramsey).")
        return replace(
            economy,
            problems=(problem,),
            variables=(),
            equations=(),
            planner=Planner(self._workspace.instruments or (), loss),
            # Under discretion, a non-linear model is expanded around the guesses.
            guesses={
                **economy.guesses,
                **({} if self.commitment else dict(zip(levels, settled, strict=True))),
            },
            places={**economy.places, **places, "problem.maximize": stated.place},
            notes=(note,) if self.commitment else (),
        )

    def _bounds(self, equations: ModelEquations) -> list[Relation]:
        bounds = []
        for piece in (piece for block in self._all("ramsey_constraints") for piece in block.body):
            root = equations.expression(piece)
            if root.op not in ("<", ">", "<=", ">="):
                raise piece.error("a bound is wanted here.", remedy="Write, say: i > 0;")
            bounds.append(Relation(root.args[0], f"{root.op[0]}=", root.args[1], piece.place))
        return bounds

    def _is_loss(
        self, objective: Expr, variables: Container[str], steady: Mapping[str, Value]
    ) -> bool:
        """A file does not say whether to minimise. A loss is convex, and is made of squares."""
        workspace = self._workspace
        values = {**workspace.parameters, **workspace.levels, **steady}
        leaves = {x: symbols(x, inside=True)[0].name for x in walk([objective]) if x.op in _LEAVES}
        point = {
            leaf: workspace.number(x) if isinstance(x := values.get(name), Expr) else 1.0
            for leaf, name in leaves.items()
        }
        chosen = [s for s in symbols(objective) if s.name in variables]
        gradient = [derivatives([objective], s)[0] for s in chosen]
        cells = [cell for s in chosen for cell in derivatives(gradient, s)]
        hessian = np.reshape([evaluate(cell, point) for cell in cells], (len(chosen), -1))
        squares = any(x.op == "^" and x.args[1] is num(2) for x in walk([objective]))
        if not np.isfinite(hessian).all() or not (squares or {*chosen}.isdisjoint(symbols(*cells))):
            return False
        roots = np.linalg.eigvalsh(hessian)
        return bool(roots[-1] > 0 and roots[0] >= -1e-9 * roots[-1])
