"""The recommended search: chains anneal along the front, then polish it from the archive's own designs."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...hydraulics.batch import Solver
from ...hydraulics.kernel.workspace import Layout, make_layout, make_state
from ...runtime.budget import Budget
from ...runtime.compiler import HAS_KERNEL, LANES
from ...runtime.threads import Workers
from .archive import Archive, empty_archive
from .chains import Choices, make_chains, make_choices
from .problem import SizingProblem
from .settings import WITH_LOOP_UNIFORMITY
from .stepping import walk, walk_on_solver

BLOCKS, BLOCKS_ON_EPANET, BLOCKS_IN_A_CITY, CITY_LINKS = 4, 1, 2, 5000
MOST_LINKS_IN_ALL_BLOCKS, MOST_BLOCKS = 60_000, 32
LINK_STEPS_IN_A_ROUND, LINK_STEPS_UNINTERRUPTED = 100_000, 20_000
ANNEALING_SHARE, ANNEALING_STEPS_PER_GENE = 0.45, 120
# The worth of resilience, in units of the logarithm of cost.
WEIGHTS, TOP_WEIGHTS, HEAVY_WEIGHT = (0.05, 1000.0), (20.0, 3000.0), 20.0
# Temperatures, times the number of genes.
HOT, COLD, REHEATING = 0.4, 0.004, (0.002, 0.4)
# The shares of polishing that go to the front's two ends.
CHEAP_END_SHARE, TOP_END_SHARE = 0.12, 0.08


def block_count(links: int, threads: int, is_repeatable: bool) -> int:
    """A repeatable search may not depend on its threads. A timed one has a block for each, as memory allows."""
    usual = BLOCKS_ON_EPANET if not HAS_KERNEL else BLOCKS_IN_A_CITY if links > CITY_LINKS else BLOCKS
    if is_repeatable or not HAS_KERNEL:
        return usual
    return max(usual, min(threads, MOST_BLOCKS, MOST_LINKS_IN_ALL_BLOCKS // links))


class Block:
    """The chains that one thread advances together, with their own archive and random numbers."""

    def __init__(
        self, problem: SizingProblem, choices: Choices, layout: Layout, solver: Solver, rng: np.random.Generator
    ) -> None:
        self.problem, self.choices, self.layout, self.solver, self.rng = problem, choices, layout, solver, rng
        self.state = make_state(problem.snapshot, layout)
        self.first_guess = self.state.flow.copy(), self.state.head.copy()
        self.chains = make_chains(problem, len(self.state.weight), rng)
        self.archive = empty_archive(problem)
        self.jumped = True

    def jump_to(self, designs: np.ndarray) -> None:
        self.chains.design[:] = designs
        self.chains.price[:] = 0
        lost = ~(self.chains.held.violation[0] < 1e3)
        self.state.flow[:, lost], self.state.head[:, lost] = (guess[:, lost] for guess in self.first_guess)
        self.jumped = True

    def walk(self, steps: int, cancelled: Callable[[], bool]) -> None:
        at_once = max(LINK_STEPS_UNINTERRUPTED // self.problem.snapshot.links, 1)
        for first in range(0, steps, at_once):
            if not cancelled():
                self.take_steps(first, min(first + at_once, steps))

    def take_steps(self, first: int, last: int) -> None:
        arguments = self.choices, self.layout, self.state, self.chains, self.archive, first, last, self.jumped
        if HAS_KERNEL:
            walk(*arguments)
        else:
            walk_on_solver(self.problem, self.solver, *arguments)
        self.jumped = False


class Annealing:
    def __init__(
        self,
        problem: SizingProblem,
        solver: Solver,
        archive: Archive,
        workers: Workers,
        rng: np.random.Generator,
        is_repeatable: bool,
    ) -> None:
        self.problem, self.archive, self.workers, self.rng = problem, archive, workers, rng
        choices = make_choices(problem)
        layout = make_layout(problem.snapshot)
        links = problem.snapshot.links
        blocks = block_count(links, workers.count, is_repeatable)
        self.blocks = [
            Block(problem, choices, layout, solver, np.random.default_rng(seed))
            for seed in rng.integers(2**63, size=blocks)
        ]
        self.chains, self.cost_floor = blocks * LANES, choices.cost_floor
        self.steps_in_round = max(LINK_STEPS_IN_A_ROUND // (links + 30) // (1 if HAS_KERNEL else 300), 1)
        self.blocks[0].jump_to(np.array([problem.largest(), problem.nearest_to_existing()] * (LANES // 2)))
        self.blocks[0].take_steps(0, 0)
        archive.absorb(self.blocks[0].archive)

    def run(self, budget: Budget, afresh: bool) -> Iterator[None]:
        while afresh and budget.fraction < 0.8 * ANNEALING_SHARE:
            yield from self._anneal(budget, ANNEALING_SHARE)
        while True:
            has_front = len(self.archive.front()) > 1
            yield from self._polish(budget) if has_front else self._anneal(budget, min(budget.fraction + 0.25, 1.01))

    def _anneal(self, budget: Budget, until: float) -> Iterator[None]:
        """Cool every chain once, each with its own worth of resilience. Half start from pipes of one size."""
        rng, genes = self.rng, self.problem.genes
        weights = WEIGHTS[0] * (WEIGHTS[1] / WEIGHTS[0]) ** ((np.arange(self.chains) + rng.random()) / self.chains)
        weights[: self.chains // 16] = 0
        self._aim(weight_below=weights, weight_above=weights, target=0.0, loop_weight=self._loop_weights(weights))
        front = self.archive.front()
        known = self.archive.designs[rng.choice(front, self.chains) if len(front) else np.full(self.chains, -1)]
        one_size = np.round(rng.uniform(0.4, 1.2, (self.chains, 1)).clip(max=1) * (self.problem.options - 1))
        self._jump_to(np.where(rng.random((self.chains, 1)) < 0.5, one_size, known))
        length, taken, began = ANNEALING_STEPS_PER_GENE * genes, 0, budget.fraction
        steps = max(budget.allow(length * self.chains) // self.chains // 50, 1)
        while (done := max(taken / length, (budget.fraction - began) / (until - began))) < 1:
            self._aim(temperature=_heat(weights) * HOT * (COLD / HOT) ** done / genes)
            taken += self._round(budget, steps)
            yield

    def _polish(self, budget: Budget) -> Iterator[None]:
        """Reheat designs of the front, each drawn towards its own resilience so that hollows in the front fill too."""
        rng, genes, front = self.rng, self.problem.genes, self.archive.front()
        log_cost = np.log(self.archive.objectives[front, 0] + self.cost_floor)
        resilience = -self.archive.objectives[front, 1]
        if self.problem.objectives == WITH_LOOP_UNIFORMITY:
            chosen = rng.integers(len(front), size=self.chains)
            slope = _log_uniform(rng, (0.1, 30), self.chains)
        else:
            chosen, slope = self._places_along(log_cost, resilience)
        kink = 1 + rng.exponential(0.5, self.chains)
        self._aim(
            weight_below=slope * kink,
            weight_above=slope / kink,
            target=resilience[chosen],
            loop_weight=self._loop_weights(slope),
        )
        self._jump_to(self.archive.designs[front[chosen]])
        length, taken = min(2 * genes + 200, 1500), 0
        # A walk that is short beside the number of genes could not cool again from a great heat.
        hot = _log_uniform(rng, (REHEATING[0], REHEATING[1] * min(length / genes, 1)), self.chains)
        while taken < length:
            self._aim(temperature=_heat(slope) * hot * np.minimum(COLD / hot, 1) ** (taken / length) / genes)
            taken += self._round(budget, length // 4 + 1)
            yield

    def _places_along(self, log_cost: np.ndarray, resilience: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A design of the front for each chain, and the front's slope there."""
        rng, last = self.rng, len(log_cost) - 1
        along = np.cumsum(
            np.hypot(*(np.diff(values, prepend=values[0]) / (np.ptp(values) or 1) for values in (log_cost, resilience)))
        )
        draw = rng.random(self.chains)
        place = rng.random(self.chains) * along[-1] * np.where(draw < CHEAP_END_SHARE, 0.03, 1)
        chosen = np.searchsorted(along, place, side="right").clip(1, last) - rng.integers(2, size=self.chains)
        low = np.searchsorted(along, along[chosen] - 0.03).clip(max=last - 1)
        high = np.searchsorted(along, along[chosen] + 0.03).clip(low + 1, last)
        slope = (log_cost[high] - log_cost[low]) / (resilience[high] - resilience[low])
        at_top = draw > 1 - TOP_END_SHARE
        return np.where(at_top, last, chosen), np.where(at_top, _log_uniform(rng, TOP_WEIGHTS, self.chains), slope)

    def _loop_weights(self, weights: np.ndarray) -> np.ndarray:
        if self.problem.objectives != WITH_LOOP_UNIFORMITY:
            return np.zeros(self.chains)
        return (
            _log_uniform(self.rng, (0.02, 20), self.chains)
            * np.sqrt(weights.clip(min=0.1))
            * (self.rng.random(self.chains) > 0.2)
        )

    def _aim(self, **values: np.ndarray | float) -> None:
        for name, value in values.items():
            for block, part in zip(self.blocks, np.broadcast_to(value, self.chains).reshape(LANES, -1).T):
                getattr(block.chains.aims, name)[:] = part

    def _jump_to(self, designs: np.ndarray) -> None:
        for index, block in enumerate(self.blocks):
            block.jump_to(designs[index :: len(self.blocks)])

    def _round(self, budget: Budget, steps: int) -> int:
        steps = max(budget.allow(min(steps, self.steps_in_round) * self.chains) // self.chains, 1)
        self.workers.map(lambda block: block.walk(steps, budget.cancelled), self.blocks)
        for block in self.blocks:
            self.archive.absorb(block.archive)
        budget.used += steps * self.chains
        return steps


def _heat(weights: np.ndarray) -> np.ndarray:
    """Where resilience weighs heavily, so do the moves, and they need a higher temperature."""
    return np.maximum(weights / HEAVY_WEIGHT, 1) ** 0.7


def _log_uniform(rng: np.random.Generator, bounds: tuple[float, float], count: int) -> np.ndarray:
    return bounds[0] * (bounds[1] / bounds[0]) ** rng.random(count)
