"""The small changes that annealing tries. Each lists the joints at which a valve comes or goes."""

from __future__ import annotations

import numpy as np

from ...optimize.random_streams import below, uniform
from ...runtime.compiler import step
from .problem import Layout

MOST_TOGGLES = 5
# Each row: its share of the moves, the valves that it removes and adds, and whether it adds them near those removed.
MOVES = (
    (0.20, 1.0, 0.0, 1.0),
    (0.33, 1.0, 1.0, 1.0),
    (0.14, 1.0, 2.0, 1.0),
    (0.03, 1.0, 3.0, 1.0),
    (0.08, 0.0, 1.0, 0.0),
    (0.08, 0.0, 2.0, 0.0),
    (0.02, 0.0, 3.0, 0.0),
    (0.08, 1.0, 1.0, 0.0),
    (0.02, 1.0, 2.0, 0.0),
    (0.02, 2.0, 2.0, 0.0),
)
LONGEST_WALK = 40  # joints; most walks are far shorter


@step
def _walk(layout: Layout, streams: np.ndarray, joint: int) -> int:
    """A joint some steps from this one. The walk turns back only at a dead end."""
    vertex = layout.tail[joint] if uniform(streams, 0) < 0.5 else layout.head[joint]
    for _ in range(int(LONGEST_WALK ** (uniform(streams, 0) ** 2))):
        first, last = layout.joints.first[vertex], layout.joints.first[vertex + 1] - 1
        if last > first:
            other = layout.joints.items[first + below(streams, 0, last - first)]
            joint = layout.joints.items[last] if other == joint else other
        vertex = layout.tail[joint] + layout.head[joint] - vertex
    return joint


@step
def _append(toggles: np.ndarray, count: int, joint: int) -> int:
    for place in range(count):
        if toggles[place] == joint:
            return count
    toggles[count] = joint
    return count + 1


@step
def propose(
    layout: Layout, streams: np.ndarray, valves: np.ndarray, placed: int, has_valve: np.ndarray, toggles: np.ndarray
) -> int:
    """`valves` starts with the `placed` new ones. Fill `toggles`, and return how many there are."""
    draw, kind, count = uniform(streams, 0), 0, 0
    while kind < len(MOVES) - 1 and draw > MOVES[kind][0]:
        draw, kind = draw - MOVES[kind][0], kind + 1
    _, removed, added, stays_near = MOVES[kind]
    for _ in range(min(int(removed), placed)):
        count = _append(toggles, count, valves[below(streams, 0, placed)])
    is_near = stays_near > 0 and count > 0
    origin = toggles[0] if is_near else layout.sites[below(streams, 0, len(layout.sites))]
    for number in range(int(added)):
        joint = _walk(layout, streams, origin) if is_near or number else origin
        if layout.price[joint] > 0 and not has_valve[joint]:
            count = _append(toggles, count, joint)
    return count
