"""Isolation valves and hydrants: things that sit somewhere along a pipe."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from .elements import Network
from .geometry import Point, part_of


class Fitting(NamedTuple):
    id: str
    pipe: str
    position: float  # 0 at the pipe's first node, 1 at its last
    operable: bool = True
    flow_lps: float | None = None
    distance_m: float | None = None
    point: Point | None = None
    extra: Mapping[str, Any] = {}
    closed: bool = False  # a valve that is normally shut


def point_of(network: Network, fitting: Fitting) -> Point | None:
    """Where it was drawn, or else its place on its pipe."""
    if fitting.point or not fitting.pipe:
        return fitting.point
    path = network.path(network.links[network.link_index[fitting.pipe]])
    return part_of(path, fitting.position, fitting.position)[0] if path else None


def with_closed_valves(network: Network, valves: Iterable[Fitting]) -> Network:
    """The network with each pipe closed that has a normally closed valve on it."""
    shut = {valve.pipe for valve in valves if valve.closed}
    if not shut:
        return network
    return replace(
        network, links=[link._replace(status="closed") if link.id in shut else link for link in network.links]
    )
