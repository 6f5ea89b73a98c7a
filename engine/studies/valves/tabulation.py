"""One placement as a table of all the valves, and as a network that shows what each pipe's shutdown puts out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.tables import Table, from_records
from ...formats.tables.network_writer import extra_columns
from ...formats.tables.user_table import field_key
from ...network.elements import Network
from ...network.fittings import Fitting, point_of
from ...network.geometry import Point, part_of
from ...solutions.interventions.isolation import AddValve, valves_after
from ..result import with_fields
from .outages import gains_of, outages
from .problem import Sites

VALVE_COLUMNS = {
    "id": str,
    "new": int,
    "pipe": str,
    "node": str,
    "position": float,
    "diameter_mm": float,
    "cost": float,
    "gain_percent": float,
    "operable": int,
    "status": str,
    "bearing": float,
}
BEARING_SHARE = 0.02  # of the pipe, over which its direction at a valve is taken


class Placement(NamedTuple):
    network: Network  # each link has the share of demand that its shutdown puts out
    valves: Table  # those that exist and then the new ones, as `assess` and `sectorize` read them
    points: list[Point | None]


def describe_placement(
    network: Network, sites: Sites, solution: Sequence[AddValve], existing: list[Fitting]
) -> Placement:
    joints = joints_of(network, solution)
    fields = {"today_out_percent": out_percent(sites, joints[:0]), "out_percent": out_percent(sites, joints)}
    valves = valves_after(network, solution, existing)[: len(existing) + len(solution)]
    rows = [_row(network, valve) for valve in valves]
    for row, added, gain in zip(rows[len(existing) :], solution, 100 * gains_of(sites.layout, joints)):
        row |= {"new": 1, "cost": added.cost, "gain_percent": gain}
    table = from_records(rows, VALVE_COLUMNS)
    ours = set(map(field_key, table))
    extras = [{name: value for name, value in valve.extra.items() if field_key(name) not in ours} for valve in valves]
    points = [point_of(network, valve) for valve in valves]
    return Placement(with_fields(network, of_links=fields), table | extra_columns(extras, table), points)


def joints_of(network: Network, solution: Sequence[AddValve]) -> np.ndarray:
    links = len(network.links)
    return np.array([network.link_index[item.pipe] + links * item.position(network) for item in solution], np.int64)


def out_percent(sites: Sites, joints: np.ndarray) -> np.ndarray:
    """(links,) with new valves at these joints. A pipe that a valve cuts has the mean along it, and a pump has NaN."""
    layout, found, link = sites.layout, outages(sites.layout, joints), sites.link_of_piece
    segment, weight = found.segment[-len(link) :], layout.weight[-len(link) :]
    with np.errstate(invalid="ignore"):
        out = np.nan_to_num(found.loss[segment] / np.bincount(segment, weight)[segment])
        return 100 * (np.bincount(link, out * weight) / np.bincount(link, weight) + sites.always_out).round(12)


def _row(network: Network, valve: Fitting) -> dict:
    link = network.links[network.link_index[valve.pipe]]
    node, path = {0.0: link.from_node, 1.0: link.to_node}.get(valve.position), network.path(link)
    return {
        **valve._asdict(),
        "new": 0,
        "node": node,
        "diameter_mm": link.diameter_mm,
        "status": "closed" if valve.closed else "open",
        "bearing": _bearing(path, valve.position) if node and path else None,
    }


def _bearing(path: Sequence[Point], end: float) -> float:
    """In degrees from north, from a pipe's end into the pipe."""
    stub = part_of(path[::-1] if end else path, 0, BEARING_SHARE)
    return round(float(np.degrees(np.arctan2(*np.subtract(stub[-1], stub[0]))) % 360), 1)
