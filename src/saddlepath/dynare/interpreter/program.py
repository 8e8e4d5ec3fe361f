"""MATLAB's statements, functions and scripts.

A statement that is not understood is an InputError at its line, but only if it is reached.
What would stop MATLAB too, such as error() or an equation with no root, is a SolutionError.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from saddlepath.dynare.interpreter import values
from saddlepath.dynare.interpreter.expressions import results_of, setter
from saddlepath.dynare.interpreter.frames import MAX_STEPS, Frame, Function, NoRootError, Run
from saddlepath.dynare.interpreter.syntax import BadSyntaxError, NotUnderstoodError, parse_tree
from saddlepath.dynare.keywords import words
from saddlepath.dynare.source import NAME, Piece, SourceText
from saddlepath.dynare.statements import matlab
from saddlepath.errors import InputError, SolutionError

# It gives "break", "continue" or "return" to leave the code around it.
Step = Callable[[Frame], Any]

NOT_UNDERSTOOD = "this MATLAB is not understood: "
_ENDS = words("end endif endfor endwhile endswitch end_try_catch endfunction")
_BRANCHES = words("elseif else case otherwise catch")
_FAULTS = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
_HEADER = re.compile(rf"function\b\s*(?:([^=]*)=)?\s*({NAME})\s*(?:\(([^()]*)\))?")
_COMMAND = re.compile(rf"({NAME})\s+([\w'\"]|\.+/|-\w)")


@contextmanager
def located(piece: Piece) -> Iterator[None]:
    """Gives errors the place of `piece`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (SolutionError, *_FAULTS) as error:
        raise _placed(error, piece) from None


def _placed(error: Exception, piece: Piece) -> Exception:
    if isinstance(error, SolutionError):
        return error if error.place else type(error)(error.message, piece.place)
    # Python's and NumPy's own words would not help the user.
    plain = "the number, the sizes or the kinds of its values do not fit"
    reason = str(error) if isinstance(error, NotUnderstoodError) else plain
    return piece.error(
        f"{NOT_UNDERSTOOD}{reason}.",
        error.name if isinstance(error, NotUnderstoodError) else 0,
        remedy="Write it with arithmetic, if, for, fzero, fsolve or csolve, or give the number.",
    )


def _word(piece: Piece) -> str:
    found = re.match(NAME, piece.text)
    return found[0] if found else ""


def _lazy(piece: Piece, build: Callable[[Piece], Step]) -> Step:
    """Built when it is first reached, counted, and with errors at its line."""
    step: Step | None = None

    def run(frame: Frame) -> Any:
        nonlocal step
        state = frame.run
        state.steps += 1
        if state.steps > MAX_STEPS:
            raise piece.error(
                f"the MATLAB code is over the limit of {MAX_STEPS:,} steps.",
                remedy="Look for a loop that does not end.",
            )
        try:
            step = step or build(piece)
            return step(frame)
        except (SolutionError, *_FAULTS) as error:
            raise _placed(error, piece) from None
        finally:
            if state.failure and not state.failure.place:
                state.failure = NoRootError(state.failure.message, piece.place)

    return run


def _value(piece: Piece) -> Step:
    compute = results_of(piece.text, 1)
    return lambda frame: compute(frame)[0]


def _simple(piece: Piece) -> Step:
    word, text = _word(piece), piece.text
    if text in ("break", "continue", "return"):
        return lambda frame: text
    if word == "global":
        return lambda frame: _share(frame, text.split()[1:])
    if _COMMAND.match(text):
        return _discarding(lambda f: f.call(word, [x.strip("'\"") for x in text.split()[1:]], 0))
    if not (sides := piece.sides()):
        return _discarding(results_of(text, 0))
    # MATLAB's ~ stands for a result that is not wanted.
    target = parse_tree(re.sub(r"~(?=\s*[],\s])", "_", sides[0].text))
    stores = list(map(setter, target[1] if target[0] == "matrix" else [target]))
    compute = results_of(sides[1].text, len(stores))

    def assign(frame: Frame) -> None:
        found = compute(frame)
        if len(found) < len(stores):
            raise NotUnderstoodError("the right side gives too few values")
        for store, value in zip(stores, found, strict=False):
            store(frame, value)

    return assign


