"""A `Snapshots` as plain arrays, in which row t holds the outcomes at t and the inputs to them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from l1nb._util import Array
from l1nb.histories.snapshots import Snapshots


@dataclass(frozen=True)
class Table:
    """The units of a history that are not idle.

    Attributes
    ----------
    states : ndarray of shape (rows, units)
        ±1, or 0 where the value is missing.
    outcomes : ndarray of shape (rows, units)
        The same, but 0 also in a row that no transition leads to. Only these are fitted.
    subject, trial : ndarray of shape (rows,)
        Numbered from 0. A trial is a run of adjacent rows of one subject.
    covariates : ndarray of shape (rows, k)
        With mean 0 and variance 1.
    """

    states: Array
    outcomes: Array
    subject: Array
    trial: Array
    covariates: Array

    @classmethod
    def of(cls, history: Snapshots) -> Self:
        states = np.nan_to_num(history.states.compress(~history.idle, axis=1), copy=False)
        states = states.astype(np.int8, copy=False)
        follows = np.zeros((len(states), 1), np.int8)
        follows[history._transitions] = 1
        known = np.empty((len(states), 0)) if history.covariates is None else history.covariates
        labels = history._subject_of_row, history._trial_of_row
        return cls(states, states * follows, *labels, _standardised(known))

    @property
    def n_units(self) -> int:
        return self.states.shape[1]

    @property
    def means(self) -> Array:
        """Each unit's mean over its observed values."""
        return self.states.sum(axis=0, dtype=int) / np.count_nonzero(self.states, axis=0)

    @property
    def place_in_trial(self) -> Array:
        """Each row's place in its trial, from 0."""
        return places(self.trial)

    def without_covariates(self) -> Self:
        return replace(self, covariates=self.covariates[:, :0])

    def inputs(self, predicted: Array) -> Array:
        """The states before each row, with the value in `predicted` for any that is missing."""
        filled = np.where(self.states != 0, self.states, predicted)
        inputs = np.ascontiguousarray(np.roll(filled, 1, axis=0))
        inputs[self.place_in_trial == 0] = self.means
        return inputs


def places(group: Array) -> Array:
    """For each row, the number of earlier rows in its group."""
    order = np.argsort(group, kind="stable")
    counts = np.bincount(group)
    place = np.empty(len(group), np.int64)
    place[order] = np.arange(len(group)) - np.repeat(np.cumsum(counts) - counts, counts)
    return place


def _standardised(covariates: Array) -> Array:
    """Centre and scale each column, put its mean for NaN, and drop those that never change."""
    varying = covariates[:, np.fmax.reduce(covariates) > np.fmin.reduce(covariates)]
    return np.nan_to_num((varying - np.nanmean(varying, axis=0)) / np.nanstd(varying, axis=0))
