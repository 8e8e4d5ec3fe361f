"""Roots of several equations at once, with no guess.

Each equation is written P = N, its positive terms against its negative ones, and solved as
log(P/N) = 0 in the logs of the unknowns. A Cobb-Douglas relation is then linear, units do not
matter, and k = 0 is out of reach. A sum that must be positive, such as 1 - n, becomes an unknown
of its own, so that every starting point is in the domain. An unknown of either sign is sinh(u).

Many starts run side by side, by damped Newton steps. If none arrives, they follow the homotopy
r(u) = (1 - t) r(u0) from t = 0 to 1.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np

from saddlepath.expressions.graph import Expr, fold, rebuild, sym, symbols
from saddlepath.expressions.python_code import vectorized
from saddlepath.model.optimality.conditions import positive_parts
from saddlepath.solvers.steady_state.signomials import Ring, has_kink

# From points in the last axis to their residuals.
Residuals = Callable[[np.ndarray], np.ndarray]

_LENGTHS = 0.4 ** np.arange(10)
_DAMPINGS = (1e-14, 1e-3, 1.0)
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
        self._rows = np.repeat(np.eye(len(forms)), [len(row) for row in terms], axis=0)
        self._signed = np.array([x not in ring.positive for x in every])
        bases = [{base for m in form for base, _ in m} - ring.positive for form in forms]
        self._mixed = np.array([bool(row) for row in bases])
        self._opaque = np.array([any(base.args for base in row) for row in bases])

    def roots(
        self, known: Sequence[float], hints: Mapping[str, float]
    ) -> Iterator[list[list[float]]]:
        """The distinct roots from each of several attempts, which are ever more thorough."""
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
                residuals = self._residuals(given, signed)
                u, arrived = _descend(residuals, _follow(residuals, u, stages), 0.0, 60)
                points = np.where(signed, np.sinh(u), np.exp(u))[arrived, : len(self._unknowns)]
            if len(points):
                yield _distinct(points)

    def _residuals(self, given: list[float], signed: np.ndarray) -> Residuals:
        offset = np.where(self._mixed if signed.any() else self._opaque, _OFFSET, 1e-300)

        def residuals(u: np.ndarray) -> np.ndarray:
            x = np.where(signed, np.sinh(u), np.exp(u)) if signed.any() else np.exp(u)
            terms = np.empty((*u.shape[:-1], len(self._rows)))
            for i, value in enumerate(self._terms([*np.moveaxis(x, -1, 0), *given])):
                terms[..., i] = value
            above, below = (np.maximum(side, 0) @ self._rows for side in (terms, -terms))
            return np.log((above + offset) / (below + offset))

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


def _follow(residuals: Residuals, u: np.ndarray, stages: int) -> np.ndarray:
    start = residuals(u)
    for t in np.linspace(0, 1, stages + 1)[1:]:
        u, _ = _descend(residuals, u, (1 - t) * start, 4)
    return u


def _descend(
    residuals: Residuals, u: np.ndarray, goal: np.ndarray | float, iterations: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each row of `u` moved towards residuals = goal, and whether it got there."""
    u, size = u.copy(), u.shape[1]
    goal = np.broadcast_to(goal, u.shape)[:, None]
    loss = _loss(residuals(u[:, None]) - goal)[:, 0]
    live = np.flatnonzero(np.isfinite(loss))
    probes = 1e-7 * np.eye(size + 1, size, -1)
    for iteration in range(iterations):
        if not len(live):
            break
        near = np.nan_to_num(residuals(u[live, None] + probes) - goal[live], posinf=0, neginf=0)
        steps, inverse = _steps((near[:, 1:] - near[:, :1]) / 1e-7, near[:, 0])
        trials = (u[live, None] + steps).clip(-_MAX_LOG, _MAX_LOG)
        r = np.concatenate([near[:, :1], residuals(trials) - goal[live]], axis=1)
        # Every other start judges a step by the Newton step that would follow it (Deuflhard's
        # natural test), which makes better headway along a narrow valley.
        merits = np.where(live[:, None] % 2, _loss(r @ inverse), _loss(r))
        best = merits[:, 1:].argmin(axis=1)
        better = np.flatnonzero(merits[:, 1:].min(axis=1) < merits[:, 0] * (1 - 1e-4))
        live, best = live[better], best[better]
        u[live], loss[live] = trials[better, best], _loss(r[better, best + 1])
        live = live[loss[live] > 1e-28]
        # Once one start has arrived, the others have little time left to find other roots.
        if iteration >= 12 and loss.min() < 1e-24:
            break
    return u, loss < 1e-18


def _steps(slopes: np.ndarray, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's step and two of Levenberg and Marquardt's, at several lengths, and the inverse."""
    try:
        left, values, right = np.linalg.svd(slopes)
    except np.linalg.LinAlgError:
        return np.zeros((len(r), 1, r.shape[1])), np.zeros_like(slopes)
    along = (right @ r[..., None])[..., 0]
    gains = np.stack([values / (values**2 + damping) for damping in _DAMPINGS], axis=1)
    steps = -(gains * along[:, None]) @ left.mT
    steps *= np.minimum(1, _MAX_STEP / abs(steps).max(axis=-1, keepdims=True))
    lengths = (steps[:, :, None] * _LENGTHS[:, None]).reshape(len(r), -1, r.shape[1])
    return lengths, (right.mT * gains[:, :1]) @ left.mT


def _loss(r: np.ndarray) -> np.ndarray:
    return np.nan_to_num((r * r).sum(axis=-1), nan=np.inf, posinf=np.inf)


def _distinct(points: np.ndarray) -> list[list[float]]:
    kept: list[np.ndarray] = []
    for point in points:
        if not any(np.allclose(point, other, rtol=1e-6, atol=1e-9) for other in kept):
            kept.append(point)
    return [point.tolist() for point in kept]
