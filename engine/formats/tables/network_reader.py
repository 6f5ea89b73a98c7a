"""A network from the layers of any tool, with every fault in them collected."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...network.elements import Link, Network, Node, Operations, Statement, unused_id
from ...network.faults import ERROR, Fault
from ...network.plausibility import unit_faults
from ...network.units import HEADLOSS_FORMULAS
from ...runtime.feedback import Feedback
from ..encodings import codec_name
from ..inp.operations import read_operations
from ..inp.reader import refuse_if_too_many
from ..inp.restating import with_own_pressure_unit
from ..inp.words import SECTIONS, Sections, split_words
from .element_reader import ElementReader
from .fields import LINK_FIELDS, NODE_FIELDS, Columns, read_field_map, system_factors
from .joining import Joiner
from .network_writer import FORMAT_VERSION
from .settings import AUTOMATIC, WNTR_UNITS, LayerSettings
from .user_table import Row, UserTable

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


def _typical(table: UserTable, *names: str) -> float | None:
    column = table.find(*names)
    values = [value for row in table.rows[:2000] if isinstance(value := row.values.get(column or ""), (int, float))]
    return float(np.median(values)) if values else None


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
        self._check_field_map()
        self._recognise_units(layers["pipes"])
        self.operations = self._operations()
        self.factors = system_factors(
            self.settings.units, self.operations.units.headloss, self.operations.units.emitter_exponent
        )
        nodes = [node for role in NODE_ROLES if role in layers for node in self._nodes(role)]
        links = [link for role in LINK_ROLES if role in layers for link in self._links(role)]
        nodes = self._named(nodes, "N")
        units = self.tables.unit_m, self.factors["length"][0]
        joiner = Joiner(nodes, self.faults, *units, self.settings.tolerances[0], self.feedback)
        links = joiner.joined(self._named(links, "P"))
        if self.tables.pipes_are_selection:
            used = {end for link in links for end in (link.from_node, link.to_node)}
            self.feedback.info(
                f"Only selected pipes are used, so {counted(sum(node.id not in used for node in nodes), 'node')} "
                "away from them are left out."
            )
            nodes = [node for node in nodes if node.id in used]
        network = Network(nodes, links, self.operations, layers["pipes"].name)
        self.faults[:0] = unit_faults(
            network, stated=bool(layers["pipes"].find("headloss") or self.settings.diameter_unit)
        )
        return with_own_pressure_unit(network, self.stated.pressure_unit, self.feedback)

    def _check_field_map(self) -> None:
        for (role, ours), (theirs, _) in read_field_map(self.settings.field_map).items():
            if role and role not in self.tables.by_role:
                raise InputError(
                    f"FIELD_MAP names the layer '{role}', which is not given. Use one of "
                    f"{listing(self.tables.by_role)}."
                )
            if theirs and not any(table.find(theirs) for table in self.tables.by_role.values()):
                raise InputError(
                    f"FIELD_MAP reads {ours} from '{theirs}', but no layer has that field. Correct its name."
                )

    def _recognise_units(self, pipes: UserTable) -> None:
        if self.settings.units != AUTOMATIC or self.settings.diameter_unit:
            return
        if (
            pipes.find("start_node_name")
            and pipes.find("link_type", "check_valve")
            and (_typical(pipes, "diameter") or 99) < 5
        ):
            self.feedback.assume(
                f"{pipes.name} has the fields of a WNTR export, so diameters are read in metres and demands in m³/s."
            )
            self.settings = replace(self.settings, units=WNTR_UNITS)
        elif "diameter_m" in map(str.lower, pipes.columns) and 0.01 < (_typical(pipes, "diameter_m") or 99) < 5:
            # The same name is what a shapefile leaves of diameter_mm.
            self.feedback.assume(f"{pipes.name}: diameter_m is read in metres.")
            self.settings = replace(self.settings, diameter_unit=2)

    def _operations(self) -> Operations:
        layers, sections = self.tables.by_role, self._sections()
        operations, self.stated = read_operations(sections, self.feedback, "LPS")
        if self.stated.multiplier != 1 or self.stated.cubic_metres_per_second:
            raise InputError(
                f"{layers['operations'].name} may not set a demand multiplier or the unit CMS. Scale demand_lps "
                "instead."
            )
        stated = {row.text(layers["pipes"].find("headloss")).upper() for row in layers["pipes"].rows} - {""}
        if len(stated) > 1 or not stated <= set(HEADLOSS_FORMULAS):
            raise InputError(
                f"{layers['pipes'].name}: the field headloss holds {listing(sorted(stated))}. Use one of "
                f"{listing(HEADLOSS_FORMULAS)} throughout."
            )
        formula = self.settings.formula or (stated.pop() if stated else "")
        if not formula and "operations" not in layers:
            self.feedback.assume(
                "The layers name no head-loss formula, so roughness is read as Hazen-Williams C. Set HEADLOSS if "
                "that is wrong."
            )
        units = replace(operations.units, headloss=formula or operations.units.headloss)
        nodes = layers["nodes"]
        if column := nodes.find("leak_exponent"):
            exponent = next(filter(None, (nodes.number(row, column) for row in nodes.rows)), units.emitter_exponent)
            if not 0 < exponent <= 10:
                raise InputError(f"{nodes.name}: {column} is {exponent:g}. Give an exponent such as 0.5 or 1.18.")
            units = replace(units, emitter_exponent=exponent)
        named = [self.settings.encoding, *(line.words[0] for line in sections["ENCODING"]), "utf-8"]
        encoding = codec_name(next(filter(None, named)))
        return replace(operations, units=units, encoding="utf-8" if encoding.startswith("utf") else encoding)

    def _sections(self) -> Sections:
        sections: Sections = {section: [] for section in (*SECTIONS, "ENCODING")}
        if (table := self.tables.by_role.get("operations")) is None:
            return sections
        table = table.under_header("section")
        section, text, order = table.require("section"), table.require("text"), table.find("line")
        for row in sorted(table.rows, key=lambda row: table.number(row, order) or np.inf):
            name, line = row.text(section).upper().strip("[]"), row.text(text)
            if name == "FORMAT" and line != str(FORMAT_VERSION):
                raise InputError(
                    f"{row.place}: the table has format {line}, from a newer Mainsmith. Upgrade the plugin."
                )
            if name not in (*sections, "FORMAT"):
                raise InputError(f"{row.place}: '{name}' is not a section of an INP file. Correct it.")
            statement = Statement((line,), row.place) if name == "TITLE" else split_words(line, row.place)
            if name != "FORMAT" and statement.words:
                sections[name].append(statement)
        return sections

    def _each(
        self, columns: Columns, read: Callable[[Row, str], Any], stand_in: Callable[[Row, str], Any]
    ) -> Iterator[Any]:
        """A row that cannot be read is reported, and a stand-in keeps its neighbours from being reported too."""
        columns.log(self.feedback)
        for count, row in enumerate(columns.table.rows):
            if count % 5000 == 0:
                self.feedback.stop_if_cancelled()
            name = columns.text(row, "id")
            try:
                yield read(row, name)
            except InputError as error:
                if not str(error).startswith(row.place):
                    raise
                cause, _, remedy = str(error).rstrip(".").rpartition(". ")
                self.faults.append(
                    Fault(ERROR, "bad value", name, cause, remedy, row.points[0] if row.points else None)
                )
                yield stand_in(row, name)

    def _reader(self, role: str, fields: dict, default_type: str) -> ElementReader:
        return ElementReader(
            Columns(self.tables.by_role[role], role, fields, self.settings, self.factors),
            default_type,
            self.operations,
            self.factors,
        )

    def _nodes(self, role: str) -> Iterator[Node]:
        reader = self._reader(role, NODE_FIELDS, NODE_ROLES[role])

        def stand_in(row: Row, name: str) -> Node:
            kind = (
                "junction"
                if reader.columns.text(row, "type").casefold() not in ("reservoir", "tank") and role == "nodes"
                else "reservoir"
            )
            return Node(name, kind, head_m=0.0, point=row.points[0] if row.points else None, place=row.place)

        for node in self._each(reader.columns, reader.node, stand_in):
            if (
                node.type == "tank"
                and node.head_m is not None
                and node.max_level_m is None
                and node.tank_diameter_m is None
            ):
                self.feedback.assume(
                    f"{node.place}: tank '{node.id}' has no size, so its level is held at {node.head_m:g} m."
                )
                node = node._replace(type="reservoir", elevation_m=node.head_m)
            yield node

    def _links(self, role: str) -> Iterator[Link]:
        reader = self._reader(role, LINK_FIELDS, LINK_ROLES[role])

        def stand_in(row: Row, name: str) -> Link:
            ends = (reader.columns.text(row, end) for end in ("from_node", "to_node"))
            return Link(name, next(ends), next(ends), "pump", power_kw=1.0, points=row.points, place=row.place)

        return self._each(reader.columns, reader.link, stand_in)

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
