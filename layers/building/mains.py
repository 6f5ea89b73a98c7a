"""The mains as they are drawn, and a size and a roughness for those that lack one."""

from __future__ import annotations

import re
import statistics
from collections import Counter
from math import dist

from ...engine.core.errors import InputError
from ...engine.core.phrases import counted, listing
from ...engine.core.quantities import DIAMETER, INCH_MM
from ...engine.formats.tables.fields import Columns, fault_in_row
from ...engine.formats.tables.materials import Materials
from ...engine.formats.tables.settings import BuildSettings
from ...engine.formats.tables.states import CHECK_VALVE, CLOSED
from ...engine.formats.tables.user_table import Row, field_key
from ...engine.network.elements import Link
from ...engine.network.faults import WARNING, Fault, fault_at
from ...engine.network.geometry import Point, middle
from ...engine.network.plausibility import DIAMETER_RANGE_MM
from ...engine.runtime.feedback import Feedback
from ..frame import Frame
from .topology import Piece

# Ends with one name that lie farther apart show that the name is stale, or is not that of a node.
FARTHEST_NAMESAKE_M, MOST_AT_A_NODE, MOST_STALE_SHARE = 30.0, 12, 0.2
# Among mains of ordinary sizes in mm, these can only be inches. Larger ones could be services.
INCHES_AMONG_MM, ORDINARY_MM = (1.0, 12.0), 50.0
UNKNOWN_SIZES = (999, 9999)
_NOT_DRINKING_WATER = re.compile(
    "reclaim|recycl|reuse|reuso|nonpot|nopot|naopot|irrigat|riego|regenerad|sewer|sewage|waste|storm|residual|esgoto|usee|abwasser"
)


def carrying_drinking_water(columns: Columns, rows: list[Row], faults: list[Fault], feedback: Feedback) -> list[Row]:
    """A layer that is mostly of another kind of water is the network that the user means."""
    is_other = [bool(_NOT_DRINKING_WATER.search(field_key(columns.text(row, "water_type")))) for row in rows]
    others = [row for row, other in zip(rows, is_other) if other]
    if not 0 < len(others) < len(rows) / 2:
        return rows
    for row in others:
        cause = f"{row.place} carries '{columns.text(row, 'water_type')}', not drinking water, and was left out"
        remedy = "Nothing, or put water_type= in FIELD_MAP to use it"
        faults.append(Fault(WARNING, "other water", columns.text(row, "id"), cause, remedy, middle(row.points)))
    kinds = listing(dict.fromkeys(columns.text(row, "water_type") for row in others))
    feedback.assume(f"{counted(len(others), 'main')} left out as not carrying drinking water ({kinds}).")
    return [row for row, other in zip(rows, is_other) if not other]


def read_mains(columns: Columns, rows: list[Row], faults: list[Fault]) -> list[Link]:
    """A number that cannot be read is reported, and then counts as missing."""

    def number(row: Row, ours: str) -> float | None:
        try:
            value = columns.number(row, ours)
        except InputError as error:
            faults.append(fault_in_row(error, row, columns.text(row, "id"))._replace(severity=WARNING))
            return None
        return value if value and value > 0 else None

    mains, material_fields = [], {column.name for column in columns.found.get("material", ())}
    for row in rows:
        name, state = columns.text(row, "id"), columns.states.of(row)
        is_one_way = state == CHECK_VALVE or columns.table.yes_or_no(columns.text(row, "check_valve"))
        own = {key: value for key, value in columns.own_values(row).items() if key not in material_fields}
        mains.append(
            Link(
                name,
                columns.text(row, "from_node"),
                columns.text(row, "to_node"),
                length_m=number(row, "length_m"),
                diameter_mm=number(row, "diameter_mm"),
                roughness=number(row, "roughness"),
                status="closed" if state == CLOSED else "cv" if is_one_way else "open",
                minor_loss=number(row, "minor_loss") or 0.0,
                points=row.points,
                extra={"main_id": name or None, "material": columns.text(row, "material") or None, **own},
                place=row.place,
            )
        )
    return mains


def with_credible_sizes(mains: list[Link], faults: list[Fault], feedback: Feedback) -> list[Link]:
    """A code for an unknown size counts as no size, and a size that only makes sense in inches is read in them."""
    sizes = [main.diameter_mm for main in mains if main.diameter_mm]
    if not sizes or statistics.median(sizes) < ORDINARY_MM:
        return mains
    (least, most), mended, in_inches = INCHES_AMONG_MM, list(mains), []
    for index, main in enumerate(mains):
        size = main.diameter_mm or 0
        if least <= size <= most:
            in_inches.append(index)
            mended[index] = main._replace(diameter_mm=size * INCH_MM)
            cause = f"has a diameter of {size:g} among mains in mm, and is taken to be in inches"
            faults.append(fault_at(main, "diameter in inches", cause, "Check it, and write its unit", WARNING))
        elif size < least or size in UNKNOWN_SIZES or size > DIAMETER_RANGE_MM[1]:
            mended[index] = main._replace(diameter_mm=None)
    if in_inches:
        feedback.assume(
            f"{counted(len(in_inches), 'main')} with a diameter of {most:g} or less among mains in mm, read in inches: "
            f"{_names(mains, in_inches)}."
        )
    return mended


