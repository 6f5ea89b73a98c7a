"""A network from raw GIS: unsplit mains, a terrain raster, and points for customers and sources."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from qgis.core import QgsRasterDataProvider

from ..engine.core.errors import InputError
from ..engine.core.phrases import counted, listing
from ..engine.core.quantities import FOOT_M
from ..engine.formats.tables.fields import LINK_FIELDS, NODE_FIELDS, Columns, Field, system_factors
from ..engine.formats.tables.materials import roughness_by_material
from ..engine.formats.tables.settings import BuildSettings, LayerSettings
from ..engine.formats.tables.user_table import Row, UserTable, field_key
from ..engine.network.elements import Link, Network, Node, Operations, unused_id
from ..engine.network.faults import WARNING, Fault, fault_at, refuse_errors
from ..engine.network.geometry import Point
from ..engine.network.graph import components, supplied
from ..engine.network.plausibility import unit_faults
from ..engine.network.units import Units
from ..engine.runtime.feedback import Feedback
from .frame import Frame, LineIndex, line
from .terrain import Terrain
from .topology import Piece, Topology

MAIN_FIELDS = {name: LINK_FIELDS[name] for name in ("id", "diameter_mm", "roughness", "material")}
SOURCE_FIELDS = {name: NODE_FIELDS[name] for name in ("id", "head_m", "pressure_head_m")}
CUSTOMER_FIELDS = {"demand_lps": NODE_FIELDS["demand_lps"], "connections": Field("", "customers")}
SHORTEST_PIPE_M, FAR_CUSTOMER_M, LEAST_FED_SHARE = 0.1, 200.0, 0.5


class RawData(NamedTuple):
    mains: UserTable
    sources: UserTable
    customers: UserTable | None
    terrain: QgsRasterDataProvider | None


class Joined(NamedTuple):
    topology: Topology
    inlets: list[int]  # the node of each source
    pieces: list[Piece]
    fed: np.ndarray  # by node
    islands: int


@dataclass
class Builder:
    raw: RawData
    frame: Frame
    reading: LayerSettings
    settings: BuildSettings
    feedback: Feedback
    faults: list[Fault] = field(default_factory=list)

    def build(self) -> Network:
        """Mains that no source reaches are left out of the network, and listed in `faults`."""
        raw = self.raw
        for table in filter(None, raw[:3]):
            for row in table.rows:
                if not row.points:
                    raise InputError(f"{row.place} has no geometry. Draw it, or remove it.")
        if not (raw.mains.rows and raw.sources.rows):
            raise InputError(
                f"{(raw.sources if raw.mains.rows else raw.mains).name} is empty. A network needs mains and at least "
                "one source."
            )
        operations = Operations(Units(headloss=self.reading.formula or "H-W"))
        mains = self._mains(operations)
        topology, inlets, pieces, fed, _ = self._join()
        self.feedback.info(
            f"{counted(len(mains), 'main')} became {counted(len(pieces), 'pipe')}, split at "
            f"{counted(topology.tees, 'tee')}."
        )
        self.feedback.progress(0.5)
        links = self._pipes(mains, pieces)
        self._report_left_out(mains, pieces, links, fed)
        links = [link for link, piece in zip(links, pieces) if fed[piece.start]]
        if not links:
            raise InputError(
                f"No main of {raw.mains.name} is left after snapping. Lower SNAP_TOLERANCE, or check the layer's CRS."
            )
        nodes = self._junctions(topology.points, fed)
        self._allocate_customers(nodes, links)
        self._attach_sources(nodes, links, inlets)
        return Network(list(nodes.values()), links, operations, raw.mains.name)

    def _join(self) -> Joined:
        """At the smallest of the tolerances that leaves the fewest pipes without a source."""
        attempts = []
        for tolerance in self.reading.tolerances:
            topology = Topology([row.points for row in self.raw.mains.rows], self.frame, tolerance, self.feedback)
            inlets = [topology.node_near(row.points[0]) for row in self.raw.sources.rows]
            pieces = topology.pieces()
            ends = np.array([piece[1:3] for piece in pieces], np.int64).reshape(-1, 2).T
            fed = supplied(np.isin(np.arange(len(topology.points)), inlets), *ends)
            attempts.append(Joined(topology, inlets, pieces, fed, len(set(components(len(fed), *ends)[~fed]))))
            if not attempts[-1].islands:
                break
        best = min(attempts, key=lambda attempt: attempt.islands)
        if best is not attempts[0]:
            self.feedback.assume(
                f"Gaps cut mains off from the sources, so ends are snapped within {best.topology.tolerance_m:g} m. "
                "Set SNAP_TOLERANCE to choose otherwise."
            )
        if (share := np.mean(best.fed)) < LEAST_FED_SHARE:
            raise InputError(
                f"With ends snapped within {best.topology.tolerance_m:g} m, only {100 * share:.0f} % of "
                f"{self.raw.mains.name} is joined to a source. Raise SNAP_TOLERANCE, add the missing sources, or "
                "select the mains to build."
            )
        return best

    def _columns(self, table: UserTable, role: str, fields: dict[str, Field]) -> Columns:
        columns = Columns(
            table, role, fields, self.reading, system_factors(self.reading.units, self.reading.formula or "H-W", 0.5)
        )
        columns.log(self.feedback)
        return columns

    def _mains(self, operations: Operations) -> list[Link]:
        columns, by_material, mains = self._columns(self.raw.mains, "pipes", MAIN_FIELDS), None, []
        columns.require("diameter_mm")
        for row in self.raw.mains.rows:
            diameter = columns.number(row, "diameter_mm")
            roughness = columns.number(row, "roughness")
            material = columns.text(row, "material")
            if not diameter or diameter < 0:
                raise InputError(f"{row.place} has no diameter above zero. Fill it in.")
            if not roughness:
                columns.require("material" if "material" in columns.found else "roughness")
                by_material = by_material or roughness_by_material(
                    self.settings.materials, operations.units.headloss, self.feedback
                )
                if (roughness := by_material.get(field_key(material))) is None:
                    raise InputError(
                        f"{row.place}: no roughness is known for the material '{material}'. Add it to a MATERIALS "
                        "table."
                    )
            extra = {
                "main_id": columns.text(row, "id") or None,
                "material": material or None,
                **columns.own_values(row),
            }
            mains.append(
                Link(
                    columns.text(row, "id"),
                    "",
                    "",
                    diameter_mm=diameter,
                    roughness=roughness,
                    points=row.points,
                    extra=extra,
                    place=row.place,
                )
            )
        refuse_errors(
            unit_faults(Network([], mains, operations, self.raw.mains.name), stated=bool(self.reading.diameter_unit))
        )
        return mains

    def _pipes(self, mains: list[Link], pieces: list[Piece]) -> list[Link]:
        uses, seen, links = Counter(mains[piece.line].id for piece in pieces), Counter[str](), []
        taken = set(uses)
        if repeated := [name for name, count in Counter(main.id for main in mains).items() if count > 1 and name]:
            self.feedback.assume(
                f"Mains share the IDs {listing(repeated)}, so their pipes are numbered. The field main_id keeps the "
                "original."
            )
        for piece in pieces:
            main = mains[piece.line]
            seen[main.id] += 1
            name = main.id if main.id and uses[main.id] == 1 else unused_id(f"{main.id or 'P'}-{seen[main.id]}", taken)
            taken.add(name)
            length = max(self.frame.length_m(line(piece.points)), SHORTEST_PIPE_M)
            links.append(
                main._replace(
                    id=name,
                    from_node=f"J{piece.start + 1}",
                    to_node=f"J{piece.end + 1}",
                    length_m=length,
                    points=piece.points,
                )
            )
        return links

    def _report_left_out(self, mains: list[Link], pieces: list[Piece], links: list[Link], fed: np.ndarray) -> None:
        used = {piece.line for piece in pieces}
        for main in (main for number, main in enumerate(mains) if number not in used):
            self.faults.append(
                fault_at(
                    main,
                    "too short",
                    "is shorter than the snapping tolerance, and became a junction",
                    "Nothing, unless it matters",
                    WARNING,
                )
            )
        for link in (link for link, piece in zip(links, pieces) if not fed[piece.start]):
            self.faults.append(
                fault_at(
                    link,
                    "island",
                    "is joined to no source, and was left out",
                    "Close the gap, or raise SNAP_TOLERANCE",
                    WARNING,
                )
            )
        if self.faults:
            self.feedback.assume(
                f"{counted(len(self.faults), 'pipe')} left out, as too short or joined to no source; PROBLEMS "
                f"lists them. The first: {self.faults[0].cause}."
            )

    def _junctions(self, points: list[Point], fed: np.ndarray) -> dict[str, Node]:
        raster, unit_m = self.raw.terrain, FOOT_M if self.settings.terrain_unit else 1
        terrain = None if raster is None else Terrain(raster, self.frame, unit_m)
        if terrain is None:
            self.feedback.assume("No terrain was given, so every junction is at elevation 0.")
        return {
            f"J{number + 1}": Node(
                f"J{number + 1}", elevation_m=terrain.height_m(point) if terrain else 0.0, point=point
            )
            for number, point in enumerate(points)
            if fed[number]
        }

    def _allocate_customers(self, nodes: dict[str, Node], links: list[Link]) -> None:
        """Demand goes to both ends of the nearest pipe, most to the nearer; the connection goes to the nearer."""
        if self.raw.customers is None:
            self.feedback.assume("No customers were given, so every demand is zero. Fill in demand_lps before a study.")
            return
        columns = self._columns(self.raw.customers, "customers", CUSTOMER_FIELDS)
        index = LineIndex(self.frame, enumerate(link.points for link in links))
        demand, served, far = dict.fromkeys(nodes, 0.0), dict.fromkeys(nodes, 0.0), []
        for count, row in enumerate(self.raw.customers.rows):
            if count % 2000 == 0:
                self.feedback.stop_if_cancelled()
            spot = index.nearest(row.points[0])[0]
            number = columns.number(row, "connections")
            lps = columns.number(row, "demand_lps")
            link, number = links[spot.line], 1 if number is None else number
            if lps is None:
                lps = number * self.settings.customer_demand
                self.feedback.assume(f"Customers without a demand draw {self.settings.customer_demand:g} L/s each.")
            demand[link.from_node] += lps * (1 - spot.position)
            demand[link.to_node] += lps * spot.position
            served[link.from_node if spot.position < 0.5 else link.to_node] += number
            far += [f"{row.place} ({spot.distance_m:,.0f} m)"] * (spot.distance_m > FAR_CUSTOMER_M)
        if far:
            self.feedback.assume(
                f"{counted(len(far), 'customer')} far from any main, and given to the nearest: {listing(far)}."
            )
        nodes.update(
            {
                name: node._replace(demand_lps=demand[name], extra={"connections": served[name]})
                for name, node in nodes.items()
            }
        )

    def _attach_sources(self, nodes: dict[str, Node], links: list[Link], inlets: list[int]) -> None:
        """Each source is a reservoir, joined to the nearest main by a pipe as wide as the widest there."""
        columns = self._columns(self.raw.sources, "sources", SOURCE_FIELDS)
        taken = {link.id for link in links}
        for row, inlet in zip(self.raw.sources.rows, inlets):
            junction = nodes[f"J{inlet + 1}"]
            name = unused_id(columns.text(row, "id") or "source", nodes)
            head = self._head(columns, row, junction)
            nodes[name] = Node(name, "reservoir", head, head_m=head, point=row.points[0], extra=columns.own_values(row))
            widest = max(
                (link for link in links if junction.id in (link.from_node, link.to_node)),
                key=lambda link: link.diameter_mm or 0,
                default=links[0],
            )
            path = row.points[0], junction.point or row.points[0]
            length = max(self.frame.length_m(line(path)), 1.0)
            links.append(
                Link(
                    unused_id(f"{name}-feed", taken),
                    name,
                    junction.id,
                    "pipe",
                    length,
                    widest.diameter_mm,
                    widest.roughness,
                    points=path,
                )
            )
            self.feedback.info(
                f"Source '{name}' has a head of {head:.1f} m, and joins {junction.id} by {length:,.0f} m of "
                f"{widest.diameter_mm:g} mm pipe."
            )

    def _head(self, columns: Columns, row: Row, junction: Node) -> float:
        if (head := columns.number(row, "head_m")) is not None:
            return head
        if (height := columns.number(row, "pressure_head_m")) is None:
            height = self.settings.source_pressure
            self.feedback.assume(
                f"Sources without a head_m hold their water {height:g} m above the ground where they join the mains."
            )
        return junction.elevation_m + height
