"""Values that are possible but unlikely, and whole columns that look as if they are in other units."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ..core.quantities import DIAMETER, LENGTH
from .elements import Link, Network
from .faults import ERROR, WARNING, Fault, fault_at

ROUGHNESS_RANGES = {"H-W": (20.0, 200.0), "D-W": (1e-6, 30.0), "C-M": (0.004, 0.1)}
DIAMETER_RANGE_MM = (10.0, 8000.0)
LEAST_TYPICAL_DIAMETER_MM = 14.0
LONGEST_PIPE_M = 100_000.0
ELEVATION_RANGE_M = (-500.0, 6000.0)
MOST_STATIC_PRESSURE_M = 200.0  # more than ordinary mains are rated for
PLACEHOLDER_MM = 0.0101


def unit_faults(network: Network, stated: bool) -> Iterator[Fault]:
    """Judge the typical pipe. Tiny diameters pass where their unit is `stated`, since files hold placeholders."""
    pipes = [link for link in network.links if link.type == "pipe"]
    diameters = [link.diameter_mm for link in pipes if link.diameter_mm]
    roughnesses = [link.roughness for link in pipes if link.roughness]
    typical = float(np.median(diameters)) if diameters else 100.0
    if typical > DIAMETER_RANGE_MM[1] or (PLACEHOLDER_MM < typical < LEAST_TYPICAL_DIAMETER_MM and not stated):
        cause = f"{network.name}: the typical pipe would be {DIAMETER.text(typical)} wide, which is not plausible"
        yield Fault(
            ERROR, "wrong units", "", cause, "Set DIAMETER_UNIT, or UNITS for a WNTR export, to what the layer holds"
        )
    formula = network.operations.units.headloss
    low, high = ROUGHNESS_RANGES[formula]
    if roughnesses and not low <= (typical := float(np.median(roughnesses))) <= high:
        cause = f"{network.name}: a typical roughness of {typical:g} does not suit the {formula} formula"
        yield Fault(ERROR, "wrong units", "", cause, "Set HEADLOSS to the formula that these values belong to")


def unlikely_values(network: Network) -> Iterator[Fault]:
    ranges = {
        "diameter_mm": DIAMETER_RANGE_MM,
        "length_m": (0.0, LONGEST_PIPE_M),
        "roughness": ROUGHNESS_RANGES[network.operations.units.headloss],
    }
    for link in network.links:
        for name, (low, high) in ranges.items() if link.type == "pipe" else ():
            if (value := getattr(link, name)) and value > 0 and not low <= value <= high:
                yield fault_at(
                    link, "implausible value", f"has a {name} of {value:g}", "Check it and its unit", WARNING
                )
    for node in network.nodes:
        if not ELEVATION_RANGE_M[0] <= node.elevation_m <= ELEVATION_RANGE_M[1]:
            cause = f"has an elevation of {LENGTH.text(node.elevation_m)}"
            yield fault_at(node, "implausible value", cause, "Check it and its unit", WARNING)
    yield from _height_faults(network)


def heights_fit(head_m: float, ground_m: float) -> bool:
    return 0 < head_m - ground_m < MOST_STATIC_PRESSURE_M


def _height_faults(network: Network) -> Iterator[Fault]:
    """Pumps can explain ground that is too high, unless a tank is what they fill; valves, ground that is too low."""
    sources = [node for node in network.nodes if node.type != "junction" and node.head_m is not None]
    ground = [node.elevation_m for node in network.nodes if node.type == "junction"]
    if not (sources and ground):
        return
    highest, typical = max(sources, key=lambda node: node.head_m or 0), float(np.median(ground))
    head, kinds = highest.head_m or 0, {link.type for link in network.links}
    is_explained = "valve" in kinds if head > typical else "pump" in kinds and highest.type != "tank"
    if not heights_fit(head, typical) and not is_explained:
        cause = (
            f"is the highest source, with a head of {LENGTH.text(head, 0)}, but the typical junction lies at "
            f"{LENGTH.text(typical, 0)}, so the heights do not fit the heads"
        )
        remedy = (
            "Check that both are in the unit stated by TERRAIN_UNIT and UNITS, and that no pump or valve is missing"
        )
        yield fault_at(highest, "heights do not fit", cause, remedy, WARNING)


def duplicate_pipes(network: Network) -> Iterator[Fault]:
    seen: dict[tuple, Link] = {}
    for link in network.links:
        key = frozenset((link.from_node, link.to_node)), link.length_m, link.diameter_mm, frozenset(link.points)
        if link.type == "pipe" and (twin := seen.setdefault(key, link)) is not link:
            remedy = "Remove one, unless two mains really run side by side"
            yield fault_at(link, "duplicate pipe", f"repeats pipe '{twin.id}'", remedy, WARNING)


def near_misses(network: Network, distance: float) -> Iterator[Fault]:
    """Dead ends within `distance`, in map units, of a link that neither they nor their neighbour touch."""
    joined: dict[str, set[str]] = {}
    for link in network.links:
        joined.setdefault(link.from_node, set()).add(link.to_node)
        joined.setdefault(link.to_node, set()).add(link.from_node)
    ends = [node for node in network.nodes if node.point and len(joined.get(node.id, ())) <= 1]
    stretches = [
        (index, *a, *b) for index, link in enumerate(network.links) for a, b in zip(link.points, link.points[1:])
    ]
    if not ends or not stretches or distance <= 0:
        return
    table = np.array(stretches)
    origin, step = table[:, 1:3], table[:, 3:] - table[:, 1:3]
    length = np.hypot(*step.T)
    # Stretches are indexed by points along them, no farther apart than the mean stretch is long.
    spacing = max(length.mean(), distance)
    marks = np.ceil(length / spacing).astype(int).clip(min=1)
    stretch = np.arange(len(table)).repeat(marks)
    share = (np.arange(len(stretch)) - (np.cumsum(marks) - marks)[stretch] + 0.5) / marks[stretch]
    tree = cKDTree(origin[stretch] + share[:, None] * step[stretch])
    points = np.array([node.point for node in ends])
    nearby = tree.query(points, k=list(range(1, 17)), distance_upper_bound=spacing / 2 + distance)[1]
    near = stretch[nearby.clip(max=len(stretch) - 1)]
    offset = points[:, None] - origin[near]
    along = ((offset * step[near]).sum(axis=2) / np.maximum(length[near] ** 2, 1e-30)).clip(0, 1)
    is_close = np.linalg.norm(offset - along[..., None] * step[near], axis=2) <= distance
    for node, candidates, close in zip(ends, near, is_close):
        own = {node.id, *joined.get(node.id, ())}
        links = (network.links[int(table[index, 0])] for index in candidates[close])
        if other := next((link for link in links if own.isdisjoint((link.from_node, link.to_node))), None):
            cause = f"is a dead end that almost touches {other.type} '{other.id}'"
            yield fault_at(node, "near miss", cause, "If they are joined on the ground, snap them together", WARNING)
