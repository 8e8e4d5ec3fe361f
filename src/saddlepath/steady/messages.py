"""What to tell the user when there is no steady state, or more than one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from saddlepath.errors import SolutionError
from saddlepath.model.evaluate import evaluate
from saddlepath.model.expr import Expr, size, symbols
from saddlepath.steady.elimination import Part
from saddlepath.steady.plan import general_plan
from saddlepath.steady.roots import Root, Roots
from saddlepath.steady.static import Static, errors, undated
from saddlepath.symbolic.conditions import Constraint

Known = Mapping[str, float]


def listed(items: Iterable[object], limit: int = 8) -> str:
    *first, last = texts = [str(item) for item in items]
    if len(texts) > limit:
        first, last = texts[: limit - 1], f"{len(texts) - limit + 1} more"
    return f"{', '.join(first)} and {last}" if first else last


def equation(static: Static, index: int) -> str:
    relation = static.relations[index]
    line = f" (line {relation.place.line})" if relation.place and relation.place.line else ""
    if relation.label:
        return relation.label + ("" if static.economy.problem else line)
    kind = "the target " if index in static.targets else ""
    return f"{kind}'{_short(relation)}'{line}"


def caveats(
    roots: Roots, root: Root, known: Sequence[Known], touching: Sequence[Constraint]
) -> list[str]:
    """Warnings about a steady state. Targets that leave a parameter open are an error."""
    static, found = roots.static, []
    by_target = any(i in static.targets for i in root.repeated)
    if by_target and any(name in static.calibrated for name in root.open):
        raise _unidentified(static, root.open, root.repeated)
    where = "initval" if static.economy.origin.dialect == "dynare" else "[guess]"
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


def contradiction(roots: Roots, constraint: Constraint, known: Known) -> SolutionError:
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


def failure(roots: Roots, untargeted: Known | None) -> SolutionError:
    """`untargeted` is a steady state at some values of the calibrated parameters."""
    static, special = roots.static, roots.special
    loose = special.open_names()
    repeated = [i for part in special.reduction.surplus for i in part.sources]
    if set(repeated) & set(static.targets) and set(loose) & set(static.calibrated):
        return _unidentified(static, loose, repeated)
    fault, sources = _fault(roots)
    sources = [i for i in sources if i < len(static.relations)]
    blamed = [i for i in sources if i in static.targets] or list(static.targets)
    if untargeted is not None:
        tried = listed(f"{name} = {untargeted[name]:g}" for name in static.calibrated)
        names = [static.calibrated[i - static.targets[0]] for i in blamed]
        return SolutionError(
            f"{listed(equation(static, i) for i in blamed)} cannot be reached by any "
            f"{listed(names)}: {fault}. The model does have a steady state at {tried}, so change "
            "the target, or fix the parameter with --set.",
            static.relations[blamed[0]].place,
        )
    advice = "Check the signs and the parameters there"
    if roots.pinned.reduction.blocks:
        where = "initval" if static.economy.origin.dialect == "dynare" else "[guess]"
        advice += f", or give starting values in {where}"
    elif not any(s.name in static.names for part in special.reduction.surplus for s in _in(part)):
        advice += "; a model that grows for ever must be detrended"
    for c in static.system.slack:
        if "=" not in c.relation.op:
            advice += f". If {_written(static, c)} may bind, write {c.relation.op}="
    place = static.relations[sources[0]].place if sources else static.economy.place()
    return SolutionError(f"no steady state was found: {fault}. {advice}.", place)


def _in(part: Part) -> list[Expr]:
    return symbols(*part.equations)


def _unidentified(static: Static, loose: Sequence[str], repeated: Sequence[int]) -> SolutionError:
    names = [name for name in loose if name in static.calibrated]
    targets = [i for i in dict.fromkeys(repeated) if i in static.targets]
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


def _fault(roots: Roots) -> tuple[str, Sequence[int]]:
    """Where the plan fails, and the equations that have a part in it."""
    static, plan = roots.static, roots.pinned
    for part in roots.special.reduction.surplus:
        if not _in(part) and evaluate(part.equations[0], {}) != 0:
            return _impossible(roots, part), part.sources
    if plan.reduction.free:
        rows = [part.sources[0] for part in plan.reduction.surplus]
        return f"nothing determines {listed(plan.open_names())}", rows
    if block := plan.unsolved_block(roots.p, roots.hints):
        own = [i for i in block.sources[: len(block.equations)] if i < len(static.relations)]
        names = listed(equation(static, i) for i in own)
        return f"no {listed(block.unknowns)} could be found to satisfy {names}", block.sources
    x = next((x for points in plan.candidates(roots.p, roots.hints) for x in points), None)
    if x is None:
        return "the equations are undefined at these parameters", ()
    known = dict(zip(static.unknowns, x, strict=True))
    steps = [s for s in reversed(plan.reduction.steps) if s.sources[0] < len(static.relations)]
    for step in steps:
        if not math.isfinite(known[step.unknown]):
            fact = f"no real, finite {step.unknown} satisfies {equation(static, step.sources[0])}"
            return fact, step.sources
    residuals, sizes, bases = static.check(x, roots.p)
    for base, value in zip(static.positive, bases, strict=True):
        causes = [step.sources for step in steps if step.unknown in symbols(base)]
        if value <= 0 and causes:
            return (
                f"{_short(base)} must be positive, and {equation(static, causes[0][0])} makes it "
                f"{value + 0.0:.6g}"
            ), [i for sources in causes for i in sources]
    error = errors(residuals, sizes)
    worst = error.index(max(error))
    point = listed(f"{static.names[j]} = {x[j] + 0.0:.6g}" for j in static.uses[worst] or [0])
    fact = "is undefined" if math.isinf(error[worst]) else "does not hold"
    return f"{equation(static, worst)} {fact} at {point}, where the others lead", [worst]


def _impossible(roots: Roots, part: Part) -> str:
    """For an equation from which every unknown has cancelled."""
    from saddlepath.symbolic.algebra import tidy

    static, (main, *others) = roots.static, part.sources
    text = f"{equation(static, main)} cannot hold"
    if 0 < len(others) <= 3:
        text += f" together with {listed(equation(static, i) for i in others)}"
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
    problem = static.economy.problem
    return f"'{_short(problem.constraints[constraint.index] if problem else '')}'"


def _short(item: object) -> str:
    text = str(item)
    return text if len(text) <= 70 else text[:69] + "…"
