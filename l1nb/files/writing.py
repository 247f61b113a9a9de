"""Results and simulations as files. A file appears whole or not at all, and never as the input."""

import csv
import filecmp
import gzip
import os
import re
import secrets
import shutil
from collections.abc import Callable, Collection
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from l1nb import __version__
from l1nb._util.checks import warn
from l1nb.files.spike_files import is_phy
from l1nb.histories.base import History
from l1nb.histories.updates import Updates
from l1nb.results.network import Network

FORMAT_VERSION = 1
TABLES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz")
ARRAYS = (".npz", ".mat")
FIGURES = (".png", ".pdf", ".svg")
RESULTS = (*TABLES, ".graphml", *ARRAYS, *FIGURES)


def check_output(path: Path, forms: Collection[str], source: Path | None = None) -> None:
    """Refuse a path that cannot be written, or would harm the input, before any long work."""
    target = Path(os.path.realpath(path))
    if source is not None:
        inputs = [source, *source.iterdir()] if source.is_dir() else [source]
        if target.exists() and any(each.exists() and each.samefile(target) for each in inputs):
            raise ValueError(f"{path} is the input, or part of it. Choose another output.")
        if source.is_dir() and source.resolve() in target.parents and not is_phy(source):
            raise ValueError(f"{path} would be read as a unit. Put it outside the input folder.")
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is a folder or a device. Give the name of a file.")
    if _form(path) not in forms:
        raise ValueError(f"{path}: the output's name must end in one of {', '.join(forms)}.")
    if not target.parent.is_dir():
        raise ValueError(f"{path}: its folder does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK) or target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{path} may not be written. Choose another output.")


def write_network(path: Path, network: Network, history: History, settings: dict[str, Any]) -> None:
    """Save a network in the form that the path's extension asks for."""
    form, fdr = _form(path), settings["fdr"]

    def write(file: IO[bytes]) -> None:
        if form in TABLES:
            write_table(file, network.edges(fdr), form)
        elif form in ARRAYS:
            _write_arrays(file, _stored(network, history, settings), form)
        elif form in FIGURES:
            _figure(network, history, settings).savefig(file, format=form[1:], dpi=150)
        else:
            _write_graph(file, network, fdr)

    _atomically(path, write, replace=True)


def write_simulation(path: Path, updates: Updates, couplings: Any, force: bool) -> None:
    """Save timed updates as an event table whose first rows give the first state."""
    n, form = updates.n_units, _form(path)
    events = {
        "time": np.append(np.zeros(n), np.round(np.asarray(updates.times), 6)),
        "unit": np.append(np.arange(n), updates.spins),
        "value": np.append(updates.initial, updates.values),
    }
    if form in ARRAYS:
        stored = {**events, "couplings": couplings}
        _atomically(path, lambda file: _write_arrays(file, stored, form), force)
    else:
        _atomically(path, lambda file: write_table(file, pd.DataFrame(events), form), force)


def write_table(file: IO[bytes], table: pd.DataFrame, form: str = ".csv") -> None:
    """Write UTF-8 text in which a spreadsheet finds no formula."""
    table = table.assign(
        **{key: table[key].map(_inert) for key in ("source", "target") if key in table}
    )
    separator = "," if form.startswith(".csv") else "\t"
    awkward = any(
        re.search("[\r;\t]", str(n)) for k in ("source", "target") for n in table.get(k, ())
    )
    quoting = csv.QUOTE_NONNUMERIC if awkward else csv.QUOTE_MINIMAL
    data = table.to_csv(sep=separator, index=False, lineterminator="\n", quoting=quoting).encode()
    file.write(gzip.compress(data, mtime=0) if form.endswith(".gz") else data)


def _inert(name: Any) -> Any:
    runs = isinstance(name, str) and re.match(r"(?!-\d+$)(\s*[=+\-@]|[\t\r])", name)
    return f"'{name}" if runs else name


def _form(path: Path) -> str:
    name = path.name.lower()
    return next((form for form in RESULTS if name.endswith(form)), "")


def _atomically(path: Path, write: Callable[[IO[bytes]], object], replace: bool) -> None:
    target = Path(os.path.realpath(path))  # write through a link, and keep the link
    draft = target.with_name(f".l1nb-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        if existed := target.exists():
            if not replace and not filecmp.cmp(draft, target, shallow=False):
                raise ValueError(f"{path} exists, and may be a recording. --force replaces it.")
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
    if existed:
        warn(f"{path} already existed, and was replaced.")


def _stored(network: Network, history: History, settings: dict[str, Any]) -> dict[str, Any]:
    edges = np.zeros(network.couplings.shape, bool)
    edges[network._edge_indices(settings["fdr"])] = True
    arrays = {
        key: getattr(network, key) for key in ("couplings", "probability", "fields", "delays")
    }
    stored = {
        "format_version": FORMAT_VERSION,
        "l1nb_version": __version__,
        "names": network.names.astype(str),
        "edges": edges,
        **arrays,
        **settings,
        "kind": type(history).__name__.lower(),
    }
    return {key: value for key, value in stored.items() if value is not None}


def _write_arrays(file: IO[bytes], arrays: dict[str, Any], form: str) -> None:
    if form == ".npz":
        np.savez_compressed(file, **arrays)
        return
    from scipy.io import savemat

    if "names" in arrays:  # a cell array, since a character matrix would pad them with spaces
        arrays = {**arrays, "names": arrays["names"].astype(object)}
    savemat(file, arrays, do_compression=True, oned_as="column")
    file.seek(0)  # SciPy's header has the time of day, so that no two runs would give one file
    file.write(b"MATLAB 5.0 MAT-file, written by l1nb".ljust(116))


def _write_graph(file: IO[bytes], network: Network, fdr: float) -> None:
    import networkx as nx

    def legal(name: Any) -> str:  # XML cannot hold control characters, even escaped
        return re.sub(
            "[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", lambda m: ascii(m[0])[1:-1], str(name)
        )

    graph = nx.relabel_nodes(network.to_networkx(fdr), legal)
    for name, node in graph.nodes.items():
        node["label"] = name
    for edge in graph.edges.values():  # layouts need weights that are positive
        edge["weight"] = abs(edge["coupling"])
    nx.write_graphml(graph, file)


def _figure(network: Network, history: History, settings: dict[str, Any]) -> Any:
    from matplotlib.figure import Figure

    from l1nb import plot

    figure = Figure(figsize=(10, 8), layout="constrained")
    top, bottom = figure.subplots(2, 2, height_ratios=(3, 2))
    plot.network(network, top[0], fdr=settings["fdr"]).set_title(
        f"Edges at fdr = {settings['fdr']}"
    )
    plot.matrix(network, top[1]).set_title("Couplings")
    try:
        plot.goodness_of_fit(history, bottom)
        bottom[0].set_title("Goodness of fit: gain on held-out data")
        bottom[1].set_title("Goodness of fit: calibration")
    except ValueError as error:
        warn(f"The figure has no goodness of fit. {error}")
        for axes in bottom:
            axes.remove()
    return figure
