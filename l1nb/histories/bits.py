"""Kernels on tables of ±1 that are stored as bits.

A table is `bits[w, t]`: bit b of that 64-bit word is set where column 64 w + b is +1 in row t.
Eight columns take 256 patterns, so a sum over rows needs one addition per row and *byte*: add each
row's value to the bucket of its pattern, then fold the buckets into eight signed sums.
"""

import numpy as np

from l1nb._util import Array
from l1nb._util.jit import loop_kernel


def pack(up: Array) -> Array:
    """Pack a boolean (rows, n) table, and add column n, always +1, to carry the field."""
    rows, n = up.shape
    packed = np.zeros((rows, 8 * (n // 64 + 1)), np.uint8)
    packed[:, : (n + 7) // 8] = np.packbits(up, axis=1, bitorder="little")
    packed[:, n // 8] |= np.uint8(1 << n % 8)
    return np.ascontiguousarray(packed.view("<u8").T)


def unpack(bits: Array, columns: Array) -> Array:
    """Return the given columns as a (rows, columns) int8 table of ±1."""
    if len(columns) <= 2:
        up = (bits[columns >> 6] >> (columns & 63).astype(np.uint64)[:, None] & np.uint64(1)).T
    else:
        octets = np.ascontiguousarray(bits.T).view(np.uint8)
        up = np.unpackbits(octets, axis=1, bitorder="little").take(columns, axis=1)
    return 2 * up.astype(np.int8, order="C") - 1


@loop_kernel
def fold(buckets: Array, width: int, sums: Array) -> None:
    """Turn the first 2**width buckets into `width` signed sums, and empty them."""
    for bit in range(width - 1, -1, -1):
        half = 1 << bit
        down, up = buckets[:half], buckets[half : 2 * half]
        total = 0.0
        for pattern in range(half):
            total += up[pattern] - down[pattern]
            down[pattern] += up[pattern]
            up[pattern] = 0.0
        sums[bit] = total
    buckets[0] = 0.0


@loop_kernel
def all_sums(bits: Array, n_columns: int, values: Array, buckets: Array, sums: Array) -> None:
    """Set sums[j] = Σ_t x[t, j] values[t] for all `n_columns`. `buckets` is (8, 256+) zeros."""
    for word in range(len(bits)):
        octets = min(8, (n_columns - 64 * word + 7) // 8)
        for t in range(len(values)):
            row, value = bits[word, t], values[t]
            for octet in range(8):
                if octet < octets:
                    buckets[octet, np.uint8(row >> np.uint64(8 * octet))] += value
        for octet in range(octets):
            first = 64 * word + 8 * octet
            fold(buckets[octet], min(8, n_columns - first), sums[first:])


@loop_kernel
def column_sum(bits: Array, column: int, values: Array) -> float:
    """Return Σ_t x[t, column] values[t]."""
    words, mask = bits[column >> 6], np.uint64(1) << np.uint64(column & 63)
    total = 0.0
    for t in range(len(values)):
        total += values[t] if words[t] & mask else -values[t]
    return total
