"""Loading a stored front, its solutions and its network for the explorer, off the main thread."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..algorithms import parameters
from ..algorithms.base import Algorithm
from ..engine.core.columns import quantity_of
from ..engine.core.errors import InputError
from ..engine.core.quantities import Display, shown_in
from ..layers.compat import ANY_TABLE

if TYPE_CHECKING:
    from qgis.core import QgsCoordinateReferenceSystem

    from ..algorithms.run import Run
    from ..engine.network.elements import Network
    from ..engine.network.fittings import Fitting
    from ..engine.solutions.fronts import Front
    from ..engine.solutions.stored import Solutions


@dataclass(frozen=True)
class FrontData:
    front: Front
    solutions: Solutions
    network: Network
    crs: QgsCoordinateReferenceSystem
    columns: dict[str, list[float]]  # of the front, with any indicators joined on, in the units of `display`
    valves: list[Fitting]
    display: Display

    @property
    def today(self) -> dict[str, float]:
        """The figures of the network as it stood."""
        numbers = self.front.numbers.tolist()
        if self.front.family.has_row_zero and 0 in numbers:
            return {name: values[numbers.index(0)] for name, values in self.columns.items()}
        with shown_in(self.display):
            return {name: quantity_of(name).shown(value) for name, value in self.front.today.items()}


class LoadFront(Algorithm):
    """Not in the toolbox. As an algorithm it reads layers exactly as the studies do."""

    ID, TITLE = "explorer", "Loading the front"

    def __init__(self, deliver: Callable[[FrontData], None], display: Display) -> None:
        super().__init__()
        self.deliver, self.display = deliver, display

    def createInstance(self) -> LoadFront:
        return LoadFront(self.deliver, self.display)

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        parameters.add_layer_settings(self)
        for name in ("FRONT", "SOLUTIONS", "INDICATORS", "ISOLATION_VALVES"):
            parameters.add_source(self, name, name, ANY_TABLE, name)

    def execute(self, run: Run) -> None:
        from ..engine.formats.tables.fittings import read_valves
        from ..engine.solutions.fronts import FIGURE_COLUMNS, read_front
        from ..engine.solutions.stored import read_solutions, refuse_other_valves
        from ..engine.studies.reliability.study import INDICATORS
        from ..engine.studies.valves.settings import ValveSettings

        front, network = read_front(run.table("FRONT"), run.log), run.network()
        solutions = read_solutions(run.table("SOLUTIONS"), network, run.log)
        if solutions.family != front.family or not set(front.numbers) <= set(solutions.by_number):
            raise InputError(
                "The table of solutions does not belong to this front. Choose the one from the same study."
            )
        valves: list[Fitting] = []
        if run.is_set("ISOLATION_VALVES"):
            network, valves = read_valves(run.settings(ValveSettings, network).isolation_valves, network, run.log)
        refuse_other_valves(solutions.assumed, len(valves))
        in_order = (*front.objective_names, *front.columns)
        columns = {name: front.columns[name].tolist() for name in in_order if name in FIGURE_COLUMNS}
        if run.is_set("INDICATORS"):
            table = run.table("INDICATORS")
            row_of = {table.number(row, table.require("solution")): row for row in table.rows}
            for name in (name for name in INDICATORS if name not in columns and table.find(name)):
                values = (
                    table.number(row_of[number], table.find(name)) if number in row_of else None
                    for number in front.numbers
                )
                columns[name] = [float("nan") if value is None else value for value in values]
        with shown_in(self.display):
            columns = {name: list(map(quantity_of(name).shown, values)) for name, values in columns.items()}
        self.deliver(FrontData(front, solutions, network, run.frame.crs, columns, valves, self.display))
