"""Histories that give the state of every unit at regular times."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from l1nb._util import Array
from l1nb._util.checks import Seed, frozen, generator, warn
from l1nb.histories.base import StateHistory, check_binary, unit_names
from l1nb.histories.bits import pack, unpack
from l1nb.histories.regression import Regression

_DYNAMICS = ("auto", "parallel", "continuous")
_ARGUMENTS = ("states", "trials", "names", "subjects", "covariates", "dynamics")


class MissingValuesWarning(UserWarning):
    """A table of states has empty cells."""


class Snapshots(StateHistory):
    """A table of states at regular times, fitted as the kinetic Ising model with parallel updates.

    Each row is predicted from the one before. A unit's own past is fitted without penalty, and is
    never an edge.

    Parameters
    ----------
    states : array_like or DataFrame, shape (times, units)
        All −1/+1, all 0/1, or all False/True. NaN marks a missing value: `infer` uses the
        rest of its row, and `fit` leaves out the transitions that need it.
    trials : array_like, shape (times,), optional
        A label for each row. No transition joins two rows with different labels.
    names : sequence, optional
        A distinct name for each unit; by default a DataFrame's columns, or 0 … n − 1.
    subjects : array_like, shape (times,), optional
        A label for each row. No transition joins two subjects, and `infer` gives each of them
        baselines of their own.
    covariates : array_like or DataFrame, shape (times, k), optional
        Known inputs, such as a stimulus, for `infer` to allow for. Row t acts on the states of
        row t. NaN stands for the column's mean.
    dynamics : {"auto", "parallel", "continuous"}
        Whether all units update once between two rows, or follow Glauber dynamics in continuous
        time and are looked at now and then. By default `infer` decides from the data.

    Notes
    -----
    The arguments are kept, as read-only copies, under the same names; `states` as ±1, in int8
    unless it holds NaN.
    """

    states: Array
    trials: Array | None
    subjects: Array | None = None
    covariates: Array | None = None
    dynamics: str = "auto"

    def __init__(
        self,
        states: Any,
        *,
        trials: ArrayLike | None = None,
        names: Any = None,
        subjects: ArrayLike | None = None,
        covariates: Any = None,
        dynamics: str = "auto",
    ) -> None:
        table = _numbers(states)
        names = unit_names(
            getattr(states, "columns", None) if names is None else names, len(table.T)
        )
        if not isinstance(dynamics, str) or dynamics not in _DYNAMICS:
            raise ValueError(f"Unknown dynamics {dynamics!r}. Choose from {', '.join(_DYNAMICS)}.")
        check_binary(
            table,
            "states",
            lambda row, column: f"row {row} (counting from 0), column {names[column]}",
            "Use NaN for a missing value, leave out any column of times, and make measured values "
            "binary with read's binarize option.",
        )
        up, missing = table == 1, table != table
        spins: Array = np.where(up, np.int8(1), np.int8(-1))
        if missing.any():
            spins = np.where(missing, np.float32("nan"), spins)
        self._set(
            states=spins,
            names=names,
            trials=_labels(trials, "trials", len(table)),
            subjects=_labels(subjects, "subjects", len(table)),
            covariates=_covariates(covariates, len(table)),
            dynamics=dynamics,
        )
        if not len(self._transitions):
            raise ValueError(
                "There is no transition to learn from: states needs two successive rows of one "
                "subject and trial, each with a value. Keep the rows of each subject together."
            )
        if missing.any():
            row, column = np.unravel_index(np.argmax(missing), missing.shape)
            warn(
                f"Missing values: {missing.sum():,}, the first in row {row} (counting from 0), "
                f"column {names[column]}. infer uses the other values of their rows.",
                MissingValuesWarning,
            )

    def __repr__(self) -> str:
        counts = [f"{self.n_units} units", f"{len(self.states):,} times"]
        if self.subjects is not None:
            counts.append(f"{self._subject_of_row.max() + 1:,} subjects")
        if self.trials is not None:
            counts.append(f"{self._trial_of_row.max() + 1:,} trials")
        return f"Snapshots({', '.join(counts)})"

    def shifted(self, seed: Seed = None) -> "Snapshots":
        """A negative control: rotate each unit in time by its own amount, within each subject.

        Each unit keeps its own ups and downs, but no influence is left between units. So any edge
        that `l1nb.infer` finds in the result is false.
        """
        rng, states = generator(seed), np.empty_like(self.states)
        order = np.argsort(self._subject_of_row, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(self._subject_of_row))[:-1]):
            # Evenly spaced amounts keep any two units as far apart as the rows allow.
            amounts = rng.permutation(self.n_units) * len(rows) // self.n_units
            for unit, amount in enumerate(amounts + rng.integers(len(rows))):
                states[rows, unit] = np.roll(self.states[rows, unit], amount)
        control = Snapshots.__new__(Snapshots)
        control._set(**{name: getattr(self, name) for name in _ARGUMENTS} | {"states": states})
        return control

    @cached_property
    def _subject_of_row(self) -> Array:
        """Each row's subject, numbered from 0."""
        return _numbered(self.subjects, len(self.states))

    @cached_property
    def _trial_of_row(self) -> Array:
        """Each row's trial, numbered from 0. A new one starts wherever either label changes."""
        labels = self._subject_of_row, _numbered(self.trials, len(self.states))
        return np.append(0, np.cumsum(np.diff(labels).any(axis=0)))

    @cached_property
    def _transitions(self) -> Array:
        """The rows that follow another of their trial, with some value observed in both."""
        seen: Any = ~np.isnan(self.states).all(axis=1)
        return 1 + np.flatnonzero((np.diff(self._trial_of_row) == 0) & seen[:-1] & seen[1:])

    @cached_property
    def _complete_transitions(self) -> Array:
        """Those whose earlier row has a value for every unit that matters."""
        gaps = np.isnan(self.states[:, self._active]).any(axis=1)
        return self._transitions[~gaps[self._transitions - 1]]

    @cached_property
    def _packed_inputs(self) -> Array:
        """The state before each complete transition, as bits."""
        return np.ascontiguousarray(pack(self.states > 0)[:, self._complete_transitions - 1])

    @property
    def mean_count(self) -> float:  # type: ignore[override]
        return len(self._complete_transitions)

    @cached_property
    def idle(self) -> Array:
        return frozen(~(np.fmax.reduce(self.states) > np.fmin.reduce(self.states)))

    def twins(self) -> list[tuple[int, int]]:
        first: dict[bytes, int] = {}
        pairs = []
        for unit in self._active.tolist():
            column = unpack(self._packed_inputs, np.array([unit]))[:, 0]
            other = first.setdefault(blake2b(np.packbits(column == column[0]).data).digest(), unit)
            if other != unit:
                pairs.append((other, unit))
        return pairs

    @property
    def regression_bytes(self) -> int:
        return len(self._complete_transitions) + (
            self._packed_inputs.nbytes if self.states.dtype.kind == "f" else 0
        )

    def regressions(self, spins: Sequence[int]) -> Iterator[Regression]:
        n, bits = (
            self.n_units,
            self._packed_inputs.copy(),
        )  # kernels are compiled for writable arrays
        for spin in spins:
            after = np.nan_to_num(self.states[self._complete_transitions, spin]).astype(np.int8)
            free = np.array([n] if self.idle[spin] else [n, spin])
            regression = Regression(int(spin), n, bits, after, self._sources(spin), free)
            yield regression if after.all() else regression.take(after != 0)


