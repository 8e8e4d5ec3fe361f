"""A model's formulas as machine code, written as LLVM IR and compiled in milliseconds.

A `Routine` takes vectors of numbers, reads its inputs from them, writes its outputs to them, and
returns one number. The IR holds only names made here, and numbers: never a user's text.
"""

from __future__ import annotations

import ctypes
import math
import struct
from collections import ChainMap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from saddlepath.compiler.kinds import Function, address_of
from saddlepath.expressions.graph import INDEX_ROUNDING, ZERO, Expr, is_integer, walk
from saddlepath.expressions.rounding import snapped_parts

# Which of the vectors, and the position in it.
Slot = tuple[int, int]

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_PREDICATES = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
_FUNCTIONS = {name: f"llvm.{name}.f64" for name in ("exp", "log", "sqrt")}
_FUNCTIONS |= {"abs": "llvm.fabs.f64", "^": "llvm.pow.f64"}
_FUNCTIONS |= {"min": "llvm.minimum.f64", "max": "llvm.maximum.f64"}
_FUNCTIONS |= {name: name for name in ("cbrt", "erfc", "sin", "cos", "tan")}
_FUNCTIONS |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")}
_RARELY = '!{!"branch_weights", i32 1, i32 2000}'


def slots(vector: int, nodes: Sequence[Expr], first: int = 0) -> dict[Expr, Slot]:
    """For inputs that stand side by side in one vector."""
    return {node: (vector, i) for i, node in enumerate(nodes, first)}


def stores(vector: int, nodes: Sequence[Expr], first: int = 0) -> dict[Slot, Expr]:
    """For outputs that go side by side into one vector."""
    return {(vector, i): node for i, node in enumerate(nodes, first)}


class Exit(NamedTuple):
    """Unless `test` is positive, the routine ends here, with these outputs and this result."""

    test: Expr
    result: Expr
    outputs: Mapping[Slot, Expr] = {}


class Routine(NamedTuple):
    """`inputs` may hold symbols, or any larger subexpressions."""

    vectors: int
    inputs: Mapping[Expr, Slot]
    outputs: Mapping[Slot, Expr] = {}
    result: Expr = ZERO
    exits: Sequence[Exit] = ()

    @property
    def roots(self) -> list[Expr]:
        """All that it computes."""
        early = (x for end in self.exits for x in (end.test, end.result, *end.outputs.values()))
        return [*early, *self.outputs.values(), self.result]


class Repeated(NamedTuple):
    """A routine over the rows of a matrix, which LLVM may then run several at a time.

    The vector `moving` advances by `stride` numbers at each row. After the routine's own
    arguments come a vector for the results, and the number of rows.
    """

    routine: str
    moving: int
    stride: int


class CompiledRoutines:
    """Routines that are compiled together."""

    def __init__(self, **routines: Routine | Repeated) -> None:
        from saddlepath.compiler import llvm

        declared: dict[str, int] = {}
        parts, self._arity = [], {}
        for name, routine in routines.items():
            if isinstance(routine, Routine):
                parts.append(_FunctionWriter(routine, declared).function(name))
                self._arity[name] = routine.vectors
            else:
                parts.append(_loop(name, routine, self._arity[routine.routine]))
                self._arity[name] = self._arity[routine.routine] + 2
        for callee, count in declared.items():
            parts.append(f"declare double @{callee}({', '.join(['double'] * count)}) nounwind")
        module = llvm.parsed("\n".join(parts))
        # Straight-line code shares its subexpressions already, so only a loop gains from this.
        if any(isinstance(routine, Repeated) for routine in routines.values()):
            llvm.optimize(module, long_loops=True)
        self._code = llvm.MachineCode(module)
        self._entries = {name: self._entry(name) for name in routines}

    def _entry(self, name: str) -> tuple[int, Any]:
        address = self._code.address(f"model_{name}")
        signature = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_void_p] * self._arity[name])
        return address, signature(address)

    def bind(self, name: str, first: np.ndarray) -> Function:
        """The routine with its first vector given, as a kernel takes it."""
        address, entry = self._entries[name]
        return Function(address, address_of(first), partial(self._run, entry, first))

    def _run(self, entry: Any, *arguments: Any) -> float:
        words = [address_of(x) if isinstance(x, np.ndarray) else int(x) for x in arguments]
        return np.float64(entry(*words))


