"""A sizing problem as arrays. A design is one option number for each gene: a pipe, or a group of pipes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...analysis.indices import Indices
from ...analysis.loops import Loops
from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...formats.tables.element_rules import pressure_limits
from ...hydraulics.backends import oracle
from ...hydraulics.batch import Variants
from ...network.elements import Network, label
from ...network.model import Model, freeze
from ...network.plausibility import ROUGHNESS_RANGES
from ...network.snapshot import CLOSED, Snapshot, side_by_side
from ...runtime.feedback import Feedback
from .catalogue import read_catalogue
from .loadings import read_loadings
from .pipe_rules import SizedPipe, sized_pipes
from .settings import DesignSettings


@dataclass(frozen=True)
class SizingProblem:
    model: Model  # with every pipe that might be laid
    pipes: list[SizedPipe]
    objectives: int
    loading_names: list[str]
    peak: Snapshot
    snapshot: Snapshot  # every loading, side by side
    indices: Indices
    # (sized pipes,)
    link: np.ndarray
    gene: np.ndarray
    # (sized pipes, options); a gene with fewer options repeats its last
    diameter: np.ndarray  # 0 for not laid
    roughness: np.ndarray
    pipe_cost: np.ndarray
    # (genes, options) and (genes,)
    cost: np.ndarray
    options: np.ndarray
    # (nodes of snapshot,) and (links of snapshot,); infinite or zero where there is no limit
    least_head: np.ndarray
    most_head: np.ndarray
    least_velocity: np.ndarray
    most_velocity: np.ndarray

    @cached_property
    def loops(self) -> Loops:
        return Loops(self.peak)

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def genes(self) -> int:
        return len(self.options)

    @property
    def copies(self) -> int:
        return len(self.loading_names)

    def smallest(self) -> np.ndarray:
        return np.zeros(self.genes, np.uint8)

    def largest(self) -> np.ndarray:
        return (self.options - 1).astype(np.uint8)

    def nearest_to_existing(self) -> np.ndarray:
        """The catalogue sizes nearest to today's, with no new pipe laid."""
        design = self.smallest()
        nearest = np.abs(self.diameter - self.peak.diameter[self.link, None]).argmin(axis=1)
        np.maximum.at(design, self.gene, np.where(self.diameter[:, 0] > 0, nearest, 0).astype(np.uint8))
        return design

    def cost_of(self, designs: np.ndarray) -> np.ndarray:
        return self.cost[np.arange(self.genes), designs].sum(axis=1)

    def of_links(self, table: np.ndarray, usual: np.ndarray, designs: np.ndarray) -> np.ndarray:
        values = np.tile(usual, (len(designs), 1))
        values[:, self.link] = table[np.arange(len(self.link)), designs[:, self.gene]]
        return values

    def diameters(self, designs: np.ndarray) -> np.ndarray:
        """(designs, links of one copy), with 0 for a pipe that is not laid."""
        return self.of_links(self.diameter, self.peak.diameter, designs)

    def variants(self, designs: np.ndarray) -> Variants:
        diameter = np.tile(self.diameters(designs), self.copies)
        roughness = closed = None
        if (self.roughness != self.peak.roughness[self.link, None]).any():
            roughness = np.tile(self.of_links(self.roughness, self.peak.roughness, designs), self.copies)
        if (self.diameter[:, 0] == 0).any():
            closed = (diameter == 0) & self.snapshot.is_pipe
            diameter = np.where(closed, self.snapshot.diameter, diameter)
        return Variants(len(designs), diameter, roughness, closed)


