"""Reading a network, its valves and its customers for the shutdown tool, off the main thread."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..algorithms import parameters
from ..algorithms.base import Algorithm
from ..engine.core.quantities import Display, current_display
from ..engine.studies.reliability.settings import AssessSettings

if TYPE_CHECKING:
    from ..algorithms.run import Run
    from ..engine.studies.reliability.enquiry import Enquiry
    from ..layers.frame import LineIndex

SETTINGS = ("MIN_PRESSURE", "ISOLATION_VALVES", "CUSTOMERS", "ZERO_FLOW_PRESSURE", "VALVE_RULE", "NODE_RULES")


@dataclass(frozen=True)
class ShutdownData:
    enquiry: Enquiry
    pipes: LineIndex
    display: Display
    notes: list[str]
    parameters: dict[str, Any]  # that it was read with


class ReadForShutdowns(Algorithm):
    """Not in the toolbox. As an algorithm it reads layers exactly as the studies do, and has their dialog."""

    ID, TITLE = "shutdown", "Read a network for shutdowns"
    SUMMARY = "Reads the network, its isolation valves and its customers once, so that each click is answered at once."

    def __init__(self, deliver: Callable[[ShutdownData], None]) -> None:
        super().__init__()
        self.deliver = deliver

    def createInstance(self) -> ReadForShutdowns:
        return ReadForShutdowns(self.deliver)

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add_network(self)
        network = {item.name() for item in self.parameterDefinitions()}
        parameters.add_settings(self, AssessSettings)
        for name in {item.name() for item in self.parameterDefinitions()} - network - {*SETTINGS, "DISPLAY_UNITS"}:
            self.removeParameter(name)
        parameters.add_layer_settings(self)

    def execute(self, run: Run) -> None:
        from ..engine.studies.reliability.enquiry import Enquiry
        from ..layers.frame import LineIndex

        network = run.network()
        paths = ((number, network.path(link)) for number, link in enumerate(network.links) if link.type == "pipe")
        pipes, enquiry = LineIndex(run.frame, paths), Enquiry(network, run.settings(AssessSettings, network), run.log)
        notes = [text for text in run.log.assumptions if not text.startswith(("No hydrants", "No connections"))]
        self.deliver(ShutdownData(enquiry, pipes, current_display(), notes, run.parameters))
