"""Reading tables of isolation valves and hydrants."""

from __future__ import annotations

from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...network.elements import Network
from ...network.fittings import Fitting
from ...runtime.feedback import Feedback
from .user_table import TableSource, as_user_table

FAR_M = 15.0


def read_fittings(source: TableSource, kind: str, network: Network, feedback: Feedback) -> list[Fitting]:
    """Each row names a pipe, a node or both, or a pipe and a position. QGIS fills these in from point geometry."""
    table = as_user_table(source, f"The {kind}s", feedback).under_header("pipe", "link", "node")
    table.require("pipe", "link", "node")
    pipe = table.find("pipe", "link")
    node = table.find("node")
    name = table.find("id", "name", f"{kind}_id")
    position, distance = table.find("position"), table.find("distance_m")
    flow = table.find("required_flow_lps", "required_lps", "required_flow", "fire_flow_lps", "fire_flow", "flow_lps")
    operable, inoperable = table.find("operable"), table.find("inoperable")
    first_link = {end: link for link in reversed(network.links) for end in (link.from_node, link.to_node)}
    fittings = []
    for number, row in enumerate(table.rows, 1):
        index, at_node = network.link_index.get(row.text(pipe)), row.text(node)
        link = network.links[index] if index is not None else None if row.text(pipe) else first_link.get(at_node)
        if link is None:
            raise InputError(
                f"{row.place}: the network has no pipe or node '{row.text(pipe) or at_node}'. Correct the ID."
            )
        along, required = table.number(row, position), table.number(row, flow)
        if along is None:
            along = {"": 0.5, link.from_node: 0.0, link.to_node: 1.0}.get(at_node, -1.0)
        if not 0 <= along <= 1:
            raise InputError(
                f"{row.place}: the {kind} is not on pipe '{link.id}'. Give one of its nodes, or a position from 0 to 1."
            )
        if required is not None and required <= 0:
            raise InputError(f"{row.place}: {flow} is {required:g}. Give a flow above zero, or leave it empty.")
        works = table.flag(row, operable, True) and not table.flag(row, inoperable)
        own = {key: value for key, value in row.values.items() if key not in (pipe, position, distance, name)}
        point = row.points[0] if row.points else None
        fittings.append(
            Fitting(
                row.text(name) or str(number), link.id, along, works, required, table.number(row, distance), point, own
            )
        )
    if len({fitting.id for fitting in fittings}) < len(fittings):
        feedback.assume(f"{table.name} repeats its IDs, so each {kind} is named by its ID and its row.")
        fittings = [fitting._replace(id=f"{fitting.id}#{number}") for number, fitting in enumerate(fittings, 1)]
    if far := [
        f"{fitting.id} ({fitting.distance_m:,.0f} m)" for fitting in fittings if (fitting.distance_m or 0) > FAR_M
    ]:
        feedback.assume(f"{counted(len(far), kind)} far from any pipe, and placed on the nearest: {listing(far, 200)}.")
    return fittings
