"""Whether a steady state is a saddle point, which helps to choose among several.

With J_s the Jacobian of the equations in x(t + s), one path converges to the steady state if
det(sum_s J_s z^s) does not wind around zero as z goes round the unit circle (the argument
principle: there are then as many stable roots as lags).
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import symbols
from saddlepath.model.optimality.system import System
from saddlepath.solvers.steady_state.static import undated

# Half the circle is enough for real matrices. Most roots lie near z = 1.
_CIRCLE = np.exp(1j * np.pi * np.linspace(0, 1, 200) ** 3)


def is_saddle(system: System, known: Mapping[str, float]) -> bool:
    column = {name: j for j, name in enumerate(system.unknowns)}
    residuals = [equation.residual for equation in system.equations]
    cells = [(i, s) for i, root in enumerate(residuals) for s in symbols(root) if s.name in column]
    entries = evaluate_all([undated(derivative(residuals[i], s)) for i, s in cells], known)
    if not np.isfinite(entries).all():
        return False
    matrices = np.zeros((len(_CIRCLE), len(column), len(column)), dtype=complex)
    for (i, s), entry in zip(cells, entries, strict=True):
        matrices[:, i, column[s.name]] += entry * _CIRCLE**s.shift
    with np.errstate(all="ignore"):
        angles = np.unwrap(np.angle(np.linalg.slogdet(matrices)[0]))
    return bool(abs(angles[-1] - angles[0]) < np.pi / 2)
