"""Which of a file's variables holds the history, and which way round it lies."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from l1nb._util import Array
from l1nb._util.checks import name_list
from l1nb.files.events import history_of, per_second, spikes
from l1nb.files.options import MAX_UNITS, Options, limit, note, words
from l1nb.files.table import Table, suggests
from l1nb.files.text import ASK_AXIS
from l1nb.histories.base import History

Variables = dict[str, Any]
_RATE = r"(sampl(e|ing) ?(rate|freq|frequency)|fs|sr|srate)( in)?( hz)?"
_NAMES = r"((unit|cell|neuron|channel|node|column) ?)?(name|label|id)s?|units|nodes|columns"


def history_among(variables: Variables, options: Options) -> History:
    """Read the variable that the user chose, or the only one that could be a history."""
    if "l1nb_version" in variables:
        raise ValueError("It is a network that l1nb wrote, not a recording.")
    name = _choose(variables, options)
    if len(variables) > 1:
        note(f"Variable {name!r} is read.")
    value: Any = variables.get(name)
    beside = _fields(variables, name.rpartition(".")[0])
    if name not in variables:  # a struct with a field per unit
        fields = _fields(variables, name)
        beside, value = {"names": np.array([*_trains(fields)])}, [*_trains(fields).values()]
    if _is_trains(value):
        options.unused("transpose")
        trains, rate = [np.ravel(train) for train in value], _rate(beside, value)
        if len(trains[-1]) == 2 and trains[-1][0] == len(trains) - 2 and len(trains[-2]) == 1:
            trains, rate = trains[:-2], 1e3 / trains[-2][0]  # ASDF: bin in ms, then (units, bins)
        return spikes(trains, _names(beside, len(trains)), per_second(options, name, rate), options)
    if _is_vector(value) and (table := _event_table(name.rpartition(".")[2], beside)):
        return history_of(table, options, _rate(beside, [value]))
    if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1:
        names = list(value.dtype.names)
        return history_of(Table([_column(value[field]) for field in names], names), options)
    if not _is_matrix(value):
        raise ValueError(
            f"{_describe(name, value)} is not a matrix of states, a cell array of spike times, or "
            "a vector of times beside one of unit labels."
        )
    table = _matrix_table(name, value, beside, options)
    return history_of(table, replace(options, transpose=table.transposed), _rate(beside, [value]))


def _choose(variables: Variables, options: Options) -> str:
    """The variable's full name; or that of a struct ('' for the file) with a field per unit."""
    wanted, kind = options.variable, options.kind
    if wanted in variables:
        return str(wanted)
    pool = {
        name: value
        for name, value in variables.items()
        if not wanted or f".{wanted.replace('/', '.').strip('.')}." in f".{name}."
    }
    events = [
        name
        for name, value in pool.items()
        if _is_vector(value) and suggests(leaf := name.rpartition(".")[2], "time")
        if kind != "snapshots" or options.binarize
        if _event_table(leaf, _fields(variables, name.rpartition(".")[0]))
    ]
    cells = [n for n, value in pool.items() if _is_trains(value) and kind in (None, "spikes")]
    matrices = [name for name, value in pool.items() if _is_matrix(value)]
    states = [
        n for n in matrices if kind in (None, "snapshots") and _could_be_states(pool[n], options)
    ]
    structs = {name.rpartition(".")[0] for name in pool}
    found = (
        events + states + [name for name in cells if all(map(_ascends, pool[name]))]
        or cells + matrices
        or [name for name in list(pool)[:1] if _is_labelled_pair(list(pool.values()))]
        or [name for name in sorted(structs) if len(_trains(_fields(pool, name))) > 1]
        or list(pool)
    )
    if len(found) != 1:
        listed = np.array([_describe(name, variables.get(name, {})) for name in found or variables])
        problem = "It has several variables" if found else f"It has no variable {wanted or ''!r}"
        raise ValueError(
            f"{problem}. Choose one with --variable: {name_list(listed, range(len(listed)), 12)}."
        )
    return found[0]


