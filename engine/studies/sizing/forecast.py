"""Predict what resizing any one pipe would do to a chain's design: see `kernel/response.py`.

Two adjoint solves give what each unit of push through a pipe is worth: `gain` in resilience, and `relief` in penalty.
"""

from __future__ import annotations

from ...hydraulics.kernel.elimination import invert_selected, substitute
from ...hydraulics.kernel.lanes import add_to, load, store
from ...hydraulics.kernel.response import drive_of, stiffness_of
from ...hydraulics.kernel.workspace import Layout, State
from ...runtime.compiler import LANES, step
from .chains import Chains, Choices


@step
def _resilience_potential(choices: Choices, layout: Layout, state: State, chains: Chains) -> None:
    resilience, potential = load(chains.held.resilience, 0), chains.resilience_potential
    for node in range(len(potential)):
        store(
            potential, node, load(chains.uniformity, node) * (choices.drawn[node] if node < len(choices.drawn) else 0.0)
        )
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
    for node in layout.sources:
        store(potential, node, resilience * load(state.head, node) * (1.0 if node < len(choices.drawn) else 0.0))


@step
def _price_potential(choices: Choices, layout: Layout, state: State, chains: Chains) -> None:
    potential = chains.price_potential
    for node in range(len(potential)):
        store(potential, node, load(chains.price, node))
    for index in range(len(choices.bounded_sources)):
        source = choices.bounded_sources[index]
        for item in range(choices.outlets.first[index], choices.outlets.first[index + 1]):
            link = choices.outlets.items[item]
            neighbour = layout.start[link] + layout.end[link] - source
            add_to(potential, neighbour, -load(chains.price, source) * load(state.conductance, link))
    substitute(layout.plan, state.weight, potential)
    for node in layout.sources:
        store(potential, node, -load(chains.price, node))


@step
def forecast(choices: Choices, layout: Layout, state: State, chains: Chains, factorised: bool) -> None:
    """Without a factorisation, as on EPANET, a pipe is taken to keep its flow and to be worth the power it wastes."""
    if factorised:
        _resilience_potential(choices, layout, state, chains)
        _price_potential(choices, layout, state, chains)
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
            drive = drive_of(layout, state, link, capacity, choices.flow_exponent)
            if factorised:
                stiffness = stiffness_of(layout, state, chains.inverse, link, capacity, drive, choices.flow_exponent)
                rise = load(chains.resilience_potential, end) - load(chains.resilience_potential, start)
                price_rise = load(chains.price_potential, end) - load(chains.price_potential, start)
            else:
                stiffness = 1.0 / (capacity + 1e-3)
                rise = choices.flow_exponent * (load(state.head, start) - load(state.head, end))
                price_rise = 0.0 * rise
            store(chains.drive, link, drive)
            store(chains.stiffness, link, stiffness)
            store(chains.gain, link, drive * rise * per_power)
            store(chains.relief, link, drive * price_rise)
