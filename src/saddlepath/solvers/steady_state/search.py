"""Roots of several equations at once, with no guess.

Each equation is written P = N, its positive terms against its negative ones, and solved as
log(P/N) = 0 in the logs of the unknowns. A Cobb-Douglas relation is then linear, units do not
matter, and k = 0 is out of reach. A sum that must be positive, such as 1 - n, becomes an unknown
of its own, so that every starting point is in the domain. An unknown of either sign is sinh(u).

Many starts run side by side, by damped Newton steps. If none converges, they follow the homotopy
r(u) = (1 - t) r(u0) from t = 0 to 1.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from saddlepath.expressions.graph import Expr, fold, rebuild, sym, symbols, walk
from saddlepath.expressions.python_code import vectorized
from saddlepath.model.optimality.conditions import positive_parts
from saddlepath.numerics.continuation import newton_homotopy
from saddlepath.numerics.jacobians import Residuals, VectorizedDifferences
from saddlepath.numerics.linear_solvers import SvdSolver
from saddlepath.numerics.newton import BestTrial, Iterate, Newton, correction_norm, residual_norm
from saddlepath.solvers.steady_state.effort import spend
from saddlepath.solvers.steady_state.signomials import Ring, has_kink

_MAX_STEP, _MAX_LOG = 6.0, 200.0
# Keeps log(P/N) defined in an equation whose terms can all have one sign.
_OFFSET = 1e-2


class MultistartSearch:
    def __init__(
        self,
        equations: Sequence[Expr],
        unknowns: Sequence[Expr],
        known: Sequence[Expr],
        positive: Collection[Expr],
    ) -> None:
        self._unknowns = tuple(unknowns)
        equations, lifted = _lift(equations, unknowns)
        every = [*unknowns, *lifted]
        ring = Ring(every, [*lifted, *positive])
        forms = [ring.equation(ring.of(root)) for root in equations]
        terms = [ring.terms(form) for form in forms]
        self._terms = vectorized([term for row in terms for term in row], [*every, *known])
        self._nodes = len(walk(term for row in terms for term in row))
        self._rows = np.repeat(np.eye(len(forms)), [len(row) for row in terms], axis=1)
        self._signed = np.array([x not in ring.positive for x in every])
        bases = [{base for m in form for base, _ in m} - ring.positive for form in forms]
        self._mixed = np.array([bool(row) for row in bases])
        self._opaque = np.array([any(base.args for base in row) for row in bases])

    def roots(
        self, known: Sequence[float], hints: Mapping[str, float]
    ) -> Iterator[list[list[float]]]:
        """The distinct roots from each of several attempts, each more thorough than the last."""
        given, size = list(np.array(known, dtype=float)), len(self._signed)
        random = np.random.default_rng(0)
        many = max(4, min(40, 400 // size))
        attempts = [
            (False, min(many, 12), 1.5, 0),
            (False, many, 2.5, 0),
            (True, many, 1.5, 0),
            (True, many, 4.0, 0),
        ]
        for either_sign, count, spread, stages in [*attempts, (True, min(many, 8), 1.0, 12)]:
            signed = self._signed & either_sign
            u = spread * random.standard_normal((count, size))
            u[0] = np.where(signed, 0.5, -0.5)
            with np.errstate(all="ignore"):
                for j, x in enumerate(self._unknowns):
                    if (hint := hints.get(x.name)) is not None and (signed[j] or hint > 0):
                        u[: 1 + count // 4, j] = np.arcsinh(hint) if signed[j] else np.log(hint)
                method = _method(self._residuals(given, signed))
                u, f, *_ = method.solve(newton_homotopy(method, u, stages, 4) if stages else u)
                solved = np.linalg.norm(f, axis=1) < 1e-9
                points = np.where(signed, np.sinh(u), np.exp(u))[solved, : len(self._unknowns)]
            if len(points):
                yield _distinct(points)

    def _residuals(self, given: list[float], signed: np.ndarray) -> Residuals:
        offset = np.where(self._mixed if signed.any() else self._opaque, _OFFSET, 1e-300)

        def residuals(u: np.ndarray) -> np.ndarray:
            # A column for each point, so that every operation runs over contiguous memory.
            x = u.reshape(-1, u.shape[-1]).T.copy()
            spend(self._nodes + x.shape[1] * (self._nodes / 400 + self._rows.size / 8000))
            x[signed], x[~signed] = np.sinh(x[signed]), np.exp(x[~signed])
            terms = np.empty((self._rows.shape[1], x.shape[1]))
            for i, value in enumerate(self._terms([*x, *given])):
                terms[i] = value
            above, below = (self._rows @ np.maximum(side, 0) for side in (terms, -terms))
            return np.log((above.T + offset) / (below.T + offset)).reshape(*u.shape[:-1], -1)

        return residuals


def _lift(equations: Sequence[Expr], unknowns: Sequence[Expr]) -> tuple[list[Expr], list[Expr]]:
    """The equations with a new unknown for each positive compound, and its definition added."""
    moving = set(unknowns)
    compounds = [
        part
        for part in positive_parts(*equations)
        if part.args and part.op != "exp" and moving & set(symbols(part)) and not has_kink(part)
    ]
    names = {part: sym(f"#{i}") for i, part in enumerate(compounds)}
    definitions = []

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node not in names:
            return rebuild(node, args)
        definitions.append(names[node] - rebuild(node, args))
        return names[node]

    done = fold(equations, visit)
    return [*(done[root] for root in equations), *definitions], list(names.values())


def _method(residuals: Residuals) -> Newton:
    return Newton(
        residuals,
        VectorizedDifferences(),
        _counted_solver,
        line_search=BestTrial((0.4 ** np.arange(10)).tolist(), (1e-14, 1e-3, 1.0), _merit),
        move=lambda u, step: (u + step).clip(-_MAX_LOG, _MAX_LOG),
        longest_step=_MAX_STEP,
        tolerance=1e-14,
        max_iterations=60,
        # Once one start has converged, the others get little more time to find other roots.
        until=lambda point: point.iteration > 12 and (point.error < 1e-12).any(),
    )


def _counted_solver(matrix: np.ndarray) -> SvdSolver:
    spend(400 + matrix.size * (0.1 + matrix.shape[-1] / 1000))
    return SvdSolver(matrix)


def _merit(point: Iterate, f: np.ndarray) -> np.ndarray:
    """The starts alternate between two measures of progress, which fail in different places."""
    odd = np.arange(len(point.x)) % 2
    return np.where(odd, correction_norm(point, f), residual_norm(point, f))


def _distinct(points: np.ndarray) -> list[list[float]]:
    close = np.isclose(points[:, None], points, rtol=1e-6, atol=1e-9).all(axis=2)
    return points[~np.tril(close, -1).any(axis=1)].tolist()
