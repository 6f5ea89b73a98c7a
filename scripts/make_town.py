"""Write the example town into `examples/`. It is made up: two banks of a river, with a hill and a source on each."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy.interpolate import RBFInterpolator

from ..engine.api import write_inp
from ..engine.core.quantities import FOOT_M, INCH_MM
from ..engine.network.elements import Link, Network, Node, Operations, Statement
from ..engine.network.geometry import part_of

COLUMNS, ROWS, BLOCK_M, ORIGIN = 22, 16, 135.0, (452_000.0, 4_365_000.0)
RIVER_COLUMN, BRIDGE_ROWS = 11, (2, 7, 12)
MEAN_DEMAND_LPS = 62.0
DAY = [
    0.45,
    0.38,
    0.35,
    0.35,
    0.42,
    0.7,
    1.2,
    1.6,
    1.45,
    1.2,
    1.1,
    1.1,
    1.2,
    1.2,
    1.1,
    1.0,
    1.0,
    1.2,
    1.45,
    1.6,
    1.45,
    1.1,
    0.8,
    0.6,
]
SOURCES = {"Hill-reservoir": ((3, 12), (1.2, 14.6), 688.0), "Works": ((18, 3), (20.6, 1.2), 687.0)}
CELL_M, BESIDE_THE_MAIN_M, LPS_PER_CONNECTION = 50, (14, 14), 0.006
# On small mains and on large ones. The tutorial's town is asked for more, so that it has something to mend.
HYDRANT_FLOWS_LPS = {"town_hydrants.geojson": (16, 32), "utility/hydrants.geojson": (25, 50)}
SIZES_MM = np.array([80, 100, 150, 200, 250, 300])
CRITICAL_CUSTOMERS = {95: "Care home", 205: "Hospital", 310: "Dialysis centre"}


def place(column: float, row: float) -> tuple[float, float]:
    """Streets bend with the river, which runs between two columns."""
    x = column + 0.9 * np.sin(row / 3.1) + 0.7 * np.clip(column - RIVER_COLUMN, 0, 1) + 0.12 * np.sin(1.7 * column)
    y = row + 0.7 * np.sin(column / 3.7 + 1) + 0.012 * (column - 10) * (row - 7) + 0.12 * np.sin(1.9 * row)
    return round(ORIGIN[0] + BLOCK_M * x, 1), round(ORIGIN[1] + BLOCK_M * y, 1)


def ground(column: float, row: float) -> float:
    hills = 30 * np.exp(-((column - 3) ** 2 + (row - 13) ** 2) / 40) + 22 * np.exp(
        -((column - 19) ** 2 + (row - 11) ** 2) / 30
    )
    return round(622 + hills + 0.7 * abs(column - RIVER_COLUMN), 1)


def streets(rng: np.random.Generator) -> nx.Graph:
    graph = nx.grid_2d_graph(COLUMNS, ROWS)
    graph.remove_nodes_from(
        [
            (x, y)
            for x, y in graph
            if abs((x - 10.5) / 10.8) ** 2.4 + abs((y - 7.5) / 7.9) ** 2.4 > 1 + 0.15 * np.sin(x + 2 * y)
        ]
    )
    graph.remove_edges_from([((RIVER_COLUMN, y), (RIVER_COLUMN + 1, y)) for y in range(ROWS) if y not in BRIDGE_ROWS])
    for a, b in list(graph.edges):
        is_avenue = (a[1] == b[1] and a[1] in BRIDGE_ROWS) or (a[0] == b[0] and a[0] in (3, 8, 14, 18))
        graph.edges[a, b]["weight"] = 0.4 if is_avenue else 1.0
        if not is_avenue and rng.random() < 0.33:
            graph.remove_edge(a, b)
            if not nx.has_path(graph, a, b):
                graph.add_edge(a, b, weight=1.0)
    return graph


def town(rng: np.random.Generator) -> Network:
    graph = streets(rng)
    name = {spot: f"J{number}" for number, spot in enumerate(graph, 1)}
    density = {
        (x, y): rng.uniform(0.5, 1.5) * (1 + 1.5 * np.exp(-((x - 10) ** 2 + (y - 7) ** 2) / 30)) for x, y in graph
    }
    demand = {spot: round(MEAN_DEMAND_LPS * value / sum(density.values()), 3) for spot, value in density.items()}
    nodes = [
        Node(name[spot], "junction", ground(*spot), demand[spot], pattern="day", point=place(*spot)) for spot in graph
    ]
    carried = dict.fromkeys(map(frozenset, graph.edges), 0.0)
    for spot, path in nx.multi_source_dijkstra_path(graph, {inlet for inlet, *_ in SOURCES.values()}).items():
        for pair in zip(path, path[1:]):
            carried[frozenset(pair)] += demand[spot] * max(DAY)
    links = []
    for number, (a, b) in enumerate(graph.edges, 1):
        path = tuple(place(*np.add(a, share * np.subtract(b, a))) for share in (0, 0.5, 1))
        needed = max(
            36 * carried[frozenset((a, b))] ** 0.5,
            150 if graph.edges[a, b]["weight"] < 1 else 80 + 20 * (rng.random() < 0.6),
        )
        size = float(SIZES_MM[np.searchsorted(SIZES_MM, needed).clip(max=len(SIZES_MM) - 1)])
        links.append(Link(f"P{number}", name[a], name[b], "pipe", _length(path), size, 120.0, points=path))
    for source, (inlet, spot, head) in SOURCES.items():
        nodes.append(Node(source, "reservoir", head, head_m=head, point=place(*spot)))
        path = place(*spot), place(*inlet)
        links.append(Link(f"{source}-main", source, name[inlet], "pipe", _length(path), 250.0, 120.0, points=path))
    title = {"TITLE": [Statement(("The example town of Mainsmith. It is made up. Coordinates are in EPSG:25830.",))]}
    return Network(nodes, links, Operations(times={"DURATION": 86_400}, patterns={"day": DAY}, statements=title))


def _length(path: tuple) -> float:
    return round(float(np.hypot(*np.diff(path, axis=0).T).sum()), 1)


def _points(path: Path, features: Iterator[tuple[Link, float, dict]], prefix: str) -> None:
    numbered = (
        (_point(part_of(link.points, at, at)[0]), {"id": f"{prefix}{number}", **fields})
        for number, (link, at, fields) in enumerate(features, 1)
    )
    _features(path, numbered)


def _point(spot: Any) -> dict:
    return {"type": "Point", "coordinates": np.round(spot, 1).tolist()}


def _features(path: Path, features: Iterable[tuple[dict, dict]]) -> None:
    lines = [json.dumps({"type": "Feature", "properties": fields, "geometry": shape}) for shape, fields in features]
    crs = '"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25830"}}'
    path.write_text('{"type": "FeatureCollection", ' + crs + ', "features": [\n' + ",\n".join(lines) + "\n]}\n")


def write_utility_layers(network: Network, folder: Path, rng: np.random.Generator) -> None:
    """The town as a utility's GIS would hold it, for the tutorial: drawn mains with no junctions, and no model."""
    folder.mkdir(exist_ok=True)
    streets_only = network.links[: -len(SOURCES)]
    years = rng.integers(1955, 2016, len(network.links)).tolist()
    mains = (
        (
            {"type": "LineString", "coordinates": link.points},
            {"id": link.id, "diameter_mm": link.diameter_mm, "material": _material(year), "install_year": year},
        )
        for link, year in zip(network.links, years)
    )
    _features(folder / "mains.geojson", mains)
    sources = (node for node in network.nodes if node.type == "reservoir")
    _features(
        folder / "sources.geojson", ((_point(node.point), {"id": node.id, "head_m": node.head_m}) for node in sources)
    )
    first, last = (ends[: len(streets_only)] for ends in network.ends)
    per_street = np.array([node.demand_lps for node in network.nodes]) / np.bincount(
        [*first, *last], minlength=len(network.nodes)
    ).clip(min=1)
    blocks = (
        (
            _point(np.add(link.points[1], BESIDE_THE_MAIN_M)),
            {
                "id": f"C{number}",
                "name": CRITICAL_CUSTOMERS.get(number, f"Block {number}"),
                "critical": int(number in CRITICAL_CUSTOMERS),
                "demand_lps": round(lps, 3),
                "connections": round(lps / LPS_PER_CONNECTION),
            },
        )
        for number, (link, lps) in enumerate(zip(streets_only, (per_street[first] + per_street[last]).tolist()), 1)
    )
    _features(folder / "customers.geojson", blocks)
    _write_terrain([node for node in network.nodes if node.type == "junction"], network, folder / "terrain.asc")


