"""Why a linear model has no unique stable solution, in the model's own names.

A root λ makes the matrix Π(λ) = lag/λ + now + λ lead singular, and its null vectors say which
variables move with that root. If Π is singular at every λ, they name the equations that
repeat each other, and the variables that are left free.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from saddlepath.errors import Message, SolutionError
from saddlepath.expressions.graph import ZERO, Expr, substitute, sym, symbols
from saddlepath.model.economy import Economy
from saddlepath.numerics.state_space import UNIT
from saddlepath.solvers.perturbation.layout import VariableLayout
from saddlepath.solvers.perturbation.qz import NoUniqueRule, Timing
from saddlepath.text import Text, joined, plural

# No model has this for a root.
_ANYWHERE = 0.6180339 + 0.9127531j
_MOST_NAMED = 6


def root_text(root: complex) -> str:
    if abs(root.imag) < 1e-9 * max(1.0, abs(root)):
        return f"{round(root.real, 12) + 0.0:.7g}"
    return Text(
        "{real:.4g}±{imag:.4g}i (modulus {root:.7g})",
        real=root.real,
        imag=abs(root.imag),
        root=abs(root),
    )


def roots_text(roots: np.ndarray, most: int = 8) -> str:
    """The finite roots on each side of the unit circle, or the `most` nearest to it."""
    kept = roots[(abs(roots) < 1e9) & (roots.imag >= 0)]
    kept = kept[np.argsort(abs(kept))]
    stable, unstable = kept[abs(kept) <= 1 + UNIT], kept[abs(kept) > 1 + UNIT]
    inside = ["…"] * (len(stable) > most) + [*map(root_text, stable[-most:])]
    outside = [*map(root_text, unstable[:most])] + ["…"] * (len(unstable) > most)
    if infinite := int((abs(roots) >= 1e9).sum()):
        outside.append(Text("{infinite} at infinity", infinite=infinite))
    stable_roots, unstable_roots = (joined(x, ", ") or Text("none") for x in (inside, outside))
    return Text(
        "Stable roots: {stable_roots}. Unstable roots: {unstable_roots}.",
        stable_roots=stable_roots,
        unstable_roots=unstable_roots,
    )


def explain(
    failure: NoUniqueRule,
    timing: Timing,
    variables: Sequence[str],
    equations: Sequence[str],
    layout: VariableLayout | None = None,
) -> SolutionError:
    """With a `layout`, the advice can show equations with their dates corrected."""
    place = layout.economy.place() if layout else None
    lag, now, lead = np.zeros((3, timing.n, timing.n))
    lag[:, timing.lagged], now[:], lead[:, timing.led], _ = timing.split(failure.jacobian)
    model = _Linear(lag, now, lead, variables, equations, layout)
    if message := model.singularity():
        return SolutionError(message, place)
    roots = failure.roots[np.argsort(abs(failure.roots))]
    stable = int((abs(roots) <= 1 + UNIT).sum())
    states = " (" + _some([variables[i] for i in timing.lagged]) + ")" if timing.m else ""
    count = Text(
        "{roots} for {states}",
        roots=plural("{count} stable root", "{count} stable roots", stable),
        states=plural("{count} state", "{count} states", timing.m) + states,
    )
    match failure.fault:
        case "indeterminate":
            verdict = Text(
                "the model is indeterminate: it has {count}, so many stable paths solve it.",
                count=count,
            )
            remedy = model.too_stable(roots[stable - 1])
        case "explosive":
            verdict = Text(
                "the model is explosive: it has {count}, so there is no stable solution.",
                count=count,
            )
            remedy = model.too_unstable(roots[stable])
        case "rank":
            verdict = Text(
                "the rank condition fails: the model has {count}, but the two do not match. One "
                "part of the model is explosive, and another is indeterminate.",
                count=count,
            )
            remedy = joined([*model.dated_late(), *model.runaways()])
        case _:
            verdict = Text("the linear model is too near singular for its solution to be trusted.")
            remedy = Text(
                "Look for equations that nearly repeat each other, or for extreme parameters."
            )
    details = [roots_text(roots)] if len(roots) else []
    return SolutionError(Message(verdict, remedy, details), place)


def _is_innovation(name: str, economy: Economy) -> bool:
    shock = economy.shocks.get(name)
    return shock is not None and getattr(shock, "rho", ZERO) is ZERO


def _shocks_ahead(layout: VariableLayout | None, row: int) -> list[Expr]:
    if layout is None or row >= len(layout.residuals):
        return []
    return [s for s in symbols(layout.residuals[row]) if s.name in layout.shocks and s.shift > 0]


def _redated(layout: VariableLayout, row: int, periods: int) -> str:
    """The equation at another date. An innovation of today stays there, where it has an effect."""
    equation = layout.equations[row]
    moved = {
        s: sym(s.name, s.shift + periods)
        for s in symbols(equation.residual)
        if s.name in layout.system.dated and (s.shift or not _is_innovation(s.name, layout.economy))
    }
    return str(equation.map(lambda side: substitute(side, moved)))


def _some(names: Sequence[str], joint: str = ", ") -> str:
    return joined([*names[:_MOST_NAMED], *["…"] * (len(names) > _MOST_NAMED)], joint)


def _weighty(vector: np.ndarray, names: Sequence[str], share: float) -> list[str]:
    weights = abs(vector)
    order = np.argsort(-weights.round(9), kind="stable")
    return [names[i] for i in order if weights[i] > share * weights.max()]


class _Linear:
    def __init__(
        self,
        lag: np.ndarray,
        now: np.ndarray,
        lead: np.ndarray,
        variables: Sequence[str],
        equations: Sequence[str],
        layout: VariableLayout | None,
    ) -> None:
        self.lag, self.now, self.lead = lag, now, lead
        self.layout = layout
        self.variables, self.equations = variables, equations

    def _decomposed(self, root: complex) -> tuple[np.ndarray, ...]:
        return np.linalg.svd(self.lag + root * self.now + root**2 * self.lead)

    def singularity(self) -> str | None:
        left, values, right = self._decomposed(_ANYWHERE)
        if values[-1] > 1e-10 * values[0]:
            return None
        rows = _weighty(left[:, -1], self.equations, 1e-6)
        free = _some(_weighty(right[-1], self.variables, 1e-6))
        fault = (
            Text("these equations repeat each other: {names}.", names=_some(rows, "; "))
            if len(rows) > 1
            else Text(
                "{row} says nothing: all its slopes are zero at the steady state.", row=rows[0]
            )
        )
        return Message(
            Text(
                "the model is indeterminate, because its linear equations are singular: they leave "
                "{free} free.",
                free=free,
            ),
            Text(
                "Replace an equation that follows from the others (by Walras's law, say) with the "
                "one that is missing."
            ),
            [Text("To the first order, {fault}", fault=fault)],
        )

    def _movers(self, root: complex) -> str:
        if abs(root) > 1e9:
            return Text(
                "A root is infinite, so an equation restricts states that are already given."
            )
        moved = _some(_weighty(self._decomposed(root)[2][-1], self.variables, 0.1))
        return Text("The root {root} moves mostly {moved}.", root=root_text(root), moved=moved)

    def _own_roots(self, newer: np.ndarray, older: np.ndarray) -> Iterator[tuple[int, int, float]]:
        """Each equation and variable that is in both blocks, and its root taken alone."""
        for row, column in np.argwhere((newer != 0) & (older != 0)):
            yield row, column, abs(older[row, column] / newer[row, column])

    def _exogenous_laws(self, layout: VariableLayout) -> dict[int, int]:
        """The equations that give next period's value of a variable that nothing else moves."""
        rows = range(len(layout.system.equations))
        laws = {row: led[0] for row in rows if len(led := np.flatnonzero(self.lead[row])) == 1}
        # Lags of these variables, and of shocks, have variables of their own.
        names = [variable.name for variable in layout.variables]
        used = (self.lag != 0) | (self.now != 0)
        while True:
            own = {*layout.shocks, *(names[column] for column in laws.values())}
            kept = {
                row: column
                for row, column in laws.items()
                if {names[i] for i in np.flatnonzero(used[row])} <= own
            }
            if kept == laws:
                return laws
            laws = kept

    def dated_late(self) -> list[Text]:
        """Advice for the laws of exogenous variables, and of stocks, that are written with (+1)."""
        layout, found = self.layout, []
        laws = self._exogenous_laws(layout) if layout else {}
        for row, column in laws.items():
            # With a larger root and no future shock, the variable looks forward, as a price does.
            slopes = (self.lead[row, column], self.now[row, column], self.lag[row, column])
            stable = abs(np.roots(slopes)).max(initial=0) <= 1 + UNIT
            if layout and (stable or _shocks_ahead(layout, row)):
                found.append(
                    Text(
                        "{equation} looks like the law of an exogenous variable, dated a period "
                        "late. Write it as '{corrected}', and keep the dates of {x} in the other "
                        "equations.",
                        equation=self.equations[row],
                        corrected=_redated(layout, row, -1),
                        x=self.variables[column],
                    )
                )
        for row, column, root in self._own_roots(self.lead, self.now):
            alone = np.count_nonzero(self.lead[row]) == 1 and not self.lag[:, column].any()
            if alone and root <= 1 + UNIT and row not in laws:
                found.append(self._stock_advice(row, self.variables[column]))
        return found[:_MOST_NAMED]

    def _stock_advice(self, row: int, stock: str) -> Text:
        advice = Text(
            "In {equation}, {x} looks like a stock dated a period late. A variable carries the "
            "date on which it is chosen: write {x} for {x}(+1), and {x}(-1) for {x}, in every "
            "equation.",
            equation=self.equations[row],
            x=stock,
        )
        shocks = [
            Text(
                "There {dated} has no effect, since it is not yet known: write {name} for it.",
                dated=s,
                name=s.name,
            )
            for s in _shocks_ahead(self.layout, row)
            if self.layout and _is_innovation(s.name, self.layout.economy)
        ]
        return joined([advice, *shocks])

    def runaways(self) -> list[Text]:
        return [
            self._runaway_advice(row, self.variables[column], root)
            for row, column, root in self._own_roots(self.now, self.lag)
            if root > 1 + UNIT and not self.lead[row].any()
        ][:2]

    def _runaway_advice(self, row: int, variable: str, root: float) -> Text:
        advice = Text(
            "In {equation}, {variable} grows by a factor of {root:.6g} a period, unless "
            "something else pulls it back. If it looks forward, as a price does, date that "
            "equation a period later.",
            equation=self.equations[row],
            variable=variable,
            root=root,
        )
        if self.layout is None or row >= len(self.layout.equations):
            return advice
        corrected = _redated(self.layout, row, 1)
        return joined([advice, Text("That gives '{corrected}'.", corrected=corrected)])

    def too_stable(self, root: complex) -> str:
        causes = self.dated_late() or [
            Text(
                "The usual causes are a policy rule that responds too weakly (the Taylor "
                "principle), increasing returns, or the timing of a stock: k(+1) and k written for "
                "k and k(-1)."
            )
        ]
        return joined([self._movers(root), *causes])

    def too_unstable(self, root: complex) -> str:
        causes = self.runaways() or [
            Text(
                "The usual causes are a stock's timing (production uses the inherited k(-1), and "
                "its expected return the k chosen today), an expectation written without (+1), or "
                "a debt that no rule stabilises."
            )
        ]
        return joined([self._movers(root), *causes])
