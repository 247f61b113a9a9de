import signal
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from l1nb import diluted_sk, simulate
from l1nb.ising import dynamics
from l1nb.paper.replication import master_equation

J = np.array([[0, 0.9, 0], [-0.6, 0, 0.4], [0.7, 0, 0]])
FIELDS = np.array([0.3, -0.2, 0.0])


def assert_same(first, second):
    for name in ("initial", "spins", "values", "times"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


def states_visited(history):
    """The row of `master_equation.all_states` that the system is in after each update."""
    index = np.zeros(len(history.spins), np.int64)
    for spin, first in enumerate(history.initial):
        updated = history.spins == spin
        values = np.append(first, history.values[updated])
        index += (values[np.cumsum(updated)] > 0) * 2**spin
    return index


def p_value(indices, p):
    return stats.chisquare(np.bincount(indices, minlength=len(p)), len(indices) * p).pvalue


@pytest.mark.parametrize("scheme", dynamics.SCHEMES)
def test_states_and_jumps_follow_the_master_equation(scheme):
    visited = states_visited(simulate(J, 200_000, fields=FIELDS, scheme=scheme, seed=0))
    rates = master_equation.rate_matrix(J, FIELDS)
    joint = ((np.eye(8) + rates / 3) * master_equation.stationary(rates)).ravel()
    pairs = (8 * visited[1:] + visited[:-1])[::30]  # Far enough apart to be independent.
    possible = np.flatnonzero(joint)
    assert np.isin(pairs, possible).all()
    assert p_value(np.searchsorted(possible, pairs), joint[possible]) > 1e-3


def test_the_start_is_stationary():
    starts = [simulate(J, 1, fields=FIELDS, seed=seed).initial for seed in range(400)]
    p = master_equation.stationary(master_equation.rate_matrix(J, FIELDS))
    assert p_value((np.array(starts) > 0) @ [1, 2, 4], p) > 1e-3


def test_the_start_is_stationary_when_mixing_is_slow():
    ferromagnet = 0.76 * (1 - np.eye(6))
    rates = master_equation.rate_matrix(ferromagnet, 0.2)
    assert 1 / master_equation.spectral_gap(rates) > 5000
    up = master_equation.stationary(rates) @ (master_equation.all_states(6).sum(axis=1) > 0)
    ups = sum(simulate(ferromagnet, 1, fields=0.2, seed=s).initial.sum() > 0 for s in range(40))
    assert stats.binomtest(ups, 40, up).pvalue > 1e-3


def test_a_frozen_network_warns_and_stays_finite():
    with pytest.warns(UserWarning, match="remembers its start"):
        history = simulate(1e6 * (1 - np.eye(3)), 10, seed=0)
    assert (history.values == history.initial[0]).all()


def test_each_spin_has_its_own_poisson_clock():
    history = simulate(J, 5000, scheme="poisson", seed=0)
    for spin in range(3):
        assert stats.kstest(np.diff(history.times[history.spins == spin]), "expon").pvalue > 1e-3
    assert simulate(J, 1, seed=0).times is None


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(2, 20), st.floats(1, 20), st.sampled_from(["csr", "csc", "coo", "lil", "dia"]))
def test_every_form_of_a_network_gives_the_same_history(n, T, form):
    dense = diluted_sk(n, 2, 0.7, seed=n)
    expected = simulate(dense, T, seed=1)
    assert len(expected.spins) == round(n * T)
    for same in (sparse.coo_array(dense).asformat(form), np.asfortranarray(dense), dense.tolist()):
        assert_same(simulate(same, T, seed=1), expected)
    assert_same(simulate(sparse.csr_matrix(dense), T, seed=np.random.default_rng(1)), expected)


def test_repeated_and_stored_zero_entries_are_summed_in_a_copy():
    untidy = sparse.csr_array(([0.25, 0.0, 0.25, -1.0], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    assert_same(simulate(untidy, 50, seed=0), simulate([[0, 0.5], [-1, 0]], 50, seed=0))
    assert untidy.nnz == 4


def test_chunks_leave_no_trace_and_a_longer_run_continues_a_shorter(monkeypatch):
    short = simulate(J, 100, seed=0)
    monkeypatch.setattr(dynamics, "_CHUNK_WORK", 1000)
    long = simulate(J, 200, seed=0)
    np.testing.assert_array_equal(long.spins[:300], short.spins)
    np.testing.assert_array_equal(long.values[:300], short.values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"J": np.zeros((2, 3))}, "square"),
        ({"J": np.zeros(3)}, "square"),
        ({"J": np.zeros((0, 0))}, "square"),
        ({"J": np.eye(3)}, "diagonal"),
        ({"J": sparse.eye(3)}, "diagonal"),
        ({"J": [[0, np.nan], [0, 0]]}, "NaN"),
        ({"J": sparse.csr_array([[0, np.inf], [0, 0]])}, "infinity"),
        ({"J": [[0, 1j], [0, 0]]}, "real numbers"),
        ({"J": [[0, None], [0, 0]]}, "real numbers"),
        ({"fields": [0, 1]}, "shape"),
        ({"fields": [0, 1, np.nan]}, "NaN"),
        ({"scheme": "parallel"}, "Unknown scheme"),
        ({"updates_per_spin": -1}, "above zero"),
        ({"updates_per_spin": 0.01}, "too small"),
        ({"updates_per_spin": np.nan}, "finite"),
        ({"updates_per_spin": np.inf}, "finite"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(**{"J": J, "updates_per_spin": 1, **arguments})


def test_ctrl_c_stops_a_long_run(ctrl_c):
    simulate(J, 1)  # Compile first, so that the signal lands in the run.
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            simulate(J, 1e7)
    finally:
        timer.cancel()


def test_a_history_beyond_memory_is_refused():
    with pytest.raises(ValueError, match="Reduce updates_per_spin"):
        simulate(J, 1e15)
