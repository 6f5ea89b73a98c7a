"""The centroid NSGA-II of Galdiero (2015), chapter 4: districts grow round centroids and are fed in cascade."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...hydraulics.kernel.workspace import pipe_coefficients
from ...optimize.nsga2 import nsga2
from ...optimize.population import Parameters, Population, Problem
from ...runtime.budget import Budget
from ...runtime.compiler import compiled, inlined
from ...runtime.threads import Workers
from .archive import Archive
from .graph import NO_DISTRICT, Graph, Plans
from .problem import DmaProblem
from .screen import Screen

CROSSOVER_INDEX, MUTATION_INDEX = 1.0, 20.0


class Lengths(NamedTuple):
    """For each edge: the two parts of equation 4.19, and the resistance of equation 4.21."""

    demand: np.ndarray
    climb: np.ndarray
    resistance: np.ndarray


class Paths(NamedTuple):
    distance: np.ndarray  # (units,)
    length: np.ndarray  # (edges,)
    heap_key: np.ndarray
    heap_unit: np.ndarray
    is_supplied: np.ndarray  # (districts + 2,)


class Decoder:
    def __init__(self, problem: DmaProblem) -> None:
        self.graph = graph = problem.graph
        base, demand = problem.baseline.model.base, problem.baseline.demand_m3
        start, end, link = base.start[graph.link], base.end[graph.link], graph.link
        per_link = demand / np.bincount(np.append(base.start, base.end), minlength=base.nodes)
        served = per_link[start] + per_link[end]
        climb = np.abs(base.elevation[start] - base.elevation[end])
        resistance = base.length[link] / (base.roughness[link] * base.diameter[link])
        if base.headloss != "H-W":  # equation 4.21 is written for a roughness that is a conductivity
            resistance = pipe_coefficients(base, link, base.diameter[link], base.roughness[link])[0]
        self.lengths = Lengths(served / (served.max() or 1), climb / (climb.max() or 1), resistance)
        self.candidates = graph.unit_of[~graph.is_outside[graph.unit_of]]

    def decode(self, counts: np.ndarray, centroids: np.ndarray, blends: np.ndarray) -> Plans:
        """Plan `p` has districts round the first `counts[p]` of `centroids[p]`, which index `candidates`."""
        graph = self.graph
        units, edges = len(graph.load), len(graph.link)
        plans = Plans.blank(graph, len(counts))
        room = 2 * edges + units + graph.most_districts
        paths = Paths(
            np.zeros(units),
            np.zeros(edges),
            np.zeros(room),
            np.zeros(room, np.int64),
            np.zeros(graph.most_districts + 2, bool),
        )
        _decode(
            graph,
            self.lengths,
            paths,
            counts.astype(np.int64),
            np.ascontiguousarray(self.candidates[centroids]),
            blends.astype(float),
            plans,
        )
        return plans


@inlined
def _push(paths: Paths, size: int, key: float, unit: int) -> int:
    at = size
    while at > 0 and paths.heap_key[(at - 1) // 2] > key:
        paths.heap_key[at] = paths.heap_key[(at - 1) // 2]
        paths.heap_unit[at] = paths.heap_unit[(at - 1) // 2]
        at = (at - 1) // 2
    paths.heap_key[at], paths.heap_unit[at], paths.distance[unit] = key, unit, key
    return size + 1


@inlined
def _drop_first(paths: Paths, size: int) -> int:
    at, last = 0, size - 1
    while 2 * at + 1 < last:
        child = 2 * at + 1 + (2 * at + 2 < last and paths.heap_key[2 * at + 2] < paths.heap_key[2 * at + 1])
        if paths.heap_key[child] >= paths.heap_key[last]:
            break
        paths.heap_key[at] = paths.heap_key[child]
        paths.heap_unit[at] = paths.heap_unit[child]
        at = child
    paths.heap_key[at], paths.heap_unit[at] = paths.heap_key[last], paths.heap_unit[last]
    return last


@inlined
def _spread(graph: Graph, paths: Paths, size: int, length: np.ndarray, district: np.ndarray, claiming: bool) -> None:
    """Dijkstra from the heap. A unit takes the district of its predecessor, so ties leave districts connected."""
    while size:
        key, unit = paths.heap_key[0], paths.heap_unit[0]
        size = _drop_first(paths, size)
        for item in range(
            graph.edges_at.first[unit], graph.edges_at.first[unit + 1] if key <= paths.distance[unit] else 0
        ):
            edge = graph.edges_at.items[item]
            other = graph.start[edge] + graph.end[edge] - unit
            if claiming:
                passable = not graph.is_outside[other]
            else:
                passable = district[other] == district[unit] and not (
                    graph.one_way[edge] and other == graph.start[edge]
                )
            if passable and key + length[edge] < paths.distance[other]:
                size, district[other] = _push(paths, size, key + length[edge], other), district[unit]


@inlined
def _feed_in_cascade(graph: Graph, lengths: Lengths, paths: Paths, district: np.ndarray, shut: np.ndarray) -> None:
    """Open, for each district without a source, the boundary on the path of least resistance (figure 4.5)."""
    size = 0
    for number in range(len(paths.is_supplied)):
        paths.is_supplied[number] = False
    for unit in range(len(district)):
        paths.distance[unit] = np.inf
        if graph.is_source[unit]:
            size, paths.is_supplied[district[unit]] = _push(paths, size, 0.0, unit), True
    _spread(graph, paths, size, lengths.resistance, district, np.bool_(False))
    opened = True
    while opened:
        opened = False
        for number in range(len(paths.is_supplied)):
            best, inlet, entry = np.inf, -1, -1
            for edge in range(0 if paths.is_supplied[number] else len(shut)):
                for origin, unit in ((graph.start[edge], graph.end[edge]), (graph.end[edge], graph.start[edge])):
                    usable = not (graph.is_closed[edge] or (graph.one_way[edge] and unit == graph.start[edge]))
                    if district[unit] == number and usable and paths.distance[origin] + lengths.resistance[edge] < best:
                        best = paths.distance[origin] + lengths.resistance[edge]
                        inlet = edge
                        entry = unit
            if inlet >= 0:
                shut[inlet], paths.is_supplied[number], opened = False, True, True
                _spread(
                    graph, paths, _push(paths, np.int64(0), best, entry), lengths.resistance, district, np.bool_(False)
                )


@compiled
def _decode(
    graph: Graph,
    lengths: Lengths,
    paths: Paths,
    counts: np.ndarray,
    centroids: np.ndarray,
    blends: np.ndarray,
    plans: Plans,
) -> None:
    for plan in range(len(counts)):
        district, size, number = plans.district[plan], 0, 0
        for edge in range(len(paths.length)):
            paths.length[edge] = blends[plan] * lengths.demand[edge] + (1 - blends[plan]) * lengths.climb[edge]
        for unit in range(len(district)):
            paths.distance[unit] = np.inf
        for unit in centroids[plan, : counts[plan]]:
            if district[unit] == NO_DISTRICT:
                number += 1
                size, district[unit] = _push(paths, size, 0.0, unit), number
        _spread(graph, paths, size, paths.length, district, np.bool_(True))
        # A part that trunk mains cut off from every centroid is a district of its own.
        for unit in range(len(district)):
            if district[unit] == NO_DISTRICT and not graph.is_outside[unit]:
                district[unit] = number = min(number + 1, graph.most_districts + 1)
                _spread(graph, paths, _push(paths, np.int64(0), 0.0, unit), paths.length, district, np.bool_(True))
        _feed_in_cascade(graph, lengths, paths, district, plans.shut[plan])


class CentroidRuns:
    """One run of NSGA-II after another.

    Genes: the number of districts, the blend, a centroid for each district that there might be, and, with pressure
    control, whether each is regulated.
    """

    def __init__(self, decoder: Decoder, screen: Screen, rng: np.random.Generator) -> None:
        self.decoder, self.screen, self.rng, self.finds = decoder, screen, rng, Archive()
        self._generations = self._runs()

    def advance(self) -> int:
        """Breed one generation, and return the number of plans in it."""
        return len(next(self._generations).genes)

    def _runs(self) -> Iterator[Population]:
        graph, settings = self.decoder.graph, self.screen.problem.settings
        most, switches = graph.most_districts, graph.most_districts * graph.has_prvs
        lower = np.array([graph.fewest_districts - 0.499, 0, *[-0.499] * most, *[0] * switches])
        upper = np.array([most + 0.499, 1, *[len(self.decoder.candidates) - 0.501] * most, *[1] * switches])
        parameters = Parameters(settings.population, crossover_index=CROSSOVER_INDEX, mutation_index=MUTATION_INDEX)
        while True:
            yield from islice(nsga2(Problem(lower, upper, self._judge), parameters, self.rng), settings.generations)

    def _judge(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        whole, most = np.rint(genes).astype(np.int64), self.decoder.graph.most_districts
        plans = self.decoder.decode(whole[:, 0], whole[:, 2 : 2 + most], genes[:, 1])
        switches = whole[:, 2 + most :]
        plans.regulated[:, 1 : 1 + switches.shape[1]] = switches
        scores = self.screen.score_fully(plans)
        self.finds.offer(plans, scores)
        return scores.objectives, scores.violation


def centroid_runs(
    decoder: Decoder,
    screens: list[Screen],
    archive: Archive,
    budget: Budget,
    workers: Workers,
    rng: np.random.Generator,
) -> Iterator[None]:
    """Runs go side by side, one on each screen, and their finds are merged."""
    runs = [CentroidRuns(decoder, screen, np.random.default_rng(rng.integers(2**63))) for screen in screens]
    while True:
        budget.used += sum(workers.map(CentroidRuns.advance, runs))
        for run in runs:
            archive.take_over(run.finds)
        yield
