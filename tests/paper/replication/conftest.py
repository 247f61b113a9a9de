import pytest

from l1nb.paper.replication import cache


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    """Keep each test's ensembles apart from the book's, and return their folder."""
    monkeypatch.setattr(cache, "_FOLDER", tmp_path / "cache")
    return tmp_path / "cache"
