"""Ensembles kept on disk, so that the verdict need not repeat what the chapters have computed.

The files lie beside Python's own, in ``__pycache__``, and can be deleted at any time. They count
only for the source, libraries and processor settings that made them: any edit to the package
brings a new computation.
"""

import hashlib
import json
import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

import joblib

_PACKAGE = Path(__file__).parents[2]
_FOLDER = Path(__file__).parent / "__pycache__" / "ensembles"


def load(key: str) -> dict[str, Any]:
    """What this same code last saved under `key`, or nothing."""
    with suppress(OSError, ValueError):
        if _fingerprint() == _AT_IMPORT:
            return json.loads(_file(key).read_text()).get(_AT_IMPORT, {})
    return {}


def save(key: str, values: dict[str, Any]) -> None:
    """Keep `values`, unless the folder is read-only or the source has changed since its import."""
    with suppress(OSError):
        if _fingerprint() == _AT_IMPORT:
            _FOLDER.mkdir(parents=True, exist_ok=True)
            draft = _FOLDER / uuid4().hex
            draft.write_text(json.dumps({_AT_IMPORT: values}))
            draft.replace(_file(key))


def _file(key: str) -> Path:
    return _FOLDER / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


def _fingerprint() -> str:
    libraries = [version(name) for name in ("numba", "numpy", "scipy")]
    machine = [joblib.cpu_count(), os.environ.get("NUMBA_CPU_NAME")]
    digest = hashlib.sha256(repr(libraries + machine).encode())
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


_AT_IMPORT = _fingerprint()
