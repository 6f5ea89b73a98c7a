"""The low-level hybrid of Creaco and Franchini (2014): NSGA-II over five genes that steer a linear programme."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.errors import InputError
from ...network.elements import label
from ...network.snapshot import CLOSED
from ...optimize.nsga2 import nsga2
from ...optimize.population import Population, Problem
from ...runtime.budget import Budget
from ...solutions.interventions.pipes import Lay
from .evaluation import UNSOLVED
from .problem import SizingProblem
from .published import parameters_of, scored
from .screen import Screen
from .settings import DesignSettings
from .shortlist import Shortlist
from .tree_sizing import TreeProgramme
from .trees import decompositions

# Pressure ratio, tree resilience, mean uniformity and its variation: the paper's table 2.
LOWER, UPPER = (0.05, 0.0, 0.0, 0.0), (1.3, 1.0, 1.5, 2.0)
# The paper penalises both objectives, without saying by how much.
PENALTY_PER_METRE = 0.1


def obstacles_to_trees(problem: SizingProblem) -> list[str]:
    menu, peak, network = problem.menu, problem.indices.snapshot, problem.menu.model.network
    return [
        *(
            f"{label(network.links[link])} is not a plain pipe"
            for link in np.flatnonzero(~peak.is_pipe | peak.check_valve)[:1]
        ),
        *(f"{label(network.nodes[node])} has a negative demand" for node in np.flatnonzero(peak.demand < 0)[:1]),
        *(
            f"pipe '{pipe.id}' is {offers[-1].kind.word}"
            for pipe, _, offers in menu.pipes
            if offers[-1].kind is not Lay
        ),
        *["some pipes are grouped"] * (menu.genes < len(menu.pipes)),
    ]


def refuse_if_untreatable(problem: SizingProblem) -> None:
    if obstacles := obstacles_to_trees(problem):
        raise InputError(
            f"The LP hybrid sizes each pipe of a gravity network by itself, and {obstacles[0]}. Use METHOD 0, the "
            "recommended search, which handles this."
        )


def raise_to_uniformity(
    problem: SizingProblem, design: np.ndarray, head: np.ndarray, mean: float, variation: float
) -> np.ndarray:
    """Enlarge pipes until none is below its node's share of the mean size there (equations 10 to 12)."""
    menu, peak = problem.menu, problem.indices.snapshot
    junction = ~peak.is_source
    weight = problem.indices.drawn * (head - problem.indices.required_head)
    weight -= weight[junction].min()
    usual = weight[junction].mean()
    share = np.where(junction, mean * (1 + variation * (weight - usual) / (usual or 1)), 0)
    ends = np.concatenate([peak.start, peak.end])
    while True:
        diameter = menu.diameters(design[None])[0]
        least = share * np.bincount(ends, np.tile(diameter, 2), peak.nodes) / np.bincount(ends, minlength=peak.nodes)
        needed = np.maximum(least[peak.start[menu.link]], least[peak.end[menu.link]])
        fitting = np.minimum((menu.diameter < needed[:, None] - 1e-12).sum(axis=1), menu.options[menu.gene] - 1)
        if (fitting <= design[menu.gene]).all():
            return design
        design = design.copy()
        design[menu.gene] = np.maximum(design[menu.gene], fitting)


def repair_velocities(screen: Screen, designs: np.ndarray, budget: Budget) -> None:
    """Enlarge the fastest pipe by one size until none is too fast, or none that is can grow."""
    menu, most = screen.menu, screen.bounds.most_velocity
    open_cases = np.arange(len(designs) if np.isfinite(most).any() else 0)
    while len(open_cases) and not budget.cancelled():
        variants = screen.variants(designs[open_cases])
        excess = np.nan_to_num(screen.values("most_velocity", variants, screen.solver.solve(variants)) - most, nan=-1.0)
        excess = excess.reshape(len(open_cases), len(screen.moments), -1).max(axis=1)[:, menu.link]
        excess[designs[open_cases][:, menu.gene] >= menu.options[menu.gene] - 1] = 0
        too_fast = excess.max(axis=1) > 0
        open_cases = open_cases[too_fast]
        designs[open_cases, menu.gene[excess[too_fast].argmax(axis=1)]] += 1


def penalised(objectives: np.ndarray, violation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A design that just misses a limit may still breed. Only one that could not be made or solved ranks last."""
    is_lost = violation >= UNSOLVED
    penalty = PENALTY_PER_METRE * np.where(is_lost, 0, violation)[:, None]
    worse = np.hstack([objectives[:, :1] * (1 + penalty), objectives[:, 1:] + penalty])
    return worse, np.where(is_lost, violation, 0)


def run_lp_hybrid(
    shortlist: Shortlist, settings: DesignSettings, budget: Budget, rng: np.random.Generator
) -> Iterator[Population]:
    sizing, screen, peak = shortlist.problem, shortlist.screen, shortlist.screen.moments[0].snapshot
    forests = decompositions(peak, np.flatnonzero(peak.status != CLOSED), budget.cancelled)
    programmes = [TreeProgramme(screen, sizing.indices.required_head, forest) for forest in forests]

    def size_trees(genes: np.ndarray) -> np.ndarray | None:
        return (
            None
            if budget.cancelled() or (budget.spent and budget.used)
            else programmes[round(genes[0])].design(genes[1], genes[2])
        )

    def objectives_of(genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        trees = shortlist.workers.map(size_trees, genes)
        sized = np.array([tree is not None for tree in trees])
        sized[budget.allow(len(genes)) :] = False
        objectives = np.zeros((len(genes), 1 + len(sizing.benefits)))
        violation = np.full(len(genes), UNSOLVED)
        if sized.any():
            designs = np.array([tree for tree, is_sized in zip(trees, sized) if is_sized])
            heads = screen.solver.solve(screen.variants(designs)).head[:, : peak.nodes]
            designs = np.array(
                [raise_to_uniformity(sizing, *case) for case in zip(designs, heads, *genes[sized, 3:].T)]
            )
            repair_velocities(screen, designs, budget)
            objectives[sized], violation[sized] = scored(shortlist, budget, designs)
        budget.used += budget.allow(int((~sized).sum()))
        return penalised(objectives, violation)

    problem = Problem(np.array([-0.499, *LOWER]), np.array([len(forests) - 0.501, *UPPER]), objectives_of)
    return nsga2(problem, parameters_of(settings, sizing.menu.genes), rng)
