"""What `Updates` and `Flips` share: a first state, and events that touch one spin each."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from l1nb._util import Array
from l1nb._util.checks import frozen, numeric_vector
from l1nb._util.jit import loop_kernel
from l1nb.histories.base import StateHistory, check_binary, unit_names
from l1nb.histories.bits import pack


class EventHistory(StateHistory):
    """A history that is replayed, event by event, when states are needed."""

    initial: Array
    spins: Array
    _values: Array  # each event's new value
    _counts: Array  # per spin: events, flips, flips beside one of its partner's, and that partner

    def _set_events(self, initial: ArrayLike, spins: ArrayLike, names: Any) -> None:
        first = spin_values(initial, "initial")
        if not (n := len(first)):
            raise ValueError("initial is empty. Give the first value of each spin.")
        who = numeric_vector(spins, "spins")
        whole = who.dtype.kind in "iu" or (who.dtype.kind == "f" and not (who % 1).any())
        if len(who) and (not whole or who.min() < 0 or who.max() >= n):
            at = np.argmax((who < 0) | (who >= n) | (who % 1 != 0))
            raise ValueError(
                f"spins[{at}] is {who[at]}, but initial has {n} spins: "
                f"number them with integers from 0 to {n - 1}."
            )
        self._set(initial=first, spins=who.astype(np.int32), names=unit_names(names, n))

    def _set_values(self, values: Array) -> None:
        counts = np.zeros((4, self.n_units), np.int64)
        _tally(self.initial.copy(), self.spins, frozen(values), counts)
        self._set(_values=values, _counts=counts, mean_count=len(values) / self.n_units)

    def _check_length(self, array: Array, name: str) -> Array:
        if len(array) != len(self.spins):
            raise ValueError(
                f"spins has {len(self.spins)} entries but {name} has {len(array)}. "
                "Give one of each per event."
            )
        return array

    def _event_times(self, times: ArrayLike) -> Array:
        when = self._check_length(numeric_vector(times, "times").astype(float), "times")
        if (backwards := when[1:] < when[:-1]).any():
            at = np.argmax(backwards) + 1
            raise ValueError(
                f"times[{at}] = {when[at]} is earlier than the time before it. "
                "Sort the events by time."
            )
        return when

    @cached_property
    def idle(self) -> Array:
        return frozen(self._counts[1] == 0)

    def twins(self) -> list[tuple[int, int]]:
        # Spins change one at a time, so twins are those whose every flip is beside the other's.
        _, flips, beside, partner = self._counts
        paired = (flips > 2) & (beside == flips) & (flips[partner] == flips) & (self.n_units > 2)
        return [(partner[spin], spin) for spin in np.flatnonzero(paired).tolist()]

    def _replay(self, table_of: Array, rows: Array) -> list[tuple[Array, Array]]:
        """Go through the events once, and fill several tables of (packed states, new values).

        Each event of spin i adds the state before it to table `table_of[i]`, unless that is −1.
        Table k gets `rows[k]` rows.
        """
        state = pack(self.initial[None] > 0).ravel()
        words = len(state)
        ends = np.cumsum(rows)
        starts = ends - rows
        bits, outcomes = np.empty(words * ends[-1], np.uint64), np.empty(ends[-1], np.int8)
        filled = np.zeros_like(rows)
        _record(state, self.spins, self._values, table_of, starts, rows, filled, bits, outcomes)
        return [
            (bits[words * start : words * end].reshape(words, -1), outcomes[start:end])
            for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
        ]


def spin_values(values: ArrayLike, name: str) -> Array:
    """Return a new int8 array of ±1. True is +1 and False is −1."""
    array = numeric_vector(values, name)
    if array.dtype.kind == "b":
        return 2 * array.astype(np.int8) - 1
    advice = f"If yours are 0 and 1, pass 2 * {name} - 1."
    check_binary(array, name, lambda at: f"{name}[{at}]", advice, zero_is_down=False)
    return array.astype(np.int8)


@loop_kernel
def _tally(state: Array, spins: Array, values: Array, counts: Array) -> None:
    """Count each spin's events and flips, and its flips that come straight after its partner's.

    A spin's partner is the spin that flipped just before its own first flip.
    """
    events, flips, beside, partner = counts[0], counts[1], counts[2], counts[3]
    last = -1
    for t in range(len(spins)):
        spin = spins[t]
        events[spin] += 1
        if values[t] != state[spin]:
            state[spin] = values[t]
            flips[spin] += 1
            if last >= 0 and last != spin:
                if flips[spin] == 1:
                    partner[spin] = last
                beside[spin] += partner[spin] == last
            last = spin


@loop_kernel
def _record(
    state: Array,
    spins: Array,
    values: Array,
    table_of: Array,
    starts: Array,
    rows: Array,
    filled: Array,
    bits: Array,
    outcomes: Array,
) -> None:
    """The loop of `_replay`. Its indices are unsigned, which spares numba's test for negatives."""
    for t in range(len(spins)):
        spin = np.uint32(spins[t])
        table = table_of[spin]
        if table >= 0:
            start, row, stride = starts[table], filled[table], rows[table]
            for word in range(len(state)):
                bits[np.uint64(len(state) * start + word * stride + row)] = state[word]
            outcomes[start + row] = values[t]
            filled[table] = row + 1
        at, shift = np.uint64(spin >> 6), np.uint64(spin & 63)
        state[at] = state[at] & ~(np.uint64(1) << shift) | np.uint64(values[t] > 0) << shift
