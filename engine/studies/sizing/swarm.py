"""All the chains of the recommended search, in blocks that threads advance side by side."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...hydraulics.kernel.workspace import Layout, make_layout, make_state
from ...runtime.budget import Budget
from ...runtime.compiler import HAS_KERNEL, LANES
from .aims import Aim
from .archive import empty_archive
from .chains import Choices, make_chains, make_choices
from .screen import Screen
from .shortlist import Shortlist
from .stepping import walk, walk_on_solver

# More chains cover the front better, and fewer cool further in the time.
BLOCKS, BLOCKS_ON_EPANET, BLOCKS_IN_A_CITY, CITY_LINKS = 4, 1, 2, 3000
MOST_LINKS_IN_ALL_BLOCKS, MOST_BLOCKS = 60_000, 32  # about a gigabyte
# A round lasts about a tenth of a second, and a cancel is heard several times in it.
LINK_STEPS_IN_A_ROUND, LINK_STEPS_UNINTERRUPTED = 100_000, 20_000
OVERHEAD_IN_LINKS, SLOWER_ON_EPANET = 30, 300
LOST_VIOLATION = 1e3  # flows this far out are a worse start than a guess


def block_count(links: int, threads: int, is_repeatable: bool) -> int:
    """A repeatable search may not depend on its threads. A timed one has a block for each, as memory allows."""
    usual = BLOCKS_ON_EPANET if not HAS_KERNEL else BLOCKS_IN_A_CITY if links > CITY_LINKS else BLOCKS
    if is_repeatable or not HAS_KERNEL:
        return usual
    return max(usual, min(threads, MOST_BLOCKS, MOST_LINKS_IN_ALL_BLOCKS // links))


class Block:
    """The chains that one thread advances together, with their own archive and random numbers."""

    def __init__(self, shortlist: Shortlist, choices: Choices, layout: Layout, rng: np.random.Generator) -> None:
        self.rng, self.archive = rng, empty_archive(shortlist.problem)
        self._build(shortlist.screen, choices, layout)

    def _build(self, screen: Screen, choices: Choices, layout: Layout) -> None:
        self.screen, self.choices, self.layout, self.jumped = screen, choices, layout, True
        self.state = make_state(screen.snapshot, layout)
        self.first_guess = self.state.flow.copy(), self.state.head.copy()
        self.chains = make_chains(screen, len(self.state.weight), self.rng)

    def rescreen(self, screen: Screen, choices: Choices, layout: Layout) -> None:
        """The chains go on from where they are."""
        kept = {"design": screen.snapped(self.chains.design), "aims": self.chains.aims, "penalty": self.chains.penalty}
        del self.state, self.chains  # in a city there is no room for two of each
        self._build(screen, choices, layout)
        self.chains = self.chains._replace(**kept)
        self.archive.clear()

    def jump_to(self, designs: np.ndarray) -> None:
        self.chains.design[:] = self.screen.snapped(designs)
        self.chains.price[:] = 0
        lost = ~(self.chains.held.violation[0] < LOST_VIOLATION)
        self.state.flow[:, lost], self.state.head[:, lost] = (guess[:, lost] for guess in self.first_guess)
        self.jumped = True

    def walk(self, steps: int, cancelled: Callable[[], bool]) -> None:
        at_once = max(LINK_STEPS_UNINTERRUPTED // self.screen.snapshot.links, 1)
        for first in range(0, steps, at_once):
            if not cancelled():
                self.take_steps(first, min(first + at_once, steps))

    def take_steps(self, first: int, last: int) -> None:
        arguments = self.choices, self.layout, self.state, self.chains, self.archive, first, last, self.jumped
        if HAS_KERNEL:
            walk(*arguments)
        else:
            walk_on_solver(self.screen, *arguments)
        self.jumped = False


class Swarm:
    def __init__(self, shortlist: Shortlist, rng: np.random.Generator, blocks: int) -> None:
        self.shortlist, menu = shortlist, shortlist.problem.menu
        choices, layout = self._tables()
        self.blocks = [
            Block(shortlist, choices, layout, np.random.default_rng(seed)) for seed in rng.integers(2**63, size=blocks)
        ]
        self.chains, self.cost_floor = blocks * LANES, choices.cost_floor
        self.blocks[0].jump_to(np.array([menu.largest(), menu.nearest_to_today] * (LANES // 2)))
        self.blocks[0].take_steps(0, 0)
        shortlist.archive.absorb(self.blocks[0].archive)

    def _tables(self) -> tuple[Choices, Layout]:
        return make_choices(self.shortlist.problem, self.shortlist.screen), make_layout(self.shortlist.screen.snapshot)

    @property
    def designs(self) -> np.ndarray:
        """(chains, genes) where each stands now."""
        return np.stack([block.chains.design for block in self.blocks], axis=1).reshape(self.chains, -1)

    def jump_to(self, designs: np.ndarray, aim: Aim) -> None:
        below, above = aim.slope * aim.kink, aim.slope / aim.kink
        self._set(weight_below=below, weight_above=above, target=aim.target, loop_weight=aim.loop_weight)
        for index, block in enumerate(self.blocks):
            block.jump_to(designs[index :: len(self.blocks)])

    def walk(self, steps: int, temperature: np.ndarray | float, budget: Budget) -> int:
        """Take up to `steps` steps on every chain, and return how many it was."""
        screen = self.shortlist.screen
        if screen is not self.blocks[0].screen:
            tables = self._tables()
            self.shortlist.workers.map(lambda block: block.rescreen(screen, *tables), self.blocks)
        in_round = (
            LINK_STEPS_IN_A_ROUND
            // (screen.snapshot.links + OVERHEAD_IN_LINKS)
            // (1 if HAS_KERNEL else SLOWER_ON_EPANET)
        )
        steps = max(budget.allow(min(steps, in_round) * self.chains) // self.chains, 1)
        self._set(temperature=temperature)
        self.shortlist.workers.map(lambda block: block.walk(steps, budget.cancelled), self.blocks)
        for block in self.blocks:
            self.shortlist.archive.absorb(block.archive)
        budget.used += steps * self.chains
        return steps

    def _set(self, **values: np.ndarray | float) -> None:
        for name, value in values.items():
            for block, part in zip(self.blocks, np.broadcast_to(value, self.chains).reshape(LANES, -1).T):
                getattr(block.chains.aims, name)[:] = part
