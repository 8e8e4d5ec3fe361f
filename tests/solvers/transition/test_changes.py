import pytest
from equilibrium_models import changed

from saddlepath.errors import InputError
from saddlepath.solvers.transition.changes import read_experiment

MODEL = changed("competitive_hours", parameters__kept="1 - tau")


def test_values_by_period_and_the_parameters_that_follow():
    texts = ["tau=1/2@2:3", "tau=0.1@5:", "z=0.01@2", "z.rho=0.5@4"]
    experiment = read_experiment(MODEL, texts)
    before = experiment.model.parameters
    paths = experiment.parameters(before, 6)
    assert paths["tau"] == pytest.approx([0.2, 0.5, 0.5, 0.2, 0.1, 0.1])
    assert paths["kept"] == pytest.approx(1 - paths["tau"])
    assert paths["z.rho"] == pytest.approx([0.95, 0.95, 0.95, 0.5, 0.95, 0.95])
    assert experiment.innovations(3)["z"].tolist() == [0, 0.01, 0]
    assert experiment.final(before).parameters["kept"] == 0.9 and experiment.last_event == 5


def test_a_surprise_is_learned_when_it_starts():
    stages = read_experiment(MODEL, ["tau=0.1@5:", "z=0.01@2"], surprise=True).stages()
    known = [(period, [*map(str, stage.changes)]) for period, stage in stages]
    assert known == [(1, []), (2, ["z=0.01@2"]), (5, ["tau=0.1@5:", "z=0.01@2"])]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ("tau=0.3", "NAME=VALUE@WHEN"),
        ("tua=0.3@1", "not a parameter"),
        ("K=3@1", "model determines"),
        ("tau=0.3@0", "from 1"),
        ("tau=0.3@5:2", "earlier one first"),
        ("tau=high@5", "not a number"),
        (["tau=0.3@2:", "tau=0.4@7"], "in period 7"),
        ({"tau": 0.3}, "list of texts"),
    ],
)
def test_bad_changes(texts, words):
    with pytest.raises(InputError, match=words):
        read_experiment(MODEL, texts)
