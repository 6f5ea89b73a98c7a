"""Refining the cheapest design with mixed-integer programmes, which trade many single steps against each other exactly.

Each programme is the network linearised about one design. Its variables are, in this order: whether each gene takes
each option within one step, the head at each node, and the change of flow in each link.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import optimize
from scipy.sparse import bmat, coo_matrix, diags

from ...hydraulics.kernel.head_loss import flow_exponent, loss_at, minor_resistance
from ...network.snapshot import CLOSED
from ...runtime.budget import Budget
from .screen import Screen
from .shortlist import Shortlist

MOST_LINKS = 1500  # a larger programme seldom finds anything in its time
LONGEST_SOLVE_S, GAP = 2.5, 3e-4  # a solve cannot be cancelled
# How far flows may move, in thousandths of the demand. Wide moves find more, and narrow ones keep the limits better.
FLOW_REACHES = (3, 3, 1, 1, 0.5, 0.5, 0.3, 0.3)
SAFETY_M = 1e-3
LEAST_GAIN = 2e-3  # of the cost; for less, the time is better spent on the whole front


def can_refine(screen: Screen, budget: Budget) -> bool:
    """The solver stops by the clock, which would make a counted search unrepeatable."""
    is_plain = len(screen.moments) == 1 and not screen.menu.model.has_memory and screen.snapshot.links <= MOST_LINKS
    return is_plain and not budget.evaluations and hasattr(optimize, "milp")


def refine_cheapest(shortlist: Shortlist, budget: Budget, until: float) -> Iterator[None]:
    if not len(cells := shortlist.front()):
        return
    design, first_cost = shortlist.archive.designs[cells[0]].copy(), shortlist.archive.objectives[cells[0], 0]
    for reach in FLOW_REACHES:
        if budget.fraction >= until or len(shortlist.screen.moments) > 1:
            return
        stepped = cheapest_neighbour(shortlist.screen, design, reach)
        if stepped is None or np.array_equal(stepped, design):
            return
        objectives, _ = shortlist.offer((design := stepped)[None])
        yield
        if objectives[0, 0] > (1 - LEAST_GAIN) * first_cost:
            return


def cheapest_neighbour(screen: Screen, design: np.ndarray, reach: float) -> np.ndarray | None:
    """By the linear model, so it may miss a limit by a little."""
    menu, peak, bounds = screen.menu, screen.snapshot, screen.bounds
    head, flow = screen.solver.solve(variants := screen.variants(design[None])).first()
    if np.isnan(head).any():
        return None
    is_open = (peak.status != CLOSED) & (True if variants.closed is None else ~variants.closed[0])
    gene, option = np.nonzero(_within_a_step(screen, design, flow))
    unit, drop = 1e-3 * peak.demand.clip(min=0).sum(), head[peak.start] - head[peak.end]
    column, row = np.nonzero(gene[:, None] == menu.gene)
    added_loss = _loss(screen, flow, row, option[column]) - _loss(screen, flow, row, design[menu.gene[row]])
    slope = flow_exponent(peak) * np.abs(drop) / np.maximum(np.abs(flow), unit / 10) * unit
    links, count = np.arange(peak.links), len(gene)
    incidence = coo_matrix((np.repeat([1.0, -1.0], peak.links), (np.tile(links, 2), np.append(peak.start, peak.end))))
    matrix = bmat(
        [
            [coo_matrix((-added_loss, (menu.link[row], column)), (peak.links, count)), incidence, diags(-slope)],
            [None, None, incidence.T],
            [coo_matrix((np.ones(count), (gene, np.arange(count)))), None, None],
        ]
    )
    wanted = np.concatenate([drop, np.zeros(peak.nodes), np.ones(menu.genes)])
    leeway = np.where(np.concatenate([~is_open, peak.is_source, np.zeros(menu.genes, bool)]), np.inf, 0)
    lowest, highest = (
        np.where(peak.is_source, head, bound) for bound in (bounds.least_head + SAFETY_M, bounds.most_head)
    )
    moves = reach * (is_open & peak.is_pipe)
    solved = optimize.milp(
        np.append(menu.cost[gene, option], np.zeros(peak.nodes + peak.links)),
        constraints=optimize.LinearConstraint(matrix, wanted - leeway, wanted + leeway),
        integrality=np.arange(matrix.shape[1]) < count,
        bounds=optimize.Bounds(
            np.concatenate([np.zeros(count), lowest, -moves]), np.concatenate([np.ones(count), highest, moves])
        ),
        options={"time_limit": LONGEST_SOLVE_S, "mip_rel_gap": GAP},
    )
    return None if solved.x is None else option[solved.x[:count] > 0.5].astype(np.uint8)


def _within_a_step(screen: Screen, design: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """(genes, options). A step may neither lay a pipe nor take one away, nor make its present flow too fast."""
    menu = screen.menu
    distance = np.abs(np.arange(menu.cost.shape[1]) - design[:, None].astype(int))
    is_laid, present = menu.diameter > 0, (np.arange(len(menu.link)), design[menu.gene])
    velocity = np.abs(flow[menu.link, None]) / (np.pi / 4 * np.where(is_laid, menu.diameter, np.inf) ** 2)
    is_unfit = (is_laid != is_laid[present][:, None]) | (velocity > screen.bounds.most_velocity[menu.link, None])
    is_open = screen.choosable & (distance == 1)
    np.logical_and.at(is_open, menu.gene, ~is_unfit)
    return is_open | (distance == 0)


def _loss(screen: Screen, flow: np.ndarray, rows: np.ndarray, options: np.ndarray) -> np.ndarray:
    """Of these rows of the menu, from start to end; zero where no pipe is laid."""
    menu, peak, link = screen.menu, screen.snapshot, screen.menu.link[rows]
    diameter, carried = menu.diameter[rows, options], flow[link]
    bore = np.where(diameter > 0, diameter, 1.0)
    friction = loss_at(peak, carried, peak.length[link], bore, menu.roughness[rows, options])
    return (
        np.sign(carried)
        * (diameter > 0)
        * (friction + minor_resistance(peak, peak.minor_loss[link], bore) * carried**2)
    )
