"""Roughness from a pipe's material."""

from __future__ import annotations

from ...core.errors import InputError
from ...network.units import HEADLOSS_FORMULAS
from ...runtime.feedback import Feedback
from .user_table import TableSource, as_user_table, field_key

# Round figures for mains that have been in service for years: Hazen-Williams C, Darcy-Weisbach mm, Manning n.
_USUAL = {
    "castiron ci greycastiron graycastiron iron": (100.0, 1.0, 0.014),
    "ductileiron di dip ductile": (130.0, 0.1, 0.012),
    "steel st": (120.0, 0.15, 0.012),
    "galvanizediron galvanisediron galvanizedsteel galvanisedsteel gi": (110.0, 0.3, 0.015),
    "asbestoscement ac asbestos fibrecement": (135.0, 0.05, 0.011),
    "concrete rc reinforcedconcrete": (120.0, 0.5, 0.013),
    "pvc upvc pvcu plastic pe hdpe mdpe pe80 pe100 polyethylene grp": (145.0, 0.02, 0.009),
    "copper cu": (135.0, 0.01, 0.011),
}


def roughness_by_material(source: TableSource | None, formula: str, feedback: Feedback) -> dict[str, float]:
    """Keyed by `field_key`, so that case and spaces do not matter."""
    if source is None:
        feedback.assume("No material table was given, so roughness takes usual values for mains in service.")
        return {
            name: values[HEADLOSS_FORMULAS.index(formula)] for names, values in _USUAL.items() for name in names.split()
        }
    table = as_user_table(source, "The materials", feedback).under_header("material")
    material, roughness = table.require("material"), table.require("roughness")
    by_material: dict[str, float] = {}
    for row in table.rows:
        value = table.required_number(row, roughness)
        if value <= 0 or by_material.setdefault(field_key(row.text(material)), value) != value:
            raise InputError(f"{row.place}: each material needs one roughness, greater than zero. Correct it.")
    return by_material
