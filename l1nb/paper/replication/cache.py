"""Ensembles kept on disk, so that no notebook repeats what another has computed, or is computing.

The files lie beside Python's own, in ``__pycache__``, and can be deleted at any time. Each is an
SQLite database, which brings a lock that works on every system and that ends with its process.
"""

import ast
import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[3]
_FOLDER = Path(__file__).parent / "__pycache__" / "ensembles"
_WAIT = 0.2  # Seconds for one try at a lock. Ctrl-C is heard only between tries.


class Cache:
    """The results of one module. An edit to it, or to any module that it imports, discards them."""

    def __init__(self, module: str) -> None:
        self._module = module
        self._at_import = _fingerprint(module)

    @contextmanager
    def entry(self, key: str) -> Iterator[dict[str, Any]]:
        """Yield what is kept under `key`, and keep whatever the caller adds to it.

        Another process that asks for the same key waits until the caller has finished.
        """
        with closing(_lock(f"{self._module} {key}")) as store:
            query = "SELECT json FROM results WHERE source = ?"
            found = store.execute(query, [self._at_import]).fetchone()
            values = json.loads(found[0]) if found else {}
            yield values
            # After an edit, worker processes may have run newer code than this one imported.
            if _fingerprint(self._module) == self._at_import:
                with suppress(sqlite3.OperationalError), store:  # The disk may be full.
                    store.execute("DELETE FROM results")
                    row = self._at_import, json.dumps(values)
                    store.execute("INSERT INTO results VALUES (?, ?)", row)


def _lock(key: str) -> sqlite3.Connection:
    """Wait for sole use of the key's file. If that is damaged or read-only, use memory instead."""
    place = str(_FOLDER / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.sqlite")
    with suppress(OSError):
        _FOLDER.mkdir(parents=True, exist_ok=True)
    while True:
        try:
            store = sqlite3.connect(place, timeout=_WAIT)
            store.execute("BEGIN IMMEDIATE")
            store.execute("CREATE TABLE IF NOT EXISTS results (source, json)")
            return store
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                place = ":memory:"


def _fingerprint(module: str) -> str:
    """A checksum of the libraries, the module, and all of our source that it imports in turn."""
    libraries = [version(name) for name in ("numba", "numpy", "scipy")]
    digest = hashlib.sha256(repr([*libraries, os.environ.get("NUMBA_CPU_NAME")]).encode())
    names = [module]
    for name in names:  # The list grows as imports are found.
        stem = _ROOT.joinpath(*name.split("."))
        for file in filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")):
            source = file.read_bytes()
            digest.update(source)
            ours = {each for each in _imports(source) if each.split(".")[0] == "l1nb"}
            names += sorted(ours.difference(names))
    return digest.hexdigest()


@cache
def _imports(source: bytes) -> set[str]:
    """Every dotted name that the source imports, whether of a module or of something in one."""
    names: set[str] = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names.update([str(node.module)], (f"{node.module}.{a.name}" for a in node.names))
    return names
