"""The columns that describe the design of a study: its subjects, trials and times.

They show in a column's pattern: it counts, or it is constant over blocks of rows. A name that
suggests the role only lowers the evidence that is needed.
"""

from dataclasses import dataclass, field

import numpy as np

from l1nb._util import Array
from l1nb.files import timeline
from l1nb.files.formats.limits import Question
from l1nb.files.formats.names import words
from l1nb.files.formats.table import Table
from l1nb.files.patterns import counts, distinct, evenly_cut, is_train, joint, never_recurs, repeats

_FEWEST_STEPS = 8  # with no name to go by: a measured series seldom takes so many equal steps
OTHERWISE = "If not, give --subject, --trial or --columns."


@dataclass
class Roles:
    """Each column's role and the reason for it, in the order in which they were found."""

    table: Table
    given: dict[int, tuple[str, str, str]] = field(default_factory=dict)

    def give(self, k: int, role: str, reason: str, doubt: str = "") -> None:
        """Settle column k. `doubt` is advice, for a role that the user should check."""
        self.given[k] = role, reason, doubt

    def of(self, *roles: str) -> list[int]:
        """The columns that have these roles."""
        return [k for role in roles for k in self.given if self.given[k][0] == role]

    def free(self) -> list[int]:
        """The columns that have no role yet."""
        return [k for k in range(len(self.table.columns)) if k not in self.given]

    def groups(self, *roles: str) -> Array:
        """A number for each row, from 0, shared by rows that agree in these roles."""
        return joint([self.table.labels(k)[0] for k in self.of(*roles)], len(self.table))

    def series(self) -> tuple[Array, Array]:
        """An order that keeps the rows of a unit, subject or trial together; and their ends."""
        groups = self.groups("label", "subject", "trial")
        order = np.argsort(groups, kind="stable")
        return order, np.diff(groups[order]) != 0


def find_design(roles: Roles, measured: bool, events: bool) -> None:
    """Find the subjects, trials and times. `measured`: a unit may have more than two values."""
    table, clocks, blocks, doubtful = roles.table, [], {}, []
    for role in ("subject", "trial"):
        named = [k for k in roles.free() if table.named(k, role) and not roles.of(role)]
        for k in sorted(named, key=lambda k: distinct(table.keys(k))):
            if not _group_by_name(roles, k, role, events):
                doubtful.append(k)
    order, ends = roles.series()
    free = [k for k in roles.free() if table.named(k, "time") or not table.is_binary(k)]
    if not (roles.of("label", "unit") or events):
        free = sorted(set(free) - _running_totals(roles))
    changes = {k: np.count_nonzero(np.diff(table.keys(k)[order])) for k in free}
    needed = events or (roles.of("label") and sum(map(table.is_timed, free)) == 1)
    slow = {k for k in free if 2 * changes[k] < len(table)}
    for k in sorted(free, key=changes.__getitem__):  # from the outer levels to the inner
        steps = np.diff(keys := table.keys(k)[order])
        counting = _counts_time(table, k, steps[~ends], bool(ends.any()), measured)
        timed = table.is_dates(k) or (table.named(k, "time") and not table.is_text(k))
        timed = timed and bool(counting or needed or tells_rows_apart(roles, k))
        if timed or (counting and k not in slow):
            clocks.append(k)
        elif k in slow and steps[~ends].any() and table.is_labels(k):
            sure = counting or evenly_cut(steps != 0)
            if sure or never_recurs(keys, ends):
                blocks[k] = sure or table.is_text(k) or table.named(k, "anyone") or not measured
        if k in slow and (k in clocks or k in blocks):
            ends = ends | (steps != 0)
    if not roles.of("time"):
        _choose_clock(roles, clocks, [k for k in clocks if events or k not in slow], events)
    blocks |= {k: True for k in clocks if k in slow and k not in roles.given}
    for k in sorted(blocks, key=changes.__getitem__):
        _group_by_pattern(roles, k, blocks[k], events)
    for k in set(clocks) - set(roles.given):
        if table.is_timed(k) and tells_rows_apart(roles, k):
            roles.give(k, "trial", "the times repeat within it", "If it counts time, give --time.")
        else:
            doubt = "" if events else _doubt(table, k)
            roles.give(k, "ignored", "it counts time, as another column does", doubt)
    for k in filter(table.is_text, roles.free() if roles.of("time") and not events else ()):
        if not table.is_timed(k) and tells_rows_apart(roles, k):
            roles.give(k, "subject", "it tells apart the rows of one time", OTHERWISE)
    for k in [k for k in doubtful if k in roles.free() and not roles.of("unit")]:
        _settle_misnamed(roles, k)


