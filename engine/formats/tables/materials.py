"""Roughness from a pipe's material, in English, Spanish, Portuguese, French, German or Italian."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...core.errors import InputError
from ...core.phrases import listing
from ...network.units import HEADLOSS_FORMULAS
from ...runtime.feedback import Feedback
from .user_table import TableSource, as_user_table, field_key


class _Material(NamedTuple):
    roughness: tuple[float, float, float]  # Hazen-Williams C, Darcy-Weisbach mm, Manning n
    codes: str  # whole words
    parts: str  # of longer names


# Round figures for mains that have been in service for years. The first whose parts fit a name counts.
_USUAL = {
    "ductile iron": _Material(
        (130.0, 0.1, 0.012),
        "di dip dicl dipcl dil cldi cldip dci duc duct fd fdu ffd hd ggg gs",
        "ductil duktil duttil sferoid nodular ^ggg",
    ),
    "galvanised iron": _Material((110.0, 0.3, 0.015), "gi gip galv gal gv gsp gst hg fogo", "galva verzinkt zincat"),
    "asbestos cement": _Material(
        (135.0, 0.05, 0.011),
        "ac acp asb az fc fz ca",
        "asbest amiant fibrocem fibrocim fibrecem fibercem faserzem transite eternit uralita",
    ),
    "plastic": _Material(
        (145.0, 0.02, 0.009),
        "pe pp pl pb grp frp prfv prv gfk pead pebd pemd pehd hdpe mdpe ldpe hppe pex poly c900 c905 c909 pba abs alk",
        "pvc plasti kunststoff polyet poliet polyath polyprop poliprop vinyl vinil fiberglass fibreglass defofo "
        r"vetroresina fibradevidr biorient ^pe\d hdpe pead pehd",
    ),
    "cast iron": _Material(
        (100.0, 1.0, 0.014),
        "ci cip cas cast cicl cil ciu cisp clci lci uci si gg ff fofo fg fte hf iron",
        r"castiron spuniron pitcast fundicion fundido fonte guss ghisa hierro ferro ^gg\d",
    ),
    "concrete": _Material(
        (120.0, 0.5, 0.013),
        "rc rcp rccp sccp cpp pccp ccp bwp conc con psc ha sb",
        "concret hormigon beton betao calcestruzzo cementoarmato",
    ),
    "steel": _Material(
        (120.0, 0.15, 0.012), "st stl sp ws wsp ms mscl cml cmlc ss inox aco acc", "steel acero acier stahl acciaio"
    ),
    "copper": _Material((135.0, 0.01, 0.011), "cu cop copp rame", "copper cobre cuivre kupfer"),
}
# For a layer that names no material that is known: the middle of the range.
MIDDLING = _USUAL["steel"].roughness


class Materials:
    """The user's table adds to the usual values, and overrides them."""

    def __init__(self, source: TableSource | None, formula: str, feedback: Feedback) -> None:
        self._formula = HEADLOSS_FORMULAS.index(formula)
        self.middling = MIDDLING[self._formula]
        self._own: dict[str, float] = {}
        self._taken: dict[str, float] = {}
        self._known: dict[str, float | None] = {}
        if source is None:
            return
        table = as_user_table(source, "The materials", feedback).under_header("material")
        material, roughness = table.require("material"), table.require("roughness")
        for row in table.rows:
            value = table.required_number(row, roughness)
            if value <= 0 or self._own.setdefault(field_key(row.text(material)), value) != value:
                raise InputError(f"{row.place}: each material needs one roughness, greater than zero. Correct it.")

    def roughness(self, name: str) -> float | None:
        if name not in self._known:
            self._known[name] = self._own.get(field_key(name)) or self._usual(name)
        return self._known[name]

    def note_usual_values(self, feedback: Feedback, remedy: str) -> None:
        if taken := listing((f"{name} {value:g}" for name, value in self._taken.items()), 30):
            feedback.assume(f"Roughness takes usual values for mains in service: {taken}. {remedy}.")

    def _usual(self, name: str) -> float | None:
        if not (kind := usual_kind(name)):
            return None
        value = _USUAL[kind].roughness[self._formula]
        self._taken[name if field_key(name) == field_key(kind) else f"{name} ({kind})"] = value
        return value


def usual_kind(name: str) -> str:
    key, words = field_key(name), map(field_key, re.split(r"[\W_]", name))
    kinds = [kind for kind, usual in _USUAL.items() if key in usual.codes.split()]
    kinds += [kind for kind, usual in _USUAL.items() if re.search(usual.parts.replace(" ", "|"), key)]
    kinds += [kind for word in words for kind, usual in _USUAL.items() if word in usual.codes.split()]
    return kinds[0] if kinds else ""
