"""The explorer's numbers: every coupling at each stop of the slider, packed small."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from l1nb.paper.display.style import METHODS
from l1nb.results.path import Path
from l1nb.results.scores import Roc, roc_curve

Case = tuple[np.ndarray, Mapping[str, Path]]

STOPS = 101
UNIT = 0.002  # Couplings travel as multiples of this, which is about a pixel of their chart.


class Sweep(NamedTuple):
    """One method's fits as its threshold grows: the penalty, or the cut of the J0-cut."""

    thresholds: np.ndarray
    couplings: np.ndarray  # (thresholds, n, n)
    roc: Roc


def sweep_methods(J: np.ndarray, paths: Mapping[str, Path]) -> dict[str, Sweep]:
    """Thin each path to the slider's stops, and add the J0-cut."""
    exact = paths["exact"]
    grid = exact.penalties
    shared = all(np.array_equal(path.penalties, grid) for path in paths.values())
    if not shared or grid[0] != 0 or np.any(np.diff(grid) <= 0):
        raise ValueError("The paths of a case must share one ascending grid that starts at 0.")
    steps = _choose_stops(grid, exact.survival.max())
    sweeps = {
        method: Sweep(
            grid[steps], np.array([path[k].couplings for k in steps]), roc_curve(path.survival, J)
        )
        for method, path in paths.items()
    }
    unpenalised = exact[0].couplings
    size = np.abs(unpenalised)
    cuts = np.linspace(0, 3 * np.abs(J).max(), STOPS).round(3)
    sweeps["cut"] = Sweep(cuts, unpenalised * (size > cuts[:, None, None]), roc_curve(size, J))
    return sweeps


def pack(label: str, J: np.ndarray, sweeps: Mapping[str, Sweep]) -> dict[str, Any]:
    """Return one case in the form that the script reads."""
    return {
        "label": label,
        "n": len(J),
        "unit": UNIT,
        "strength": round(float(np.abs(J).max()), 3),
        "signs": _deflate(np.sign(J)),
        "methods": [_pack_sweep(method, sweep) for method, sweep in sweeps.items()],
    }


def _choose_stops(grid: np.ndarray, last: float) -> np.ndarray:
    """Return indices of evenly spread penalties, up to the first one beyond `last`."""
    grid = grid[: np.searchsorted(grid, last) + 2]
    wanted = np.linspace(0, grid[-1], STOPS)
    return np.unique(np.abs(grid - wanted[:, None]).argmin(axis=1))


def _pack_sweep(method: str, sweep: Sweep) -> dict[str, Any]:
    values = sweep.couplings.reshape(len(sweep.thresholds), -1).T
    # Rounding away from zero keeps each surviving bond alive, so the page's counts are exact.
    units = np.sign(values) * np.ceil(np.minimum(np.abs(values) / UNIT, 2**14 - 1))
    roc = np.column_stack([sweep.roc.false_positive_rate, sweep.roc.true_positive_rate])
    return {
        "key": method,
        "label": METHODS[method]["label"].replace("Approximation", "Approx."),
        "thresholds": sweep.thresholds.round(6).tolist(),
        "changes": _deflate(np.diff(units, axis=1, prepend=0)),
        "roc": _deflate(np.diff(np.round(roc.T * 1000), axis=1, prepend=0)),
        "epsilon": round(sweep.roc.epsilon, 3),
    }


def _deflate(integers: np.ndarray) -> str:
    """Compress small integers as all their low bytes, then all their high ones (mostly 0)."""
    high, low = np.divmod(integers.astype(int) + 128, 256)
    planes = np.array([low - 128, high], np.int8)
    return base64.b64encode(zlib.compress(planes.tobytes(), 9)).decode()
