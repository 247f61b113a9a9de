import pickle

import numpy as np
import pytest

import l1nb
from l1nb import Flips, Updates

BAD = [
    (lambda: Updates([1, 0], [0], [1]), r"is 0, in initial\[1\].*2 \* initial - 1"),
    (lambda: Updates([1, 1], [0], [np.nan]), r"values\[0\] is NaN"),
    (lambda: Updates([1, 1], [0, 1], np.array([1, 255], np.uint8)), r"255, in values\[1\]"),
    (lambda: Updates([[1, 1]], [0], [1]), "one-dimensional"),
    (lambda: Updates([], [], []), "initial is empty"),
    (lambda: Updates([1, 1], [], []), "no updates"),
    (lambda: Updates([1, 1], [2], [1]), "from 0 to 1"),
    (lambda: Updates([1, 1], [-1], [1]), "from 0 to 1"),
    (lambda: Updates([1, 1], [0.5], [1]), r"spins\[0\] is 0.5"),
    (lambda: Updates([1, 1], ["a"], [1]), "must hold numbers"),
    (lambda: Updates([1, 1], [0, 1], [1]), "2 entries but values has 1"),
    (lambda: Updates([1, 1], [0, 1], [1, 1], [2, 1]), "Sort the events"),
    (lambda: Updates([1, 1], [0], [1], names=["a"]), "2 units but 1 names"),
    (lambda: Updates([1, 1], [0], [1], names=["a", "a"]), "'a' is used twice"),
    (lambda: Flips([1, 1], [0], [1], rate=0), "rate must be above zero"),
    (lambda: Flips([1, 1], [0], [-1]), "Set start and stop"),
    (lambda: Flips([1, 1], [0], [3], stop=2), "Set start and stop"),
    (lambda: Flips([1, 1], [0, 0], [1, 1]), "flips twice"),
]


@pytest.mark.parametrize(("make", "message"), BAD)
def test_bad_input_is_explained(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_history_is_a_read_only_copy_even_after_pickling():
    values = np.array([1, -1], np.int8)
    made = Updates([1, 1], [0, 1], values, [0.5, 0.5], names=["007", 7])
    values[0] = -1
    for history in made, pickle.loads(pickle.dumps(made)):
        assert history.values.tolist() == [1, -1] and history.names.tolist() == ["007", 7]
        for name in "initial", "spins", "values", "times", "names":
            assert not getattr(history, name).flags.writeable
        with pytest.raises(AttributeError):
            history.values = values


def test_what_other_observers_see():
    history = Updates([1, -1], [0, 1, 0, 0, 1], [1, 1, -1, -1, -1], [0.5, 1.0, 1.5, 2.5, 3.0])
    flips = history.flips()
    assert (flips.spins.tolist(), flips.times.tolist()) == ([1, 0, 1], [1.0, 1.5, 3.0])
    assert history.snapshots(1).states.tolist() == [[1, -1], [1, 1], [-1, 1], [-1, -1]]


def test_flips_at_one_time_see_the_same_state():
    [first, second] = Flips([1, 1], [0, 1, 0], [1, 1, 2], stop=4, rate=1).regressions([0, 1])
    assert first.inputs([0, 1]).tolist() == [[1, 1], [-1, -1], [1, -1]]
    assert first.exposure.tolist() == [1, 1, 2]
    assert (first.events.tolist(), second.events.tolist()) == ([1, 1, 0], [1, 0, 0])


def test_a_rate_in_another_unit_is_questioned(observed):
    seen = observed["flips"]
    with pytest.warns(UserWarning, match="same unit"):
        Flips(seen.initial, seen.spins, 1000 * seen.times, rate=1)


def test_a_clock_that_starts_late_is_questioned(observed):
    seen = observed["flips"]
    with pytest.warns(UserWarning, match="Check start and stop"):
        Flips(seen.initial, seen.spins, seen.times + 1e9)


def test_a_spin_that_shadows_another_is_named(observed):
    history = observed["updates"]
    repeats = 1 + (history.spins == 2)
    spins = np.repeat(history.spins, repeats)
    spins[np.cumsum(repeats)[repeats == 2] - 1] = 12
    initial = np.append(history.initial, history.initial[2])
    doubled = Updates(initial, spins, np.repeat(history.values, repeats))
    assert history.twins() == []
    with pytest.warns(UserWarning, match="2 and 12"):
        assert np.isfinite(l1nb.fit(doubled, 10).couplings).all()
