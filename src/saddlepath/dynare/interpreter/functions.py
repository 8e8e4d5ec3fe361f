"""The functions of MATLAB and Dynare that depend on their arguments alone."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from saddlepath.dynare.interpreter.syntax import NotUnderstoodError
from saddlepath.dynare.interpreter.values import (
    EMPTY,
    check_size,
    elementwise,
    flat,
    left_divide,
    matrix,
    shape,
    simplified,
    transpose,
    whole,
)
from saddlepath.dynare.keywords import words
from saddlepath.dynare.syntax import FUNCTIONS
from saddlepath.errors import SolutionError
from saddlepath.expressions.graph import sym
from saddlepath.expressions.python_code import vectorized
from saddlepath.text import Text

CONSTANTS = {"pi": math.pi, "eps": sys.float_info.epsilon, "true": 1.0, "false": 0.0}
CONSTANTS |= dict.fromkeys(("Inf", "inf"), math.inf) | dict.fromkeys(("NaN", "nan"), math.nan)
# They print, write or set a solver's options, and so change no value.
IGNORED = words(
    """disp display fprintf printf warning save format clc close tic toc skipline beep pause
    optimset optimoptions"""
)


@cache
def _formula(name: str, count: int) -> Callable[[Any], list[Any]]:
    inputs = [sym(f"x{i}") for i in range(count)]
    return vectorized([FUNCTIONS[name](*inputs)], inputs)


def _dynare_function(name: str, *args: Any) -> Any:
    return _formula(name, len(args))([np.float64(x) for x in args])[0]


def _special(name: str, *args: Any) -> Any:
    from scipy import special

    return getattr(special, name)(*args)


def _norminv(p: Any, mean: Any = 0.0, sd: Any = 1.0) -> Any:
    return mean + sd * _special("ndtri", p)


def _dimensions(*sizes: Any) -> tuple[int, int]:
    given = [whole(float(n)) for size in sizes or (1.0,) for n in flat(size)]
    rows, columns = given * 2 if len(given) == 1 else given
    check_size(rows, columns)
    return rows, columns


def _filled(value: float, *sizes: Any) -> Any:
    return simplified(np.full(_dimensions(*sizes), value))


def _reduced(function: Callable[..., Any], value: Any, dimension: Any = None) -> Any:
    array = matrix(value)
    axis = int(len(array) == 1) if dimension is None else whole(dimension) - 1
    return simplified(function(array, axis=axis, keepdims=True))


def _accumulated(function: Callable[..., Any], value: Any, dimension: Any = None) -> Any:
    return _reduced(lambda array, axis, keepdims: function(array, axis), value, dimension)


def _tiled(value: Any, *sizes: Any) -> Any:
    check_size(*(counts := _dimensions(*sizes)), *shape(value))
    return simplified(np.tile(matrix(value), counts))


def _extreme(function: np.ufunc, *args: Any) -> Any:
    return _reduced(function.reduce, *args) if len(args) == 1 else elementwise(function)(*args)


def _same_text(a: Any, b: Any) -> Any:
    a, b = (b, a) if isinstance(b, tuple) else (a, b)
    return simplified([x == b for x in (a if isinstance(a, tuple) else [a])])


def _strmatch(text: str, names: tuple[str, ...], exact: str = "") -> Any:
    return _find(simplified([x == text if exact else x.startswith(text) for x in names]))


def _find(value: Any) -> Any:
    found = simplified(np.flatnonzero(flat(value)) + 1.0)
    return transpose(found) if shape(value)[0] == 1 else found


def _text(value: Any) -> str:
    """Only whole numbers, since MATLAB rounds others when it writes them."""
    return value if isinstance(value, str) else str(whole(value))


def _sprintf(template: str, *args: Any) -> str:
    parts = re.split("%[sdiu]", template)
    if len(parts) != len(args) + 1 or re.search(r"[%\\]", "".join(parts)):
        raise NotUnderstoodError("sprintf is read only with %s and %d")
    return _joined(*(x + y for x, y in zip(parts, [*map(_text, args), ""], strict=True)))


def _joined(*parts: str) -> str:
    check_size(sum(map(len, parts)))
    return "".join(parts)


def _error(*message: Any) -> None:
    text = " ".join(x for x in message if isinstance(x, str))[:200]
    raise SolutionError(
        Text("the MATLAB code stops here with an error: '{text}'.", text=text),
        remedy=Text("Check the parameters against the condition above this line."),
    )


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: partial(_dynare_function, name) for name in FUNCTIONS},
    **{name: partial(_special, name) for name in words("gamma gammaln erfinv erfcinv")},
    **{name: getattr(np, name) for name in words("exp log sqrt abs floor ceil isnan isinf")},
    **{name: getattr(np, name) for name in words("isfinite log1p expm1")},
    **{"fix": np.trunc, "mod": np.mod, "rem": np.fmod, "not": np.logical_not},
    **{"and": np.logical_and, "or": np.logical_or, "norminv": _norminv},
    **dict.fromkeys(("real", "double"), np.positive),
    "imag": lambda x: np.where(np.isnan(x), np.nan, 0.0),
    "round": lambda x: np.copysign(np.floor(abs(x) + 0.5), x),
    "logninv": lambda *args: np.exp(_norminv(*args)),
}
BUILT_IN: dict[str, Callable[..., Any]] = {
    **{name: elementwise(function) for name, function in _ELEMENTWISE.items()},
    **{name: partial(_filled, x) for name, x in (CONSTANTS | {"zeros": 0.0, "ones": 1.0}).items()},
    **{name: partial(_reduced, getattr(np, name)) for name in words("sum prod mean any all")},
    **{name: partial(_accumulated, getattr(np, name)) for name in words("cumsum cumprod")},
    "linspace": lambda a, b, n=100.0: simplified(np.linspace(a, b, _dimensions(1.0, n)[1])[None]),
    "repmat": _tiled,
    "eps": lambda: CONSTANTS["eps"],
    "max": partial(_extreme, np.maximum),
    "min": partial(_extreme, np.minimum),
    "eye": lambda *sizes: simplified(np.eye(*_dimensions(*sizes))),
    "inv": lambda a: left_divide(a, simplified(np.eye(shape(a)[0]))),
    "norm": lambda a: float(np.linalg.norm(matrix(a), 2)),
    "length": lambda x: float(max(shape(x)) * (0 not in shape(x))),
    "numel": lambda x: float(math.prod(shape(x))),
    "isempty": lambda x: float(0 in shape(x)),
    "isreal": lambda x: float(not np.isnan(matrix(x)).any()),
    "isfield": lambda x, name: float(isinstance(x, dict) and name in x),
    "fieldnames": lambda x: tuple(dict(x)),
    "struct": lambda *pairs: dict(zip(pairs[::2], pairs[1::2], strict=True)),
    "find": _find,
    "strcmp": _same_text,
    "strncmp": lambda a, b, n: float(len(a) >= n and a.startswith(b[: whole(n)]) and len(b) >= n),
    "contains": lambda text, part: float(part in _joined(text)),
    "strmatch": _strmatch,
    "strcat": lambda *parts: _joined(*(part.rstrip() for part in parts)),
    "sprintf": _sprintf,
    **dict.fromkeys(("int2str", "num2str"), _text),
    **dict.fromkeys(("char", "cellstr"), lambda x: x if isinstance(x, tuple) else _joined(x)),
    "deblank": lambda x: x if isinstance(x, tuple) else x.rstrip(),
    "strtrim": lambda x: x if isinstance(x, tuple) else x.strip(),
    "error": _error,
    "assert": lambda test, *message: EMPTY if flat(test).all() else _error(*message),
    # The answers of a recent MATLAB that has every toolbox.
    **dict.fromkeys(("isoctave", "matlab_ver_less_than", "verLessThan"), lambda *_: 0.0),
    "user_has_matlab_license": lambda _: 1.0,
}
