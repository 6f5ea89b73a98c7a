"""Placing new isolation valves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.studies.valves.settings import ValveSettings
from ..layers.compat import ANY_TABLE, LINES, POINTS, WKB
from ..layers.loading import VALVES_PROPERTY
from ..layers.styles.network import plain_nodes
from ..layers.styles.reliability import pipes_by_outage, valves_by_state
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from ..engine.core.tables import Table
    from ..engine.network.elements import Network
    from .run import Run


class PlaceValves(Algorithm):
    ID, TITLE = "placevalves", "Place isolation valves"
    SUMMARY = (
        "Finds where new isolation valves keep most customers in supply during repairs. It starts from the valves "
        "that you have, and trades the cost of new ones against the share of demand that shutting a pipe puts out. If "
        "you cancel, what was found so far is kept."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_settings(self, ValveSettings)
        parameters.add_layer_settings(self)
        parameters.add_sink(
            self, "FRONT", "Valve front", ANY_TABLE, "A row for each placement. Row 0 is the network as it stands."
        )
        parameters.add_sink(
            self, "PLACEMENTS", "Placements", ANY_TABLE, "The pipe and the node of each new valve of each placement."
        )
        add_valves_sink(self)
        parameters.add_sink(
            self,
            "OUTPUT_PIPES",
            "Demand out when shut",
            LINES,
            "The share of demand that shutting each pipe puts out, today and with the chosen valves.",
        )
        parameters.add_report(self)
        parameters.add_figures(
            self,
            SOLUTION_COUNT="Placements on the front",
            CHOSEN_SOLUTION="Number of the chosen placement",
            CHOSEN_COST="Its cost",
            CHOSEN_VALVES="Its new valves",
            CHOSEN_MEAN_OUT_PERCENT="Its mean share of demand out (%)",
            CHOSEN_WORST_OUT_PERCENT="Its worst share of demand out (%)",
            MEAN_OUT_PERCENT_TODAY="Today's mean share of demand out (%)",
        )

    def execute(self, run: Run) -> None:
        from ..engine.studies.valves.study import place_valves

        network = run.network()
        run.outputs.properties[VALVES_PROPERTY] = run.inputs.references.get("ISOLATION_VALVES", "")
        result = place_valves(network, run.settings(ValveSettings, network), run.log)
        run.outputs.table("FRONT", result.tables["front"])
        run.outputs.table("PLACEMENTS", result.tables["placements"])
        write_placement(run, result.network, result.tables["valves"], result.shapes["valves"])
        run.outputs.summary(result)


def add_valves_sink(algorithm: Algorithm, by_default: bool = True) -> None:
    help = "The valves that exist and the new ones of the placement. Give it to other algorithms as ISOLATION_VALVES."
    parameters.add_sink(algorithm, "OUTPUT_VALVES", "Old and new valves", POINTS, help, by_default)


def write_placement(run: Run, network: Network, valves: Table, places: list) -> None:
    from ..layers.writing import points

    run.outputs.table("OUTPUT_VALVES", valves, WKB.Point, points(places), valves_by_state)
    run.outputs.network(network, pipes_by_outage, plain_nodes)
