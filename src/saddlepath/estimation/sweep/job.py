"""What is asked at every point, and the answering of it: the same in every process.

A row depends on its point alone. Each starts from the model as given, with the same seed, and
on one thread: the last bits of BLAS's sums and of our kernels follow the number of threads.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, SaddlepathWarning
from saddlepath.estimation.sweep.environment import one_thread
from saddlepath.estimation.sweep.measure import Request
from saddlepath.estimation.sweep.rows import BETWEEN_WARNINGS, Row, RowSchema
from saddlepath.estimation.sweep.time_limit import OutOfTime, within
from saddlepath.expressions.graph import symbols
from saddlepath.interface import command_line, on_command_line, option, option_name
from saddlepath.model import Model
from saddlepath.progress import no_progress
from saddlepath.results.table import printable
from saddlepath.storage.models import from_record

TIME_LIMIT = 1800.0

Point = tuple[int, Sequence[float]]
"""Its number, and the values of the varied parameters."""


@dataclass(frozen=True, eq=False)
class Job:
    # A record and not a Model, which a scheduler would parse on the way.
    record: Mapping[str, Any]
    request: Request
    layout: RowSchema
    time_limit: float = TIME_LIMIT
    # A worker must name options as the user's own interface does.
    command_line: bool = field(default_factory=on_command_line)

    @staticmethod
    def of(
        model: Model,
        varied: Sequence[str],
        request: Request,
        points: int,
        time_limit: float = TIME_LIMIT,
    ) -> Job:
        """Refuses what would fail at every point."""
        if not (isinstance(time_limit, Real) and time_limit > 0):
            raise InputError(
                f"{option_name('--time-limit')} takes seconds above 0, or inf, not {time_limit!r}."
            )
        _check_data(model, varied)
        request = request.checked(model)
        names = dict.fromkeys((*varied, *model.economy.parameters, *model.economy.targets))
        keys = (*(f"parameters.{name}" for name in names), *request.keys(model.economy))
        described = request.describe_filter(model.economy).replace("λ", "lambda")
        layout = RowSchema(
            keys, one_line(model.name), tuple(varied), described, request.output, points
        )
        return Job(model.to_record(), request, layout, float(time_limit))

    def rows(self, points: Sequence[Point]) -> Generator[Row, None, None]:
        with warnings.catch_warnings():
            # What the file itself warns of was said when it was loaded.
            warnings.simplefilter("ignore")
            model = from_record(self.record)
        with one_thread():
            for point in points:
                yield self._row(model, point)

    def failed(self, point: Point, reason: str, known: Mapping[str, float] | None = None) -> Row:
        parameters = {**(known or {}), **dict(zip(self.layout.varied, point[1], strict=True))}
        numbers = self._numbers({f"parameters.{name}": x for name, x in parameters.items()})
        return Row(point[0], numbers, one_line(reason))

    def _row(self, model: Model, point: Point) -> Row:
        known: Mapping[str, float] = {}
        try:
            with _kept_warnings() as said, no_progress(), command_line(self.command_line):
                model = model.with_parameters(
                    **dict(zip(self.layout.varied, point[1], strict=True))
                )
                known = model.parameters
                numbers, method, in_logs = within(
                    self.time_limit, lambda: self.request.measure(model)
                )
        except SaddlepathError as error:
            place = f"{error.place}: " if error.place and error.place.line else ""
            return self.failed(point, place + error.message, known)
        except OutOfTime:
            with command_line(self.command_line):
                reason = (
                    f"it was stopped after {self.time_limit:g} seconds. Raise "
                    f"{option('--time-limit')}, and delete its line if the sweep is saved."
                )
            return self.failed(point, reason, known)
        except MemoryError:
            return self.failed(point, "out of memory. Use fewer grid points.", known)
        except (ImportError, OSError):
            # The machine's fault, which must not be saved as the point's.
            raise
        except Exception as error:
            # One extreme point must not cost the rest of a long run.
            return self.failed(point, f"the computation broke down ({error!r}).", known)
        return Row(point[0], self._numbers(numbers), None, tuple(said), method, in_logs)

    def _numbers(self, found: Mapping[str, float]) -> np.ndarray:
        numbers = np.array([found.get(key, math.nan) for key in self.layout.keys], dtype=float)
        return np.where(np.isfinite(numbers), numbers, math.nan)


def _check_data(model: Model, varied: Sequence[str]) -> None:
    """The data's means are taken once, so they must be there, and the same at every point."""
    # Varying a parameter drops its target, and with it any need of data.
    changed = replace(model, _set={**model._set, **dict.fromkeys(varied, 0.0)})
    moving = set(varied)
    for name, body in changed.definitions.items():
        moving |= {name for symbol in symbols(body) if symbol.name in moving}
    for mean in changed.data_means:
        if used := [s.name for s in symbols(mean, inside=True) if s.name in moving]:
            raise InputError(
                f"{mean} changes with {used[0]}.", remedy=f"Move {used[0]} outside the mean(…)."
            )


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


@contextmanager
def _kept_warnings() -> Iterator[dict[str, None]]:
    said: dict[str, None] = {}

    def keep(message: Warning | str, *_: Any, **__: Any) -> None:
        said[one_line(str(message)).replace(BETWEEN_WARNINGS, " / ")] = None

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", SaddlepathWarning)
        warnings.showwarning = keep
        yield said
