"""The EPANET back end: the oracle for every result, and the solver wherever the kernel cannot be used."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...network.pipe_leaks import TYPICAL_PRESSURE_M
from ...network.snapshot import ACTIVE, CLOSED, OPEN, Kind, Snapshot
from ...runtime.compiler import compiled, step
from ...runtime.threads import Reusable
from ..batch import PressureDriven, Solver, SteadyStates, Variants
from . import toolkit
from .snapshot_text import litres_in_a_cubic_metre, snapshot_text
from .toolkit import BASE_DEMAND, DIAMETER, EMITTER, FLOW, HEAD, ROUGHNESS, Project

MOST_CORRECTIONS = 40
USUAL_ACCURACY = 1e-3


class EpanetSolver(Solver):
    """With `warm`, a variant starts from the last one's flows. That is faster, but depends on the order."""

    name = "EPANET"

    def __init__(
        self,
        snapshot: Snapshot,
        pressure_driven: PressureDriven | None = None,
        accuracy: float = 1e-6,
        warm: bool = False,
        further_lines: str = "",
    ) -> None:
        super().__init__(snapshot, pressure_driven)
        self.accuracy, self.warm = accuracy, warm
        self._litres = litres_in_a_cubic_metre(snapshot)
        self._text = snapshot_text(snapshot, pressure_driven, further_lines)
        self._projects: Reusable[_Opened] = Reusable()

    def _open(self) -> _Opened:
        snapshot = self.snapshot
        project = Project(self._text, snapshot.nodes, snapshot.links)
        project.call("setoption", toolkit.ACCURACY, float(self.accuracy))
        project.start()
        session = _Session(
            project.handle,
            project.node_indices,
            project.link_indices,
            snapshot.diameter * 1000,
            snapshot.roughness.copy(),
            snapshot.demand * self._litres,
            snapshot.emitter * snapshot.leak_factor(TYPICAL_PRESSURE_M) * self._litres,
            np.zeros(1, np.int64),
            np.zeros(1),
        )
        return _Opened(project, session, np.zeros(snapshot.links, bool))

    def _solve(self, variants: Variants) -> SteadyStates:
        with self._projects.borrow(self._open) as opened:
            return self._solve_in(opened, variants)

    def _solve_in(self, opened: _Opened, variants: Variants) -> SteadyStates:
        snapshot, count = self.snapshot, variants.count

        def rows(given: np.ndarray | None, usual: np.ndarray) -> np.ndarray:
            return np.array(np.broadcast_to(usual if given is None else given, (count, len(usual))), order="C")

        wanted = _Values(
            rows(variants.diameter, snapshot.diameter) * 1000,
            rows(variants.roughness, snapshot.roughness),
            rows(variants.demand, snapshot.demand) * self._litres,
            rows(variants.emitter, snapshot.emitter) * self._litres,
        )
        out = SteadyStates.empty(count, snapshot)
        closed = rows(variants.closed, np.zeros(snapshot.links, bool))
        needs_correction = self.pressure_driven or variants.hydrant_node is not None or snapshot.emitter.any()
        if variants.closed is None and not needs_correction:
            self._close(opened, np.zeros(snapshot.links, bool))
            self._run(opened, wanted, out, 0, count)
            out.delivered[:], out.leakage[:] = wanted.demand, 0
        else:
            for variant in range(count):
                self._close(opened, closed[variant])
                self._solve_corrected(opened, variants, wanted, out, variant)
        for flows in (out.flow, out.delivered, out.leakage, out.hydrant_flow):
            flows /= self._litres
        out.converged[:] &= np.isfinite(out.head).all(axis=1) & (wanted.diameter[:, snapshot.is_pipe] > 0).all(axis=1)
        return out

    def _run(self, opened: _Opened, values: _Values, out: SteadyStates, first: int, last: int) -> None:
        library = toolkit.library()
        functions = (library.EN_setnodevalue, library.EN_setlinkvalue, library.EN_getnodevalue, library.EN_getlinkvalue)
        flows = toolkit.KEEP_FLOWS if self.warm else toolkit.RESET_FLOWS
        arguments = (
            *functions,
            library.EN_initH,
            library.EN_runH,
            toolkit.statistic_reader(),
            opened.session,
            values,
            flows,
        )
        _solve_rows(*arguments, first, last, out)
        for row in first + np.flatnonzero(~out.converged[first:last]):
            # Rounding keeps some real models from a tight accuracy; EPANET's own default then has to do.
            opened.project.call("setoption", toolkit.ACCURACY, USUAL_ACCURACY)
            _solve_rows(*arguments, int(row), int(row) + 1, out)
            opened.project.call("setoption", toolkit.ACCURACY, float(self.accuracy))

    def _close(self, opened: _Opened, closed: np.ndarray) -> None:
        snapshot, project = self.snapshot, opened.project
        for link in np.flatnonzero((closed != opened.closed) & (snapshot.status != CLOSED)):
            if snapshot.check_valve[link]:
                project.set_check_valve(link, in_service=not closed[link])
            elif closed[link] or snapshot.status[link] == OPEN or snapshot.kind[link] == Kind.GPV:
                project.set_link(link, toolkit.INITIAL_STATUS, float(not closed[link]))
            if not closed[link] and (snapshot.kind[link] == Kind.PUMP or snapshot.status[link] == ACTIVE):
                scale = self._litres if snapshot.kind[link] == Kind.FCV else 1
                if snapshot.kind[link] != Kind.GPV:
                    project.set_link(link, toolkit.INITIAL_SETTING, snapshot.setting[link] * scale)
        opened.closed = closed.copy()

    def _solve_corrected(
        self, opened: _Opened, variants: Variants, wanted: _Values, out: SteadyStates, row: int
    ) -> None:
        """Solve, adjust and solve again, until EPANET's outflows follow our laws.

        EPANET has one exponent for all that leaks, lets emitters draw water in, and has one full pressure for all.
        """
        snapshot, exponent = self.snapshot, self.snapshot.emitter_exponent
        demand = wanted.demand[row].copy()
        emitter = wanted.emitter[row].copy()
        hydrant = np.zeros(snapshot.nodes)
        if variants.hydrant_node is not None and variants.hydrant_coefficient is not None:
            hydrant[variants.hydrant_node[row]] = variants.hydrant_coefficient[row] * self._litres
        wanted.emitter[row] = emitter * snapshot.leak_factor(TYPICAL_PRESSURE_M) + hydrant * 20 ** (0.5 - exponent)
        for _ in range(MOST_CORRECTIONS):
            self._run(opened, wanted, out, row, row + 1)
            pressure = out.head[row] - snapshot.elevation
            positive = np.maximum(pressure, 1e-9)
            own_share, epanet_share = self._shares(pressure, demand)
            next_demand = demand * np.divide(own_share, epanet_share, out=np.ones(len(demand)), where=epanet_share > 0)
            leaks = emitter * snapshot.leak_factor(pressure)
            next_emitter = np.where(pressure > 0, leaks + hydrant * positive ** (0.5 - exponent), 0)
            misfit = np.abs(next_demand - wanted.demand[row]) @ epanet_share
            misfit += np.abs(next_emitter - wanted.emitter[row]) @ np.abs(pressure) ** exponent
            if misfit < 1e-4 or not out.converged[row]:
                break
            wanted.demand[row], wanted.emitter[row] = next_demand, next_emitter
        else:
            out.converged[row] = False
        out.delivered[row] = demand * own_share
        out.leakage[row] = np.where(pressure > 0, leaks * positive**exponent, 0)
        out.hydrant_flow[row] = hydrant @ np.sqrt(pressure.clip(min=0))

    def _shares(self, pressure: np.ndarray, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of its demand that each node receives by its own full pressure, and by EPANET's."""
        if self.pressure_driven is None:
            return np.ones(len(demand)), np.ones(len(demand))
        zero, full = self.pressure_driven
        own, common = (PressureDriven(zero, limit).share(pressure) for limit in (full, np.median(full)))
        return np.where(demand > 0, own, 1), np.where(demand > 0, common, 1)


class _Values(NamedTuple):
    diameter: np.ndarray
    roughness: np.ndarray
    demand: np.ndarray
    emitter: np.ndarray


class _Session(NamedTuple):
    """An open project as compiled code sees it, with the values that it holds now."""

    handle: int
    nodes: np.ndarray
    links: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    demand: np.ndarray
    emitter: np.ndarray
    clock: np.ndarray
    scratch: np.ndarray


@dataclass
class _Opened:
    project: Project
    session: _Session
    closed: np.ndarray


@step
def _send_changes(setter: Any, handle: int, indices: np.ndarray, code: int, held: np.ndarray, new: np.ndarray) -> None:
    for item in range(len(indices)):
        if new[item] != held[item] and np.isfinite(new[item]):
            setter(handle, int(indices[item]), code, new[item])
            held[item] = new[item]


@compiled
def _solve_rows(
    set_node: Any,
    set_link: Any,
    get_node: Any,
    get_link: Any,
    start: Any,
    run: Any,
    statistic: Any,
    session: _Session,
    values: _Values,
    flows: int,
    first: int,
    last: int,
    out: SteadyStates,
) -> None:
    handle = session.handle
    for row in range(first, last):
        _send_changes(set_link, handle, session.links, DIAMETER, session.diameter, values.diameter[row])
        _send_changes(set_link, handle, session.links, ROUGHNESS, session.roughness, values.roughness[row])
        _send_changes(set_node, handle, session.nodes, BASE_DEMAND, session.demand, values.demand[row])
        _send_changes(set_node, handle, session.nodes, EMITTER, session.emitter, values.emitter[row])
        start(handle, flows)
        out.converged[row] = toolkit.balances(run, statistic, handle, session.clock, session.scratch)
        toolkit.read_values(get_node, handle, session.nodes, HEAD, out.head[row])
        toolkit.read_values(get_link, handle, session.links, FLOW, out.flow[row])
        if not out.converged[row]:
            start(handle, toolkit.RESET_FLOWS)
