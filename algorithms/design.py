"""Sizing pipes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.studies.sizing.settings import DesignSettings
from ..layers.compat import ANY_TABLE
from ..layers.styles.network import nodes_by_pressure, pipes_by_diameter
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from .run import Run


class Design(Algorithm):
    ID, TITLE = "design", "Size pipes"
    SWITCHED_OFF = ("OUTPUT_NODES",)
    SUMMARY = (
        "Finds the pipe sizes that give the most resilience for each level of cost. Every design meets your limits in "
        "EPANET. The map shows the knee of the front; the front explorer shows the others. If you cancel, what was "
        "found so far is kept."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_settings(self, DesignSettings)
        parameters.add_layer_settings(self)
        parameters.add_sink(
            self, "FRONT", "Design front", ANY_TABLE, "A row for each design: its cost, resilience and extremes."
        )
        parameters.add_sink(self, "DESIGNS", "Designs", ANY_TABLE, "The size of every sized pipe in every design.")
        parameters.add_network_sinks(self, "Sized pipes", "Pressures", "The design at the knee of the front.")
        parameters.add_inp_output(self)
        parameters.add_report(self)
        parameters.add_figures(
            self,
            SOLUTION_COUNT="Designs on the front",
            LEAST_COST="Cost of the cheapest design",
            CHOSEN_SOLUTION="Number of the chosen design",
            CHOSEN_COST="Its cost",
            CHOSEN_RESILIENCE="Its resilience",
        )

    def execute(self, run: Run) -> None:
        import numpy as np

        from ..engine.core.tables import row_count, select
        from ..engine.studies.sizing.study import design

        result = design(run.network(), run.settings(DesignSettings), run.log)
        front, left_out = result.tables["front"], run.outputs.solutions("DESIGNS", result)
        result.tables["front"] = select(front, ~np.isin(front["solution"], left_out))
        result.figures["solution_count"] = row_count(result.tables["front"])
        run.outputs.table("FRONT", result.tables["front"])
        run.outputs.network(result.network, pipes_by_diameter, nodes_by_pressure)
        run.outputs.summary(result)
