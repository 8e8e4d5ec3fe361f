import pickle

import pytest
from dynare_files import HEAD, UNIT, response, write

import saddlepath as sp

THREE = f"""{HEAD}{UNIT}stoch_simul(order=1, irf=3);
rho = 0.8;
simul(periods=20);
shocks; var e = 4; end;
stoch_simul(order=1);
"""


def test_a_file_lists_its_runs_and_takes_the_first(tmp_path):
    with pytest.warns(sp.SaddlepathWarning, match=r"2 \(simul, m.mod:7\), 3 .* run=3"):
        model = sp.load(write(tmp_path, THREE))
    assert response(model, "y") == pytest.approx([1, 0.5])


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
def test_a_run_has_the_values_and_the_options_of_its_place(tmp_path):
    model = sp.load(write(tmp_path, THREE), run=3)
    sp.solve(model).save(tmp_path / "s.npz")
    for subject in (model, pickle.loads(pickle.dumps(model)), sp.load_solution(tmp_path / "s.npz")):
        assert sp.irf(subject).to_dict()["irf"]["e"]["y"] == pytest.approx([2, 1.6, 1.28])


def test_a_sweep_is_not_continued_with_another_run(tmp_path, cli):
    words = ["sweep", write(tmp_path, THREE), "--vary", "rho=0.1,0.2", "--out", tmp_path / "s.csv"]
    assert cli(*words, "--run", "3").code == 0
    assert "another model" in cli(*words, "--run", "1").err


@pytest.mark.parametrize(("run", "said"), [(4, "no run 4.*only 1 "), (0, "from 1"), (1.5, "whole")])
def test_a_run_that_does_not_exist(tmp_path, run, said):
    with pytest.raises(sp.InputError, match=said):
        sp.load(write(tmp_path, THREE), run=run)


def test_a_run_after_return_is_refused(tmp_path):
    path = write(tmp_path, THREE.replace("rho = 0.8;", "return"))
    with pytest.raises(sp.InputError, match="ends here, before run 3"):
        sp.load(path, run=3)


def test_an_unused_option_from_an_earlier_line_gets_its_warning(tmp_path):
    with pytest.warns(sp.SaddlepathWarning, match="relative_irf is not used"):
        sp.load(write(tmp_path, f"{HEAD}options_.relative_irf = 1;\nstoch_simul;"))
