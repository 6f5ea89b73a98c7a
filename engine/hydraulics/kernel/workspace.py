"""The kernel's arrays: what all variants share, and what each lane has of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.quantities import FOOT_M
from ...network.snapshot import ACTIVE, CLOSED, OPEN, Kind, Snapshot
from ...network.units import HORSEPOWER_KW
from ...runtime.compiler import LANES
from ..batch import PressureDriven
from .elimination import Elimination, plan_elimination
from .head_loss import FORMULAS, SIZE_EXPONENTS, flow_exponent, minor_resistance, resistance, reynolds_scale
from .lanes import lane_array

# A link's status in a lane is ACTIVE, OPEN, HELD or CLOSED, in rising order. The flow itself holds a link shut,
# as at a check valve, and may open it again; only the caller changes CLOSED.
HELD = 1
STARTING_VELOCITY = FOOT_M
TYPICAL_FRICTION_FACTOR = 0.02
CURVE_PUMP, POWER_LAW_PUMP, CONSTANT_POWER_PUMP, OPEN_VALVE = -1, -2, -3, -4


class Devices(NamedTuple):
    """Pumps and valves."""

    link: np.ndarray
    kind: np.ndarray  # a valve's Kind, or one of the four kinds above
    setting: np.ndarray  # a head to hold, a flow, a loss coefficient, or a pump's highest head
    law: np.ndarray  # (devices, 3): a pump lifts law[0] - law[1] * flow ** law[2]
    first_point: np.ndarray
    points: np.ndarray  # (points, 2) of all curves


class Layout(NamedTuple):
    plan: Elimination
    devices: Devices
    start: np.ndarray
    end: np.ndarray
    pipes: np.ndarray
    one_way: np.ndarray  # the links that flow in one direction only
    direction: np.ndarray  # (one_way,) 1 or -1
    lift: np.ndarray  # (one_way,) the head that the link can overcome
    sources: np.ndarray
    elevation: np.ndarray
    leaking: np.ndarray  # the nodes with emitters
    fixed_share: np.ndarray  # (nodes,) as in the snapshot, or empty where no pipe leaks
    expanding_share: np.ndarray
    sensitive: np.ndarray  # the nodes whose demand depends on pressure
    pressure_span: np.ndarray  # (nodes,) from no supply to full supply
    zero_flow_pressure: float
    emitter_exponent: float
    formula: int
    diameter_exponent: float
    roughness_exponent: float
    reynolds_scale: float
    has_minor_losses: bool


class State(NamedTuple):
    # (links, LANES)
    resistance: np.ndarray
    minor: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    status: np.ndarray
    flow: np.ndarray
    conductance: np.ndarray
    trial_flow: np.ndarray  # after the Newton step, if no head changed
    # (nodes, LANES)
    head: np.ndarray
    demand: np.ndarray
    emitter: np.ndarray
    delivered: np.ndarray
    leakage: np.ndarray
    delivery_slope: np.ndarray
    leakage_slope: np.ndarray
    correction: np.ndarray  # first the flow left over at a node, then its change of head
    # (one_way, LANES)
    direction: np.ndarray  # as in the layout, or 0 while a link may flow either way
    # (edges + nodes, LANES)
    weight: np.ndarray
    # (LANES,)
    hydrant_node: np.ndarray  # -1 for none
    hydrant_coefficient: np.ndarray
    hydrant_flow: np.ndarray
    hydrant_slope: np.ndarray
    # (1, LANES)
    error: np.ndarray  # an estimate of the head that is still wrong


def make_layout(snapshot: Snapshot, pressure_driven: PressureDriven | None = None) -> Layout:
    forwards, backwards = snapshot.allowed_directions()
    devices = _devices(snapshot)
    one_way = np.flatnonzero(forwards != backwards)
    lift = np.zeros(snapshot.links)
    pumps = snapshot.kind[devices.link] == Kind.PUMP
    lift[devices.link[pumps]] = devices.setting[pumps]
    zero = pressure_driven.zero_flow_pressure if pressure_driven else 0.0
    junction = ~snapshot.is_source
    return Layout(
        plan=plan_elimination(snapshot.is_source, snapshot.start, snapshot.end),
        devices=devices,
        start=snapshot.start.astype(np.uint32),
        end=snapshot.end.astype(np.uint32),
        pipes=np.flatnonzero(snapshot.is_pipe).astype(np.uint32),
        one_way=one_way,
        direction=np.where(forwards, 1.0, -1.0)[one_way],
        lift=lift[one_way],
        sources=np.flatnonzero(snapshot.is_source),
        elevation=snapshot.elevation.astype(float),
        leaking=np.flatnonzero(junction & (snapshot.emitter > 0)),
        fixed_share=snapshot.fixed_share if snapshot.has_pipe_leaks else np.zeros(0),
        expanding_share=snapshot.expanding_share,
        sensitive=np.flatnonzero(junction & (snapshot.demand > 0) & (pressure_driven is not None)),
        pressure_span=pressure_driven.full_pressure - zero if pressure_driven else np.zeros(0),
        zero_flow_pressure=float(zero),
        emitter_exponent=float(snapshot.emitter_exponent),
        formula=FORMULAS[snapshot.headloss],
        diameter_exponent=SIZE_EXPONENTS[snapshot.headloss][0],
        roughness_exponent=SIZE_EXPONENTS[snapshot.headloss][1],
        reynolds_scale=reynolds_scale(snapshot),
        has_minor_losses=bool(snapshot.minor_loss[snapshot.is_pipe].any()),
    )


def _devices(snapshot: Snapshot) -> Devices:
    links = np.flatnonzero(~snapshot.is_pipe)
    kinds, settings = snapshot.kind[links], snapshot.setting[links]
    laws, curves = np.zeros((len(links), 3)), []
    for device, link in enumerate(links):
        curve = snapshot.curves.get(link, np.zeros((0, 2)))
        if kinds[device] == Kind.PUMP:
            speed = settings[device] or 1.0
            curve = curve * (speed, speed**2)
            kinds[device], laws[device] = _pump_law(curve, snapshot.power[link] * speed**3, snapshot.cubic_foot)
            settings[device] = np.inf if kinds[device] == CONSTANT_POWER_PUMP else laws[device, 0]
        elif snapshot.status[link] == OPEN and kinds[device] != Kind.GPV:
            kinds[device] = OPEN_VALVE
        elif kinds[device] in (Kind.PRV, Kind.PSV):
            settings[device] += snapshot.elevation[
                (snapshot.end if kinds[device] == Kind.PRV else snapshot.start)[link]
            ]
        elif kinds[device] == Kind.TCV:
            settings[device] = minor_resistance(snapshot, settings[device], snapshot.diameter[link])
        curves.append(curve)
    first = np.cumsum([0, *map(len, curves)]).astype(np.int64)
    return Devices(links, kinds, settings, laws, first, np.concatenate([np.zeros((0, 2)), *curves]))


def _pump_law(curve: np.ndarray, power_kw: float, cubic_foot: float) -> tuple[int, tuple[float, float, float]]:
    """EPANET fits a power law to one point, or to three that start at zero flow, and joins any others by lines."""
    if len(curve) == 0:
        return CONSTANT_POWER_PUMP, (0.0, -8.814 * power_kw / HORSEPOWER_KW * FOOT_M * cubic_foot, -1.0)
    if len(curve) == 1:
        flow, head = curve[0]
        curve = np.array([(0, 1.33334 * head), (flow, head), (2 * flow, 0)])
    shutoff = curve[0, 1]
    if len(curve) != 3 or curve[0, 0] != 0:
        return CURVE_PUMP, (shutoff, 0.0, 1.0)
    exponent = np.log((shutoff - curve[2, 1]) / (shutoff - curve[1, 1])) / np.log(curve[2, 0] / curve[1, 0])
    return POWER_LAW_PUMP, (shutoff, (shutoff - curve[1, 1]) / curve[1, 0] ** exponent, exponent)


def pipe_coefficients(
    snapshot: Snapshot, links: np.ndarray | slice, diameter: np.ndarray, roughness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Friction and minor resistance. The last axis of `diameter` and `roughness` runs over `links`."""
    diameter = np.where(diameter > 0, diameter, 1.0)
    roughness = np.where(roughness > 0, roughness, 1.0)
    return (
        resistance(snapshot, snapshot.length[links], diameter, roughness),
        minor_resistance(snapshot, snapshot.minor_loss[links], diameter),
    )


