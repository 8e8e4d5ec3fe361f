"""What to tell the user when there is no steady state, or more than one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from saddlepath.errors import SolutionError
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ZERO, Expr, size, symbols, walk
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import Constraint
from saddlepath.model.shocks import Autoregression
from saddlepath.results.wording import listed, shortened
from saddlepath.solvers.steady_state.elimination import Part
from saddlepath.solvers.steady_state.newton import undetermined
from saddlepath.solvers.steady_state.plan import general_plan
from saddlepath.solvers.steady_state.roots import StaticRoot, StaticSolver
from saddlepath.solvers.steady_state.static import Static, errors, undated

Known = Mapping[str, float]


def equation(static: Static, index: int) -> str:
    relation = static.relations[index]
    line = f" (line {relation.place.line})" if relation.place and relation.place.line else ""
    if relation.label:
        return relation.label + ("" if static.economy.problems else line)
    kind = "the target " if index in static.targets else ""
    return f"{kind}'{shortened(relation)}'{line}"


def caveats(
    roots: StaticSolver, root: StaticRoot, known: Sequence[Known], touching: Sequence[Constraint]
) -> list[str]:
    """Warnings about a steady state. Targets that leave a parameter open are an error."""
    static, found = roots.static, []
    if error := _unidentified(static, root.open, root.repeated):
        raise error
    where = _guesses(static)
    if root.open:
        shown = listed(f"{name} = {known[0][name]:g}" for name in list(root.pins or root.open)[:3])
        found.append(
            f"the steady state is not unique, as with a unit root: the equations do not determine "
            f"{listed(root.open)}. The one with {shown} is used; choose another with {where}."
        )
    elif len(known) > 1:
        names = (*static.calibrated, *static.economy.states, *static.economy.endogenous)
        name = max(names, key=lambda n: len({f"{values[n]:.6g}" for values in known}))
        found.append(
            f"there are at least {len(known)} steady states, with {name} = "
            f"{listed(f'{values[name]:.6g}' for values in known)}. The first is used; choose "
            f"another with {where}."
        )
    return found + [
        f"{_written(static, c)} holds with equality at the steady state, though its multiplier is "
        "zero. It is taken as slack, but the smallest shock may make it bind."
        for c in touching
    ]


def contradiction(roots: StaticSolver, constraint: Constraint, known: Known) -> SolutionError:
    """There is a root, but an inequality rules it out."""
    static, relation = roots.static, constraint.relation
    if constraint in static.system.binding:
        fact = f"its multiplier would be {known[constraint.multiplier]:.6g} if it bound"
        rest = "and there is none where it is slack. Check its direction."
    else:
        gap = float(evaluate(undated(constraint.gap), known))
        fact = f"it is broken, by {-gap + 0.0:.6g}, if it is left out"
        rest = "and there is none where it binds. Check it against the other constraints."
        if "=" not in relation.op:
            rest = f"and a strict inequality cannot bind. If it may, write {relation.op}=."
    subject = "meets both the targets and" if static.calibrated else "satisfies"
    return SolutionError(
        f"no steady state {subject} {_written(static, constraint)}: {fact}, {rest}", relation.place
    )


def failure(roots: StaticSolver) -> SolutionError:
    static = roots.static
    fault, index = _fault(roots)
    advice = "Check the signs and the parameters there"
    if roots.special.reduction.free:
        advice += "; a model that grows for ever must be detrended"
    elif roots.special.reduction.blocks:
        advice += f", or give starting values in {_guesses(static)}"
    for c in static.system.slack:
        if "=" not in c.relation.op:
            advice += f". If {_written(static, c)} may bind, write {c.relation.op}="
    place = static.economy.place() if index is None else static.relations[index].place
    hint = "".join(
        f" {z} multiplies, and has the mean 0: write exp({z}), or give it mean = 1."
        for z in _zero_factors(static.economy)[:1]
    )
    return SolutionError(f"no steady state was found: {fault}.{hint} {advice}.", place)


def _zero_factors(economy: Economy) -> list[str]:
    """The shocks about zero that are used as levels, as in A*k(-1)^alpha."""
    from saddlepath.expressions.algebra import factors

    if economy.origin.dialect == "dynare":
        return []
    roots = [equation.residual for equation in economy.equations]
    roots += economy.problem_expressions
    used = set()
    for node in walk(map(economy.expand, roots)):
        if node.op in ("*", "/") and any(s.name in economy.endogenous for s in symbols(node)):
            used |= {(x.args[0] if x.op == "^" else x).name for _, x in factors(node)}
    return [
        name
        for name, shock in economy.shocks.items()
        if name in used and isinstance(shock, Autoregression) and shock.mean is ZERO
    ]


def never_identified(roots: StaticSolver) -> SolutionError | None:
    """For targets that, by the form of the equations, leave a parameter open."""
    static, loose = roots.static, roots.special.open_names()
    repeated = [i for part in roots.special.reduction.surplus for i in part.sources]
    return _unidentified(static, loose, repeated)


def out_of_reach(roots: StaticSolver, names: Sequence[str], untargeted: Known) -> SolutionError:
    """`untargeted` is a steady state at some values of the calibrated parameters."""
    static = roots.static
    if all(name in untargeted for name in static.names):
        repeated, loose = undetermined(static, [untargeted[n] for n in static.names], roots.p)
        if error := _unidentified(static, [static.names[j] for j in loose], repeated):
            return error
    blamed = [static.targets[static.calibrated.index(name)] for name in names]
    verb = "could not" if roots.special.reduction.blocks else "cannot"
    tried = listed(f"{name} = {untargeted[name]:g}" for name in static.calibrated)
    return SolutionError(
        f"{listed(equation(static, i) for i in blamed)} {verb} be reached by any {listed(names)}: "
        f"{_fault(roots)[0]}. The model does have a steady state at {tried}, so change the "
        "target, or fix the parameter with --set.",
        static.relations[blamed[0]].place,
    )


def _guesses(static: Static) -> str:
    return "initval" if static.economy.origin.dialect == "dynare" else "[guess]"


def _equations(static: Static, indices: Iterable[int]) -> str:
    """Indices past the model's own are those of pins."""
    return listed((equation(static, i) for i in indices if i < len(static.relations)), limit=5)


