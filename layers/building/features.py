"""The raw layers with their fields matched, and those of their features that are drawn and in use."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import QgsRasterDataProvider

from ...engine.core.errors import InputError
from ...engine.core.phrases import counted, listing
from ...engine.formats.tables.element_reader import ElementReader
from ...engine.formats.tables.field_names import (
    CUSTOMER_FIELDS,
    MAIN_FIELDS,
    PUMP_FIELDS,
    SOURCE_FIELDS,
    TANK_FIELDS,
    VALVE_FIELDS,
)
from ...engine.formats.tables.fields import Matcher, fault_in_row, with_evident_units
from ...engine.formats.tables.operations_reader import operations_of
from ...engine.formats.tables.settings import BuildSettings, LayerSettings
from ...engine.formats.tables.user_table import Row, UserTable
from ...engine.network.elements import Link, Network
from ...engine.network.faults import WARNING, Fault, refuse_errors
from ...engine.network.plausibility import unit_faults
from ...engine.network.splicing import Device
from ...engine.runtime.feedback import Feedback
from .mains import carrying_drinking_water, read_mains, with_credible_sizes, with_roughness

FIELDS = {
    "pipes": MAIN_FIELDS,
    "sources": SOURCE_FIELDS,
    "tanks": TANK_FIELDS,
    "pumps": PUMP_FIELDS,
    "valves": VALVE_FIELDS,
    "customers": CUSTOMER_FIELDS,
}


class RawData(NamedTuple):
    """Layers by role: those of `FIELDS`, `isolation_valves` and `operations`."""

    layers: dict[str, UserTable]
    terrain: QgsRasterDataProvider | None
    terrain_unit_is_stated: bool


class Features:
    """`columns`, `rows` and `readers` are by role. What is wrong with a feature is added to `faults`."""

    def __init__(self, raw: RawData, reading: LayerSettings, faults: list[Fault], feedback: Feedback) -> None:
        layers, self.terrain, self.terrain_unit_is_stated = raw
        self.name, self.faults, self.feedback = layers["pipes"].name, faults, feedback
        self.reading = with_evident_units(reading, layers["pipes"], feedback)
        # Without a roughness of its own, a layer has no formula to be in doubt about.
        has_roughness = Matcher(self.reading).columns(layers["pipes"], "pipes", MAIN_FIELDS).found.get("roughness")
        self.operations, self.stated = operations_of(
            layers, self.reading, self.feedback if has_roughness or "operations" in layers else Feedback()
        )
        matcher = Matcher(self.reading, self.operations.units)
        fields = dict(FIELDS)
        if self.terrain is not None:
            fields["customers"] = {ours: field for ours, field in CUSTOMER_FIELDS.items() if ours != "elevation_m"}
        self.columns = {role: matcher.columns(layers[role], role, fields[role]) for role in fields if role in layers}
        if not {"from_node", "to_node"} <= self.columns["pipes"].found.keys():
            self.columns["pipes"].release("from_node", "to_node", "length_m")
        for columns in self.columns.values():
            name = columns.found["max_head_m"][0].name if "max_head_m" in columns.found else ""
            if name.lower() == "overflow" and (columns.table.typical(name) or 0) <= 1:
                columns.release("max_head_m")  # a model's yes or no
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

    def mains(self, settings: BuildSettings) -> list[Link]:
        columns = self.columns["pipes"]
        if settings.default_diameter is None:
            columns.require("diameter_mm")
        rows = carrying_drinking_water(columns, self.rows["pipes"], self.faults, self.feedback)
        mains = read_mains(columns, rows, self.faults)
        refuse_errors(
            unit_faults(Network([], mains, self.operations, columns.table.name), bool(self.reading.diameter_unit))
        )
        mains = with_credible_sizes(mains, self.faults, self.feedback)
        if closed := [main.id or main.place for main in mains if main.status == "closed"]:
            self.feedback.assume(f"{counted(len(closed), 'main')} closed, as the layer says: {listing(closed)}.")
        return with_roughness(mains, settings, self.operations.units.headloss, self.faults, self.feedback)

    def devices(self, role: str, kind: str) -> list[Device]:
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
                f"shuts or vents: {listing(others)}. Give those that shut a main as ISOLATION_VALVES."
            )
        return devices
