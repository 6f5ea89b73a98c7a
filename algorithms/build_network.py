"""A network from raw GIS data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProcessingParameterRasterLayer

from ..engine.formats.tables.settings import BuildSettings
from ..layers.compat import ANY_GEOMETRY, ANY_TABLE, LINES, POINTS, WKB
from ..layers.styles.building import built_pipes, customer_lines, joins_by_kind, valves_by_status
from ..layers.styles.network import plain_nodes, problems_by_severity
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from ..layers.building.builder import Built
    from .run import Run

OPTIONAL_LAYERS = {
    "SOURCES": (
        "Sources",
        ANY_GEOMETRY,
        "Works, wells and towers that are held at one level, with a field head_m if you know it.",
    ),
    "CUSTOMERS": (
        "Customers",
        ANY_GEOMETRY,
        "Service points, plots or districts, with their mean demand if you know it.",
    ),
    "TANKS": (
        "Tanks",
        ANY_GEOMETRY,
        "Tanks that fill and drain, with their elevation, levels, and diameter or volume.",
    ),
    "PUMPS": ("Pumps", ANY_GEOMETRY, "Points on or near the mains, with a power, a curve, or a duty flow and head."),
    "VALVES": ("Control valves", ANY_GEOMETRY, "Points on or near the mains, with a type and a setting."),
    "ISOLATION_VALVES": (
        "Isolation valves",
        POINTS,
        "Points on or near the mains. No water passes one that is normally closed.",
    ),
}
JOIN_COLUMNS = {"kind": str, "main": str, "other_main": str, "gap_m": float}


class BuildNetwork(Algorithm):
    ID, TITLE, GROUP = "buildnetwork", "Build network from GIS data", "network"
    SWITCHED_OFF = ("CUSTOMER_LINES", "JOINS", "OUTPUT_VALVES")
    SUMMARY = (
        "Turns drawn mains into a model that the studies can run. It joins the mains, samples the terrain, takes "
        "roughness from the material, sets in the tanks, pumps and valves, and gives each customer's demand to the "
        "nearest main. Whatever it had to mend or leave out is put on the map."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_source(
            self, "PIPES", "Mains", LINES, "Lines with a diameter, and a roughness or a material.", optional=False
        )
        for name, (label, kind, help) in OPTIONAL_LAYERS.items():
            parameters.add_source(self, name, label, kind, help)
        parameters.add(
            self, QgsProcessingParameterRasterLayer("TERRAIN", "Terrain", optional=True), "A raster of ground heights."
        )
        help = "Patterns, curves and controls that the layers name, as lines of an INP file."
        parameters.add_source(self, "OPERATIONS", "Operations", ANY_TABLE, help, advanced=True)
        parameters.add_layer_settings(self, up_front=("diameter_unit", "snap_tolerance"))
        parameters.add_settings(self, BuildSettings, up_front=("terrain_unit",))
        parameters.add_display(self)
        # A person needs the daily pattern with the layers. Scripts get the outputs that they always did.
        in_dialog = QgsApplication.platform() == "desktop"
        parameters.add_network_sinks(self, "Pipes", "Nodes", "The mains, split from junction to junction.", in_dialog)
        parameters.add_sink(self, "PROBLEMS", "Problems", POINTS, "Whatever was mended or left out, or looks wrong.")
        parameters.add_sink(
            self, "JOINS", "Joins and crossings", POINTS, "Where mains were joined, and where they cross unjoined."
        )
        parameters.add_sink(
            self, "CUSTOMER_LINES", "Customer lines", LINES, "From each customer to the node that serves it."
        )
        help = "The isolation valves that are in use, each with its pipe."
        parameters.add_sink(self, "OUTPUT_VALVES", "Isolation valves", POINTS, help, by_default=False)
        parameters.add_inp_output(self)

    def execute(self, run: Run) -> None:
        from ..engine.network.faults import data_faults, refuse_errors
        from ..layers.building.builder import Builder
        from ..layers.building.features import RawData

        layers = {
            name.lower(): run.features(name, split_parts=name not in ("CUSTOMERS", "ISOLATION_VALVES"))
            for name in ("PIPES", *OPTIONAL_LAYERS)
            if run.is_set(name)
        }
        if run.is_set("OPERATIONS"):
            layers["operations"] = run.table("OPERATIONS")
        terrain = run.inputs.raster("TERRAIN") if run.is_set("TERRAIN") else None
        raw = RawData(layers, terrain, run.is_set("TERRAIN_UNIT"))
        built = Builder(raw, run.frame, run.layer_settings, run.settings(BuildSettings), run.log).build()
        network = run.take_network(built.network)
        if run.outputs.wants("OUTPUT_INP"):
            refuse_errors(data_faults(network))
        if network.operations.patterns and not any(map(run.outputs.wants, ("OUTPUT_OPERATIONS", "OUTPUT_INP"))):
            run.log.assume(
                "The daily pattern is in OUTPUT_OPERATIONS, which was not asked for. Without it, demands are constant."
            )
        run.outputs.network(network, built_pipes, plain_nodes)
        _write_record(run, built)


def _write_record(run: Run, built: Built) -> None:
    from ..engine.core.tables import from_records
    from ..engine.studies.checking.study import FAULT_COLUMNS
    from ..layers import writing
    from ..layers.building.customers import SERVICE_COLUMNS
    from ..layers.building.isolation import valve_table
    from ..layers.frame import line

    services = from_records([service._asdict() for service in built.services], SERVICE_COLUMNS)
    run.outputs.table(
        "CUSTOMER_LINES", services, WKB.LineString, (line(it.path) for it in built.services), customer_lines
    )
    places = writing.points(valve.point for valve in built.valves)
    run.outputs.table("OUTPUT_VALVES", valve_table(built.valves), WKB.Point, places, valves_by_status)
    joins = [dict(zip(JOIN_COLUMNS, (join.kind, main, other, join.gap_m))) for join, main, other in built.joins]
    places = writing.points(join.point for join, *_ in built.joins)
    run.outputs.table("JOINS", from_records(joins, JOIN_COLUMNS), WKB.Point, places, joins_by_kind)
    problems = from_records([fault._asdict() for fault in built.faults], FAULT_COLUMNS)
    places = writing.points(fault.point or built.network.nodes[0].point for fault in built.faults)
    run.outputs.table("PROBLEMS", problems, WKB.Point, places, problems_by_severity)
