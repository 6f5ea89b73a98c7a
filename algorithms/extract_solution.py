"""One solution of a front as a network."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..engine.core.errors import InputError
from ..engine.solutions.settings import ExtractSettings
from ..layers.styles.network import nodes_by_pressure, pipes_by_diameter
from . import parameters
from .base import Algorithm
from .sectorize import add_districts_sink, write_plan

if TYPE_CHECKING:
    from .run import Run


class ExtractSolution(Algorithm):
    ID, TITLE, GROUP = "extractsolution", "Extract a solution", "results"
    SUMMARY = (
        "Turns one design or DMA plan of a front into layers and an EPANET file. Give it the network that the study "
        "started from."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_settings(self, ExtractSettings)
        parameters.add_layer_settings(self)
        parameters.add_network_sinks(
            self, "Pipes of the solution", "Nodes of the solution", "The network with the solution in place."
        )
        add_districts_sink(self)
        parameters.add_inp_output(self)
        parameters.add_figures(self, CHOSEN_SOLUTION="Number of the solution")

    def execute(self, run: Run) -> None:
        from ..engine.solutions.fronts import choose_solution, read_front
        from ..engine.solutions.stored import read_solutions
        from ..engine.studies.districts.plan import extract_plan
        from ..engine.studies.sizing.solution import extract_design

        network, settings = run.network(), run.settings(ExtractSettings)
        if settings.solutions is None:
            raise InputError("SOLUTIONS is not given. Choose the DESIGNS or BOUNDARIES table of a study.")
        solutions = read_solutions(settings.solutions, network, run.log)
        front = None if settings.front is None else read_front(settings.front, run.log)
        number = choose_solution(solutions, front, settings)
        run.log.info(f"Extracting solution {number}.")
        if solutions.are_plans:
            write_plan(run, *extract_plan(network, solutions.of(number), front, run.log))
        else:
            run.outputs.network(
                extract_design(network, solutions.of(number), run.log),
                pipes_by_diameter,
                nodes_by_pressure,
            )
        run.outputs.results["CHOSEN_SOLUTION"] = number
