import numpy as np

import l1nb
from l1nb.paper.extensions import partial_observation

HISTORY = l1nb.Updates(
    [1, -1, 1], [0, 2, 1, 2, 0], [1, -1, 1, 1, -1], [1, 2, 3, 4, 5], names=list("abc")
)


def test_flips_as_updates_drops_the_updates_that_change_nothing():
    mistaken = partial_observation.flips_as_updates(HISTORY.flips())
    assert mistaken.spins.tolist() == [2, 1, 2, 0]
    assert mistaken.values.tolist() == [-1, 1, 1, -1]


def test_scores_count_edges_in_their_direction():
    J = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]])
    history = l1nb.simulate(J, 500, seed=0)
    results = l1nb.fit_path(history), l1nb.infer(history)
    assert partial_observation.score(*results, J) == (0, 0, 2, 0)
    assert partial_observation.score(*results, J.T)[2:] == (0, 2)
