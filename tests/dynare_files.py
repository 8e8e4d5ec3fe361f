"""Helpers for the tests of .mod files."""

import json
import warnings

import pytest

import saddlepath as sp

# A whole model in three lines, to which a test adds its own.
HEAD = "var y; varexo e; parameters rho;\nrho = 0.5;\nmodel; y = rho*y(-1) + e; end;\n"
UNIT = "shocks; var e = 1; end;\n"


def response(model, name, periods=2):
    """To the shock e."""
    return sp.irf(model, periods=periods, method="linear").to_dict()["irf"]["e"][name]


def load(path, **macros):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SaddlepathWarning)
        return sp.load(path, macros=macros)


def write(folder, text, name="m.mod"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def stored(path):
    """Dynare's answer, from scripts/dynare_answers.py."""
    return json.loads(path.with_suffix(".json").read_text())


def assert_close(ours, dynare, tolerance=1e-7):
    """Dynare's None is a moment that does not exist."""
    assert dynare
    for name, value in dynare.items():
        wanted = None if value is None else pytest.approx(value, rel=tolerance, abs=tolerance)
        assert ours[name] == wanted, name
