"""The cheapest set of single steps, down or up, that leaves every margin of a linear model at zero or more.

It is annealed, with a penalty on each margin that grows while that margin is short and fades while it is not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.compiler import HAS_KERNEL, compiled, inlined, step
from .random_streams import new_streams, uniform

DOWN, UP, STAY = range(3)
PASSES, MOST_MENDING_PASSES = (60, 60) if HAS_KERNEL else (2, 12)
# In typical steps' costs: the first and last temperature, and the least and most penalty for a unit of margin.
HOT, COLD, PENALTY_RANGE = 0.3, 0.02, (0.02, 1e4)
PENALTY_GROWTH, PENALTY_DECAY = (1.4, 0.93) if HAS_KERNEL else (3.0, 0.9)
# A margin that steps cannot mend in one go is asked for this share of what they can give, or all would be taken.
ATTAINABLE_SHARE = 0.8


class Model(NamedTuple):
    cost: np.ndarray  # (variables, 3) of DOWN, UP and STAY; infinite where a step may not be taken
    first: np.ndarray  # (variables + 1,) where each one's entries start
    row: np.ndarray  # (entries,)
    change: np.ndarray  # (entries, 3)
    margin: np.ndarray  # (rows,)
    penalty: np.ndarray


def cheapest_steps(
    cost: np.ndarray, margin: np.ndarray, variable: np.ndarray, change: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """`variable`, (rows, entries), is -1 where unused. `change` has a further axis, like `cost`, for DOWN and UP."""
    typical = np.median(sizes) if len(sizes := np.abs(cost[np.isfinite(cost) & (cost != 0)])) else 1.0
    is_used = (variable >= 0) & np.isfinite(margin)[:, None]
    row, column, used = np.nonzero(is_used)[0], variable[is_used], change[is_used]
    used = np.where(np.isfinite(cost[column]), used, 0.0)
    attainable = np.bincount(row, np.maximum(used[:, DOWN], used[:, UP]).clip(min=0), len(margin))
    order = np.argsort(column.astype(np.uint16 if len(cost) < 2**16 else np.int64), kind="stable")
    model = Model(
        np.column_stack([cost / typical, np.zeros(len(cost))]),
        np.append(0, np.cumsum(np.bincount(column, minlength=len(cost)))),
        row[order],
        np.column_stack([used[order], np.zeros(len(order))]),
        np.fmax(margin, -ATTAINABLE_SHARE * attainable),
        np.ones(len(margin)),
    )
    steps = np.full(len(cost), STAY)
    _anneal(model, steps, rng.permutation(len(cost)), new_streams(1, rng))
    return steps


@inlined
def _try(model: Model, steps: np.ndarray, variable: int, new: int, threshold: float) -> None:
    old = steps[variable]
    rise = model.cost[variable, new] - model.cost[variable, old]
    if rise == np.inf:
        return
    for entry in range(model.first[variable], model.first[variable + 1]):
        margin = model.margin[model.row[entry]]
        after = margin + model.change[entry, new] - model.change[entry, old]
        rise += model.penalty[model.row[entry]] * (min(margin, 0.0) - min(after, 0.0))
    if rise < threshold:
        steps[variable] = new
        for entry in range(model.first[variable], model.first[variable + 1]):
            model.margin[model.row[entry]] += model.change[entry, new] - model.change[entry, old]


@step
def _reprice(model: Model, decay: float) -> bool:
    """Return whether any margin is short."""
    is_short = False
    for row in range(len(model.margin)):
        is_short |= model.margin[row] < -1e-9
        penalty = model.penalty[row] * (PENALTY_GROWTH if model.margin[row] < -1e-9 else decay)
        model.penalty[row] = min(max(penalty, PENALTY_RANGE[0]), PENALTY_RANGE[1])
    return is_short


@step
def _descend(model: Model, steps: np.ndarray, order: np.ndarray) -> None:
    for variable in order:
        for new in range(3):
            if new != steps[variable]:
                _try(model, steps, variable, new, 0.0)


@compiled
def _anneal(model: Model, steps: np.ndarray, order: np.ndarray, streams: np.ndarray) -> None:
    for row in range(len(model.margin)):
        model.penalty[row] = max(1 / (1 + abs(model.margin[row])), PENALTY_RANGE[0])
    for done in range(PASSES):
        temperature = HOT * (COLD / HOT) ** (done / PASSES)
        for variable in order:
            new = STAY if steps[variable] != STAY else DOWN if uniform(streams, 0) < 0.5 else UP
            _try(model, steps, variable, new, -temperature * np.log(uniform(streams, 0)))
        _reprice(model, PENALTY_DECAY)
    for _ in range(MOST_MENDING_PASSES):
        _descend(model, steps, order)
        if not _reprice(model, 1.0):
            break
    _descend(model, steps, order)
