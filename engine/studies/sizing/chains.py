"""The arrays of the recommended search: one annealing chain in each lane of the kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...hydraulics.kernel.head_loss import flow_exponent
from ...hydraulics.kernel.lanes import lane_array
from ...hydraulics.kernel.workspace import pipe_coefficients
from ...network.graph import Groups, grouped
from ...network.snapshot import CLOSED
from ...optimize.random_streams import new_streams
from ...runtime.compiler import LANES
from .problem import SizingProblem
from .settings import NETWORK_RESILIENCE, WITH_LOOP_UNIFORMITY

LONGEST_MOVE = 12
TYPICAL_FRICTION_FACTOR = 0.02


class LoopTable(NamedTuple):
    """The loops of the network with every pipe laid. Each item of a loop is a pipe and its twin, or itself twice."""

    pipes: Groups
    twins: np.ndarray
    through: Groups  # the loops through each link
    counted: np.ndarray  # every pipe


class Choices(NamedTuple):
    """What all chains share. A row is a sized pipe; a copy is one loading of the network."""

    rows_of: Groups  # by gene
    link: np.ndarray  # (rows,)
    gene_of: np.ndarray  # (links of a copy,) or -1
    options: np.ndarray  # (genes,)
    cost: np.ndarray  # (genes, options)
    cost_floor: float  # keeps the logarithm finite where nothing need be laid
    # (rows, options)
    diameter: np.ndarray
    roughness: np.ndarray
    resistance: np.ndarray
    minor: np.ndarray
    capacity: np.ndarray  # flow at a head loss of 1 m
    flow_exponent: float
    copies: int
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
    # (nodes,) and (links,)
    least_head: np.ndarray
    most_head: np.ndarray
    least_velocity: np.ndarray
    most_velocity: np.ndarray
    speed_limited: np.ndarray  # the links that have a velocity limit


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
    price: np.ndarray  # what a metre of head has lately been worth in penalty
    resilience_potential: np.ndarray
    price_potential: np.ndarray
    inverse: np.ndarray  # like the kernel's `weight`


def make_choices(problem: SizingProblem) -> Choices:
    peak, indices = problem.peak, problem.indices
    resistance, minor = (
        table.T.copy() for table in pipe_coefficients(peak, problem.link, problem.diameter.T, problem.roughness.T)
    )
    friction = resistance * (TYPICAL_FRICTION_FACTOR if peak.headloss == "D-W" else 1)
    gene_of = np.full(peak.links, -1)
    gene_of[problem.link] = problem.gene
    return Choices(
        rows_of=grouped(problem.genes, problem.gene, np.arange(len(problem.gene))),
        link=problem.link,
        gene_of=gene_of,
        options=problem.options,
        cost=problem.cost,
        cost_floor=0.0 if problem.cost.min(axis=1).sum() > 0 else 0.01 * problem.cost.max(axis=1).sum() + 1e-9,
        diameter=problem.diameter,
        roughness=problem.roughness,
        resistance=resistance,
        minor=minor,
        capacity=np.where(problem.diameter > 0, (friction + minor) ** (-1 / flow_exponent(peak)), 0.0),
        flow_exponent=flow_exponent(peak),
        copies=problem.copies,
        stays_closed=problem.snapshot.status == CLOSED,
        pipes_at=indices.pipes_at,
        weighs_uniformity=problem.objectives == NETWORK_RESILIENCE,
        loops=_loop_table(problem),
        drawn=indices.drawn,
        injected=indices.injected,
        required_head=indices.required_head,
        feeders=indices.feeders,
        from_start=indices.from_start,
        from_end=indices.from_end,
        least_head=problem.least_head,
        most_head=problem.most_head,
        least_velocity=problem.least_velocity,
        most_velocity=problem.most_velocity,
        speed_limited=np.flatnonzero((problem.least_velocity > 0) | np.isfinite(problem.most_velocity)),
    )


def _loop_table(problem: SizingProblem) -> LoopTable:
    """Exact while every site has a pipe and at most one twin; the reported values are always exact."""
    peak, items = problem.peak, []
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


def make_chains(problem: SizingProblem, weights: int, rng: np.random.Generator) -> Chains:
    """`weights` is the number of rows in the kernel's matrix."""
    nodes, links = problem.snapshot.nodes, problem.snapshot.links
    most_changes = problem.genes // 2 + 4 * LONGEST_MOVE
    return Chains(
        design=np.zeros((LANES, problem.genes), np.uint8),
        aims=Aims(*np.ones((len(Aims._fields), LANES))),
        held=Scored(*(lane_array(1) for _ in Scored._fields)),
        trial=Scored(*(lane_array(1) for _ in Scored._fields)),
        streams=new_streams(LANES, rng),
        changed_gene=np.zeros((LANES, most_changes), np.int64),
        earlier_option=np.zeros((LANES, most_changes), np.int64),
        changes=np.zeros(LANES, np.int64),
        accepted=lane_array(1),
        penalty=lane_array(1, 0.01),
        size=lane_array(problem.peak.links, problem.peak.diameter),
        base_capacity=lane_array(len(problem.link)),
        inverse=lane_array(weights),
        uniformity=lane_array(nodes, 1.0),
        **{
            name: lane_array(links)
            for name in ("in_loop", "held_flow", "held_status", "drive", "stiffness", "gain", "relief")
        },
        **{name: lane_array(nodes) for name in ("held_head", "price", "resilience_potential", "price_potential")},
    )
