"""Pipe leakage in a run of EPANET 2.2, which has none: a step is solved until emitters lose what leaks do."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...network.model import Model
from ...network.pipe_leaks import LEAST_PRESSURE_M, TYPICAL_PRESSURE_M
from ...runtime.compiler import step
from .toolkit import EMITTER, HEAD, Project, balances

MOST_CORRECTIONS = 30
SETTLED = 1e-4  # of all the leakage
DRY = 1e-9  # the share of its emitter that a node without pressure keeps, since no leak draws water in


class Cracks(NamedTuple):
    """The nodes with pipe leakage. Coefficients are in the file's unit of emitters."""

    index: np.ndarray  # EPANET's
    elevation_m: np.ndarray
    emitter: np.ndarray
    fixed: np.ndarray
    expanding: np.ndarray
    held: np.ndarray  # the emitter that the project has now
    exponent: float
    metres: float  # in the file's unit of length


def no_cracks() -> Cracks:
    return Cracks(np.zeros(0, np.int64), *np.zeros((5, 0)), 0.5, 1.0)  # type: ignore[call-arg]


def starting_cracks(model: Model, project: Project) -> Cracks:
    """The project's emitters are put back to their first guess, so that no run depends on the one before."""
    base, operations = model.base, model.network.operations
    nodes, exponent = np.flatnonzero(base.fixed_share + base.expanding_share), float(base.emitter_exponent)
    units = operations.units
    total = base.emitter[nodes] * 1000 / units.flow * (units.pressure / operations.specific_gravity) ** exponent
    fixed, expanding = total * base.fixed_share[nodes], total * base.expanding_share[nodes]
    held = total * base.leak_factor(TYPICAL_PRESSURE_M)[nodes]
    index = project.node_indices[nodes].astype(np.int64)
    for node, value in zip(index.tolist(), held.tolist()):
        project.library.EN_setnodevalue(project.handle, node, EMITTER, value)
    rest = (total - fixed - expanding).clip(min=0)
    return Cracks(index, base.elevation[nodes], rest, fixed, expanding, held, exponent, units.length)


@step
def balances_with_leaks(
    solve: Any,
    statistic: Any,
    get_node: Any,
    set_node: Any,
    handle: int,
    cracks: Cracks,
    clock: np.ndarray,
    scratch: np.ndarray,
) -> bool:
    is_balanced = balances(solve, statistic, handle, clock, scratch)
    for attempt in range(MOST_CORRECTIONS if len(cracks.index) else 0):
        misfit, total = 0.0, 0.0
        for at in range(len(cracks.index)):
            get_node(handle, int(cracks.index[at]), HEAD, scratch.ctypes.data)
            pressure = scratch[0] * cracks.metres - cracks.elevation_m[at]
            size = max(abs(pressure), LEAST_PRESSURE_M)
            wanted = cracks.emitter[at] + (cracks.fixed[at] + cracks.expanding[at] * size) * size ** (
                0.5 - cracks.exponent
            )
            # After the first solves a leak can only dry up, or one at no pressure would turn on and off for ever.
            if pressure <= 0 or (attempt > 1 and cracks.held[at] < 1e3 * DRY * wanted):
                wanted *= DRY
            misfit += abs(wanted - cracks.held[at]) * size**cracks.exponent
            total += wanted * size**cracks.exponent
            cracks.held[at] = wanted
            set_node(handle, int(cracks.index[at]), EMITTER, wanted)
        if misfit <= SETTLED * total + DRY:
            break
        is_balanced = balances(solve, statistic, handle, clock, scratch)
    return is_balanced
