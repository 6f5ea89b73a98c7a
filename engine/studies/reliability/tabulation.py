"""The segments, hydrants and nodes of one assessment, as tables and shapes."""

from __future__ import annotations

import numpy as np

from ...analysis import fires, shutdowns
from ...core.tables import Table, texts
from ...formats.tables.network_writer import extra_columns
from ...network.elements import Network
from ...network.geometry import Point, part_of
from ..result import with_fields
from .assessment import Assessment

STUB_SHARE = 0.03


def segment_table(assessment: Assessment) -> Table:
    segments, figures, links = assessment.segments, assessment.shutdown_figures, assessment.network.links
    pieces, has_length = segments.pieces(), segments.end > segments.start
    pipes = [
        dict.fromkeys(links[segments.link[piece]].id for piece in pieces.of(number) if has_length[piece])
        for number in range(segments.total)
    ]
    return {
        "segment": np.arange(1, segments.total + 1),
        "satisfaction": figures[:, shutdowns.SATISFACTION],
        "pipes": texts(", ".join(names) for names in pipes),
        "length_m": segments.sum_along(assessment.snapshot.length),
        "valve_count": np.array([len(names) for names in segments.valves], int),
        "valves": texts(", ".join(names) for names in segments.valves),
        "inside_lps": figures[:, shutdowns.DEMAND_INSIDE] * 1000,
        "inside_customers": figures[:, shutdowns.CUSTOMERS_INSIDE].round(1),
        "beyond_lps": figures[:, shutdowns.DEMAND_BEYOND] * 1000,
        "beyond_customers": figures[:, shutdowns.CUSTOMERS_BEYOND].round(1),
        "shortfall_lps": figures[:, shutdowns.SHORTFALL] * 1000,
    }


def segment_lines(assessment: Assessment) -> list[list[list[Point]]]:
    """A segment that is only a junction is drawn as stubs of its pipes."""
    segments, network, pieces = assessment.segments, assessment.network, assessment.segments.pieces()
    shapes = []
    for number in range(segments.total):
        spans = [
            (network.path(network.links[segments.link[piece]]), segments.start[piece], segments.end[piece])
            for piece in pieces.of(number)
        ]
        spans = [span for span in spans if span[2] > span[1]] or [
            (path, max(at - STUB_SHARE, 0), min(at + STUB_SHARE, 1)) for path, at, _ in spans
        ]
        shapes.append(
            [list(path) if end - start == 1 else part_of(path, start, end) for path, start, end in spans if path]
        )
    return shapes


def hydrant_table(assessment: Assessment) -> Table:
    figures, required = assessment.fire_figures, assessment.fires.required
    passes, hydrants = figures[:, fires.PASSES], assessment.hydrants.fittings
    own = {
        "id": texts(hydrant.id for hydrant in hydrants),
        "result": texts(np.select([passes == 1, passes == 0], ["pass", "fail"], "unsolved").tolist()),
        "required_lps": required * 1000,
        "discharge_lps": figures[:, fires.DISCHARGE] * 1000,
        "residual_pressure_m": figures[:, fires.RESIDUAL],
        "available_lps": figures[:, fires.AVAILABLE] * 1000,
        "satisfaction": figures[:, fires.SATISFACTION],
        "pipe": texts(hydrant.pipe or None for hydrant in hydrants),
        "distance_m": np.array([hydrant.distance_m for hydrant in hydrants], float),
    }
    return own | extra_columns([hydrant.extra for hydrant in hydrants], own)


def hydrant_points(assessment: Assessment) -> list[Point | None]:
    return [assessment.hydrants.point(index, assessment.network) for index in range(assessment.fires.count)]


def with_supply(network: Network, assessment: Assessment) -> Network:
    """Nodes without demand have no supply to speak of, and one that never falls short has no worst segment."""
    solved = np.isfinite(assessment.shutdown_figures[:, shutdowns.SATISFACTION])
    customers = assessment.shutdowns.customers
    mean, worst = np.full((2, len(network.nodes)), np.nan)
    cause = texts([None] * len(network.nodes))
    if weight := assessment.shutdowns.weights[solved].sum():
        mean[customers] = (assessment.weighted_supply / weight).clip(max=1)
        worst[customers] = assessment.worst_supply.clip(max=1)
        short = assessment.worst_supply < 1 - 1e-6
        cause[customers[short]] = (assessment.worst_segment[short] + 1).tolist()
    return with_fields(network, {"mean_supply": mean, "worst_supply": worst, "worst_segment": cause})
