"""Which of a file's variables holds the history, which lie beside it, and which way round it is."""

import re
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from l1nb._util import Array
from l1nb._util.checks import warn
from l1nb.files.events import Reading, history_of, named_trains, per_second, spikes
from l1nb.files.formats.limits import MAX_UNITS, Question, limit, log, note
from l1nb.files.formats.names import suggests, words
from l1nb.files.formats.table import Table, as_column, listed
from l1nb.files.options import COLUMN_OPTIONS, Options
from l1nb.files.patterns import is_even
from l1nb.files.states import axis_question

Variables = dict[str, Any]


def history_among(variables: Variables, options: Options, matlab: bool = False) -> Reading:
    """Read the variable that the user chose, or the only one that could be a history."""
    if "l1nb_version" in variables:
        raise ValueError("It is a network, not a recording. Open it with l1nb.load.")
    name = _choose(variables, options)
    if len(variables) > 1 and name:
        note(f"Variable {name!r} is read.")
        log.debug(f"The file holds {listed([_describe(*each) for each in variables.items()])}.")
    value: Any = variables.get(name)
    beside = _fields(variables, name.rpartition(".")[0])
    if name not in variables:  # a struct with a field per unit
        fields = named_trains(_trains(_fields(variables, name)), options)
        beside, value = {"names": np.array([*fields])}, [*fields.values()]
        options = replace(options, columns=None)
    if _is_grid(value):
        value, beside["trial"] = _joined_trials(name, value, options.transpose)
        options = replace(options, transpose=None)
    if _is_trains(value):
        return _cell_spikes(name, [np.ravel(train) for train in value], beside, options)
    if _is_vector(value) and (table := _event_table(name.rpartition(".")[2], beside, options)):
        return history_of(table, options, _rate(beside, [value]))
    if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1:
        names = list(value.dtype.names)
        return history_of(Table([as_column(value[field]) for field in names], names), options)
    if _is_stack(value):
        value = list(np.moveaxis(value, -1, 0) if matlab else value)
        if options.transpose is None:
            (rows, columns), axis = value[0].shape, "last" if matlab else "first"
            raise axis_question(
                f"{name!r} is taken for {len(value)} trials along its {axis} axis, each of {rows} "
                f"rows and {columns} columns. If the trials lie along another axis, move it there.",
                columns > rows,
                f", in each of {len(value)} trials",
            )
    if not _is_matrix(value) and not _is_trials(value):
        raise ValueError(
            f"{_describe(name, value)} is not a matrix of states or several trials of them, a cell "
            "array of spike times, or a vector of times beside one of unit labels."
        )
    table = _matrix_table(name, value if isinstance(value, list) else [value], beside, options)
    return history_of(table, replace(options, transpose=table.transposed), _rate(beside, [value]))


def _choose(variables: Variables, options: Options) -> str:
    """The variable's full name; or that of a struct ('' for the file) with a field per unit."""
    if (wanted := options.variable) in variables:
        return str(wanted)
    path = f".{(wanted or '').replace('/', '.').strip('.')}."
    pool = {name: each for name, each in variables.items() if not wanted or path in f".{name}."}
    pool = {name: each for name, each in pool.items() if name not in (options.covariates or ())}
    if len(found := _candidates(pool, variables, options)) == 1:
        return found[0]
    described = [_describe(name, variables.get(name, {})) for name in found or variables]
    problem = "It has several variables" if found else f"It has no variable {wanted or ''!r}"
    problem += f". Choose one with --variable: {listed(described, 12)}."
    raise Question(problem, variable=found[0]) if found else ValueError(problem)


