"""A table of named columns, from whichever format, and what its columns' names suggest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from l1nb._util import Array
from l1nb.files import cells
from l1nb.files.options import words

DAY = 86_400
_SCALE = r"( ?(in )?([mun]?s|[mu]?secs?|(milli|micro)?seconds?|samples?|min|h|hours?|days?|utc))?"
ROLES = {
    "time": r"(spike|spk|event)? ?(times?( ?stamps?)?|ts?|st|date ?(time)?|samples?( index)?"
    rf"|seconds?|secs?|ms|days?|weeks?|months?|years?|steps?|frames?|bins?|ticks?|zeit|datum){_SCALE}",
    "index": r"|index|idx|i|n|no|id|row|obs|unnamed 0",
    "unit": r"(spike )?(unit|neuron|cell|channel|chan|ch|cluster|clu|electrode|spin|node|sender"
    r"|gene|site|agent|ticker|symbol|label|name|g?id|i)s? ?(ids?|index|name|label|number|no)?",
    "place": r"(tetrode|tt|shank|probe|channel|electrode|subject|animal|well) ?(id|number|no)?",
    "value": r"(new )?(value|state|spin|sign|s|val)s?",
    "trial": r"(trial|session|run|episode|epoch|block|sweep|segment|replicate)s? ?(id|number|no)?",
}


def suggests(name: object, role: str) -> bool:
    """Whether a column or variable of this name would usually play this role."""
    return bool(re.fullmatch(ROLES[role], words(name))) or (
        role == "time" and str(name).startswith("time (")
    )


@dataclass
class Table:
    """Columns of numbers (arrays) or of text (categoricals), and where each row came from."""

    columns: list[Any]
    header: list[Any] | None = None
    rows: Sequence[int] | Array | None = None  # as the file counts them; by default 1, 2, …
    decimal: str = "."
    transposed: bool = False

    def __len__(self) -> int:
        return len(self.columns[0])

    def name(self, k: int) -> Any:
        """The name of column k, or '' if it has none."""
        return self.header[k] if self.header else ""

    def named(self, role: str) -> list[int]:
        """The columns whose names suggest this role."""
        return [k for k, name in enumerate(self.header or ()) if suggests(name, role)]

    def where(self, row: Any, k: int) -> str:
        """A cell's place in the file, counting from 1."""
        down, across = ("column", "row") if self.transposed else ("row", "column")
        name = f" ({self.name(k)})" if self.name(k) != "" else ""
        return f"{down} {row + 1 if self.rows is None else self.rows[row]}, {across} {k + 1}{name}"

    def is_text(self, k: int) -> bool:
        """Whether most of column k's filled cells are something other than numbers."""
        if not isinstance(column := self.columns[k], pd.Categorical):
            return False
        values = [cells.number(text) for text in self._sample(column)]
        return values.count(None) > sum(value == value for value in values) / 2

    def is_dates(self, k: int) -> bool:
        """Whether column k holds dates or times of day."""
        if self.is_text(k):
            return bool(np.mean([*map(cells.is_date, self._sample(self.columns[k]))]) > 0.5)
        some = self.columns[k][:: max(1, len(self) // 200)]
        digits = r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?"  # 20240131
        named = re.search("date|day|month", words(self.name(k)))
        return bool(named) and all(re.fullmatch(digits, str(each)) for each in some)

    def is_binary(self, k: int) -> bool:
        """Whether column k is, by and large, made of states."""
        if self.is_text(k):
            return False
        some = self.columns[k][:: max(1, len(self) // 2000)]
        if isinstance(some, pd.Categorical):
            some = np.array([cells.number(text) for text in self._sample(some)], float)
        some = some[some == some]
        return len(some) > 0 and np.isin(some, (-1, 0, 1)).mean() > 0.9

    def numbers(self, k: int) -> Array:
        """Column k as numbers, with NaN for blanks."""
        if not isinstance(column := self.columns[k], pd.Categorical):
            return column
        values = [cells.number(text, self.decimal) for text in column.categories.tolist()]
        if (bad := np.array([value is None for value in values] + [False])[column.codes]).any():
            row = np.argmax(bad)
            raise ValueError(
                f"{column[row][:40]!r} in {self.where(row, k)} is not a number. "
                "Correct it, or leave the cell empty."
            )
        return compact(np.array([*values, np.nan][: len(values) + (-1 in column.codes)]))[
            column.codes
        ]

    def labels(self, k: int) -> tuple[Array, list[Any]]:
        """Column k as codes, and the labels that they stand for, in order of appearance."""
        codes, found = pd.factorize(self.columns[k])
        names = [cells.label(str(each)) for each in found.tolist()]
        self.require_filled(np.array([not name for name in names] + [True])[codes], k)
        merged, distinct = pd.factorize(np.array(cells.whole_labels(names), object))
        return merged[codes], distinct.tolist()

    def times(self, k: int, exact: bool = True) -> Array:
        """Column k as numbers, with dates in seconds. Unless `exact`, any ordered reading does."""
        if not self.is_dates(k):
            return self.numbers(k).astype(float)
        seconds = self._seconds(k, exact)
        if np.ptp(seconds) < DAY and re.match(r"\d\d?:", str(self.columns[k][0])):
            for other in range(len(self.columns)):  # a time of day: is the day beside it?
                if (
                    other != k
                    and self.is_dates(other)
                    and np.ptp(days := self._seconds(other, exact)) >= DAY
                ):
                    return days - days % DAY + seconds % DAY
        return seconds

    def _seconds(self, k: int, exact: bool) -> Array:
        codes, labels = self.labels(k)
        texts = [f"{each}01"[:8] if isinstance(each, int) else each for each in labels]
        readings = [reading[codes] for reading in cells.date_readings(texts)]
        if len(readings) == 2:  # 01/02: the order of the rows may tell day from month
            readings = [t for t in readings if abs(np.sign(np.diff(t)).sum()) == len(texts) - 1]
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

    @staticmethod
    def _sample(column: Any) -> list[str]:
        return (
            column[:: max(1, len(column) // 200)].dropna().tolist() or column.dropna()[:9].tolist()
        )


def compact(values: Array) -> Array:
    """The same numbers in int8 or float32, where that loses nothing."""
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in (np.int8, np.float32)[: 1 + (values.dtype.kind == "f")]:
            small = values.astype(dtype)
            if ((small == values) | ((small != small) & (values != values))).all():
                return small
    return values
