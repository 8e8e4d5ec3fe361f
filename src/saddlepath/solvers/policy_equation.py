"""The linear equation that the value of a policy meets, solved by one sparse factorisation.

    W = beta P (u + S W)

W is the discounted expected value, over the stocks and today's persistent shocks. S takes it to
where the policy leads from each state: it picks a node on a grid, and holds a spline's weights
between nodes. P is the shocks' transition. Newton's method on time iteration has the same form,
with several functions in W and a small matrix D for each state: I - diag(a) P D S.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from saddlepath.errors import SolutionError
from saddlepath.numerics.fixed_point import Map
from saddlepath.numerics.markov import Chain, joint_transition
from saddlepath.text import Text


def policy_solver(
    chains: Sequence[Chain], S: Any, a: Any, D: np.ndarray | None = None, modes: float = np.inf
) -> Map:
    """Solves with I - diag(a) P D S, for tables over (stocks, row, function).

    With more rows than `modes`, it does so only for the smoothest functions of the shocks, whose
    errors are the slowest to fade, and leaves the others as they are.
    """

    def blocks(*factors: Any) -> Any:
        return reduce(lambda x, y: sparse.kron(x, y, "csr"), factors)

    rows = prod(len(chain.transition) for chain in chains)
    stocks, each = (
        sparse.eye_array(n) for n in (S.shape[1] // rows, 1 if D is None else len(D[0]))
    )
    bases = _slow_modes(chains, int(modes)) if rows > modes else [sparse.eye_array(rows)] * 2
    lift, project = (blocks(stocks, matrix, each) for matrix in bases)
    left = project @ sparse.diags_array(_finite(np.ravel(a) + np.zeros(project.shape[1])))
    left = left @ blocks(stocks, joint_transition(chains), each)
    if D is not None:
        left = left @ sparse.bsr_array((_finite(D), np.arange(len(D)), np.arange(len(D) + 1)))
    matrix = sparse.eye_array(left.shape[0]) - left @ (blocks(S, each) @ lift)
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.1)
    except RuntimeError:
        raise SolutionError(Text("its conditions do not determine its choices.")) from None

    def solve(gap: np.ndarray) -> np.ndarray:
        slow = project @ _finite(gap).ravel()
        return gap + (lift @ (factors.solve(slow) - slow)).reshape(gap.shape)

    return solve


def _slow_modes(chains: Sequence[Chain], modes: int) -> Sequence[Any]:
    """Low powers of the persistent shocks as a basis, and the projection on it."""
    chains = [chain for chain in chains if len(chain.transition) > 1]
    levels = [x.ravel() for x in np.meshgrid(*(c.values for c in chains), indexing="ij")]
    scores = [(x - x.mean()) / (x.std() or 1) for x in levels]
    powers = [np.ones(len(scores[0])), *(x**power for power in range(1, modes) for x in scores)]
    basis = np.linalg.qr(np.array(powers[:modes]).T)[0]
    root = np.sqrt(reduce(np.kron, (chain.stationary for chain in chains)) + 1e-6 / len(basis))
    return basis, np.linalg.pinv(basis * root[:, None]) * root


def _finite(table: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(table), table, 0.0)
