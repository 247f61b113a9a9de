"""A table with a row per event: (time, unit) for spikes, and (time, unit, value) for the rest."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from l1nb._util import Array
from l1nb._util.checks import warn
from l1nb.files.options import MAX_UNITS, Options, limit, note, words
from l1nb.files.roles import find_roles
from l1nb.files.states import check_binary, snapshots
from l1nb.files.table import Table
from l1nb.histories.base import History
from l1nb.histories.flips import Flips
from l1nb.histories.updates import Updates
from l1nb.spikes.trains import Spikes

_NOT_SECONDS = "The spike times do not look like seconds"
_NAMED_SCALES = {"ms|msecs?|milliseconds?": 1e3, "us|usecs?|microseconds?": 1e6, "ns": 1e9}


def history_of(table: Table, options: Options, rate: float | None = None) -> History:
    """The history in a table of any kind. `rate` is a sampling rate that the file states."""
    roles = find_roles(table, options)
    if roles is None and options.kind in (None, "snapshots"):
        return snapshots(table, options)
    if roles is None or (roles[2] is None and options.kind not in (None, "spikes")):
        needed = "time and unit" if options.kind == "spikes" else "time, unit and value"
        raise ValueError(f"--kind {options.kind} needs columns of {needed}. Name them in a header.")
    time, unit, value = roles
    shown = [
        f"{role} is {table.name(k) or k + 1!r}"
        for role, k in zip(("time", "unit", "value"), roles, strict=True)
        if k is not None
    ]
    note(f"Of the columns, {', '.join(shown)}.")
    times = table.times(time)
    table.require_filled(~np.isfinite(times), time)
    codes, labels = table.labels(unit)
    limit(len(labels), MAX_UNITS, "units")
    _check_groups(table, times, codes, unit)
    if value is None or options.kind == "spikes":
        if re.search(r"\b\d", name := str(table.name(time))) and not table.named("time"):
            warn(f"The first row, with {name!r} among the times, is taken for a header.")
        scale = 1.0 if table.is_dates(time) else per_second(options, table.name(time), rate)
        return spikes(times, np.array(labels)[codes], scale, options)
    if options.kind == "snapshots" or options.binarize:
        return snapshots(_widened(times, codes, labels, table.numbers(value)), options)
    values = table.numbers(value)
    table.require_filled(values != values, value)
    check_binary(values[:, None], table, [value])
    if isinstance(labels[0], int):
        codes, labels = np.argsort(np.argsort(labels))[codes], sorted(labels)
    order = np.argsort(times, kind="stable")
    if times[0] > times[-1] and (np.diff(times) <= 0).all():
        order = np.arange(len(times))[::-1]  # newest first, and so within each time too
    signs = np.where(values[order] > 0, 1, -1).astype(np.int8)
    return _changes(times[order] / (options.per_second or 1), codes[order], signs, labels, options)


def _check_groups(table: Table, times: Array, codes: Array, unit: int) -> None:
    """Look for columns that would make equal times, or equal labels, mean different things."""
    for k in table.named("trial"):
        spans = pd.Series(times).groupby(table.labels(k)[0]).agg(["min", "max"]).sort_values("min")
        if (spans["min"].to_numpy()[1:] < spans["max"].to_numpy()[:-1]).any():
            raise ValueError(f"Times restart in each {table.name(k)!r}. Put all on one clock.")
    for k in set(table.named("place")) - {unit}:
        if pd.Series(table.columns[k]).groupby(codes).nunique().max() > 1:
            warn(
                f"Rows with one {table.name(unit)!r} but different {table.name(k)!r} are taken as "
                "one unit. If they are not, give each unit a label of its own."
            )


def per_second(options: Options, name: str = "", rate: float | None = None) -> float | None:
    """Ticks per second: as the user says, or else as the times' name or the file does."""
    if options.per_second:
        return options.per_second
    last = words(name).rpartition(" ")[2]
    if re.fullmatch("s|secs?|seconds?", last):
        return 1.0
    named = next((n for unit, n in _NAMED_SCALES.items() if re.fullmatch(unit, last)), None)
    if scale := named or rate:
        warn(
            f"Times are divided by {scale:g} to make seconds, as the file says. "
            "If that is wrong, give --time-unit or --sampling-rate."
        )
    elif last in ("sample", "samples"):
        raise ValueError(f"{name!r} counts samples. Give --sampling-rate, or else --time-unit.")
    return scale


