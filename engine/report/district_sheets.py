"""A sheet for each district of a plan: all that a crew needs to build it, and to know that it works."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.phrases import counted
from ..core.quantities import FLOW, PRESSURE, VELOCITY
from ..core.tables import Table, records, row_count, select, texts
from ..network.elements import Network
from ..studies.districts.works import LEAST_READABLE_MS
from ..studies.result import Result
from .colours import BAD, CRITICAL, GREY, METER, PRESSURE_VALVE, district_colour
from .maps import Dots, Lines, Tag, middle, network_map
from .page import Markup, facts, grid, note, section, tag

DEVICES = {
    "valve": ("Closed valve", BAD),
    "meter": ("Flow meter", METER),
    "prv": ("Meter and pressure-reducing valve", PRESSURE_VALVE),
}
SHEET_MAP_HEIGHT = 420
HOURS_IN_A_ROW = 12
STEADY_NOTE = "The model has no night, so these are the flows of its one steady moment."


def device_dots(network: Network, works: Table) -> list[Dots]:
    return [
        Dots(
            label,
            colour,
            14 if device == "prv" else 10,
            [middle(network, pipe) for pipe in works["pipe"][works["device"] == device]],
        )
        for device, (label, colour) in DEVICES.items()
    ]


def district_sheets(result: Result, in_degrees: bool) -> Iterator[Markup]:
    network, works, boundaries = result.network, result.tables["stages"], result.tables["boundaries"]
    valves = records(select(boundaries, (boundaries["solution"] == result.solution) & (boundaries["device"] == "prv")))
    paths = [(link.extra["dma"], network.path(link)) for link in network.links]
    for district in records(result.tables["dmas"]):
        number = district["dma"]
        own = select(works, (works["from_dma"] == number) | (works["to_dma"] == number))
        inlets = [row for row in valves if network.nodes[network.node_index[row["outlet_node"]]].extra["dma"] == number]
        parts = (
            facts(_facts(district, own)),
            *[note(STEADY_NOTE)] * (not network.operations.times.get("DURATION")),
            _map(network, paths, district, own, in_degrees),
            *_closures(select(own, own["device"] == "valve"), number),
            *_meters(select(own, own["device"] != "valve"), number),
            *_settings(inlets),
        )
        yield tag("div", section(f"District {number}", *parts), style="break-before: page")


def _facts(district: dict, works: Table) -> Iterator[tuple[str, str]]:
    yield "Connections", f"{district['connections']:,}"
    yield "Complete after stage", str(works["stage"].max(initial=1))
    yield "Critical point, at which to log pressure", district["critical_node"]
    yield "Lowest pressure there", PRESSURE.text(district["min_pressure_m"], 1)
    yield "Expected night flow", FLOW.text(district["night_flow_lps"], 1)
    yield "Leakage in that flow", FLOW.text(district["night_leakage_lps"], 1)


def _map(network: Network, paths: list, district: dict, works: Table, in_degrees: bool) -> Markup:
    number, critical = district["dma"], network.nodes[network.node_index[district["critical_node"]]]
    inside = [path for dma, path in paths if dma == number]
    lines = [
        Lines("Other pipes", GREY, 1.2, (path for dma, path in paths if dma != number)),
        Lines(f"District {number}", district_colour(number), 2.2, inside),
    ]
    dots = [*device_dots(network, works), Dots("Critical point", CRITICAL, 10, [critical.point])]
    tags = [Tag(row["valve_id"] or row["pipe"], middle(network, row["pipe"])) for row in records(works)]
    tags.append(Tag(critical.id, critical.point))
    focus = [*(point for path in inside for point in path), *(item.point for item in tags if item.point)]
    return network_map(network, lines, dots, in_degrees, focus=focus, tags=tags, most_height=SHEET_MAP_HEIGHT)


def _with_neighbours(works: Table, number: int) -> Table:
    other = works["from_dma"] + works["to_dma"] - number
    return works | {"other_side": texts(f"District {dma}" if dma else "Source or trunk" for dma in other)}


def _closures(works: Table, number: int) -> Iterator[Markup]:
    if not row_count(works):
        return
    names = (name or ("New" if cost else "Closed already") for name, cost in zip(works["valve_id"], works["cost"]))
    columns = ["valve_id", "pipe", "diameter_mm", "other_side", "stage", *["standby_for"] * any(works["standby_for"])]
    yield tag("h3", "Valves to close")
    yield grid(_with_neighbours(works, number) | {"valve_id": texts(names)}, columns)


def _meters(works: Table, number: int) -> Iterator[Markup]:
    yield tag("h3", "Meters")
    columns = "pipe", "other_side", "stage", "diameter_mm", "night_inflow_lps", "night_velocity_ms", "meter_bore_mm"
    inflow = np.where(works["to_dma"] == number, 1, -1) * works["night_flow_lps"]
    yield grid(_with_neighbours(works, number) | {"night_inflow_lps": inflow}, columns)
    if (inflow < 0).any():
        yield note("A negative inflow leaves the district. Subtract it in the water balance.")
    is_slow = works["night_velocity_ms"] < LEAST_READABLE_MS
    in_bore = works["night_velocity_ms"] * (works["diameter_mm"] / works["meter_bore_mm"]) ** 2
    least = VELOCITY.text(LEAST_READABLE_MS)
    if len(narrowed := works["pipe"][is_slow & (in_bore >= LEAST_READABLE_MS)]):
        yield note(f"The night flow is under {least} in {', '.join(narrowed)}. Fit the smaller bore that is shown.")
    if len(unread := works["pipe"][in_bore < LEAST_READABLE_MS]):
        yield note(
            f"The night flow in {', '.join(unread)} stays under {least} in any bore that carries the peak, so expect "
            "a poor reading there."
        )
    if is_slow.any():
        yield note("The head lost in a smaller bore is not in the model. Check it at the fire flow.")


def _settings(valves: list[dict]) -> Iterator[Markup]:
    if not valves:
        return
    yield tag("h3", PRESSURE.label("Outlet pressure of each pressure-reducing valve"))
    hourly = np.array([(row["hourly_settings_m"] or f"{row['setting_m']} " * 24).split() for row in valves], float)
    names = {"pipe": texts(row["pipe"] for row in valves)}
    if not np.ptp(hourly, axis=1).any():
        outlets = {"outlet_node": texts(row["outlet_node"] for row in valves), "setting_m": hourly[:, 0]}
        yield grid(names | outlets)
    for first in range(0, 24, HOURS_IN_A_ROW) if np.ptp(hourly, axis=1).any() else ():
        hours = range(first, first + HOURS_IN_A_ROW)
        shown = {f"{hour}:00": texts(f"{value:.2f}" for value in PRESSURE.shown(hourly[:, hour])) for hour in hours}
        yield grid(names | shown)
    if valves[0]["hourly_settings_m"]:
        yield note(
            "Fire flow was checked with these valves fully open, so each controller must open its valve in a fire."
        )
    if len(valves) > 1:
        yield note(
            f"These {counted(len(valves), 'valve')} feed one district and can hunt against each other. Slow the "
            "response of all but the largest, and log their flows when you commission them."
        )