def _running_totals(roles: Roles) -> set[int]:
    """If none of the columns that may be units ever falls, those that rise unevenly."""
    table, totals = roles.table, set()
    for k in [k for k in roles.free() if not table.is_timed(k) and not table.is_text(k)]:
        if ((steps := np.diff(table.keys(k))) < 0).any():
            return set()
        if not np.allclose(steps, steps[0]):
            totals.add(k)
    return totals if len(totals) > 1 else set()


def _group_by_name(roles: Roles, k: int, role: str, events: bool) -> bool:
    """Settle a column that is named like subjects or trials. False if its pattern disagrees."""
    table, keys, (order, ends) = roles.table, roles.table.keys(k), roles.series()
    if not repeats(keys) or not (table.is_labels(k) or table.is_dates(k)):
        return True
    plain = events or table.is_text(k) or not (table.named(k, "everyday") or table.is_binary(k))
    plain |= words(table.name(k)).startswith(("tri", "subj", "part"))
    steps = np.diff(keys[order])
    blocks = never_recurs(keys[order], ends) or evenly_cut(steps != 0) or counts(steps, 2)
    if agrees := plain or blocks or tells_rows_apart(roles, k):
        roles.give(k, role, "its name says so, and its labels repeat")
    return agrees or table.is_binary(k)


def _settle_misnamed(roles: Roles, k: int) -> None:
    """Settle a column that is named like subjects or trials, but varies like a measurement."""
    table = roles.table
    if table.named(k, "trial"):
        raise Question(
            f"Column {table.title(k)!r} is named like a trial, but varies like a measurement. "
            "Give it to --trial, or else name the units with --columns.",
            "If it is a unit",
            columns=[table.title(j) for j in roles.free() if not table.is_text(j)],
        )
    if any(is_train(table.keys(j)) for j in roles.of("time")):
        roles.give(k, "subject", "its name says so, and the rows come at uneven times", OTHERWISE)
    else:
        roles.give(k, "unit", "it varies like a measurement", "If not, give it to --subject.")


def tells_rows_apart(roles: Roles, k: int) -> bool:
    """Whether several rows share each time, and column k is what tells them apart."""
    table = roles.table
    if not repeats(own := table.keys(k)) or not (table.is_labels(k) or table.is_dates(k)):
        return False
    known = [j for j in roles.free() if table.is_timed(j) or table.named(j, "subject", "trial")]
    known += [j for j in roles.free() if table.named(j, "anyone") and repeats(table.keys(j))]
    keys = [table.keys(j) for j in known + roles.of("time", "label", "subject", "trial") if j != k]
    return bool(keys) and distinct(own, *keys) > max(0.9 * len(table), 1.5 * distinct(*keys))


def _counts_time(table: Table, k: int, steps: Array, grouped: bool, measured: bool) -> bool:
    """Whether column k, which takes these steps within subjects and trials, counts time or rows."""
    if table.is_text(k) or table.is_dates(k):
        return table.is_dates(k)
    moves, named = steps[np.abs(steps) > 0], table.named(k, "time", "index")
    onward = abs(np.sign(moves).mean()) if len(moves) else float(named)  # 1 if it never turns back
    always = onward == 1 and len(moves) == len(steps)
    if table.is_binary(k):  # two waves of a survey, or else a unit that is called 't'
        return always
    indexed = bool(table.header) and table.name(0) == "" and not table.beside  # as pandas writes
    first = k <= indexed and 2 * len(moves) > len(steps)
    if (k == 0 and indexed) or ((named or first) and table.named(k, "clock")):
        return True
    # With no name or place to go by, a count that never starts again must be all but exact.
    strict = (
        _FEWEST_STEPS if repeats(table.keys(k)) else max(_FEWEST_STEPS, 0.9 * len(moves[:5000]))
    )
    if counts(steps, 2 if named or first else strict):
        return True
    # A price may rise at every step too, but not from each subject's start or under such a name.
    rises = always and len(steps) > 20 and (grouped or first and not table.header)
    if not measured:
        return rises or ((named or first) and onward >= 0.5)
    return rises or (named and onward > 0.8 and len(steps) >= _FEWEST_STEPS)


