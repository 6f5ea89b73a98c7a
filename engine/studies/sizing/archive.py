"""The cheapest feasible design met in each narrow band of resilience, and of loop uniformity where that counts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...optimize.pareto import nondominated
from ...runtime.compiler import compiled, inlined
from .problem import SizingProblem
from .settings import WITH_LOOP_UNIFORMITY

# Finer bands than any report shows, within 12 MB for each thread.
MOST_CELLS, FEWEST_CELLS, MOST_STORED_GENES = 40_000, 1_500, 12_000_000


class Archive(NamedTuple):
    objectives: np.ndarray  # (cells + 1, 3): cost, and the negatives of resilience and uniformity
    designs: np.ndarray  # (cells + 1, genes); the last row is the least infeasible design
    least_violation: np.ndarray  # (1,)
    resilience_bands: int
    uniformity_bands: int

    def front(self) -> np.ndarray:
        """The cells that no other dominates, cheapest first."""
        filled = np.flatnonzero(np.isfinite(self.objectives[:-1, 0]))
        return filled[nondominated(self.objectives[filled, : 2 + (self.uniformity_bands > 1)])]

    def offer(self, designs: np.ndarray, objectives: np.ndarray, violation: np.ndarray) -> None:
        padded = np.zeros((len(designs), 3))
        padded[:, : objectives.shape[1]] = objectives
        _offer_all(self, np.ascontiguousarray(designs, np.uint8), padded, np.ascontiguousarray(violation, float))

    def clear(self) -> None:
        self.objectives[:], self.least_violation[:] = np.inf, np.inf

    def absorb(self, other: Archive) -> None:
        better = np.flatnonzero(other.objectives[:, 0] < self.objectives[:, 0])
        self.objectives[better], self.designs[better] = other.objectives[better], other.designs[better]
        if other.least_violation[0] < self.least_violation[0]:
            self.least_violation[0], self.designs[-1] = other.least_violation[0], other.designs[-1]


def empty_archive(problem: SizingProblem) -> Archive:
    cells = int(np.clip(MOST_STORED_GENES // problem.menu.genes, FEWEST_CELLS, MOST_CELLS))
    across = int(np.sqrt(cells / 2)) if problem.objectives == WITH_LOOP_UNIFORMITY else 1
    rows = cells // across * across + 1
    designs = np.zeros((rows, problem.menu.genes), np.uint8)
    return Archive(np.full((rows, 3), np.inf), designs, np.full(1, np.inf), cells // across, across)


@inlined
def offer(
    archive: Archive, design: np.ndarray, cost: float, resilience: float, uniformity: float, violation: float
) -> None:
    cell = len(archive.designs) - 1
    if violation <= 0:
        band = int(min(max(resilience, 0.0) * archive.resilience_bands, archive.resilience_bands - 1))
        cell = band * archive.uniformity_bands + int(
            min(uniformity * archive.uniformity_bands, archive.uniformity_bands - 1)
        )
        if not cost < archive.objectives[cell, 0]:
            return
        archive.objectives[cell, 0], archive.objectives[cell, 1] = cost, -resilience
        archive.objectives[cell, 2] = -uniformity
    elif violation < archive.least_violation[0]:
        archive.least_violation[0] = violation
    else:
        return
    for gene in range(len(design)):
        archive.designs[cell, gene] = design[gene]


@compiled
def _offer_all(archive: Archive, designs: np.ndarray, objectives: np.ndarray, violation: np.ndarray) -> None:
    for row in range(len(designs)):
        offer(archive, designs[row], objectives[row, 0], -objectives[row, 1], -objectives[row, 2], violation[row])
