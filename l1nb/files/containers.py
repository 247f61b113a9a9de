"""NumPy and MATLAB files as flat dictionaries of variables. Nothing is ever unpickled.

A struct's fields are named `struct.field`. A cell array, or a field of a struct array, is a list.
"""

import struct
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from l1nb._util import Array
from l1nb.files.options import limit_bytes, parsing

_NODE_BYTES = 4096  # charged for each HDF5 object, so that endless references meet the limit


def load_npy(path: Path) -> Array:
    """One array."""
    limit_bytes(path.stat().st_size)
    with parsing("a .npy file of numbers or text"):
        return np.array(np.load(path, mmap_mode="r", allow_pickle=False))


def load_npz(path: Path) -> dict[str, Any]:
    """The arrays of an archive. One of Python objects is None."""
    variables: dict[str, Any] = {}
    with parsing("a .npz file"), zipfile.ZipFile(path) as archive:
        limit_bytes(sum(member.file_size for member in archive.infolist()))
        for name in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(name) as member:
                pickled = b"'|O'" in member.read(4096).partition(b"\n")[0]
                member.seek(0)
                variables[name[:-4]] = None if pickled else np.lib.format.read_array(member)
        if {"format", "shape", "data"} <= variables.keys():
            return {"matrix": _dense(scipy.sparse.load_npz(path))}
    return variables


def load_mat(path: Path, wanted: str | None) -> dict[str, Any]:
    """The variables of a MATLAB file of any version; of v7.3, only those that lead to `wanted`."""
    import h5py
    import scipy.io

    with parsing("a MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if h5py.is_hdf5(path):
            with h5py.File(path, "r") as file:
                return _flatten(_Hdf5(file, wanted).value(file, ()), "")
        limit_bytes(_unpacked_size(path))
        loaded = scipy.io.loadmat(path, appendmat=False)
        return _flatten({k: _plain(v) for k, v in loaded.items() if not k.startswith("__")}, "")


def _unpacked_size(path: Path) -> int:
    """Add up the sizes that a v5 file's variables declare, without unpacking them."""
    total = path.stat().st_size
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order + "II", tag)
            end = file.tell() + size
            if kind == 15:  # compressed
                inner = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8)
                total += struct.unpack(order + "II", inner)[1]
            file.seek(end)
    return total


def _dense(matrix: Any) -> Array:
    limit_bytes(matrix.shape[0] * matrix.shape[1])
    if np.isin(matrix.data, (-1, 0, 1)).all():
        matrix = matrix.astype(np.int8)
    limit_bytes(matrix.shape[0] * matrix.shape[1] * matrix.dtype.itemsize)
    return matrix.toarray()


def _plain(value: Any) -> Any:
    """What SciPy loaded, as dictionaries, lists and arrays."""
    if scipy.sparse.issparse(value):
        return _dense(value)
    if type(value) is not np.ndarray:
        return None  # an object, such as a MATLAB table
    if value.dtype.names:
        fields = {name: value[name] for name in value.dtype.names}
        return {k: _plain(v.item() if v.size == 1 else v) for k, v in fields.items()}
    return _cells(value, _plain) if value.dtype == object else value


def _cells(array: Array, convert: Any) -> list[Any]:
    """A row or column of cells as a list, and a grid of them as a list of rows."""
    if array.size in array.shape or not array.size:
        return [convert(each) for each in array.flat]
    return [_cells(row, convert) for row in array]


def _flatten(value: Any, name: str) -> dict[str, Any]:
    if isinstance(value, dict):
        children = {f"{name}.{key}".lstrip("."): each for key, each in value.items()}
    elif isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        children = {f"{name}.{key}": [each.get(key) for each in value] for key in value[0]}
    elif isinstance(value, list) and len(value) == 1 and isinstance(value[0], list):
        children = {name: value[0]}
    else:
        return {name: value}
    return {k: v for key, each in children.items() for k, v in _flatten(each, key).items()}


class _Hdf5:
    """A walk through a v7.3 file: HDF5, with axes reversed and cells stored by reference."""

    def __init__(self, file: Any, wanted: str | None) -> None:
        self.file, self.wanted, self.size = file, wanted, 0

    def value(self, node: Any, parents: tuple[Any, ...]) -> Any:
        import h5py

        self.size += _NODE_BYTES + getattr(node, "nbytes", 0)
        limit_bytes(self.size)
        if node in parents or "MATLAB_object_decode" in node.attrs:
            return None
        if isinstance(node, h5py.Group):
            keys = [key for key in own_keys(node) if not key.startswith("#")]
            if not parents and self.wanted in keys:  # its neighbours matter only if they are small
                keys = [k for k in keys if k == self.wanted or getattr(node[k], "size", 0) < 1e6]
            fields = {key: self.value(node[key], (*parents, node)) for key in keys}
            if "MATLAB_sparse" not in node.attrs:
                return fields
            starts = fields["jc"].ravel()
            parts = (np.ravel(fields.get("data", [])), np.ravel(fields.get("ir", [])), starts)
            matrix = scipy.sparse.csc_array(parts, (node.attrs["MATLAB_sparse"], len(starts) - 1))
            matrix.check_format()
            return _dense(matrix)
        if node.attrs.get("MATLAB_empty"):
            return np.empty(0)
        array = np.asarray(dataset(node))
        array = (
            array.T if "MATLAB_class" in node.attrs or h5py.check_ref_dtype(node.dtype) else array
        )
        if h5py.check_ref_dtype(node.dtype):
            return _cells(array, lambda link: self.value(self.file[link], (*parents, node)))
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in array])
        return array


def own_keys(group: Any) -> list[str]:
    """The members of an HDF5 group, but for links, which may lead to other files."""
    import h5py

    return [key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)]


def dataset(node: Any) -> Any:
    """The contents of an HDF5 dataset that is within the limit and lies in its own file."""
    limit_bytes(node.nbytes)
    if node.external or node.is_virtual:
        raise ValueError(f"{node.name} is stored in another file")
    return node[()]
