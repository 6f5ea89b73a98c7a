"""The ways that water can take between nodes and the pieces into which valves cut the links."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..network.model import Model
from ..network.snapshot import ACTIVE, CLOSED, Kind
from ..network.statements import HYDRAULIC_STATEMENTS, named_links
from .segments import Segments


class PieceGraph(NamedTuple):
    """Its vertices are the nodes and then the pieces. A joint is where two of them touch."""

    is_source: np.ndarray  # (vertices,)
    # (joints,): first each link's start, then each link's end, and then each valve of `Segments.cuts`.
    tail: np.ndarray
    head: np.ndarray
    forwards: np.ndarray  # whether water may pass from tail to head
    backwards: np.ndarray

    def arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """The vertices from which, and to which, water may pass."""
        tail, head, forwards, backwards = self[1:]
        return np.append(tail[forwards], head[backwards]), np.append(head[forwards], tail[backwards])


def may_open(model: Model) -> np.ndarray:
    """(links,) A pump can be started, and so can whatever else a control works. Any other closed link stays closed."""
    can = (model.base.status != CLOSED) | (model.base.kind == Kind.PUMP)
    can[[model.network.link_index[name] for name in named_links(model.network, HYDRAULIC_STATEMENTS)]] = True
    return can


def piece_graph(model: Model, segments: Segments) -> PieceGraph:
    """A link's check valve, or a closure that no valve accounts for, is taken to be at its end."""
    base, links = model.base, np.arange(model.base.links)
    first = base.nodes + np.searchsorted(segments.link, links)
    last = base.nodes + np.searchsorted(segments.link, links, side="right") - 1
    before = np.flatnonzero(segments.link[:-1] == segments.link[1:])
    is_shut = np.array([valve.closed for valve in segments.cuts], bool)
    is_open = may_open(model)
    is_open[segments.link[before[is_shut]]] = True
    regulates = np.isin(base.kind, (Kind.PRV, Kind.PSV)) & (base.status == ACTIVE)
    one_way, always = base.check_valve | (base.kind == Kind.PUMP) | regulates, np.ones(base.links, bool)
    return PieceGraph(
        np.pad(base.is_source, (0, len(segments.link))),
        np.concatenate([base.start, last, base.nodes + before]),
        np.concatenate([first, base.end, base.nodes + before + 1]),
        np.concatenate([always, is_open, ~is_shut]),
        np.concatenate([always, is_open & ~one_way, ~is_shut]),
    )
