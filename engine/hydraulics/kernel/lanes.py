"""One number for each of `LANES` variants, computed on as a single value.

Kernel arrays have the shape (items, LANES). `load` takes a row as a vector, arithmetic and
comparisons work lane by lane, and `store` puts it back. Under numba these are the processor's
vector instructions; without it they are NumPy rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...runtime.compiler import HAS_KERNEL, LANES, inlined

Lanes = Any


def lane_array(items: int, fill: Any = 0.0) -> np.ndarray:
    """An (items, LANES) array that starts on a cache line. `fill` is one number, or one for each item."""
    memory = np.empty(items * LANES + 8)
    skip = -memory.ctypes.data % 64 // 8
    array = memory[skip : skip + items * LANES].reshape(items, LANES)
    array[:] = np.reshape(fill, (-1, 1))
    return array


if HAS_KERNEL:
    from .vector_type import any_lane, join_exponent, load, split_exponent, spread, sqrt, store, where
else:
    any_lane, sqrt, where = np.any, np.sqrt, np.where

    def load(array: np.ndarray, row: int) -> Lanes:
        return array[row].copy()

    def store(array: np.ndarray, row: int, value: Lanes) -> None:
        array[row] = value

    def spread(value: float) -> Lanes:
        return np.full(LANES, value)

    def split_exponent(value: Lanes) -> tuple[Lanes, Lanes]:
        exponent = np.round(np.log2(value))
        return value / 2**exponent, exponent

    def join_exponent(power: Lanes) -> tuple[Lanes, Lanes]:
        return 2 ** np.round(power), power - np.round(power)


@inlined
def add_to(array: np.ndarray, row: int, value: Lanes) -> None:
    store(array, row, load(array, row) + value)


@inlined
def larger(first: Lanes, second: Lanes) -> Lanes:
    return where(first > second, first, second)


@inlined
def smaller(first: Lanes, second: Lanes) -> Lanes:
    return where(first < second, first, second)


@inlined
def log2(value: Lanes) -> Lanes:
    """Of positive numbers, to 1e-9, by the series of artanh."""
    mantissa, exponent = split_exponent(value)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = 1.0 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9))))
    return exponent + 2.8853900817779268 * ratio * series


@inlined
def power(base: Lanes, exponent: float) -> Lanes:
    """Of positive numbers, to 1e-8. The processor has no vector instruction for it."""
    whole, rest = join_exponent(log2(base) * exponent)
    x = rest * 0.6931471805599453
    tail = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))
    return whole * (1.0 + x * (1.0 + x * (0.5 + x * (1 / 6 + x * tail))))
