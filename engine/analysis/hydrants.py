"""Where hydrants stand in a network that is being solved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..network.elements import Network
from ..network.fittings import Fitting, point_of
from ..network.geometry import Point
from ..network.snapshot import NODE_FIELDS, OPEN, Snapshot

AT_NODE_M = 0.5  # a hydrant this close to a junction draws from the junction


class Hydrants(NamedTuple):
    """One whose fitting names no pipe stands at the junction of its own ID."""

    fittings: list[Fitting]
    required: np.ndarray  # m³/s

    def point(self, index: int, network: Network) -> Point | None:
        return point_of(network, self.fittings[index])


def hydrants_of(network: Network, given: Sequence[Fitting] | None, customers: np.ndarray, flow_lps: float) -> Hydrants:
    """Without any given, each customer's junction is one."""
    if given is None:
        nodes = (network.nodes[node] for node in np.flatnonzero(customers))
        given = [Fitting(node.id, "", 0.0, point=node.point) for node in nodes]
    return Hydrants(list(given), np.array([hydrant.flow_lps or flow_lps for hydrant in given]) / 1000)


class Tapped(NamedTuple):
    """A snapshot whose pipes are cut where hydrants stand. Its nodes and links keep their indices."""

    snapshot: Snapshot
    node: np.ndarray  # (hydrants,) -1 for one on a pipe that is not laid
    origin: np.ndarray  # (links,) the link of which each is a piece


def tapped(snapshot: Snapshot, network: Network, hydrants: Hydrants) -> Tapped:
    fittings = hydrants.fittings
    node = np.array([-1 if item.pipe else network.node_index[item.id] for item in fittings], np.int64)
    link = np.array([network.link_index.get(item.pipe, -1) for item in fittings], np.int64)
    position = np.array([item.position for item in fittings], float)
    on = np.flatnonzero(link >= 0)
    near = np.where(position[on] < 0.5, snapshot.start[link[on]], snapshot.end[link[on]])
    node[on] = np.where(snapshot.is_source[near], snapshot.start[link[on]] + snapshot.end[link[on]] - near, near)
    is_close = np.minimum(position[on], 1 - position[on]) * snapshot.length[link[on]] < AT_NODE_M
    between = on[snapshot.is_pipe[link[on]] & (~is_close | snapshot.is_source[near])]
    if not len(between):
        return Tapped(snapshot, node, np.arange(snapshot.links))
    places = np.column_stack([link[between], position[between].clip(0.001, 0.999).round(4)])
    cuts, cut_of = np.unique(places, axis=0, return_inverse=True)
    node[between] = snapshot.nodes + cut_of.ravel()
    cut_link = cuts[:, 0].astype(np.int64)
    return Tapped(_cut(snapshot, cut_link, cuts[:, 1]), node, np.append(np.arange(snapshot.links), cut_link))


def _cut(snapshot: Snapshot, link: np.ndarray, position: np.ndarray) -> Snapshot:
    """Each cut adds a node, and the piece on its side away from the pipe's middle.

    So the piece that holds the middle keeps the pipe's index, and with it any closure, check valve and minor loss.
    """
    new, is_early = snapshot.nodes + np.arange(len(link)), position < 0.5
    is_first, is_last = np.append(True, link[1:] != link[:-1]), np.append(link[1:] != link[:-1], True)
    cut, added = snapshot.with_links(np.append(np.arange(snapshot.links), link)), slice(snapshot.links, None)
    cut.start[added] = np.where(is_early, np.where(is_first, snapshot.start[link], new - 1), new)
    cut.end[added] = np.where(is_early, new, np.where(is_last, snapshot.end[link], new + 1))
    before, after = np.where(is_first, 0, np.roll(position, 1)), np.where(is_last, 1, np.roll(position, -1))
    cut.length[added] *= np.where(is_early, position - before, after - position)
    cut.minor_loss[added], cut.check_valve[added], cut.status[added] = 0, False, OPEN
    np.subtract.at(cut.length, link, cut.length[added])
    next_to_middle = np.where(is_early, after >= 0.5, before < 0.5)
    cut.start[link[next_to_middle & is_early]] = new[next_to_middle & is_early]
    cut.end[link[next_to_middle & ~is_early]] = new[next_to_middle & ~is_early]
    # A reservoir's elevation is its water level, so the ground is taken from the pipe's other end.
    ends = np.stack([snapshot.start[link], snapshot.end[link]])
    ground = snapshot.elevation[np.where((snapshot.is_source & ~snapshot.is_tank)[ends], ends[::-1], ends)]
    fill = {"elevation": ground[0] + position * (ground[1] - ground[0]), "lowest_head": -np.inf, "highest_head": np.inf}
    nodes = {
        name: np.append(old := getattr(snapshot, name), np.broadcast_to(fill.get(name, 0), len(link)).astype(old.dtype))
        for name in NODE_FIELDS
    }
    return replace(cut, **nodes)
