"""The pieces of the joined mains as named pipes and junctions, without those that no source reaches."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...engine.core.errors import InputError
from ...engine.core.phrases import counted, listing
from ...engine.network.elements import Link, Node, unused_id
from ...engine.network.faults import WARNING, Fault, fault_at
from ...engine.network.graph import supplied
from ...engine.network.splicing import SHORTEST_PIPE_M
from ...engine.runtime.feedback import Feedback
from ..frame import Frame, line
from .topology import Piece, Topology

LEAST_FED_SHARE = 0.5


def fed_part(
    name: str,
    lines: list[Link],
    pieces: list[Piece],
    topology: Topology,
    inlets: list[int],
    faults: list[Fault],
    feedback: Feedback,
) -> tuple[list[Node], list[Link], list[str]]:
    """The junctions, the links, and the ID of the junction at each of the inlets."""
    inlets = list(map(topology.node, inlets))
    ends = np.array([piece[1:3] for piece in pieces], np.int64).reshape(-1, 2)
    fed = supplied(np.isin(np.arange(max(ends.max(initial=0), *inlets) + 1), inlets), *ends.T)
    names = _node_names(topology, sorted({*ends.ravel().tolist(), *inlets}))
    links = _pipes(lines, pieces, names, topology.frame, feedback)
    _note_left_out(name, lines, pieces, links, fed, faults, feedback)
    junctions = [Node(name, point=topology.point(node)) for node, name in names.items() if fed[node]]
    return junctions, [link for link, piece in zip(links, pieces) if fed[piece.start]], [names[it] for it in inlets]


def _node_names(topology: Topology, nodes: list[int]) -> dict[int, str]:
    """Where ends with different names became one node, as at a pump, it takes neither."""
    pairs = {(topology.node(end), name) for end, name in enumerate(topology.names) if name}
    names_at, taken = Counter(node for node, _ in pairs), set(topology.names)
    given = {node: name for node, name in pairs if names_at[node] == 1}
    return {node: given.get(node) or unused_id(f"J{number}", taken) for number, node in enumerate(nodes, 1)}


def _pipes(
    lines: list[Link], pieces: list[Piece], names: dict[int, str], frame: Frame, feedback: Feedback
) -> list[Link]:
    uses, seen, links = Counter(lines[piece.line].id for piece in pieces), Counter[str](), []
    taken = set(uses)
    if repeated := [name for name, count in Counter(link.id for link in lines).items() if count > 1 and name]:
        feedback.assume(
            f"Mains share the IDs {listing(repeated)}, so their pipes are numbered. The field main_id keeps the "
            "original."
        )
    for piece in pieces:
        main = lines[piece.line]
        seen[main.id] += 1
        name = main.id if main.id and uses[main.id] == 1 else unused_id(f"{main.id or 'P'}-{seen[main.id]}", taken)
        taken.add(name)
        length = main.length_m * piece.share if main.length_m else frame.length_m(line(piece.points))
        links.append(
            main._replace(
                id=name,
                from_node=names[piece.start],
                to_node=names[piece.end],
                length_m=max(length, SHORTEST_PIPE_M) if main.type == "pipe" else None,
                minor_loss=main.minor_loss * piece.share,
                points=piece.points,
            )
        )
    return links


def _note_left_out(
    name: str,
    lines: list[Link],
    pieces: list[Piece],
    links: list[Link],
    fed: np.ndarray,
    faults: list[Fault],
    feedback: Feedback,
) -> None:
    islands = [link for link, piece in zip(links, pieces) if not fed[piece.start]]
    if len(links) - len(islands) < max(LEAST_FED_SHARE * len(links), 1):
        percent = 100 * (len(links) - len(islands)) / max(len(links), 1)
        raise InputError(
            f"Only {percent:.0f} % of {name} "
            "is joined to a source. Raise SNAP_TOLERANCE to the width of its gaps, add the missing sources, or "
            "select the mains to build."
        )
    used = {piece.line for piece in pieces}
    for main in (main for number, main in enumerate(lines) if number not in used):
        cause = "begins and ends at one junction, and was left out"
        faults.append(fault_at(main, "too short", cause, "Nothing, unless it matters", WARNING))
    for link in islands:
        cause, remedy = "is joined to no source, and was left out", "Close the gap, or raise SNAP_TOLERANCE"
        faults.append(fault_at(link, "island", cause, remedy, WARNING))
    if islands:
        feedback.assume(
            f"{counted(len(islands), 'pipe')} left out, as joined to no source: {listing(it.id for it in islands)}."
        )
