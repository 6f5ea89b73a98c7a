"""The recommended search: chains anneal along the front, then polish it from the archive's own designs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...runtime.budget import Budget
from .aims import Aim, along_the_front, heat, log_uniform, spread_out
from .grafting import can_graft, graft
from .least_cost import can_refine, refine_cheapest
from .swarm import Swarm

# The share of the budget for annealing. Where the screen is still being corrected, polishing needs more of it.
ANNEALING_SHARE, ANNEALING_SHARE_WHILE_LEARNING = 0.45, 0.25
FURTHER_ANNEALING_SHARE = 0.25  # each time that polishing finds no front to work on
REFINING_SHARE = 0.2  # at most; it works on one design and one thread, but that is the design most often built
ANNEALING_STEPS_PER_GENE = 120  # beyond this, a second cooling finds more than a slower one
COOLING_STAGES = 50
POLISHING_STEPS, MOST_POLISHING_STEPS = 200, 1500  # and two for each gene
# Temperatures, times the number of genes that are paid for: from where sizes mix freely to where they hardly move.
HOT, COLD, REHEATING = 0.4, 0.004, (0.002, 0.4)
LEAST_PAID_SHARE = 0.2  # of the genes; with fewer, a chain would be too hot to settle
GENTLY = 0.15  # of those temperatures, at which trunk mains stay in their streets
GRAFTING_ROUNDS = 3  # before each polish, which takes about three times as long
REVIVED_SHARE = 0.25  # of the chains, for designs that a change of the screen has turned down


def anneal(swarm: Swarm, budget: Budget, rng: np.random.Generator, afresh: bool, is_learning: bool) -> Iterator[None]:
    began, share = budget.fraction, ANNEALING_SHARE_WHILE_LEARNING if is_learning else ANNEALING_SHARE
    while afresh and budget.fraction < began + 0.8 * share * (1 - began):
        yield from _cool(swarm, budget, rng, until=began + share * (1 - began))
    cooled = swarm.designs
    if afresh and can_refine(swarm.shortlist.screen, budget):
        yield from refine_cheapest(swarm.shortlist, budget, until=budget.fraction + REFINING_SHARE)
    while True:
        if len(swarm.shortlist.archive.front()) > 1:
            yield from _polish(swarm, cooled if afresh else cooled[:0], budget, rng)
        else:
            yield from _cool(swarm, budget, rng, until=min(budget.fraction + FURTHER_ANNEALING_SHARE, 1.01))


def cheapen(swarm: Swarm, budget: Budget, until: float, good_start: np.ndarray | None) -> Iterator[None]:
    """Cool every chain with an eye on cost alone: gently from a good start, or else from today's sizes."""
    start, scale = (swarm.shortlist.problem.menu.nearest_to_today, 1.0) if good_start is None else (good_start, GENTLY)
    none = np.zeros(swarm.chains)
    swarm.jump_to(np.tile(start, (swarm.chains, 1)), Aim(none, none))
    yield from _lower_temperature(swarm, budget, scale, until)


def _cool(swarm: Swarm, budget: Budget, rng: np.random.Generator, until: float) -> Iterator[None]:
    """Cool every chain once, each with its own worth of resilience."""
    problem = swarm.shortlist.problem
    aim = spread_out(problem, swarm.chains, rng)
    swarm.jump_to(_starting_designs(swarm, rng), aim)
    yield from _lower_temperature(swarm, budget, heat(aim), until)


def _lower_temperature(swarm: Swarm, budget: Budget, scale: np.ndarray | float, until: float) -> Iterator[None]:
    genes = swarm.shortlist.problem.menu.genes
    length, taken, began = ANNEALING_STEPS_PER_GENE * genes, 0, budget.fraction
    steps = max(budget.allow(length * swarm.chains) // swarm.chains // COOLING_STAGES, 1)
    while (done := max(taken / length, (budget.fraction - began) / (until - began))) < 1:
        taken += swarm.walk(steps, scale * HOT * (COLD / HOT) ** done / _paid_genes(swarm), budget)
        yield


def _paid_genes(swarm: Swarm) -> np.ndarray:
    """(chains,) A move changes the cost by about one such gene's share of it, and in a renewal there are few."""
    menu = swarm.shortlist.problem.menu
    if not menu.is_renewal:
        return np.full(swarm.chains, menu.genes)
    return np.maximum((menu.cost[np.arange(menu.genes), swarm.designs] > 0).sum(axis=1), LEAST_PAID_SHARE * menu.genes)


def _starting_designs(swarm: Swarm, rng: np.random.Generator) -> np.ndarray:
    """Half are known designs, and half have pipes of one size. A renewal has no use for those."""
    archive, menu, count = swarm.shortlist.archive, swarm.shortlist.problem.menu, swarm.chains
    known = archive.designs[rng.choice(front, count) if len(front := swarm.shortlist.front()) else np.full(count, -1)]
    one_size = np.round(rng.uniform(0.4, 1.2, (count, 1)).clip(max=1) * (menu.options - 1)).astype(np.uint8)
    return np.where(rng.random((count, 1)) < 0.5, menu.nearest_to_today if menu.is_renewal else one_size, known)


def _polish(swarm: Swarm, cooled: np.ndarray, budget: Budget, rng: np.random.Generator) -> Iterator[None]:
    """Reheat designs of the front, each drawn towards its own resilience so that hollows in the front fill too."""
    genes = swarm.shortlist.problem.menu.genes
    designs, aim = along_the_front(swarm.shortlist, swarm.cost_floor, swarm.chains, rng)
    _revive(swarm, designs, aim)
    for _ in range(GRAFTING_ROUNDS * can_graft(swarm.shortlist.problem.menu)):
        donors = np.vstack([cooled, designs])
        designs = graft(swarm, designs, donors[rng.integers(len(donors), size=swarm.chains)], aim, budget)
        yield
    swarm.jump_to(designs, aim)
    length, taken = min(2 * genes + POLISHING_STEPS, MOST_POLISHING_STEPS), 0
    # A walk that is short beside the number of genes could not cool again from a great heat.
    hot = log_uniform(rng, (REHEATING[0], REHEATING[1] * min(length / genes, 1)), swarm.chains)
    while taken < length:
        temperature = heat(aim) * hot * np.minimum(COLD / hot, 1) ** (taken / length) / _paid_genes(swarm)
        taken += swarm.walk(length // 4 + 1, temperature, budget)
        yield


def _revive(swarm: Swarm, designs: np.ndarray, aim: Aim) -> None:
    """Mending the cheap designs that were turned down is quicker than coming down from dear ones again."""
    shortlist = swarm.shortlist
    least_cost = shortlist.archive.objectives[:-1, 0].min()
    fallen = shortlist.fallen[shortlist.problem.menu.cost_of(shortlist.fallen) < least_cost]
    if len(fallen):
        chains = np.argsort(aim.slope)[: round(REVIVED_SHARE * swarm.chains)]
        designs[chains] = fallen[np.linspace(0, len(fallen) - 1, len(chains)).astype(int)]
    shortlist.fallen = fallen[:0]