def _candidates(pool: Variables, variables: Variables, options: Options) -> list[str]:
    """The variables in this pool that have the best claim to be the history."""
    kind, leaf = options.kind, {name: name.rpartition(".")[2] for name in pool}
    matrices = [name for name, value in pool.items() if _is_matrix(value)]
    states = [n for n in matrices if _may_be_states(pool[n], options)]
    axes = {size for name in matrices for size in pool[name].shape}
    events = [
        name
        for name, value in pool.items()
        if _is_vector(value) and (suggests(leaf[name], "time") or (leaf[name],) == options.time)
        if not (value.size in axes and is_even(value))
        if kind != "snapshots" or options.binarize or not states
        if _event_table(leaf[name], _fields(variables, name.rpartition(".")[0]), options)
    ]
    cells = [n for n, value in pool.items() if _is_trains(value) and kind in (None, "spikes")]
    cells = [name for name in cells if not suggests(leaf[name], "trial")] or cells
    # Times that are not called spikes may be when something else was sampled: a matrix with an
    # axis as long, or trials that hold more than any matrix.
    largest = max((pool[name].size for name in states or matrices), default=0)
    trials = [
        name
        for name, value in pool.items()
        if (_is_trials(value) or (_is_stack(value) and not cells)) and not events
        if sum(map(np.size, value)) > largest and (not states or _may_be_states(value[0], options))
    ]
    rivals = [
        n for n in matrices if n not in states for e in events if pool[e].size in pool[n].shape
    ]
    rivals = [
        name
        for name in trials + rivals
        if not re.search("spike|spk|unit|clu|neuron", words([*pool] if events else cells))
        if len(leaf[name]) == 1 or not suggests(leaf[name], "spike property")
    ]
    trains = [n for n in cells if _ascend(pool[n]) and (rivals or not all(map(is_even, pool[n])))]
    structs = sorted({name.rpartition(".")[0] for name in pool})
    return (
        rivals + events + states + trains
        or [name for name, value in pool.items() if _is_grid(value) and _ascend(value[0])]
        or matrices + cells
        or [name for name in list(pool)[:1] if _is_labelled_pair(list(pool.values()))]
        or [name for name in structs if len(_trains(_fields(pool, name))) > 1]
        or [name for name in pool if _is_stack(pool[name])]
        or list(pool)
    )


def _joined_trials(name: str, grid: list[Any], across: bool | None) -> tuple[Any, Any]:
    """From a cell of spike times per unit and trial: each unit's times, and the trial of each."""
    if across is None:
        problem = (
            f"{name!r} has {len(grid)} rows and {len(grid[0])} columns of cells. Give --transpose "
            "if each row is a unit and each column a trial, or --no-transpose for the reverse."
        )
        raise Question(problem, f"If there are {len(grid)} units", transpose=True)
    units = grid if across else [*zip(*grid, strict=True)]
    trials = [np.repeat(np.arange(len(unit)), [*map(np.size, unit)]) for unit in units]
    return [np.concatenate(unit, axis=None) for unit in units], trials


def _cell_spikes(name: str, trains: list[Array], beside: Variables, options: Options) -> Reading:
    options.unused("transpose", "missing", *set(COLUMN_OPTIONS) - {"trial"})
    rate, trials = _rate(beside, trains), None
    if len(trains[-1]) == 2 and trains[-1][0] == len(trains) - 2 and len(trains[-2]) == 1:
        trains, rate = trains[:-2], 1e3 / trains[-2][0]  # ASDF: bin in ms, then (units, bins)
    for key, value in beside.items():
        named = suggests(key, "trial") or (key,) == options.trial
        if named and _is_trains(value) and [each.size for each in value] == [*map(len, trains)]:
            trials = _vector(value)
    scale = per_second(options, name, rate)
    return spikes(trains, _names(beside, len(trains)), scale, options, trials)


