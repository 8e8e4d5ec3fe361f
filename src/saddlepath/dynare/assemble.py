"""The Economy, put together from a file's equations and the values that it leaves."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath

from saddlepath.dynare.declarations import PARAMETER, SHOCK, VARIABLE
from saddlepath.dynare.equations import ModelEquations
from saddlepath.dynare.script import Script
from saddlepath.dynare.steady_block import SteadyBlock
from saddlepath.dynare.steady_file import SteadyFile
from saddlepath.dynare.workspace import Value, Workspace, known
from saddlepath.errors import InputError, warn
from saddlepath.expressions.evaluate import procedures
from saddlepath.expressions.graph import ZERO, Expr, num, size, symbols
from saddlepath.model.economy import Economy, Origin
from saddlepath.model.shocks import Autoregression
from saddlepath.text import Text

_MAX_FORMULA = 500


def assemble(
    origin: Origin,
    equations: ModelEquations,
    workspace: Workspace,
    script: Script,
    block: SteadyBlock | SteadyFile,
) -> Economy:
    names = workspace.names
    _borrow_starts(workspace, script, block)
    results = block.run()
    usable = None if block.external else block
    lines = usable.assignments() if isinstance(usable, SteadyBlock) else []
    file = usable if isinstance(usable, SteadyFile) else None
    guesses = _guesses(workspace, results, block)
    parameters = _parameters(equations, workspace, results, block)
    shocks = names.of(SHOCK)
    sigmas = {name: script.covariance.sigma(name) for name in shocks}
    means = {name: known(workspace.levels.get(name, ZERO)) for name in shocks}
    correlations = script.covariance.correlations()

    bodies = {name: workspace.definition(v)[0] for name, v in parameters.items()}
    groups = (bodies, guesses, sigmas, means, correlations)
    roots = [*(root for group in groups for root in group.values()), *(b for _, b in lines)]
    roots += file.inputs if file else []
    # What the block sets must not reach back into what was computed before it.
    kept = parameters.keys() - block.parameters
    settled = dict(zip(roots, workspace.settle(roots, kept), strict=True))
    for name in block.parameters & parameters.keys():
        body = settled[bodies[name]]
        if usable and (size(body) > _MAX_FORMULA or procedures(body)):
            settled[bodies[name]] = num(workspace.number(parameters[name]))

    places = {f"parameters.{n}": workspace.definition(v)[1].place for n, v in parameters.items()}
    return Economy(
        origin=origin,
        name=PurePath(origin.file).stem,
        parameters={name: settled[body] for name, body in bodies.items()},
        shocks={
            name: Autoregression(
                name=name,
                place=script.covariance.places.get(name, names.places[name]),
                sigma=settled[sigmas[name]],
                mean=settled[means[name]],
            )
            for name in shocks
        },
        variables=(*names.of(VARIABLE), *equations.expectations),
        equations=tuple(equations.dynamic),
        guesses={name: settled[guess] for name, guess in guesses.items()},
        places=places | block.places,
        correlations={pair: settled[root] for pair, root in correlations.items()},
        steady_block=(
            *((name, settled[body]) for name, body in lines),
            *(equations.expected_levels() if lines or file else ()),
        ),
        steady_file=file.bound([settled[root] for root in file.inputs]) if file else None,
        steady_checked=script.steady_checked,
        static_equations=equations.static,
        defaults=({"shown": tuple(names.of(VARIABLE))} if equations.expectations else {})
        | script.defaults,
        long_names=names.long_names,
    )


def _borrow_starts(workspace: Workspace, script: Script, block: SteadyBlock | SteadyFile) -> None:
    """A file written for estimation may give a parameter no value but its starting one."""
    for name, piece in script.starts.items():
        unset = name not in workspace.parameters and name not in block.parameters
        if unset and piece.text and workspace.names.kinds.get(name) == PARAMETER:
            workspace.parameters[name] = workspace.work_out(piece)
            warn(
                Text(
                    "{name} has no value, and takes its starting value for estimation.", name=name
                ),
                piece.place,
            )


def _guesses(
    workspace: Workspace, results: dict[str, Value], block: SteadyBlock | SteadyFile
) -> dict[str, Expr]:
    variables = workspace.names.of(VARIABLE)
    levels = workspace.levels
    computed = results.keys() - {*(workspace.instruments or ())}
    guesses = {n: known(levels[n]) for n in variables if n in levels and n not in computed}
    if block.external:
        warn(
            Text(
                "{summary}. saddlepath searches for the steady state itself, and may find another "
                "if there are several.",
                summary=block.external.summary,
            ),
            replace(block.external.place, text=None) if block.external.place else None,
        )
        guesses |= {n: v for n in variables if isinstance(v := results.get(n), Expr)}
    return guesses


def _parameters(
    equations: ModelEquations,
    workspace: Workspace,
    results: dict[str, Value],
    block: SteadyBlock | SteadyFile,
) -> dict[str, Expr]:
    """The last version of each one that has a value. The equations' own must have one."""
    relations = (*equations.dynamic, *equations.static.values())
    used = {
        s.name for s in symbols(*(x for e in relations for x in (e.left, e.right)), inside=True)
    }
    found = {}
    for name in workspace.names.of(PARAMETER):
        value = results.get(name) or workspace.parameters.get(name)
        if name in used and value is None:
            raise InputError(
                f"the parameter {name} is used in the model, and has no value.",
                workspace.names.places[name],
                remedy="Give it one before stoch_simul.",
            )
        if isinstance(value, Expr) or (value and name in used):
            found[name] = known(value)
    return found
