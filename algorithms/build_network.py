"""A network from raw GIS data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterRasterLayer

from ..engine.formats.tables.settings import BuildSettings
from ..layers.compat import LINES, POINTS, WKB
from ..layers.styles.network import pipes_by_diameter, plain_nodes, problems_by_severity
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from .run import Run


class BuildNetwork(Algorithm):
    ID, TITLE, GROUP = "buildnetwork", "Build network from GIS data", "network"
    SUMMARY = (
        "Turns drawn mains into a network of pipes and nodes. It snaps ends, splits mains at tees but not where they "
        "merely cross, samples the terrain, takes roughness from the material, gives each customer's demand to the "
        "nearest main, and attaches the sources."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_source(
            self, "PIPES", "Mains", LINES, "Lines with a diameter, and a roughness or a material.", optional=False
        )
        parameters.add_source(
            self,
            "SOURCES",
            "Sources",
            POINTS,
            "Towers, reservoirs and works, with a field head_m if you know it.",
            optional=False,
        )
        parameters.add_source(
            self, "CUSTOMERS", "Customers", POINTS, "Service points, with a field demand_lps if you know it."
        )
        parameters.add(
            self, QgsProcessingParameterRasterLayer("TERRAIN", "Terrain", optional=True), "A raster of ground heights."
        )
        parameters.add_layer_settings(self, up_front=("diameter_unit", "snap_tolerance"))
        parameters.add_settings(self, BuildSettings)
        parameters.add_display(self)
        parameters.add_network_sinks(self, "Pipes", "Nodes", "The mains, split from junction to junction.")
        parameters.add_sink(
            self,
            "PROBLEMS",
            "Mains left out",
            POINTS,
            "Mains that no source reaches, or that are shorter than the tolerance.",
        )

    def execute(self, run: Run) -> None:
        from ..engine.core.tables import from_records
        from ..engine.studies.checking.study import FAULT_COLUMNS
        from ..layers import writing
        from ..layers.building import Builder, RawData

        terrain = run.inputs.raster("TERRAIN") if run.is_set("TERRAIN") else None
        mains, sources = (run.features(name, split_parts=True) for name in ("PIPES", "SOURCES"))
        raw = RawData(mains, sources, run.features("CUSTOMERS") if run.is_set("CUSTOMERS") else None, terrain)
        builder = Builder(raw, run.frame, run.layer_settings, run.settings(BuildSettings), run.log)
        network = builder.build()
        run.take_network(network)
        run.outputs.network(network, pipes_by_diameter, plain_nodes)
        left_out = from_records([fault._asdict() for fault in builder.faults], FAULT_COLUMNS)
        places = writing.points(fault.point for fault in builder.faults)
        run.outputs.table("PROBLEMS", left_out, WKB.Point, places, problems_by_severity)
