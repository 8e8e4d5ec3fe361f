"""Solution files. Those in saved/ come from released formats, and are never regenerated."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import saddlepath as sp

SAVED = Path(__file__).with_name("saved")
EXPECTED = json.loads((SAVED / "format_1.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("folder", [SAVED, SAVED / "format_2"], ids=["1", "2"])
def test_released_files_open_whole(name, folder):
    solution, stored = sp.load_solution(folder / f"{name}.npz"), EXPECTED[name]
    document = solution.to_dict()
    assert set(stored["keys"]) <= set(document)
    assert document["parameters"] == stored["parameters"]
    point = solution.at(**stored["at"]["state"]).to_dict()
    assert point["policy"] == pytest.approx(stored["at"]["policy"], rel=1e-8)
    assert point.get("value", 0) == pytest.approx(stored["at"].get("value", 0), rel=1e-8)


@pytest.mark.parametrize("name", EXPECTED)
def test_format_1_is_saved_again_as_format_2_with_nothing_lost(name, tmp_path):
    solution, point = sp.load_solution(SAVED / f"{name}.npz"), EXPECTED[name]["at"]["state"]
    solution.save(tmp_path / "s.npz")
    again = sp.load_solution(tmp_path / "s.npz")
    assert again.to_dict() == solution.to_dict()
    assert again.at(**point) == solution.at(**point)
    header = np.load(tmp_path / "s.npz")["header"].tobytes().decode()
    assert json.loads(header)["format"] == 2
    assert '"active"' not in header and '"starts"' not in header


def test_expectations_that_are_written_otherwise_are_derived_from_the_policy():
    solution = sp.load_solution(SAVED / "time_iteration.npz")
    bare = replace(solution, decision_rule=solution.decision_rule | {"expectations": []})
    stored = EXPECTED["time_iteration"]["at"]
    # Another power transform is fitted, so the two differ by the interpolation error.
    assert bare.at(**stored["state"]).policy == pytest.approx(stored["policy"], rel=1e-5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["growth_shocks_labour", "real_option", "new_keynesian"])
def test_a_round_trip_changes_nothing(name, tmp_path):
    solution = sp.solve(sp.load(name).with_parameters(beta=0.7))
    solution.save(tmp_path / "s.npz")
    assert sp.load_solution(tmp_path / "s.npz").to_dict() == solution.to_dict()


def test_damaged_later_and_pickled_files_are_refused(tmp_path):
    path = tmp_path / "s.npz"
    path.write_bytes((SAVED / "grid.npz").read_bytes()[:-200])
    with pytest.raises(sp.InputError, match="damaged"):
        sp.load_solution(path)
    np.savez(path, header=np.frombuffer(b'{"format": 3}', np.uint8))
    with pytest.raises(sp.InputError, match="later saddlepath"):
        sp.load_solution(path)
    np.savez(path, header=np.array([{"format": 1}], dtype=object))
    with pytest.raises(sp.InputError, match="not a saved solution"):
        sp.load_solution(path)


def test_a_solution_given_to_load_is_sent_to_load_solution():
    with pytest.raises(sp.InputError, match=r"is a saved solution\. Open it with load_solution"):
        sp.load(SAVED / "grid.npz")
