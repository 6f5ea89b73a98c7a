"""The segments, customers, hydrants and nodes of one assessment, as tables and shapes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...analysis import fires, shutdowns
from ...analysis.segments import Segments
from ...analysis.taps import CAUSES, Affected
from ...core.tables import Table, texts
from ...formats.tables.customers import Customer
from ...formats.tables.network_writer import extra_columns
from ...network.elements import Network
from ...network.geometry import Point, part_of
from ...network.model import HOUR_S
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
        **(_lasting_columns(assessment) if assessment.window else {}),
        **(_customer_counts(assessment) if assessment.inputs.customers else {}),
    }


def _lasting_columns(assessment: Assessment) -> Table:
    figures, nodes = assessment.shutdown_figures, assessment.network.nodes
    return {
        "fails_after_h": figures[:, shutdowns.FAILS_AFTER] / HOUR_S,
        "spreads_after_h": figures[:, shutdowns.SPREADS_AFTER] / HOUR_S,
        "tank_empty_after_h": figures[:, shutdowns.TANK_EMPTY_AFTER] / HOUR_S,
        "empty_tank": texts(nodes[int(tank)].id if tank >= 0 else None for tank in figures[:, shutdowns.EMPTY_TANK]),
    }


def _customer_counts(assessment: Assessment) -> Table:
    affected, total = Affected.join(assessment.affected), assessment.segments.total
    is_critical = np.array([customer.is_critical for customer in assessment.inputs.customers])
    return {
        "affected_customers": np.bincount(affected.segment, minlength=total),
        "critical_customers": np.bincount(affected.segment[is_critical[affected.customer]], minlength=total),
    }


def affected_table(affected: Affected, customers: Sequence[Customer], with_times: bool) -> Table:
    """By segment. Within each, critical customers come first, and then those who receive least."""
    is_critical = np.array([customer.is_critical for customer in customers], int)
    order = np.lexsort((affected.customer, affected.share, -is_critical[affected.customer], affected.segment))
    segment, customer, share, cause, after_s = (values[order] for values in affected)
    contacts = [dict(item.contact) for item in customers]
    return {
        "segment": segment + 1,
        "customer": texts(item.id for item in customers)[customer],
        "supply_share": share.round(4),
        "critical": is_critical[customer],
        "cause": texts(CAUSES)[cause],
        **({"fails_after_h": after_s / HOUR_S} if with_times else {}),
        **{name: texts(own[name] for own in contacts)[customer] for name in next(iter(contacts), ())},
    }


def segment_lines(network: Network, segments: Segments, numbers: Iterable[int]) -> list[list[list[Point]]]:
    """A segment that is only a junction is drawn as stubs of its pipes."""
    shapes, pieces = [], segments.pieces()
    for number in numbers:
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
    hydrants = assessment.hydrants.fittings
    own = {
        "id": texts(hydrant.id for hydrant in hydrants),
        "result": _verdicts(figures[:, fires.PASSES]),
        "required_lps": required * 1000,
        "discharge_lps": figures[:, fires.DISCHARGE] * 1000,
        "residual_pressure_m": figures[:, fires.RESIDUAL],
        "available_lps": figures[:, fires.AVAILABLE] * 1000,
        "satisfaction": figures[:, fires.SATISFACTION],
        "pipe": texts(hydrant.pipe or None for hydrant in hydrants),
        "distance_m": np.array([hydrant.distance_m for hydrant in hydrants], float),
    }
    if assessment.fires.group_of:
        own["opened_with"] = texts(_opened_with(assessment, index) for index in range(len(hydrants)))
        own["result_alone"] = _verdicts(figures[:, fires.PASSES_ALONE])
    if assessment.inputs.duties:
        own["lost"] = (figures[:, fires.KEEPS_DUTY] == 0).astype(int)
    return own | extra_columns([hydrant.extra for hydrant in hydrants], own)


def _verdicts(passes: np.ndarray) -> np.ndarray:
    return texts(np.select([passes == 1, passes == 0], ["pass", "fail"], "unsolved").tolist())


def _opened_with(assessment: Assessment, hydrant: int) -> str | None:
    others = (other for other in assessment.fires.group_of.get(hydrant, ()) if other != hydrant)
    return ", ".join(assessment.hydrants.fittings[other].id for other in others) or None


def hydrant_points(assessment: Assessment) -> list[Point | None]:
    return [assessment.hydrants.point(index, assessment.network) for index in range(assessment.fires.count)]


def with_supply(network: Network, assessment: Assessment) -> Network:
    """Nodes without demand have no supply to speak of, and one that never falls short has no worst segment."""
    solved = np.isfinite(assessment.shutdown_figures[:, shutdowns.SATISFACTION])
    customers = assessment.shutdowns.customers
    mean, worst = np.full((2, len(network.nodes)), np.nan)
    cause = texts([None] * len(network.nodes))
    if weight := assessment.shutdowns.ledger.weights[solved].sum():
        mean[customers] = (assessment.weighted_supply / weight).clip(max=1)
        worst[customers] = assessment.worst_supply.clip(max=1)
        short = assessment.worst_supply < 1 - 1e-6
        cause[customers[short]] = (assessment.worst_segment[short] + 1).tolist()
    return with_fields(network, {"mean_supply": mean, "worst_supply": worst, "worst_segment": cause})
