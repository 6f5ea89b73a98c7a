"""Where named customers draw their water, and how much of it they receive in a shutdown."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..formats.tables.customers import Customer
from ..hydraulics.batch import PressureDriven
from ..network.elements import Network
from ..network.snapshot import CLOSED, Snapshot
from .segments import Segments

# A customer is affected on losing more than this share of the demand. Less is within the error of any model.
NOTICEABLE_LOSS = 0.005
INSIDE, BEYOND, SHORT = range(3)
CAUSES = ("in the segment", "cut off", "low pressure")


class Affected(NamedTuple):
    """A row for each customer who is affected by each shutdown."""

    segment: np.ndarray
    customer: np.ndarray
    share: np.ndarray
    cause: np.ndarray
    after_s: np.ndarray

    @classmethod
    def join(cls, parts: Sequence[Affected]) -> Affected:
        nobody = cls(*(np.zeros(0, kind) for kind in (int, int, float, int, float)))
        return cls(*map(np.concatenate, zip(nobody, *parts)))


class Places(NamedTuple):
    """(customers,)"""

    node: np.ndarray
    link: np.ndarray  # -1 for one at its node
    position: np.ndarray

    @classmethod
    def of(cls, customers: Sequence[Customer], network: Network) -> Places:
        """One on a pipe that a design does not lay is taken to its nearer node."""
        return cls(
            np.array([network.node_index[item.node] for item in customers], np.int64),
            np.array([network.link_index.get(item.pipe, -1) for item in customers], np.int64),
            np.array([item.position for item in customers], float),
        )


class Taps:
    """A customer along a pipe is fed from each of its two ends that no shut valve parts it from."""

    def __init__(self, places: Places, snapshot: Snapshot, segments: Segments, supply: PressureDriven) -> None:
        node, link, self.position = places
        self.count, self.of_piece, self.supply, is_along = len(node), segments.of_piece, supply, link >= 0
        self.full_pressure, self.link = supply.full_pressure[node], np.where(is_along, link, 0)
        self.ends = np.where(is_along, [snapshot.start[link], snapshot.end[link]], node)
        # A source's elevation is that of its water or its floor, so the ground is taken from the pipe's other end.
        ground = snapshot.elevation[np.where(snapshot.is_source[self.ends], self.ends[::-1], self.ends)]
        self.ground = ground[0] + self.position * (ground[1] - ground[0])
        self.piece = np.searchsorted(2 * segments.link + segments.start, 2 * self.link + self.position, "right") - 1
        self.segment = np.where(is_along, segments.of_piece[self.piece], segments.of_node[node])
        first, last = np.searchsorted(segments.link, self.link), np.searchsorted(segments.link, self.link, "right") - 1
        self.pieces_to_ends = np.stack([self.piece - first, last - self.piece]) * is_along
        is_shut_before = np.zeros(len(segments.link), int)
        is_shut_before[1:][segments.link[1:] == segments.link[:-1]] = [valve.closed for valve in segments.cuts]
        at_first, here, at_last = np.cumsum(is_shut_before)[[first, self.piece, last]]
        stops_at_end = (snapshot.check_valve | (snapshot.status == CLOSED))[link] & (at_first == at_last)
        self.is_joined = np.stack([at_first == here, (here == at_last) & ~stops_at_end]) | ~is_along

    def suspects(self, head: np.ndarray, closed: np.ndarray, fed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and customers that may lack something. Most of a city's have ample pressure in any one shutdown."""
        enough = np.full(head.shape[1], -np.inf)
        np.maximum.at(enough, self.ends.ravel(), np.tile(self.ground + self.full_pressure, 2))
        is_low = (head < enough) | ~fed
        row, customer = np.nonzero(is_low[:, self.ends[0]] | is_low[:, self.ends[1]] | closed[:, self.link])
        return row, customer

    def sides(self, segment: np.ndarray, customer: np.ndarray) -> np.ndarray:
        """(2, pairs): whether each customer is still joined to the start of its pipe, and to its end."""
        is_joined = self.is_joined[:, customer] & (self.segment[customer] != segment)
        for side, direction in enumerate((-1, 1)):
            reach = self.pieces_to_ends[side, customer]
            for step in range(1, reach.max(initial=0) + 1):
                far = np.flatnonzero(reach >= step)
                is_joined[side, far] &= self.of_piece[self.piece[customer[far]] + direction * step] != segment[far]
        return is_joined

    def shares(self, customer: np.ndarray, is_fed: np.ndarray, head: np.ndarray) -> np.ndarray:
        """`is_fed` and `head` are (2, pairs), for the two ends."""
        towards_end = np.where(is_fed.all(axis=0), self.position[customer], is_fed[1])
        pressure = head[0] * (1 - towards_end) + head[1] * towards_end - self.ground[customer]
        share = self.supply._replace(full_pressure=self.full_pressure[customer]).share(pressure)
        return np.where(is_fed.any(axis=0), share, 0.0)

    def usual_shares(self, head: np.ndarray, fed: np.ndarray) -> np.ndarray:
        """With nothing shut."""
        return self.shares(np.arange(self.count), self.is_joined & fed[self.ends], head[self.ends])

    def causes(self, segment: np.ndarray, customer: np.ndarray, is_fed: np.ndarray) -> np.ndarray:
        return np.where(self.segment[customer] == segment, INSIDE, np.where(is_fed.any(axis=0), SHORT, BEYOND))
