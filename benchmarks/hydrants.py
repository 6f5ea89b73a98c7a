"""Every hydrant of one network, against in-memory EPANET trying each in a compiled loop. Both have one core."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine.analysis.fire_test import FireStandard, FireTest
from ..engine.analysis.hydrants import hydrants_of
from ..engine.analysis.trial import plan_run, try_today
from ..engine.hydraulics.epanet import toolkit
from ..engine.hydraulics.epanet.snapshot_text import litres_in_a_cubic_metre, snapshot_text
from ..engine.network.model import freeze
from ..engine.runtime.compiler import compiled
from ..engine.runtime.feedback import Feedback
from .cases import real_model
from .measuring import best_time, header, row, timed

NETWORKS = ("KL", "BWSN_Network_2")
FIRE_FLOW_LPS, PRESSURE_M = 16, 14


@compiled
def _try_each(
    solve: Any,
    get_node: Any,
    set_node: Any,
    handle: int,
    nodes: np.ndarray,
    hydrants: np.ndarray,
    demand: np.ndarray,
    flow: float,
    least_head: np.ndarray,
    head: np.ndarray,
    clock: np.ndarray,
    margin: np.ndarray,
) -> None:
    """Each solve starts from the last one's flows, at EPANET's default accuracy."""
    for place, node in enumerate(hydrants):
        set_node(handle, int(nodes[node]), toolkit.BASE_DEMAND, demand[node] + flow)
        solve(handle, clock.ctypes.data)
        set_node(handle, int(nodes[node]), toolkit.BASE_DEMAND, demand[node])
        toolkit.read_values(get_node, handle, nodes, toolkit.HEAD, head)
        margin[place] += head[node]
        for other in range(len(head)):
            margin[place] = min(margin[place], head[other] - least_head[other])


def _in_epanet(test: FireTest, hydrants: np.ndarray) -> tuple[np.ndarray, float]:
    snapshot, litres = test.snapshot, litres_in_a_cubic_metre(test.snapshot)
    project = toolkit.Project(snapshot_text(snapshot), snapshot.nodes, snapshot.links)
    project.call("setoption", toolkit.ACCURACY, 1e-3)
    project.start()
    library, margin = project.library, -test.own_least_head[hydrants]
    functions = toolkit.callable_from_compiled("runH"), library.EN_getnodevalue, library.EN_setnodevalue
    loads = snapshot.demand * litres, FIRE_FLOW_LPS / 1000 * litres, test.least_head
    room = np.zeros(snapshot.nodes), np.zeros(1, np.int64), margin
    for nodes in (hydrants[:0], test.tapped.node[hydrants]):  # the first only compiles
        seconds = timed(_try_each, *functions, project.handle, project.node_indices, nodes, *loads, *room)[1]
    return margin, seconds


def run() -> None:
    header("Network", "Hydrants", "That pass", "Kernel", "EPANET", "Ratio", "Verdicts that differ", "At 1e-6")
    for name in NETWORKS:
        model = freeze(network := real_model(name))
        today = try_today(model, plan_run(model, days=1 if model.duration_s else 0), Feedback())
        hydrants = hydrants_of(network, None, today.schedule.customers, FIRE_FLOW_LPS)
        test = FireTest(today, model.peak_time, FireStandard.from_today(today, hydrants, PRESSURE_M, PRESSURE_M))
        fed = np.flatnonzero(test.is_fed)
        ours, (theirs, epanet_s) = test.verdicts(fed, hydrants.required[fed]).margin, _in_epanet(test, fed)
        kernel_s = best_time(test.verdicts, fed, hydrants.required[fed])
        times = f"{1000 * kernel_s:,.0f} ms", f"{1000 * epanet_s:,.0f} ms", f"{epanet_s / kernel_s:.0f}"
        disputed = (ours >= 0) != (theirs >= 0)
        exact = test.epanet.pinches(test.draws(fed[disputed], hydrants.required[fed[disputed]])).margin
        differing = disputed.sum(), ((ours[disputed] >= 0) != (exact >= 0)).sum()
        row(name, f"{len(fed):,}", f"{(ours >= 0).sum():,}", *times, *differing)
