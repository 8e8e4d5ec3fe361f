from pathlib import Path

import numpy as np
import pytest
from dynare_files import assert_close, load, stored

import saddlepath as sp

# What real Dynare ran, and its answers: see scripts/dynare_answers.py.
EXPORTED = sorted((Path(__file__).parent / "exported").glob("*.mod"))
FILES = Path(__file__).parent / "models"
AWKWARD = {
    "name": "@{x} '\nvar ghost;",
    "parameters": {"end": 0.3, "discount": 0.95, "ação": "end/2"},
    "shocks": {"growth": {"values": [0.9, 1.1], "transition": [[0.8, 0.2], [0.3, 0.7]]}},
    "problem": {
        "maximize": "log(c - ação*c(-1))",
        "discount": "discount",
        "choose": ["c", "k"],
        "subject_to": ["c + k <= growth*k(-1)^end", "k >= 0"],
    },
    "define": {"eps_growth": "c/ss(c)", "acao": "k(+1)/k(-2)"},
}


def read_back(model, folder):
    sp.export(model).save(folder / "back.mod")
    return load(folder / "back.mod")


def responses(model):
    return sp.irf(model, periods=10, method="linear", levels=True).to_dict()


@pytest.mark.parametrize("path", EXPORTED, ids=lambda path: path.stem)
def test_dynare_gives_our_numbers_and_the_file_reads_back(tmp_path, path):
    model, dynare = sp.load(path.stem), stored(path)
    for ours, prefix in ((responses(model), "eps_"), (responses(read_back(model, tmp_path)), "")):
        assert_close(ours["steady_state"], dynare["steady_state"])
        assert len(ours["irf"]) == len(dynare["irf"])
        for shock, paths in ours["irf"].items():
            assert_close(paths, dynare["irf"][prefix + shock])


@pytest.mark.parametrize(
    "name", ["operators", "correlated", "static_tags", "steady_block", "exogenous_levels", "trends"]
)
def test_a_mod_file_survives_the_round_trip(tmp_path, name):
    path = FILES / f"{name}.mod"
    ours = sp.moments(read_back(load(path), tmp_path), filter="none").to_dict()
    for key in stored(path).keys() & {"steady_state", "std", "mean"}:
        assert_close(ours[key], stored(path)[key])


def test_names_that_dynare_refuses_are_changed(tmp_path):
    model = sp.Model.from_dict(AWKWARD)
    with pytest.warns(sp.SaddlepathWarning, match="renamed for Dynare"):
        renamed, back = sp.export(model).renamed, read_back(model, tmp_path)
    assert renamed == {"growth": "growth_", "end": "end_", "discount": "discount_", "ação": "acao_"}
    ours, theirs = responses(model)["irf"]["growth"], responses(back)["irf"]["eps_growth_"]
    for name, path in ours.items():
        np.testing.assert_allclose(theirs[renamed.get(name, name)], path, atol=1e-10)


def test_formulas_stay_formulas_and_changes_are_kept(tmp_path):
    back = read_back(sp.load("hansen").with_parameters(psi="2*theta"), tmp_path)
    assert back.with_parameters(theta=0.25).parameters["psi"] == 0.5


def test_a_model_with_no_shocks_is_not_simulated(tmp_path):
    model = sp.load("taxed_economy")
    assert sp.export(model).text.endswith("steady;\ncheck;\n")
    back = sp.solve(read_back(model, tmp_path)).to_dict()["rule"]["k"]["k(-1)"]
    assert back == pytest.approx(model.parameters["alpha"])


def test_the_command(cli, tmp_path):
    text = sp.export(sp.load("hansen")).text
    assert cli("export", "hansen", "--to", "dynare", "--out", tmp_path / "h.mod").out == text
    assert (tmp_path / "h.mod").read_text() == text
    assert cli("export", "hansen", "--json").json["text"] == text
    assert "only files named" in cli("export", "hansen", "--out", tmp_path / "a-b.mod").err
    for wrong in (["hansen", "--to", "iris"], ["cake"], ["hansen", "--out", tmp_path / "h.csv"]):
        assert cli("export", *wrong).code == 2