def build_problem(network: Network, settings: DesignSettings, feedback: Feedback) -> SizingProblem:
    limits = pressure_limits(network, settings.min_pressure, settings.max_pressure, settings.node_rules, feedback)
    network, pipes = sized_pipes(
        network, settings.pipe_rules, read_catalogue(settings.catalogue, network, feedback), feedback
    )
    _refuse_foreign_roughness(network, pipes)
    model = freeze(network)
    loadings = read_loadings(model, settings.loadings, feedback)
    peak = loadings[0].snapshot
    if not (peak.demand > 0).any():
        raise InputError(f"{network.name} has no demand, so there is nothing to size pipes for. Fill in demand_lps.")
    for node in np.flatnonzero(~peak.supplied() & (peak.demand > 0)):
        raise InputError(f"{label(network.nodes[node])} is cut off from every source by closed links. Open one.")
    link, gene = np.array([pipe.link for pipe in pipes]), np.array([pipe.gene for pipe in pipes])
    options = np.zeros(gene.max() + 1, np.int64)
    options[gene] = [len(pipe.sizes) for pipe in pipes]
    padded = [pipe.sizes + pipe.sizes[-1:] * (options.max() - len(pipe.sizes)) for pipe in pipes]
    diameter_mm, price, roughness = np.array([[(a, b, c or 0) for a, b, c, _ in sizes] for sizes in padded], float).T
    cost = np.zeros((len(options), options.max()))
    pipe_cost = price.T * peak.length[link, None]
    np.add.at(cost, gene, pipe_cost)
    # Solvers start from a middling design, since a file's own diameters may be placeholders.
    middling = peak.diameter.copy()
    middling[link] = diameter_mm[options[gene] // 2, np.arange(len(link))] / 1000
    snapshot = side_by_side([replace(loading.snapshot, diameter=middling) for loading in loadings])
    unchecked = np.tile(limits.exempt, len(loadings)) | ~snapshot.supplied()
    least = [limits.least if own is None else np.full(peak.nodes, own) for _, _, own in loadings]
    least_velocity = np.zeros(snapshot.links)
    least_velocity[link[peak.status[link] != CLOSED]] = settings.min_velocity or 0
    problem = SizingProblem(
        model,
        pipes,
        settings.objectives,
        [loading.name for loading in loadings],
        peak,
        snapshot,
        Indices(peak, limits.least),
        link,
        gene,
        diameter=np.ascontiguousarray(diameter_mm.T / 1000),
        roughness=np.ascontiguousarray(np.where(roughness.T > 0, roughness.T, peak.roughness[link, None])),
        pipe_cost=pipe_cost,
        cost=cost,
        options=options,
        least_head=np.where(unchecked, -np.inf, snapshot.elevation + np.concatenate(least)),
        most_head=np.where(unchecked, np.inf, snapshot.elevation + np.tile(limits.most, len(loadings))),
        least_velocity=least_velocity,
        most_velocity=np.where(
            snapshot.is_pipe, np.inf if settings.max_velocity is None else settings.max_velocity, np.inf
        ),
    )
    return _exempt_the_unreachable(problem, feedback)


def _refuse_foreign_roughness(network: Network, pipes: list[SizedPipe]) -> None:
    formula = network.operations.units.headloss
    low, high = ROUGHNESS_RANGES[formula]
    for size in {size for pipe in pipes for size in pipe.sizes}:
        if size.roughness and not low <= size.roughness <= high:
            raise InputError(
                f"The catalogue gives {size.diameter_mm:g} mm a roughness of {size.roughness:g}, but the network uses "
                f"the {formula} formula, whose values run from {low:g} to {high:g}. Correct the roughness column."
            )


def _exempt_the_unreachable(problem: SizingProblem, feedback: Feedback) -> SizingProblem:
    """Exempt the junctions without demand that neither the largest nor today's sizes bring up to the minimum."""
    designs = np.array([problem.largest(), problem.nearest_to_existing()])
    solver = oracle(problem.snapshot, feedback)
    best_head = feedback.wait_for(lambda: solver.solve(problem.variants(designs))).head.max(axis=0)
    hopeless = (problem.snapshot.demand <= 0) & (best_head < problem.least_head)
    if hopeless.any():
        names = [problem.network.nodes[node].id for node in np.unique(np.flatnonzero(hopeless) % problem.peak.nodes)]
        feedback.assume(
            f"No sizes bring {counted(len(names), 'junction')} without demand up to the minimum pressure, so these are "
            f"exempt from it: {listing(names, 50)}."
        )
    return replace(problem, least_head=np.where(hopeless, -np.inf, problem.least_head))
