"""Predict what resizing any one pipe would do, from the factorisation that the last solve left behind.

A pipe carries `capacity * drive`, where drive is a root of its head loss. More capacity at fixed heads pushes
`change * drive` more flow from its start to its end. The network answers by lowering the head loss, to a share
`1 / (1 + change * stiffness)` of its root. Two adjoint solves give what each unit of such a push is worth: `gain` in
resilience, and `relief` in penalty.
"""

from __future__ import annotations

from ...hydraulics.kernel.elimination import invert_selected, substitute
from ...hydraulics.kernel.lanes import Lanes, add_to, larger, load, power, smaller, store, where
from ...hydraulics.kernel.workspace import Layout, State
from ...network.snapshot import OPEN
from ...runtime.compiler import LANES, inlined, step
from .chains import Chains, Choices

LEAST_DROP = 1e-9


@step
def _potentials(choices: Choices, layout: Layout, state: State, chains: Chains) -> None:
    resilience, potential = load(chains.held.resilience, 0), chains.resilience_potential
    for node in range(len(potential)):
        store(
            potential, node, load(chains.uniformity, node) * (choices.drawn[node] if node < len(choices.drawn) else 0.0)
        )
        store(chains.price_potential, node, load(chains.price, node))
    # Water moved from one source to another changes the power supplied, so sources have potentials too.
    for index in range(len(choices.feeders)):
        link = choices.feeders[index]
        start, end = layout.start[link], layout.end[link]
        pull = resilience * load(state.conductance, link)
        if choices.from_start[index] > 0:
            add_to(potential, end, pull * load(state.head, start))
        if choices.from_end[index] < 0:
            add_to(potential, start, pull * load(state.head, end))
    substitute(layout.plan, state.weight, potential)
    substitute(layout.plan, state.weight, chains.price_potential)
    for node in layout.sources:
        store(potential, node, resilience * load(state.head, node) * (1.0 if node < len(choices.drawn) else 0.0))
        store(chains.price_potential, node, 0.0)


@inlined
def _resistance_across(layout: Layout, chains: Chains, link: int) -> Lanes:
    """The head that a unit of flow raises between a link's ends."""
    ties, slot = len(layout.plan.neighbour), layout.plan.slot[link]
    own = load(chains.inverse, ties + layout.start[link]) + load(chains.inverse, ties + layout.end[link])
    return larger(own - 2.0 * load(chains.inverse, slot), 0.0) if slot < ties else own


@step
def forecast(choices: Choices, layout: Layout, state: State, chains: Chains, factorised: bool) -> None:
    """Without a factorisation, as on EPANET, a pipe is taken to keep its flow and to be worth the power it wastes."""
    if factorised:
        _potentials(choices, layout, state, chains)
        invert_selected(layout.plan, state.weight, chains.inverse)
    per_power = 1.0 / load(chains.held.spare_power, 0)
    for row in range(len(choices.link)):
        for lane in range(LANES):
            chains.base_capacity[row, lane] = choices.capacity[
                row, chains.design[lane, choices.gene_of[choices.link[row]]]
            ]
        capacity = load(chains.base_capacity, row)
        for link in range(choices.link[row], len(layout.start), len(chains.size)):
            start, end = layout.start[link], layout.end[link]
            drop = load(state.head, start) - load(state.head, end)
            size = abs(drop) + LEAST_DROP
            drive = where(drop < 0.0, -1.0, 1.0) * power(size, 1 / choices.flow_exponent)
            drive = where(load(state.status, link) > OPEN, drive, load(state.flow, link) / capacity)
            drive = where((load(state.status, link) > OPEN) & (capacity > 0.0), 0.0, drive)
            stiffness = 1.0 / (capacity + 1e-3)
            rise = choices.flow_exponent * drop
            price_rise = 0.0 * drop
            if factorised:
                across = _resistance_across(layout, chains, link)
                in_service = smaller(across * load(state.conductance, link), 1.0) / capacity
                stiffness = where(capacity > 0.0, in_service, across * abs(drive) / (choices.flow_exponent * size))
                rise = load(chains.resilience_potential, end) - load(chains.resilience_potential, start)
                price_rise = load(chains.price_potential, end) - load(chains.price_potential, start)
            store(chains.drive, link, drive)
            store(chains.stiffness, link, stiffness)
            store(chains.gain, link, drive * rise * per_power)
            store(chains.relief, link, drive * price_rise)
