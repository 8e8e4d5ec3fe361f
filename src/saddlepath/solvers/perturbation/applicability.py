"""Whether a local method applies, and what a user should know where it does."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

from saddlepath.errors import Place, SaddlepathError, quietly
from saddlepath.expressions.graph import KINKS, ZERO, Expr, symbols, walk
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import NotLocal, obstacle
from saddlepath.model.optimality.kinks import varying_item
from saddlepath.solvers.discretization import categorical_choices, whole_numbers
from saddlepath.solvers.perturbation.derivatives import AtRest
from saddlepath.solvers.perturbation.layout import VariableLayout
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.text import Text


def global_method(economy: Economy) -> str:
    smooth = not any(problem.taste for problem in economy.problems)
    return "time-iteration" if economy.aggregates or (economy.variables and smooth) else "vfi"


def require_steady_state(economy: Economy) -> None:
    if error := obstacle(economy):
        if economy.population:
            raise NotLocal(error.cause, error.place, remedy=error.remedy)
        remedy = Text(
            "Solve it with {method_option}.",
            method_option=option("--method", global_method(economy)),
        )
        raise NotLocal(error.cause, error.place, remedy=remedy)
    if node := varying_item(economy):
        raise NotLocal(
            Text("{node} has an entry only at whole numbers, and so no slope.", node=node),
            economy.place(f"parameters.{node.name}"),
            remedy=Text(
                "Use {method_option}.", method_option=option("--method", global_method(economy))
            ),
        )


def hidden_by_linearizing(model: Model) -> str | None:
    """For a problem with a [grid]: a discrete choice, a step, a kink, or a limit that binds."""
    economy = model.economy
    if not (model.grids and economy.problems):
        return None
    if discrete := [x for x in economy.choices if _is_discrete(model, x)]:
        return Text("{name} is a discrete choice", name=discrete[0])
    for node in walk(economy.problem_expressions):
        if node.op in (*KINKS, "item") and any(s.name in economy.dated for s in symbols(node)):
            return Text("{node} is a kink or a step", node=node)
    if any(relation.op != "=" for relation in economy.constraints):
        with suppress(SaddlepathError), quietly():
            if binding := steady_state(model).binding:
                return Text("{relation} binds there", relation=economy.constraints[min(binding)])
    return None


def _is_discrete(model: Model, name: str) -> bool:
    """The grid of a stock only approximates it, unless it lists whole numbers, as [0, 1] does."""
    if (grid := model.grids.get(name)) is None:
        return False
    return (
        name not in model.economy.states
        or whole_numbers(grid)
        or name in categorical_choices(model)
    )


class Kinks:
    """The kinks and steps that a variable moves, in the problem or in the equations."""

    def __init__(self, layout: VariableLayout) -> None:
        self.economy, system = layout.economy, layout.system
        sources: list[tuple[Expr, Place | None, str | None]] = []
        for problem in self.economy.problems:
            # A step in the return leaves no trace in its derivatives.
            objective = system.expand(problem.right_hand_side)
            sources.append((objective, self.economy.place("problem.maximize"), None))
        sources += [(c.gap, c.relation.place, None) for c in system.binding]
        defines = [*[None] * len(system.equations), *self.economy.defines]
        places = [equation.place for equation in layout.equations]
        sources += zip(layout.residuals, places, defines, strict=True)
        self._found = [
            (node, place, define)
            for root, place, define in sources
            for node in walk([root])
            if node.op in KINKS and any(s.name in system.dated for s in symbols(node))
        ]
        self._sides = AtRest([x for node, *_ in self._found for x in (*node.args, ZERO)[:2]])

    def check(self, values: Mapping[str, float], notes: list[str]) -> set[str]:
        """Refuses a kink at the steady state, unless only a define has it: those are returned."""
        if not self._found:
            return set()
        broken, ignored, sides = set(), [], self._sides(values).reshape(-1, 2)
        for (node, place, define), (a, b) in zip(self._found, sides, strict=True):
            if not abs(a - b) <= 1e-10 * max(1.0, abs(a), abs(b)):
                ignored.append(node)
            elif define:
                broken.add(define)
            else:
                raise NotLocal(
                    Text(
                        "{node} has a kink or a step right at the steady state, so there is no "
                        "slope for a local method to use.",
                        node=node,
                    ),
                    place,
                    remedy=self._remedy(),
                )
        if ignored:
            notes.append(
                Text(
                    "A local solution ignores kinks and steps away from the steady state, such as "
                    "{ignored}.",
                    ignored=ignored[0],
                )
            )
        return broken

    def _remedy(self) -> str:
        if self.economy.problems and not self.economy.planner:
            return Text(
                "Use {method_option}.",
                method_option=option("--method", global_method(self.economy)),
            )
        return Text("Smooth it, or use `path`, which solves the equations as they stand.")


kinks_of = lru_cache(maxsize=32)(Kinks)


def constraint_notes(model: Model, layout: VariableLayout) -> list[str]:
    """What a local solution assumes about inequalities, households and discrete choices."""
    system, economy = layout.system, model.economy
    notes: list[str] = [
        Text(
            "{relation} {fact} at the steady state, and is taken {assumed}.",
            relation=c.relation,
            fact=Text("is slack") if c in system.slack else Text("binds"),
            assumed=Text("never to bind") if c in system.slack else Text("always to bind"),
        )
        for c in (*system.slack, *system.binding)
    ]
    notes += system.economy.notes
    if rule := model.optimal_rule:
        values = ", ".join(f"{name} = {x:.6g}" for name, x in rule.parameters.items())
        notes.append(
            Text("osr chose {values}, for a loss of {loss:.6g}.", values=values, loss=rule.loss)
        )
        if not rule.converged:
            notes.append(Text("That is not a minimum: the loss still falls."))
    notes += [
        Text("{name} stands for {node}.", name=name, node=node)
        for node, name in system.expectations.items()
        if name in layout.named
    ]
    if economy.aggregates:
        means = ", ".join(f"{name} = {body}" for name, body in economy.aggregates.items())
        notes.append(
            Text(
                "All households are alike ({means}): a state moves for all of them at once.",
                means=means,
            )
        )
    if gridded := [x for x in economy.choices if x in model.grids and x not in economy.states]:
        notes.append(
            Text(
                "The grid for {names} is ignored: a local method treats every choice as "
                "continuous. If it is discrete, use vfi.",
                names=", ".join(gridded),
            )
        )
    return notes