def spikes(times: Any, units: Any, scale: float | None, options: Options) -> Spikes:
    """Spikes from a label per time or, if `times` is a list of trains, a name per train."""
    if options.kind not in (None, "spikes"):
        raise ValueError(f"It holds spike times, which cannot be read with --kind {options.kind}.")
    options.unused("binarize")
    with warnings.catch_warnings():
        if scale is None:  # nobody said that they are seconds, so a doubt is a reason to stop
            warnings.filterwarnings("error", _NOT_SECONDS)
        try:
            if isinstance(times, list):
                limit(len(times), MAX_UNITS, "units")
                return Spikes([each.astype(float) / (scale or 1) for each in times], names=units)
            return Spikes(times.astype(float) / (scale or 1), units)
        except UserWarning as doubt:
            if not str(doubt).startswith(_NOT_SECONDS):
                raise
            raise ValueError(
                f"{str(doubt).partition('. ')[0]}. Give --time-unit (s, ms or us), or "
                "--sampling-rate if they count samples."
            ) from None


def _widened(times: Array, codes: Array, labels: list[Any], values: Array) -> Table:
    """One row per time and one column per unit, from a row per measurement."""
    moments, rows = np.unique(times, return_inverse=True)
    cells = len(moments) * len(labels)
    if cells > 2 * len(times) or len(np.unique(rows * len(labels) + codes)) < len(times):
        raise ValueError(
            "Snapshots need one value per unit at each time. For events, give --kind updates or "
            "--kind flips."
        )
    wide = np.full((len(labels), len(moments)), np.nan)
    wide[codes, rows] = values
    return Table([np.arange(len(moments)) + 2, *wide], ["time", *labels])


def _changes(
    times: Array, spins: Array, values: Array, names: Sequence[Any], options: Options
) -> History:
    """Updates or flips, from events in order of time."""
    before = pd.Series(values).groupby(spins).shift(fill_value=0).to_numpy()  # 0: not yet seen
    first = np.flatnonzero(before == 0)
    repeats, later = np.count_nonzero(before == values), len(values) - len(first)
    if not later:
        raise ValueError("It has only one row per unit, so nothing happens in it.")
    kind = options.kind
    if kind is None and len(np.unique(times)) * len(names) < 1.2 * len(times):
        raise ValueError(
            "Nearly every unit has a row at every time. Give --kind snapshots if these are whole "
            "states, or --kind updates or --kind flips if they are events."
        )
    if kind is None and repeats < 0.2 * later:  # in the model, about half or more change nothing
        raise ValueError(
            f"{later - repeats:,} of its {later:,} events change their unit's value. Give --kind "
            "flips if only changes were recorded, or --kind updates if every update was."
        )
    initial = np.empty(len(names), np.int8)
    if kind == "flips":
        opening = (before == 0) & (times == times[0])
        opening &= opening.sum() > 1  # several rows at the first time give the first state
        initial[spins[first]] = np.where(opening[first], values[first], -values[first])
        if repeats:
            warn(
                f"Rows that repeat their unit's value are not flips, and are left out: {repeats:,}."
            )
        keep = ~opening & (before != values)
        from_zero = not opening.any() and 0 <= times[0] <= 10 * np.ptp(times) / len(times)
        start = 0.0 if from_zero else times[0]
        return Flips(initial, spins[keep], times[keep], start=start, stop=times[-1], names=names)
    known = first[-1] + 1
    initial[:] = pd.Series(values[:known]).groupby(spins[:known]).last()
    if known > len(names):
        warn(
            f"The state is unknown until unit {names[spins[known - 1]]} appears, so the first "
            f"{known:,} of {len(times):,} rows only set it. Begin with a row per unit to use all."
        )
    return Updates(initial, spins[known:], values[known:], times[known:], names=names)
