"""Which columns are units, and which describe the subjects, trials and times of a study."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1nb

quiet = pytest.mark.filterwarnings("ignore::UserWarning")
silent = pytest.mark.filterwarnings("error")

ITEMS = ["worry", "sad", "tired"]
ROWS = np.arange(200)
RATINGS = pd.DataFrame(np.random.default_rng(0).integers(1, 8, (200, 3)), columns=ITEMS)
STATES = np.where(RATINGS.median() < RATINGS, 1, -1)
DAYS = pd.date_range("2011-11-03", periods=200)
HOURS = pd.date_range("2011-12-28", periods=200, freq="h")


def grid(**levels):
    ranges = [range(1, n + 1) if isinstance(n, int) else n for n in levels.values()]
    return pd.DataFrame(itertools.product(*ranges), columns=list(levels))


DIARY = grid(subject=4, day=10, beep=5)
JITTER = np.random.default_rng(1).integers(-30, 30, 200)
SENT = DAYS[0] + pd.to_timedelta(DIARY.day * 1440 + DIARY.beep * 150 + JITTER, unit="min")


@pytest.fixture
def read(read_text):
    """Read a frame, by default cut at its medians."""

    def read_frame(frame, **options):
        return read_text(frame.to_csv(index=False), **{"binarize": "median", **options})

    return read_frame


def with_ratings(design):
    return pd.DataFrame(design).join(RATINGS)


DESIGNS = {  # the columns; then the subjects and the transitions
    "diary": (DIARY, 4, 160),
    "other spellings": (DIARY.set_axis(["subjno", "dayno", "Beep_Nr"], axis=1), 4, 160),
    "id": (DIARY.rename(columns={"subject": "ID"}), 4, 160),
    "no beep": (DIARY[["subject", "day"]], 4, 160),
    "beep and time": (DIARY.assign(time=SENT), 4, 160),
    "two beeps": (grid(person=5, day=20, beep=2), 5, 100),
    "two waves": (grid(id=100, time=[0, 1]), 100, 100),
    "two subjects": (grid(subject=[0, 1], time=100), 2, 198),
    "nested trials": (grid(session=2, trial=10, row=10)[["trial", "session"]], 1, 180),
    "a trial per row": ({"trial": ROWS}, 1, 199),
    "months": (grid(year=range(1990, 2010), month=12)[:200], 1, 199),
    "quarters": (grid(year=range(1950, 2000), quarter=4), 1, 199),
    "hours": ({p: getattr(HOURS, p) for p in ("year", "month", "day", "hour")}, 1, 199),
    "a date and its parts": ({"date": DAYS, "year": DAYS.year, "month": DAYS.month}, 1, 199),
}
WARNED = {
    "no telling names": (DIARY.set_axis(["x", "y", "z"], axis=1), 4, 160),
    "uneven people": ({"code": np.repeat([71, 12, 95, 40, 66], [31, 52, 18, 60, 39])}, 5, 195),
    "nights": ({"ID": DIARY.subject, "time": SENT}, 4, 160),
    "words": ({"who": DIARY.subject.map("P{}".format), "when": SENT}, 4, 160),
    "traits": (DIARY.assign(arm=DIARY.subject % 2, age=20 + DIARY.subject * 7 % 5), 4, 160),
    "conditions": ({"time": ROWS, "task": ROWS // 20 % 3 + 1}, 1, 199),
    "two recordings": ({"time": ROWS % 100 + ROWS // 100 * 0.4}, 1, 198),
    "sessions of families": ({"family": ROWS // 47, "session": ROWS % 47 // 16 + 1}, 1, 187),
    "one person": (grid(code=[713], day=40, beep=5), 1, 160),
    "two ages": (grid(id=2, day=20, beep=5).assign(age=lambda t: 30 + t.id * 4), 2, 160),
    "couples": (grid(couple=5, partner=[0, 1], day=20), 5, 190),
    "seconds since 1970": (
        {"who": DIARY.subject, "sent": (SENT - DAYS[0]).dt.total_seconds() + 1e9},
        4,
        160,
    ),
    "a day skipped": ({"date": DAYS + pd.to_timedelta(ROWS // 120, unit="D")}, 1, 198),
}


@pytest.mark.parametrize("name", [*DESIGNS, *WARNED])
def test_the_design_is_not_among_the_units(read, transitions, name):
    design, subjects, expected = (DESIGNS | WARNED)[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        history = read(with_ratings(design))
    assert bool(caught) == (name in WARNED)
    assert history.names.tolist() == ITEMS and np.array_equal(history.states, STATES)
    assert len(np.unique(history.subjects)) == subjects and transitions(history) == expected


@quiet
@pytest.mark.parametrize("name", [*DESIGNS, *WARNED])
def test_binary_items_need_no_flag_and_ratings_get_safe_advice(read, follow, transitions, name):
    design, _, expected = (DESIGNS | WARNED)[name]
    binary = pd.DataFrame(design).assign(**dict(zip(ITEMS, STATES.T, strict=True)))
    advised = follow(read, with_ratings(design), "--binarize", binarize=None)
    for history in (read(binary, binarize=None), advised):
        assert np.array_equal(history.states, STATES) and transitions(history) == expected


@quiet
@pytest.mark.parametrize("name", ["diary", "id", "nights"])
@pytest.mark.parametrize("shuffle", [False, True])
def test_no_subject_is_sorted_among_another(read, transitions, name, shuffle):
    table = with_ratings((DESIGNS | WARNED)[name][0])
    history = read(table.sample(frac=1, random_state=0) if shuffle else table.loc[SENT.argsort()])
    assert transitions(history) == 160
    for subject in range(1, 5):
        own = history.states[history.subjects == subject]
        days = np.split(STATES[DIARY.subject == subject], 10)
        assert {day.tobytes() for day in np.split(own.astype(int), 10)} == {
            day.tobytes() for day in days
        }


def test_uneven_times_within_trials_are_single_steps(read, transitions):
    table = with_ratings(grid(trial=25, time=[0, 1, 2, 3, 4, 8, 24, 72]))
    with pytest.warns(UserWarning, match="uneven"):
        assert transitions(read(table)) == 175


def test_skipped_prompts_are_not_joined(read, transitions):
    table = with_ratings(DIARY).sample(frac=0.6, random_state=0).sort_index()
    with pytest.warns(UserWarning, match="Gaps"):
        history = read(table)
    assert transitions(history) == np.sum((np.diff(table.index) == 1) & (table.beep[1:] > 1))


@quiet
@pytest.mark.parametrize("name", ["diary", "id", "nights", "months", "a day skipped"])
@pytest.mark.parametrize("label, value", [("item", "value"), ("question", "answer")])
def test_a_long_table_reads_as_the_wide_one(read, transitions, name, label, value):
    design = pd.DataFrame((DESIGNS | WARNED)[name][0])
    wide = read(with_ratings(design))
    long = read(with_ratings(design).melt(list(design), var_name=label, value_name=value))
    assert long.names.tolist() == ITEMS and np.array_equal(long.states, wide.states)
    assert transitions(long) == transitions(wide)
    assert np.array_equal(long.subjects, wide.subjects)


@pytest.mark.parametrize(
    "columns",
    [
        {"rare": ROWS > 77},
        {"half": ROWS // 100},
        {"trial": ROWS // 50, "rare": ROWS > 77},
        {"time": ROWS, "dose": 3 + (ROWS > 77) + (ROWS > 150)},
        {"sticky": np.repeat(RATINGS.sad[:40], np.tile([3, 8, 4, 5], 10)).to_numpy()},
        {"time": ROWS, "stock": 1000 - ROWS**1.2 // 1},
        {"date": DAYS, "steps": RATINGS.sad * 1000 + JITTER},
        {"time": ROWS, "cells": RATINGS.sad[::-1].to_numpy()},
        {"run": JITTER + ROWS / 1000},
        {"constant": np.full(200, 5)},
    ],
    ids=lambda columns: [*columns][-1],
)
def test_a_unit_stays_a_unit(read, recwarn, columns):
    name = [*columns][-1]
    assert read(with_ratings(columns)).names.tolist() == [name, *ITEMS]
    unlike_ratings = name in ("stock", "steps", "run")
    assert ["another scale" in str(each.message) for each in recwarn] == [True] * unlike_ratings


def test_counts_of_mice_are_no_subjects(read):
    with pytest.warns(UserWarning, match="'mouse' is 'unit'.*--subject"):
        assert read(with_ratings({"time": ROWS, "mouse": JITTER % 5})).n_units == 4


@quiet
@pytest.mark.parametrize("name", ["user_id", "person"])
def test_subjects_who_answer_in_any_order(read, name):
    sent = HOURS + pd.to_timedelta(JITTER, unit="min")
    history = read(with_ratings({"sent": sent, name: JITTER % 4 + 11}))
    assert history.names.tolist() == ITEMS and len(np.unique(history.subjects)) == 4


@silent
@pytest.mark.parametrize("clock", [{}, {"date": DAYS}])
def test_totals_that_grow_slowly_are_units(read, clock):
    totals = pd.DataFrame(np.random.default_rng(0).poisson(0.4, (200, 3)).cumsum(0), columns=ITEMS)
    assert read(totals.assign(**clock), binarize="change").names.tolist() == ITEMS


@silent
def test_series_that_all_rise_beside_a_clock_are_no_spikes(read, follow):
    table = RATINGS.cumsum().div(7).assign(year=ROWS + 1800)
    history = follow(read, table, "binarize='change'", binarize=None)
    assert history.states.shape == (199, 3)


@quiet
def test_numbered_items_of_a_long_diary(read, follow, transitions):
    long = grid(subject=4, day=10, beep=5, q=3).assign(score=RATINGS.to_numpy().ravel())
    history = follow(read, long, "each 'q' is a unit")
    assert np.array_equal(history.states, STATES) and transitions(history) == 160


@silent
def test_an_item_that_is_asked_once_a_day_is_a_unit(read):
    table = with_ratings(DIARY).assign(sad=RATINGS.sad.where(DIARY.beep == 5))
    with pytest.warns(UserWarning, match="Missing values: 160"):
        assert read(table).names.tolist() == ITEMS


@quiet
def test_a_long_table_with_no_telling_name(read, follow, transitions):
    table = grid(subject=2, region=ITEMS, volume=100).assign(bold=RATINGS.to_numpy().ravel() / 3)
    history = follow(read, table, "each 'region' is a unit")
    assert history.names.tolist() == ITEMS and transitions(history) == 198


def test_words_beside_several_measured_series_are_subjects(read, transitions):
    table = grid(family=list("ABCD"), time=50).join(RATINGS.add(ROWS / 999, axis=0))
    with pytest.warns(UserWarning, match="'family' is 'subject'"):
        assert transitions(read(table)) == 196


def test_a_misspelt_subject_is_pointed_out(read):
    table = with_ratings(DIARY.assign(subject=["p1", *DIARY.subject.map("P{}".format)[1:]]))
    with pytest.warns(UserWarning, match="misspelt. p1"):
        read(table)


def test_a_regular_switch_is_pointed_out(read):
    with pytest.warns(UserWarning, match="'light'.*--covariates"):
        assert read(with_ratings({"light": ROWS // 20 % 2})).n_units == 4


@silent
def test_conflicts_are_questions(read, follow, transitions):
    history = follow(read, with_ratings({"run": RATINGS.sad[::-1].to_numpy()}), "--trial")
    assert history.names.tolist() == ["run", *ITEMS] and transitions(history) == 199
    table = with_ratings(grid(day=50, x=4))
    assert transitions(follow(read, table, "--subject x.*--time day x")) == 150
    assert transitions(read(table, subject="x")) == 196
    assert transitions(read(table, time=["day", "x"])) == 199


@quiet
@pytest.mark.parametrize(
    "label, names", [("ticker", "ABCD"), ("firm", "ABCD"), ("firm", [5, 6, 7, 8])]
)
def test_a_long_table_with_several_values(read, follow, label, names):
    table = grid(**{label: names, "date": DAYS[:50]}).assign(close=JITTER + ROWS / 7)
    if isinstance(names, str):
        table.insert(2, "open", ROWS % 9 * JITTER / 3)
    history = follow(read, table, "--value", binarize="change")
    assert history.names.tolist() == list(names)
    assert np.array_equal(history.states.T, np.sign(np.diff(table.close.to_numpy().reshape(4, 50))))


@silent
def test_the_user_overrules(read, transitions):
    table = with_ratings(DIARY.assign(weather=np.array(["sun", "rain", "fog"])[JITTER % 3]))
    history = read(table, columns=["sad", "beep"], trial="day", covariates=["worry", "weather"])
    assert history.names.tolist() == ["sad", "beep"] and transitions(history) == 160
    assert history.covariates.shape == (200, 3)
    assert np.array_equal(history.covariates[:, 0], RATINGS.worry)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"subject": "Subject"}, "no column is 'Subject'. Choose from 'subject', 'day', 'beep', "),
        ({"columns": ["sad", "glad"]}, "--columns: no column is 'glad'"),
        ({"time": "day", "trial": "day"}, "once"),
        ({"columns": "sad", "unit": "subject"}, "or else --unit"),
    ],
)
def test_wrong_names(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(with_ratings(DIARY), **options)


@silent
def test_one_measurement_among_states_is_set_aside(read, follow):
    table = pd.DataFrame(STATES, columns=ITEMS).assign(temperature=JITTER / 7)
    history = follow(read, table, "temperature with --columns or --covariates", binarize=None)
    assert np.array_equal(history.states, STATES)


@quiet
@pytest.mark.parametrize("code", [9999, 99, -99, -9, 888, 555, -1, -99.9])
def test_a_code_for_missing_values(read, follow, code):
    table = with_ratings({"time": ROWS})
    table["sad"] = table.sad.mask(table.index.isin(range(20, 30)), code)
    with pytest.warns(UserWarning, match=f"--missing {code}"):
        read(table)
    for history in (read(table, missing=code), follow(read, table, str(code), binarize=None)):
        assert np.argwhere(np.isnan(history.states)).tolist() == [[k, 1] for k in range(20, 30)]
        assert history.trials is None  # the time of 99 is not missing


@silent
def test_a_value_within_the_scale_is_no_code(read):
    table = pd.DataFrame({"a": np.append(JITTER[1:] + 55, 99), "b": np.append(JITTER[1:], -9)})
    assert not np.isnan(read(table).states).any()


WORDS = ["time", "day", "beep", "id", "subject", "trial", "unit", "value", "year", "month", "a", ""]
NAMES = st.sampled_from(WORDS)
PATTERNS = [
    *(ROWS, ROWS // 6, ROWS % 3, ROWS % 2, ROWS * 0, -ROWS, JITTER, JITTER > 0, JITTER / 7),
    *(DAYS.date, SENT.dt.time, np.where(JITTER > 9, "x", "y"), np.where(JITTER > 9, "", "1")),
    *(np.where(JITTER > 20, np.inf, ROWS), np.where(JITTER > 0, np.nan, ROWS // 4), ROWS * 1e300),
]
OPTIONS = {
    "kind": st.sampled_from(["snapshots", "spikes", "updates", "flips"]),
    "binarize": st.sampled_from(["median", "change"]),
    "missing": st.sampled_from([0, "x"]),
    **dict.fromkeys(["time", "trial", "subject", "unit", "value", "columns", "covariates"], NAMES),
}


@silent
@settings(max_examples=150)
@given(
    st.lists(st.tuples(NAMES, st.integers(0, len(PATTERNS) - 1)), min_size=1, max_size=6),
    st.sampled_from([1, 2, 3, 12, 48]),
    st.lists(st.sampled_from([*OPTIONS]), max_size=2).flatmap(
        lambda chosen: st.fixed_dictionaries({name: OPTIONS[name] for name in chosen})
    ),
)
def test_any_table_is_read_or_refused(tmp_path_factory, columns, rows, options):
    table = pd.DataFrame({k: np.asarray(PATTERNS[p])[:rows] for k, (_, p) in enumerate(columns)})
    path = tmp_path_factory.getbasetemp() / "any table.csv"
    table.to_csv(path, index=False, header=[name for name, _ in columns])
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            assert l1nb.read(path, **options).n_units > 0
    except ValueError as error:
        assert str(error).startswith(str(path))


@quiet
@pytest.mark.parametrize(
    "name, options, units, length",
    [
        ("esm_likert.csv", {"binarize": "median"}, 3, 160),
        ("esm_binary.csv", {}, 3, 160),
        ("esm_id_time.csv", {"binarize": "median"}, 3, 196),
        ("people_interleaved.csv", {}, 3, 177),
        ("year_month.csv", {}, 3, 119),
        ("session_trial.csv", {"binarize": "median"}, 3, 180),
        ("long_trials.csv", {"kind": "snapshots"}, 3, 76),
        ("short_rows.csv", {}, 3, 99),
        ("prices_long.csv", {"binarize": "change", "value": "close"}, 3, 38),
        ("prices_two_headers.csv", {"binarize": "change"}, 6, 58),
        ("experiments.mat", {"binarize": "median", "variable": "expression"}, 4, 42),
        ("trials_3d.npy", {"transpose": True}, 4, 490),
        ("Fall.mat", {"binarize": "median", "variable": "spks"}, 3, 99),
        ("column_per_unit.csv", {"kind": "spikes"}, 4, 315),
        ("alf", {}, 4, 300),
    ],
)
def test_outside_cases(shared_data, transitions, name, options, units, length):
    history = l1nb.read(shared_data.parent / "cases" / name, **options)
    found = len(history.times) if isinstance(history, l1nb.Spikes) else transitions(history)
    assert (history.n_units, found) == (units, length)
