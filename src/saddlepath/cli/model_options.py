"""What every command on a model takes: MODEL, --set, -D, --run, --data and the data options.

@takes_model
def command(source: Source, as_json: Json = False) -> None:
    source.model()
"""

from __future__ import annotations

import inspect
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from saddlepath.cli.data_options import DataFiles, reading_options
from saddlepath.cli.signatures import Argument, Command, Option, with_group
from saddlepath.cli.values import pairs
from saddlepath.errors import InputError, Place, quietly, warn

if TYPE_CHECKING:
    from saddlepath.data.dataset import Dataset
    from saddlepath.model import Model
    from saddlepath.solvers.solution import Solution

_OPTIONS = {
    "settings": Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a parameter. Repeatable."),
    ],
    "macros": Annotated[
        list[str] | None,
        Option("-D", metavar="NAME=VALUE", help="Set a macro variable of a .mod file."),
    ],
    "run": Annotated[
        int | None,
        Option(
            "--run", metavar="N", help="Which stoch_simul or experiment of a .mod file, from 1."
        ),
    ],
    "data": Annotated[
        list[str] | None,
        Option(
            "--data", metavar="FILE…", help="Data files, or us or brazil. They give any mean(…)."
        ),
    ],
    # An option takes a fixed number of words, so the files after the first arrive as arguments.
    "more": Annotated[list[str] | None, Argument(metavar="FILE")],
}


class ModelArgument(NamedTuple):
    """A model as the command line names it. Nothing is read until it is asked for."""

    name: str
    settings: list[str] | None
    macros: list[str] | None
    run: int | None
    files: DataFiles

    @staticmethod
    def of(
        name: str,
        settings: list[str] | None,
        macros: list[str] | None,
        run: int | None,
        data: list[str] | None,
        more: list[str] | None,
        **reading: Any,
    ) -> ModelArgument:
        files = DataFiles.of([*(data or ()), *(more or ())], **reading)
        if more and not data:
            raise InputError(
                f"'{more[0]}' is one word too many.", remedy="Data files go after --data."
            )
        if files.reading and not data:
            raise InputError("the data options have no data to act on.", remedy="Add --data FILE.")
        return ModelArgument(name, settings, macros, run, files)

    @property
    def saved(self) -> bool:
        """Whether it is a saved solution. A saved estimate is a model."""
        if not self.name.lower().endswith(".npz"):
            return False
        from saddlepath.storage.archives import is_estimate

        return not is_estimate(self.name)

    def data(self) -> Dataset | None:
        return self.files.read() if self.files.names else None

    def without_data(self) -> Model:
        """For a command that has its own use for the data."""
        from saddlepath.storage.models import load

        if self.saved:
            raise InputError(
                "this command takes the model, not its solution.",
                Place(self.name),
                remedy="Give the model's file.",
            )
        model = load(self.name, macros=pairs(self.macros, "-D"), run=self.run)
        return model.with_parameters(**pairs(self.settings, "--set"))

    def for_estimation(self) -> Model:
        """A .mod file is read again for estimation, and gives its warnings then."""
        with quietly() if self.name.lower().endswith((".mod", ".dyn")) else nullcontext():
            return self.without_data()

    def model(self) -> Model:
        model = self.without_data()
        if (data := self.data()) is None:
            return model
        if not (model := model.with_data(data)).data_means:
            warn("no target uses mean(…), so --data changes nothing here.", remedy="See `compare`.")
        return model

    def solution(self, changed: bool = False) -> Solution:
        """`changed` says that the command was given options that only a model can follow."""
        from saddlepath.storage.solutions import load_solution

        if changed or self.settings or self.macros or self.run is not None or self.files.names:
            raise InputError(
                "a saved solution is used as it is.", remedy="To change it, give the model."
            )
        return load_solution(self.name)

    def subject(self) -> Model | Solution:
        return self.solution() if self.saved else self.model()


def takes_model(command: Command) -> Command:
    """Puts MODEL and its options in the place of the command's parameter `source`."""
    return _with_source(command, "A .toml or .mod file, an example, or a saved estimate.")


def takes_model_or_solution(command: Command) -> Command:
    return _with_source(
        command, "A .toml or .mod file, an example, or a saved solution or estimate."
    )


def _with_source(command: Command, about: str) -> Command:
    if {"start", "to"} & inspect.signature(command).parameters.keys():
        # The command has a --from or a --to of its own.
        reading = reading_options("--data-from", "--data-to")
    else:
        reading = reading_options("--from --data-from", "--to --data-to")
    required = {"name": Annotated[str, Argument(metavar="MODEL", help=about)]}
    return with_group(command, "source", ModelArgument.of, required, _OPTIONS | reading)
