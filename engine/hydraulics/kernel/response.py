"""How a solved network answers a change in one pipe, from the factorisation that the solve left behind.

A pipe carries `capacity * drive`, where drive is a root of its head loss. More capacity at fixed heads pushes
`change * drive` more flow from its start to its end. The network answers by lowering the drive, to a share
`1 / (1 + change * stiffness)` of what it was. An adjoint solve gives each node a potential, and the push is worth the
rise of that potential along the pipe.
"""

from __future__ import annotations

import numpy as np

from ...network.snapshot import OPEN
from ...runtime.compiler import inlined
from .lanes import Lanes, larger, load, power, smaller, where
from .workspace import Layout, State

LEAST_DROP = 1e-9
LEAST_EASING = 1e-3  # keeps the answer finite when the only pipe to a place is taken away


@inlined
def drive_of(layout: Layout, state: State, link: int, capacity: Lanes, flow_exponent: float) -> Lanes:
    """A pipe that is not laid has the drive that the heads at its ends would give it."""
    drop = load(state.head, layout.start[link]) - load(state.head, layout.end[link])
    unlaid = where(drop < 0.0, -1.0, 1.0) * power(abs(drop) + LEAST_DROP, 1 / flow_exponent)
    return where(load(state.status, link) > OPEN, where(capacity > 0.0, 0.0, unlaid), load(state.flow, link) / capacity)


@inlined
def stiffness_of(
    layout: Layout, state: State, inverse: np.ndarray, link: int, capacity: Lanes, drive: Lanes, flow_exponent: float
) -> Lanes:
    """`inverse` is from `invert_selected`."""
    ties, slot, start, end = len(layout.plan.neighbour), layout.plan.slot[link], layout.start[link], layout.end[link]
    across = load(inverse, ties + start) + load(inverse, ties + end)  # the head that a unit of flow raises
    if slot < ties:
        across = larger(across - 2.0 * load(inverse, slot), 0.0)
    drop = abs(load(state.head, start) - load(state.head, end)) + LEAST_DROP
    in_service = smaller(across * load(state.conductance, link), 1.0) / capacity
    return where(capacity > 0.0, in_service, across * abs(drive) / (flow_exponent * drop))


@inlined
def push_of(change: float, stiffness: Lanes) -> Lanes:
    """For a drive of one. The last factor makes it right for a head loss that goes with the square of the drive."""
    share = 1.0 / larger(1.0 + change * stiffness, LEAST_EASING)
    return change * share * (0.5 + 0.5 * share)
