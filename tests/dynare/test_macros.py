import re

import numpy as np
import pytest
from dynare_files import HEAD, load, write

import saddlepath as sp
from saddlepath.dynare.macros import MacroExpansion


def expand(folder, text, **given):
    return [line for _, _, line in MacroExpansion(write(folder, text), given).lines]


# The right-hand sides are what Dynare 5.3's macro processor writes.
@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("1/3", "0.333333333333333"),
        ("7/2", "3.5"),
        ("1e-7", "1e-07"),
        ("100000000000000000000", "1e+20"),
        ("-2^2", "-4"),
        ("true == 1", "false"),
        ('1 != "a"', "true"),
        ("!0 && 2 || missing", "true"),
        ("1:3+1", "[1, 2, 3, 4]"),
        ("[1:2]", "[[1, 2]]"),
        ("3:1", "[]"),
        ("6:-2.1:-1", "[6, 3.9, 1.8, -0.3]"),
        ("0:0.1:0.3", "[0, 0.1, 0.2]"),
        ("2 in 1:3", "true"),
        ("L[2:3]", "[b, c]"),
        ("L[2:2]", "b"),
        ("L[1, 3]", "[a, c]"),
        ('L - ["b"] + ["d"]', "[a, c, d]"),
        ("[1, 2] | [2, 3]", "[1, 2, 3]"),
        ("[1, 2] & [2, 3]", "[2]"),
        ("[1, 2]*[3]*[4]", "[(1, 3, 4), (2, 3, 4)]"),
        ("[(j, i + 1) for (i, j) in (1:2)^2 when i < j]", "[(2, 2)]"),
        ("[i in 1:5 when mod(i, 2) == 0]", "[2, 4]"),
        ("mod(-1, 3) + round(2.5)", "2"),
        ('(real) "1" + 2', "3"),
        ('(string) (3 + 4) + "}"', "7}"),
        ("(array) 5 + (array) 6", "[5, 6]"),
        ("isreal(1) && !isstring(L) && !isempty(L) && defined(L)", "true"),
    ],
)
def test_values(tmp_path, expression, text):
    assert expand(tmp_path, f'@#define L = ["a", "b", "c"]\n@{{{expression}}}') == [text]


def test_a_function_sees_the_variables_of_its_call(tmp_path):
    text = "@#define k = 1\n@#define f(x) = x + k\n@#define k = 10\n@{f(2)}"
    assert expand(tmp_path, text) == ["12"]


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("2/4", "0.5"),
        ("BR", "BR"),
        ('["a","b"]', "[a, b]"),
        (True, "true"),
        (np.arange(2), "[0, 1]"),
    ],
)
def test_macros_from_the_user(tmp_path, given, text):
    assert expand(tmp_path, "@#ifndef x\n@#define x = 9\n@#endif\n@{x}", x=given) == [text]


def test_d_on_the_command_line_beats_the_first_line(cli, tmp_path):
    path = write(tmp_path, f"// --+ options: nolog -Dr=0.3 +--\n{HEAD}rho = @{{r}};")
    assert load(path).parameters["rho"] == 0.3
    assert cli("steady", path, "-D", "r=0.7", "--json").json["parameters"]["rho"] == 0.7


def test_a_d_that_changes_nothing_is_reported(tmp_path):
    with pytest.warns(sp.SaddlepathWarning, match="m.mod:1: .* overrides macros="):
        assert expand(tmp_path, "@#define x = 1\n@{x}", x=2) == ["1"]
    with pytest.warns(sp.SaddlepathWarning, match=r"macros\[.typo.\] has no effect"):
        expand(tmp_path, "@#define x = 1", typo=2)


def test_errors_name_the_line_of_an_included_file(tmp_path):
    (tmp_path / "lib").mkdir()
    write(tmp_path / "lib", "// values\n@#for i in 1:2\nrho = 0.1*;\n@#endfor", "values.inc")
    path = write(tmp_path, f'{HEAD}@#includepath "lib"\n@#include "values.inc"')
    with pytest.raises(sp.InputError, match=r"^values\.inc:3: the expression ends too soon"):
        load(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n@#if 1\n", "2: this @#if is never closed"),
        ("@#for i in 1:2\n@#endif", "2: this @#endif matches no"),
        ("@#if 0\n@#else if 1\n@#endif", "2: @#else takes no condition"),
        ("@#defnie x = 1", "1: there is no directive @#defnie. Did you mean 'define'?"),
        ("@#define size = 1\n@{siez}", "2: there is no macro variable 'siez'. Did you mean"),
        ("@#define c = 'BR'", "1: this is not a macro expression"),
        ('@{1 + "a"}', "does not join the types real and string"),
        ("@{[1][2]}", "the index 2 is not one of 1 to 1"),
        ("@{1", "never closed"),
        ('@#error "pick a country"', "1: the file stops with: pick a country"),
        ('@#include "absent.mod"', "1: there is no file 'absent.mod'"),
        ('@#include "m.mod"', "nest past the limit"),
        ("@#for i in 1:1e12\n@#endfor", "over the limit of 100,000 items"),
        ("@{1e17:1e18}", "over the limit"),
        ("@{9^9^9^9}", "cannot work out"),
        ("@{(1:99)^9}", "over the limit"),
        ("@#define f(x) = f(x)\n@{f(1)}", "calls itself without end"),
        ('@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', "over the limit"),
        ("@#define a = []\n@#for i in 1:99\n@#define a = [a, a]\n@#endfor", "over the limit"),
        ("@#for i in 1:9999\n@#for j in 1:9999\n@#endfor\n@#endfor", "limit of 500,000 steps"),
        (f"@#for i in 1:9999\n{'x' * 999}\n@#endfor", "over the limit of 2 MiB"),
        ("@#if 1\n" * 5000 + "@#endif\n" * 5000, "nest past the limit"),
        ("@{" + "-" * 5000 + "1}", "nests too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_and_limits(tmp_path, text, message):
    with pytest.raises(sp.InputError, match=re.escape(message)):
        expand(tmp_path, text)
