"""Figures of value functions: beside a closed form, and as the iterates reach them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.output.figures.panel import DASHED, DOTTED, INK, RED, Kinds, Panel, picked
from saddlepath.output.figures.paths import Names
from saddlepath.output.figures.slices import FEW, At, Slice, axis_label
from saddlepath.output.language import Language
from saddlepath.solvers.solution import Solution

if TYPE_CHECKING:
    from saddlepath.diagnostics.theory.verdict import Guess

ClosedForm = Callable[..., Any] | None
# From light to dark, so that order shows in grey too.
_SHADES = ("#b5d7ee", "#8cc0e4", "#5fa6d6", "#348bc4", "#116ba8", "#0a4a7a")


def value(
    solution: Solution,
    say: Language,
    along: str | None = None,
    at: At = None,
    closed_form: ClosedForm = None,
) -> list[Panel]:
    view = Slice(solution, say, along, at)
    assert view.table.value is not None
    panel = view.draw(view.panel(say("Value function"), say("Value")), view.table.value)
    for nodes, *_ in view.lines():
        _closed_form(panel, view, nodes, closed_form, say)
    return [panel]


def _closed_form(
    panel: Panel, view: Slice, nodes: dict[str, int], form: ClosedForm, say: Language
) -> None:
    if form is None:
        return
    point = view.point() | {name: view.table.axes[name][i] for name, i in nodes.items()}
    point[view.along] = x = np.linspace(view.x[0], view.x[-1], 200)
    try:
        levels = np.broadcast_to(np.asarray(form(**point), dtype=float), x.shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"closed_form takes a function of arrays named {', '.join(point)} ({error})."
        ) from None
    panel.line(x, levels, say("Closed form"), colour=INK, dash=DOTTED, width=1.3)


def _trace(solution: Solution) -> Sequence[Mapping[str, Any]]:
    return solution.convergence.trace if solution.convergence else ()


def has_distances(solution: Solution) -> bool:
    return len(_trace(solution)) > 1


def has_iterates(solution: Solution) -> bool:
    return any(entry.get("value") is not None for entry in _trace(solution)[:1])


def iterates(
    solution: Solution,
    say: Language,
    along: str | None = None,
    at: At = None,
    closed_form: ClosedForm = None,
) -> list[Panel]:
    """Convergence is geometric, so the iterations shown are spaced geometrically."""
    view, count = Slice(solution, say, along, at), len(_trace(solution))
    panel = view.panel(say("Iterates of the value"), say("Value"), single=True)
    cuts = np.array([view.cut(entry["value"]) for entry in _trace(solution)])
    gaps = np.nan_to_num(abs(cuts - cuts[-1]), posinf=0).max(axis=1)
    # Later iterates would hide behind the last.
    last = max(int(np.sum(gaps > 0.04 * gaps[0])), min(count - 1, 3))
    steps = np.geomspace(1, last + 1, len(_SHADES) + 1)[:-1] if last else np.zeros(0)
    shown = sorted({*np.maximum(steps.round(), np.arange(1, len(steps) + 1)).clip(max=last)})
    for n, shade in zip(map(int, shown), _SHADES[len(_SHADES) - len(shown) :], strict=True):
        panel.line(view.x, cuts[n - 1], f"n = {say.number(n)}", colour=shade, dots=view.few)
    panel.line(view.x, cuts[-1], f"n = {say.number(count)}", colour=RED, dots=view.few)
    _closed_form(panel, view, {}, closed_form, say)
    return [panel]


def convergence(solution: Solution, say: Language) -> list[Panel]:
    distances = np.array([entry["distance"] for entry in _trace(solution)], dtype=float)
    labels = say("Convergence"), say("Iteration n"), say("Distance, on a log scale")
    panel, steps = Panel(*labels, whole_x=True, log_y=True), np.arange(1, len(distances) + 1)
    panel.line(steps, np.where(distances > 0, distances, np.nan), dots=len(steps) <= 30, colour=INK)
    return [panel]


def guessed(guess: Guess, say: Language, names: Names = None) -> list[Panel]:
    """The form, and the policy that it implies, beside the numerical solution."""
    economy, panels = guess.model.economy, []
    x_label = axis_label(guess.stock, economy, say, guess.held) if guess.stock else ""
    label = say("Closed form") if guess.verified else say("Best fit of the form")
    for name in picked(names, list(guess.guessed)):
        if name == "value":
            panels.append(Panel(say("Value function"), x_label, say("Value")))
        else:
            title, y_label = say("Policy for {name}", name=name), say("{name}, level", name=name)
            panels.append(Panel(title, x_label, y_label))
        if name in guess.numerical:
            few = len(guess.levels) <= FEW
            panels[-1].line(guess.levels, guess.numerical[name], str(guess.method), dots=few)
        panels[-1].line(guess.levels, guess.guessed[name], label, colour=RED, dash=DASHED)
    return panels


def of_guess(_: Guess) -> Kinds:
    return {"value": guessed}
