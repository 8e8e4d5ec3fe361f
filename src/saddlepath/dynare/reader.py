"""From a .mod file to an Economy, in two steps, of which only the first touches the disk."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from saddlepath.dynare.assemble import assemble
from saddlepath.dynare.declarations import Declarations
from saddlepath.dynare.equations import ModelEquations
from saddlepath.dynare.estimation_blocks import (
    FOR_ESTIMATION,
    READ,
    warn_of_fixed_covariances,
    with_estimation,
)
from saddlepath.dynare.experiments import READ_BY_PATH
from saddlepath.dynare.keywords import FOR_OSR, FOR_PLANNER
from saddlepath.dynare.macros import MAX_SIZE, MacroExpansion
from saddlepath.dynare.occasional import read_constraints
from saddlepath.dynare.planner import PlannerCommands
from saddlepath.dynare.runs import Runs
from saddlepath.dynare.script import Script
from saddlepath.dynare.side_files import side_files
from saddlepath.dynare.source import NAME, SourceText, mark, marked
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.steady_block import SteadyBlock
from saddlepath.dynare.steady_file import SteadyFile
from saddlepath.dynare.workspace import Workspace
from saddlepath.errors import InputError, Place, warn
from saddlepath.expressions.graph import ZERO, symbols
from saddlepath.files import read_text
from saddlepath.model.economy import Economy, Origin
from saddlepath.model.shocks import Autoregression
from saddlepath.text import Text, joined

# How a MATLAB function can reach the model from outside.
_REACHES_OUT = re.compile(
    r"^[^%\n]*\b(global\b[^%\n]{0,200}\b(M_|oo_)\b|set_param_value|assignin|evalin)", re.M
)


def preprocess(path: Path, macros: Mapping[str, Any], run: int = 0) -> Origin:
    """The file with its macros and includes expanded, and what its folder adds to it."""
    lines = marked(MacroExpansion(path, macros).lines)
    used = set(re.findall(NAME, "\n".join(lines)))
    for file in sorted(path.parent.glob("*.m")):
        with suppress(InputError):
            if (
                file.stem in used
                and file.is_file()
                and _REACHES_OUT.search(read_text(file, MAX_SIZE))
            ):
                lines.append(mark("setter", file.stem))
    steady = path.with_name(f"{path.stem}_steadystate.m")
    code = [read_text(steady, MAX_SIZE)] if os.path.isfile(steady) else []
    if files := side_files(path, "\n".join(lines), *code):
        lines.append(mark("files", json.dumps(files)))
    if code:
        lines += [mark("steady", steady.name), *code]
    return Origin("dynare", path.name, "\n".join(lines), read_dynare, run=run)


def read_dynare(origin: Origin) -> Economy:
    """The model as it stands at the chosen run: by default the first stoch_simul, or the end."""
    source, names = SourceText(origin.text, origin.file), Declarations()
    estimating = origin.text.startswith(FOR_ESTIMATION)
    runs = Runs(source, names, origin, estimating)
    found, rest = runs.cut()

    def blocks(keyword: str) -> list[Statement]:
        return [statement for statement in found if statement.keyword == keyword]

    if not blocks("model"):
        raise InputError(
            "there is no model block here.", Place(origin.file), remedy="Add 'model; … end;'."
        )
    workspace = Workspace(names, source.files)
    planner = PlannerCommands(runs.statements, workspace)
    # As in Dynare, a steady-state file takes the place of the block.
    block = (
        SteadyFile(source.steady_file, workspace)
        if source.steady_file
        else SteadyBlock(workspace, blocks("steady_state_model"))
    )
    script = Script(source, workspace, block, planner)
    script.follow(found, runs.last, any("linear" in b.head.options()[0] for b in blocks("model")))
    if origin.run and script.returned_at:
        raise script.returned_at.whole.error(
            f"the file ends here, before run {origin.run}.", remedy="Remove this return."
        )
    equations = ModelEquations(names, blocks("model"), bool(planner))
    economy = assemble(origin, equations, workspace, script, block)
    _warn_of_shocks_ahead(economy)
    kept = economy.parameters.keys() - block.parameters
    economy = replace(
        economy,
        runs=tuple(command.keyword for command in runs.commands),
        simple_rule=script.simple_rule.search(runs.commands, runs.last, kept),
        experiment=script.experiment.result() if script.experiment else None,
        occasional=read_constraints(equations, names, blocks("occbin_constraints")),
    )
    if planner:
        economy = planner.applied(economy, equations, kept, block.run())
    for ending in blocks("endval")[-1:]:
        warn(Text("the steady state is the one that follows endval."), ending.whole.place)
    skipped = [*script.skipped, *script.covariance.ignored]
    read = {*(FOR_PLANNER if planner else ()), *(FOR_OSR if economy.simple_rule else ())}
    read |= READ_BY_PATH if economy.experiment_run else set()
    skipped = [item for item in skipped if item[0] not in read]
    if estimating:
        economy = with_estimation(economy, found, workspace, block.parameters)
        warn_of_fixed_covariances(economy, script.covariance.covariances)
        skipped, rest = [item for item in skipped if item[0] not in READ], None
    runs.tell()
    # With several runs, the user has been told which one is used.
    _tell(skipped, rest if len(runs.commands) < 2 else None, origin.file)
    return economy


def _warn_of_shocks_ahead(economy: Economy) -> None:
    """A future innovation is expected to be zero, so alone it moves nothing."""
    uses = [(s, e.place) for e in economy.equations for s in symbols(e.left, e.right)]
    current = {s.name for s, _ in uses if s.shift <= 0}
    for s, place in uses:
        shock = economy.shocks.get(s.name)
        if isinstance(shock, Autoregression) and shock.sigma is not ZERO and s.name not in current:
            current.add(s.name)
            warn(
                Text(
                    "the shock {name} appears only with a lead, as {dated}. Its expected value is "
                    "zero, so all responses to it are zero.",
                    name=s.name,
                    dated=s,
                ),
                place,
                remedy=Text(
                    "Write {name} for {dated}, in the equation that gives today's value of the "
                    "variable that it moves.",
                    name=s.name,
                    dated=s,
                ),
            )


def _tell(skipped: Iterable[tuple[str, Place]], rest: Place | None, file: str) -> None:
    def line(place: Place) -> str:
        return (
            Text("line {line}", line=place.line)
            if place.file == file
            else Text("{place!s}", place=place)
        )

    groups: dict[str, list[Place]] = {}
    for what, place in skipped:
        groups.setdefault(what, []).append(place)
    parts = [
        Text("{what} ({line} and {count} more)", what=what, line=line(first), count=len(more))
        if more
        else Text("{what} ({line})", what=what, line=line(first))
        for what, (first, *more) in groups.items()
    ]
    parts += [Text("what follows the run (from {line})", line=line(rest))] if rest else []
    if parts:
        warn(Text("skipped {parts}.", parts=joined(parts, ", ")), Place(file))
