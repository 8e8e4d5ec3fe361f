"""Any input gives a model or an InputError. The seeds are fixed."""

import random
import re
from pathlib import Path

import pytest
from dynare_files import load, write

import saddlepath as sp
from saddlepath.files import decode

MODELS = sorted((Path(__file__).parent / "models").glob("*.mod"))
TEXTS = [re.findall(r"\s+|\w+|.", decode(path.read_bytes())) for path in MODELS]
SPICE = [
    *"()[]{};,=^#$'\"%\n\0é",
    *("/*", "*/", "@{", "\n@#", "...", "1e999", "9^9^9^9", "(-999)", "end;", "\nif ", "inf"),
    *('\n@#include "m.mod"\n', "\n@#for i in 1:1e9\n", '\n@#line "a" 0\n', '\n@#steady "a"\n'),
]
ATOMS = ["0", "1", "-2.5", "1e308", '"a"', '""', "true", "[]", "[1,2]", "(1,[2])", "x", "1:3"]
FORMS = [
    *(
        f"({{}}) {op} ({{}})"
        for op in ["+", "-", "*", "/", "^", ":", "|", "&", "&&", "||", "<", "==", "in"]
    ),
    *(
        f"{name}({{}})"
        for name in ["length", "sum", "log", "round", "gamma", "max", "defined", "normcdf", "f"]
    ),
    *(f"({kind}) ({{}})" for kind in ("real", "bool", "string", "array", "tuple")),
    *("({})[{}]", "[{} for x in {}]", "[(x, y) in {} when {}]", "mod({}, {})", "!{}", "-{}"),
]


def survives(path):
    try:
        return bool(load(path))
    except sp.InputError as error:
        assert error.place is not None and str(error)
        return False


def mutated(rng):
    tokens = list(rng.choice(TEXTS))
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(tokens))
        new = rng.choice([[], [rng.choice(SPICE)], [rng.choice(rng.choice([tokens, *TEXTS]))]])
        tokens[at : at + rng.choice([0, 1, 1, 5])] = new
    return "".join(tokens)


def macro_expression(rng, depth=3):
    if depth == 0 or rng.random() < 0.3:
        return rng.choice(ATOMS)
    return rng.choice(FORMS).format(*(macro_expression(rng, depth - 1) for _ in range(2)))


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files(tmp_path, seed):
    rng = random.Random(seed)
    read = [survives(write(tmp_path, mutated(rng))) for _ in range(300)]
    assert 30 < sum(read) < 270


def test_random_macro_expressions(tmp_path):
    rng = random.Random(0)
    text = "@#define x = 2\n@#define f(a) = [a, a]\nvar y; model; y = 1; end; // @{{{}}}"
    read = [survives(write(tmp_path, text.format(macro_expression(rng)))) for _ in range(600)]
    assert 60 < sum(read) < 540
