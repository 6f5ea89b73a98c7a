"""Reading tables of things that stand along pipes: isolation valves, hydrants and customers."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...core.quantities import LENGTH
from ...network.elements import Network
from ...network.fittings import Fitting, with_closed_valves
from ...runtime.feedback import Feedback
from .field_names import REQUIRED_FLOWS
from .states import BROKEN, CLOSED, NOT_IN_THE_GROUND, StateFields, state_of
from .user_table import Measure, Row, TableSource, UserTable, as_user_table, field_key

FAR_M, FAR_CUSTOMER_M = 15.0, 200.0
# Where most valves are snapped to their mains, one that is a lead's length away is probably on a lead.
SNAPPED_M, SHORTEST_LEAD_M = 0.3, 1.5
MOST_HYDRANT_LPS = 250.0  # a typical flow above this is in gallons or litres a minute
_PURPOSE_FIELDS = (
    "valve_type type subtype asset_type valve_use use usage function valve_function purpose category class kind tipo "
    "tipo_valvula funcion funcao uso fonction type_vanne typ art funktion funzione"
).split()
_BESIDE_THE_MAIN = re.compile(
    r"h[yi]drant|idrant|^hyd$|^fh|^hv$|incendi|fireline|fireservice|^service|curbstop|^lateral|acometida|ramal|branchement"
    r"|anschluss|allacci|blowoff|washout|drain|desague|descarga|vidange|entleer|scarico|^air|ventos|ventouse|luft|sfiato"
)
_HYDRANT_FLAGS = ("hydrant_valve", "is_hydrant_valve", "hydr_flag", "hydrant_flag")


def read_valves(source: TableSource, network: Network, feedback: Feedback) -> tuple[Network, list[Fitting]]:
    """The network with its normally closed valves shut, and all its isolation valves."""
    valves = read_fittings(source, "valve", network, feedback)
    return with_closed_valves(network, valves), valves


def read_fittings(source: TableSource, kind: str, network: Network, feedback: Feedback) -> list[Fitting]:
    """Each row names a pipe, a node or both, or a pipe and a position. QGIS fills these in from point geometry."""
    table = as_user_table(source, f"The {kind}s", feedback).under_header("pipe", "link", "node")
    table.require("pipe", "link", "node")
    table = with_position_words_apart(table)
    fittings = list(_placed(table, kind, network))
    if len({fitting.id for fitting in fittings}) < len(fittings):
        feedback.assume(f"{table.name} repeats its IDs, so each {kind} is named by its ID and its row.")
        fittings = [fitting._replace(id=f"{fitting.id}#{number}") for number, fitting in enumerate(fittings, 1)]
    fittings = _in_use(table, fittings, kind, feedback)
    far_m = FAR_CUSTOMER_M if kind == "customer" else FAR_M
    if far := [_with_distance(fitting) for fitting in fittings if (fitting.distance_m or 0) > far_m]:
        feedback.assume(f"{counted(len(far), kind)} far from any pipe, and placed on the nearest: {listing(far, 200)}.")
    if kind == "valve":
        _note_likely_leads(fittings, feedback)
    elif kind == "hydrant" and (flow := table.find(*REQUIRED_FLOWS)) and not _flow_column(table):
        feedback.assume(
            f"{table.name}: {flow} is not read, since its values are too large for L/s. To use it, put "
            f"hydrants.required_flow_lps={flow} [gpm], or another unit, in FIELD_MAP."
        )
    elif kind == "hydrant" and (flow := _flow_column(table)) and not flow.lower().startswith("required"):
        feedback.assume(
            f"{table.name}: {flow} is read as the flow that each hydrant must give. If it is something else, put "
            "hydrants.required_flow_lps= in FIELD_MAP."
        )
    return fittings


def _flow_column(table: UserTable) -> str | None:
    column = table.find(*REQUIRED_FLOWS)
    has_no_unit = column and not isinstance(column, Measure)
    return None if has_no_unit and (table.typical(column) or 0) > MOST_HYDRANT_LPS else column


def with_position_words_apart(table: UserTable) -> UserTable:
    """Our `position` is a place along a pipe. Many utilities keep open or closed under that name."""
    column = table.find("position")
    has_words = any(text[:1].isalpha() and state_of(text) for text in {row.text(column) for row in table.rows})
    return table.renamed(column, "position_text") if column and has_words else table


def _placed(table: UserTable, kind: str, network: Network) -> Iterator[Fitting]:
    pipe, node = table.find("pipe", "link"), table.find("node")
    name = table.find_filled("id", "name", f"{kind}_id", "facility_id", "asset_id", "dc_id", kind)
    position, distance = table.find("position"), table.find("distance_m")
    flow = _flow_column(table) if kind == "hydrant" else None
    operable, inoperable = table.find("operable"), table.find("inoperable", "broken")
    first_link = {end: link for link in reversed(network.links) for end in (link.from_node, link.to_node)}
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
        if required is not None and required <= 0 and not str(flow).lower().startswith("required"):
            required = None  # a utility's mark for a hydrant that has not been rated
        if required is not None and required <= 0:
            raise InputError(f"{row.place}: {flow} is {required:g}. Give a flow above zero, or leave it empty.")
        yield Fitting(
            row.text(name) or str(number),
            link.id,
            along,
            table.flag(row, operable, True) and not table.flag(row, inoperable),
            required,
            table.number(row, distance),
            row.points[0] if row.points else None,
            {key: value for key, value in row.values.items() if key not in (pipe, position, distance, name)},
        )


def _in_use(table: UserTable, fittings: list[Fitting], kind: str, feedback: Feedback) -> list[Fitting]:
    """Without those that are not in the ground or not on a main, and with the closed valves marked."""
    fields = StateFields(table)
    for column in fields.leave_out_codes_that_close_most() if kind == "valve" else ():
        feedback.assume(f"{table.name}: {column} would close most valves, so it is not read as their position.")
    purposes = list(filter(None, map(table.find, _PURPOSE_FIELDS)))
    flag = table.find(*_HYDRANT_FLAGS)
    kept, gone, beside = [], [], []
    for row, fitting in zip(table.rows, fittings):
        if (state := fields.of(row)) in NOT_IN_THE_GROUND:
            gone.append(fitting.id)
        elif kind == "valve" and (table.yes_or_no(row.text(flag)) or _is_beside_the_main(row, purposes)):
            beside.append(fitting.id)
        else:
            is_broken = any(BROKEN.search(field_key(row.text(column))) for column in fields.columns)
            is_closed = kind == "valve" and state == CLOSED
            kept.append(fitting._replace(closed=is_closed, operable=fitting.operable and not is_broken))
    notes = {
        "left out as abandoned or planned": gone,
        "left out as belonging to a hydrant, a service, a drain or an air vent, and not to a main": beside,
        "normally closed, so no water passes there": [fitting.id for fitting in kept if fitting.closed],
    }
    for note, names in notes.items():
        if names:
            feedback.assume(f"{table.name}: {counted(len(names), kind)} {note}: {listing(names)}.")
    if kind == "valve":
        fields.note_not_understood(feedback)
    return kept


def _is_beside_the_main(row: Row, purposes: list[str]) -> bool:
    return any(_BESIDE_THE_MAIN.search(field_key(row.text(column))) for column in purposes)


def _note_likely_leads(valves: list[Fitting], feedback: Feedback) -> None:
    snapped = sum((valve.distance_m or 0) <= SNAPPED_M for valve in valves)
    off = [_with_distance(valve) for valve in valves if SHORTEST_LEAD_M <= (valve.distance_m or 0) <= FAR_M]
    if off and snapped > len(valves) / 2:
        feedback.assume(
            f"{counted(len(off), 'valve')} beside the mains, while most are on them: {listing(off)}. They are taken "
            "as valves on the nearest main. Give any that belongs to a hydrant the valve_type hydrant."
        )


def _with_distance(fitting: Fitting) -> str:
    return f"{fitting.id} ({LENGTH.text(fitting.distance_m or 0, 0)})"
