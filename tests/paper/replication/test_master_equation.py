import numpy as np
import pytest

from l1nb.ising.network import diluted_sk
from l1nb.paper.replication import master_equation

J = diluted_sk(5, 3, 1, seed=0)
FIELDS = np.linspace(-0.3, 0.4, 5)


def test_states_are_listed_as_binary_numbers():
    assert master_equation.all_states(2).tolist() == [[-1, -1], [1, -1], [-1, 1], [1, 1]]
    with pytest.raises(ValueError, match="1 to 12 spins"):
        master_equation.all_states(40)


def test_a_symmetric_network_is_in_equilibrium():
    K, states = np.triu(J) + np.triu(J).T, master_equation.all_states(5)
    weights = np.exp(((states @ K) * states).sum(axis=1) / 2 + states @ FIELDS)
    rates = master_equation.rate_matrix(K, FIELDS)
    np.testing.assert_allclose(master_equation.stationary(rates), weights / weights.sum())
    assert master_equation.entropy_production(rates) == pytest.approx(0, abs=1e-14)
    assert master_equation.beyond_pairs(weights / weights.sum()) == pytest.approx(0, abs=1e-12)


def test_the_chase_of_two_spins_has_its_known_solution():
    rates = master_equation.rate_matrix(np.array([[0, 0.8], [-0.8, 0]]))
    np.testing.assert_allclose(master_equation.stationary(rates), 1 / 4)
    assert rates[3, 2] - rates[2, 3] == pytest.approx(np.tanh(0.8))  # Spin 0 follows spin 1.
    assert master_equation.entropy_production(rates) == pytest.approx(2 * 0.8 * np.tanh(0.8))
    assert master_equation.spectral_gap(rates) == pytest.approx(1)


def test_beyond_pairs_measures_a_three_spin_term():
    states = master_equation.all_states(3)
    weights = np.exp(0.3 * states.prod(axis=1) + states[:, 0] * states[:, 1])
    assert master_equation.beyond_pairs(weights / weights.sum()) == pytest.approx(0.3)
