"""The arrays of the recommended search: one annealing chain in each lane of the kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...analysis.limits.bounds import Bounds
from ...hydraulics.kernel.head_loss import flow_exponent
from ...hydraulics.kernel.lanes import lane_array
from ...hydraulics.kernel.workspace import capacities, pipe_coefficients
from ...network.graph import Groups, grouped
from ...network.snapshot import CLOSED
from ...optimize.random_streams import new_streams
from ...runtime.compiler import LANES
from .problem import SizingProblem
from .screen import Screen
from .settings import NETWORK_RESILIENCE, WITH_LOOP_UNIFORMITY

LONGEST_MOVE = 12


class LoopTable(NamedTuple):
    """The loops of the network with every pipe laid. Each item of a loop is a pipe and its twin, or itself twice."""

    pipes: Groups
    twins: np.ndarray
    through: Groups  # the loops through each link
    counted: np.ndarray  # every pipe


class Choices(NamedTuple):
    """What all chains share. A row is a link that a gene changes; a copy is one moment of the screen."""

    rows_of: Groups  # by gene
    link: np.ndarray  # (rows,)
    gene_of: np.ndarray  # (links of a copy,) or -1
    options: np.ndarray  # (genes,)
    cost: np.ndarray  # (genes, options)
    allowed: np.ndarray
    cost_floor: float  # keeps the logarithm finite where nothing need be laid
    # (rows, options)
    diameter: np.ndarray
    roughness: np.ndarray
    resistance: np.ndarray
    minor: np.ndarray
    capacity: np.ndarray  # flow at a head loss of 1 m
    flow_exponent: float
    stays_closed: np.ndarray  # (links,)
    pipes_at: Groups  # by node of a copy
    weighs_uniformity: bool
    loops: LoopTable
    # (nodes of a copy,)
    drawn: np.ndarray
    injected: np.ndarray
    required_head: np.ndarray
    feeders: np.ndarray
    from_start: np.ndarray
    from_end: np.ndarray
    bounds: Bounds
    bounded_links: np.ndarray  # those with a limit on velocity or head loss
    outlets: Groups  # the links of each of `bounded_sources`
    bounded_sources: np.ndarray
    outflow_weight: float


class Scored(NamedTuple):
    """(1, LANES) each."""

    cost: np.ndarray
    resilience: np.ndarray
    loop_uniformity: np.ndarray
    violation: np.ndarray
    spare_power: np.ndarray  # the denominator of resilience


class Aims(NamedTuple):
    """(LANES,) each. A chain minimises log(cost) - reward + penalty * violation."""

    temperature: np.ndarray
    target: np.ndarray  # the resilience at which the reward's slope changes
    weight_below: np.ndarray
    weight_above: np.ndarray
    loop_weight: np.ndarray
    stride: np.ndarray  # about how many moves are made between two solves


class Chains(NamedTuple):
    design: np.ndarray  # (LANES, genes), with the moves on trial included
    aims: Aims
    held: Scored
    trial: Scored
    streams: np.ndarray
    # (LANES, changes) and (LANES,): what to undo if the trial is rejected
    changed_gene: np.ndarray
    earlier_option: np.ndarray
    changes: np.ndarray
    # (1, LANES)
    accepted: np.ndarray
    penalty: np.ndarray
    # (links, LANES)
    size: np.ndarray  # of one copy; 0 for not laid
    in_loop: np.ndarray
    held_flow: np.ndarray
    held_status: np.ndarray
    # How a change of capacity would act, from the last forecast: see `forecast`.
    base_capacity: np.ndarray  # (rows, LANES)
    drive: np.ndarray
    stiffness: np.ndarray
    gain: np.ndarray
    relief: np.ndarray
    # (nodes, LANES)
    held_head: np.ndarray
    uniformity: np.ndarray
    price: np.ndarray  # what a metre of head, or a source's outflow, has lately been worth in penalty
    resilience_potential: np.ndarray
    price_potential: np.ndarray
    inverse: np.ndarray  # like the kernel's `weight`


def make_choices(problem: SizingProblem, screen: Screen) -> Choices:
    menu, indices, snapshot, bounds = problem.menu, problem.indices, screen.snapshot, screen.bounds
    peak = menu.model.base
    resistance, minor = (
        table.T.copy() for table in pipe_coefficients(peak, menu.link, menu.diameter.T, menu.roughness.T)
    )
    sources = np.flatnonzero(np.isfinite(bounds.least_outflow) | np.isfinite(bounds.most_outflow))
    outlet, source = np.nonzero((snapshot.start[:, None] == sources) | (snapshot.end[:, None] == sources))
    of_links = bounds.least_velocity, bounds.most_velocity, bounds.most_drop
    gene_of = np.full(peak.links, -1)
    gene_of[menu.link] = menu.gene
    return Choices(
        rows_of=grouped(menu.genes, menu.gene, np.arange(len(menu.gene))),
        link=menu.link,
        gene_of=gene_of,
        options=menu.options,
        cost=menu.cost,
        allowed=screen.choosable,
        cost_floor=0.0 if menu.cost.min(axis=1).sum() > 0 else 0.01 * menu.cost.max(axis=1).sum() + 1e-9,
        diameter=menu.diameter,
        roughness=menu.roughness,
        resistance=resistance,
        minor=minor,
        capacity=capacities(peak, menu.link, menu.diameter.T, menu.roughness.T).T.copy(),
        flow_exponent=flow_exponent(peak),
        stays_closed=snapshot.status == CLOSED,
        pipes_at=indices.pipes_at,
        weighs_uniformity=problem.objectives == NETWORK_RESILIENCE,
        loops=_loop_table(problem),
        drawn=indices.drawn,
        injected=indices.injected,
        required_head=indices.required_head,
        feeders=indices.feeders,
        from_start=indices.from_start,
        from_end=indices.from_end,
        bounds=bounds,
        bounded_links=np.flatnonzero(np.isfinite(of_links).any(axis=0)),
        outlets=grouped(len(sources), source, outlet),
        bounded_sources=sources,
        outflow_weight=screen.weights["most_outflow"],
    )


def _loop_table(problem: SizingProblem) -> LoopTable:
    """Exact while every site has a pipe and at most one twin; the reported values are always exact."""
    peak, items = problem.menu.model.base, []
    if problem.objectives == WITH_LOOP_UNIFORMITY:
        at_site = [
            [link for link in problem.loops.links_at.of(site) if peak.is_pipe[link]]
            for site in range(len(problem.loops.site_ends))
        ]
        basis = problem.loops.basis(np.ones(len(at_site), bool))
        items = [
            [(at_site[site][0], at_site[site][-1]) for site in basis.of(loop) if at_site[site]]
            for loop in range(len(basis.first) - 1)
        ]
        items += [[(pipes[0], pipes[0]), (twin, twin)] for pipes in at_site for twin in pipes[1:]]
    loop, pipe, twin = (
        np.array([(number, *pair) for number, pairs in enumerate(items) for pair in pairs], np.int64).reshape(-1, 3).T
    )
    has_twin = twin != pipe
    through = grouped(peak.links, np.concatenate([pipe, twin[has_twin]]), np.concatenate([loop, loop[has_twin]]))
    return LoopTable(
        grouped(len(items), loop, pipe), np.array(twin, np.int64, order="C"), through, np.flatnonzero(peak.is_pipe)
    )


def make_chains(screen: Screen, weights: int, rng: np.random.Generator) -> Chains:
    """`weights` is the number of rows in the kernel's matrix."""
    menu, nodes, links = screen.menu, screen.snapshot.nodes, screen.snapshot.links
    most_changes = menu.genes // 2 + 4 * LONGEST_MOVE
    return Chains(
        design=np.zeros((LANES, menu.genes), np.uint8),
        aims=Aims(*np.ones((len(Aims._fields), LANES))),
        held=Scored(*(lane_array(1) for _ in Scored._fields)),
        trial=Scored(*(lane_array(1) for _ in Scored._fields)),
        streams=new_streams(LANES, rng),
        changed_gene=np.zeros((LANES, most_changes), np.int64),
        earlier_option=np.zeros((LANES, most_changes), np.int64),
        changes=np.zeros(LANES, np.int64),
        accepted=lane_array(1),
        penalty=lane_array(1, 0.01),
        size=lane_array(menu.model.base.links, menu.model.base.diameter),
        base_capacity=lane_array(len(menu.link)),
        inverse=lane_array(weights),
        uniformity=lane_array(nodes, 1.0),
        **{
            name: lane_array(links)
            for name in ("in_loop", "held_flow", "held_status", "drive", "stiffness", "gain", "relief")
        },
        **{name: lane_array(nodes) for name in ("held_head", "price", "resilience_potential", "price_potential")},
    )