def _material(year: int) -> str:
    return "cast iron" if year < 1985 else "ductile iron" if year < 2000 else "PVC"


def _write_terrain(junctions: list[Node], network: Network, path: Path) -> None:
    spots = np.array([node.point for node in network.nodes])
    corner = (spots.min(axis=0) // CELL_M - 3) * CELL_M
    columns, rows = ((spots.max(axis=0) - corner) // CELL_M + 4).astype(int)
    centres = corner + CELL_M * (np.indices((columns, rows)).T[::-1].reshape(-1, 2) + 0.5)
    surface = RBFInterpolator(
        [node.point for node in junctions], [node.elevation_m for node in junctions], kernel="linear"
    )
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {corner[0]}\nyllcorner {corner[1]}\ncellsize {CELL_M}"
    np.savetxt(path, surface(centres).reshape(rows, columns), "%.1f", header=header, comments="")


def write_catalogues(folder: Path) -> None:
    def price_per_m(diameter_mm: float) -> float:
        return 40 + 0.045 * diameter_mm**1.5

    metric = (f"{size},{price_per_m(size):.0f},DN {size}\n" for size in (80, 100, 150, 200, 250, 300, 400, 500, 600))
    (folder / "catalogue_mm.csv").write_text("diameter_mm,cost_per_m,label\n" + "".join(metric))
    inches = (
        f"{size},{price_per_m(size * INCH_MM) * FOOT_M:.0f},{size} in\n" for size in (4, 6, 8, 10, 12, 16, 20, 24)
    )
    (folder / "catalogue_inches.csv").write_text("diameter_in,cost_per_ft,label\n" + "".join(inches))


if __name__ == "__main__":
    generator, folder = np.random.default_rng(7), Path(__file__).resolve().parents[1] / "examples"
    network = town(generator)
    write_inp(network, folder / "town.inp")
    chances = (
        (link, at, 0.8 if (link.diameter_mm or 0) >= 250 else 0.34) for link in network.links for at in (0.08, 0.92)
    )
    _points(
        folder / "town_valves.geojson",
        (
            (link, at, {"operable": int(generator.random() > 0.03)})
            for link, at, chance in chances
            if generator.random() < chance
        ),
        "V",
    )
    with_hydrant = [link for link in network.links[:-2] if generator.random() < 0.2]
    for file, (small, large) in HYDRANT_FLOWS_LPS.items():
        needs = (
            (link, 0.5, {"required_flow_lps": large if (link.diameter_mm or 0) >= 150 else small})
            for link in with_hydrant
        )
        _points(folder / file, needs, "H")
    write_utility_layers(network, folder / "utility", generator)
    write_catalogues(folder)
