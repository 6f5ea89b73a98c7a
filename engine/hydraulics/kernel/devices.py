"""Pumps, valves and one-way links in the kernel. They are few, so each lane is taken by itself."""

from __future__ import annotations

import numpy as np

from ...network.snapshot import ACTIVE, CLOSED, OPEN, Kind
from ...runtime.compiler import LANES, inlined, step
from .workspace import CONSTANT_POWER_PUMP, CURVE_PUMP, HELD, POWER_LAW_PUMP, STARTING_VELOCITY, Devices, Layout, State

PRV, PSV, PBV, FCV, TCV, GPV = (int(Kind[name]) for name in ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV"))
# EPANET's values, in m and m³/s. A closed link leaks a trace, so that the nodes behind it keep a head.
CLOSED_CONDUCTANCE = 9.29e-10
OPEN_VALVE_GRADIENT = 1.076e-5
HEAD_TOLERANCE, FLOW_TOLERANCE = 1.5e-4, 2.8e-6
# The tie by which a regulating valve holds a node's head.
PIN_CONDUCTANCE = 1e7
# Metres of error that 1 m³/s of imbalance counts for.
FLOW_ERROR_WEIGHT = 100.0


@inlined
def _along_curve(devices: Devices, device: int, flow: float) -> tuple[float, float]:
    point = devices.first_point[device] + 1
    while point < devices.first_point[device + 1] - 1 and devices.points[point, 0] < flow:
        point += 1
    points = devices.points
    slope = (points[point, 1] - points[point - 1, 1]) / (points[point, 0] - points[point - 1, 0])
    return points[point, 1] + slope * (flow - points[point, 0]), slope


@step
def _loss_and_gradient(devices: Devices, device: int, flow: float, minor: float) -> tuple[float, float]:
    kind, size = devices.kind[device], max(abs(flow), 1e-9)
    if kind == POWER_LAW_PUMP or kind == CONSTANT_POWER_PUMP:
        per_flow = devices.law[device, 1] * size ** (devices.law[device, 2] - 1)
        gradient = min(per_flow * devices.law[device, 2], 1 / CLOSED_CONDUCTANCE)
        return gradient / devices.law[device, 2] * flow - devices.law[device, 0], gradient
    if kind == CURVE_PUMP:
        lift, slope = _along_curve(devices, device, flow)
        return -lift, -slope
    if kind == GPV:
        loss, slope = _along_curve(devices, device, size)
        return loss * np.sign(flow), slope
    if kind == PBV and minor * size * size <= devices.setting[device] > 0:
        return devices.setting[device], 0.0
    if kind == TCV:
        minor = devices.setting[device]
    if minor > 0:
        return minor * size * flow, 2 * minor * size
    return OPEN_VALVE_GRADIENT * flow, OPEN_VALVE_GRADIENT


@step
def linearise_devices(layout: Layout, state: State) -> None:
    devices, ties = layout.devices, len(layout.plan.neighbour)
    for device in range(len(devices.link)):
        link, kind = devices.link[device], devices.kind[device]
        start, end = layout.start[link], layout.end[link]
        for lane in range(LANES):
            flow, drop = state.flow[link, lane], state.head[start, lane] - state.head[end, lane]
            conductance = CLOSED_CONDUCTANCE
            if state.status[link, lane] > OPEN:
                trial = conductance * drop
            elif state.status[link, lane] == OPEN:
                loss, gradient = _loss_and_gradient(devices, device, flow, state.minor[link, lane])
                conductance = 1 / max(gradient, OPEN_VALVE_GRADIENT / 10)
                trial = flow + conductance * (drop - loss)
            elif kind == FCV:
                trial = devices.setting[device] + conductance * drop
            else:
                trial, held = flow, end if kind == PRV else start
                state.weight[ties + held, lane] += PIN_CONDUCTANCE
                state.correction[held, lane] += PIN_CONDUCTANCE * (devices.setting[device] - state.head[held, lane])
            state.conductance[link, lane], state.trial_flow[link, lane] = conductance, trial
            state.weight[layout.plan.slot[link], lane] += conductance
            state.correction[start, lane] -= trial
            state.correction[end, lane] += trial


@step
def finish_devices(layout: Layout, state: State) -> None:
    """Pass through each regulating valve the flow that its pin supplied, and keep power pumps running forwards."""
    devices = layout.devices
    for device in range(len(devices.link)):
        link, kind = devices.link[device], devices.kind[device]
        held = layout.end[link] if kind == PRV else layout.start[link]
        for lane in range(LANES):
            if state.status[link, lane] == ACTIVE and kind != FCV:
                gap = devices.setting[device] - state.head[held, lane]
                pinned = PIN_CONDUCTANCE * (gap - state.correction[held, lane])
                state.trial_flow[link, lane] += pinned if kind == PRV else -pinned
                state.error[0, lane] += FLOW_ERROR_WEIGHT * abs(pinned)
            elif kind == CONSTANT_POWER_PUMP and state.status[link, lane] == OPEN:
                rise = state.correction[layout.start[link], lane] - state.correction[layout.end[link], lane]
                flow = state.trial_flow[link, lane] + state.conductance[link, lane] * rise
                if flow < 0:
                    state.trial_flow[link, lane] += state.flow[link, lane] / 2 - flow
                    state.error[0, lane] += 1.0


@inlined
def _pressure_valve_status(status: float, flow: float, spare: float, excess: float, drop: float) -> float:
    """`spare` is the head by which the valve could hold its setting; `excess`, by which it is needed to."""
    if status == HELD:
        if spare >= HEAD_TOLERANCE and excess < -HEAD_TOLERANCE:
            return ACTIVE
        return OPEN if spare < -HEAD_TOLERANCE and drop > HEAD_TOLERANCE else HELD
    if flow < -FLOW_TOLERANCE:
        return HELD
    if status == ACTIVE:
        return OPEN if spare < -HEAD_TOLERANCE else ACTIVE
    return ACTIVE if excess >= HEAD_TOLERANCE else OPEN


@inlined
def _change_status(state: State, link: int, lane: int, status: float) -> None:
    if status != state.status[link, lane]:
        state.status[link, lane] = status
        state.error[0, lane] += 1.0


@step
def review_statuses(layout: Layout, state: State, settled_below: float, singly: bool) -> None:
    """Open and shut links as the flows ask. Only pressure valves are reviewed in a lane that is far from settled.

    `singly` lets one check valve or pump change at a time, which stops several from undoing each other for ever.
    """
    devices = layout.devices
    for lane in range(LANES):
        settled = state.error[0, lane] < settled_below
        for device in range(len(devices.link)):
            link, kind, setting = devices.link[device], devices.kind[device], devices.setting[device]
            status, flow = state.status[link, lane], state.flow[link, lane]
            upstream = state.head[layout.start[link], lane]
            downstream = state.head[layout.end[link], lane]
            drop, open_loss = upstream - downstream, state.minor[link, lane] * flow * flow
            if status == CLOSED:
                continue
            if kind == PRV:
                status = _pressure_valve_status(
                    status, flow, upstream - open_loss - setting, downstream - setting, drop
                )
            elif kind == PSV:
                status = _pressure_valve_status(
                    status, flow, setting - downstream - open_loss, setting - upstream, drop
                )
            elif kind == FCV and settled:
                if drop < -HEAD_TOLERANCE or flow < -FLOW_TOLERANCE:
                    status = OPEN
                elif flow >= setting:
                    status = ACTIVE
            _change_status(state, link, lane, status)
        for index in range(len(layout.one_way) if settled else 0):
            if singly and state.error[0, lane] >= 1.0:
                break
            link, direction = layout.one_way[index], state.direction[index, lane]
            drive = direction * (state.head[layout.start[link], lane] - state.head[layout.end[link], lane])
            drive += layout.lift[index]
            # A wide pipe loses less head than a solve leaves uncertain, so its flow is the better witness.
            onward = direction * state.flow[link, lane]
            is_opposed = drive < -HEAD_TOLERANCE and (layout.lift[index] > 0 or onward < FLOW_TOLERANCE)
            if state.status[link, lane] == OPEN and (is_opposed or onward < -FLOW_TOLERANCE):
                _change_status(state, link, lane, HELD)
            elif state.status[link, lane] == HELD and drive > HEAD_TOLERANCE:
                _change_status(state, link, lane, OPEN)
                area = np.pi / 4 * max(state.diameter[link, lane], 0.05) ** 2
                at_this_drive = np.sqrt(drive / max(state.resistance[link, lane], 1e-9))
                state.flow[link, lane] = direction * min(STARTING_VELOCITY * area, at_this_drive)
