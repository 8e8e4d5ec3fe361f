import numpy as np
import pytest
from scipy import sparse

from saddlepath.numerics.ergodic import closed_classes, hitting_times, stationary_distribution
from saddlepath.numerics.markov import Chain, joint_entries, joint_transition

FORMS = pytest.mark.parametrize("form", [np.array, sparse.csr_array])


def ruin(size, up):
    """A random walk that stays at either end."""
    matrix = np.diag(np.full(size - 1, up), 1) + np.diag(np.full(size - 1, 1 - up), -1)
    matrix[[0, -1]] = np.eye(size)[[0, -1]]
    return matrix


@FORMS
@pytest.mark.parametrize("leaving", [0.3, 1e-7])
def test_two_states_however_persistent(form, leaving):
    matrix = [[1 - leaving, leaving], [3 * leaving, 1 - 3 * leaving]]
    np.testing.assert_allclose(stationary_distribution(form(matrix)), [0.75, 0.25], rtol=1e-8)


@FORMS
def test_a_cycle_is_shared_evenly(form):
    matrix = np.eye(4)[[1, 2, 0, 0]]
    np.testing.assert_allclose(stationary_distribution(form(matrix)), [1 / 3] * 3 + [0], atol=1e-14)


@FORMS
def test_each_closed_class_gets_the_gamblers_chance(form):
    wins = (1 - 1.5**2) / (1 - 1.5**6)
    found = stationary_distribution(form(ruin(7, 0.4)), start=np.eye(7)[2])
    np.testing.assert_allclose(found, [1 - wins, 0, 0, 0, 0, 0, wins], atol=1e-13)


def test_a_class_that_loses_mass_is_not_closed():
    classes = closed_classes(sparse.csr_array(np.diag([1, 0.5, 1])))
    assert classes[1] == -1 and sorted(classes[[0, 2]]) == [0, 1]


def test_the_duration_of_a_fair_game():
    inner, wealth = ruin(9, 0.5)[1:-1, 1:-1], np.arange(1, 8)
    staying = inner.sum(axis=1)
    found = hitting_times(sparse.csr_array(inner), staying, staying < 1)
    np.testing.assert_allclose(found + 1, wealth * (8 - wealth))


def test_the_time_is_infinite_where_a_trap_can_be_reached():
    matrix = np.array([[1, 0, 0], [0.1, 0, 0], [0, 0, 0.5]])
    staying = matrix.sum(axis=1)
    assert list(hitting_times(sparse.csr_array(matrix), staying, staying < 1)) == [np.inf] * 2 + [1]


def test_an_iid_chain_adds_no_rows_to_a_joint_transition():
    persistent = Chain(np.arange(2.0), np.array([[1, 0], [0.2, 0.8]]))
    iid = Chain(np.arange(2.0), np.array([[0.25, 0.75]]))
    joint = joint_transition([persistent, iid]).toarray()
    np.testing.assert_allclose(joint, [[0.25, 0.75, 0, 0], [0.05, 0.15, 0.2, 0.6]])
    assert joint_entries([persistent, iid]) == 6
