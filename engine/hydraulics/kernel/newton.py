"""The kernel's solve: the global gradient algorithm of Todini and Pilati (1988), on every lane at once.

It solves for changes of head, so that rounding shrinks with the error. No lane reads another.
"""

from __future__ import annotations

import numpy as np

from ...network.snapshot import OPEN
from ...runtime.compiler import compiled, inlined, step
from .devices import CLOSED_CONDUCTANCE, finish_devices, linearise_devices, review_statuses
from .elimination import factorise, substitute
from .head_loss import DARCY_WEISBACH, HAZEN_WILLIAMS, HAZEN_WILLIAMS_EXPONENT, friction_factor
from .lanes import Lanes, add_to, any_lane, larger, load, power, spread, store, where
from .outflows import linearise_hydrants, linearise_outflows, update_hydrants, update_outflows
from .workspace import Layout, State

LEAST_GRADIENT, LEAST_FLOW = 1e-6, 1e-12
EARLY_REVIEWS_UNTIL, DAMPING_FROM, DAMPING = 10, 25, 0.6


@inlined
def _loss_and_gradient(layout: Layout, state: State, link: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    size, resistance = abs(flow) + LEAST_FLOW, load(state.resistance, link)
    if layout.formula == HAZEN_WILLIAMS:
        per_flow = resistance * power(size, HAZEN_WILLIAMS_EXPONENT - 1)
        gradient = HAZEN_WILLIAMS_EXPONENT * per_flow
    elif layout.formula == DARCY_WEISBACH:
        per_diameter = 1.0 / load(state.diameter, link)
        relative_roughness = 1e-3 * load(state.roughness, link) * per_diameter
        factor, slope = friction_factor(layout.reynolds_scale * size * per_diameter, relative_roughness)
        per_flow = resistance * size * factor
        gradient = resistance * size * (2.0 * factor + slope)
    else:
        per_flow = resistance * size
        gradient = 2.0 * per_flow
    if layout.has_minor_losses:
        minor = load(state.minor, link) * size
        per_flow, gradient = per_flow + minor, gradient + 2.0 * minor
    return per_flow * flow, larger(gradient, LEAST_GRADIENT)


@step
def _assemble_pipes(layout: Layout, state: State) -> None:
    for row in range(len(state.weight)):
        store(state.weight, row, 0.0)
    for node in range(len(state.head)):
        store(state.correction, node, -load(state.demand, node))
    for link in layout.pipes:
        flow, start, end = load(state.flow, link), layout.start[link], layout.end[link]
        drop = load(state.head, start) - load(state.head, end)
        loss, gradient = _loss_and_gradient(layout, state, link, flow)
        is_shut = load(state.status, link) > OPEN
        conductance = where(is_shut, CLOSED_CONDUCTANCE, 1.0 / gradient)
        trial = where(is_shut, conductance * drop, flow + conductance * (drop - loss))
        store(state.conductance, link, conductance)
        store(state.trial_flow, link, trial)
        add_to(state.weight, layout.plan.slot[link], conductance)
        add_to(state.correction, start, -trial)
        add_to(state.correction, end, trial)


@step
def _advance(layout: Layout, state: State, share: float) -> None:
    """Take `share` of the Newton step. The error left is of second order in each link's change of flow."""
    error = spread(0.0)
    for link in range(len(layout.start)):
        conductance, flow = load(state.conductance, link), load(state.flow, link)
        rise = load(state.correction, layout.start[link]) - load(state.correction, layout.end[link])
        change = load(state.trial_flow, link) + conductance * rise - flow
        remainder = change * change / (conductance * (abs(flow) + abs(change) + LEAST_FLOW))
        error += where(abs(load(state.status, link)) > OPEN, 0.0, remainder)
        store(state.flow, link, flow + share * change)
    for node in range(len(state.head)):
        add_to(state.head, node, load(state.correction, node))
    add_to(state.error, 0, error)


@compiled
def balance(layout: Layout, state: State, tolerance: float, most_steps: int) -> int:
    """Solve from the flows in `state`, and return the steps taken. A lane converged if its error <= tolerance."""
    has_statuses = len(layout.devices.link) + len(layout.one_way) > 0
    for taken in range(1, most_steps + 1):
        store(state.error, 0, 0.0)
        _assemble_pipes(layout, state)
        linearise_devices(layout, state)
        linearise_outflows(layout, state)
        linearise_hydrants(layout, state)
        factorise(layout.plan, state.weight)
        substitute(layout.plan, state.weight, state.correction)
        for node in layout.sources:
            store(state.correction, node, 0.0)
        finish_devices(layout, state)
        _advance(layout, state, DAMPING if taken >= DAMPING_FROM and taken % 3 == 0 else 1.0)
        update_outflows(layout, state)
        update_hydrants(layout, state)
        if has_statuses:
            early = taken % 2 == 0 and taken <= EARLY_REVIEWS_UNTIL
            review_statuses(layout, state, np.inf if early else tolerance, taken >= DAMPING_FROM)
        if not any_lane(load(state.error, 0) > tolerance):
            return taken
    return most_steps
