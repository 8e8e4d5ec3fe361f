"""Each feature and trap of .mod files, from end to end, against real Dynare's answer."""

from pathlib import Path

import pytest
from dynare_files import assert_close, stored

MODELS = sorted((Path(__file__).parent / "models").glob("*.mod"))
each_model = pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)


@each_model
def test_steady_state_and_parameters(cli, path):
    ours, dynare = cli("steady", path, "--json").json, stored(path)
    assert_close(ours["steady_state"], dynare["steady_state"])
    values = {name: value for name, value in dynare["parameters"].items() if value is not None}
    assert ours["parameters"] == pytest.approx(values)


@each_model
def test_responses(cli, path):
    ours = cli("irf", path, "--periods", 10, "--method", "linear", "--json").json["irf"]
    assert ours.keys() >= stored(path)["irf"].keys()
    for shock, responses in stored(path)["irf"].items():
        assert_close(ours[shock], responses)


@each_model
def test_moments(cli, path):
    ours, dynare = cli("moments", path, "--filter", "none", "--json").json, stored(path)
    assert_close(ours["std"], dynare["std"])
    if "mean" in dynare:
        assert_close(ours["mean"], dynare["mean"])


@each_model
def test_filtered_moments_use_the_files_lambda(cli, path):
    dynare = {name: std for name, std in stored(path)["hp_std"].items() if std is not None}
    assert_close(cli("moments", path, "--json").json["std"], dynare, 1e-6)


def test_the_files_options_are_defaults_that_flags_override(cli):
    path = MODELS[0].with_name("predetermined.mod")
    dynare = stored(path)
    in_logs = cli("irf", path, "--json").json["irf"]["e"]
    assert len(in_logs["k"]) == 20
    in_levels = cli("irf", path, "--levels", "--periods", 10, "--json").json["irf"]["e"]
    scaled = [x * dynare["steady_state"]["k"] for x in dynare["irf"]["e"]["k"]]
    assert in_levels["k"] == pytest.approx(scaled)
    # The list of variables narrows the tables, and not the JSON.
    assert "a" in in_logs
    assert "a" not in cli("irf", path).out.splitlines()[1].split()
