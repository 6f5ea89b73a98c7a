"""Outflows that depend on pressure: leaks, customers' supply (Wagner, Shamir and Marks, 1988) and hydrants.

Each is linearised at its present flow and kept within its bounds, after the active-set method of
Deuerlein, Piller, Elhay and Simpson (2019). None ever draws water in.
"""

from __future__ import annotations

import numpy as np

from ...runtime.compiler import LANES, inlined, step
from .devices import FLOW_ERROR_WEIGHT
from .lanes import Lanes, add_to, larger, load, power, smaller, spread, sqrt, store, where
from .workspace import Layout, State

TRACE = 1e-12
# Pipe leakage has no inverse, so its slope is measured. Near no pressure the chord is taken, which cannot overshoot.
NUDGE, STEEP_BELOW_M = 1.001, 1.0


@inlined
def _leak_at(layout: Layout, state: State, node: int, pressure: Lanes) -> Lanes:
    size = larger(pressure, TRACE)
    leak = power(size, layout.emitter_exponent)
    if len(layout.fixed_share):
        fixed, expanding = layout.fixed_share[node], layout.expanding_share[node]
        leak = leak * (1 - fixed - expanding) + sqrt(size) * (size * expanding + fixed)
    return where(pressure > 0.0, load(state.emitter, node) * leak, 0.0)


@inlined
def _supply_at(demand: Lanes, fullness: Lanes) -> Lanes:
    return demand * sqrt(smaller(larger(fullness, 0.0), 1.0))


@inlined
def _fullness(layout: Layout, state: State, node: int) -> Lanes:
    """0 at the pressure where supply starts, and 1 where it is complete."""
    above = load(state.head, node) - (layout.elevation[node] + layout.zero_flow_pressure)
    return above * (1 / layout.pressure_span[node])


@step
def linearise_outflows(layout: Layout, state: State) -> None:
    """Afterwards each outflow holds its value for unchanged heads, and its slope what a metre more would add."""
    ties, exponent = len(layout.plan.neighbour), layout.emitter_exponent
    for node in layout.leaking:
        pressure = load(state.head, node) - layout.elevation[node]
        leak, on_curve = _leak_at(layout, state, node, pressure), pressure
        if exponent < 1 and not len(layout.fixed_share):
            present = load(state.leakage, node)
            leak = where(present > 0.0, present, leak)
            on_curve = power(larger(leak, TRACE) / larger(load(state.emitter, node), TRACE), 1 / exponent)
        slope = exponent * leak / larger(on_curve, TRACE)
        if len(layout.fixed_share):
            rise = (_leak_at(layout, state, node, pressure * NUDGE) - leak) * (1 / (NUDGE - 1))
            slope = where(pressure > STEEP_BELOW_M, rise, larger(rise, leak)) / larger(pressure, TRACE)
        leak = leak + slope * (pressure - on_curve)
        store(state.leakage, node, leak)
        store(state.leakage_slope, node, slope)
        add_to(state.weight, ties + node, slope)
        add_to(state.correction, node, -leak)
    for node in layout.sensitive:
        demand, fullness = load(state.demand, node), _fullness(layout, state, node)
        supply = smaller(load(state.delivered, node), demand)
        supply = where(supply > 0.0, supply, _supply_at(demand, fullness) * 0.5)
        share = supply / larger(demand, TRACE)
        at_bound = (supply <= 0.0) | ((supply >= demand) & (fullness >= 1.0))
        per_fullness = where(at_bound, 0.0, demand / (2.0 * larger(share, 1e-6)))
        supply = supply + per_fullness * (fullness - share * share)
        slope = per_fullness * (1 / layout.pressure_span[node])
        store(state.delivered, node, supply)
        store(state.delivery_slope, node, slope)
        add_to(state.weight, ties + node, slope)
        add_to(state.correction, node, demand - supply)


@step
def linearise_hydrants(layout: Layout, state: State) -> None:
    ties = len(layout.plan.neighbour)
    for lane in range(LANES):
        node = state.hydrant_node[lane]
        if node >= 0:
            coefficient = state.hydrant_coefficient[lane]
            pressure = state.head[node, lane] - layout.elevation[node]
            flow = state.hydrant_flow[lane]
            flow = flow if flow > 0 else coefficient * np.sqrt(max(pressure, 0.0))
            slope = coefficient * coefficient / (2 * flow) if flow > 0 else 0.0
            flow = flow / 2 + slope * pressure
            state.hydrant_flow[lane], state.hydrant_slope[lane] = flow, slope
            state.weight[ties + node, lane] += slope
            state.correction[node, lane] -= flow


@step
def update_outflows(layout: Layout, state: State) -> None:
    """Follow the change of heads. What the linear step missed counts as error."""
    missed = spread(0.0)
    for node in layout.leaking:
        leak = load(state.leakage, node) + load(state.leakage_slope, node) * load(state.correction, node)
        missed += abs(leak - _leak_at(layout, state, node, load(state.head, node) - layout.elevation[node]))
        store(state.leakage, node, larger(leak, 0.0))
    for node in layout.sensitive:
        demand = load(state.demand, node)
        supply = load(state.delivered, node) + load(state.delivery_slope, node) * load(state.correction, node)
        missed += abs(supply - _supply_at(demand, _fullness(layout, state, node)))
        store(state.delivered, node, smaller(larger(supply, 0.0), demand))
    add_to(state.error, 0, FLOW_ERROR_WEIGHT * missed)


@step
def update_hydrants(layout: Layout, state: State) -> None:
    for lane in range(LANES):
        node = state.hydrant_node[lane]
        if node >= 0:
            flow = state.hydrant_flow[lane] + state.hydrant_slope[lane] * state.correction[node, lane]
            pressure = max(state.head[node, lane] - layout.elevation[node], 0.0)
            state.error[0, lane] += FLOW_ERROR_WEIGHT * abs(flow - state.hydrant_coefficient[lane] * np.sqrt(pressure))
            state.hydrant_flow[lane] = max(flow, 0.0)