def _discarding(step: Step) -> Step:
    def run(frame: Frame) -> None:
        step(frame)

    return run


def _share(frame: Frame, names: Sequence[str]) -> None:
    if not frame.run.globals:
        raise NotUnderstoodError("global variables are read only for a steady-state file")
    for name in names:
        if name in frame.variables:
            frame.run.globals.setdefault(name, frame.variables.pop(name))
        frame.shared.add(name)


def _sequence(steps: Sequence[Step]) -> Step:
    def run(frame: Frame) -> Any:
        for step in steps:
            if signal := step(frame):
                return signal
        return None

    return run


def _conditional(branches: list[tuple[Piece, Step]]) -> Step:
    tests = [(_lazy(head, _test) if head.text else None, body) for head, body in branches]
    return lambda frame: next((b(frame) for test, b in tests if not test or test(frame)), None)


def _test(piece: Piece) -> Step:
    value = _value(piece)
    return lambda frame: values.is_true(value(frame))


def _switch(branches: list[tuple[Piece, Step]]) -> Step:
    (subject, _), *cases = [(_lazy(h, _choices) if h.text else None, b) for h, b in branches]

    def run(frame: Frame) -> Any:
        wanted = subject(frame) if subject else set()
        return next((body(frame) for case, body in cases if not case or case(frame) & wanted), None)

    return run


def _choices(piece: Piece) -> Step:
    value = _value(piece)
    return lambda frame: set(x if isinstance(x := value(frame), tuple) else [x])


def _counter(piece: Piece) -> Step:
    piece = piece.cut(1, -1) if piece.text.startswith("(") else piece
    if not (sides := piece.sides()):
        raise NotUnderstoodError("a loop is written for i = 1:n")
    store, items = setter(parse_tree(sides[0].text)), _value(sides[1])

    def rounds(frame: Frame) -> Iterator[bool]:
        array = 1.0 * values.matrix(items(frame))
        columns = array[0].tolist() if len(array) == 1 else map(values.simplified, array.T)
        return (store(frame, column) is None for column in columns)

    return rounds


def _loop(word: str, head: Piece, body: Step) -> Step:
    start = _lazy(head, _counter if word == "for" else _test)

    def run(frame: Frame) -> Any:
        for _ in start(frame) if word == "for" else iter(lambda: start(frame), False):
            frame.run.steps += 1
            if (signal := body(frame)) in ("break", "return"):
                return signal if signal == "return" else None
        return None

    return run


def _attempt(body: Step, handler: Step) -> Step:
    def run(frame: Frame) -> Any:
        try:
            return body(frame)
        except SolutionError:
            return handler(frame)

    return run


