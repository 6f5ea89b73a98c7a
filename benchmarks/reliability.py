"""Pressure-driven shutdowns a second, against in-memory EPANET in a compiled loop. Both have one core."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine import api
from ..engine.hydraulics.epanet import toolkit
from ..engine.hydraulics.epanet.snapshot_text import snapshot_text
from ..engine.runtime.compiler import compiled
from ..engine.studies.reliability.assessment import Assessment
from ..engine.studies.reliability.inputs import AS_IT_STANDS, proposal, read_inputs
from ..engine.studies.reliability.settings import AssessSettings
from .cases import design_case
from .measuring import best_time, header, row

DELIVERED, STATUS = 9, 11  # the toolkit's codes


@compiled
def _shut_each(
    solve: Any,
    get_node: Any,
    set_link: Any,
    handle: int,
    nodes: np.ndarray,
    links: np.ndarray,
    clock: np.ndarray,
    delivered: np.ndarray,
) -> None:
    """Each solve starts from the last one's flows, at EPANET's default accuracy."""
    for link in links:
        set_link(handle, int(link), STATUS, 0.0)
        solve(handle, clock.ctypes.data)
        toolkit.read_values(get_node, handle, nodes, DELIVERED, delivered)
        set_link(handle, int(link), STATUS, 1.0)


def run() -> None:
    network, feedback = api.read_inp(design_case("MOD")[0]), api.Feedback()
    inputs = read_inputs(network, AS_IT_STANDS, 0, AssessSettings(), feedback)
    assessment = Assessment(proposal(network, None, []), inputs, False, feedback)
    shutdowns, snapshot = assessment.shutdowns, assessment.snapshot
    ours = shutdowns.count / best_time(shutdowns.run, np.arange(shutdowns.count), repeats=10)
    project = toolkit.Project(snapshot_text(snapshot, assessment.supply), snapshot.nodes, snapshot.links)
    project.call("setoption", toolkit.ACCURACY, 1e-3)
    project.start()
    functions = toolkit.callable_from_compiled("runH"), project.library.EN_getnodevalue, project.library.EN_setlinkvalue
    arrays = project.node_indices, project.link_indices, np.zeros(1, np.int64), np.zeros(snapshot.nodes)
    theirs = snapshot.links / best_time(_shut_each, *functions, project.handle, *arrays, repeats=10)
    header("Network", "Kernel, shutdowns/s", "EPANET", "Ratio")
    row("MOD", f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.1f}")
