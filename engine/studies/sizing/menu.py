"""All that a design may choose, as arrays. A design is one option for each gene: a pipe, or a group of pipes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.caching import cached_property
from ...hydraulics.batch import Variants
from ...network.elements import Network
from ...network.model import Model, freeze
from ...network.snapshot import Snapshot
from ...solutions.interventions import apply
from ...solutions.interventions.pipes import Double, Keep, Lay, LayOptional
from .offers import Offer
from .pipe_rules import SizedPipe

# A size of the catalogue stands for today's if it is within this share of it, as 150 mm does for 6 inches.
SAME_SIZE = 0.04


@dataclass(frozen=True)
class Menu:
    """A row is a link that a gene changes. Doubling a pipe gives it a second row, for its twin."""

    model: Model  # with every pipe that might be laid
    pipes: list[SizedPipe]
    link: np.ndarray  # (rows,)
    gene: np.ndarray  # (rows,)
    # (rows, options); a gene with fewer options repeats its last
    diameter: np.ndarray  # 0 for not laid
    roughness: np.ndarray
    rating: np.ndarray  # the most pressure
    cost: np.ndarray  # (genes, options)
    options: np.ndarray  # (genes,)

    @property
    def genes(self) -> int:
        return len(self.options)

    @property
    def is_option(self) -> np.ndarray:
        """(genes, options)"""
        return np.arange(self.cost.shape[1]) < self.options[:, None]

    @cached_property
    def is_renewal(self) -> bool:
        """Whether most of today's pipes can stay as they are, for nothing."""
        paid = sum(pipe.offers[0].kind is Lay for pipe in self.pipes)
        return paid < self.model.base.is_pipe.sum() / 2

    def smallest(self) -> np.ndarray:
        return np.zeros(self.genes, np.uint8)

    def largest(self) -> np.ndarray:
        return (self.options - 1).astype(np.uint8)

    @cached_property
    def nearest_to_today(self) -> np.ndarray:
        """Nothing is done that need not be. A pipe that must be sized gets the least size that stands for its own."""
        design = self.smallest()
        for pipe, gene, offers in self.pipes:
            least_mm = (pipe.diameter_mm or 0) * (1 - SAME_SIZE)
            fits = (
                offer.size.bore_mm >= least_mm
                if offer.kind is Lay
                else offer.kind is Keep or not offer.size.diameter_mm
                for offer in offers
            )
            design[gene] = max(design[gene], next((option for option, fit in enumerate(fits) if fit), len(offers) - 1))
        return design

    @cached_property
    def volume(self) -> np.ndarray:
        """(genes, options)"""
        volume = np.zeros(self.cost.shape)
        np.add.at(volume, self.gene, np.pi / 4 * self.diameter**2 * self.model.base.length[self.link, None])
        return volume

    def cost_of(self, designs: np.ndarray) -> np.ndarray:
        return self.cost[np.arange(self.genes), designs].sum(axis=1)

    def solution(self, design: np.ndarray) -> list[Lay]:
        options = design.tolist()
        return [offers[options[gene]].intervention(pipe) for pipe, gene, offers in self.pipes]

    def diameters(self, designs: np.ndarray) -> np.ndarray:
        """(designs, links), with 0 for a pipe that is not laid."""
        return self._of_links(self.diameter, self.model.base.diameter, designs)

    def variants(self, designs: np.ndarray, snapshot: Snapshot, origin: np.ndarray) -> Variants:
        """Of a snapshot whose links are copies or pieces of the model's. `origin` says of which."""
        base, diameter = self.model.base, self.diameters(designs)[:, origin]
        roughness = closed = None
        if (self.roughness != base.roughness[self.link, None]).any():
            roughness = self._of_links(self.roughness, base.roughness, designs)[:, origin]
        if (self.diameter == 0).any():
            closed = (diameter == 0) & snapshot.is_pipe
            diameter = np.where(closed, snapshot.diameter, diameter)
        return Variants(len(designs), diameter, roughness, closed)

    def _of_links(self, table: np.ndarray, usual: np.ndarray, designs: np.ndarray) -> np.ndarray:
        values = np.tile(usual, (len(designs), 1))
        values[:, self.link] = table[np.arange(len(self.link)), designs[:, self.gene]]
        return values


def make_menu(network: Network, pipes: list[SizedPipe]) -> Menu:
    model = freeze(apply(network, [_middling(pipe).intervention(pipe.pipe) for pipe in pipes]))
    twin_of = {link.extra["beside"]: at for at, link in enumerate(model.network.links) if at >= len(network.links)}
    options = np.zeros(pipes[-1].gene + 1, np.int64)
    options[[pipe.gene for pipe in pipes]] = [len(pipe.offers) for pipe in pipes]
    cost, rows = np.zeros((len(options), options.max())), []
    for pipe, gene, offers in pipes:
        padded = offers + offers[-1:] * (cost.shape[1] - len(offers))
        cost[gene] += [offer.size.cost_per_m * (pipe.length_m or 0) for offer in padded]
        places = [(network.link_index[pipe.id], Offer.in_place, False)] * any(
            item.kind is not Double for item in offers
        )
        places += [(twin_of[pipe.id], Offer.beside, True)] if pipe.id in twin_of else []
        for link, sizes, is_twin in places:
            ratings = (((offer.kind is Double) == is_twin and offer.size.max_pressure_m) or np.inf for offer in padded)
            rows.append((link, gene, np.array([(*sizes(item, pipe), most) for item, most in zip(padded, ratings)])))
    links, genes, values = map(np.array, zip(*rows))
    bore_mm, roughness, rating = np.ascontiguousarray(values.transpose(2, 0, 1))
    return Menu(model, pipes, links, genes, bore_mm / 1000, roughness, rating, cost, options)


def _middling(pipe: SizedPipe) -> Offer:
    """An offer that lays all that could be laid. Solvers start from it, as a file's size may be a placeholder."""
    laid = [offer for offer in pipe.offers if offer.kind is Double and offer.size.diameter_mm]
    laid = laid or [offer for offer in pipe.offers if offer.kind in (Lay, LayOptional) and offer.size.diameter_mm]
    return laid[len(laid) // 2] if laid else pipe.offers[-1]
