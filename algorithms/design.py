"""Sizing pipes."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..engine.studies.sizing.settings import RENEW_ALL, DesignSettings
from ..layers.compat import ANY_TABLE, LINES, WKB
from ..layers.styles.network import nodes_by_pressure, pipes_by_works, works_by_action
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from ..engine.formats.tables.user_table import UserTable
    from .run import Run


class Design(Algorithm):
    ID, TITLE = "design", "Size pipes"
    SWITCHED_OFF = ("OUTPUT_NODES", "WORKS")
    SUMMARY = (
        "Finds the pipe sizes, or the renewals, that give the most resilience for each level of cost. Every design is "
        "run in EPANET and keeps your limits throughout. The map shows the recommended design, and the front explorer "
        "shows the others. If you cancel, the designs that have passed so far are kept."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_settings(self, DesignSettings)
        parameters.add_layer_settings(self)
        parameters.add_sink(
            self, "FRONT", "Design front", ANY_TABLE, "A row for each design: its cost, resilience and extremes."
        )
        parameters.add_sink(self, "DESIGNS", "Designs", ANY_TABLE, "The size of every sized pipe in every design.")
        parameters.add_network_sinks(self, "Sized pipes", "Pressures", "The recommended design.")
        parameters.add_sink(
            self,
            "WORKS",
            "Works list",
            LINES,
            "Each pipe that the recommended design lays, replaces, relines or doubles.",
        )
        parameters.add_problems(self)
        parameters.add_inp_output(self)
        parameters.add_report(self)
        parameters.add_figures(
            self,
            SOLUTION_COUNT="Designs on the front",
            LEAST_COST="Cost of the cheapest design",
            CHOSEN_SOLUTION="Number of the chosen design",
            CHOSEN_COST="Its cost",
            CHOSEN_RESILIENCE="Its resilience",
            TODAY_COST="What today's sizes would cost",
            TODAY_RESILIENCE="Today's resilience",
            HYDRANTS_LOST="Hydrants that give their fire flow today, and would not",
        )

    def execute(self, run: Run) -> None:
        import numpy as np

        from ..engine.core.tables import row_count, select
        from ..engine.studies.sizing.study import design
        from ..layers.writing import link_lines

        selection = _selected_for_renewal(run)
        network = run.network()
        settings = run.settings(DesignSettings, network)
        with run.outputs.mapping_failure():
            result = design(network, replace(settings, selection=settings.selection or selection), run.log)
        front, left_out = result.tables["front"], run.outputs.solutions("DESIGNS", result)
        result.tables["front"] = select(front, ~np.isin(front["solution"], left_out))
        result.figures["solution_count"] = row_count(result.tables["front"])
        run.outputs.table("FRONT", result.tables["front"])
        run.outputs.network(result.network, pipes_by_works, nodes_by_pressure)
        works = result.tables["works"]
        run.outputs.table("WORKS", works, WKB.LineString, link_lines(network, works["pipe"]), works_by_action)
        run.outputs.summary(result)


def _selected_for_renewal(run: Run) -> UserTable | None:
    """In a renewal, the selected pipes are those to work on, and the network is still the whole layer."""
    if not (run.is_set("PIPES") and (pipes := run.inputs.source("PIPES")).is_selection):
        return None
    if (
        not run.is_set("DEFAULT_ACTION")
        or run.algorithm.parameterAsEnum(run.parameters, "DEFAULT_ACTION", run.context) != RENEW_ALL
    ):
        return None
    selection = run.table("PIPES")
    pipes.drop_selection()
    return selection