def _matrix_table(name: str, trials: list[Array], beside: Variables, options: Options) -> Table:
    """One or more trials' matrices as a table, with the vectors that are as long as columns."""
    rows, columns = np.sum([trial.shape for trial in trials], axis=0) // len(trials)
    vectors = {key: _vector(value) for key, value in beside.items()}
    lengths = [sum(trial.shape[axis] for trial in trials) for axis in (0, 1)]
    timed = {v.size for key, v in vectors.items() if _is_vector(v) and suggests(key, "time")}
    ragged = [len({trial.shape[axis] for trial in trials}) > 1 for axis in (0, 1)]
    hints = [ragged[axis] or lengths[axis] in timed for axis in (0, 1)]
    if (turn := options.transpose) is None:
        events = options.kind not in (None, "snapshots")
        clear = events or max(rows, columns) > 10 * min(rows, columns)
        if not clear and hints[0] == hints[1]:
            problem = f"{name!r} has {rows} rows and {columns} columns."
            raise axis_question(problem, bool(columns > rows))
        turn = bool(columns > rows if clear and not any(ragged) else hints[1])
    if ragged[not turn]:
        raise ValueError(
            f"The trials of {name!r} differ in their number of units. See --transpose."
        )
    note(f"The array is {rows} x {columns}; its {'columns' if turn else 'rows'} are the time axis.")
    parts = [trial if turn else trial.T for trial in trials]
    by_unit = np.hstack(parts) if len(parts) > 1 else parts[0]
    limit(n := len(by_unit), MAX_UNITS, "units (see --transpose)")
    names, kept = _names(beside, n), np.arange(n)
    if _is_numeric(beside.get("iscell")) and beside["iscell"].shape == (n, 2):  # Suite2p
        kept, names = np.flatnonzero(beside["iscell"][:, 0]), names or kept.tolist()
        note(f"Regions that iscell rejects are left out: {n - len(kept):,}.")
    extra = [(key, v) for key, v in vectors.items() if _is_vector(v) and v.size == by_unit.shape[1]]
    for key in {*(options.covariates or ())} & {key for key in beside if _is_matrix(beside[key])}:
        inputs = beside[key] if beside[key].shape[1] == by_unit.shape[1] else beside[key].T
        extra += [(key, row) for row in inputs if len(row) == by_unit.shape[1]]
    if len(trials) > 1:
        extra.append(("trial", np.repeat(np.arange(len(parts)), [len(part.T) for part in parts])))
    header = [names[k] if names else "" for k in kept] + [key for key, _ in extra]
    found = [as_column(by_unit[k]) for k in kept] + [as_column(vector) for _, vector in extra]
    if not len(kept):
        raise ValueError(f"{name!r} has no unit to read.")
    header_if_any = header if names or extra else None
    return Table(found, header_if_any, transposed=turn, beside=range(len(kept), len(found)))


def _event_table(time: str, beside: Variables, options: Options) -> Table | None:
    """The vectors that are as long as the vector of times, if they may be a table."""
    vectors = {key: _vector(value) for key, value in beside.items()}
    same = {
        k: each
        for k, each in vectors.items()
        if _is_vector(each) and each.size == beside[time].size
    }
    labelled = any(suggests(key, "unit") or (key,) == options.unit for key in same)
    whole = len(same) == sum(np.size(v) > 1 for v in beside.values() if not isinstance(v, list))
    series = whole and len(same) > 2 and not _trains(same)  # the columns of a table of states
    if len(same) < 2 or not (labelled or series or len(same) == 2 == len(beside)):
        return None
    chosen = len(same) > 2 and not suggests(time, "time") and not options.time
    header = [f"time ({key})" if chosen and key == time else key for key in same]
    return Table([*map(as_column, same.values())], header)


def nwb_spikes(tables: dict[str, Variables], options: Options) -> Reading:
    """A units table: all trains end to end, in seconds, and an index of where each one ends."""
    options.unused("transpose", "missing", *COLUMN_OPTIONS)
    if not tables:
        raise ValueError("It has no units table with spike times. Sort its spikes first.")
    path = f"/{(options.variable or '').replace('.', '/').strip('/')}/"
    found = [name for name in sorted(tables) if path == "//" or path in f"/{name}/"]
    choices = f"Choose a units table with --variable: {listed(sorted(tables))}."
    if len(found) != 1 and "units" not in found:
        raise Question(choices, variable=(found or sorted(tables))[0])
    if len(found) > 1 and not options.variable:
        warn(f"The main units table is read. {choices}")
    table = tables["units" if "units" in found else found[0]]
    ends, times = table["spike_times_index"].astype(np.int64), table["spike_times"]
    if len(ends) != len(table["id"]) or (np.diff(ends, prepend=0, append=len(times)) < 0).any():
        raise ValueError("Its units table is damaged: spike_times_index does not fit spike_times.")
    names, scale = table["id"].tolist(), options.per_second or 1.0
    if len(set(names)) < len(names):
        warn("Some units share an id, so all are named by their row in the units table.")
        names = None
    intervals = None
    if len(spans := table.get("obs_intervals", ())):  # keep the times when every unit was observed
        starts, stops = np.sort(np.reshape(spans, (-1, 2)), axis=0).T / scale
        watched = np.count_nonzero(np.diff(table.get("obs_intervals_index", [1]), prepend=0))
        common = np.column_stack([starts[watched - 1 :], stops[: len(stops) - watched + 1]])
        intervals = common[common[:, 0] < common[:, 1]]
        if (share := np.diff(intervals).sum() * watched / (stops - starts).sum()) < 0.5:
            intervals = np.column_stack([starts, stops])
            warn("Units have different obs_intervals. A unit counts as silent outside its own.")
        elif share < 0.999:
            warn("Units have different obs_intervals. Only the times that all share are used.")
    return spikes(np.split(times, ends)[:-1], names, scale, options, intervals=intervals)


