"""Layers as an EPANET file."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..layers.styles.network import pipes_by_diameter, plain_nodes
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from .run import Run


class ExportInp(Algorithm):
    ID, TITLE, GROUP = "exportinp", "Export EPANET file", "network"
    SUMMARY = (
        "Writes a network as an EPANET input file. An ID that EPANET cannot take is shortened, and kept whole in a "
        "comment."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_layer_settings(self)
        parameters.add_inp_output(self, optional=False)

    def execute(self, run: Run) -> None:
        run.outputs.network(run.network(), pipes_by_diameter, plain_nodes)
