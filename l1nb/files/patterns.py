"""The patterns that a design leaves in a column, and that a unit's activity does not."""

import numpy as np
import pandas as pd

from l1nb._util import Array

_CHANCE = 0.01  # blocks whose ends line up are by design, if luck would do that less often


def joint(columns: list[Array], rows: int) -> Array:
    """Number the distinct rows of some columns, in order of appearance."""
    codes = np.zeros(rows, np.int64)
    for at, column in enumerate(columns):
        codes = pd.factorize(codes * (rows + 1) + pd.factorize(column)[0] if at else column)[0]
    return codes


def distinct(*columns: Array) -> int:
    """How many different rows these columns have."""
    return int(joint(list(columns), len(columns[0])).max(initial=-1)) + 1


def repeats(column: Array) -> bool:
    """Whether a column has at least two rows, on average, for each of its values."""
    return 2 * distinct(column) <= len(column)


def counts(steps: Array, fewest: float) -> bool:
    """Whether a column with these steps counts: many that move it are equal, and few undo one."""
    steps = steps[np.abs(steps) > 0][:10_000]
    enough = max(fewest, 0.4 * len(steps))  # a diary may skip half of its prompts
    step = 1 if not len(steps) or np.sum(steps == 1) >= enough else np.sort(steps)[len(steps) // 2]
    onward, back = (np.isclose(steps, each, rtol=0.02, atol=0).sum() for each in (step, -step))
    return bool(onward >= enough and 10 * back <= onward)


def is_even(times: Array) -> bool:
    """Whether most of these times are evenly spaced, as those of samples are."""
    return times.dtype.kind in "iuf" and counts(np.diff(times.ravel() * 1.0), 4)


def is_unordered(times: Array) -> bool:
    """Whether these numbers fall too often to be times, even of trials that start again."""
    return bool(np.sum(times[1:] < times[:-1]) > np.sum(times[1:] > times[:-1]) / 2)


def never_recurs(keys: Array, ends: Array) -> bool:
    """Whether each label has one block of rows, between any two of these ends."""
    blocks = 1 + np.count_nonzero(ends | (np.diff(keys) != 0))
    return bool(blocks == distinct(np.append(0, np.cumsum(ends)), keys))


def evenly_cut(ends: Array) -> bool:
    """Whether blocks with these ends are, beyond luck, all multiples of one length."""
    length = np.gcd.reduce(np.append(np.flatnonzero(ends), len(ends)) + 1)
    return bool(float(length) ** -ends.sum() < _CHANCE)


def changes_only_at(moved: Array, ends: Array) -> bool:
    """Whether, beyond luck, a column that moves at these steps does so only at these ends."""
    return bool(not moved[~ends].any() and ends.mean() ** moved.sum() < 5 * _CHANCE)


def cycles(keys: Array, ends: Array) -> bool:
    """Whether a column changes often, and repeats itself exactly between these ends."""
    changes, blocks = np.flatnonzero(np.abs(np.diff(keys)) > 0), np.append(0, np.cumsum(ends))
    if len(changes) < 10:
        return False
    period = int(np.median(changes[2:] - changes[:-2]))
    within = blocks[period:] == blocks[:-period]
    return bool(within.mean() > 0.5 and (keys[period:] == keys[:-period])[within].all())


def is_train(keys: Array) -> bool:
    """Whether a column only rises, by uneven steps, as the times of spikes do."""
    steps = np.diff(keys[keys == keys])
    rises = len(steps) > 20 and (steps >= 0).all() and (steps > 0).mean() > 0.9
    return bool(rises) and not counts(steps, 2)
