"""Grafting one design's works onto another, a connected patch of pipes at a time.

In a renewal, chains that cool apart each get different streets right. A new main is of use only as a whole, so single
moves seldom carry it from one design to another.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...network.graph import components
from ...runtime.budget import Budget
from ...runtime.compiler import LANES
from ...runtime.threads import Workers
from .aims import Aim
from .evaluation import evaluate
from .menu import Menu
from .swarm import Swarm

LEAST_GENES = 100  # in a smaller problem, single moves find everything
MOST_PATCHES = 3 * LANES - 1  # the largest; with the host they fill three solves
# A metre of violation counts as this share of the cost. It is little, since the chain then mends what a graft breaks.
VIOLATION_WEIGHT = 0.002


class Grafts(NamedTuple):
    designs: np.ndarray
    objectives: np.ndarray
    violation: np.ndarray
    energy: np.ndarray


def can_graft(menu: Menu) -> bool:
    """Where every pipe is new, two designs differ nearly everywhere, and so in one patch."""
    return menu.is_renewal and menu.genes >= LEAST_GENES


def patches(menu: Menu, host: np.ndarray, donor: np.ndarray) -> np.ndarray:
    """(patches, genes) the connected sets of two or more genes in which the designs differ, the largest first."""
    base, rows = menu.model.base, np.flatnonzero((host != donor)[menu.gene])
    ends = np.append(base.start[menu.link[rows]], base.end[menu.link[rows]])
    patch = components(base.nodes + menu.genes, ends, np.tile(base.nodes + menu.gene[rows], 2))[base.nodes :]
    sizes = np.bincount(patch)
    return patch == np.argsort(-sizes, kind="stable")[: min((sizes > 1).sum(), MOST_PATCHES), None]


def graft(swarm: Swarm, hosts: np.ndarray, donors: np.ndarray, aim: Aim, budget: Budget) -> np.ndarray:
    """For each chain, its host with those patches of its donor that serve its aim."""
    shortlist = swarm.shortlist
    problem, screen = shortlist.problem, shortlist.screen
    hosts, donors = screen.snapped(hosts), screen.snapped(donors)

    def tried(designs: np.ndarray, chain: int) -> Grafts:
        objectives, violation = evaluate(problem, screen, designs, Workers(1), budget.cancelled)
        weights = np.array([aim.slope[chain], aim.loop_weight[chain]])[: len(problem.benefits)]
        energy = np.log(objectives[:, 0] + swarm.cost_floor) + objectives[:, 1:] @ weights
        return Grafts(designs, objectives, violation, energy + VIOLATION_WEIGHT * violation)

    def singly_then_together(chain: int) -> Grafts:
        host, donor = hosts[chain], donors[chain]
        masks = patches(problem.menu, host, donor)
        singly = tried(np.vstack([host, np.where(masks, donor, host)]), chain)
        rise = singly.energy[1:] - singly.energy[0]
        helpful = masks[np.argsort(rise, kind="stable")[: (rise < 0).sum()]]
        if len(helpful) < 2:
            return singly
        together = tried(np.where(np.logical_or.accumulate(helpful)[1:], donor, host), chain)
        return Grafts(*map(np.concatenate, zip(singly, together)))

    found = shortlist.workers.map(singly_then_together, range(len(hosts)))
    for grafts in found:
        shortlist.archive.offer(*grafts[:3])
        budget.used += len(grafts.designs)
    return np.array([grafts.designs[grafts.energy.argmin()] for grafts in found])