def _choose_clock(roles: Roles, clocks: list[int], fine: list[int], events: bool) -> None:
    """Of the columns that count, take the finest that tells time, with the rest of its date."""
    table, grouped = roles.table, roles.of("subject", "trial")
    timed = [*filter(table.is_timed, clocks)]
    cycles = [k for k in fine if timed and repeats(table.keys(k))]
    found = [k for k in fine if k in timed] or cycles or timed * (not roles.of("subject")) or fine
    if not found:
        return
    best = "clock" if events else "prompt"
    k = max(found, key=lambda k: (table.named(k, best), distinct(table.keys(k))))
    if timed and k not in timed and not grouped:
        raise _nested_question(roles, k, timed[-1], [j for j in roles.free() if j not in clocks])
    reason = "it holds dates" if table.is_dates(k) else "its values run on as a clock's do"
    roles.give(k, "time", reason, _doubt(table, k))
    for part in timeline.calendar(table, k, timed):
        roles.give(part, "time", "it is a part of the date")


def _nested_question(roles: Roles, k: int, clock: int, rest: list[int]) -> Question:
    """Ask what column k is, which runs through its labels at each tick of a clock."""
    inner, outer, labels = roles.table.title(k), roles.table.title(clock), roles.table.keys(k)
    problem = (
        f"Each {outer!r} has a row for each {inner!r}. Give --subject {inner} if that tells people "
        f"apart, --unit {inner} if it names units, or --time {outer} {inner} for one clock."
    )
    if len(rest) == 1:
        value = roles.table.title(rest[0])
        return Question(problem, f"If each {inner!r} is a unit", unit=inner, value=value)
    if np.nanmin(labels) > 1:
        return Question(problem, f"If each {inner!r} is a subject", subject=inner)
    when = f"If {inner!r} counts times, and no transition should join one {outer!r} to the next"
    return Question(problem, when, time=inner, trial=outer)


def _doubt(table: Table, k: int) -> str:
    expected = k == 0 or table.is_timed(k) or table.named(k, "index") or k in table.beside
    return "" if expected or (k == 1 and not table.name(0)) else "If it is a unit, give --columns."


def _group_by_pattern(roles: Roles, k: int, sure: bool, events: bool) -> None:
    """Settle a column of blocks. It gives subjects or trials, unless time runs on across them."""
    table, clock, (order, ends) = roles.table, roles.of("time"), roles.series()
    own = (np.diff(table.keys(k)[order]) != 0) & ~ends
    timed, broken = any(map(table.is_timed, clock)), False
    if clock and own.any():
        times = timeline.clock(table, clock)[order]
        jumps = np.diff(times) < 0 if events else timeline.jumps(table, clock, times, ends | own)
        broken = jumps[own].mean() > 0.6
    leading = all(j >= k or table.is_text(j) for j in roles.free())
    enough = _FEWEST_STEPS if not leading else 2 if table.keys(k)[0] == 1 else _FEWEST_STEPS / 2
    sure |= not timed and own.sum() >= enough
    reason = "it is constant over blocks of rows"
    if own.any() and (broken or (sure and not timed and not events)):
        outermost = not (table.is_timed(k) or events or roles.of("subject", "trial"))
        named = table.is_timed(k) or table.named(k, "anyone")
        doubt = "" if named else OTHERWISE
        roles.give(k, "subject" if outermost else "trial", reason, doubt)
    elif table.is_timed(k) or events or table.is_text(k):
        return
    elif sure:
        roles.give(k, "ignored", reason, "To use it, give --covariates, --trial or --columns.")
    elif not timed and not roles.of("label") and (leading or own.sum() > 2):
        roles.give(k, "unit", f"{reason}, but of few", "If it labels them, give --subject.")
