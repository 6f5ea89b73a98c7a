"""The screen's estimate of water age, from each link's mean flow in either direction.

Each pipe is taken as well mixed, and each tank keeps the age that it has today. Only the rise over today's estimate is
used, so most of the error cancels.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...network.graph import Groups, links_at_nodes
from ...network.model import HOUR_S
from ...network.snapshot import Snapshot
from ...runtime.compiler import compiled, inlined

OLDEST_H = 156.0  # the mean age, on the seventh day, of water that has not moved
# Sweeps end when no age changes by more than this. Water that only sloshes would need very many.
SETTLED_H, MOST_SWEEPS, SWEEPS_FOR_TODAY = 0.05, 40, 1000
TRACE_M3S = 1e-7


class Pipework(NamedTuple):
    start: np.ndarray  # (links,)
    end: np.ndarray
    volume: np.ndarray
    links_at: Groups
    order: np.ndarray  # the junctions, from the freshest today


class AgeScreen:
    """Flows are (links, 2): the mean forwards, and backwards. `allowed_h` is the rise allowed at each node."""

    def __init__(self, base: Snapshot, age_h: np.ndarray, flows: np.ndarray, allowed_h: np.ndarray) -> None:
        self.today, self.allowed_h = np.nan_to_num(age_h).clip(max=OLDEST_H), allowed_h
        order = np.argsort(self.today, kind="stable")
        links_at = links_at_nodes(base.nodes, base.start, base.end, np.arange(base.links))
        volume = np.pi / 4 * base.diameter**2 * base.length
        self.pipework = Pipework(base.start, base.end, volume, links_at, order[~base.is_source[order]])
        _settle(self.pipework, flows[None].astype("f4"), SWEEPS_FOR_TODAY, self.today[None])

    def rises(self, flows: np.ndarray) -> np.ndarray:
        """(sets, links, 2) to (sets, nodes)"""
        ages = np.tile(self.today, (len(flows), 1))
        _settle(self.pipework, flows, MOST_SWEEPS, ages)
        return ages - self.today

    def excess(self, flows: np.ndarray) -> np.ndarray:
        """(sets,) the worst rise over what is allowed, as a share of that."""
        return (self.rises(flows) / self.allowed_h - 1).max(axis=1, initial=0)


@inlined
def _mixed_age(pipework: Pipework, flow: np.ndarray, age: np.ndarray, node: int) -> float:
    inflow, aged = 0.0, 0.0
    for item in range(pipework.links_at.first[node], pipework.links_at.first[node + 1]):
        link = pipework.links_at.items[item]
        forwards, backwards = flow[link, 0], flow[link, 1]
        arriving = forwards if pipework.end[link] == node else backwards
        if arriving > TRACE_M3S:
            entering = forwards * age[pipework.start[link]] + backwards * age[pipework.end[link]]
            inflow += arriving
            aged += arriving * min((entering + pipework.volume[link] / HOUR_S) / (forwards + backwards), OLDEST_H)
    return aged / inflow if inflow else OLDEST_H


@compiled
def _settle(pipework: Pipework, flows: np.ndarray, most_sweeps: int, ages: np.ndarray) -> None:
    """Gauss-Seidel from the ages given, with the flow and against it by turns."""
    order = pipework.order
    for row in range(len(ages)):
        for sweep in range(most_sweeps):
            change = 0.0
            for place in range(len(order)):
                node = order[len(order) - 1 - place if sweep % 2 else place]
                age = _mixed_age(pipework, flows[row], ages[row], node)
                change, ages[row, node] = max(change, abs(age - ages[row, node])), age
            if change < SETTLED_H:
                break
