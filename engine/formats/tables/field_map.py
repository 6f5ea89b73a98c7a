"""FIELD_MAP, in which users say which of their fields is which."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import NamedTuple

from ...core.errors import InputError
from ...core.phrases import listing
from .field_names import FITTING_FIELDS, REQUIRED_FLOWS, Field
from .states import StateFields
from .user_table import UserTable, field_key
from .written_units import UNITS, Unit, split_name, unit_named

_ENTRY = re.compile(r"\s*(?:(\w+)\.)?(\w+)\s*=\s*([^\[\]]*?)\s*(?:\[\s*([^\[\]]+?)\s*\])?\s*")
_OTHER_ROLE_NAMES = {"mains": "pipes", "junctions": "nodes"}
_SETTINGS_WITH_UNITS = {"pressure": "pressure_setting_m", "flow": "flow_setting_lps"}


class Entry(NamedTuple):
    text: str
    role: str  # empty for every layer that has the field
    ours: str
    theirs: str  # empty to leave our field unread
    unit: str

    def target(self, fields: dict[str, Field]) -> str | None:
        """Which of these fields the entry names. It may leave out the unit at the end, or give another."""
        key = field_key(self.ours)
        for quantity, name in _SETTINGS_WITH_UNITS.items() if key == "setting" else ():
            if name in fields and split_name(self.unit or self.theirs, quantity)[1]:
                return name
        for name, field in fields.items():
            if split_name(self.ours, field.quantity)[0] == split_name(name, field.quantity)[0]:
                return name
        known = (name for name, field in fields.items() if key in map(field_key, field.aliases.split()))
        return next(known, None) if self.role else None

    def unit_of(self, ours: str, field: Field) -> Unit | None:
        """That in brackets, or else in the user's name, or else one other than ours in the name on the left."""
        if self.unit:
            if unit := unit_named(self.unit, field.quantity):
                return unit
            names = dict.fromkeys(unit.name for unit in UNITS.get(field.quantity, {}).values())
            usual = "L/s, L/d, m3/h, m3/month, m3/year, gpm, gal/day" if field.quantity == "flow" else listing(names)
            remedy = f"Use one such as {usual}." if usual else "Leave out its unit."
            raise InputError(f"FIELD_MAP: {ours} cannot be in '{self.unit}'. {remedy}")
        left = split_name(self.ours, field.quantity)[1] if field_key(self.ours) != field_key(ours) else None
        return whole_unit(self.theirs, ours, split_name(self.theirs, field.quantity)[1] or left)


def whole_unit(column: str, ours: str, unit: Unit | None) -> Unit | None:
    if unit and math.isnan(unit.factor):
        raise InputError(
            f"The field {column} gives a volume, but not the time that it was drawn in. Say which in FIELD_MAP, as in "
            f"{ours}={column} [{unit.name}/month]."
        )
    return unit


def read_field_map(text: str) -> list[Entry]:
    entries: dict[tuple[str, str], Entry] = {}
    for part in filter(None, map(str.strip, re.split(r"[;\n]", text))):
        if not (found := _ENTRY.fullmatch(part)):
            raise InputError(
                f"FIELD_MAP: '{part}' is not understood. Write our field, =, your field and perhaps a unit, as in "
                "diameter_mm=SIZE [in], with a semicolon between entries."
            )
        role = (found[1] or "").lower()
        entry = Entry(part, _OTHER_ROLE_NAMES.get(role, role), found[2], found[3].strip("\"'"), found[4] or "")
        if entries.setdefault((entry.role, field_key(entry.ours)), entry) != entry:
            raise InputError(f"FIELD_MAP gives {entry.ours} twice. Remove one, or name each layer, as in pipes.id=A.")
    return list(entries.values())


def with_mapped_fields(table: UserTable, role: str, field_map: str) -> UserTable:
    """A table of valves or hydrants, with the mapped fields under our names and in our units."""
    fields = FITTING_FIELDS.get(role, {})
    for entry in (entry for entry in read_field_map(field_map) if fields and entry.role == role):
        if (ours := entry.target(fields)) is None:
            raise InputError(f"FIELD_MAP: {role} have no field '{entry.ours}'. Use one of {listing(fields)}.")
        theirs, unit = entry.theirs and table.require(entry.theirs), entry.unit_of(ours, fields[ours])
        values = [
            number * unit.factor
            if unit and (number := table.number(row, str(theirs))) is not None
            else row.values.get(theirs)
            for row in table.rows
        ]
        names = REQUIRED_FLOWS if ours in REQUIRED_FLOWS else [ours]
        for rival in StateFields(table).columns if ours == "status" else set(filter(None, map(table.find, names))):
            table = table.renamed(rival, f"own_{rival}")
        rows = [replace(row, values=row.values | {ours: value}) for row, value in zip(table.rows, values)]
        table = UserTable(table.name, [*table.columns, ours], rows, table.dots_may_group)
    return table
