import numpy as np
import pytest

from l1nb.paper.replication.experiment import Setting
from l1nb.paper.replication.measures import bend, measure, returns

SETTING = Setting(N=3, c=1, g=1, T=200)
J = np.array([[0, 1.0, 0], [0, 0, -1.0], [0, 0, 0]])


def test_a_path_made_by_hand_is_measured_as_by_hand():
    penalties = np.array([0.0, 10, 20, 30, 60, 90])
    path = np.zeros((6, 3, 3))
    path[:, 0, 1] = [1.0, 0.8, 0.7, 0.6, 0.4, 0.3]  # true, and large
    path[:, 1, 2] = [0.1, -0.1, -0.1, -0.1, 0, 0]  # true: starts with the wrong sign, is rescued
    path[:, 2, 0] = [0.5, 0.2, 0, 0, 0, 0]  # absent
    found = measure("exact", path, J, SETTING, penalties)
    expected = {"epsilon": 0, "fewest errors": 0, "best penalty": 25, "rescued": 1, "lost": 0}
    expected |= {"wrong signs": 1, "wrong signs at best": 0, "returns": 1, "true returns": 1}
    assert {name: found[name] for name in expected} == expected
    assert found["late bend"] == pytest.approx(2)
    cut = measure("cut", path[:1], J, SETTING, penalties)
    assert cut == {"epsilon": 1 / 8, "fewest errors": 1, "peak": 1, "valley": 1}


def test_a_bond_returns_by_leaving_or_crossing_zero():
    paths = np.array([[2, 1, 0, 0], [2, 0, 1, 0], [2, -1, -1, 0], [0, 0, 0, 0]]).T
    assert returns(paths).tolist() == [False, True, True, False]


def test_bend_is_the_ratio_of_slopes():
    penalties = np.linspace(0, 4, 41)
    assert bend(-np.exp(-penalties)[:, None], penalties, 0, 2) == pytest.approx(np.exp(2))
    assert np.isnan(bend(np.maximum(1 - penalties, 0)[:, None], penalties, 0, 2))
