"""Assessing supply during shutdowns and fires."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.studies.reliability.settings import AssessSettings
from ..layers.compat import ANY_TABLE, LINES, POINTS, WKB
from ..layers.styles.reliability import hydrants_by_result, nodes_by_supply, segments_by_supply
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from .run import Run


class Assess(Algorithm):
    ID, TITLE = "assess", "Assess reliability"
    SWITCHED_OFF = ("OUTPUT_NODES",)
    SUMMARY = (
        "Shuts each segment and opens each hydrant in turn at peak demand, and shows what customers receive. It takes "
        "a network as it stands, or every solution of a front. If you cancel, what was solved so far is kept."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_settings(self, AssessSettings)
        parameters.add_layer_settings(self)
        parameters.add_sink(
            self,
            "INDICATORS",
            "Indicators",
            ANY_TABLE,
            "A row for each solution, to join to its front by the field solution.",
        )
        parameters.add_sink(
            self,
            "SEGMENTS",
            "Supply with a segment shut",
            LINES,
            "Each segment's valves, and who loses water while it is shut.",
        )
        parameters.add_sink(
            self,
            "AFFECTED",
            "Affected customers",
            ANY_TABLE,
            "If customers are given, a row for each one who loses water, or gets too little, in each shutdown.",
        )
        parameters.add_sink(
            self,
            "OUTPUT_HYDRANTS",
            "Hydrants",
            POINTS,
            "Each hydrant's discharge, residual pressure and available flow.",
        )
        parameters.add_sink(
            self,
            "OUTPUT_NODES",
            "Mean supply in shutdowns",
            POINTS,
            "Each node's mean and worst supply, and the segment behind the worst.",
        )
        parameters.add_report(self)
        parameters.add_figures(
            self,
            ISOLATION_SATISFACTION="Share of demand met in a shutdown",
            FIRE_SATISFACTION="Share of demand met in a fire",
            HYDRANT_SATISFACTION="Mean discharge over the fire flow",
            FAILING_HYDRANTS="Hydrants that fall short",
            CHOSEN_SOLUTION="Number of the mapped solution",
        )

    def execute(self, run: Run) -> None:
        from ..engine.studies.reliability.study import assess
        from ..layers.writing import multilines, points

        network = run.network()
        result = assess(network, run.settings(AssessSettings, network), run.log)
        tables, shapes, outputs = result.tables, result.shapes, run.outputs
        outputs.table("INDICATORS", tables["indicators"])
        outputs.table(
            "SEGMENTS",
            tables["segments"],
            WKB.MultiLineString,
            multilines(shapes["segments"]),
            segments_by_supply,
        )
        if "affected" in tables:
            outputs.table("AFFECTED", tables["affected"])
        outputs.table("OUTPUT_HYDRANTS", tables["hydrants"], WKB.Point, points(shapes["hydrants"]), hydrants_by_result)
        outputs.table(
            "OUTPUT_NODES",
            tables["nodes"],
            WKB.Point,
            points(node.point for node in result.network.nodes),
            nodes_by_supply,
        )
        outputs.summary(result)
