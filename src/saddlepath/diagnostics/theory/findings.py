"""The standard assumptions of dynamic programming, and the theorems that rest on them.

A conclusion is only as firm as its weakest premise. One that does not follow may still be true.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from saddlepath.diagnostics.theory.evidence import Evidence, Witness
from saddlepath.diagnostics.theory.proofs import Prover
from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem
from saddlepath.expressions.graph import sym, symbols

PROVED, SEEN, VIOLATED, UNKNOWN = "proved", "seen on the grid", "violated", "not examined"
HOLDS, FAILS = "holds", "fails"
FOLLOWS, LIKELY, OPEN = "follows", "follows from what was seen", "does not follow"
_LEAST_PAIRS = 20


@dataclass(frozen=True)
class Finding:
    statement: str
    status: str
    detail: str = ""
    # Where it is violated.
    point: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Conclusion:
    statement: str
    status: str
    # The keys of the assumptions that it needs, and of those that are lacking.
    needs: tuple[str, ...]
    lacks: tuple[str, ...]


def assumptions(reduced: ReducedProblem, discount: float) -> dict[str, Finding]:
    found = {"discounting": _discounting(discount, reduced.setting.horizon)}
    prover, evidence = Prover(reduced), Evidence(reduced)
    unsolved = reduced.reduction.binding or reduced.reduction.surplus
    for key, statement, prove, refute in _tests(reduced, prover, evidence):
        if unsolved:
            found[key] = Finding(statement, UNKNOWN, "an equality could not be solved for a choice")
        elif prove():
            found[key] = Finding(statement, PROVED)
        elif witness := refute():
            found[key] = _violated(statement, witness)
        elif evidence.size < _LEAST_PAIRS:
            found[key] = Finding(statement, UNKNOWN, "too few feasible choices were found")
        else:
            found[key] = Finding(statement, SEEN)
    if unsolved:
        return found
    if (
        len(reduced.states) == 1
        and not (reduced.tied or reduced.stop)
        and evidence.size >= _LEAST_PAIRS
    ):
        found |= _complementarity(prover, evidence)
    shocks = (
        [s for s in symbols(reduced.stop) if s.name in reduced.setting.chains]
        if reduced.stop
        else []
    )
    for shock in (s for s in shocks if not s.shift and prover.threshold(s)):
        statement = f"{shock} is iid, and raises the reward for stopping but not the return"
        found[f"threshold in {shock}"] = Finding(statement, PROVED)
    return found


def _violated(statement: str, witness: Witness) -> Finding:
    return Finding(statement, VIOLATED, witness.text, witness.point)


def _discounting(discount: float, horizon: int | None) -> Finding:
    if horizon:
        return Finding("the horizon is finite", PROVED, f"it is {horizon}")
    status = PROVED if 0 <= discount < 1 else VIOLATED
    return Finding("the discount factor is below 1", status, f"it is {discount:.6g}")


def _tests(
    reduced: ReducedProblem, p: Prover, e: Evidence
) -> Iterator[tuple[str, str, Callable[[], bool], Callable[[], Witness | None]]]:
    yield "non-empty", "every state has a choice with a finite return", p.nonempty, e.nonempty
    yield "bounded set", "the feasible set is bounded", p.bounded_set, e.bounded_set
    yield "bounded above", "the return is bounded above", p.bounded_above, lambda: e.bounded(1)
    yield "bounded below", "the return is bounded below", p.bounded_below, lambda: e.bounded(-1)
    yield "concave", "the return is concave in states and choices", p.concave, e.concave
    if reduced.moves:
        statement = "the return is strictly concave in the choices"
        yield "strictly concave", statement, p.strictly_concave, e.strictly_concave
    yield "increasing", "the return never falls with a state", p.increasing, e.increasing
    yield (
        "differentiable",
        "the return is differentiable inside",
        p.differentiable,
        e.differentiable,
    )
    yield "convex set", "the feasible states and choices are convex", p.convex_set, e.convex_set
    yield "monotone set", "more of a state keeps a choice feasible", p.monotone_set, e.monotone_set


def _complementarity(prover: Prover, evidence: Evidence) -> dict[str, Finding]:
    """Topkis's condition, with minus infinity for what is infeasible: it covers the sets too."""
    names = {
        1: ("complements", "a higher stock raises the gain from keeping more"),
        -1: ("substitutes", "a higher stock lowers the gain from keeping more"),
    }
    if way := prover.direction():
        return {names[way][0]: Finding(names[way][1], PROVED)}
    against = evidence.differences()
    for way, (key, statement) in names.items():
        if against[way] is None:
            return {key: Finding(statement, SEEN)}
    assert against[1] is not None
    return {names[1][0]: _violated(names[1][1], against[1])}


def conclusions(reduced: ReducedProblem, found: Mapping[str, Finding]) -> dict[str, Conclusion]:
    base = ("discounting", "bounded above")
    concave = (*base, "concave", "convex set")
    theorems: dict[str, tuple[str, tuple[str, ...]]] = {}
    if reduced.setting.horizon:
        theorems["unique"] = "backward induction gives the one value function", base
    else:
        statement = "the Bellman operator is a contraction, with one bounded fixed point"
        theorems["unique"] = statement, (*base, "non-empty")
    if reduced.states:
        statement = "the value never falls with a state"
        theorems["increasing value"] = statement, (*base, "increasing", "monotone set")
        theorems["concave value"] = "the value is concave in the states", concave
        statement = "the envelope condition holds where the choice is interior"
        theorems["envelope"] = statement, (*concave, "differentiable")
    if reduced.moves:
        theorems["single choice"] = "no state has two best choices", (*concave, "strictly concave")
    for key, verb in (("complements", "falls"), ("substitutes", "rises")):
        if key in found:
            statement = f"the policy never {verb} with the stock"
            theorems["monotone policy"] = statement, (*base, key)
    for name in reduced.setting.chains:
        if (key := f"threshold in {sym(name)}") in found:
            statement = f"stopping is best from a reservation level of {name} up"
            theorems[f"reservation {name}"] = statement, (*base, key)
    return {key: concluded(statement, needs, found) for key, (statement, needs) in theorems.items()}


def concluded(statement: str, needs: tuple[str, ...], found: Mapping[str, Finding]) -> Conclusion:
    lacks = tuple(key for key in needs if found[key].status not in (PROVED, SEEN))
    sampled = any(found[key].status == SEEN for key in needs)
    return Conclusion(statement, OPEN if lacks else LIKELY if sampled else FOLLOWS, needs, lacks)
