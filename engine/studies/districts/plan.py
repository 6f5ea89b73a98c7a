"""One plan as a network coloured by district, and as a table of its districts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...analysis.leakage import as_studied, first_day_demand_m3
from ...analysis.trial import Trial, plan_run, try_today
from ...core.tables import Table, from_records, texts
from ...formats.tables.connections import connections
from ...network.elements import Network
from ...network.graph import components
from ...network.model import DAY_S, freeze
from ...runtime.feedback import Feedback, Muted
from ...solutions.interventions import apply
from ...solutions.interventions.boundaries import Boundary, Close
from ..result import hydraulic_fields, with_fields
from .baseline import moments_of, with_day_kept
from .effects import INFLOW_M3S
from .graph import NO_DISTRICT
from .settings import SectorizeSettings
from .units import live_links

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
    "critical_node": str,
    "night_flow_lps": float,
    "night_leakage_lps": float,
}


def describe_plan(
    trial: Trial, load: np.ndarray, solution: Sequence[Boundary], dma: np.ndarray
) -> tuple[Network, Table]:
    """`load` and `dma` run over today's nodes. Those that a valve adds join the district that it feeds."""
    network, base = trial.model.network, trial.model.base
    load, dma = (np.pad(values, (0, base.nodes - len(values))) for values in (load, dma))
    for link in range(trial.schedule.model.base.links, base.links):
        dma[base.start[link]] = dma[base.end[link]]
    by_pipe = {item.pipe: item for item in solution}
    devices = [by_pipe.get(link.id) for link in network.links]
    of_links = {
        "dma": np.where(dma[base.start] == dma[base.end], dma[base.start], NO_DISTRICT),
        "device": texts(item and item.word for item in devices),
        "cost": np.array([item and item.cost for item in devices], float),
    }
    pressures, flows = hydraulic_fields(trial.snapshot_at(trial.schedule.model.peak_time), *trial.peak)
    table = _district_table(trial, load, dma, of_links["dma"], _entered(trial, solution))
    return with_fields(network, pressures | {"dma": dma.astype(np.int64)}, flows | of_links), table


def _entered(trial: Trial, solution: Sequence[Boundary]) -> np.ndarray:
    """A node behind each meter, for each way in which water ever flows through it."""
    today, extremes = trial.schedule.model, trial.run.extremes
    meters = np.array([today.network.link_index[item.pipe] for item in solution if not isinstance(item, Close)], int)
    forwards, backwards = (meters[way.value[meters] > INFLOW_M3S] for way in (extremes.forwards, extremes.backwards))
    return np.append(today.base.end[forwards], today.base.start[backwards])


def _district_table(
    trial: Trial, load: np.ndarray, dma: np.ndarray, link_dma: np.ndarray, entered: np.ndarray
) -> Table:
    run, base, moments = trial.run, trial.model.base, moments_of(trial.run)
    demand_m3, lowest, highest = first_day_demand_m3(run), run.lowest_pressure, run.highest_pressure
    demands = np.array([moment.demand for moment in moments])
    leaks = base.leak_rates(np.array([moment.head for moment in moments]))
    rows = []
    for number in np.setdiff1d(dma, [NO_DISTRICT]):
        inside = dma == number
        served = np.flatnonzero(inside & (demand_m3 > 0) if (demand_m3[inside] > 0).any() else inside)
        inflow = (demands[:, inside] + leaks[:, inside]).sum(axis=1)
        values = (
            number,
            round(load[inside].sum()),
            demand_m3[inside].sum() / DAY_S * 1000,
            base.length[link_dma == number].sum(),
            base.elevation[served].min(),
            base.elevation[served].max(),
            lowest[served].min(),
            highest[served].max(),
            run.leakage_m3[inside].sum(),
            (dma[entered] == number).sum(),
            trial.model.network.nodes[served[lowest[served].argmin()]].id,
            1000 * inflow.min(),
            1000 * leaks[inflow.argmin(), inside].sum(),
        )
        rows.append(dict(zip(DMA_COLUMNS, values)))
    return from_records(rows, DMA_COLUMNS)


def districts_of(network: Network, solution: Sequence[Boundary]) -> np.ndarray:
    """Each node's district, from the boundaries alone. They keep the numbers that the boundaries give them."""
    (start, end), inner = network.ends, live_links(network)
    links = [network.link_index[item.pipe] for item in solution]
    inner[links] = False
    piece = components(len(network.nodes), start[inner], end[inner])
    if not solution or any(item.from_dma is None or item.to_dma is None for item in solution):
        return np.unique(piece, return_inverse=True)[1] + 1
    number = np.zeros(piece.max() + 1, np.int64)
    number[piece[start[links]]], number[piece[end[links]]] = np.array(
        [(item.from_dma, item.to_dma) for item in solution]
    ).T
    return number[piece]


def extract_plan(
    network: Network, solution: Sequence[Boundary], assumed: Mapping[str, float], feedback: Feedback
) -> tuple[Network, Table]:
    """`assumed` holds the connections and leakage that the plan was found with."""
    load = connections(freeze(network), round(assumed.get("connections", 0)), feedback)
    leaking = as_studied(network, {"assumed_leakage_percent": SectorizeSettings.leakage_percent, **assumed}, feedback)
    today = freeze(leaking)
    trial = try_today(freeze(apply(leaking, solution)), with_day_kept(plan_run(today, 0)), Muted(feedback))
    return describe_plan(trial, load, solution, districts_of(network, solution))
