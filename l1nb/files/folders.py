"""Folders of spike times: a sorter's two arrays (Kilosort, Phy, ALF), or a file per unit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from l1nb._util import Array
from l1nb._util.checks import positive_number, warn
from l1nb.files.events import named_trains, per_second, spikes
from l1nb.files.formats import cells, containers, layout, text
from l1nb.files.formats.limits import MAX_UNITS, Question, limit, limit_bytes, note, parsing
from l1nb.files.formats.table import as_column, listed
from l1nb.files.options import COLUMN_OPTIONS, Options
from l1nb.files.patterns import distinct, is_even, repeats
from l1nb.histories.base import History

_NOT_UNITS = re.compile(
    r"[.~].*|(readme|licen[cs]e|notes)(\..*)?|thumbs\.db|desktop\.ini|.*\.(md|json|pdf|png|py|m)",
    re.IGNORECASE,
)
_TIMES = ("spike_times.npy", "*spikes.times.npy", "*spikes.times.*.npy")
_LABELS = ("spike_clusters.npy", "spike_templates.npy", "*spikes.clusters*.npy")
_VERDICTS = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv")


def _first(folder: Path, patterns: tuple[str, ...]) -> Path | None:
    return next((path for each in patterns for path in sorted(folder.glob(each))), None)


def is_sorted(folder: Path) -> bool:
    """Whether a spike sorter wrote this folder."""
    return folder.is_dir() and bool(_first(folder, _TIMES))


def recording(path: Path) -> Path:
    """All that is read for this path: a sorter's file of times stands for its folder."""
    whole = any(map(path.match, _TIMES)) and path.exists() and _first(path.parent, _LABELS)
    return path.parent if whole else path


def _read_sorted(folder: Path, clock: Path, options: Options) -> History:
    """Times and cluster labels, but for the clusters that were labelled noise."""
    if not (labels := _first(folder, _LABELS)):
        raise ValueError(f"It has {clock.name}, but no file of clusters to tell units apart.")
    times, units = (as_column(containers.load_npy(path)) for path in (clock, labels))
    if len(times) != len(units) or {times.dtype.kind, units.dtype.kind} - set("iuf"):
        raise ValueError(f"{clock.name} and {labels.name} must hold one number per spike.")
    rate = options.per_second or (_sample_rate(folder) if clock.name == _TIMES[0] else 1.0)
    note(f"Times are in {clock.name} ({rate:g} to a second), and units in {labels.name}.")
    keep = ~np.isin(units, _noise(folder))
    if not keep.all():
        note(f"Clusters labelled noise are left out: {listed(np.unique(units[~keep]))}.")
    return spikes(times[keep], units[keep].astype(np.int64), rate, options)


def _sample_rate(folder: Path) -> float:
    """Find the line `sample_rate = 30000.` in a file that is never run."""
    params = folder / "params.py"
    lines = [line for _, line in text.text_lines(params)] if params.is_file() else []
    stated = re.findall(r"(?m)^sample_rate\s*=([^#\n;]*)", "\n".join(lines))
    if not stated or not (rate := cells.number(stated[-1].replace("_", ""))) or rate != rate:
        raise Question(
            "Its times are sample numbers, and no params.py states sample_rate as a number. Give "
            "--sampling-rate, or --time-unit if they are not samples.",
            "If it was sampled at 30 kHz, as is usual",
            sampling_rate=30000,
        )
    return positive_number(rate, "sample_rate in params.py")


def _noise(folder: Path) -> list[float]:
    path = _first(folder, _VERDICTS)
    if not path or len(lines := [line.lower() for _, line in text.text_lines(path)]) < 2:
        return []
    with parsing(f"a table of clusters in {path.name}"):
        header, *rows = (layout.split(line, layout.find_separator(lines[:1])) for line in lines)
        table = pd.DataFrame(rows).rename(columns=dict(enumerate(map(str.strip, header))))
        verdicts = table.get("group", table.get("kslabel", table.iloc[:, 0]))
        ids = table.get("cluster_id", table.get("id", table.iloc[:, 0]))
        return ids[verdicts.str.strip() == "noise"].astype(float).tolist()


def read_folder(folder: Path, options: Options) -> History:
    """A sorter's output; or else a file of times per unit, which is named after it."""
    options.unused("variable", "transpose", "missing", *COLUMN_OPTIONS[1:])
    if clock := _first(folder, _TIMES):
        options.unused("columns")
        return _read_sorted(folder, clock, options)
    entries = sorted(folder.iterdir(), key=lambda path: _natural(path.name))
    entries = [path for path in entries if not _NOT_UNITS.fullmatch(path.name)]
    files = [path for path in entries if path.is_file()]
    if not files and len(entries) == 1 and entries[0].is_dir() and not entries[0].is_symlink():
        return read_folder(entries[0], options)
    if len(files) < 2:
        raise ValueError("A folder needs a file per unit, or Kilosort's output. Name a file in it.")
    limit(len(files), MAX_UNITS, "files")
    limit_bytes(sum(path.stat().st_size for path in files))
    trains, headings, size = [], set(), 0
    for path in files:
        try:
            train, heading = _train(path)
            if len(train) > 20 and repeats(train):
                raise ValueError("Its values repeat, as labels or states do.")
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
    units = named_trains(dict(zip(names, trains, strict=True)), options)
    return spikes([*units.values()], cells.whole_labels([*units]), scales.pop(), options)


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _train(path: Path) -> tuple[Array, str]:
    """The times in one unit's file, and their heading."""
    if path.suffix.lower() == ".npy":
        train = containers.load_npy(path)
        if train.dtype.kind not in "iuf" or train.size not in (0, 1, *train.shape):
            raise ValueError(f"It is an array of {train.dtype.name} with shape {train.shape}.")
        return np.asarray(as_column(train)), ""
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
    columns = filled if len(filled) == 1 else [k for k in filled if table.named(k, "time")]
    if len(columns) != 1:
        raise ValueError(f"It has {len(filled)} columns. Head one of them 'time'.")
    for k in filled:
        if table.named(k, "unit", "trial") and k not in columns and distinct(table.keys(k)) > 1:
            raise ValueError(
                f"It has more than one {table.title(k)!r}. Join the files into one table."
            )
    known = ("time", "unit", "trial", "index", "place", "spike property")
    rest = [k for k in filled if k not in columns and table.name(k) and not table.named(k, *known)]
    times = table.times(columns[0])
    if len(rest) > len(filled) / 2 or (rest and is_even(times)):
        raise ValueError(
            f"It has series too: {table.titles(rest, 8)}. Join the files into one table, with a "
            "column for --subject or --unit that says which file each row came from."
        )
    if rest:
        warn(f"Each row of a file is taken for a spike, and {table.titles(rest)} is ignored.")
    table.require_filled(~np.isfinite(times), columns[0])
    return times, table.name(columns[0])
