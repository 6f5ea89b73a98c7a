"""Check a network: every fault at once, and today's pressures and velocities."""

from __future__ import annotations

from ...core.errors import InputError
from ...core.phrases import counted
from ...core.tables import from_records
from ...network.elements import Network
from ...network.faults import ERROR, Fault, data_faults
from ...network.model import freeze
from ...network.plausibility import duplicate_pipes, near_misses, unlikely_values
from ...runtime.feedback import Feedback
from ..result import Result
from .settings import CheckSettings
from .simulation import simulated_faults

FAULT_COLUMNS = dict.fromkeys(("severity", "kind", "id", "cause", "remedy"), str)


def check(network: Network, found: list[Fault], unit_m: float, settings: CheckSettings, feedback: Feedback) -> Result:
    """`found` holds the faults met in reading. A map unit is about `unit_m` metres."""
    drawn = _with_paths(network)
    faults = [
        *found,
        *data_faults(drawn),
        *unlikely_values(drawn),
        *duplicate_pipes(drawn),
        *near_misses(drawn, settings.near_miss / unit_m),
    ]
    feedback.progress(0.3)
    if any(fault.severity == ERROR for fault in faults):
        feedback.assume("The network has errors, so it was not simulated. Mend them and check again.")
    else:
        try:
            network, simulated = simulated_faults(freeze(network), settings, feedback)
        except InputError as error:
            cause, _, remedy = str(error).rstrip(".").rpartition(". ")
            simulated = [Fault(ERROR, "refused by EPANET", "", cause, remedy)]
        faults += simulated
    faults.sort(key=lambda fault: fault.severity != ERROR)
    errors = sum(fault.severity == ERROR for fault in faults)
    finding = f"{network.name} has {counted(errors, 'error')} and {counted(len(faults) - errors, 'warning')}."
    anywhere = next((node.point for node in network.nodes if node.point), None)
    return Result(
        "checknetwork",
        finding if faults else f"No problem was found in {network.name}.",
        {"problems": from_records([fault._asdict() for fault in faults], FAULT_COLUMNS)},
        {"errors": errors, "warnings": len(faults) - errors},
        network,
        settings=settings,
        assumptions=feedback.assumptions,
        cancelled=feedback.cancelled(),
        shapes={"problems": [fault.point or anywhere for fault in faults]},
    )


def _with_paths(network: Network) -> Network:
    return Network(
        network.nodes,
        [link._replace(points=network.path(link)) for link in network.links],
        network.operations,
        network.name,
    )
