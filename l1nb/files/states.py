"""A table with a column per unit, as `Snapshots`."""

import re
import warnings

import numpy as np

from l1nb._util import Array
from l1nb._util.checks import name_list, require_memory, warn
from l1nb.files.options import MAX_UNITS, Options, limit, note, words
from l1nb.files.table import DAY, Table, suggests
from l1nb.files.text import ASK_AXIS
from l1nb.histories.snapshots import Snapshots

_COUNTER = re.compile(r"(t|time|step|day|week|frame|bin|sample|row|obs)[ _.]?[\d.]+|[\d.]+ ?[a-z]+")


def snapshots(table: Table, options: Options) -> Snapshots:
    """Set aside the columns that are not units, and make the rest binary."""
    options.unused("time_unit", "sampling_rate")
    trial = next((k for k in table.named("trial") if _is_trial(table, k)), None)
    clocks = [k for k in range(len(table.columns)) if k != trial and _is_clock(table, k, options)]
    timed = any(table.is_dates(k) or k in table.named("time") for k in clocks)
    if options.transpose is None and not timed and len(table.columns) > len(table):
        raise ValueError(f"It has {len(table)} rows and {len(table.columns)} columns. {ASK_AXIS}")
    units = _unit_columns(table, {trial, *clocks}, options)
    require_memory(12 * len(table) * len(units), "Use fewer rows or units.")
    values = np.array([table.numbers(k) for k in units]).T
    order, segments = _chronology(table, clocks, trial)

    if options.binarize and np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        table.require_filled(np.arange(len(table)) == row, units[column])
    elif not options.binarize:
        check_binary(values, table, units)
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        row, column = divmod(np.argmax(missing), len(units))
        warn(
            f"Missing values: {missing.sum():,}, the first in {table.where(row, units[column])}. "
            "The transitions that need them are left out."
        )
    if order is not None:
        values = values[order]
    if options.binarize == "change":
        within = np.diff(segments) == 0
        values, segments = _above(values[1:], values[:-1])[within], segments[1:][within]
        note("A unit is +1 where it rose since the row before, and -1 where it did not.")
    elif options.binarize == "median":
        median = np.nanmedian(values, axis=0)
        top = median == np.nanmax(values, axis=0)  # nothing is above it, so split just below
        values = _above(values, np.where(top, np.nextafter(median, -np.inf), median))
        note("A unit is +1 where it is above its median, and -1 where it is not.")

    names = None
    if table.header:
        names = [table.name(k) if table.name(k) != "" else f"column {k + 1}" for k in units]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing values")  # said above, in the file's terms
        several = trial is not None or segments.any()
        return Snapshots(values, trials=segments if several else None, names=names)


def check_binary(values: Array, table: Table, columns: list[int]) -> None:
    """Refuse anything but -1/+1 or 0/1, and say where in the file it is."""
    down = 0 if np.count_nonzero(values == 0) > np.count_nonzero(values == -1) else -1
    odd = values == values
    odd &= values != 1
    odd &= values != down
    if odd.any():
        row, column = divmod(np.argmax(odd), len(columns))
        some = values[max(0, row - 1000) : row + 1000]
        found = np.unique([*np.unique(some[some == some]), *values[values == down][:1]])
        raise ValueError(
            f"States must be all -1/+1, all 0/1 or all true/false, but it holds "
            f"{name_list(np.char.mod('%g', found), range(len(found)), 5)}. The first odd value is "
            f"{values[row, column]:g}, in {table.where(row, columns[column])}. Make measured "
            "values binary with --binarize change or --binarize median; leave missing ones empty."
            + " For spike times or events, give --kind."
            * (columns[-1] < 3)
        )


def _above(values: Array, level: Array) -> Array:
    signs = np.where(values > level, np.float32(1), np.float32(-1))
    return np.where((values != values) | (level != level), np.float32("nan"), signs)


def _is_trial(table: Table, k: int) -> bool:
    """Whether a column so named labels trials: a unit called 'run' goes on and off instead."""
    if not table.is_binary(k) or words(table.name(k)).startswith("trial"):
        return len(table.labels(k)[1]) <= len(table) / 2
    return bool(np.count_nonzero(np.diff(table.numbers(k))) <= 1)


