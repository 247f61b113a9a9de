"""The one way in which the package compiles a function."""

import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.extending import is_jitted

#: Lets sums be reordered, and so vectorised, while infinities and NaN keep their meaning.
VECTORISE = {"reassoc", "contract", "nsz"}


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile with numba, releasing the GIL, and cache on disk if some folder is writable."""
    if function is None:
        return partial(kernel, **options)
    # numba keys its cache on the function's own file and name. Putting a checksum of the kernels
    # that it imports into the name makes an edit to those recompile it too.
    imported = [
        f"{_checksum(value.py_func.__code__.co_filename)} {value.py_func.__qualname__}"
        for value in function.__globals__.values()
        if is_jitted(value) and value.py_func.__module__ != function.__module__
    ]
    if imported:
        function.__qualname__ += f"_{zlib.crc32(str(imported).encode()):x}"
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return numba.njit(**{"cache": True, **options})(function)
    except RuntimeError:
        return numba.njit(**options)(function)


#: For hot loops that allocate nothing, and so need not count references to their arrays.
loop_kernel = partial(kernel, fastmath=VECTORISE, _nrt=False)

#: For those that only other kernels call: they have no entry from Python, and are inlined.
inner_kernel = partial(loop_kernel, no_cpython_wrapper=True, forceinline=True)


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes()) if Path(file).is_file() else 0
