import ast
import re

import numpy as np
import pytest

import l1nb


@pytest.fixture
def read_text(tmp_path):
    """Save some text or bytes, and read them back."""

    def read(contents, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return l1nb.read(path, **options)

    return read


@pytest.fixture
def follow():
    """Check that a read is refused with these words, and make the call that ends the refusal."""

    def read_as_advised(read, source, message, **options):
        with pytest.raises(ValueError, match=message) as refusal:
            read(source, **options)
        call = ast.parse(re.search(r"l1nb\.read\(.*\)$", str(refusal.value))[0], mode="eval").body
        advised = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
        return l1nb.read(call.args[0].value, **advised)

    return read_as_advised


@pytest.fixture(scope="session")
def transitions():
    """How many pairs of rows may be joined, from the public attributes of some snapshots."""

    def count(history):
        seen = ~np.isnan(history.states).all(axis=1)
        joined = seen[1:] & seen[:-1]
        for labels in (history.trials, history.subjects):
            joined &= True if labels is None else labels[1:] == labels[:-1]
        return joined.sum()

    return count


@pytest.fixture
def states():
    """60 times of 4 units, as ±1."""
    return np.random.default_rng(0).choice([-1, 1], (60, 4))


@pytest.fixture
def trains():
    """The spike times of three units, in seconds, on a grid of 0.1 ms."""
    rng = np.random.default_rng(0)
    return [np.sort(rng.choice(200_000, n, replace=False)) / 1e4 for n in (90, 60, 75)]


@pytest.fixture
def assert_trains(trains):
    """Check that a history holds `trains`, under these names."""

    def check(spikes, names=(0, 1, 2)):
        assert isinstance(spikes, l1nb.Spikes)
        assert spikes.names.tolist() == list(names)
        for name, train in zip(names, trains, strict=True):
            np.testing.assert_allclose(np.sort(spikes.times[spikes.units == name]), train, 1e-12)

    return check
