"""Random numbers for compiled searches: Park and Miller's generator, with one stream for each chain."""

from __future__ import annotations

import numpy as np

from ..runtime.compiler import inlined

_MODULUS, _MULTIPLIER = 2**31 - 1, 48_271


def new_streams(count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.integers(1, _MODULUS, count)


@inlined
def uniform(streams: np.ndarray, chain: int) -> float:
    """Between 0 and 1, and never either."""
    product = streams[chain] * _MULTIPLIER
    folded = (product & _MODULUS) + (product >> 31)
    streams[chain] = folded - _MODULUS if folded >= _MODULUS else folded
    return streams[chain] * (1 / _MODULUS)


@inlined
def below(streams: np.ndarray, chain: int, count: int) -> int:
    return int(uniform(streams, chain) * count)
