"""Who acts on whom? Sparse network reconstruction for the kinetic Ising model.

Data flow one way::

    simulator or file -> history -> one regression per unit -> estimator -> result -> plot or file

`api` holds the three entry points, and `ising` the paper's methods.

The names below, and `l1nb.plot`, are the interface. Each is loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from l1nb._version import __version__ as __version__

if TYPE_CHECKING:
    from l1nb import plot as plot
    from l1nb.api import fit as fit
    from l1nb.api import fit_path as fit_path
    from l1nb.api import infer as infer
    from l1nb.files import read as read
    from l1nb.histories.flips import Flips as Flips
    from l1nb.histories.snapshots import Snapshots as Snapshots
    from l1nb.histories.updates import Updates as Updates
    from l1nb.ising.dynamics import simulate as simulate
    from l1nb.ising.network import diluted_sk as diluted_sk
    from l1nb.results.fit import Fit as Fit
    from l1nb.results.network import Network as Network
    from l1nb.results.network import load as load
    from l1nb.results.path import Path as Path
    from l1nb.results.scores import Roc as Roc
    from l1nb.results.scores import roc_curve as roc_curve
    from l1nb.spikes.trains import Spikes as Spikes

_HOMES = {
    "diluted_sk": "ising.network",
    "simulate": "ising.dynamics",
    "read": "files",
    "Updates": "histories.updates",
    "Flips": "histories.flips",
    "Snapshots": "histories.snapshots",
    "Spikes": "spikes.trains",
    "fit": "api",
    "fit_path": "api",
    "infer": "api",
    "Fit": "results.fit",
    "Path": "results.path",
    "Network": "results.network",
    "load": "results.network",
    "roc_curve": "results.scores",
    "Roc": "results.scores",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("l1nb.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'l1nb' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"l1nb.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "plot", "__version__"]
