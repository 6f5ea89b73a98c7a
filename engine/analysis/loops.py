"""A network's shortest loops, and the loop uniformity of Creaco, Franchini and Todini (2014)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..network.graph import Groups, grouped
from ..network.snapshot import Snapshot


def minimum_cycle_basis(ends: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Independent loops with the fewest edges in all, as lists of edge numbers (de Pina, 1995).

    NetworkX takes minutes on a few hundred pipes. Here each search stops at the loop it finds, so it stays local.
    """
    around: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for edge, (a, b) in enumerate(ends):
        around[a].append((b, edge))
        around[b].append((a, edge))
    _prune_branches(around)
    chords = _chords(around)
    witnesses = {chord: {chord} for chord in chords}
    holders: dict[int, set[int]] = defaultdict(set, {chord: {chord} for chord in chords})
    loops = []
    for chord in chords:
        witness = witnesses.pop(chord)
        for edge in witness:
            holders[edge].discard(chord)
        loop: list[int] = []
        for edge in sorted(witness):
            loop = _shortest_odd_loop(around, ends[edge][0], witness, len(loop) or len(ends) + 1) or loop
        loops.append(loop)
        crossed: set[int] = set()
        for edge in loop:
            crossed ^= holders[edge]
        for other in crossed:
            witnesses[other] ^= witness
        for edge in witness:
            holders[edge] ^= crossed
    return loops


def _prune_branches(around: dict[int, list[tuple[int, int]]]) -> None:
    tips = [node for node, edges in around.items() if len(edges) == 1]
    while tips:
        tip = tips.pop()
        for other, edge in around.pop(tip, ()):
            around[other].remove((tip, edge))
            if len(around[other]) == 1:
                tips.append(other)


def _chords(around: dict[int, list[tuple[int, int]]]) -> list[int]:
    """The edges left out of a breadth-first forest, nearest its roots first."""
    seen, used, chords = set(), set(), []
    for root in around:
        queue = [] if root in seen else [root]
        seen.add(root)
        for node in queue:
            for other, edge in around[node]:
                if other not in seen:
                    seen.add(other)
                    queue.append(other)
                elif edge not in used:
                    chords.append(edge)
                used.add(edge)
    return chords


def _shortest_odd_loop(around: dict[int, list[tuple[int, int]]], root: int, witness: set[int], limit: int) -> list[int]:
    """The shortest walk from `root` to itself that is under `limit` and uses an odd number of witness edges."""
    reached = {root: (0, False, root, -1)}  # depth, parity, parent, edge
    queue, best = [root], None
    for node in queue:
        depth, parity = reached[node][:2]
        if 2 * depth + 1 >= limit:
            break
        for other, edge in around[node]:
            arriving = parity ^ (edge in witness)
            if other not in reached:
                reached[other] = depth + 1, arriving, node, edge
                queue.append(other)
            elif reached[other][1] != arriving and depth + reached[other][0] + 1 < limit:
                limit, best = depth + reached[other][0] + 1, (node, other, edge)
    if best is None:
        return []
    loop = {best[2]}
    for node in best[:2]:
        while node != root:
            node, edge = reached[node][2:]
            loop ^= {edge}
    return sorted(loop)


class Loops:
    """The loops of a network whose pipes may or may not be laid.

    Pipes between the same two nodes share a site. They form loops of their own, and the largest of them stands for
    the site in longer loops. Pumps and valves close loops but have no size.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        pairs = np.sort(np.column_stack([snapshot.start, snapshot.end]), axis=1)
        self.site_ends, site = np.unique(pairs, axis=0, return_inverse=True)
        self.site = site.ravel()
        self.is_pipe = snapshot.is_pipe
        self.links_at = grouped(len(self.site_ends), self.site, np.arange(snapshot.links))
        self._bases: dict[bytes, Groups] = {}

    def basis(self, present: np.ndarray) -> Groups:
        """The sites of each shortest loop among the sites that are `present`."""
        if (key := np.packbits(present).tobytes()) not in self._bases:
            sites = np.flatnonzero(present)
            loops = minimum_cycle_basis(self.site_ends[sites].tolist())
            first = np.cumsum([0, *map(len, loops)])
            if len(self._bases) > 2000:
                self._bases = {}
            self._bases[key] = basis = Groups(first, sites[[edge for loop in loops for edge in loop]])
            return basis
        return self._bases[key]

    def uniformity(self, diameter: np.ndarray) -> float:
        """The share of laid pipes in a loop, times the mean over loops of mean over largest size. 0 is not laid."""
        size, sites = np.where(self.is_pipe, diameter, 0), len(self.site_ends)
        laid = np.bincount(self.site, size > 0, sites)
        largest = np.maximum.reduceat(size[self.links_at.items], self.links_at.first[:-1])
        first, members = self.basis((laid > 0) | (np.bincount(self.site, ~self.is_pipe, sites) > 0))
        ratios, loops = 0.0, 0
        if len(members):
            most = np.add.reduceat(largest[members] > 0, first[:-1], dtype=float)
            most *= np.maximum.reduceat(largest[members], first[:-1])
            ratios = (np.add.reduceat(largest[members], first[:-1])[most > 0] / most[most > 0]).sum()
            loops = (most > 0).sum()
        twinned = laid > 1
        others = np.bincount(self.site, size, sites)[twinned] / largest[twinned] - 1
        ratios = ratios + (others + laid[twinned] - 1).sum() / 2
        loops = loops + (laid[twinned] - 1).sum()
        twinned[members] = True
        return float(laid[twinned].sum() / laid.sum() * ratios / loops) if loops else 0.0
