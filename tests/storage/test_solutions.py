"""Solution files. Those in saved/ come from released formats, and are never regenerated."""

import json
from pathlib import Path

import numpy as np
import pytest

import saddlepath as sp

SAVED = Path(__file__).with_name("saved")
EXPECTED = json.loads((SAVED / "format_1.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_released_files_open_whole(name):
    solution, stored = sp.load_solution(SAVED / f"{name}.npz"), EXPECTED[name]
    document = solution.to_dict()
    assert set(stored["keys"]) <= set(document)
    assert document["parameters"] == stored["parameters"]
    point = solution.at(**stored["at"]["state"]).to_dict()
    assert point["policy"] == pytest.approx(stored["at"]["policy"], rel=1e-8)
    assert point.get("value", 0) == pytest.approx(stored["at"].get("value", 0), rel=1e-8)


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
    np.savez(path, header=np.frombuffer(b'{"format": 2}', np.uint8))
    with pytest.raises(sp.InputError, match="later saddlepath"):
        sp.load_solution(path)
    np.savez(path, header=np.array([{"format": 1}], dtype=object))
    with pytest.raises(sp.InputError, match="not a saved solution"):
        sp.load_solution(path)