def _fields(variables: Variables, struct: str) -> Variables:
    return {k.rpartition(".")[2]: v for k, v in variables.items() if k.rpartition(".")[0] == struct}


def _vector(value: Any) -> Any:
    """A cell array of strings, numbers or trials' vectors as one array; anything else as it is."""
    if isinstance(value, list) and value and all(getattr(v, "size", 0) == 1 for v in value):
        return np.array([each.item() for each in value])
    return np.concatenate([*map(np.ravel, value)]) if _is_trains(value) else value


def _names(beside: Variables, n: int) -> list[Any] | None:
    for key, value in beside.items():
        names: Any = _vector(value) if suggests(key, "names") else None
        if _is_vector(names) and names.size == n == len(set(names.flat)):
            return Table([as_column(names)]).labels(0)[1]
    return None


def _rate(beside: Variables, times: list[Array]) -> float | None:
    """A sampling rate stored beside the times, if they are whole numbers and so may be samples."""
    rates = [value for key, value in beside.items() if suggests(key, "rate") and _is_numeric(value)]
    whole = all(_is_numeric(each) and not (each % 1).any() for each in times) if rates else False
    return float(rates[0].item()) if whole and rates[0].size == 1 and rates[0] > 0 else None


def _trains(fields: Variables) -> Variables:
    vectors = {k: v.ravel() for k, v in fields.items() if _is_numeric(v) and _is_vector(v)}
    return vectors if _ascend([*vectors.values()]) else {}


def _is_labelled_pair(values: list[Any]) -> bool:
    if len(values) != 2 or not all(map(_is_vector, values)) or values[0].size != values[1].size:
        return False
    return any(2 * len(np.unique(each)) < each.size for each in values)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def _is_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.size > 1 and value.size in value.shape


def _is_matrix(value: Any) -> bool:
    return _is_numeric(value) and value.ndim == 2 and min(value.shape) > 1


def _is_stack(value: Any) -> bool:
    return _is_numeric(value) and value.ndim == 3 and value.size > 0


def _is_grid(value: Any) -> bool:
    rows = isinstance(value, list) and all(isinstance(row, list) for row in value)
    return rows and len({*map(len, value)}) == 1 and _is_trains([*chain(*value)])


def _is_trials(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_matrix, value))


def _is_trains(value: Any) -> bool:
    if not isinstance(value, list) or len(value) < 2 or not all(map(_is_numeric, value)):
        return False
    return all(v.size < 2 or _is_vector(v) for v in value) and any(v.size > 2 for v in value)


def _ascend(trains: list[Array]) -> bool:
    return all((train.ravel()[1:] >= train.ravel()[:-1]).all() for train in trains)


def _may_be_states(matrix: Array, options: Options) -> bool:
    corner = matrix[:1000, :1000]
    binary = np.isin(corner[corner == corner], (-1, 0, 1)).all()
    wanted = options.kind in (None, "snapshots") and bool(binary or options.binarize)
    return wanted and len(matrix) != len(matrix.T)


def _describe(name: str, value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{name} ({' x '.join(map(str, value.shape)) or 'one value'})"
    if value is None:
        return f"{name} (objects, which are never loaded: save plain arrays)"
    return f"{name} ({f'{len(value)} cells' if isinstance(value, list) else 'struct'})"
