"""Spike times as recording systems leave them: NWB, Kilosort and Phy, or a file per unit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from l1nb._util import Array
from l1nb._util.checks import name_list, positive_number, warn
from l1nb.files import cells, containers, layout, text
from l1nb.files.events import per_second, spikes
from l1nb.files.options import MAX_UNITS, Options, limit, limit_bytes, note, parsing
from l1nb.spikes.trains import Spikes

_NOT_UNITS = re.compile(
    r"[.~].*|(readme|licen[cs]e|notes)(\..*)?|thumbs\.db|desktop\.ini|.*\.(md|json|pdf|png|py|m)",
    re.IGNORECASE,
)


def read_nwb(path: Path, options: Options) -> Spikes:
    """The units table: all trains end to end, in seconds, and an index of where each one ends."""
    import h5py

    options.unused("variable", "transpose")
    with parsing("an NWB file"), h5py.File(path, "r") as file:
        group = file["units"] if "units" in containers.own_keys(file) else {}
        wanted = ("id", "spike_times", "spike_times_index", "obs_intervals", "obs_intervals_index")
        table = {k: containers.dataset(group[k]) for k in containers.own_keys(group) if k in wanted}
    if not table.keys() >= set(wanted[:3]):
        raise ValueError("It has no units table with spike times. Sort its spikes first.")
    ends, times = table["spike_times_index"].astype(np.int64), table["spike_times"]
    if len(ends) != len(table["id"]) or (np.diff(ends, prepend=0, append=len(times)) < 0).any():
        raise ValueError("Its units table is damaged: spike_times_index does not fit spike_times.")
    if "obs_intervals" in table and len(ends):
        spans = np.split(table["obs_intervals"], table["obs_intervals_index"][:-1].astype(int))
        if len({span.tobytes() for span in spans}) > 1:
            warn("Units have different obs_intervals. A unit counts as silent outside its own.")
    names = table["id"].tolist()
    if len(set(names)) < len(names):
        warn("Some units share an id, so all are named by their row in the units table.")
        names = None
    return spikes(np.split(times, ends)[:-1], names, options.per_second or 1.0, options)


def is_phy(folder: Path) -> bool:
    """Whether Kilosort or Phy wrote this folder."""
    return (folder / "spike_times.npy").is_file()


def read_phy(folder: Path, options: Options) -> Spikes:
    """Sample numbers and cluster labels, but for the clusters that were labelled noise."""
    options.unused("variable", "transpose")
    sorted_by = [folder / name for name in ("spike_clusters.npy", "spike_templates.npy")]
    if not (found := [path for path in sorted_by if path.is_file()]):
        raise ValueError("It has spike_times.npy, but no spike_clusters.npy to tell units apart.")
    times, units = (containers.load_npy(p).ravel() for p in (folder / "spike_times.npy", found[0]))
    if len(times) != len(units) or {times.dtype.kind, units.dtype.kind} - set("iuf"):
        raise ValueError(f"spike_times.npy and {found[0].name} must hold one number per spike.")
    rate = options.per_second or _sample_rate(folder / "params.py")
    note(f"A Kilosort or Phy folder, at {rate:g} samples per second.")
    keep = ~np.isin(units, _noise(folder))
    if not keep.all():
        noise = np.unique(units[~keep])
        note(f"Clusters labelled noise are left out: {name_list(noise, range(len(noise)))}.")
    return spikes(times[keep], units[keep].astype(np.int64), rate, options)


def _sample_rate(params: Path) -> float:
    """Find the line `sample_rate = 30000.` in a file that is never run."""
    lines = [line for _, line in text.text_lines(params)] if params.is_file() else []
    stated = re.findall(r"(?m)^sample_rate\s*=([^#\n;]*)", "\n".join(lines))
    if not stated or not (rate := cells.number(stated[-1].replace("_", ""))) or rate != rate:
        raise ValueError(
            "Its times are sample numbers, and no params.py states sample_rate as a number. Give "
            "--sampling-rate (30000 is usual), or --time-unit if they are not samples."
        )
    return positive_number(rate, "sample_rate in params.py")


def _noise(folder: Path) -> list[float]:
    for name in (
        "cluster_group.tsv",
        "cluster_groups.csv",
        "cluster_info.tsv",
        "cluster_KSLabel.tsv",
    ):
        if (folder / name).is_file() and (lines := [t for _, t in text.text_lines(folder / name)]):
            with parsing(f"a table of clusters in {name}"):
                separator = layout.find_separator(lines[:1])
                header, *rows = (layout.split(line.lower(), separator) for line in lines)
                labels = pd.DataFrame(rows).rename(columns=dict(enumerate(map(str.strip, header))))
                if rows and (key := "group" if "group" in labels else "kslabel") in labels:
                    return (
                        labels.iloc[:, 0][labels[key].str.strip() == "noise"].astype(float).tolist()
                    )
    return []


def read_folder(folder: Path, options: Options) -> Spikes:
    """A file of times per unit, which is named after it."""
    options.unused("variable", "transpose")
    entries = sorted(folder.iterdir(), key=lambda path: _natural(path.name))
    entries = [path for path in entries if not _NOT_UNITS.fullmatch(path.name)]
    files = [path for path in entries if path.is_file()]
    if not files and len(entries) == 1 and entries[0].is_dir() and not entries[0].is_symlink():
        return (read_phy if is_phy(entries[0]) else read_folder)(entries[0], options)
    if len(files) < 2:
        raise ValueError("A folder needs a file per unit, or Kilosort's output. Name a file in it.")
    limit(len(files), MAX_UNITS, "files")
    limit_bytes(sum(path.stat().st_size for path in files))
    trains, headings, size = [], set(), 0
    for path in files:
        try:
            train, heading = _train(path)
        except ValueError as error:
            raise ValueError(
                f"Each file must hold one unit's times. {path.name}: {error}"
            ) from None
        trains.append(train)
        headings.add(heading)
        limit_bytes(size := size + train.nbytes)
    names = [cells.label(re.sub(r"(\.[A-Za-z]{1,6})?(\.gz)?$", "", path.name)) for path in files]
    names = names if len(set(names)) == len(names) else [path.name for path in files]
    note(f"A folder with one file per unit, from {files[0].name!r} to {files[-1].name!r}.")
    scales = {per_second(options, heading) for heading in headings - {""} or {""}}
    if len(scales) > 1:
        raise ValueError("Its files give times in different units. Convert them to one.")
    return spikes(trains, cells.whole_labels(names), scales.pop(), options)


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _train(path: Path) -> tuple[Array, str]:
    """The times in one unit's file, and their heading."""
    if path.suffix.lower() == ".npy":
        train = containers.load_npy(path)
        if train.dtype.kind not in "iuf" or train.size not in (0, 1, *train.shape):
            raise ValueError(f"It is an array of {train.dtype.name} with shape {train.shape}.")
        return train.ravel(), ""
    lines = [line for line in text.text_lines(path) if not layout.is_comment(line[1])]
    if len(lines) < 2 and not any(re.search(r"\d", line) for _, line in lines):
        return np.empty(0), ""
    if len(lines) == 1:  # all times in one row
        row = layout.split(lines[0][1], layout.find_separator([lines[0][1]]) or layout.SPACES)
        lines = [(1, cell) for cell in row if cell.strip()]
    single = all(re.fullmatch(r"\s*[^\s,;]+(,\d+)?\s*", line) for _, line in lines[1:])
    single = single and not re.search("[^\\d],", lines[0][1])
    table = text.parse(iter(lines), False, "\t" if single else None)
    filled = [k for k, column in enumerate(table.columns) if not pd.isna(column).all()]
    columns = filled if len(filled) == 1 else table.named("time")
    if len(columns) != 1:
        raise ValueError(f"It has {len(filled)} columns. Head one of them 'time'.")
    times = table.times(columns[0])
    table.require_filled(~np.isfinite(times), columns[0])
    return times, table.name(columns[0])
