"""The paper's kind of data: every update is seen, whether or not it changed the spin."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from l1nb._util import Array
from l1nb._util.checks import positive_number, require_memory
from l1nb.histories.events import EventHistory, spin_values
from l1nb.histories.flips import Flips
from l1nb.histories.regression import Regression
from l1nb.histories.snapshots import Snapshots

_ROUNDING = 1e-9  # of an interval: an update at the very time of a look is seen by it
_LONGEST_FIRST_WAIT = 50  # mean gaps between updates; chance would give this once in exp(50) times


class Updates(EventHistory):
    """A history in which every update was seen, even those that changed nothing.

    Parameters
    ----------
    initial : array_like, shape (n,)
        The first state: ±1, or True for +1 and False for −1.
    spins : array_like, shape (L,)
        The spin, from 0 to n − 1, that each update touched.
    values : array_like, shape (L,)
        Its value after that update.
    times : array_like, shape (L,), optional
        When each update happened, in order. The likelihood does not need them.
    names : sequence, optional
        A distinct name for each spin; by default 0 … n − 1.

    Notes
    -----
    The arguments are kept, as read-only copies, under the same names.
    """

    values: Array
    times: Array | None

    def __init__(
        self,
        initial: ArrayLike,
        spins: ArrayLike,
        values: ArrayLike,
        times: ArrayLike | None = None,
        *,
        names: Any = None,
    ) -> None:
        self._set_events(initial, spins, names)
        self._set_values(self._check_length(spin_values(values, "values"), "values"))
        self._set(values=self._values, times=None if times is None else self._event_times(times))
        if not len(self.spins):
            raise ValueError("There are no updates. A history needs at least one.")

    def __repr__(self) -> str:
        return f"Updates({self.n_units} units, {len(self.spins):,} updates)"

    @property
    def regression_bytes(self) -> int:
        return int(self.mean_count * (8 * (self.n_units // 64 + 1) + 1))  # the state, the outcome

    def regressions(self, spins: Sequence[int]) -> Iterator[Regression]:
        table_of = np.full(self.n_units, -1, np.int32)
        table_of[list(spins)] = np.arange(len(spins))
        tables = self._replay(table_of, self._counts[0, list(spins)])
        field = np.array([self.n_units])
        for spin in spins:
            bits, outcomes = tables[table_of[spin]]
            yield Regression(int(spin), self.n_units, bits, outcomes, self._sources(spin), field)

    def flips(self) -> Flips:
        """What an observer who sees only the changes would record, with the rate unknown.

        Without `times`, update t happens at (t + 1) / n.
        """
        order = np.argsort(self.spins, kind="stable")
        who, value = self.spins[order], self.values[order]
        before = np.where(np.diff(who, prepend=-1) > 0, self.initial[who], np.roll(value, 1))
        changes = np.sort(order[value != before])
        start, times = self._clock()
        return Flips(
            self.initial,
            self.spins[changes],
            times[changes],
            start=start,
            stop=times[-1],
            names=self.names,
        )

    def snapshots(self, interval: float) -> Snapshots:
        """What an observer who looks once every `interval` would record, from the first state.

        Without `times`, update t happens at (t + 1) / n.
        """
        start, times = self._clock()
        looks = (times - start) / positive_number(interval, "interval")
        rows = int(looks[-1] + _ROUNDING) + 1
        require_memory(4 * rows * self.n_units, "Use a longer interval.")
        states = np.empty((rows, self.n_units), np.int8)
        order = np.argsort(self.spins, kind="stable")
        for spin, own in enumerate(np.split(order, np.cumsum(self._counts[0])[:-1])):
            done = np.searchsorted(looks[own], np.arange(rows) + _ROUNDING, side="right")
            states[:, spin] = np.append(self.initial[spin], self.values[own])[done]
        return Snapshots(states, names=self.names)

    def _clock(self) -> tuple[float, Array]:
        """When the record starts (at 0, unless the times lie far from it), and the times."""
        if self.times is None:
            return 0.0, np.arange(1, len(self.spins) + 1) / self.n_units
        first, gap = self.times[0], np.ptp(self.times) / len(self.times)
        return (0.0 if 0 <= first <= _LONGEST_FIRST_WAIT * gap else first - gap), self.times
