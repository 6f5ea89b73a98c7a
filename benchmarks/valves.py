"""Valve placement against brute force and greedy addition, and on a city."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from ..engine import api
from ..engine.core.tables import Table
from ..engine.formats.tables.connections import mean_demand
from ..engine.formats.tables.fittings import read_valves
from ..engine.network.elements import Network
from ..engine.network.model import freeze
from ..engine.studies.reliability.enquiry import Enquiry
from ..engine.studies.reliability.settings import AssessSettings
from ..engine.studies.result import Result
from ..engine.studies.valves.outages import Scratch, losses_when_toggled, outages
from ..engine.studies.valves.settings import ValveSettings
from ..engine.studies.valves.study import place_valves, pose
from .cases import CITY, SHARED, design_case
from .measuring import alone, header, row, timed
from .valve_peers import Site, every_placement, front_of, out_percent

ONE_PRICE = {"diameter_mm": [5000], "valve_cost": [1]}  # so that a cost is a number of valves
COUNTS, CLICKS = (3, 10, 30, 100), 20


def _place(network: Network, **settings: Any) -> Result:
    return place_valves(network, ValveSettings(**settings), api.Feedback())


def _demand(network: Network) -> dict[str, float]:
    return dict(zip(network.node_index, mean_demand(freeze(network))))


def _brute_force() -> None:
    network = api.read_inp(design_case("HAN")[0])
    placements = every_placement(network, [], 3, _demand(network))
    expected, their_seconds = timed(front_of, ((len(added), mean) for added, mean in placements))
    _place(network, evaluations=1, max_valves=1)  # compiles
    result, seconds = timed(_place, network, device_costs=ONE_PRICE, max_valves=3)
    header("Hanoi, new valves", "Mean out (%)", "By brute force")
    for (count, theirs), ours in zip(expected, result.tables["front"]["mean_out_percent"]):
        row(count, f"{ours:.4f}", f"{theirs:.4f}")
    row("Seconds", f"{seconds:.1f}", f"{their_seconds:.1f}")


def _greedy(network: Network, valves: dict | None, count: int) -> list[Site]:
    """Each time, every site is tried, and the one that lowers the mean most is kept."""
    feedback = api.Feedback()
    existing = [] if valves is None else read_valves(valves, network, feedback)[1]
    layout = pose(network, existing, ValveSettings(device_costs=ONE_PRICE), feedback).layout
    scratch, chosen = Scratch.for_layout(layout), np.zeros(0, np.int64)
    for _ in range(count):
        free, now = np.setdiff1d(layout.sites, chosen), outages(layout, chosen)
        losses_when_toggled(layout, scratch, free, losses := np.zeros(len(free)))
        chosen = np.append(chosen, free[np.argmin(losses - now.loss[now.segment[layout.tail[free]]])])
        scratch.has_valve[chosen] = True
    ends, links = np.concatenate(network.ends), len(network.links)
    return [(network.links[joint % links].id, network.nodes[ends[joint]].id) for joint in chosen]


def _best_of(result: Result, count: int) -> list[Site]:
    front, rows = result.tables["front"], result.tables["placements"]
    is_own = rows["solution"] == front["solution"][front["valves"] <= count][-1]
    return list(zip(rows["pipe"][is_own], rows["node"][is_own]))


def _against_greedy(seconds: float) -> None:
    """Both sides' valves are recounted the plain way. The isolation valves of Micropolis are its model's TCVs."""
    header("Network", "Valves today", "New valves", "Mean out (%)", "By greedy addition", "Ratio")
    for name in ("ky4.inp", "MICROPOLIS_v1.inp"):
        network = api.read_inp(SHARED / "networks" / name)
        existing = [(link.id, link.from_node) for link in network.links if link.valve_type == "TCV"]
        valves = {"pipe": [pipe for pipe, _ in existing]} if existing else None
        settings = {"isolation_valves": valves, "device_costs": ONE_PRICE, "max_valves": COUNTS[-1]}
        result, greedy = _place(network, time_limit=seconds, **settings), _greedy(network, valves, COUNTS[-1])
        for count in (0, *COUNTS):
            ours, theirs = (
                out_percent(network, existing + added, _demand(network))[0]
                for added in (_best_of(result, count), greedy[:count])
            )
            row(name, len(existing), count, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}")


def _city(seconds: float) -> tuple[Table, float]:
    started = time.perf_counter()
    return _place(api.read_inp(CITY), time_limit=seconds).tables["front"], time.perf_counter() - started


def _clicks() -> None:
    network, rng = api.read_inp(CITY), np.random.default_rng(1)
    enquiry, reading = timed(Enquiry, network, AssessSettings(valve_rule=1), api.Feedback())
    plain, widened = [], []
    for link in rng.choice(np.flatnonzero(freeze(network).base.is_pipe), CLICKS):
        found, seconds = timed(enquiry.shutdown, link, 0.5)
        plain.append(seconds)
        widened.append(timed(enquiry.shutdown, link, 0.5, set(found.valves["valve"][:1]))[1])
    header("Network", "Seconds to prepare", f"Slowest of {CLICKS} shutdowns (s)", "With a valve stuck (s)")
    row(CITY.name, f"{reading:.1f}", f"{max(plain):.2f}", f"{max(widened):.2f}")


def run(seconds: float = 60) -> None:
    _brute_force()
    _against_greedy(seconds)
    (front, taken), memory = alone(_city, seconds)
    header("Network", "Seconds in all", "Memory (MB)", "Placements", "Most valves", "Least mean out (%)")
    last = front["valves"][-1], f"{front['mean_out_percent'][-1]:.3f}"
    row(CITY.name, f"{taken:.0f}", f"{memory:.0f}", len(front["cost"]), *last)
    _clicks()
