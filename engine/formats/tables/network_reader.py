"""A network from the layers of any tool, with every fault in them collected."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...core.quantities import FOOT_M, LENGTH
from ...network.elements import Link, Network, Node, unused_id
from ...network.faults import ERROR, Fault
from ...network.plausibility import unit_faults
from ...network.splicing import Device
from ...runtime.feedback import Feedback
from ..inp.reader import refuse_if_too_many
from ..inp.restating import with_own_pressure_unit
from .element_reader import ElementReader
from .field_names import FIELDS_BY_ROLE
from .fields import Matcher, fault_in_row, with_evident_units
from .joining import Joiner
from .operations_reader import operations_of
from .settings import LayerSettings
from .user_table import Row, UserTable

SAME_LENGTH = 0.03  # a stated length and a drawn one differ by less than this share
NODE_ROLES = {"nodes": "junction", "reservoirs": "reservoir", "tanks": "tank"}
LINK_ROLES = {"pipes": "pipe", "pumps": "pump", "valves": "valve"}


@dataclass(frozen=True)
class NetworkTables:
    """Layers by role, and `operations`. All geometry is in one CRS, whose unit is about `unit_m` metres."""

    by_role: dict[str, UserTable]
    unit_m: float = 1.0
    pipes_are_selection: bool = False


def parse_tables(tables: NetworkTables, settings: LayerSettings, feedback: Feedback) -> tuple[Network, list[Fault]]:
    reader = _Reader(tables, settings, feedback)
    return reader.network(), reader.faults


@dataclass
class _Reader:
    tables: NetworkTables
    settings: LayerSettings
    feedback: Feedback
    faults: list[Fault] = field(default_factory=list)

    def network(self) -> Network:
        layers = self.tables.by_role
        for table in layers.values():
            refuse_if_too_many(len(table.rows), table.name)
        self.settings = with_evident_units(self.settings, layers["pipes"], self.feedback)
        operations, stated = operations_of(layers, self.settings, self.feedback)
        matcher = Matcher(self.settings, operations.units)
        readers = {
            role: ElementReader(
                matcher.columns(layers[role], role, FIELDS_BY_ROLE[role]), kind, operations, matcher.system
            )
            for role, kind in (LINK_ROLES | NODE_ROLES).items()
            if role in layers
        }
        pipes = readers["pipes"].columns
        named = {pipes.text(row, end) for row in pipes.table.rows for end in ("from_node", "to_node")} - {""}
        for role in readers.keys() - {"pipes"}:
            readers[role].columns.prefer_ids(named)
        matcher.finish(self.feedback)
        nodes = self._named([node for role in NODE_ROLES if role in layers for node in self._nodes(readers[role])], "N")
        devices = [device for role in LINK_ROLES if role in layers for device in self._links(readers[role])]
        readers["pipes"].materials.note_usual_values(self.feedback, "Fill in the field roughness to change them")
        links = self._named([device.link for device in devices], "P")
        joiner = Joiner(nodes, self.faults, self.tables.unit_m, self.settings.tolerance_m, self.feedback)
        nodes, links = joiner.joined([device._replace(link=link) for device, link in zip(devices, links)])
        network = Network(self._in_use(nodes, links), links, operations, layers["pipes"].name)
        self.faults[:0] = [
            *unit_faults(network, stated=bool(pipes.is_ours or self.settings.diameter_unit)),
            *self._lengths_in_feet(readers["pipes"]),
        ]
        return with_own_pressure_unit(network, stated.pressure_unit, self.feedback)

    def _in_use(self, nodes: list[Node], links: list[Link]) -> list[Node]:
        """Where pipes were left out, so are the nodes that no pipe reaches."""
        if not self.tables.pipes_are_selection and not any(fault.kind == "not in use" for fault in self.faults):
            return nodes
        used = {end for link in links for end in (link.from_node, link.to_node)}
        away = [node for node in nodes if node.id not in used]
        if self.tables.pipes_are_selection:
            self.feedback.info(
                f"Only selected pipes are used, so {counted(len(away), 'node')} away from them are left out."
            )
            return [node for node in nodes if node.id in used]
        # A node with demand stays, to be reported as cut off.
        if idle := [node.id for node in away if not node.demand_lps]:
            self.feedback.assume(f"{counted(len(idle), 'node')} without a pipe in use left out: {listing(idle)}.")
        return [node for node in nodes if node.id in used or node.demand_lps]

    @staticmethod
    def _lengths_in_feet(reader: ElementReader) -> Iterator[Fault]:
        columns = reader.columns
        for column in (column for column in columns.found.get("length_m", ())[:1] if not column.is_stated):
            rows = (row for row in columns.table.rows[:2000] if isinstance(row.values[column.name], (int, float)))
            ratios = [row.values[column.name] * FOOT_M / row.length_m for row in rows if row.length_m]
            if ratios and sum(abs(ratio - 1) < SAME_LENGTH for ratio in ratios) > len(ratios) / 2:
                cause = (
                    f"{columns.table.name}: {column.name} is 3.28 times the length as drawn, so it seems to be in feet"
                )
                remedy = f"Set UNITS, or put length_m={column.name} [ft] in FIELD_MAP"
                yield Fault(ERROR, "wrong units", "", cause, remedy)

    def _each(
        self, reader: ElementReader, read: Callable[[Row, str], Any], stand_in: Callable[[Row, str], Any]
    ) -> Iterator[Any]:
        """A row that cannot be read is reported, and a stand-in keeps its neighbours from being reported too."""
        columns = reader.columns
        for count, row in enumerate(columns.rows_in_use(self.faults, self.feedback)):
            if count % 5000 == 0:
                self.feedback.stop_if_cancelled()
            name = columns.text(row, "id")
            try:
                yield read(row, name)
            except InputError as error:
                self.faults.append(fault_in_row(error, row, name))
                yield stand_in(row, name)

    def _nodes(self, reader: ElementReader) -> Iterator[Node]:
        def stand_in(row: Row, name: str) -> Node:
            kind = (
                "junction"
                if reader.columns.text(row, "type").casefold() not in ("reservoir", "tank")
                and reader.default_type == "junction"
                else "reservoir"
            )
            return Node(name, kind, head_m=0.0, point=row.points[0] if row.points else None, place=row.place)

        for node in self._each(reader, reader.node, stand_in):
            if (
                node.type == "tank"
                and node.head_m is not None
                and node.max_level_m is None
                and node.tank_diameter_m is None
            ):
                self.feedback.assume(
                    f"{node.place}: tank '{node.id}' has no size, so its level is held at "
                    f"{LENGTH.text(node.head_m or 0)}."
                )
                node = node._replace(type="reservoir", elevation_m=node.head_m)
            yield node

    def _links(self, reader: ElementReader) -> Iterator[Device]:
        def stand_in(row: Row, name: str) -> Device:
            ends = (reader.columns.text(row, end) for end in ("from_node", "to_node"))
            return Device(Link(name, next(ends), next(ends), "pump", power_kw=1.0, points=row.points, place=row.place))

        return self._each(reader, reader.device, stand_in)

    def _named(self, elements: list, prefix: str) -> list:
        taken = {element.id for element in elements}
        unnamed = [index for index, element in enumerate(elements) if not element.id]
        for index in unnamed:
            elements[index] = elements[index]._replace(id=unused_id(f"{prefix}{index + 1}", taken))
            taken.add(elements[index].id)
        if unnamed:
            self.feedback.assume(
                f"{counted(len(unnamed), 'feature')} without an ID, the first at {elements[unnamed[0]].place}, are "
                f"named {prefix} and a number."
            )
        return elements