def _matrix_table(name: str, matrix: Array, beside: Variables, options: Options) -> Table:
    (rows, columns), turn = matrix.shape, options.transpose
    if turn is None:
        events = options.kind not in (None, "snapshots")
        if max(rows, columns) <= 10 * min(rows, columns) and not events:
            raise ValueError(f"{name!r} has {rows} rows and {columns} columns. {ASK_AXIS}")
        turn = columns > rows
    note(f"The array is {rows} x {columns}; its {'columns' if turn else 'rows'} are the time axis.")
    by_unit = matrix if turn else matrix.T
    limit(len(by_unit), MAX_UNITS, "units (see --transpose)")
    table = Table([_column(row) for row in by_unit], _names(beside, len(by_unit)), transposed=turn)
    for role in ("time", "trial"):
        found = [v for k, v in beside.items() if suggests(k, role) and _is_vector(v)]
        if found and found[0].size == len(table):
            table.header = [*(table.header or range(len(by_unit))), role]
            table.columns.append(_column(found[0]))
    return table


def _event_table(time: str, beside: Variables) -> Table | None:
    """The vectors that are as long as the vector of times, if one of them may hold labels."""
    size = beside[time].size
    vectors = {key: _texts(value) for key, value in beside.items()}
    same = {key: each for key, each in vectors.items() if _is_vector(each) and each.size == size}
    if not any(suggests(key, "unit") for key in same) and not len(same) == 2 == len(beside):
        return None
    chosen = len(same) > 2 and not suggests(time, "time")
    header = [f"time ({key})" if chosen and key == time else key for key in same]
    return Table([*map(_column, same.values())], header) if len(same) > 1 else None


def _column(vector: Array) -> Any:
    vector = vector.ravel()
    if vector.dtype.kind in "biuf":
        kind = np.int8 if vector.dtype.kind == "b" else vector.dtype.newbyteorder("=")
        return vector.astype(np.float32 if vector.dtype == np.float16 else kind, copy=False)
    return pd.Categorical(
        np.char.decode(vector) if vector.dtype.kind == "S" else vector.astype(str)
    )


def _fields(variables: Variables, struct: str) -> Variables:
    groups: dict[str, Variables] = defaultdict(dict)
    for name, value in variables.items():
        groups[name.rpartition(".")[0]][name.rpartition(".")[2]] = value
    return groups[struct]


def _texts(value: Any) -> Any:
    """A cell array of single strings or numbers as one array; anything else as it is."""
    if isinstance(value, list) and value and all(getattr(v, "size", 0) == 1 for v in value):
        return np.array([each.item() for each in value])
    return value


def _names(beside: Variables, n: int) -> list[Any] | None:
    for key, value in beside.items():
        if re.fullmatch(_NAMES, words(key)) and _is_vector(names := _texts(value)):
            table = Table([_column(names)])
            if names.size == n and len(set(names.flat)) == n:
                return table.labels(0)[1]
    return None


def _rate(beside: Variables, times: list[Array]) -> float | None:
    """A sampling rate stored beside the times, if they are whole numbers and so may be samples."""
    rates = [v for key, v in beside.items() if re.fullmatch(_RATE, words(key)) and _is_numeric(v)]
    whole = all(_is_numeric(each) and not (each % 1).any() for each in times) if rates else False
    return float(rates[0].item()) if whole and rates[0].size == 1 and rates[0] > 0 else None


def _trains(fields: Variables) -> Variables:
    vectors = {k: v for k, v in fields.items() if _is_numeric(v) and _is_vector(v)}
    return vectors if all(map(_ascends, vectors.values())) else {}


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


def _is_trains(value: Any) -> bool:
    if not isinstance(value, list) or len(value) < 2 or not all(map(_is_numeric, value)):
        return False
    return all(v.size < 2 or _is_vector(v) for v in value) and any(v.size > 2 for v in value)


def _ascends(train: Array) -> bool:
    return bool((train.ravel()[1:] >= train.ravel()[:-1]).all())


def _could_be_states(matrix: Array, options: Options) -> bool:
    corner = matrix[:1000, :1000]
    binary = np.isin(corner[corner == corner], (-1, 0, 1)).all()
    return len(matrix) != len(matrix.T) and bool(binary or options.binarize)


def _describe(name: str, value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{name} ({' x '.join(map(str, value.shape)) or 'one value'})"
    if value is None:
        return f"{name} (objects, which are never loaded: save plain arrays)"
    return f"{name} ({f'{len(value)} cells' if isinstance(value, list) else 'struct'})"
