"""The settings of reading and building a network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...core.quantities import DIAMETER, FLOW, LENGTH
from ...core.settings import Declared, option
from ...network.units import FLOW_UNITS, HEADLOSS_FORMULAS

UNIT_SYSTEMS = (
    "From the field names, or else m, mm and L/s",
    "WNTR: m and m³/s throughout",
    *(f"EPANET {name}" for name in FLOW_UNITS),
)
AUTOMATIC, WNTR_UNITS = 0, 1
USUAL_TOLERANCE_M = 0.5
DIAMETER_UNITS = ("", "mm", "m", "in")


@dataclass(frozen=True)
class FileSettings(Declared):
    encoding: str = option(
        "",
        "text",
        "Encoding of the EPANET file",
        "Such as cp1251 or gbk, if names come out wrong. If empty, it is detected. A file is written in the encoding "
        "that its model came in.",
        advanced=True,
        added_later=True,
    )


@dataclass(frozen=True)
class LayerSettings(FileSettings):
    units: int = option(
        AUTOMATIC,
        "choice",
        "Units of the layers",
        "For fields whose names give no unit. An EPANET unit brings its lengths and diameters: feet and inches with "
        "GPM.",
        choices=UNIT_SYSTEMS,
        advanced=True,
    )
    diameter_unit: int = option(
        0,
        "choice",
        "Unit of pipe diameters",
        "Overrides the units of the layers, for diameters alone.",
        choices=("As the other fields", "Millimetres", "Metres", "Inches"),
        advanced=True,
    )
    headloss: int = option(
        0,
        "choice",
        "Head-loss formula",
        "Which formula the roughness values belong to.",
        choices=("As the layers say, or else Hazen-Williams", "Hazen-Williams", "Darcy-Weisbach", "Chezy-Manning"),
        advanced=True,
    )
    field_map: str = option(
        "",
        "text",
        "Field mapping",
        "For fields that are not recognised, such as: diameter_mm=SIZE [in]; demand_lps=Q [m3/h]; pipes.id=ASSET",
        advanced=True,
    )
    map_unit: int = option(
        0,
        "choice",
        "Unit of coordinates without a CRS",
        "For measuring lengths where a layer has no CRS.",
        choices=("Metres", "Feet"),
        advanced=True,
    )
    snap_tolerance: float | None = option(
        None,
        "number",
        "Snapping tolerance",
        "How far a pipe's end may lie from the node or pipe that it joins. If unset it is 0.5 m, and Build "
        "network also closes a gap of up to 5 m where mains would otherwise have no source.",
        advanced=True,
        quantity=LENGTH,
    )

    @property
    def tolerance_m(self) -> float:
        return USUAL_TOLERANCE_M if self.snap_tolerance is None else self.snap_tolerance

    @property
    def formula(self) -> str:
        return ("", *HEADLOSS_FORMULAS)[self.headloss]


@dataclass(frozen=True)
class BuildSettings(Declared):
    materials: Any = option(
        None,
        "table",
        "Roughness by material",
        "material and roughness, for mains without a roughness field. It adds to the usual values, and overrides them.",
        advanced=True,
    )
    customer_demand: float = option(
        0.015,
        "number",
        "Demand of a customer",
        "At the peak, for customers who have no demand of their own.",
        quantity=FLOW,
    )
    source_pressure: float = option(
        40.0,
        "number",
        "Water level of a source above ground",
        "For sources without a field head_m, such as the height of a water tower.",
        quantity=LENGTH,
    )
    default_diameter: float | None = option(
        None,
        "number",
        "Diameter of mains that have none",
        "If unset, such a main takes the size of the mains that it joins. Each one is listed as a problem.",
        low=1,
        advanced=True,
        quantity=DIAMETER,
        added_later=True,
    )
    default_material: str = option(
        "",
        "text",
        "Material of mains that have none",
        "Also for materials that are not known. If empty, such a main takes the layer's typical roughness. Each one is "
        "listed as a problem.",
        advanced=True,
        added_later=True,
    )
    daily_pattern: str = option(
        "",
        "text",
        "Daily pattern of demand",
        "Multipliers for equal parts of the day from midnight, separated by spaces; 1 alone keeps demand constant. If "
        "empty, an ordinary residential day is used.",
        advanced=True,
        added_later=True,
    )
    terrain_unit: int = option(
        0,
        "choice",
        "Unit of terrain heights",
        "What the raster's values are in.",
        choices=("Metres", "Feet"),
        advanced=True,
    )
