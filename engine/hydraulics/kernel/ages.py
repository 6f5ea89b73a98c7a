"""A rough water age along a run, in every lane. Each pipe is a few mixed cells, and each tank is one.

That gives the right age where flows are steady. Where water sloshes, it mixes more than EPANET's parcels do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...network.graph import Groups, grouped
from ...network.model import DAY_S, HOUR_S, WEEK_S, Model
from ...runtime.compiler import LANES, inlined, step
from .lanes import Lanes, add_to, any_lane, lane_array, larger, load, smaller, spread, store, where
from .workspace import Layout, State

CELLS = 3
LEAST_VOLUME_M3, LEAST_INFLOW_M3S = 1e-6, 1e-12


class Ages(NamedTuple):
    """In hours."""

    links_at: Groups
    cell_length: np.ndarray  # (links,) zero for a pump or valve
    tank_area: np.ndarray  # (nodes,) zero at a junction, and negative at a reservoir
    order: np.ndarray  # (nodes,) lately from the highest head to the lowest; empty if ages are not wanted
    clock: np.ndarray  # (2, LANES) the start and length of the present step, in seconds
    in_cell: np.ndarray  # (links * CELLS, LANES), from a link's start to its end
    at_node: np.ndarray  # (nodes, LANES)
    day_ends: np.ndarray  # (days,)
    mean: np.ndarray  # (days, nodes, LANES)


def make_ages(model: Model, length_s: int, is_wanted: bool) -> Ages:
    """Means are kept for the last day, and for the seventh of a longer run."""
    base, nodes = model.base, model.base.nodes * is_wanted
    area, day_ends = np.where(base.is_source, -1.0, 0.0), sorted({length_s, min(length_s, WEEK_S)}, reverse=True)
    area[base.is_tank] = model.tank_areas
    return Ages(
        links_at=grouped(base.nodes, np.append(base.start, base.end), np.tile(np.arange(base.links), 2)),
        cell_length=np.where(base.is_pipe, base.length / CELLS, 0.0),
        tank_area=area,
        order=np.arange(nodes),
        clock=lane_array(2),
        in_cell=lane_array(base.links * CELLS * is_wanted),
        at_node=lane_array(nodes),
        day_ends=np.array(day_ends, float),
        mean=lane_array(len(day_ends) * nodes).reshape(len(day_ends), nodes, LANES),
    )


@step
def _sort_by_head(order: np.ndarray, head: np.ndarray, lane: int) -> None:
    """By insertion, since the order changes little from step to step."""
    for place in range(1, len(order)):
        node = order[place]
        while place > 0 and head[order[place - 1], lane] < head[node, lane]:
            order[place], place = order[place - 1], place - 1
        order[place] = node


@inlined
def _carry(state: State, ages: Ages, link: int, is_onward: bool, is_taken: Lanes, age: Lanes) -> Lanes:
    """Pass water of this age through a link for one step, in some lanes, and return the age that leaves it."""
    span_s, diameter = load(ages.clock, 1), load(state.diameter, link)
    volume = larger(np.pi / 4 * ages.cell_length[link] * diameter * diameter, LEAST_VOLUME_M3)
    renewals = abs(load(state.flow, link)) * span_s / volume
    kept = 1.0 / (1.0 + renewals)
    for cell in range(CELLS):
        row = link * CELLS + (cell if is_onward else CELLS - 1 - cell)
        age = (load(ages.in_cell, row) + span_s * (1 / HOUR_S) + renewals * age) * kept
        store(ages.in_cell, row, where(is_taken, age, load(ages.in_cell, row)))
    return age


@step
def grow_older(layout: Layout, state: State, ages: Ages, leading_lane: int) -> None:
    """Over the step in `ages.clock`. Going down the heads of one lane, new water crosses the network in one sweep."""
    _sort_by_head(ages.order, state.head, leading_lane)
    time_s, span_s = load(ages.clock, 0), load(ages.clock, 1)
    for node in ages.order:
        inflow, carried = larger(-load(state.demand, node), 0.0), spread(0.0)
        for item in range(ages.links_at.first[node], ages.links_at.first[node + 1]):
            link = ages.links_at.items[item]
            flow, is_onward = load(state.flow, link), layout.end[link] == node
            is_arriving = flow >= 0.0 if is_onward else flow < 0.0
            if any_lane(is_arriving):
                upstream = load(ages.at_node, layout.start[link] if is_onward else layout.end[link])
                arriving = where(is_arriving, abs(flow), 0.0)
                carried += arriving * _carry(state, ages, link, is_onward, is_arriving, upstream)
                inflow += arriving
        if ages.tank_area[node] >= 0:
            held = ages.tank_area[node] * (load(state.head, node) - layout.elevation[node])
            staying = larger(held / larger(span_s, 1.0), LEAST_INFLOW_M3S)
            older = load(ages.at_node, node) + span_s * (1 / HOUR_S)
            store(ages.at_node, node, where(span_s > 0.0, (carried + staying * older) / (inflow + staying), older))
    for day in range(len(ages.day_ends)):
        end_s = ages.day_ends[day]
        share = larger(smaller(time_s + span_s, end_s) - larger(time_s, end_s - DAY_S), 0.0) * (1 / DAY_S)
        for node in range(len(ages.order) if any_lane(share > 0.0) else 0):
            add_to(ages.mean[day], node, share * load(ages.at_node, node))
