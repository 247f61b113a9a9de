"""What every kind of history offers to the estimators."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from l1nb._util import Array
from l1nb._util.checks import Immutable, name_list, warn
from l1nb.histories.regression import Regression


class History(Immutable, ABC):
    """An immutable record of a network's activity."""

    names: Array

    @property
    def n_units(self) -> int:
        """The number of units."""
        return len(self.names)

    @property
    @abstractmethod
    def idle(self) -> Array:
        """A mask of the units that show too little to get any edge, in or out."""

    def twins(self) -> list[tuple[int, int]]:
        """Pairs of units whose histories are identical, or mirror images."""
        return []

    def warn_doubtful(self) -> None:
        """Name the units whose couplings the data cannot settle."""
        if self.idle.any():
            units = name_list(self.names, np.flatnonzero(self.idle))
            warn(f"These units never change, or are never updated, and get no edges: {units}.")
        if twins := self.twins():
            pairs = np.array([f"{self.names[a]} and {self.names[b]}" for a, b in twins])
            warn(
                "These units have identical (or opposite) histories, so their influences cannot "
                f"be told apart: {name_list(pairs, range(len(pairs)))}. Keep one of each pair."
            )

    def _sources(self, spin: int) -> Array:
        """The units that may act on `spin`."""
        return self._active[:0] if self.idle[spin] else self._active[self._active != spin]

    @cached_property
    def _active(self) -> Array:
        return np.flatnonzero(~self.idle)


class StateHistory(History):
    """A history of binary states, which makes one regression per unit."""

    mean_count: float  #: the updates (or flips, or transitions) of an average unit

    @property
    @abstractmethod
    def regression_bytes(self) -> int:
        """Roughly the memory that one unit's regression takes."""

    @abstractmethod
    def regressions(self, spins: Sequence[int]) -> Iterator[Regression]:
        """Yield the regression of each of these units. Neighbours may share work."""


def unit_names(names: Any, n: int) -> Array:
    """Return n distinct names as an array, each exactly as given; by default 0 … n − 1."""
    if names is None:
        return np.arange(n)
    if isinstance(names, str) or not np.iterable(names):
        raise ValueError(f"names must be a sequence with one name per unit, not {names!r}.")
    labels = [name.item() if isinstance(name, np.generic) else name for name in names]
    if len(labels) != n:
        raise ValueError(f"There are {n} units but {len(labels)} names. Give one name per unit.")
    if repeated := [name for name, times in Counter(map(str, labels)).items() if times > 1]:
        raise ValueError(f"The name {repeated[0]!r} is used twice. Give each unit its own name.")
    if all(isinstance(name, str) for name in labels) or all(
        isinstance(name, Integral) and abs(int(name)) < 2**63 for name in labels
    ):
        return np.array(labels)
    return np.fromiter(labels, object, n)


def check_binary(
    values: Array, name: str, locate: Callable[..., str], advice: str, *, zero_is_down: bool = True
) -> None:
    """Refuse values that are neither all ±1 nor, if `zero_is_down`, all 0/1. NaN passes.

    `locate` turns an entry's indices into words, and `advice` ends the message.
    """
    zeros_lead = np.count_nonzero(values == 0) > np.count_nonzero(values == -1)
    down = 0 if zero_is_down and zeros_lead else -1
    odd = (values == values) & (values != 1) & (values != down)
    if odd.any():
        at = np.unravel_index(np.argmax(odd), odd.shape)
        nearby = values[max(0, at[0] - 1000) : at[0] + 1000]  # enough to show what the data are
        found = np.union1d(nearby[nearby == nearby], values[values == down][:1])
        raise ValueError(
            f"{name} must be all -1/+1{' or all 0/1' if zero_is_down else ''}, but it holds "
            f"{name_list(np.char.mod('%g', found), range(len(found)), 6)}. "
            f"The first odd value is {values[at]:g}, in {locate(*at)}. {advice}"
        )
