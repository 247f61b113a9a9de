import subprocess
import sys

import pytest

from l1nb.paper.replication import cache

SOURCES = {
    "top": "from l1nb.middle import f",
    "middle": "def f():\n    from l1nb import bottom",
    "bottom": "import l1nb.top",
    "other": "import l1nb.top",
}

# Says when it holds the entry, and fills it a while later.
HOLDER = """
import pathlib, sys, time
from l1nb.paper.replication import cache
cache._FOLDER = pathlib.Path(sys.argv[1])
with cache.Cache("l1nb.ising.network").entry("key") as values:
    print("held", flush=True)
    time.sleep(float(sys.argv[2]))
    values["a"] = 1
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "l1nb").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "l1nb" / f"{name}.py").write_text(source)
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    return tmp_path / "l1nb"


def exchange(store, key="key", **new):
    """Return what an entry holds, and then add to it."""
    with store.entry(key) as values:
        old = dict(values)
        values.update(new)
    return old


@pytest.mark.parametrize("edited", SOURCES)
def test_only_an_edit_to_imported_source_discards_results(package, edited):
    exchange(cache.Cache("l1nb.top"), a=1)
    (package / f"{edited}.py").write_text(SOURCES[edited] + "\nx = 2")
    assert exchange(cache.Cache("l1nb.top")) == ({"a": 1} if edited == "other" else {})


def test_nothing_is_kept_if_the_source_changed_after_its_import(package):
    store = cache.Cache("l1nb.top")
    (package / "bottom.py").write_text("x = 2")
    exchange(store, a=1)
    assert exchange(store) == {}


def test_a_failed_computation_leaves_the_entry_as_it_was(package):
    store = cache.Cache("l1nb.top")
    exchange(store, a=1)
    with pytest.raises(KeyboardInterrupt), store.entry("key") as values:
        values["b"] = 2
        raise KeyboardInterrupt
    assert exchange(store) == {"a": 1} and exchange(store, "another key") == {}


def test_a_damaged_or_unwritable_cache_is_an_empty_one(package, empty_cache, monkeypatch):
    store = cache.Cache("l1nb.top")
    exchange(store, a=1)
    (file,) = empty_cache.iterdir()
    file.write_text("not a database" * 100)
    assert exchange(store, a=1) == {}
    monkeypatch.setattr(cache, "_FOLDER", file / "not a folder")
    assert exchange(store, a=1) == {}


@pytest.mark.parametrize(("killed", "expected"), [(False, {"a": 1}), (True, {})])
def test_a_second_process_waits_until_the_first_finishes_or_dies(empty_cache, killed, expected):
    store = cache.Cache("l1nb.ising.network")
    command = [sys.executable, "-c", HOLDER, empty_cache, "60" if killed else "0.6"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "held\n"
        if killed:
            holder.kill()
        assert exchange(store) == expected