def _as_numbers(states: Any, name: str, advice: str) -> Array:
    """The table as an array of numbers, with NaN where a value is missing."""
    try:
        if np.ma.isMaskedArray(states):
            states = np.ma.filled(states.astype(float), np.nan)
        table = states.toarray() if hasattr(states, "toarray") else np.asarray(states)
        if table.dtype.kind == "O" and hasattr(states, "to_numpy"):
            table = states.to_numpy(na_value=np.nan, dtype=object)
        if table.dtype.kind not in "biuf":
            table = table.astype(str if table.dtype.kind in "cmM" else object).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a rectangular table of numbers or booleans ({error}). {advice}"
        ) from None
    return table


def _numbers(states: Any) -> Array:
    """The states as numbers, with time running down the rows."""
    table = _as_numbers(states, "states", "Leave out any column of times or labels.")
    if table.ndim != 2 or table.shape[0] < 2 or table.shape[1] < 1:
        raise ValueError(
            f"states must have shape (times, units) with at least two times, not {table.shape}."
        )
    if table.shape[1] > 10 * table.shape[0]:
        raise ValueError(
            f"states has {table.shape[0]} rows and {table.shape[1]} columns, but the time axis "
            "must run down the rows. Transpose it: Snapshots(states.T)."
        )
    return table


def _labels(labels: ArrayLike | None, name: str, rows: int) -> Array | None:
    """A copy of one label for each row."""
    if labels is None:
        return None
    array = np.array(labels)
    try:
        valid = array.shape == (rows,) and not ((array != array) | (array == np.array(None))).any()
    except TypeError:  # pandas' NA is neither equal nor unequal to itself.
        valid = False
    if not valid:
        raise ValueError(
            f"{name} must give a label, not NaN, for each of the {rows} rows; "
            f"its shape is {array.shape}."
        )
    return array


def _numbered(labels: Array | None, rows: int) -> Array:
    """Number the distinct labels from 0."""
    if labels is None:
        return np.zeros(rows, np.int64)
    return np.unique(labels.astype(str) if labels.dtype == object else labels, return_inverse=True)[
        1
    ]


def _covariates(covariates: Any, rows: int) -> Array | None:
    """A copy of the known inputs as floats, with one column for each."""
    if covariates is None:
        return None
    table = _as_numbers(
        covariates, "covariates", "Turn a column of labels into columns of 0 and 1."
    )
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) != rows:
        raise ValueError(
            f"covariates must have shape ({rows}, k), with a row for each row of states, not "
            f"{table.shape}."
        )
    if np.isinf(table).any():
        raise ValueError("covariates holds infinity. Use NaN for a value that is not known.")
    return table.astype(float)
