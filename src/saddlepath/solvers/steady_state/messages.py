"""What to tell the user when there is no steady state, or more than one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from saddlepath.errors import Message, SolutionError
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ZERO, Expr, size, symbols, walk
from saddlepath.interface import option
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import Constraint
from saddlepath.model.shocks import Autoregression
from saddlepath.results.wording import listed, shortened
from saddlepath.solvers.steady_state.elimination import Part
from saddlepath.solvers.steady_state.newton import undetermined
from saddlepath.solvers.steady_state.plan import general_plan
from saddlepath.solvers.steady_state.roots import StaticRoot, StaticSolver
from saddlepath.solvers.steady_state.static import Static, errors, undated
from saddlepath.text import Text, joined, plural

Known = Mapping[str, float]


def equation(static: Static, index: int) -> str:
    relation = static.relations[index]
    line = (
        " " + Text("(line {line})", line=relation.place.line)
        if relation.place and relation.place.line
        else ""
    )
    if relation.label:
        return relation.label + ("" if static.economy.problems else line)
    written = f"'{shortened(relation)}'"
    return (
        Text("the target {written}", written=written) if index in static.targets else written
    ) + line


def caveats(
    roots: StaticSolver, root: StaticRoot, known: Sequence[Known], touching: Sequence[Constraint]
) -> list[str]:
    """Warnings about a steady state. Targets that leave a parameter open are an error."""
    static = roots.static
    found: list[str] = []
    if error := _unidentified(static, root.open, root.repeated):
        raise error
    where = _guesses(static)
    if root.open:
        shown = listed(f"{name} = {known[0][name]:g}" for name in list(root.pins or root.open)[:3])
        found.append(
            Message(
                Text(
                    "the steady state is not unique, as with a unit root: the equations do not "
                    "determine {names}.",
                    names=listed(root.open),
                ),
                Text(
                    "The one with {shown} is used; choose another with {where}.",
                    shown=shown,
                    where=where,
                ),
            )
        )
    elif len(known) > 1:
        names = (*static.calibrated, *static.economy.states, *static.economy.endogenous)
        name = max(names, key=lambda n: len({f"{values[n]:.6g}" for values in known}))
        levels = listed(f"{values[name]:.6g}" for values in known)
        found.append(
            Message(
                Text(
                    "there are at least {count} steady states, with {name} = {levels}.",
                    count=len(known),
                    name=name,
                    levels=levels,
                ),
                Text("The first is used; choose another with {where}.", where=where),
            )
        )
    return found + [
        Text(
            "{written} holds with equality at the steady state, though its multiplier is zero. It "
            "is taken as slack, but the smallest shock may make it bind.",
            written=_written(static, c),
        )
        for c in touching
    ]


def contradiction(roots: StaticSolver, constraint: Constraint, known: Known) -> SolutionError:
    """There is a root, but an inequality rules it out."""
    static, relation = roots.static, constraint.relation
    if constraint in static.system.binding:
        fact = Text(
            "its multiplier would be {multiplier:.6g} if it bound",
            multiplier=known[constraint.multiplier],
        )
        rest, remedy = Text("and there is none where it is slack"), Text("Check its direction.")
    else:
        gap = float(evaluate(undated(constraint.gap), known))
        fact = Text("it is broken, by {gap:.6g}, if it is left out", gap=-gap + 0.0)
        rest = Text("and there is none where it binds")
        remedy = Text("Check it against the other constraints.")
        if "=" not in relation.op:
            rest = Text("and a strict inequality cannot bind")
            remedy = Text("If it may, write {op}=.", op=relation.op)
    subject = Text("meets both the targets and") if static.calibrated else Text("satisfies")
    return SolutionError(
        Text(
            "no steady state {subject} {written}: {fact}, {rest}.",
            subject=subject,
            written=_written(static, constraint),
            fact=fact,
            rest=rest,
        ),
        relation.place,
        remedy=remedy,
    )


def failure(roots: StaticSolver) -> SolutionError:
    static = roots.static
    fault, index = _fault(roots)
    advice = Text("Check the signs and the parameters there")
    if roots.special.reduction.free:
        advice += Text("; a model that grows for ever must be detrended")
    elif roots.special.reduction.blocks:
        advice += Text(", or give starting values in {guesses}", guesses=_guesses(static))
    for c in static.system.slack:
        if "=" not in c.relation.op:
            advice += ". " + Text(
                "If {written} may bind, write {op}=", written=_written(static, c), op=c.relation.op
            )
    place = static.economy.place() if index is None else static.relations[index].place
    hints = [
        Text("{z} multiplies, and has the mean 0: write exp({z}), or give it mean = 1.", z=z)
        for z in _zero_factors(static.economy)[:1]
    ]
    if len(static.economy.problems) > 1 and roots.special.reduction.free:
        hints.append(
            Text(
                "A market-clearing condition may be one too many: by Walras's law, the budgets "
                "clear the last market when the others clear. Then another is missing, or one of "
                "the prices must be set to 1."
            )
        )
    return SolutionError(
        Text("no steady state was found: {fault}.", fault=fault),
        place,
        remedy=joined([*hints, advice + "."]),
    )


def abandoned(roots: StaticSolver) -> SolutionError:
    """The search reached its limit of work. The starting values show where to begin."""
    static = roots.static
    start = [roots.hints.get(name, 1.0) for name in static.names]
    error = errors(*static.check(start, roots.p)[:2])
    worst = sorted(range(len(error)), key=lambda i: -error[i])[:3]
    details: list[str] = []
    if missing := [name for name in static.names if name not in roots.hints]:
        details.append(Text("There is no starting value for {names}.", names=listed(missing)))
    if roots.hints:
        details.append(
            Text(
                "The starting values fit these worst: {equations}.",
                equations=_equations(static, worst),
            )
        )
    remedy = Text(
        "Give starting values in {guesses} that are near the steady state, such as those of a "
        "simpler version of the model. If they are near, check the equations and the parameters.",
        guesses=_guesses(static),
    )
    cause = Text(
        "no steady state was found: the search over {count} unknowns reached its limit of work.",
        count=len(start),
    )
    return SolutionError(Message(cause, remedy, details), static.economy.place())


def _zero_factors(economy: Economy) -> list[str]:
    """The shocks about zero that are used as levels, as in A*k(-1)^alpha."""
    from saddlepath.expressions.graph import factors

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
    verb = Text("could not") if roots.special.reduction.blocks else Text("cannot")
    tried = listed(f"{name} = {untargeted[name]:g}" for name in static.calibrated)
    targets, fault = listed(equation(static, i) for i in blamed), _fault(roots)[0]
    return SolutionError(
        Text(
            "{targets} {verb} be reached by any {names}: {fault}.",
            targets=targets,
            verb=verb,
            names=listed(names),
            fault=fault,
        ),
        static.relations[blamed[0]].place,
        remedy=Text(
            "The model does have a steady state at {tried}, so change the target, or fix the "
            "parameter with {set_option}.",
            tried=tried,
            set_option=option("--set"),
        ),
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
        reason = Text("the steady state does not depend on {names}", names=listed(absent))
    elif len(targets) > 1:
        reason = Text(
            "{names} determine the same thing", names=listed(equation(static, i) for i in targets)
        )
    else:
        reason = Text(
            "{equation} does not move with {names}",
            equation=equation(static, targets[0]),
            names=listed(names),
        )
    return SolutionError(
        Text("the targets do not identify {names}: {reason}.", names=listed(names), reason=reason),
        static.economy.targets[names[0]].place,
        remedy=Text(
            "Choose a target that responds to the parameter, or give it a value in [parameters]."
        ),
    )


def _fault(roots: StaticSolver) -> tuple[str, int | None]:
    """Where the plan fails, and the equation most to blame."""
    static, plan = roots.static, roots.pinned
    for part in roots.special.reduction.surplus:
        if not _in(part) and evaluate(part.equations[0], {}) != 0:
            return _impossible(roots, part), part.sources[0]
    if plan.reduction.free:
        return Text("nothing determines {names}", names=listed(plan.open_names())), None
    block = plan.unsolved_block(roots.p, roots.hints)
    found = () if block else plan.candidates(roots.p, roots.hints)
    x = next((x for points in found for x in points), None)
    if x and (fault := _outside_domain(roots, x)):
        return fault
    if block := block or next(iter(plan.reduction.blocks), None):
        names = _equations(static, block.sources)
        return Text(
            "no {names} could be found to satisfy {equations}",
            names=listed(block.unknowns),
            equations=names,
        ), min(block.sources)
    if x is None:
        return Text("the equations are undefined at these parameters"), None
    error = errors(*static.check(x, roots.p)[:2])
    worst = error.index(max(error))
    point = listed(f"{static.names[j]} = {x[j] + 0.0:.6g}" for j in static.uses[worst] or [0])
    fact = Text("is undefined") if math.isinf(error[worst]) else Text("does not hold")
    return Text(
        "{equation} {fact} at {point}, which the other equations give",
        equation=equation(static, worst),
        fact=fact,
        point=point,
    ), worst


def _outside_domain(roots: StaticSolver, x: list[float]) -> tuple[str, int] | None:
    """The first closed form that gives a value which the model cannot take."""
    static = roots.static
    known = dict(zip(static.unknowns, x, strict=True))
    steps = [s for s in roots.pinned.reduction.steps if s.sources[0] < len(static.relations)]
    for base, value in zip(static.positive, static.check(x, roots.p)[2], strict=True):
        causes = [step.sources for step in steps if step.unknown in symbols(base)]
        if value <= 0 and causes:
            fact = Text(
                "{base} must be positive, and comes out at {value:.6g}",
                base=shortened(base),
                value=value + 0.0,
            )
            return Text(
                "{fact} from {equations}", fact=fact, equations=_equations(static, causes[-1])
            ), causes[-1][0]
    for step in steps:
        given = all(math.isfinite(known.get(s, 0.0)) for s in symbols(step.value))
        if given and not math.isfinite(known[step.unknown]):
            names = _equations(static, step.sources)
            return Text(
                "no real, finite {unknown} satisfies {names}", unknown=step.unknown, names=names
            ), step.sources[0]
    return None


def _impossible(roots: StaticSolver, part: Part) -> str:
    """For an equation from which every unknown has cancelled."""
    from saddlepath.expressions.algebra import tidy

    static, (main, *others) = roots.static, part.sources
    text = Text("{equation} cannot hold", equation=equation(static, main))
    if others:
        text += " " + Text("together with {equations}", equations=_equations(static, others))
    if loose := roots.special.open_names():
        text += plural(
            ", whatever the value of {names}",
            ", whatever the values of {names}",
            len(loose),
            names=listed(loose),
        )
    constants = dict(zip(static.constants, roots.p, strict=True))
    for general in general_plan(static).reduction.surplus:
        used, (root,) = _in(general), general.equations
        if general.sources[0] == main and root.args and set(used) <= set(constants):
            short = tidy(root)
            if size(short) < 25:
                text += ". " + Text(
                    "It needs {short} to be 0, and that is {value:.6g}",
                    short=short,
                    value=evaluate(short, constants),
                )
    return text


def _written(static: Static, constraint: Constraint) -> str:
    return f"'{shortened(static.economy.constraints[constraint.index])}'"
