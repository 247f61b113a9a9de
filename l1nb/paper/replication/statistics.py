"""The verdict's rule: how a statement about one realisation is tested on an ensemble."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Check(NamedTuple):
    """One testable part of a claim, with the paper's value and ours as text."""

    quantity: str
    paper: str
    ours: str
    passed: bool


class Claim(NamedTuple):
    """A statement of the paper, and the checks made on it."""

    section: str
    statement: str
    checks: Sequence[Check]

    @property
    def passes(self) -> int:
        return sum(check.passed for check in self.checks)

    @property
    def verdict(self) -> str:
        if self.passes == len(self.checks):
            return "Replicates"
        return "Partly" if self.passes else "Does not replicate"

    def rows(self) -> list[dict[str, str]]:
        """The checks, as `l1nb.paper.display.page.table` wants them."""
        return [
            {"Check": quantity, "Paper": paper, "Ours": ours, "Passes": "yes" if ok else "**no**"}
            for quantity, paper, ours, ok in self.checks
        ]


def spread(values: ArrayLike, digits: int = 3) -> str:
    """The mean and the standard deviation over realisations."""
    x = np.asarray(values, float)
    return f"{x.mean():z.{digits}f}\u00a0±\u00a0{x.std(ddof=1):.{digits}f}".replace("-", "−")


def paired_interval(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """The confidence interval of the mean of ``first - second``, by Student's t."""
    gaps = np.asarray(first, float) - np.asarray(second, float)
    reach = _student(len(gaps)) * gaps.std(ddof=1) / math.sqrt(len(gaps))
    return gaps.mean() - reach, gaps.mean() + reach


def difference(first: ArrayLike, second: ArrayLike, digits: int = 3) -> str:
    """`paired_interval`, as text."""
    low, high = (f"{end:+z.{digits}f}".replace("-", "−") for end in paired_interval(first, second))
    return f"{low} to {high}"


def number(quantity: str, paper: float, values: ArrayLike, unit: float, digits: int = 3) -> Check:
    """Could one more realisation have given `paper`, which was rounded to a multiple of `unit`?"""
    x = np.asarray(values, float)
    reach = _student(len(x)) * x.std(ddof=1) * math.sqrt(1 + 1 / len(x)) + unit / 2
    return Check(quantity, f"{paper:g}", spread(x, digits), bool(abs(paper - x.mean()) <= reach))


def lower(quantity: str, first: ArrayLike, second: ArrayLike, digits: int = 3) -> Check:
    """Is `first` lower than `second` on average?"""
    passed = paired_interval(first, second)[1] < 0
    return Check(quantity, "lower", _versus(first, second, digits), bool(passed))


def alike(quantity: str, first: ArrayLike, second: ArrayLike, digits: int = 3) -> Check:
    """Do the means differ by less than `second` varies from one realisation to the next?"""
    passed = np.abs(paired_interval(first, second)).max() <= np.std(np.asarray(second), ddof=1)
    return Check(quantity, "alike", _versus(first, second, digits), bool(passed))


def much_lower(quantity: str, first: ArrayLike, second: ArrayLike, digits: int = 3) -> Check:
    """Is `first` lower than `second`, and not alike?"""
    check = lower(quantity, first, second, digits)
    passed = check.passed and not alike(quantity, first, second).passed
    return check._replace(paper="much lower", passed=passed)


def always(
    quantity: str, paper: str, values: ArrayLike, holds: ArrayLike, digits: int = 3
) -> Check:
    """Does a condition on `values` hold in every realisation?"""
    held = np.asarray(holds, bool)
    ours = f"{spread(values, digits)}; holds in {held.sum()} of {len(held)}"
    return Check(quantity, paper, ours, bool(held.all()))


def _versus(first: ArrayLike, second: ArrayLike, digits: int) -> str:
    gap = difference(first, second, digits)
    return f"{spread(first, digits)} vs {spread(second, digits)} ({gap})"


def _student(count: int) -> float:
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
