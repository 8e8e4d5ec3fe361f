"""MATLAB's language, against the values that Octave gives."""

import math

import pytest

import saddlepath as sp
from saddlepath.dynare.interpreter import program
from saddlepath.dynare.interpreter.frames import Frame
from saddlepath.dynare.source import Piece, SourceText

CASES = [
    ("x = -2^2 + 2^-1*4 + 2^3^2;", 62),
    ("x = 1./4 + 2.^2 + 1d1 + (1 < 2 == 1) + ~0 + 2\\8;", 20.25),
    ("a = 3; v = [a -1, a - 1 (a) -a' a-1]; x = numel(v) + v(end) + 10*v(2);", -2),
    ("A = [2 1 % note\n 1 3]; v = A\\[3; 4]; w = [1 2]/A; x = v'*A*v + w(2) + A(3);", 8.6),
    ("A = [1 2; 3 4]^2; x = sum(A(:, 2)) + sum(A(1, :).^2) + max(max(A));", 203),
    ("v(3) = 2; v(end + 1) = 5; A = zeros(2); A(2, :) = v(3:4); x = A(4) + size(v, 2);", 9),
    ("v = [1; 2]; v(4) = 7; w = v; w(1) = 9; [r, c] = size(v); x = 10*r + c + v(1);", 42),
    ("v = [4 5 6]; x = sum(v(v > 4)) + find(strcmp({'a', 'b'}, 'b'));", 13),
    ("s.a.b = 2; t = s; t.a.b = 3; t.('c') = 4; x = s.a.b*t.a.b*t.c;", 24),
    ("a = 1; f = @(y) y + a; a = 5; x = feval(f, 1) + f(a);", 8),
    ("x = 0; for i = 5:-2:0, if i == 3, continue, end, x = x + i; end", 6),
    ("x = 0; while true, x = x + 1; if (x > 3) break; end; end", 4),
    ("if 0, x = 1; elseif [] x = 2; else x = 3; end", 3),
    ("switch 'b', case 'a', x = 1; case {'b', 'c'}, x = 2; otherwise, x = 3; end", 2),
    ("try, error('no'); x = 1; catch problem\n x = 2; end", 2),
    ("n = 'y'; eval([n ' = ' int2str(4) ';']); x = eval(n) + exist('y') + exist('z');", 5),
    ("x = 1 + ... note\n 2;\n%{\nx = 9;\n%}\ndisp('x = 5; %')", 3),
    ("x = mod(-1, 3) + round(-2.5) + fix(-1.5) + gamma(4) + min(2, 3);", 6),
    ("x = fzero(@(y) y^3 - 8, [0 5]);", 2),
    ("x = fzero(@cos, 1);", math.pi / 2),
    ("x = fzero(@(y) log(y) + 9, 1);", math.exp(-9)),
    ("v = fsolve(@(v) [v(1)*v(2) - 6; v(1) - v(2) - 1], [1, 1]); x = v*[10; 1];", 32),
    ("[y, ~, flag] = fsolve(@(y) y^2 + 1, 1); x = flag < 1;", 1),
    ("[y, rc] = csolve(@(y, a) y^2 - a, 1, [], 1e-9, 100, 9); x = y + rc;", 3),
]


def value(code):
    frame = Frame(program.new_run({}), {})
    with program.located(Piece(SourceText("", "f.m"), 0, "")):
        program.routine("f.m", code)(frame, [], 0)
    return frame.get("x")


@pytest.mark.parametrize(("code", "wanted"), CASES)
def test_values(code, wanted):
    assert value(code) == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize(
    "line",
    [
        "system('touch ran')",
        "!touch ran",
        "eval('system(''touch ran'')')",
        "try, x = rand(1); catch, x = 1; end",
        "x = zeros(1e9);",
        "x = [1 2]*[3 4];",
        "x = 2i;",
        "f = @(f) f(f); f(f)",
        "while 1, end",
        "if 1",
        "x = 1; x += 1;",
    ],
)
def test_the_rest_is_refused_by_line(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(program, "MAX_STEPS", 5000)
    with pytest.raises(sp.InputError, match=r"^f\.m:2: "):
        value(f"y = 1;\n{line}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("call", ["fzero(@(y) 1/(y - 2), [1 4])", "fsolve(@(y) y^2 + 1, 1)"])
def test_a_point_that_is_no_root_is_never_returned(call):
    with pytest.raises(sp.SolutionError, match=r"^f\.m:1: no root was found"):
        value(f"x = {call};")
