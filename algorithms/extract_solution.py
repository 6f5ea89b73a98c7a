"""One solution of a front as a network."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.solutions.settings import ExtractSettings
from ..layers.styles.network import nodes_by_pressure, pipes_by_works
from . import parameters
from .base import Algorithm
from .place_valves import add_valves_sink, write_placement
from .sectorize import add_districts_sink, write_plan

if TYPE_CHECKING:
    from ..engine.network.elements import Network
    from .run import Run


class ExtractSolution(Algorithm):
    ID, TITLE, GROUP = "extractsolution", "Extract a solution", "results"
    SUMMARY = (
        "Turns one design, DMA plan or valve placement of a front into layers and an EPANET file. Give it the "
        "network that the study started from."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_settings(self, ExtractSettings)
        parameters.add_layer_settings(self)
        parameters.add_network_sinks(
            self, "Pipes of the solution", "Nodes of the solution", "The network with the solution in place."
        )
        add_districts_sink(self)
        add_valves_sink(self)
        parameters.add_inp_output(self)
        parameters.add_figures(self, CHOSEN_SOLUTION="Number of the solution")

    def execute(self, run: Run) -> None:
        from ..engine.solutions.extraction import chosen_solution

        network = run.network()
        chosen = chosen_solution(network, run.settings(ExtractSettings), run.log)
        WRITERS[chosen.table](run, network, chosen.interventions, chosen.assumed)
        run.outputs.results["CHOSEN_SOLUTION"] = chosen.number


def _write_design(run: Run, network: Network, solution: list, assumed: dict[str, float]) -> None:
    from ..engine.studies.sizing.extraction import extract_design

    run.outputs.network(extract_design(network, solution, run.log), pipes_by_works, nodes_by_pressure)


def _write_plan(run: Run, network: Network, solution: list, assumed: dict[str, float]) -> None:
    from ..engine.studies.districts.plan import extract_plan

    write_plan(run, *extract_plan(network, solution, assumed, run.log))


def _write_placement(run: Run, network: Network, solution: list, assumed: dict[str, float]) -> None:
    from ..engine.studies.valves.study import extract_placement

    valves = run.settings(ExtractSettings, network).isolation_valves
    write_placement(run, *extract_placement(network, solution, valves, assumed, run.log))


WRITERS = {"DESIGNS": _write_design, "BOUNDARIES": _write_plan, "PLACEMENTS": _write_placement}
