"""Which solution of a front to recommend."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..optimize.pareto import knee, normalised

# On a straight front the two scaled objectives add up to 1 everywhere. A knee lies clearly below that line.
MOST_SUM_AT_A_KNEE = 0.75


class Choice(NamedTuple):
    row: int
    reason: str  # words that can follow `It is`


def recommend(front: np.ndarray, otherwise: Choice) -> Choice:
    """The knee, or the study's own choice where the front is too straight or too short to have one."""
    row = knee(front)
    if len(front) > 2 and normalised(front)[row, :2].sum() <= MOST_SUM_AT_A_KNEE:
        return Choice(row, "the knee of the front, beyond which more money buys little")
    shape = "is nearly straight" if len(front) > 2 else "is too short to have a knee"
    return Choice(otherwise.row, f"{otherwise.reason}, since the front {shape}")
