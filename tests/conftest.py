import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import l1nb

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside data beside the checkout, which is optional."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data (../shared/data) are not present")
    return folder


@pytest.fixture
def ctrl_c():
    """Make SIGINT raise KeyboardInterrupt, even where pytest was started with it ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def _flip_rows(history, spin):
    state, then, rows = history.initial.astype(float), history.start, []
    for who, now in zip([*history.spins, -1], [*history.times, history.stop], strict=True):
        rows.append((state.copy(), -state[spin], history.rate * (now - then), who == spin))
        state[who], then = -state[who], now
    return rows


def _update_rows(history, spin):
    state, rows = history.initial.astype(float), []
    for who, value in zip(history.spins, history.values, strict=True):
        if who == spin:
            rows.append((state.copy(), value, 0.0, True))
        state[who] = value
    return rows


def _slow_rows(history, spin):
    if isinstance(history, l1nb.Snapshots):
        states = history.states.astype(float)
        rows = [(states[t], states[t + 1, spin], 0.0, True) for t in range(len(states) - 1)]
    else:
        rows = (_flip_rows if isinstance(history, l1nb.Flips) else _update_rows)(history, spin)
    return [np.array(column, float) for column in zip(*rows, strict=True)]


@pytest.fixture(scope="session")
def slow_rows():
    """One spin's states, outcomes, exposures and events, by a plain replay of the history."""
    return _slow_rows


@pytest.fixture(scope="session")
def true_violation():
    """The optimality conditions of some fits, worked out from the history in plain NumPy."""

    def violations(history, fits, prior=0.0):
        worst = np.zeros(len(fits))
        for i in range(history.n_units):
            x, y, exposure, events = _slow_rows(history, i)
            for k, fit in enumerate(fits):
                row, field = fit.couplings[i], fit.fields[i]
                tanh = np.tanh(field + x @ row)
                residual = (y - tanh) * (events - exposure * (1 + y * tanh) / 2)
                pull = residual @ x - prior * row
                breach = np.where(
                    row, abs(pull - fit.penalty * np.sign(row)), abs(pull) - fit.penalty
                )
                breach[i] = abs(pull[i]) if isinstance(history, l1nb.Snapshots) else 0
                breach = max(breach.max(), abs(residual.sum() - prior * field))
                worst[k] = max(worst[k], breach / events.sum())
        return worst

    return violations


@pytest.fixture(scope="session")
def observed():
    """A small network, and its history as each kind of observer would record it."""
    couplings = l1nb.diluted_sk(12, 3, 0.8, seed=1)
    fields = np.linspace(-0.4, 0.4, 12)
    updates = l1nb.simulate(couplings, 400, fields=fields, scheme="poisson", seed=1)
    seen = updates.flips()
    flips = l1nb.Flips(seen.initial, seen.spins, seen.times, stop=seen.stop, rate=1.0)
    return {"J": couplings, "updates": updates, "flips": flips, "snapshots": updates.snapshots(0.7)}
