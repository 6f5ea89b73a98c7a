"""Finding every fault in a network."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.studies.checking.settings import CheckSettings
from ..layers.compat import POINTS, WKB
from ..layers.styles.network import nodes_by_pressure, pipes_by_velocity, problems_by_severity
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from .run import Run


class CheckNetwork(Algorithm):
    ID, TITLE, GROUP = "checknetwork", "Check network", "network"
    SWITCHED_OFF = ("OUTPUT_NODES",)
    SUMMARY = (
        "Lists every problem in a network at once, with its cause and remedy. It looks for islands, ends that almost "
        "meet, duplicates, missing or implausible values, low pressures, and a simulation that fails. It also maps "
        "today's pressures and velocities at peak demand."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_settings(self, CheckSettings)
        parameters.add_layer_settings(self)
        parameters.add_sink(
            self,
            "PROBLEMS",
            "Problems",
            POINTS,
            "A point for each problem. An error stops a study; a warning does not.",
        )
        parameters.add_network_sinks(
            self, "Pipes by velocity", "Nodes by pressure", "The network with its flows and velocities."
        )
        parameters.add_report(self)
        parameters.add_figures(self, ERRORS="Errors", WARNINGS="Warnings")

    def execute(self, run: Run) -> None:
        from ..engine.formats.reading import parse
        from ..engine.studies.checking.study import check
        from ..layers import writing

        network, faults = parse(run.network_source(), run.layer_settings, run.log)
        network = run.take_network(network)
        result = check(network, faults, run.frame.scale[1], run.settings(CheckSettings), run.log)
        run.outputs.network(result.network, pipes_by_velocity, nodes_by_pressure)
        places = writing.points(result.shapes["problems"])
        run.outputs.table("PROBLEMS", result.tables["problems"], WKB.Point, places, problems_by_severity)
        run.outputs.summary(result)
