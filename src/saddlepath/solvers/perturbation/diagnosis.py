"""Why a linear model has no unique stable solution, in the model's own names.

A root λ makes the matrix Π(λ) = lag/λ + now + λ lead singular, and its null vectors say which
variables move with that root. If Π is singular at every λ, they name the equations that
repeat each other, and the variables that are left free.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from saddlepath.errors import Place, SolutionError
from saddlepath.numerics.state_space import UNIT
from saddlepath.results.wording import counted
from saddlepath.solvers.perturbation.qz import NoUniqueRule, Timing

# No model has this for a root.
_ANYWHERE = 0.6180339 + 0.9127531j
_MOST_NAMED = 6


def root_text(root: complex) -> str:
    if abs(root.imag) < 1e-9 * max(1.0, abs(root)):
        return f"{round(root.real, 12) + 0.0:.7g}"
    return f"{root.real:.4g}±{abs(root.imag):.4g}i (modulus {abs(root):.7g})"


def roots_text(roots: np.ndarray, most: int = 8) -> str:
    """The finite roots on each side of the unit circle, or the `most` nearest to it."""
    kept = roots[(abs(roots) < 1e9) & (roots.imag >= 0)]
    kept = kept[np.argsort(abs(kept))]
    stable, unstable = kept[abs(kept) <= 1 + UNIT], kept[abs(kept) > 1 + UNIT]
    inside = ["…"] * (len(stable) > most) + [*map(root_text, stable[-most:])]
    outside = [*map(root_text, unstable[:most])] + ["…"] * (len(unstable) > most)
    if infinite := int((abs(roots) >= 1e9).sum()):
        outside.append(f"{infinite} at infinity")
    return (
        f"Stable roots: {', '.join(inside) or 'none'}. "
        f"Unstable roots: {', '.join(outside) or 'none'}."
    )


def explain(
    failure: NoUniqueRule,
    timing: Timing,
    variables: Sequence[str],
    equations: Sequence[str],
    place: Place | None = None,
) -> SolutionError:
    lag, now, lead = np.zeros((3, timing.n, timing.n))
    lag[:, timing.lagged], now[:], lead[:, timing.led], _ = timing.split(failure.jacobian)
    model = _Linear(lag, now, lead, variables, equations)
    if message := model.singularity():
        return SolutionError(message, place)
    roots = failure.roots[np.argsort(abs(failure.roots))]
    stable = int((abs(roots) <= 1 + UNIT).sum())
    states = f" ({_some([variables[i] for i in timing.lagged])})" if timing.m else ""
    count = f"{counted(stable, 'stable root')} for {counted(timing.m, 'state')}{states}"
    match failure.fault:
        case "indeterminate":
            verdict = f"the model is indeterminate: it has {count}, so many stable paths solve it."
            cause = model.too_stable(roots[stable - 1])
        case "explosive":
            verdict = f"the model is explosive: it has {count}, so there is no stable solution."
            cause = model.too_unstable(roots[stable])
        case "rank":
            verdict = (
                f"the rank condition fails: the model has {count}, but the two do not match. "
                "One part of the model is explosive, and another is indeterminate."
            )
            cause = " ".join([*model.led_stocks(), *model.runaways()])
        case _:
            verdict = "the linear model is too near singular for its solution to be trusted."
            cause = "Look for equations that nearly repeat each other, or for extreme parameters."
    lines = [verdict, roots_text(roots) if len(roots) else "", cause]
    return SolutionError("\n  ".join(filter(None, lines)), place)


def _some(names: Sequence[str], joint: str = ", ") -> str:
    return joint.join([*names[:_MOST_NAMED], *["…"] * (len(names) > _MOST_NAMED)])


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
    ) -> None:
        self.lag, self.now, self.lead = lag, now, lead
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
            f"these equations repeat each other: {_some(rows, '; ')}."
            if len(rows) > 1
            else f"{rows[0]} says nothing: all its slopes are zero at the steady state."
        )
        return (
            f"the model is indeterminate, because its linear equations are singular: they leave "
            f"{free} free.\n  To the first order, {fault}\n  Replace an equation that follows "
            "from the others (by Walras's law, say) with the one that is missing."
        )

    def _movers(self, root: complex) -> str:
        if abs(root) > 1e9:
            return "A root is infinite, so an equation restricts states that are already given."
        moved = _some(_weighty(self._decomposed(root)[2][-1], self.variables, 0.1))
        return f"The root {root_text(root)} moves mostly {moved}."

    def _own_roots(self, newer: np.ndarray, older: np.ndarray) -> Iterator[tuple[int, int, float]]:
        """Each equation and variable that is in both blocks, and its root taken alone."""
        for row, column in np.argwhere((newer != 0) & (older != 0)):
            yield row, column, abs(older[row, column] / newer[row, column])

    def led_stocks(self) -> list[str]:
        return [
            f"In {self.equations[row]}, {(x := self.variables[column])} looks like a stock dated "
            f"a period late. A variable carries the date on which it is chosen: write {x} for "
            f"{x}(+1), and {x}(-1) for {x}, in every equation."
            for row, column, root in self._own_roots(self.lead, self.now)
            if root <= 1 + UNIT
            and np.count_nonzero(self.lead[row]) == 1
            and not self.lag[:, column].any()
        ][:2]

    def runaways(self) -> list[str]:
        return [
            f"In {self.equations[row]}, {self.variables[column]} grows by a factor of {root:.6g} "
            "a period, unless something else pulls it back. If it looks forward, as a price "
            "does, date that equation a period later."
            for row, column, root in self._own_roots(self.now, self.lag)
            if root > 1 + UNIT and not self.lead[row].any()
        ][:2]

    def too_stable(self, root: complex) -> str:
        causes = self.led_stocks() or [
            "The usual causes are a policy rule that responds too weakly (the Taylor principle), "
            "increasing returns, or the timing of a stock: k(+1) and k written for k and k(-1)."
        ]
        return " ".join([self._movers(root), *causes])

    def too_unstable(self, root: complex) -> str:
        causes = self.runaways() or [
            "The usual causes are a stock's timing (production uses the inherited k(-1), and "
            "its expected return the k chosen today), an expectation written without (+1), or "
            "a debt that no rule stabilises."
        ]
        return " ".join([self._movers(root), *causes])