def _is_clock(table: Table, k: int, options: Options) -> bool:
    """Whether column k counts time or rows."""
    name = table.name(k)
    named = suggests(name, "time") or (name != "" and suggests(name, "index"))
    if table.is_text(k) or table.is_dates(k):
        return table.is_dates(k)
    if not (named or k == 0 or (k == 1 and table.name(0) == "" and bool(table.header))):
        return False
    numbers = table.numbers(k)
    if np.isin(numbers[numbers == numbers], (-1, 0, 1)).all():
        return False
    if re.match("time|date", words(name)) or (k == 0 and table.header and name == ""):
        return True
    steps = np.diff(numbers.astype(float))
    steps = steps[steps == steps]
    if len(steps) < 2 or abs(np.sign(steps).mean()) < 0.5:
        return False
    if np.isclose(steps, np.median(steps), rtol=0.02, atol=0).mean() > 0.5:
        return True
    if options.binarize:  # a price may mostly rise
        return not table.header and len(steps) > 20 and bool((steps > 0).all())
    return named or table.is_binary(len(table.columns) - 1)


def _unit_columns(table: Table, taken: set[int | None], options: Options) -> list[int]:
    units, left_out = [], []
    for k in range(len(table.columns)):
        if k in taken:
            note(f"Column {table.name(k) or k + 1!r} gives times or trials, and is not a unit.")
        elif k == 0 and table.is_text(0) and _names_times(table, options):
            note("The first column names the rows, and is not a unit.")
        elif table.is_text(k):
            left_out.append(k)
        elif (numbers := table.numbers(k))[0] == numbers[0] or (numbers == numbers).any():
            units.append(k)
        elif table.name(k) != "":
            left_out.append(k)
    if not units:
        raise ValueError("It has no column of states or measurements.")
    if left_out:
        names = np.array([repr(table.name(k) or k + 1) for k in left_out])
        warn(f"Columns without numbers are left out: {name_list(names, range(len(names)))}.")
    limit(len(units), MAX_UNITS, "units")
    return units


def _names_times(table: Table, options: Options) -> bool:
    """Whether a first column of text gives each row a name, and the rows are surely times."""
    texts = table.columns[0].categories.tolist()
    if len(texts) < len(table):
        return False
    headed = table.name(0) != "" and 0 in table.named("time")
    counter = all(_COUNTER.fullmatch(text.lower()) for text in texts[:100])
    if not (headed or counter or options.transpose is not None):
        raise ValueError(f"Each row has a name, such as {texts[0]!r}. {ASK_AXIS}")
    return True


def _chronology(table: Table, clocks: list[int], trial: int | None) -> tuple[Array | None, Array]:
    """The order of the rows in time (None: as they are), and a number for each unbroken run."""
    trials = np.zeros(len(table), int) if trial is None else table.labels(trial)[0]
    order, breaks = None, np.diff(trials) != 0
    if clocks and len(table) > 2:
        timed = [k for k in clocks if table.is_dates(k) or k in table.named("time")]
        readings = {k: table.times(k, exact=False) for k in timed or clocks}
        k = max(readings, key=lambda k: len(np.unique(readings[k])))
        times = readings[k]
        table.require_filled(~np.isfinite(times), k)
        steps, ordered = np.diff(times), np.lexsort((times, trials))
        distinct = (np.diff(times[ordered]) != 0) | (np.diff(trials[ordered]) != 0)
        backwards = (steps < 0).any() and (timed or (steps < 0).all() and not table.header)
        if (np.diff(ordered) != 1).any() and distinct.all() and (backwards or breaks.any()):
            warn(f"The rows are not in order of time, and are sorted by column {k + 1}.")
            order, steps, breaks = ordered, np.diff(times[ordered]), np.diff(trials[ordered]) != 0
        step = np.median(steps[~breaks]) if not breaks.all() else 0
        day = DAY if table.is_dates(k) else 1 if "date" in words(table.name(k)) else np.nan
        longest = 5 * day if 0.9 < step / day < 1.1 else 1.6 * step  # markets close at weekends
        gaps = ~breaks & ((steps < 0) | (steps > longest))
        if step <= 0 or (~breaks & (steps > longest)).mean() > 0.25:
            warn(f"The times in column {k + 1} are uneven. Each row is taken as one step.")
        elif gaps.any():
            row = np.argmax(gaps) + 1
            warn(
                f"Gaps or restarts in time: {gaps.sum():,}, the first before "
                f"{table.where(row if order is None else order[row], k)}. No transition spans one."
            )
            breaks = breaks | gaps
    return order, np.append(0, np.cumsum(breaks))
