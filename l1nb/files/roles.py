"""The one place where each column of a table gets its role, and so the table its kind.

In turn: what the user says; a column of the units' labels, which makes the table a long one; the
design of the study; and last the values, which are what is left.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from l1nb._util.checks import warn
from l1nb.files.design import OTHERWISE, Roles, find_design, tells_rows_apart
from l1nb.files.formats.limits import Question, log, note
from l1nb.files.formats.table import Table
from l1nb.files.options import COLUMN_OPTIONS, Options
from l1nb.files.patterns import (
    changes_only_at,
    counts,
    cycles,
    distinct,
    evenly_cut,
    is_train,
    repeats,
)

_ROLES = ("unit", "time", "trial", "subject", "label", "value", "covariate")  # of COLUMN_OPTIONS
_RATINGS = 12  # the most values of a rating: 0 to 10, and a code for none
_TO_USE = "To use it, give --covariates or --columns."
_TO_SET_ASIDE = "If it is no part of the network, give --covariates or --columns."


def assign(table: Table, options: Options) -> Roles:
    """Give every column a role, and report them."""
    codes = [code for given in options.missing or () for code in given.split(",")]
    roles = _as_told(table := replace(table, missing=codes), options)
    if not (options.columns or roles.of("label")):
        _find_label(roles, options)
    if label := roles.of("label"):
        _as_long(roles, options)
        if not roles.of("label"):  # they were subjects after all, so the design is found anew
            subjects, roles = roles.given[label[0]], _as_told(table, options)
            roles.give(label[0], *subjects)
    if not roles.of("label"):
        _as_wide(roles, options)
    for k, (role, reason, _) in sorted(roles.given.items()):
        log.debug(f"  {table.title(k):<16} {role:<10} {reason}")
    found = [f"{r}: {table.titles(roles.of(r), 8)}" for r in (*_ROLES, "ignored") if roles.of(r)]
    note(f"Roles of the columns ({'; '.join(found)}).")
    for role, reason, doubt in dict.fromkeys(each for each in roles.given.values() if each[2]):
        titles = table.titles([k for k in roles.given if roles.given[k] == (role, reason, doubt)])
        warn(f"The role of column {titles} is '{role}', since {reason}. {doubt}")
    return roles


def _as_told(table: Table, options: Options) -> Roles:
    roles, titles = Roles(table), np.array([*map(table.title, range(len(table.columns)))])
    for option, role in zip(COLUMN_OPTIONS, _ROLES, strict=True):
        for given in getattr(options, option) or ():
            for title in [given] if given in titles else map(str.strip, given.split(",")):
                if title not in titles:
                    choices = table.titles(range(len(titles)))
                    raise ValueError(f"--{option}: no column is {title!r}. Choose from {choices}.")
                for k in np.flatnonzero(titles == title).tolist():
                    if k in roles.given or (role in ("label", "value") and roles.of(role)):
                        raise ValueError(f"--{option} {title}: give each role and column once.")
                    roles.give(k, role, f"--{option} says so")
    if options.columns and (options.unit or options.value):
        raise ValueError("Give --columns for a column per unit, or else --unit and --value.")
    for k in roles.free():
        if pd.isna(table.columns[k]).all():
            roles.give(k, "ignored", "it is empty", "It gets no edges." * (table.name(k) != ""))
    return roles


def _needs_columns(table: Table) -> ValueError:
    return ValueError(
        "A long table needs columns of time, unit and value (but for spikes). Name them with "
        f"--time, --unit and --value, from {table.titles(range(len(table.columns)))}."
    )


def _find_label(roles: Roles, options: Options) -> None:
    """Look for a column that names a unit in each row."""
    table, free = roles.table, [k for k in roles.free() if k not in roles.table.beside]
    told = options.kind not in (None, "snapshots") or bool(options.value)
    binary = [k for k in free if table.is_binary(k) and not table.named(k, "trial")]
    if len(binary) == len(free) and not told:
        return
    valued = told or any(table.named(k, "value") for k in free)
    clocks = roles.of("time") or [k for k in free if table.is_timed(k) and k not in binary]
    named = [
        k for k in free if table.named(k, "unit") and (valued or binary == [k] or k not in binary)
    ]
    named = [
        k
        for k in named * bool(clocks)
        if repeats(table.keys(k)) or (table.is_labels(k) and not table.named(k, "anyone", "index"))
    ]
    if not named and _pair_by_content(roles, options, told):
        return
    if clocks and all(table.named(k, "anyone") for k in named):
        for k in sorted(free, key=lambda k: table.named(k, "anyone")):
            unnamed = not (table.is_timed(k) or table.named(k, "subject", "trial", "index"))
            if unnamed and table.is_text(k) and tells_rows_apart(roles, k):
                return roles.give(k, "label", "it tells apart the rows of one time")
    if named:
        times = table.keys(clocks[-1])
        # With one row at each tick of a clock, 'cells' or 'site' is just one more series.
        ticks = len(free) > 2 and counts(np.diff(times), 20) and distinct(times) == len(table)
        if not ticks or (not options.binarize and (valued or len(free) == 3 and binary)):
            k = min(named, key=lambda k: (not table.named(k, "neuron"), table.named(k, "anyone")))
            roles.give(k, "label", "its name says so")


def _pair_by_content(roles: Roles, options: Options, told: bool) -> bool:
    """Of two columns, the unit is the one with few labels. Two measured series must not pass."""
    table = roles.table
    used = [k for k in roles.of("time") + roles.free() if k or table.name(0) or not table.header]
    binary = [k for k in used[:3] if table.is_binary(k)]
    pair = [k for k in used if len(used) != 3 or k not in binary[-1:]]
    if len(pair) != 2 or (len(binary) > 1 and not told):
        return False
    unit, time = sorted(pair, key=lambda k: distinct(table.keys(k)))
    if table.is_timed(unit) or unit in roles.given or table.is_text(time) > table.is_dates(time):
        unit, time = time, unit
    if table.named(unit, "value") or table.is_text(time) > table.is_dates(time):
        return False
    times, labels = table.times(time, exact=False), table.keys(unit)
    few, steps = 2 * distinct(labels) <= distinct(times), np.diff(times)
    if (is_train(labels) and not few) or not (told or few and not options.binarize):
        return False
    unlike = table.is_dates(time) or ((steps < 0).mean() > 0.3 and not table.named(time, "time"))
    if not (told or table.is_text(unit)) and (
        not table.is_labels(unit)
        or distinct(times, labels) < 0.9 * len(table)
        or (len(used) == 2 and np.allclose(steps, steps[:1]))
        or (unlike and table.header and not table.named(unit, "unit"))
    ):
        return False
    roles.give(time, "time", "of two columns, it has the more values")
    roles.give(unit, "label", "it repeats a few labels")
    for value in set(used) - set(pair):
        roles.give(value, "value", "it holds states")
    return True


def _as_long(roles: Roles, options: Options) -> None:
    """Settle the other columns of a table with labels."""
    table = roles.table
    for k in roles.free():
        if table.named(k, "value") and not table.is_text(k) and not roles.of("value"):
            roles.give(k, "value", "its name says so")
        elif table.named(k, "anyone") and tells_rows_apart(roles, k):
            roles.give(k, "subject", "it tells apart the rows of one unit and time")
    clocks = roles.of("time") + [k for k in roles.free() if table.is_timed(k)] or roles.free()[:1]
    shared = bool(clocks) and 1.5 * distinct(*map(table.keys, clocks)) <= len(table)
    find_design(
        roles, measured=True, events=not shared or roles.free() + roles.of("value") == clocks
    )
    if roles.of("time") and options.kind != "spikes" and not roles.of("value"):
        _find_value(roles, options)
    if not roles.of("time") or (options.kind in ("updates", "flips") and not roles.of("value")):
        raise _needs_columns(table)
    for label in roles.of("label"):
        for k in roles.free() + roles.of("value") * (options.kind == "spikes"):
            doubt = not (roles.of("value") or table.named(k, "spike property", "place"))
            units = table.keys(label)
            doubt &= repeats(table.keys(k)) and distinct(units, table.keys(k)) > distinct(units)
            advice = "If it labels trials, give --trial." * doubt
            roles.give(k, "ignored", "it is not the time, unit or value", advice)


def _find_value(roles: Roles, options: Options) -> None:
    """Account for the other numbers: none for spikes, one value, or the units of each subject."""
    table, label, time = roles.table, roles.of("label")[0], roles.of("time")[0]
    rest = [k for k in roles.free() if not table.is_text(k) and not table.named(k, "unit", "place")]
    unexplained = [k for k in rest if not table.named(k, "spike property", "stimulus")]
    sampled, values = (
        bool(options.binarize or options.kind),
        [*filter(table.is_binary, rest)] or rest,
    )
    if not rest or not (sampled or unexplained):
        return
    vague = not options.unit and (table.named(label, "anyone") or not table.named(label, "unit"))
    moments = distinct(roles.groups("subject", "trial"), *map(table.keys, roles.of("time")))
    sampled |= 1.5 * moments <= len(table) > moments * distinct(table.keys(label)) / 2
    sampled |= counts(np.diff(table.keys(time)[roles.series()[0]]), 20)
    sampled |= table.is_dates(time) and (vague or len(unexplained) > 1)
    rated = len(unexplained) > 1 and all(distinct(table.keys(k)) <= _RATINGS for k in rest)
    unshared = 1.5 * moments > len(table) and (options.binarize or sampled and len(rest) > 2)
    anyone, title = table.named(label, "anyone"), table.title(label)
    panel = len(rest) > 2 and not (table.named(label, "unit") or table.is_dates(time))
    panel = sampled and (panel or table.named(label, "index"))
    if vague and len(rest) > 1 and (rated or unshared or panel):
        reason = "it repeats a few labels, beside several series"
        return roles.give(label, "subject", reason, "" if anyone else OTHERWISE)
    if len(values) == 1 and sampled:
        return roles.give(values[0], "value", "it is the one column left for it")
    problem = (
        f"What is in {table.titles(rest, 8)}? If each {title!r} is a unit, name its value with "
        f"--value. If those columns are the units, give --subject {title}. If each row is a "
        "spike, give --kind spikes."
    )
    flag, value = table.is_binary(values[0]), table.title(values[-1])
    if sampled and vague and len(rest) > 2 and not table.is_dates(time):
        raise Question(problem, "If those columns are the units", subject=title)
    if sampled or flag and distinct(table.keys(values[0])) > 1:
        raise Question(problem, f"If each {title!r} is a unit and {value!r} its value", value=value)
    if flag or (len(unexplained) > 2 - vague and not table.named(label, "neuron")):
        raise Question(problem, "If each row is a spike", kind="spikes")


def _as_wide(roles: Roles, options: Options) -> None:
    """Find the design. Make units of the columns that are left, if they vary as units do."""
    table = roles.table
    if options.value or options.kind in ("updates", "flips"):
        raise _needs_columns(table)
    if options.kind != "spikes":
        states = sum(map(table.is_binary, roles.of("unit") + roles.free()))
        find_design(roles, measured=bool(options.binarize) or states < 2, events=False)
    order, groups = roles.series()
    ends = groups | (np.diff(order) != 1)  # a label may come back, as days do in a second period
    if len(clock := roles.of("time")) == 1:
        ends |= np.diff(table.keys(clock[0])[order]) < 0
    ends = ends if ends.mean() < 0.5 else groups
    people = np.diff(roles.groups("subject")[order]) != 0
    for k in roles.free():
        moved = np.abs(np.diff(keys := table.keys(k)[order])) > 0
        constant = np.fmin.reduce(keys) == np.fmax.reduce(keys)
        if options.columns or k in table.beside:
            roles.give(k, "ignored", "it is not among the units")
        elif options.kind == "spikes" and k == 0 and (np.diff(keys) == 1).all():
            roles.give(k, "ignored", "it counts the rows")
        elif table.is_text(k):
            doubt = "To use it, give --subject, --trial or --missing." * (k > 0 or not moved.all())
            roles.give(k, "ignored", "it holds words", doubt)
        elif constant and ends.any() and (table.named(k, "anyone") or not table.is_binary(k)):
            roles.give(k, "ignored", "it is the same in every trial", _TO_USE)
        elif any(changes_only_at(moved, each) for each in (ends, people)):
            reason = "it changes only between subjects or trials"
            role, doubt = ("trial", OTHERWISE) if moved[~groups].any() else ("ignored", _TO_USE)
            roles.give(k, role, reason, doubt)
        elif (regular := cycles(keys, ends)) and roles.of("subject"):
            roles.give(k, "ignored", "it repeats a cycle", _TO_USE)
        elif regular or table.named(k, "stimulus") or (moved.sum() > 2 and evenly_cut(moved)):
            roles.give(k, "unit", "it varies", "If it is a stimulus, give it to --covariates.")
        else:
            roles.give(k, "unit", f"it holds {'states' if table.is_binary(k) else 'measurements'}")
    _check_units(roles, options)


def _check_units(roles: Roles, options: Options) -> None:
    """Point out units that are unlike the rest. Ask, if they may be something else altogether."""
    table = roles.table
    if not (units := roles.of("unit")):
        raise ValueError(
            "It has no column of states or measurements. Name some with --columns, or for spikes "
            f"give --time and --unit. Choose from {table.titles(range(len(table.columns)))}."
        )
    if options.binarize and not options.columns:
        sizes = {k: distinct(table.keys(k)[:10_000]) for k in units}
        fine = [k for k in units if sizes[k] > 3 * _RATINGS]
        for k in fine * (sum(size <= _RATINGS for size in sizes.values()) > 2 * len(fine)):
            roles.give(k, "unit", "it varies, if on another scale than the rest", _TO_SET_ASIDE)
    if options.columns or options.kind:
        return
    unsure = [k for k in roles.of("subject", "trial", "time") if roles.given[k][2]]
    unsure = sorted(unsure, key=lambda k: distinct(table.keys(k)))
    who = [k for k in unsure if repeats(table.keys(k))] or roles.of("subject") * (
        not options.subject
    )
    if len(units) == 1 and who:
        raise Question(
            "One column of values makes no network. Give --unit and --value, or --columns.",
            f"If each {table.title(who[0])!r} is a unit",
            unit=table.title(who[0]),
            value=table.title(units[0]),
        )
    ragged = any(pd.isna(table.columns[k][-1]) for k in units)
    sampled = any(map(table.is_timed, roles.of("time"))) or (options.binarize and not ragged)
    if len(units) > 1 and not sampled and all(is_train(table.keys(k)) for k in units):
        problem = "Every column only rises. Give --kind spikes, or --kind snapshots."
        raise Question(problem, "If each holds a unit's spike times", kind="spikes", binarize=None)
    if not (options.binarize or table.header or table.is_binary(units[-1])) and len(units) < 5:
        trains = [k for k in range(len(table.columns)) if is_train(table.keys(k))]
        if trains and table.is_labels(units[-1]) and units[-1] not in trains:
            problem = "Give --binarize for measurements, or --time and --unit for spikes."
            raise Question(
                problem, "If each row is a spike", time=trains[0] + 1, unit=units[-1] + 1
            )
