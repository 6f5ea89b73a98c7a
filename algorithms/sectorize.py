"""Designing district metered areas."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.studies.districts.settings import SectorizeSettings
from ..layers.compat import ANY_TABLE, LINES, POLYGONS, WKB
from ..layers.styles.districts import closure_frequency, district_areas, nodes_by_district, pipes_by_district
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from ..engine.core.tables import Table
    from ..engine.network.elements import Network
    from .run import Run


class Sectorize(Algorithm):
    ID, TITLE = "sectorize", "Split into district metered areas"
    SWITCHED_OFF = ("CLOSURE_FREQUENCY", "OUTPUT_NODES")
    SUMMARY = (
        "Finds districts that you can meter, and the pressure-reducing valves that cut their leakage. Every plan is "
        "run in EPANET and keeps your limits throughout. The map shows the recommended plan, and the report gives its "
        "works in order. If you cancel, the plans that have passed so far are kept."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_settings(self, SectorizeSettings)
        parameters.add_layer_settings(self)
        parameters.add_sink(
            self, "FRONT", "DMA front", ANY_TABLE, "A row for each plan. Row 0 is the network as it stands."
        )
        parameters.add_sink(
            self, "BOUNDARIES", "Boundaries", ANY_TABLE, "The device on each boundary pipe of each plan."
        )
        parameters.add_sink(
            self,
            "MEMBERSHIP",
            "Membership",
            ANY_TABLE,
            "The district of each node in each plan; 0 is none.",
            by_default=False,
        )
        parameters.add_sink(
            self, "CLOSURE_FREQUENCY", "Closure frequency", LINES, "How many of the plans close each pipe."
        )
        add_districts_sink(self)
        parameters.add_network_sinks(
            self, "Pipes by district", "Nodes by district", "The recommended plan, with its valves in place."
        )
        parameters.add_sink(
            self,
            "STAGES",
            "Order of works",
            ANY_TABLE,
            "Each device of the recommended plan, in the order to build it.",
        )
        parameters.add_problems(self)
        parameters.add_inp_output(self)
        parameters.add_report(self)
        parameters.add_figures(
            self,
            SOLUTION_COUNT="Plans on the front",
            BEST_LEAKAGE_CUT="Largest leakage cut (%)",
            CHOSEN_SOLUTION="Number of the chosen plan",
            CHOSEN_INVESTMENT="Its investment",
            CHOSEN_LEAKAGE_CUT="Its leakage cut (%)",
            CHOSEN_DMAS="Its districts",
            HYDRANTS_LOST="Hydrants that give their fire flow today, and would not",
        )

    def execute(self, run: Run) -> None:
        from ..engine.studies.districts.study import sectorize
        from ..layers.writing import link_lines

        network = run.network()
        settings = run.settings(SectorizeSettings, network)
        with run.outputs.mapping_failure():
            result = sectorize(network, settings, run.log)
        for name in ("FRONT", "BOUNDARIES", "STAGES"):
            run.outputs.table(name, result.tables[name.lower()])
        run.outputs.solutions("MEMBERSHIP", result)
        frequency = result.tables["closure_frequency"]
        run.outputs.table(
            "CLOSURE_FREQUENCY",
            frequency,
            WKB.LineString,
            link_lines(network, frequency["id"]),
            closure_frequency,
        )
        write_plan(run, result.network, result.tables["dmas"])
        run.outputs.summary(result)


def add_districts_sink(algorithm: Algorithm, by_default: bool = True) -> None:
    help = "A polygon for each district of the plan, with its connections, demand, pressures, leakage and feeds."
    parameters.add_sink(algorithm, "DMAS", "Districts", POLYGONS, help, by_default)


def write_plan(run: Run, network: Network, districts: Table) -> None:
    from ..layers.district_shapes import district_polygons

    if run.outputs.wants("DMAS"):
        polygons = district_polygons(network, districts["dma"], run.frame, run.log)
        run.outputs.table("DMAS", districts, WKB.MultiPolygon, polygons, district_areas)
    run.outputs.network(network, pipes_by_district, nodes_by_district)
