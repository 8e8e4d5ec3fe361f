"""The Model: an economy, with the user's changes to its parameters, grids and data."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

from saddlepath.errors import InputError, Place, suggest
from saddlepath.expressions.evaluate import evaluate, number
from saddlepath.expressions.graph import Expr, num, symbols, walk
from saddlepath.expressions.relation import Relation
from saddlepath.expressions.spelling import canonical
from saddlepath.interface import spelled
from saddlepath.model.economy import PERIOD, Economy, OptimalRule, Origin, Reader
from saddlepath.model.entries import Entry
from saddlepath.model.grids import Grid
from saddlepath.model.hidden_leads import warn_of_hidden_leads
from saddlepath.model.limits import at_limits, zeros_in
from saddlepath.model.lists import check_lists
from saddlepath.model.observation import ParameterDraws
from saddlepath.model.read_economy import read_grid, read_json
from saddlepath.model.scope import Scope, in_order
from saddlepath.model.shock_parameters import shock_parameters, with_shock_parameters
from saddlepath.pickling import Picklable, ReadOnlyDict


@dataclass(frozen=True, eq=False, repr=False)
class Model(Picklable):
    """An economy with its parameters and grids. Get one from `load` or `Model.from_dict`.

    A model never changes: its `with_` methods give copies.

    Attributes
    ----------
    name : str
        The title that its file gives it.
    parameters : dict
        The values that need no steady state. Calibrated ones come with a solution.
    lists : dict
        The parameters that are lists.
    """

    economy: Economy
    # The changes as the user gave them, so that they can be saved.
    _set: Mapping[str, Any] = field(default_factory=dict)
    _grids: Mapping[str, Any] = field(default_factory=dict)
    _means: Mapping[str, float] = field(default_factory=dict)
    # Where a .mod file's data are looked for.
    folder: str = ""
    # Only a model that comes from an estimate has these.
    draws: ParameterDraws | None = None

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Model:
        """Build a model from a dict with the same tables and keys as a model file.

        Parameters
        ----------
        data : dict
            NumPy arrays may stand for lists.

        Returns
        -------
        Model
            The same as `load` gives for such a file.

        Examples
        --------
        >>> import saddlepath as sp
        >>> problem = {
        ...     "maximize": "log(c)",
        ...     "discount": "beta",
        ...     "choose": ["c", "k"],
        ...     "subject_to": ["c + k = k(-1)^0.5"],
        ... }
        >>> model = sp.Model.from_dict({"parameters": {"beta": 0.8}, "problem": problem})
        >>> round(sp.steady_state(model)["k"], 6)
        0.16
        """
        return model_from(Origin("json", "model", _to_json(data), read_json))

    @property
    def name(self) -> str:
        return self.economy.name

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        """The values that need no steady state. Calibrated ones come with a solution."""
        if self.optimal_rule:
            return self.with_parameters(**self.optimal_rule.parameters).parameters
        values: dict[str, float] = {}
        for name, body in self.definitions.items():
            if body.op == "num":
                values[name] = body.value
            elif all(x in values for x in _used_by(body)):
                used = tuple((x, values[x]) for x in _used_by(body))
                values[name] = _value_of(self.economy, name, body, used)
        return ReadOnlyDict({n: values[n] for n in self._parameter_names if n in values})

    @cached_property
    def lists(self) -> Mapping[str, tuple[float, ...]]:
        """The parameters that are lists, apart from any that need calibrated values."""
        return {
            name: tuple(float(evaluate(entry, self.parameters)) for entry in entries)
            for name, entries in self.economy.lists.items()
            if all(s.name in self.parameters for s in symbols(*entries))
        }

    def with_parameters(self, /, **values: float | str | Iterable[float | str]) -> Model:
        """Give a copy with other parameters. Setting a calibrated parameter drops its target.

        Parameters
        ----------
        **values : float, str or list
            Numbers, expressions or lists, by name. A shock's own numbers are given as
            `**{"z.sigma": 0.01}`.

        Returns
        -------
        Model
            It shares all that was derived or compiled for this model.

        Examples
        --------
        >>> import saddlepath as sp
        >>> sp.load("growth").with_parameters(beta="1/1.25").parameters["beta"]
        0.8
        """
        lists = self.economy.lists
        changes, known = {}, _settable(self.economy)
        for name, value in values.items():
            if (name := canonical(name)) not in known:
                raise InputError(f"there is no parameter '{name}'.", remedy=suggest(name, known))
            changes[name] = value if isinstance(value, int | float | str) else _plain(value)
            if name in lists:
                changes[name] = _listed(name, changes[name])
        settings = {**self._set, **changes}
        economy = _with_settings(self.economy, settings)
        model = replace(self, economy=economy, _set=settings)._checked()
        return replace(model, _means=self._means_valid_in(model)) if self._means else model

    def with_grid(self, /, **grids: Any) -> Model:
        """Give a copy with other grids.

        Parameters
        ----------
        **grids : int, list or dict
            For each variable, a number of points over the same range, or a list or a dict as in the
            file.

        Returns
        -------
        Model
            This model stays as it is.

        Examples
        --------
        >>> import saddlepath as sp
        >>> finer = sp.load("growth").with_grid(k=50)
        >>> sp.solve(finer).value.shape
        (50,)
        """
        changes = {canonical(name): _plain(grid) for name, grid in grids.items()}
        for name, grid in changes.items():
            if name not in (known := self.economy.endogenous):
                raise InputError(f"there is no variable '{name}'.", remedy=suggest(name, known))
            if isinstance(grid, int) and (old := self.grids.get(name)):
                low, high = old.parts[0], old.parts[-1 if old.listed else 1]
                changes[name] = {"min": str(low), "max": str(high), "points": grid}
                changes[name] |= {} if old.listed else {"curvature": str(old.parts[3])}
        model = replace(self, _grids={**self._grids, **changes})
        _ = model.grids
        return model

    def with_data(self, *sources: Any, **options: Any) -> Model:
        """Give a copy whose `mean(…)` targets are taken from data.

        Parameters
        ----------
        *sources, **options
            The data and how to read them, as for `read_data`.

        Returns
        -------
        Model
            It keeps only the means, and not the data.

        Examples
        --------
        >>> import saddlepath as sp
        >>> model = sp.load("hansen_ratios").with_data("us")
        >>> 0 < sp.steady_state(model)["delta"] < 0.1
        True
        """
        from saddlepath.data.dataset import read_data

        data, means = read_data(*sources, **options), {}
        for node, place in self._wanted_means().items():
            used = symbols(node, inside=True)
            names = list(dict.fromkeys(s.name for s in used if s.name not in self.parameters))
            if not names:
                raise InputError(f"{node} names no series.", place, remedy="Write, say, mean(i/y).")
            columns = data.columns(names)
            dated = [s for s in used if s.name in columns]
            first = -min(0, *(s.shift for s in dated))
            last = len(columns[names[0]]) - max(0, *(s.shift for s in dated))
            if last <= first:
                raise InputError(
                    f"the data are too short for {node}.", place, remedy="Use a longer sample."
                )
            series = {s: columns[s.name][first + s.shift : last + s.shift] for s in dated}
            mean = evaluate(node.args[0], {**self.parameters, **series}).mean()
            means[str(node)] = number(node, {node: mean}, "this target", place)
        return replace(self, _means=means)

    # The rest serves saddlepath's other packages.

    @cached_property
    def optimal_rule(self) -> OptimalRule | None:
        return self.economy.simple_rule(self) if self.economy.simple_rule else None

    @cached_property
    def targets(self) -> Mapping[str, Relation]:
        return {name: t for name, t in self.economy.targets.items() if name not in self._set}

    @cached_property
    def definitions(self) -> Mapping[str, Expr]:
        """Each parameter that is not being calibrated, after those that it uses."""
        economy = self.economy
        bodies = {n: b for n, b in economy.parameters.items() if n not in economy.targets}
        for name, value in self._set.items():
            # An estimation sets many plain numbers, many times.
            if type(value) is float and abs(value) < 1e308:
                bodies[name] = num(value)
            elif name not in economy.lists:
                bodies[name] = _scope(economy).constant(Entry(value, (name,), "the change", {}))
        derived = {name: body for name, body in bodies.items() if body.op != "num"}
        if not derived:
            return bodies
        order = _order_of(economy, tuple(derived.items()))
        return {name: bodies[name] for name in (*(n for n in bodies if n not in derived), *order)}

    @cached_property
    def grids(self) -> Mapping[str, Grid]:
        return dict(self.economy.grids) | {
            name: read_grid(name, Entry(grid, (name,), "with_grid", {}), _scope(self.economy))
            for name, grid in self._grids.items()
        }

    @property
    def data_means(self) -> Mapping[Expr, float]:
        """The value of each mean(…) in the targets."""
        wanted = self._wanted_means()
        for node, place in wanted.items():
            if str(node) not in self._means:
                raise InputError(
                    f"{node} needs data.",
                    place,
                    remedy=f"{spelled('Add --data FILE, or call', 'Call')} model.with_data(FILE) "
                    "after any change to a parameter in it.",
                )
        return {node: self._means[str(node)] for node in wanted}

    def to_record(self) -> dict[str, Any]:
        """JSON data from which `restore` builds the same model. Part of saved files."""
        changes = {"set": dict(self._set), "grids": dict(self._grids), "means": dict(self._means)}
        origin = self.economy.origin
        run = {"run": origin.run} if origin.run else {}
        return {
            "dialect": origin.dialect,
            "file": origin.file,
            "text": origin.text,
            **run,
            **changes,
        }

    def __repr__(self) -> str:
        values = [f"{name} = {value:g}" for name, value in self.parameters.items()]
        values += [f"{name} (a list of {len(x)})" for name, x in self.economy.lists.items()]
        values += [f"{name} from {target}" for name, target in self.targets.items()]
        parts = (
            ("variables", self.economy.reported),
            ("shocks", self.economy.shocks),
            ("parameters", values),
        )
        lines = [f"  {label}: {', '.join(items)}" for label, items in parts if items]
        return "\n".join([f"Model {self.name!r}", *lines])

    @property
    def _parameter_names(self) -> Mapping[str, Any]:
        return {**self.economy.parameters, **self.economy.targets}

    def _wanted_means(self) -> dict[Expr, Place | None]:
        return {
            node: target.place
            for target in self.targets.values()
            for node in walk([target.left, target.right])
            if node.op == "mean"
        }

    def _means_valid_in(self, other: Model) -> dict[str, float]:
        """A mean such as mean(theta*i/y) holds only for the parameters that it was taken at."""
        return {
            str(node): self._means[str(node)]
            for node in self._wanted_means()
            if str(node) in self._means
            and all(
                self.parameters.get(s.name) == other.parameters.get(s.name)
                for s in symbols(node, inside=True)
            )
        }

    def _checked(self) -> Model:
        if self.economy.simple_rule:
            # Its parameters take a search, which waits until all changes are made.
            return self
        economy, known = self.economy, self.parameters
        if economy.lists:
            periods = {}
            if economy.horizon and all(s.name in known for s in symbols(economy.horizon)):
                periods[PERIOD] = economy.periods(known)
            check_lists(economy, known, periods)
        if (zeros := zeros_in(economy.general or economy, known)) == economy.zeros:
            return self
        general = _with_settings(economy.general or economy, self._set)
        return replace(self, economy=at_limits(general, zeros))


# A sweep or an estimation makes many models, which differ only in a few numbers.
@lru_cache(maxsize=1024)
def _used_by(body: Expr) -> list[str]:
    return [s.name for s in symbols(body)]


@lru_cache(maxsize=1024)
def _value_of(
    economy: Economy, name: str, body: Expr, used: tuple[tuple[str, float], ...]
) -> float:
    return number(body, dict(used), name, economy.place(f"parameters.{name}"))


@lru_cache(maxsize=32)
def _order_of(economy: Economy, derived: tuple[tuple[str, Expr], ...]) -> list[str]:
    return in_order(dict(derived), {x: economy.place(f"parameters.{x}") for x, _ in derived})


def model_from(origin: Origin) -> Model:
    model = Model(origin.read(origin))._checked()
    warn_of_hidden_leads(model.economy)
    return model


def restore(read: Reader, record: Mapping[str, Any]) -> Model:
    """The model that gave the record."""
    origin = Origin(record["dialect"], record["file"], record["text"], read)
    economy = _read_again(replace(origin, run=record.get("run", 0)))
    economy = _with_settings(economy, record["set"])
    return Model(economy, record["set"], record["grids"], record["means"])._checked()


def _with_settings(economy: Economy, settings: Mapping[str, Any]) -> Economy:
    """A change to a list, or to a shock's own numbers, changes the economy's expressions."""
    changed = {name: settings[name] for name in economy.lists if name in settings}
    lists = json.dumps(changed) if changed else "{}"
    if lists != economy.origin.lists:
        economy = _read_again(replace(economy.origin, lists=lists))
    return with_shock_parameters(economy, settings)


def _listed(name: str, value: Any) -> list[Any]:
    """A list, or its text as in the file."""
    if isinstance(value, str) and (found := re.fullmatch(r"\s*\[(.*)\]\s*", value, re.DOTALL)):
        entries = re.split(r",(?![^(]*\))", found[1].rstrip(", "))
        value = [entry.strip(' \n"') for entry in entries if found[1].strip()]
    if not isinstance(value, list):
        raise InputError(f"{name} is a list.", remedy=f'Give all its entries: "{name}=[1, 2, 3]".')
    return value


@lru_cache(maxsize=8)
def _read_again(origin: Origin) -> Economy:
    """A worker gets the same model many times, and should derive its conditions once."""
    return origin.read(origin)


@lru_cache(maxsize=8)
def _settable(economy: Economy) -> Mapping[str, Any]:
    return {**economy.parameters, **economy.targets, **economy.lists, **shock_parameters(economy)}


@lru_cache(maxsize=8)
def _scope(economy: Economy) -> Scope:
    return Scope.of(economy)


def _to_json(data: Any) -> str:
    def simpler(value: Any) -> Any:
        if isinstance(value, Mapping | range):
            return dict(value) if isinstance(value, Mapping) else list(value)
        return value.tolist()

    try:
        return json.dumps(data, default=simpler, ensure_ascii=False)
    except (AttributeError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"a model holds only dicts, lists, arrays, numbers and text ({error})."
        ) from None


def _plain(data: Any) -> Any:
    return json.loads(_to_json(data))
