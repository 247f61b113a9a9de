import numpy as np

from l1nb.paper.extensions.parallel_updates import simulate_parallel
from l1nb.paper.replication import master_equation


def test_each_state_sets_the_mean_of_the_next():
    J, fields = np.array([[0.3, 0.8], [-0.5, 0.0]]), np.array([0.2, -0.1])
    states = simulate_parallel(J, 20_000, fields=fields, seed=0)
    assert states.shape == (20_001, 2)
    for state in master_equation.all_states(2):
        following = states[1:][(states[:-1] == state).all(axis=1)]
        error = following.mean(axis=0) - np.tanh(fields + J @ state)
        assert np.abs(error).max() < 4 / np.sqrt(len(following))