def with_sound_node_names(lines: list[Link], frame: Frame, feedback: Feedback) -> list[Link]:
    """Lines run from their first named node to their last. Names that the drawing belies are dropped."""
    naming: dict[str, list[int]] = {}
    for index, link in enumerate(lines):
        for name in {link.from_node, link.to_node} - {""}:
            naming.setdefault(name, []).append(index)
    if not naming:
        return lines
    ends = [frame.in_metres((link.points[0], link.points[-1])) for link in lines]

    def gap(index: int, end: int, name: str) -> float:
        others = [other for other in naming.get(name, ())[:MOST_AT_A_NODE] if other != index]
        return min((dist(ends[index][end], point) for other in others for point in ends[other]), default=0.0)

    forwards = []
    at_name: dict[str, list[Point]] = {}
    for index, link in enumerate(lines):
        as_drawn, turned = (gap(index, a, link.from_node) + gap(index, 1 - a, link.to_node) for a in (0, 1))
        is_backwards = turned + min(FARTHEST_NAMESAKE_M, dist(*ends[index]) / 2) < as_drawn
        forwards.append(link._replace(points=link.points[::-1]) if is_backwards else link)
        for name, point in zip((link.from_node, link.to_node), ends[index][:: -1 if is_backwards else 1]):
            at_name.setdefault(name, []).append(point)
    stale = {
        name
        for name in naming
        if len(points := at_name[name]) > MOST_AT_A_NODE
        or max(dist(points[0], it) for it in points) > FARTHEST_NAMESAKE_M
    }
    if len(stale) > MOST_STALE_SHARE * len(naming):
        feedback.assume("The nodes that the mains name do not fit their drawing, so mains are joined as drawn.")
        return [link._replace(from_node="", to_node="") for link in lines]
    if stale:
        feedback.assume(
            f"Mains that name the same node end far apart, and are joined as drawn: {listing(sorted(stale))}."
        )
    return [
        link._replace(**{end: "" for end in ("from_node", "to_node") if getattr(link, end) in stale})  # type: ignore[arg-type]
        for link in forwards
    ]


def with_diameters(
    mains: list[Link], pieces: list[Piece], default: float | None, faults: list[Fault], feedback: Feedback
) -> list[Link]:
    """Without a default, a main is as wide as the narrower of the widest mains at its two ends."""
    lacking = [index for index, main in enumerate(mains) if main.diameter_mm is None]
    if not lacking:
        return mains
    if default is None and len(lacking) > len(mains) / 2:
        raise InputError(
            f"{mains[lacking[0]].place} has no diameter above zero, like most of the mains. Name the right field in "
            "FIELD_MAP, or set DEFAULT_DIAMETER."
        )
    widest: dict[int, float] = {}
    nodes_of: dict[int, set[int]] = {}
    for piece in (piece for piece in pieces if piece.line < len(mains)):
        nodes_of.setdefault(piece.line, set()).update((piece.start, piece.end))
        for node in (piece.start, piece.end) if (size := mains[piece.line].diameter_mm) else ():
            widest[node] = max(widest.get(node, 0), size or 0)
    usual = Counter(main.diameter_mm for main in mains if main.diameter_mm).most_common(1)
    filled = list(mains)
    for index in lacking:
        beside = sorted(widest[node] for node in nodes_of.get(index, ()) if node in widest)[-2:]
        taken = default or min(beside, default=usual[0][0])
        whence = "DEFAULT_DIAMETER" if default else "the mains that it joins" if beside else "the commonest size"
        cause = f"has no usable diameter, and takes {DIAMETER.text(taken)} from {whence}"
        faults.append(fault_at(mains[index], "missing diameter", cause, "Fill it in, or set DEFAULT_DIAMETER", WARNING))
        filled[index] = mains[index]._replace(diameter_mm=taken)
    taking = DIAMETER.text(default) if default else "the size of the mains around them"
    feedback.assume(f"{counted(len(lacking), 'main')} without a diameter, given {taking}: {_names(mains, lacking)}.")
    return filled


def with_roughness(
    mains: list[Link], settings: BuildSettings, formula: str, faults: list[Fault], feedback: Feedback
) -> list[Link]:
    materials = Materials(settings.materials, formula, feedback)
    values = [main.roughness or materials.roughness(main.extra["material"] or "") for main in mains]
    known, lacking = list(filter(None, values)), [index for index, value in enumerate(values) if not value]
    default, whence = (
        statistics.median_low(known or [materials.middling]),
        "typical of the other mains" if known else "a middling value",
    )
    if named := settings.default_material.strip():
        default, whence = materials.roughness(named) or 0, f"that of {named}"
        if not default:
            raise InputError(
                f"DEFAULT_MATERIAL is '{named}', whose roughness is not known. Add it to a MATERIALS table."
            )
    materials.note_usual_values(feedback, "A MATERIALS table changes them")
    for main in (mains[index] for index in lacking):
        lack = f"the unknown material '{material}'" if (material := main.extra["material"]) else "no material"
        remedy = "Fill it in, add it to a MATERIALS table, or set DEFAULT_MATERIAL"
        faults.append(
            fault_at(main, "missing material", f"has {lack}, and takes a roughness of {default:g}", remedy, WARNING)
        )
    if lacking:
        unknown = listing(dict.fromkeys(mains[index].extra["material"] or "none" for index in lacking))
        feedback.assume(
            f"{counted(len(lacking), 'main')} without a known material ({unknown}), given a roughness of {default:g}, "
            f"which is {whence}: {_names(mains, lacking)}."
        )
    return [main._replace(roughness=value or default) for main, value in zip(mains, values)]


def _names(mains: list[Link], indices: list[int]) -> str:
    return listing(mains[index].id or mains[index].place.rpartition(", ")[2] for index in indices)
