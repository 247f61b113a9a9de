"""A table of named columns, from whichever format."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from l1nb._util import Array
from l1nb._util.checks import name_list, warn
from l1nb.files.formats import cells
from l1nb.files.formats.limits import Question
from l1nb.files.formats.names import suggests, words


@dataclass
class Table:
    """Columns of numbers or of text, and where each row came from."""

    columns: list[Any]  # each is an array of numbers, or a Categorical of text
    header: list[Any] | None = None
    rows: Sequence[int] | Array | None = None  # as the file counts them; by default 1, 2, …
    decimal: str = "."
    transposed: bool = False
    missing: Sequence[str] = ()  # the user's codes for a missing value
    beside: Sequence[int] = ()  # columns that lay beside a matrix, and so are not among its units
    _keys: dict[int, Array] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.columns[0])

    def name(self, k: int) -> Any:
        """The name of column k, or '' if it has none."""
        return self.header[k] if self.header else ""

    def title(self, k: int) -> str:
        """What the user calls column k: its name, or else its number from 1."""
        return str(k + 1 if self.name(k) == "" else self.name(k))

    def titles(self, columns: Sequence[int], most: int = 40) -> str:
        """The titles of some columns, for a message."""
        return listed([repr(self.title(k)) for k in columns], most)

    def named(self, k: int, *roles: str) -> bool:
        """Whether the name of column k suggests one of these roles."""
        return any(suggests(self.name(k), role) for role in roles)

    def where(self, row: Any, k: int) -> str:
        """A cell's place in the file, counting from 1."""
        down, across = ("column", "row") if self.transposed else ("row", "column")
        name = f" ({self.name(k)})" if self.name(k) != "" else ""
        return f"{down} {row + 1 if self.rows is None else self.rows[row]}, {across} {k + 1}{name}"

    def is_text(self, k: int) -> bool:
        """Whether most of column k's filled cells are something other than numbers."""
        if not isinstance(column := self.columns[k], pd.Categorical):
            return False
        values = [self._number(text) for text in self._sample(column)]
        return values.count(None) > sum(value == value for value in values) / 2

    def is_dates(self, k: int) -> bool:
        """Whether column k holds dates or times of day."""
        if self.is_text(k):
            return bool(np.mean([*map(cells.is_date, self._sample(self.columns[k]))]) > 0.5)
        some = self.columns[k][:: max(1, len(self) // 200)]
        digits = r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?"  # 20240131
        named = re.search("date|day|month", words(self.name(k)))
        return bool(named) and all(re.fullmatch(digits, str(each)) for each in some)

    def is_timed(self, k: int) -> bool:
        """Whether column k is named like a time, or holds dates or words such as 'noon'."""
        texts = self._sample(self.columns[k]) if self.is_text(k) else []
        if len(set(texts)) > 1 and all(suggests(text, "time in words") for text in texts):
            return True
        return self.named(k, "time") or self.is_dates(k)

    def is_binary(self, k: int) -> bool:
        """Whether column k is, by and large, made of states."""
        some = np.empty(0) if self.is_text(k) else self.numbers(k, strict=False)
        some = some[some == some][:: max(1, len(self) // 2000)]
        return len(some) > 0 and np.isin(some, (-1, 0, 1)).mean() > 0.9

    def is_labels(self, k: int) -> bool:
        """Whether column k holds words or whole numbers, which may be the names of things."""
        return not self.is_dates(k) and (self.is_text(k) or not np.nansum(self.keys(k) % 1))

    def numbers(self, k: int, strict: bool = True) -> Array:
        """Column k as numbers, with NaN for blanks and codes; unless `strict`, for words too."""
        if not isinstance(column := self.columns[k], pd.Categorical):
            codes = [code for code in map(cells.number, self.missing) if code is not None]
            coded = np.isin(column, np.array(codes, np.result_type(column, np.float32)))
            return np.where(coded, np.nan, column) if coded.any() else column
        values = [self._number(text) for text in column.categories.tolist()]
        bad = np.array([value is None for value in values] + [False])[column.codes]
        if strict and bad.any():
            text, place = column[np.argmax(bad)][:40], self.where(np.argmax(bad), k)
            problem = f"{text!r} in {place} is not a number."
            if self.is_text(k):
                raise ValueError(f"{problem} Write the column as numbers, or give it another role.")
            problem += " Correct it, or give it to --missing."
            raise Question(problem, "If it marks a missing value", missing=[*self.missing, text])
        numbers = np.array(values + [None] * (-1 in column.codes), float)
        return compact(numbers)[column.codes]

    def keys(self, k: int) -> Array:
        """Column k as floats, whatever it holds: numbers, dates in seconds, or codes for words."""
        if not isinstance(column := self.columns[k], pd.Categorical):
            return self.numbers(k).astype(float)
        if k not in self._keys:
            found = column.codes if self.is_text(k) else self.numbers(k, strict=False)
            self._keys[k] = np.where(column.codes < 0, np.nan, found)
            with suppress(ValueError):
                self._keys[k] = self.times(k, exact=False) if self.is_dates(k) else self._keys[k]
        return self._keys[k]

    def labels(self, k: int) -> tuple[Array, list[Any]]:
        """Column k as codes, and the labels that they stand for, in order of appearance."""
        codes, found = pd.factorize(self.columns[k])
        names = [cells.label(str(each)) for each in found.tolist()]
        self.require_filled(np.array([not name for name in names] + [True])[codes], k)
        merged, distinct = pd.factorize(np.array(cells.whole_labels(names), object))
        return merged[codes], distinct.tolist()

    def times(self, k: int, exact: bool = True) -> Array:
        """Column k as numbers, with dates in seconds. Unless `exact`, any ordered reading does."""
        if not self.is_dates(k):  # a time may happen to equal a code for a missing value
            return replace(self, missing=()).numbers(k).astype(float)
        codes, labels = self.labels(k)
        texts = [f"{each}01"[:8] if isinstance(each, int) else each for each in labels]
        readings = [reading[codes] for reading in cells.date_readings(texts)]
        if len(readings) == 2:  # 01/02: the order of the rows may tell day from month
            onward = [abs(np.sign(np.diff(times)).sum()) for times in readings]
            readings = [t for t, n in zip(readings, onward, strict=True) if n == max(onward)]
            readings *= bool(max(onward) >= len(texts) - 1)
        if not readings or (exact and len(readings) == 2):
            odd = next((i for i, text in enumerate(texts) if not cells.is_date(text)), 0)
            raise ValueError(
                f"The dates, such as {texts[odd]!r} in {self.where(np.argmax(codes == odd), k)}, "
                "have no single reading. Write them as 2024-01-31 12:00:00."
            )
        # Of two readings, the one with the evenest steps.
        return min(
            readings, key=lambda times: np.abs(np.diff(times, 2)).sum() / (1 + np.ptp(times))
        )

    def require_filled(self, blank: Array, k: int) -> None:
        """Refuse the first cell of column k that this mask marks."""
        if blank.any():
            place = self.where(np.argmax(blank), k)
            raise ValueError(f"There is no usable value in {place}. Fill it in, or remove the row.")

    def _number(self, text: str) -> float | None:
        value = cells.number(text, self.decimal)
        coded = any(value == cells.number(code) for code in self.missing) and value is not None
        return np.nan if coded or text.strip() in self.missing else value

    @staticmethod
    def _sample(column: pd.Categorical) -> list[str]:
        return (
            column[:: max(1, len(column) // 200)].dropna().tolist() or column.dropna()[:9].tolist()
        )


def as_column(vector: Array) -> Any:
    """A stored vector of any type as a column."""
    vector = vector.ravel()
    if vector.dtype.kind not in "biuf":
        texts = np.char.decode(vector) if vector.dtype.kind == "S" else vector.astype(str)
        return pd.Categorical(texts)
    if vector.dtype == np.uint64 and (wrapped := vector >= 2**63).any():
        vector = vector.astype(np.int64)
        warn(
            f"Negative times wrapped round when they were stored as unsigned numbers, and are "
            f"restored: {listed(vector[wrapped], 6)}."
        )
    kind = np.int8 if vector.dtype.kind == "b" else vector.dtype.newbyteorder("=")
    return vector.astype(np.float32 if vector.dtype == np.float16 else kind, copy=False)


def compact(values: Array) -> Array:
    """The same numbers in int8 or float32, where that loses nothing."""
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in (np.int8, np.float32)[: 1 + (values.dtype.kind == "f")]:
            small = values.astype(dtype)
            if ((small == values) | ((small != small) & (values != values))).all():
                return small
    return values


def listed(names: Sequence[object] | Array, most: int = 40) -> str:
    """Spell out some names for a message."""
    return name_list(np.array(names, object), range(len(names)), most)
