"""An EPANET file as layers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.formats.tables.settings import FileSettings
from ..layers.styles.network import pipes_by_diameter, plain_nodes
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from .run import Run


class ImportInp(Algorithm):
    ID, TITLE, GROUP = "importinp", "Import EPANET file", "network"
    SUMMARY = (
        "Turns an EPANET input file into layers of pipes and nodes, and a table of operations. Values are converted to "
        "metres, mm and L/s. Any repair to the file is logged with its line number."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_inp(self, "EPANET file", "Any input file that EPANET opens.", optional=False)
        parameters.add_crs(self, advanced=False)
        parameters.add_display(self)
        parameters.add_settings(self, FileSettings)
        parameters.add_network_sinks(
            self, "Pipes", "Nodes", "The model's pipes, pumps and valves.", with_operations=True
        )

    def execute(self, run: Run) -> None:
        run.outputs.network(run.network(), pipes_by_diameter, plain_nodes)
