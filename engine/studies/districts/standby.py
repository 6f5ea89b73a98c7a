"""Standby feeds: closed boundary pipes through which a district could be supplied alone, at the peak."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...hydraulics.batch import Solver, Variants
from ...network.snapshot import OPEN, Snapshot
from .graph import NO_DISTRICT
from .problem import DmaProblem


class Feeds(NamedTuple):
    """Links, and the district that each feeds."""

    link: np.ndarray
    district: np.ndarray

    def counts(self, districts: np.ndarray) -> np.ndarray:
        return (self.district[:, None] == districts).sum(axis=0)


def metered_feeds(
    problem: DmaProblem, dma: np.ndarray, meters: np.ndarray, forwards: np.ndarray, backwards: np.ndarray
) -> Feeds:
    """`forwards` and `backwards` say of each of the links `meters` whether water ever flows that way."""
    base = problem.baseline.model.base
    link = np.append(meters[forwards], meters[backwards])
    district = dma[np.append(base.end[meters[forwards]], base.start[meters[backwards]])]
    return Feeds(link[district != NO_DISTRICT], district[district != NO_DISTRICT])


def reopened(snapshot: Snapshot, links: np.ndarray) -> Snapshot:
    status = snapshot.status.copy()
    status[links] = OPEN
    return replace(snapshot, status=status)


def standby_feeds(problem: DmaProblem, solver: Solver, dma: np.ndarray, closed: np.ndarray, inlets: Feeds) -> Feeds:
    """Of the districts that have too few inlets. `closed` are all the links that are shut, though open in `solver`."""
    base, districts = problem.baseline.model.base, np.setdiff1d(dma, [NO_DISTRICT])
    needy = districts[inlets.counts(districts) < problem.settings.min_feeds]
    sides = dma[base.start[closed]], dma[base.end[closed]]
    link, district = np.tile(closed, 2), np.concatenate(sides)
    is_tried = np.isin(district, needy) & np.tile(sides[0] != sides[1], 2)
    link, district = link[is_tried], district[is_tried]
    if not len(link):
        return Feeds(link, district)
    shut = np.zeros((len(link), solver.snapshot.links), bool)
    shut[:, closed] = True
    row, inlet = np.nonzero(district[:, None] == inlets.district)
    shut[row, inlets.link[inlet]], shut[np.arange(len(link)), link] = True, False
    solved = solver.solve(Variants(len(link), closed=shut))
    is_short = (solved.head[:, : base.nodes] < problem.least_head) & (dma == district[:, None])
    serves = solved.converged & ~is_short.any(axis=1)
    return Feeds(link[serves], district[serves])


def missing_feeds(problem: DmaProblem, dma: np.ndarray, inlets: Feeds, standby: Feeds) -> int:
    """Over all districts. One feed is never asked for, since supply is a limit of its own."""
    districts = np.setdiff1d(dma, [NO_DISTRICT])
    feeds = np.maximum(inlets.counts(districts) + standby.counts(districts), 1)
    return int((problem.settings.min_feeds - feeds).clip(min=0).sum())
