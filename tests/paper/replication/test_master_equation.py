import numpy as np
import pytest

from l1nb.histories.updates import Updates
from l1nb.ising.dynamics import simulate
from l1nb.ising.network import diluted_sk
from l1nb.paper.replication import master_equation

J = diluted_sk(5, 3, 1, seed=0)
FIELDS = np.linspace(-0.3, 0.4, 5)


def test_states_and_indices_are_inverse():
    np.testing.assert_array_equal(
        master_equation.state_index(master_equation.all_states(4)), np.arange(16)
    )
    with pytest.raises(ValueError, match="1 to 12 spins"):
        master_equation.all_states(40)


def test_visited_replays_the_history():
    history = Updates([1, -1], [1, 1, 0, 1], [1, 1, -1, -1])
    np.testing.assert_array_equal(master_equation.visited(history), [3, 3, 2, 0])


def test_a_symmetric_network_is_in_equilibrium():
    K, states = master_equation.symmetrised(J), master_equation.all_states(5)
    weights = np.exp(((states @ K) * states).sum(axis=1) / 2 + states @ FIELDS)
    rates = master_equation.rate_matrix(K, FIELDS)
    np.testing.assert_allclose(master_equation.stationary(rates), weights / weights.sum())
    np.testing.assert_allclose(master_equation.currents(rates), 0, atol=1e-14)
    assert master_equation.entropy_production(rates) == pytest.approx(0, abs=1e-14)
    assert master_equation.beyond_pairs(weights / weights.sum()) == pytest.approx(0, abs=1e-12)


def test_the_chase_of_two_spins_has_its_known_solution():
    rates = master_equation.rate_matrix(np.array([[0, 0.8], [-0.8, 0]]))
    np.testing.assert_allclose(master_equation.stationary(rates), 1 / 4)
    assert master_equation.currents(rates)[3, 2] == pytest.approx(
        np.tanh(0.8) / 4
    )  # Spin 0 follows 1.
    assert master_equation.entropy_production(rates) == pytest.approx(2 * 0.8 * np.tanh(0.8))
    assert master_equation.spectral_gap(rates) == pytest.approx(1)


def test_beyond_pairs_measures_a_three_spin_term():
    states = master_equation.all_states(3)
    weights = np.exp(0.3 * states.prod(axis=1) + states[:, 0] * states[:, 1])
    assert master_equation.beyond_pairs(weights / weights.sum()) == pytest.approx(0.3)


def test_a_history_measures_the_exact_entropy_production():
    history = simulate(J, 20_000, fields=FIELDS, seed=0)
    exact = master_equation.entropy_production(master_equation.rate_matrix(J, FIELDS))
    assert master_equation.measured_entropy_production(history, J, FIELDS) == pytest.approx(
        exact, rel=0.05
    )