def _in(part: Part) -> list[Expr]:
    return symbols(*part.equations)


def _unidentified(
    static: Static, loose: Sequence[str], repeated: Sequence[int]
) -> SolutionError | None:
    names = [name for name in loose if name in static.calibrated]
    targets = [i for i in dict.fromkeys(repeated) if i in static.targets]
    if not (names and targets):
        return None
    used = {static.names[j] for row in static.uses for j in row}
    if absent := [name for name in names if name not in used]:
        reason = f"the steady state does not depend on {listed(absent)}"
    elif len(targets) > 1:
        reason = f"{listed(equation(static, i) for i in targets)} bear on the same thing"
    else:
        reason = f"{equation(static, targets[0])} does not move with {listed(names)}"
    return SolutionError(
        f"the targets do not identify {listed(names)}: {reason}. Choose a target that responds "
        "to the parameter, or give it a value in [parameters].",
        static.economy.targets[names[0]].place,
    )


def _fault(roots: StaticSolver) -> tuple[str, int | None]:
    """Where the plan fails, and the equation most to blame."""
    static, plan = roots.static, roots.pinned
    for part in roots.special.reduction.surplus:
        if not _in(part) and evaluate(part.equations[0], {}) != 0:
            return _impossible(roots, part), part.sources[0]
    if plan.reduction.free:
        return f"nothing determines {listed(plan.open_names())}", None
    block = plan.unsolved_block(roots.p, roots.hints)
    found = () if block else plan.candidates(roots.p, roots.hints)
    x = next((x for points in found for x in points), None)
    if x and (fault := _outside_domain(roots, x)):
        return fault
    if block := block or next(iter(plan.reduction.blocks), None):
        names = _equations(static, block.sources)
        return f"no {listed(block.unknowns)} could be found to satisfy {names}", min(block.sources)
    if x is None:
        return "the equations are undefined at these parameters", None
    error = errors(*static.check(x, roots.p)[:2])
    worst = error.index(max(error))
    point = listed(f"{static.names[j]} = {x[j] + 0.0:.6g}" for j in static.uses[worst] or [0])
    fact = "is undefined" if math.isinf(error[worst]) else "does not hold"
    return f"{equation(static, worst)} {fact} at {point}, where the others lead", worst


def _outside_domain(roots: StaticSolver, x: list[float]) -> tuple[str, int] | None:
    """The first closed form that gives a value which the model cannot take."""
    static = roots.static
    known = dict(zip(static.unknowns, x, strict=True))
    steps = [s for s in roots.pinned.reduction.steps if s.sources[0] < len(static.relations)]
    for base, value in zip(static.positive, static.check(x, roots.p)[2], strict=True):
        causes = [step.sources for step in steps if step.unknown in symbols(base)]
        if value <= 0 and causes:
            fact = f"{shortened(base)} must be positive, and comes out at {value + 0.0:.6g}"
            return f"{fact} from {_equations(static, causes[-1])}", causes[-1][0]
    for step in steps:
        given = all(math.isfinite(known.get(s, 0.0)) for s in symbols(step.value))
        if given and not math.isfinite(known[step.unknown]):
            names = _equations(static, step.sources)
            return f"no real, finite {step.unknown} satisfies {names}", step.sources[0]
    return None


def _impossible(roots: StaticSolver, part: Part) -> str:
    """For an equation from which every unknown has cancelled."""
    from saddlepath.expressions.algebra import tidy

    static, (main, *others) = roots.static, part.sources
    text = f"{equation(static, main)} cannot hold"
    if others:
        text += f" together with {_equations(static, others)}"
    if loose := roots.special.open_names():
        text += f", whatever the {'values' if len(loose) > 1 else 'value'} of {listed(loose)}"
    constants = dict(zip(static.constants, roots.p, strict=True))
    for general in general_plan(static).reduction.surplus:
        used, (root,) = _in(general), general.equations
        if general.sources[0] == main and root.args and set(used) <= set(constants):
            short = tidy(root)
            if size(short) < 25:
                text += f". It needs {short} to be 0, and that is {evaluate(short, constants):.6g}"
    return text


def _written(static: Static, constraint: Constraint) -> str:
    return f"'{shortened(static.economy.constraints[constraint.index])}'"
