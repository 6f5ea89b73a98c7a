"""A snapshot as the input of EPANET, in L/s, with nodes named N0, N1... and links L0, L1..."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...network.model import Model
from ...network.pipe_leaks import TYPICAL_PRESSURE_M
from ...network.snapshot import ACTIVE, CLOSED, Kind, Snapshot
from ...network.units import Units
from ..batch import PressureDriven
from .toolkit import MOST_TRIALS


def litres_in_a_cubic_metre(snapshot: Snapshot) -> float:
    """Not quite a thousand, since EPANET rounds its factor for each unit in another way."""
    return Units().cubic_foot_m3 / snapshot.cubic_foot * 1000


def snapshot_text(snapshot: Snapshot, pressure_driven: PressureDriven | None = None, further_lines: str = "") -> str:
    lines = (*_node_lines(snapshot), *_link_lines(snapshot), *_option_lines(snapshot, pressure_driven))
    return "\n".join([*lines, further_lines, "[END]\n"])


def switch_lines(model: Model) -> str:
    """The model's controls on pressure, to act on one of its snapshots."""
    operations, lines = model.network.operations, ["[CONTROLS]"]
    for link, action, node, is_above, head in model.switches:
        if action not in ("OPEN", "CLOSED"):
            action = repr(float(action) * operations.units.setting(model.network.links[link].valve_type))
        pressure = float(head - model.base.elevation[node])
        lines.append(f"LINK L{link} {action} IF NODE N{node} {'ABOVE' if is_above else 'BELOW'} {pressure!r}")
    return "\n".join(lines)


def _rows(which: np.ndarray, *columns: np.ndarray) -> Iterator[tuple]:
    return zip(np.flatnonzero(which).tolist(), *(column[which].tolist() for column in columns))


def _node_lines(snapshot: Snapshot) -> Iterator[str]:
    litres, is_junction = litres_in_a_cubic_metre(snapshot), ~snapshot.is_source
    yield "[JUNCTIONS]"
    for node, elevation, demand in _rows(is_junction, snapshot.elevation, snapshot.demand * litres):
        yield f"N{node} {elevation!r} {demand!r}"
    yield "[RESERVOIRS]"
    for node, head in _rows(snapshot.is_source & ~snapshot.is_tank, snapshot.head):
        yield f"N{node} {head!r}"
    yield "[TANKS]"
    for node, head, lowest, highest in _rows(
        snapshot.is_tank, snapshot.head, snapshot.lowest_head, snapshot.highest_head
    ):
        # The floor is put below the lowest level, so that a tank that overflows or has no range still opens.
        floor = lowest - 1
        top = max(min(highest, head + 1) - floor, 1.0)
        yield f"N{node} {floor!r} {min(max(head - floor, 1.0), top)!r} 1 {top!r} 10 0"
    yield "[EMITTERS]"
    emitters = snapshot.emitter * snapshot.leak_factor(TYPICAL_PRESSURE_M)
    for node, emitter in _rows(is_junction & (snapshot.emitter > 0), emitters * litres):
        yield f"N{node} {emitter!r}"


def _link_lines(snapshot: Snapshot) -> Iterator[str]:
    litres, ends, millimetres = (
        litres_in_a_cubic_metre(snapshot),
        (snapshot.start, snapshot.end),
        snapshot.diameter * 1000,
    )
    is_closed, is_pump = snapshot.status == CLOSED, snapshot.kind == Kind.PUMP
    state = np.where(is_closed, "CLOSED", np.where(snapshot.check_valve, "CV", "OPEN"))
    yield "[PIPES]"
    sizes = snapshot.length, millimetres, snapshot.roughness, snapshot.minor_loss
    for row in _rows(snapshot.is_pipe, *ends, *sizes, state):
        yield "L{} N{} N{} {!r} {!r} {!r} {!r} {}".format(*row)
    yield "[PUMPS]"
    for link, start, end, power, speed in _rows(is_pump, *ends, snapshot.power, snapshot.setting):
        drive = f"HEAD C{link}" if link in snapshot.curves else f"POWER {power!r}"
        yield f"L{link} N{start} N{end} {drive} SPEED {speed!r}"
    yield "[VALVES]"
    is_valve, settings = snapshot.kind > Kind.PUMP, snapshot.setting * np.where(snapshot.kind == Kind.FCV, litres, 1)
    for link, start, end, size, kind, setting, loss in _rows(
        is_valve, *ends, millimetres, snapshot.kind, settings, snapshot.minor_loss
    ):
        held = f"C{link}" if kind == Kind.GPV else repr(setting)
        yield f"L{link} N{start} N{end} {size!r} {Kind(kind).name} {held} {loss!r}"
    yield "[STATUS]"
    for link, word in _rows((is_pump & is_closed) | (is_valve & (snapshot.status != ACTIVE)), state):
        yield f"L{link} {word}"
    yield "[CURVES]"
    for link, curve in snapshot.curves.items():
        yield from (f"C{link} {flow * litres!r} {head!r}" for flow, head in curve.tolist())


def _option_lines(snapshot: Snapshot, pressure_driven: PressureDriven | None) -> Iterator[str]:
    yield f"[OPTIONS]\nUNITS LPS\nHEADLOSS {snapshot.headloss}\nTRIALS {MOST_TRIALS}\nUNBALANCED CONTINUE"
    yield f"VISCOSITY {float(snapshot.viscosity)!r}\nEMITTER EXPONENT {float(snapshot.emitter_exponent)!r}"
    if pressure_driven:
        yield f"DEMAND MODEL PDA\nMINIMUM PRESSURE {float(pressure_driven.zero_flow_pressure)!r}"
        yield f"REQUIRED PRESSURE {float(np.median(pressure_driven.full_pressure))!r}"
