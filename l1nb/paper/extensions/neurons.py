"""Leaky integrate-and-fire neurons under a common drive: spikes that no Ising model made."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from l1nb._util.checks import generator
from l1nb._util.jit import kernel
from l1nb.spikes.trains import Spikes

STEP = 0.0005
_REFRACTORY_STEPS = 4
_NOISE = 0.35
_WARM_UP = 40.0
_CHUNK = 20_000


@dataclass(frozen=True)
class Circuit:
    """A simulated recording and the synapses behind it.

    ``weights[i, j]`` is the peak of the potential that a spike of ``j`` causes in ``i``, as a
    share of the distance from reset to threshold. ``delays[i, j]`` is in seconds.
    """

    spikes: Spikes
    weights: np.ndarray
    delays: np.ndarray


def common_drive(
    kind: str, time_scale: float, duration: float, rng: np.random.Generator
) -> np.ndarray:
    """Return a signal of mean 0 and variance 1, one value per `STEP`.

    `kind` is "noise" (an Ornstein-Uhlenbeck process whose correlation time is `time_scale`),
    "rhythm" (an oscillation of that period, with a wandering phase) or "bursts" (pulses of
    that length, on for a tenth of the time).
    """
    steps = round(duration / STEP)
    decay = 1 - STEP / time_scale
    if kind == "noise":
        signal = lfilter([1.0], [1.0, -decay], rng.standard_normal(steps))
    elif kind == "rhythm":
        turn = STEP / time_scale
        signal = np.sin(2 * np.pi * np.cumsum(rng.normal(turn, 0.1 * turn**0.5, steps)))
    elif kind == "bursts":
        onsets = np.cumsum(rng.random(steps) < 0.1 * STEP / time_scale)
        earlier = np.concatenate([np.zeros(round(time_scale / STEP)), onsets])[:steps]
        signal = lfilter([1.0], [1.0, -(decay**5)], np.greater(onsets, earlier))
    else:
        raise ValueError(f'drive must be "noise", "rhythm" or "bursts", not {kind!r}.')
    return (signal - signal.mean()) / (signal.std() or 1.0)


def integrate_and_fire(
    n: int = 30,
    duration: float = 900.0,
    *,
    hidden: int = 0,
    inputs: float = 3.0,
    weight: float = 0.1,
    inhibitory: float = 0.25,
    delays: tuple[float, float] = (0.001, 0.008),
    synapse: float = 0.002,
    rate: float = 5.0,
    bursting: float = 0.0,
    drive: str = "noise",
    time_scale: float = 0.05,
    strength: float = 0.3,
    spread: float = 0.0,
    seed: int | np.random.Generator | None = None,
) -> Circuit:
    """Simulate a random network of noisy neurons, and record `n` of them.

    Parameters
    ----------
    n, hidden
        Numbers of neurons that are and are not recorded.
    duration
        Length of the recording. All times are in seconds.
    inputs
        Mean number of synapses onto a neuron.
    weight
        Median peak of an excitatory potential, where threshold is 1 and reset is 0.
        Inhibitory ones are twice as large, and all are log-normal.
    inhibitory
        Share of the neurons that are inhibitory.
    delays
        Range of the uniformly drawn delays.
    synapse
        Decay time of an excitatory current. Inhibitory ones last twice as long.
    rate
        Median firing rate in Hz. Each neuron's bias is tuned to its own log-normal rate
        before the recording starts.
    bursting
        Share of the neurons that reset close to threshold, and so fire in bursts.
    drive, time_scale
        The input that all neurons share: see `common_drive`.
    strength
        The drive's standard deviation, in the units of `weight`.
    spread
        Each neuron feels the drive after its own latency, of up to this length.
    """
    rng = generator(seed)
    size = n + hidden
    inhibits = rng.permutation(size) < inhibitory * size
    linked = (rng.random((size, size)) < inputs / max(size - 1, 1)) & ~np.eye(size, dtype=bool)
    weights = linked * weight * rng.lognormal(0, 0.35, (size, size)) * np.where(inhibits, -2, 1)
    lags = np.maximum(np.rint(rng.uniform(*delays, (size, size)) / STEP), 1).astype(np.int64)
    leak = STEP / rng.uniform(0.01, 0.025, size)
    fade = np.minimum(STEP / (synapse * np.array([1.0, 2.0])), 1.0)
    # A unit current that fades at rate f lifts a membrane of leak l by (l/f)^(f/(f-l)) at most.
    ratio = leak[:, None] / fade[inhibits.astype(int)]
    currents = weights / ratio ** (1 / (1 - ratio))
    reset = np.where(rng.random(size) < bursting, 0.9, 0.0)
    wanted = rate * STEP * rng.lognormal(0, 0.6, size)
    gain = strength * rng.uniform(0.5, 1.5, size)
    latency = np.rint(rng.uniform(0, spread, size) / STEP).astype(np.int64)
    signal = common_drive(drive, time_scale, _WARM_UP + duration, rng)

    cells = (leak, _NOISE * np.sqrt(24 * leak), reset, wanted, gain, latency)
    state = (np.zeros(size), np.full(size, 0.2), np.zeros((2, size)), np.zeros(size, np.int64))
    arriving = np.zeros((lags.max() + 1, 2, size))
    warm = round(_WARM_UP / STEP)
    steps, units = [], []
    for first in range(0, len(signal), _CHUNK):
        noise = rng.integers(0, 256, (min(_CHUNK, len(signal) - first), size), dtype=np.uint8)
        fired = _advance(
            first, warm, noise, signal, cells, state, arriving, currents.T, lags.T, fade
        )
        step, unit = np.nonzero(fired[:, :n])
        steps.append(step + first - warm)
        units.append(unit)
    step, unit = np.concatenate(steps), np.concatenate(units)
    times = (step + rng.random(len(step))) * STEP
    spikes = Spikes(times[step >= 0], unit[step >= 0], start=0, stop=duration, names=range(n))
    return Circuit(spikes, weights[:n, :n], np.where(linked, lags * STEP, np.nan)[:n, :n])


@kernel
def _advance(
    first: int,
    warm: int,
    noise: np.ndarray,
    signal: np.ndarray,
    cells: tuple,
    state: tuple,
    arriving: np.ndarray,
    currents: np.ndarray,
    lags: np.ndarray,
    fade: np.ndarray,
) -> np.ndarray:
    """Take one Euler step per row of `noise`, and return who fired in each."""
    leak, kick, reset, wanted, gain, latency = cells
    voltage, bias, current, asleep_until = state
    fired = np.zeros(noise.shape, np.bool_)
    for row in range(len(noise)):
        step = first + row
        slot = step % len(arriving)
        for i in range(len(voltage)):
            total = bias[i] + gain[i] * signal[step - latency[i]]
            for sign in range(2):
                current[sign, i] += arriving[slot, sign, i] - fade[sign] * current[sign, i]
                arriving[slot, sign, i] = 0.0
                total += current[sign, i]
            if step >= asleep_until[i]:
                voltage[i] += leak[i] * (total - voltage[i]) + kick[i] * (noise[row, i] / 255 - 0.5)
            if voltage[i] >= 1.0:
                fired[row, i] = True
                voltage[i] = reset[i]
                asleep_until[i] = step + _REFRACTORY_STEPS
                for target in np.flatnonzero(currents[i]):
                    due = (step + lags[i, target]) % len(arriving)
                    arriving[due, int(currents[i, target] < 0), target] += currents[i, target]
            if step < warm:
                bias[i] += 0.05 * STEP * (1 - fired[row, i] / wanted[i])
    return fired
