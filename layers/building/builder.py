"""The steps from raw layers to a network. What is wrong with single features is mended or left out, and listed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...engine.core.errors import InputError
from ...engine.core.phrases import counted, listing
from ...engine.formats.inp.restating import with_own_pressure_unit
from ...engine.formats.tables.settings import BuildSettings, LayerSettings
from ...engine.network.elements import Link, Network
from ...engine.network.faults import ERROR, WARNING, Fault, data_faults, fault_at
from ...engine.network.fittings import Fitting
from ...engine.network.graph import supplied
from ...engine.network.plausibility import duplicate_pipes, near_misses, unlikely_values
from ...engine.network.splicing import Device, with_devices
from ...engine.runtime.feedback import Feedback
from ..frame import Frame
from .customers import Allocator, Service
from .features import Features, RawData
from .ground import with_heights
from .isolation import with_isolation_valves
from .joins import recorded_joins
from .mains import with_diameters, with_sound_node_names
from .pipes import fed_part
from .sources import attach_sources, misplaced_sources
from .topology import WIDEST_GAP_M, Join, Topology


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
        frame, settings, faults, feedback = self.frame, self.settings, self.faults, self.feedback
        self.features = features = Features(self.raw, self.reading, faults, feedback)
        mains = features.mains(settings)
        devices = [*features.devices("pumps", "pump"), *features.devices("valves", "valve")]
        points = [device for device in devices if len(device.link.points) == 1]
        drawn = [device.link for device in devices if len(device.link.points) > 1]
        lines = with_sound_node_names(mains + drawn, frame, feedback)
        topology, inlets = self._join(lines, len(mains), points)
        pieces = topology.pieces()
        feedback.progress(0.4)
        lines[: len(mains)] = with_diameters(lines[: len(mains)], pieces, settings.default_diameter, faults, feedback)
        joins = recorded_joins(topology, lines, len(pieces), faults, feedback)
        junctions, links, inlet_ids = fed_part(features.name, lines, pieces, topology, inlets, faults, feedback)
        nodes = {node.id: node for node in with_heights(junctions, features, frame, settings, faults, feedback)}
        attach_sources(nodes, links, inlet_ids, features, frame, settings, feedback)
        network = Network(list(nodes.values()), links, features.operations, features.name)
        network = with_devices(network, points, frame.scale, self.reading.tolerance_m, faults, feedback)
        valves: list[Fitting] = []
        if table := self.raw.layers.get("isolation_valves"):
            network, valves = with_isolation_valves(network, table, frame, faults, feedback)
        feedback.progress(0.6)
        network, services = self._with_customers(network)
        network = with_own_pressure_unit(network, features.stated.pressure_unit, feedback)
        self._check(network)
        return Built(network, sorted(faults, key=lambda fault: fault.severity != ERROR), joins, services, valves)

    def _join(self, lines: list[Link], mains: int, devices: list[Device]) -> tuple[Topology, list[int]]:
        """The lines as a graph, and the vertex at which each source joins it."""
        names = [name for link in lines for name in (link.from_node, link.to_node)]
        paths = [link.points for link in lines]
        topology = Topology(paths, names, mains, self.frame, self.reading.tolerance_m, self.feedback)
        topology.join_at_devices([device.link.points[0] for device in devices])
        named = {name: end for end, name in enumerate(names) if name}
        inlets = [
            named[name]
            if (name := self.features.columns[role].text(row, "id")) in named
            else topology.node_near(row.points[0])
            for role, row in self.features.sources
        ]
        if self.reading.snap_tolerance is None:
            topology.close_gaps(inlets)
        return topology, inlets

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
        if "customers" not in self.features.rows:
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
            network, pipes, self.features.readers["customers"], self.frame, self.settings, self.faults, self.feedback
        )
        return allocator.allocate(self.features.rows["customers"])

    def _check(self, network: Network) -> None:
        found = [
            *data_faults(network),
            *unlikely_values(network),
            *duplicate_pipes(network),
            *misplaced_sources(network),
        ]
        for fault in (fault for fault in found if fault.kind in ("heights do not fit", "far source")):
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
