"""The steps from raw layers to a network. What is wrong with single features is mended or left out, and listed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from qgis.core import QgsRasterDataProvider

from ...engine.core.errors import InputError
from ...engine.core.phrases import counted, listing
from ...engine.core.quantities import DIAMETER, FOOT_M, LENGTH
from ...engine.formats.inp.restating import with_own_pressure_unit
from ...engine.formats.tables.element_reader import ElementReader
from ...engine.formats.tables.field_names import (
    CUSTOMER_FIELDS,
    MAIN_FIELDS,
    PUMP_FIELDS,
    SOURCE_FIELDS,
    VALVE_FIELDS,
)
from ...engine.formats.tables.fields import Matcher, fault_in_row, with_evident_units
from ...engine.formats.tables.operations_reader import operations_of
from ...engine.formats.tables.settings import USUAL_TOLERANCE_M, BuildSettings, LayerSettings
from ...engine.formats.tables.states import CLOSED
from ...engine.formats.tables.user_table import Row, UserTable
from ...engine.network.elements import Link, Network, Node, unused_id
from ...engine.network.faults import ERROR, WARNING, Fault, data_faults, fault_at, refuse_errors
from ...engine.network.fittings import Fitting
from ...engine.network.geometry import Point
from ...engine.network.graph import supplied
from ...engine.network.plausibility import heights_fit, near_misses, unit_faults, unlikely_values
from ...engine.network.splicing import SHORTEST_PIPE_M, Device, with_devices
from ...engine.runtime.feedback import Feedback
from ..frame import Frame, line
from . import ground
from .customers import Allocator, Service
from .isolation import with_isolation_valves
from .mains import read_mains, with_diameters, with_roughness, with_sound_node_names
from .sources import read_source, stated_head
from .topology import CROSSING, GAP, WIDEST_GAP_M, Join, Piece, Topology

FIELDS = {
    "pipes": MAIN_FIELDS,
    "sources": SOURCE_FIELDS,
    "tanks": SOURCE_FIELDS,
    "pumps": PUMP_FIELDS,
    "valves": VALVE_FIELDS,
    "customers": CUSTOMER_FIELDS,
}
LEAST_FED_SHARE, SHORTEST_FEED_M = 0.5, 1.0


class RawData(NamedTuple):
    """Layers by role: those of `FIELDS`, `isolation_valves` and `operations`."""

    layers: dict[str, UserTable]
    terrain: QgsRasterDataProvider | None
    terrain_unit_is_stated: bool


class Built(NamedTuple):
    network: Network
    faults: list[Fault]
    joins: list[tuple[Join, str, str]]  # with the IDs of the two mains
    services: list[Service]
    valves: list[Fitting]


@dataclass
class Builder:
    raw: RawData
    frame: Frame
    reading: LayerSettings
    settings: BuildSettings
    feedback: Feedback
    faults: list[Fault] = field(default_factory=list)

    def build(self) -> Built:
        layers, feedback = self.raw.layers, self.feedback
        self._read_layers()
        mains, devices = self._mains(), [*self._devices("pumps", "pump"), *self._devices("valves", "valve")]
        points = [device for device in devices if len(device.link.points) == 1]
        drawn = [device.link for device in devices if len(device.link.points) > 1]
        lines = with_sound_node_names(mains + drawn, self.frame, feedback)
        topology, inlets = self._join(lines, len(mains), points)
        pieces = topology.pieces()
        feedback.progress(0.4)
        mains = with_diameters(lines[: len(mains)], pieces, self.settings.default_diameter, self.faults, feedback)
        joins = self._joins(topology, lines, len(pieces))
        network = self._network(mains + lines[len(mains) :], pieces, topology, inlets)
        network = with_devices(network, points, self.frame.scale, self.reading.tolerance_m, self.faults, feedback)
        valves: list[Fitting] = []
        if "isolation_valves" in layers:
            network, valves = with_isolation_valves(
                network, layers["isolation_valves"], self.frame, self.faults, feedback
            )
        feedback.progress(0.6)
        network, services = self._with_customers(network)
        network = with_own_pressure_unit(network, self.stated.pressure_unit, feedback)
        self._check(network)
        return Built(network, sorted(self.faults, key=lambda fault: fault.severity != ERROR), joins, services, valves)

    def _read_layers(self) -> None:
        layers = self.raw.layers
        self.reading = with_evident_units(self.reading, layers["pipes"], self.feedback)
        # Without a roughness of its own, a layer has no formula to be in doubt about.
        has_roughness = Matcher(self.reading).columns(layers["pipes"], "pipes", MAIN_FIELDS).found.get("roughness")
        self.operations, self.stated = operations_of(
            layers, self.reading, self.feedback if has_roughness or "operations" in layers else Feedback()
        )
        matcher = Matcher(self.reading, self.operations.units)
        fields = dict(FIELDS)
        if self.raw.terrain is not None:
            fields["customers"] = {ours: field for ours, field in CUSTOMER_FIELDS.items() if ours != "elevation_m"}
        self.columns = {role: matcher.columns(layers[role], role, fields[role]) for role in fields if role in layers}
        if not {"from_node", "to_node"} <= self.columns["pipes"].found.keys():
            self.columns["pipes"].release("from_node", "to_node", "length_m")
        self.readers = {
            role: ElementReader(self.columns[role], kind, self.operations, matcher.system)
            for role, kind in (("pumps", "pump"), ("valves", "valve"), ("customers", "junction"))
            if role in layers
        }
        matcher.finish(self.feedback)
        self.rows = {role: self._drawn(role) for role in self.columns}
        self.sources = [(role, row) for role in ("sources", "tanks") for row in self.rows.get(role, ())]
        if not self.rows["pipes"]:
            raise InputError(f"{layers['pipes'].name} has no main that is drawn and in use. Give a layer of mains.")
        if not self.sources:
            raise InputError("No source is given that is drawn and in use. Give SOURCES or TANKS at least one point.")

    def _drawn(self, role: str) -> list[Row]:
        columns = self.columns[role]
        rows = columns.rows_in_use(self.faults, self.feedback)
        undrawn = [row for row in rows if not row.points]
        if undrawn and len(undrawn) == len(rows):
            raise InputError(
                f"No feature of {columns.table.name} has a geometry. Give a layer that is drawn on the map."
            )
        if undrawn:
            self.feedback.assume(
                f"{columns.table.name}: {counted(len(undrawn), 'feature')} without a geometry left out."
            )
        for row in undrawn:
            cause = f"{row.place} has no geometry, and was left out"
            self.faults.append(Fault(WARNING, "no geometry", columns.text(row, "id"), cause, "Draw it, or remove it"))
        return [row for row in rows if row.points]

    def _mains(self) -> list[Link]:
        columns = self.columns["pipes"]
        if self.settings.default_diameter is None:
            columns.require("diameter_mm")
        mains = read_mains(columns, self.rows["pipes"], self.faults)
        refuse_errors(
            unit_faults(Network([], mains, self.operations, columns.table.name), bool(self.reading.diameter_unit))
        )
        return with_roughness(mains, self.settings, self.operations.units.headloss, self.faults, self.feedback)

    def _devices(self, role: str, kind: str) -> list[Device]:
        """One that cannot be read keeps its place with its values missing, so that no study runs without it."""
        devices, others = [], []
        for number, row in enumerate(self.rows.get(role, ()), 1):
            name = self.columns[role].text(row, "id") or f"{kind}{number}"
            try:
                device = self.readers[role].device(row, name)
            except InputError as error:
                self.faults.append(fault_in_row(error, row, name))
                device = Device(Link(name, "", "", kind, points=row.points, place=row.place))
            link = device.link
            if link.valve_type == "isolation":
                others.append(name)
            elif kind == "valve" and link.status == "open":
                self.feedback.assume("Control valves whose status is open are taken to hold their settings.")
                devices.append(device._replace(link=link._replace(status="active")))
            else:
                devices.append(device)
        if others:
            self.feedback.assume(
                f"{counted(len(others), 'valve')} among the control valves passed over, being of a kind that only "
                f"shuts: {listing(others)}. Give those as ISOLATION_VALVES."
            )
        return devices

    def _join(self, lines: list[Link], mains: int, devices: list[Device]) -> tuple[Topology, list[int]]:
        """The lines as a graph, and the vertex at which each source joins it."""
        names = [name for link in lines for name in (link.from_node, link.to_node)]
        paths = [link.points for link in lines]
        topology = Topology(paths, names, mains, self.frame, self.reading.tolerance_m, self.feedback)
        topology.join_at_devices([device.link.points[0] for device in devices])
        named = {name: end for end, name in enumerate(names) if name}
        inlets = [
            named[name] if (name := self.columns[role].text(row, "id")) in named else topology.node_near(row.points[0])
            for role, row in self.sources
        ]
        if self.reading.snap_tolerance is None:
            topology.close_gaps(inlets)
        return topology, inlets

    def _joins(self, topology: Topology, lines: list[Link], pipes: int) -> list[tuple[Join, str, str]]:
        def name(index: int) -> str:
            return (
                lines[index].id
                if uses[lines[index].id] == 1 and lines[index].id
                else lines[index].place.rpartition(", ")[2]
            )

        uses, joins = Counter(link.id for link in lines), [*topology.joins, *topology.crossings()]
        kinds = listing(f"{kind}: {count:,}" for kind, count in Counter(join.kind for join in joins).items())
        self.feedback.info(
            f"{counted(len(lines), 'line')} became {counted(pipes, 'pipe')}." + f" JOINS lists {kinds}." * bool(joins)
        )
        for join in (join for join in joins if join.kind == GAP):
            gap = LENGTH.text(join.gap_m)
            cause = f"{lines[join.line].place} was joined to {name(join.other)} across {gap}, to reach a source"
            remedy = "Check that they meet on the ground, or set SNAP_TOLERANCE"
            self.faults.append(Fault(WARNING, GAP, lines[join.line].id, cause, remedy, join.point))
        if wide := [join for join in joins if join.gap_m > USUAL_TOLERANCE_M]:
            widest = sorted(wide, key=lambda join: -join.gap_m)
            places = listing(
                f"{name(join.line)} to {name(join.other)} ({LENGTH.text(join.gap_m, 1)})" for join in widest
            )
            self.feedback.assume(
                f"{counted(len(wide), 'gap')} of more than {LENGTH.text(USUAL_TOLERANCE_M)} closed: {places}."
            )
        if crossings := [f"{name(join.line)} and {name(join.other)}" for join in joins if join.kind == CROSSING]:
            self.feedback.assume(
                f"Mains cross without a common vertex at {counted(len(crossings), 'place')}, and are not joined there: "
                f"{listing(crossings, 5)}."
            )
        return [(join, name(join.line), name(join.other)) for join in joins]

    def _network(self, lines: list[Link], pieces: list[Piece], topology: Topology, inlets: list[int]) -> Network:
        """The part that a source reaches, with its junctions' heights and its sources."""
        inlets = list(map(topology.node, inlets))
        ends = np.array([piece[1:3] for piece in pieces], np.int64).reshape(-1, 2)
        fed = supplied(np.isin(np.arange(max(ends.max(initial=0), *inlets) + 1), inlets), *ends.T)
        names = self._node_names(topology, sorted({*ends.ravel().tolist(), *inlets}))
        links = self._pipes(lines, pieces, names)
        self._note_left_out(lines, pieces, links, fed)
        links = [link for link, piece in zip(links, pieces) if fed[piece.start]]
        junctions = [Node(name, point=topology.point(node)) for node, name in names.items() if fed[node]]
        nodes = {node.id: node for node in self._with_heights(junctions)}
        self._attach_sources(nodes, links, [names[inlet] for inlet in inlets])
        return Network(list(nodes.values()), links, self.operations, self.raw.layers["pipes"].name)

    @staticmethod
    def _node_names(topology: Topology, nodes: list[int]) -> dict[int, str]:
        """Where ends with different names became one node, as at a pump, it takes neither."""
        pairs = {(topology.node(end), name) for end, name in enumerate(topology.names) if name}
        names_at, taken = Counter(node for node, _ in pairs), set(topology.names)
        given = {node: name for node, name in pairs if names_at[node] == 1}
        return {node: given.get(node) or unused_id(f"J{number}", taken) for number, node in enumerate(nodes, 1)}

    def _pipes(self, lines: list[Link], pieces: list[Piece], names: dict[int, str]) -> list[Link]:
        uses, seen, links = Counter(lines[piece.line].id for piece in pieces), Counter[str](), []
        taken = set(uses)
        if repeated := [name for name, count in Counter(link.id for link in lines).items() if count > 1 and name]:
            self.feedback.assume(
                f"Mains share the IDs {listing(repeated)}, so their pipes are numbered. The field main_id keeps the "
                "original."
            )
        for piece in pieces:
            main = lines[piece.line]
            seen[main.id] += 1
            name = main.id if main.id and uses[main.id] == 1 else unused_id(f"{main.id or 'P'}-{seen[main.id]}", taken)
            taken.add(name)
            length = main.length_m * piece.share if main.length_m else self.frame.length_m(line(piece.points))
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

    def _note_left_out(self, lines: list[Link], pieces: list[Piece], links: list[Link], fed: np.ndarray) -> None:
        islands = [link for link, piece in zip(links, pieces) if not fed[piece.start]]
        if len(links) - len(islands) < max(LEAST_FED_SHARE * len(links), 1):
            percent = 100 * (len(links) - len(islands)) / max(len(links), 1)
            raise InputError(
                f"Only {percent:.0f} % of {self.raw.layers['pipes'].name} "
                "is joined to a source. Raise SNAP_TOLERANCE to the width of its gaps, add the missing sources, or "
                "select the mains to build."
            )
        used = {piece.line for piece in pieces}
        for main in (main for number, main in enumerate(lines) if number not in used):
            cause = "begins and ends at one junction, and was left out"
            self.faults.append(fault_at(main, "too short", cause, "Nothing, unless it matters", WARNING))
        for link in islands:
            cause, remedy = "is joined to no source, and was left out", "Close the gap, or raise SNAP_TOLERANCE"
            self.faults.append(fault_at(link, "island", cause, remedy, WARNING))
        if islands:
            self.feedback.assume(
                f"{counted(len(islands), 'pipe')} left out, as joined to no source: {listing(it.id for it in islands)}."
            )

    def _with_heights(self, junctions: list[Node]) -> list[Node]:
        points: list[Point] = [node.point for node in junctions if node.point]
        if self.raw.terrain is not None:
            heights = ground.sample(self.raw.terrain, self.frame, points)
            ground.refuse_if_mostly_empty(heights, points)
            heights *= self._terrain_unit_m(float(np.nanmedian(heights)))
            known = [(point, height) for point, height in zip(points, heights) if np.isfinite(height)]
            for at in np.flatnonzero(np.isnan(heights)):
                cause = "lies outside the terrain, and takes the height of the nearest junction"
                self.faults.append(fault_at(junctions[at], "no height", cause, "Extend the raster", WARNING))
            low, high = (LENGTH.text(value, 1) for value in (np.nanmin(heights), np.nanmax(heights)))
            self.feedback.info(f"The junctions lie from {low} to {high} above the datum.")
        elif known := self._customers_heights():
            self.feedback.assume("No terrain was given, so each junction takes the elevation of the nearest customer.")
        else:
            self.feedback.assume("No terrain was given, so every junction is at elevation 0.")
            return junctions
        heights = ground.nearest_heights(self.frame, known, points)
        return [node._replace(elevation_m=height) for node, height in zip(junctions, heights.tolist())]

    def _customers_heights(self) -> list[tuple[Point, float]]:
        heights = (
            (row, self.columns["customers"].number(row, "elevation_m")) for row in self.rows.get("customers", ())
        )
        return [(row.points[0], height) for row, height in heights if height is not None]

    def _terrain_unit_m(self, typical: float) -> float:
        """Unstated, it is metres, unless UNITS says feet and the sources' heads bear that out."""
        in_feet = bool(self.settings.terrain_unit)
        heads = [head for role, row in self.sources if (head := stated_head(self.columns[role], row)) is not None]
        says_feet = Matcher(self.reading).system["length"].name == "ft"
        if heads and says_feet and not self.raw.terrain_unit_is_stated:
            in_feet = not heights_fit(max(heads), typical) and heights_fit(max(heads), typical * FOOT_M)
        tell = self.feedback.info if self.settings.terrain_unit else self.feedback.assume
        tell(f"The terrain is read in {'feet' if in_feet else 'metres'}. Set TERRAIN_UNIT if that is wrong.")
        return FOOT_M if in_feet else 1.0

    def _attach_sources(self, nodes: dict[str, Node], links: list[Link], inlets: list[str]) -> None:
        """Unless mains name a source as their node, it joins the nearest by a pipe as wide as the widest there."""
        taken, ground_at = {link.id for link in links}, {name: nodes[name] for name in inlets}
        at_inlet: dict[str, list[Link]] = {name: [] for name in inlets}
        for link in (link for link in links if link.type == "pipe"):
            for name in {link.from_node, link.to_node} & at_inlet.keys():
                at_inlet[name].append(link)
        for (role, row), inlet in zip(self.sources, inlets):
            columns, junction = self.columns[role], ground_at[inlet]
            name = columns.text(row, "id") or role[:-1]
            is_the_node = name == inlet and nodes[name].type == "junction" and columns.states.of(row) != CLOSED
            name = name if is_the_node else unused_id(name, nodes)
            node = read_source(columns, row, name, junction.elevation_m, self.settings.source_pressure, self.feedback)
            nodes[name], joined = node._replace(point=junction.point) if is_the_node else node, ""
            if not is_the_node:
                widest = max(at_inlet[inlet] or links[:1], key=lambda link: link.diameter_mm or 0)
                path = row.points[0], junction.point or row.points[0]
                length = max(self.frame.length_m(line(path)), SHORTEST_FEED_M)
                status = "closed" if columns.states.of(row) == CLOSED else "open"
                sizes = length, widest.diameter_mm, widest.roughness
                links.append(Link(unused_id(f"{name}-feed", taken), name, inlet, "pipe", *sizes, status, points=path))
                pipe = f"{LENGTH.text(length, 0)} of {status} {DIAMETER.text(widest.diameter_mm or 0)} pipe"
                joined = f", and joins {inlet} by {pipe}"
            self.feedback.info(f"The {node.type} '{name}' has a head of {LENGTH.text(node.head_m or 0, 1)}{joined}.")

    def _with_customers(self, network: Network) -> tuple[Network, list[Service]]:
        is_source = np.array([node.type != "junction" for node in network.nodes])
        passes = np.array([link.type != "pipe" or link.status != "closed" for link in network.links])
        start, end = network.ends
        has_water = supplied(is_source, start[passes], end[passes])
        # A closed main is shut at some point along it, and still serves its customers if both its ends have water.
        is_live = has_water[start] & has_water[end]
        if dry := [link for link, live, is_open in zip(network.links, is_live, passes) if is_open and not live]:
            remedy = "Check the state of the mains and valves around it"
            self.faults += [
                fault_at(link, "cut off", "is cut off by closed mains or valves", remedy, WARNING) for link in dry
            ]
            self.feedback.assume(
                f"{counted(len(dry), 'pipe')} cut off by closed mains or valves, and given no customers: "
                f"{listing(link.id for link in dry)}."
            )
        if "customers" not in self.rows:
            self.feedback.assume("No customers were given, so every demand is zero. Fill in demand_lps before a study.")
            return network, []
        serves = is_live & ~(is_source[start] & is_source[end])
        pipes = [
            link
            for link, live in zip(network.links, serves)
            if live and link.type == "pipe" and "main_id" in link.extra
        ]
        if not pipes:
            raise InputError(
                f"Every main of {network.name} is closed or cut off. Put status= in FIELD_MAP to open them."
            )
        allocator = Allocator(
            network, pipes, self.readers["customers"], self.frame, self.settings, self.faults, self.feedback
        )
        return allocator.allocate(self.rows["customers"])

    def _check(self, network: Network) -> None:
        found = [*data_faults(network), *unlikely_values(network)]
        for fault in (fault for fault in found if fault.kind == "heights do not fit"):
            self.feedback.assume(fault.message)
        self.faults += [*found, *near_misses(network, WIDEST_GAP_M / self.frame.scale[1])]
        kinds = {node.type for node in network.nodes} | {link.type for link in network.links}
        if "reservoir" not in kinds:
            self.feedback.assume("No source refills the tanks, so they will run dry. Give the works as SOURCES.")
        if {"pump", "tank"} <= kinds and not network.operations.has_controls:
            self.feedback.assume("The pumps have no controls, so they keep their status. OPERATIONS can give controls.")
        if self.faults:
            tally = listing(
                (f"{kind}: {count:,}" for kind, count in Counter(it.kind for it in self.faults).items()), 20
            )
            self.feedback.assume(f"PROBLEMS has {counted(len(self.faults), 'point')} to look at ({tally}).")
        for fault in [fault for fault in self.faults if fault.severity == ERROR][:10]:
            self.feedback.assume(f"Mend this before a study: {fault.message}")
