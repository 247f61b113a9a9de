import numpy as np

import l1nb
from l1nb.ising.approximations.fisher import States
from l1nb.paper.replication.experiment import Setting, follow
from l1nb.paper.replication.measures import returns


def test_returns_are_the_limit_of_small_steps_that_remove_nothing():
    history = Setting(N=10, c=5, g=1.8, T=150).realise(9)[1]
    rise, grid = 0.002, np.linspace(0, 20, 101)
    paths = follow(history, ["approx1", "returning"], grid, step=0.002)[0]
    gaps = np.abs(paths["returning"] - paths["approx1"]).max(axis=(0, 2))
    spin = gaps.argmax()
    assert returns(paths["returning"][:, spin]).any() and gaps[spin] > 0.01

    states, count = States.of(history), np.sum(history.spins == spin)
    columns = np.delete(np.arange(11), spin)
    theta = np.append(paths["approx1"][0, spin], l1nb.fit(history, 0).fields[spin])
    by_euler = []
    for _ in range(10_001):
        by_euler.append(theta[:-1].copy())
        signs = np.append(np.sign(theta[columns[:-1]]), 0)
        theta[columns] -= rise * np.linalg.solve(count * states.fisher(theta, columns), signs)
    np.testing.assert_allclose(paths["returning"][:, spin], by_euler[::100], atol=0.002)
