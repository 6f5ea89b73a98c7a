"""What has no geometry, from the operations table and from the fields of our layers that repeat it."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.phrases import listing
from ...network.elements import Operations, Statement
from ...network.units import HEADLOSS_FORMULAS
from ...runtime.feedback import Feedback
from ..encodings import codec_name
from ..inp.operations import read_operations
from ..inp.restating import FileOptions
from ..inp.words import SECTIONS, Sections, split_words
from .network_writer import FORMAT_VERSION
from .settings import LayerSettings
from .user_table import UserTable


def operations_of(
    layers: dict[str, UserTable], settings: LayerSettings, feedback: Feedback
) -> tuple[Operations, FileOptions]:
    sections = _sections(layers.get("operations"))
    operations, stated = read_operations(sections, feedback, "LPS")
    if stated.multiplier != 1 or stated.cubic_metres_per_second:
        raise InputError(
            f"{layers['operations'].name} may not set a demand multiplier or the unit CMS. Scale demand_lps instead."
        )
    formula = settings.formula or _formula_in(layers["pipes"])
    if not formula and "operations" not in layers:
        feedback.assume(
            "The layers name no head-loss formula, so roughness is read as Hazen-Williams C. Set HEADLOSS if that is "
            "wrong."
        )
    units = replace(operations.units, headloss=formula or operations.units.headloss)
    if (nodes := layers.get("nodes")) and (column := nodes.find("leak_exponent")):
        exponent = next(filter(None, (nodes.number(row, column) for row in nodes.rows)), units.emitter_exponent)
        if not 0 < exponent <= 10:
            raise InputError(f"{nodes.name}: {column} is {exponent:g}. Give an exponent such as 0.5 or 1.18.")
        units = replace(units, emitter_exponent=exponent)
    named = [settings.encoding, *(line.words[0] for line in sections["ENCODING"]), "utf-8"]
    encoding = codec_name(next(filter(None, named)))
    return replace(operations, units=units, encoding="utf-8" if encoding.startswith("utf") else encoding), stated


def _formula_in(pipes: UserTable) -> str:
    column = pipes.find("headloss")
    if pipes.typical(column) is not None:
        return ""  # another program's results
    stated = {row.text(column).upper() for row in pipes.rows} - {""}
    if len(stated) > 1 or not stated <= set(HEADLOSS_FORMULAS):
        raise InputError(
            f"{pipes.name}: the field headloss holds {listing(sorted(stated))}. Use one of "
            f"{listing(HEADLOSS_FORMULAS)} throughout."
        )
    return stated.pop() if stated else ""


def _sections(source: UserTable | None) -> Sections:
    sections: Sections = {section: [] for section in (*SECTIONS, "ENCODING")}
    if source is None:
        return sections
    table = source.under_header("section")
    section, text, order = table.require("section"), table.require("text"), table.find("line")
    for row in sorted(table.rows, key=lambda row: table.number(row, order) or np.inf):
        name, line = row.text(section).upper().strip("[]"), row.text(text)
        if name == "FORMAT" and line != str(FORMAT_VERSION):
            raise InputError(f"{row.place}: the table has format {line}, from a newer Mainsmith. Upgrade the plugin.")
        if name not in (*sections, "FORMAT"):
            raise InputError(f"{row.place}: '{name}' is not a section of an INP file. Correct it.")
        for part in re.split(r"\r?\n", line) if name != "FORMAT" else ():
            statement = Statement((part,), row.place) if name == "TITLE" else split_words(part, row.place)
            sections[name] += [statement] * bool(statement.words)
    return sections