class _Blocks:
    """Groups statements by their keywords."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.waiting = list(reversed(pieces))

    def body(self) -> Step:
        """Up to the next end, branch or function."""
        steps = []
        while self.waiting and (word := _word(self.waiting[-1])) not in _ENDS | _BRANCHES:
            if word == "function":
                break
            compound = word in ("if", "for", "while", "switch", "try")
            steps.append(self._compound(word) if compound else _lazy(self.waiting.pop(), _simple))
        return _sequence(steps)

    def whole(self) -> Step:
        body = self.body()
        self.check_finished()
        return body

    def check_finished(self) -> None:
        if self.waiting:
            raise self.waiting[-1].error(
                "this belongs to no if, loop or function.",
                remedy="Check each 'end', and put no function inside another.",
            )

    def _compound(self, word: str) -> Step:
        opener = self.waiting[-1]
        branches = [(self._head(), self.body())]
        while self.waiting and _word(self.waiting[-1]) in _BRANCHES:
            branches.append((self._head(), self.body()))
        if not self.waiting or _word(self.waiting.pop()) not in _ENDS:
            raise opener.error(f"this {word} is never closed.", remedy="Add 'end'.")
        if word == "try":
            return _attempt(branches[0][1], _sequence([body for _, body in branches[1:]]))
        if word in ("for", "while"):
            return _loop(word, *branches[0])
        return _conditional(branches) if word == "if" else _switch(branches)

    def _head(self) -> Piece:
        """What follows the keyword. A statement may come next with no comma, and is put back."""
        piece = self.waiting.pop()
        word = _word(piece)
        head = piece.cut(len(word))
        end = 0 if word in ("else", "otherwise", "try") else len(head.text)
        try:
            if end and word != "catch":
                parse_tree(head.text.replace("=", "+", word == "for"))
        except BadSyntaxError as error:
            end = error.column if re.match(r"\w", head.text[error.column :]) else end
        self.waiting += [head.cut(end)] if head.cut(end).text else []
        return head.cut(0, end)


@dataclass
class MatlabFunction:
    """A function of a .m file, or with no header a script."""

    body: Step
    header: Piece | None = None
    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()
    siblings: Mapping[str, Function] = field(default_factory=dict)

    def enter(self, run: Run, args: Sequence[Any], pinned: Mapping[str, float]) -> Frame:
        """The function's frame as it stands at its end."""
        given = {"nargin": float(len(args)), **dict(zip(self.inputs, args, strict=False))}
        self.body(frame := Frame(run, given, self.siblings, pinned=pinned))
        return frame

    def __call__(self, caller: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
        if self.header is None:
            self.body(caller)
            return []
        frame = self.enter(caller.run, args, {})
        found = [frame.get(name) for name in self.outputs[:count]]
        if any(value is None for value in found):
            raise NotUnderstoodError("the function leaves a result without a value")
        return found


@lru_cache(maxsize=64)
def routine(file: str, text: str) -> MatlabFunction:
    """The file's first function, or its script."""
    source = SourceText(text.replace("@#", "% "), file)
    blocks = _Blocks([x for piece in matlab(source, 0, len(source.text)) for x in _ended(piece)])
    if not blocks.waiting or _word(blocks.waiting[-1]) != "function":
        return MatlabFunction(blocks.whole())
    found: dict[str, MatlabFunction] = {}
    while blocks.waiting and (header := _HEADER.fullmatch(blocks.waiting[-1].text)):
        outputs, inputs = (re.findall(rf"{NAME}|~", header[i] or "") for i in (1, 3))
        piece = blocks.waiting.pop()
        found[header[2]] = MatlabFunction(blocks.body(), piece, inputs, outputs, found)
        if blocks.waiting and _word(blocks.waiting[-1]) in _ENDS:
            blocks.waiting.pop()
    blocks.check_finished()
    return next(iter(found.values()))


def _ended(piece: Piece) -> list[Piece]:
    """A statement, and an 'end' that follows it with no comma."""
    if found := re.search(r"\s+end$", piece.text):
        return [piece.cut(0, found.start()), piece.cut(found.start())]
    return [piece]


def block(pieces: Sequence[Piece]) -> Step:
    return _Blocks([x for piece in pieces for x in _ended(piece)]).whole()


@lru_cache(maxsize=4096)
def _evaluated(text: str) -> Step:
    source = SourceText(text.replace("@#", "% "), "")
    return block(matlab(source, 0, len(source.text)))


def _eval(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
    """The text goes to this same interpreter."""
    (text,) = args
    try:
        if count:
            return results_of(text.rstrip("; "), count)(frame)
        _evaluated(text)(frame)
    except (InputError, SolutionError) as error:
        if error.place is None or error.place.file:
            raise
        if isinstance(error, SolutionError):
            raise type(error)(error.message) from None
        reason = error.summary.removeprefix(NOT_UNDERSTOOD)
        raise NotUnderstoodError(f"in '{text[:80]}', {reason}") from None
    return []


def new_run(files: Mapping[str, Any], **shared: Any) -> Run:
    """`files` holds the text of each .m file beside the model, and the content of each .mat."""

    def find(name: str) -> Function | None:
        if name == "eval":
            return _eval
        return routine(file, files[file]) if (file := f"{name}.m") in files else None

    def load(name: str) -> Mapping[str, Any]:
        found = files.get(name := name.removesuffix(".mat") + ".mat")
        if not isinstance(found, dict):
            raise NotUnderstoodError(absence(name, found))
        return {key: _loaded(value) for key, value in found.items()}

    return Run(find, load, shared)


def absence(name: str, entry: list[str] | None) -> str:
    """Why a file beside the model has no content."""
    return entry[0] if entry else f"there is no file '{name}' beside the model"


def _loaded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _loaded(item) for key, item in value.items()}
    return values.simplified(value) if isinstance(value, list) else value