def capacities(snapshot: Snapshot, links: np.ndarray, diameter: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """About the flow at a head loss of 1 m; none where the diameter is zero."""
    friction, minor = pipe_coefficients(snapshot, links, diameter, roughness)
    friction *= TYPICAL_FRICTION_FACTOR if snapshot.headloss == "D-W" else 1
    return np.where(diameter > 0, (friction + minor) ** (-1 / flow_exponent(snapshot)), 0.0)


def first_flows(snapshot: Snapshot) -> np.ndarray:
    """A guess for each link, were it open."""
    flow = STARTING_VELOCITY * np.pi / 4 * snapshot.diameter**2 * np.where(snapshot.allowed_directions()[0], 1, -1)
    for link in np.flatnonzero(snapshot.kind == Kind.PUMP):
        flow[link] = snapshot.curves[link][:, 0].mean() if link in snapshot.curves else snapshot.cubic_foot
    return flow


def make_state(snapshot: Snapshot, layout: Layout) -> State:
    """Every lane holds the snapshot, with first guesses for its flows and heads."""
    nodes, links = snapshot.nodes, snapshot.links
    friction, minor = pipe_coefficients(snapshot, slice(None), snapshot.diameter, snapshot.roughness)
    forwards, backwards = snapshot.allowed_directions()
    status = np.where(forwards | backwards, snapshot.status, CLOSED)
    status[(status == ACTIVE) & ~np.isin(snapshot.kind, (Kind.PRV, Kind.PSV, Kind.FCV))] = OPEN
    head = np.where(snapshot.is_source, snapshot.head, snapshot.head[snapshot.is_source].max())
    return State(
        resistance=lane_array(links, friction),
        minor=lane_array(links, minor),
        diameter=lane_array(links, snapshot.diameter),
        roughness=lane_array(links, snapshot.roughness),
        status=lane_array(links, status),
        flow=lane_array(links, np.where(status == CLOSED, 0, first_flows(snapshot))),
        conductance=lane_array(links),
        trial_flow=lane_array(links),
        head=lane_array(nodes, head),
        demand=lane_array(nodes, snapshot.demand),
        emitter=lane_array(nodes, snapshot.emitter),
        delivered=lane_array(nodes, snapshot.demand),
        leakage=lane_array(nodes),
        delivery_slope=lane_array(nodes),
        leakage_slope=lane_array(nodes),
        correction=lane_array(nodes),
        direction=lane_array(len(layout.one_way), layout.direction),
        weight=lane_array(len(layout.plan.neighbour) + nodes),
        hydrant_node=np.full(LANES, -1),
        hydrant_coefficient=np.zeros(LANES),
        hydrant_flow=np.zeros(LANES),
        hydrant_slope=np.zeros(LANES),
        error=lane_array(1),
    )
