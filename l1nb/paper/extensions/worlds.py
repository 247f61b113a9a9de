"""Simulated tables of states with the faults of real recordings, and a known network."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from l1nb._util import Array
from l1nb.histories.snapshots import Snapshots
from l1nb.ising.dynamics import simulate
from l1nb.ising.network import diluted_sk
from l1nb.paper.extensions.parallel_updates import run_parallel

#: (rng, rows, columns) -> that many independent curves, each of variance 1.
Curves = Callable[[np.random.Generator, int, int], Array]


def wandering(tau: float) -> Curves:
    """Gaussian curves that forget their value in about `tau` rows: AR(1) processes."""

    def draw(rng: np.random.Generator, rows: int, columns: int) -> Array:
        keep, noise = np.exp(-1 / tau), rng.standard_normal((rows, columns))
        noise[1:] *= np.sqrt(1 - keep**2)
        return lfilter([1], [1, -keep], noise, axis=0)

    return draw


def rhythmic(period: float) -> Curves:
    """Sine waves, each with a phase of its own."""

    def draw(rng: np.random.Generator, rows: int, columns: int) -> Array:
        turns = np.arange(rows)[:, None] / period + rng.random(columns)
        return np.sqrt(2) * np.sin(2 * np.pi * turns)

    return draw


def switching(stay: float) -> Curves:
    """Curves that jump between +1 and -1, and stay for `stay` rows on average."""

    def draw(rng: np.random.Generator, rows: int, columns: int) -> Array:
        return (-1.0) ** np.cumsum(rng.random((rows, columns)) < 1 / stay, axis=0)

    return draw


class World(NamedTuple):
    """A network of the paper's kind, and what else acts on it or hides it.

    Attributes
    ----------
    n, c, g, rows
        The network, and the length of the table. With g = 0 there are no couplings.
    field, own_past
        Every unit's external field, and its coupling to its own last state.
    size
        The standard deviation of each part of the background.
    groups, labels
        The number of equal runs of rows, and whether they are given as "subjects" or "trials".
    baselines
        None, or the share of the variance of each group's baselines that all units have in common.
    stimulus, drift
        The curves of a time course that repeats in each group, and of each unit's own drift.
    signals
        The curve of each hidden signal. It reaches the units with Gaussian weights.
    known
        Whether the signals are given as covariates.
    missing, missing_rows, absent
        The share of cells and of whole rows that are missing, and of the first unit's rows.
    interval
        If given, Glauber dynamics are seen at this interval, instead of parallel updates.
    """

    n: int = 40
    c: float = 5
    g: float = 0.5**0.5
    rows: int = 2000
    field: float = 0.0
    own_past: float = 0.0
    size: float = 0.6
    groups: int = 1
    labels: str = "trials"
    baselines: float | None = None
    stimulus: Curves | None = None
    drift: Curves | None = None
    signals: tuple[Curves, ...] = ()
    known: bool = False
    missing: float = 0.0
    missing_rows: float = 0.0
    absent: float = 0.0
    interval: float | None = None

    def draw(self, seed: int) -> tuple[Array, Snapshots]:
        """Return the couplings and a table."""
        rng = np.random.default_rng(seed)
        J = self.g * diluted_sk(self.n, self.c, 1.0, seed=rng)
        group = np.arange(self.rows) * self.groups // self.rows
        curves = [each(rng, self.rows, 1) for each in self.signals]
        signals = np.hstack([np.empty((self.rows, 0)), *curves])
        fields = self.field + self.size * self._background(rng, group, signals)
        states = self._run(rng, J, fields).astype(float)
        states[rng.random(states.shape) < self.missing] = np.nan
        states[rng.random(self.rows) < self.missing_rows] = np.nan
        states[: int(self.absent * self.rows), 0] = np.nan
        return J, Snapshots(
            states,
            trials=group if self.groups > 1 and self.labels == "trials" else None,
            subjects=group if self.labels == "subjects" else None,
            covariates=signals if self.known else None,
        )

    def _background(self, rng: np.random.Generator, group: Array, signals: Array) -> Array:
        total = signals @ rng.standard_normal((signals.shape[1], self.n))
        if self.baselines is not None:
            own, common = (rng.standard_normal((self.groups, k)) for k in (self.n, 1))
            total += (np.sqrt(1 - self.baselines) * own + np.sqrt(self.baselines) * common)[group]
        if self.stimulus:
            place = np.arange(self.rows) - np.searchsorted(group, group)
            total += self.stimulus(rng, place.max() + 1, self.n)[place]
        if self.drift:
            total += self.drift(rng, self.rows, self.n)
        return total

    def _run(self, rng: np.random.Generator, J: Array, fields: Array) -> Array:
        if self.interval is None:
            start = rng.choice([-1, 1], self.n)
            return run_parallel(J + self.own_past * np.eye(self.n), start, fields, rng)
        if not np.ptp(fields):
            length = self.interval * self.rows
            run = simulate(J, length, fields=self.field, scheme="poisson", seed=rng)
            return np.resize(run.snapshots(self.interval).states, fields.shape)
        states, state = np.empty(fields.shape), rng.choice([-1.0, 1.0], self.n)
        for t, field in enumerate(fields):
            spins = rng.integers(self.n, size=rng.poisson(self.n * self.interval))
            for i, draw in zip(spins, np.arctanh(rng.uniform(-1, 1, len(spins))), strict=True):
                state[i] = 1 if draw < field[i] + J[i] @ state else -1
            states[t] = state
        return states
