"""Where a table lies among lines of text: its separator, its header and its first row of data."""

import csv
import re
from collections import Counter

import pandas as pd

from l1nb.files.formats import cells
from l1nb.files.formats.names import suggests

SPACES, NONE = " ", ""  # the separators that are not one character
_COMMENT = re.compile(r"[#%]+(\s|$)|```")
_UNIT_OF_MEASURE = re.compile(r"[\[(].*[\])]|[mµμun]?s|secs?|seconds|samples|-|")


def is_comment(line: str) -> bool:
    """Whether a line is a remark. '#1' may be a label, and '#N/A' a value, so they are not."""
    return line[0] in "#%`" and bool(_COMMENT.match(line))


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    if separator == NONE:
        return " ".join(line).replace("-", "-1").replace("+", "1").split()
    if '"' not in line:
        return line.split(None if separator == SPACES else separator)
    line = line.strip().replace("\t", " ") if separator == SPACES else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise ValueError(f"The quotation marks in {line[:40]!r} do not pair up.") from None


def find_separator(lines: list[str]) -> str:
    """The separator that the later half of these lines share."""
    bare = [re.sub(r'"[^"]*"', "x", line[:2000]).strip(" ") for line in lines]
    body = bare[len(bare) // 2 :]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in body) > len(body)

    if mostly(r"^([01]{2,}|[+-]{2,})\s*$"):
        return NONE
    if mostly(r"[^,;\t]\t+\S") and not mostly(r"(^|\s)-?\d +-?\d(\s|$)"):  # not spaces too
        return "\t"
    for separator in ";|":
        if mostly(re.escape(separator)):
            return separator
    # "0,5 1 0" has a decimal comma, but "unit 1,5" under "unit,time" has not.
    decimal = mostly(r"^(\S+ +)*-?\d+,\d+( |$)") and mostly(" ") and not mostly(r", |,\S*,")
    if decimal and not any(re.search(r"[^\d\s],\S", line) for line in bare):
        return SPACES
    return "," if mostly(",") else SPACES


def find_header(rows: list[list[str]], remark: list[str]) -> tuple[list[str] | None, int, int]:
    """The header, if any; the index of the first row of data; and the number of columns.

    `remark` holds the cells of the last comment above the table, where NumPy puts a header.
    """
    width = Counter(map(len, reversed(rows[len(rows) // 2 :]))).most_common(1)[0][0]
    widest = max(map(len, rows[:3]))  # the rows that follow may end early, even most of them
    whole = [row for row in rows if len(row) == widest > 0 and "word" not in map(_kind, row[:1])]
    width = max(width, widest * (sum(_kind(row[-1]) == "value" for row in whole) > 5))
    body = [row for row in rows if len(row) == width]
    body = body[len(body) // 2 :][-20:]
    valued = [k for k in range(min(width, 200)) if _holds_values([row[k] for row in body])]
    if not valued:
        raise ValueError("No table of numbers was found in it.")

    header: list[str] | None = None
    headings = []
    for first, given in enumerate(rows):  # noqa: B007
        fits = width - 1 <= len(given) and not any(given[width:])
        row = (given + [""] * width)[:width]
        if len(given) == width - 1 and any(each[-1] for each in body):
            row, fits = ["", *given], width > 2  # R gives its row index no name
        kinds = Counter(_kind(row[k]) for k in valued)
        if kinds["value"] and not kinds["word"] and (len(given) > 1 or width == 1):
            break
        if fits and any(row[1:]):
            headings.append(row)
        full = fits and 2 * kinds["blank"] < len(valued) + (not row[0]) and kinds["word"]
        if header and all(map(_UNIT_OF_MEASURE.fullmatch, row)):
            header = [_with_scale(name, unit) for name, unit in zip(header, row, strict=True)]
        elif full and (not header or _outranks(row, header, kinds)):
            header = row
        elif header and fits:
            remarks = [cell for k, cell in enumerate(row[:200]) if k not in valued and cell]
            if remarks or not kinds["word"] or re.search(r"\d", "".join(row)):
                break  # not units of measure, but data with a flaw, which will be reported
    else:
        raise ValueError("It has a header but no rows of data.")
    if header and len(set(header) - {""}) < width - header.count("") and len(headings) > 1:
        header = _joined_headings(headings[-2:])
    if header is None and _is_numbered_header(rows[first], rows[first + 1 :], width):
        return rows[first], first + 1, width
    if header is None and len(remark) == width and not re.search(":| = ", " ".join(remark)):
        header = remark
    return header, first, width


def _joined_headings(rows: list[list[str]]) -> list[str]:
    """Names from two rows. In the upper one, a blank continues the name on its left."""
    groups = pd.Series([name or None for name in rows[0]], dtype="string").ffill().fillna("")
    return [f"{group} {name}".strip() for group, name in zip(groups, rows[1], strict=True)]


def _outranks(row: list[str], header: list[str], kinds: Counter[str]) -> bool:
    """Whether this row is the header, and the one taken for it so far a title or a grouping."""
    more = len(set(row) - {""}) - len(set(header) - {""})
    telling = any(suggests(name, "time") or suggests(name, "unit") for name in header)
    return kinds["word"] >= kinds["value"] and (more > 0 or (more == 0 and not telling))


def _with_scale(name: str, unit: str) -> str:
    return f"{name} ({unit})" if re.fullmatch(r"\W*([mµμu]s|samples)\W*", unit) else name


def _kind(cell: str) -> str:
    value = cells.number(cell)
    if value is None:
        return "value" if cells.is_date(cell) else "word"
    return "value" if value == value else "blank"


def _holds_values(column: list[str]) -> bool:
    kinds = Counter(map(_kind, column))
    return kinds["value"] > kinds["word"]


def _is_numbered_header(row: list[str], below: list[list[str]], width: int) -> bool:
    """Whether a first row of whole numbers names the columns, as 0,1,2 or 300,301,302 may."""
    if len(row) != width or width < 2:
        return False
    row = row[:-1] if row[-1] == "" else row
    names = row[1:] if row[0] == "" else row
    below = [each for each in below[:200] if len(each) == width]
    if not below or not all(map(str.isdecimal, names)) or len(set(names)) < max(len(names), 2):
        return False
    last = {cells.number(each[k]) for each in below for k in range(len(row))[1:][-20:]}
    states = {value for value in last if value == value}
    if states <= {0, 1} or states <= {-1, 1}:
        lead = {cells.number(each[0]) for each in below}
        indexed = not all(value in (-1, 0, 1) or value != value for value in lead)
        allowed = ("", "1") if -1 in states | lead else ("", "0", "1")
        unnamed_index = row[0] == "" and (indexed or not any(each[0] for each in below))
        return unnamed_index or any(name not in allowed for name in row[indexed:])
    counted = [int(name) - int(names[0]) for name in names] == list(range(len(names)))
    fractions = all(any(re.search("[.,]", each[k]) for each in below) for k in range(len(row)))
    return row[0] == "" or len(names) > 2 and (counted and int(names[0]) < 2 or fractions)
