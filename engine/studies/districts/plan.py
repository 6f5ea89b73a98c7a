"""One plan as a network coloured by district, and as a table of its districts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.tables import Table, from_records, texts
from ...formats.tables.connections import connections
from ...hydraulics.batch import Solver, Variants
from ...network.elements import Network
from ...network.graph import components
from ...network.model import DAY_S, Model, freeze
from ...network.snapshot import CLOSED, Snapshot
from ...runtime.feedback import Feedback, Muted
from ...solutions.fronts import Front
from ...solutions.stored import Change, with_closures
from ..result import hydraulic_fields, with_fields
from .baseline import Baseline, simulate, with_leakage
from .days import INFLOW_M3S
from .graph import NO_DISTRICT
from .problem import live_links
from .settings import SectorizeSettings

MOST_HEADS_IN_HASTE = 50_000
DMA_COLUMNS = {
    "dma": int,
    "connections": int,
    "demand_lps": float,
    "length_m": float,
    "min_elevation_m": float,
    "max_elevation_m": float,
    "min_pressure_m": float,
    "max_pressure_m": float,
    "leakage_m3_day": float,
    "feeds": int,
}


def day_of_plan(before: Baseline, changes: list[Change], feedback: Feedback) -> Baseline:
    model = before.model
    closed = replace(model, network=with_closures(model.network, changes), base=_shut(model.base, model, changes))
    return simulate(closed, Muted(feedback), before.is_dynamic)


def day_in_haste(before: Baseline, changes: list[Change], at_peak: Solver) -> Baseline:
    """If the day would take long, only its peak is solved, and the day's pressures and leakage are left empty."""
    model, peak = before.model, before.moments[0]
    if not before.is_dynamic and len(before.moments) * model.base.nodes <= MOST_HEADS_IN_HASTE:
        return day_of_plan(before, changes, Feedback())
    snapshot, unknown = _shut(peak.snapshot, model, changes), np.full(model.base.nodes, np.nan)
    head, flow = at_peak.solve(Variants(closed=snapshot.status[None] == CLOSED)).first()
    return replace(
        before,
        model=replace(model, network=with_closures(model.network, changes)),
        moments=[peak._replace(snapshot=snapshot, head=head, flow=flow), *before.moments[1:]],
        lowest_head=unknown,
        highest_head=unknown,
        leakage_m3=unknown,
    )


def _shut(snapshot: Snapshot, model: Model, changes: list[Change]) -> Snapshot:
    status = snapshot.status.copy()
    status[[model.network.link_index[change.pipe] for change in changes if change.device == "valve"]] = CLOSED
    return replace(snapshot, status=status)


def describe_plan(day: Baseline, load: np.ndarray, changes: list[Change], dma: np.ndarray) -> tuple[Network, Table]:
    network, base, peak = day.model.network, day.model.base, day.moments[0]
    by_pipe = {change.pipe: change for change in changes}
    no_device = Change("")
    devices = [by_pipe.get(link.id, no_device) for link in network.links]
    of_links = {
        "dma": np.where(dma[base.start] == dma[base.end], dma[base.start], NO_DISTRICT),
        "device": texts(change.device or None for change in devices),
        "cost": np.array([change.cost for change in devices], float),
    }
    pressures, flows = hydraulic_fields(peak.snapshot, peak.head, peak.flow)
    network = with_fields(network, pressures | {"dma": dma}, flows | of_links)
    return network, _district_table(day, load, dma, of_links["dma"], of_links["device"] == "meter")


def _district_table(
    day: Baseline, load: np.ndarray, dma: np.ndarray, link_dma: np.ndarray, is_meter: np.ndarray
) -> Table:
    base = day.model.base
    flows = np.array([moment.flow[is_meter] for moment in day.moments])
    entered = np.append(
        base.end[is_meter][flows.max(axis=0) > INFLOW_M3S], base.start[is_meter][flows.min(axis=0) < -INFLOW_M3S]
    )
    rows = []
    for number in np.setdiff1d(dma, [NO_DISTRICT]):
        inside = dma == number
        served = inside & (day.demand_m3 > 0) if (day.demand_m3[inside] > 0).any() else inside
        values = (
            number,
            round(load[inside].sum()),
            day.demand_m3[inside].sum() / DAY_S * 1000,
            base.length[link_dma == number].sum(),
            base.elevation[served].min(),
            base.elevation[served].max(),
            (day.lowest_head - base.elevation)[served].min(),
            (day.highest_head - base.elevation)[served].max(),
            day.leakage_m3[inside].sum(),
            (dma[entered] == number).sum(),
        )
        rows.append(dict(zip(DMA_COLUMNS, values)))
    return from_records(rows, DMA_COLUMNS)


def districts_of(network: Network, changes: list[Change]) -> np.ndarray:
    """Each node's district, from the boundaries alone. They keep the numbers that the boundaries give them."""
    (start, end), inner = network.ends, live_links(network)
    links = [network.link_index[change.pipe] for change in changes]
    inner[links] = False
    piece = components(len(network.nodes), start[inner], end[inner])
    if not changes or any(change.from_dma is None or change.to_dma is None for change in changes):
        return np.unique(piece, return_inverse=True)[1] + 1
    number = np.zeros(piece.max() + 1, np.int64)
    number[piece[start[links]]], number[piece[end[links]]] = np.array(
        [(change.from_dma, change.to_dma) for change in changes]
    ).T
    return number[piece]


def extract_plan(
    network: Network, changes: list[Change], front: Front | None, feedback: Feedback
) -> tuple[Network, Table]:
    """The FRONT table carries the connections and leakage that its plans were found with."""

    def stored(column: str, default: float) -> float:
        return float(np.nan_to_num(front.columns[column][0])) if front and column in front.columns else default

    model, usual = freeze(network), SectorizeSettings()
    load = connections(model, round(stored("connections", 0)), feedback)
    leakage = (
        stored("assumed_leakage_percent", usual.leakage_percent),
        stored("exponent_of_leakage", usual.leakage_exponent),
    )
    baseline = with_leakage(model, *leakage, bool(stored("demand_includes_leakage", 0)), feedback)
    return describe_plan(day_of_plan(baseline, changes, feedback), load, changes, districts_of(network, changes))