def _number(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex()


class _FunctionWriter:
    """Computes each subexpression once, and as late as it can."""

    def __init__(self, routine: Routine, declared: dict[str, int]) -> None:
        self._routine, self._declared = routine, declared
        self._lines: list[str] = []
        self._known: dict[Expr, str] = {}
        self._tables: list[str] = []

    def function(self, name: str) -> str:
        routine, self._name = self._routine, name
        for i, (test, result, outputs) in enumerate(routine.exits):
            holds = self._emit(f"fcmp ogt double {self._value(test)}, 0.0")
            self._lines += [f"br i1 {holds}, label %next{i}, label %exit{i}", f"exit{i}:"]
            known = dict(self._known)
            self._finish(result, outputs)
            self._known = known
            self._lines.append(f"next{i}:")
        self._finish(routine.result, routine.outputs)
        parameters = ", ".join(f"ptr %a{i}" for i in range(routine.vectors))
        head = f"define double @model_{name}({parameters}) alwaysinline nounwind {{"
        return "\n".join([*self._tables, head, *self._lines, "}"])

    def _finish(self, result: Expr, outputs: Mapping[Slot, Expr]) -> None:
        returned, *values = map(self._value, (result, *outputs.values()))
        for slot, value in zip(outputs, values, strict=True):
            self._lines.append(f"store double {value}, ptr {self._address(slot)}")
        self._lines.append(f"ret double {returned}")

    def _emit(self, instruction: str) -> str:
        self._lines.append(f"%v{len(self._lines)} = {instruction}")
        return f"%v{len(self._lines) - 1}"

    def _address(self, slot: Slot) -> str:
        return self._emit(f"getelementptr inbounds double, ptr %a{slot[0]}, i64 {slot[1]}")

    def _value(self, root: Expr) -> str:
        inputs = self._routine.inputs
        for node in walk([root], stop=ChainMap(self._known, inputs)):  # type: ignore[arg-type]
            if node in self._known:
                continue
            if node in inputs:
                self._known[node] = self._emit(f"load double, ptr {self._address(inputs[node])}")
            else:
                self._known[node] = self._operation(node, [self._known[x] for x in node.args])
        return self._known[root]

    def _operation(self, node: Expr, args: list[str]) -> str:
        op, one = node.op, _number(1.0)
        if op == "num":
            return _number(node.value)
        if (parts := snapped_parts(node)) and all(x in self._known for x in parts):
            # It seldom applies, and as a branch it does not delay what uses the sum.
            total, size, tolerance = (self._known[x] for x in parts)
            tiny = self._emit(f"fcmp ole double {size}, {tolerance}")
            return self._emit(f"select i1 {tiny}, double 0.0, double {total}, !prof {_RARELY}")
        if op in _ARITHMETIC:
            return self._emit(f"{_ARITHMETIC[op]} double {args[0]}, {args[1]}")
        if op in _PREDICATES:
            holds = self._emit(f"fcmp {_PREDICATES[op]} double {args[0]}, {args[1]}")
            return self._emit(f"select i1 {holds}, double {one}, double 0.0")
        if op == "neg":
            return self._emit(f"fneg double {args[0]}")
        if op == "sign":
            above, below = (self._emit(f"fcmp {x} double {args[0]}, 0.0") for x in ("ogt", "olt"))
            rest = self._emit(f"select i1 {below}, double -1.0, double {args[0]}")
            return self._emit(f"select i1 {above}, double 1.0, double {rest}")
        if op == "^" and is_integer(node.args[1]) and 0 < abs(node.args[1].value) <= 16:
            return self._integer_power(args[0], int(node.args[1].value))
        if op == "item":
            return self._item(node, args)
        if op not in _FUNCTIONS:
            raise KeyError(f"no code was given for {node}")
        return self._call(_FUNCTIONS[op], *args)

    def _call(self, callee: str, *args: str) -> str:
        self._declared[callee] = len(args)
        return self._emit(f"call double @{callee}({', '.join(f'double {arg}' for arg in args)})")

    def _item(self, node: Expr, args: list[str]) -> str:
        """Reads a constant table with NaN at position 0, then selects any entry with a formula."""
        table = f"@list_{self._name}_{len(self._tables)}"
        numbers = [math.nan, *(entry.value for entry in node.args[1:])]
        listed = ", ".join(f"double {_number(x)}" for x in numbers)
        self._tables.append(f"{table} = private constant [{len(args)} x double] [{listed}]")
        position = whole = self._call("llvm.rint.f64", args[0])
        gap = self._call(_FUNCTIONS["abs"], self._emit(f"fsub double {args[0]}, {whole}"))
        for low, high in (
            (gap, _number(INDEX_ROUNDING)),
            ("0.0", whole),
            (whole, _number(len(args) - 1)),
        ):
            holds = self._emit(f"fcmp ole double {low}, {high}")
            position = self._emit(f"select i1 {holds}, double {position}, double 0.0")
        offset = self._emit(f"fptosi double {position} to i64")
        address = self._emit(f"getelementptr inbounds double, ptr {table}, i64 {offset}")
        result = self._emit(f"load double, ptr {address}")
        for i, entry in enumerate(node.args[1:], 1):
            if entry.op != "num":
                here = self._emit(f"icmp eq i64 {offset}, {i}")
                result = self._emit(f"select i1 {here}, double {args[i]}, double {result}")
        return result

    def _integer_power(self, base: str, power: int) -> str:
        result = base
        for bit in f"{abs(power):b}"[1:]:
            result = self._emit(f"fmul double {result}, {result}")
            result = self._emit(f"fmul double {result}, {base}") if bit == "1" else result
        return result if power > 0 else self._emit(f"fdiv double 1.0, {result}")


def _loop(name: str, repeated: Repeated, vectors: int) -> str:
    own = [f"ptr %a{i}" for i in range(vectors)]
    passed = ["ptr %row" if i == repeated.moving else vector for i, vector in enumerate(own)]
    return f"""
define double @model_{name}({", ".join(own)}, ptr noalias %out, i64 %count) nounwind {{
start:
  br label %body
body:
  %i = phi i64 [0, %start], [%next, %body]
  %offset = mul nsw i64 %i, {repeated.stride}
  %row = getelementptr inbounds double, ptr %a{repeated.moving}, i64 %offset
  %result = call double @model_{repeated.routine}({", ".join(passed)})
  %place = getelementptr inbounds double, ptr %out, i64 %i
  store double %result, ptr %place
  %next = add nsw i64 %i, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %body, label %end
end:
  ret double 0.0
}}"""
