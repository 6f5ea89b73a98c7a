"""Finding our fields among a layer's, and the units that they are in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.caching import cached_property
from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...network.faults import ERROR, WARNING, Fault
from ...network.geometry import middle
from ...network.units import FLOW_UNITS, Units
from ...runtime.feedback import Feedback
from .field_map import Entry, read_field_map, whole_unit
from .field_names import FITTING_FIELDS, Field
from .likely_fields import holds_materials, holds_sizes, is_likely
from .settings import AUTOMATIC, DIAMETER_UNITS, WNTR_UNITS, LayerSettings
from .states import NOT_IN_THE_GROUND, StateFields
from .user_table import WIDEST_PIPE_M, Measure, Row, UserTable, field_key
from .written_units import UNITS, Unit, split_name

# Words that make a likely name mean something else, such as fire_demand_gpm.
_NOT_THE_USUAL_VALUE = re.compile(
    "fire|incend|peak|max|min|result|inlet|upstream|entrada|amont|loss|wall|rim|overflow|hab$|capita"
)
_SIZE_UNITS = {"metric": "mm", "imperial": "in", "millimetres": "mm", "millimeters": "mm", '"': "in"}


def system_units(system: int, formula: str, emitter_exponent: float) -> dict[str, Unit]:
    """By quantity, for fields whose own names give none."""
    if system == WNTR_UNITS:
        names = {"length": "m", "diameter": "m", "flow": "m3s", "pressure": "m", "volume": "m3", "power": "w"}
        others = {"roughness": Unit("m", 1000.0) if formula == "D-W" else Unit("", 1.0), "emitter": Unit("", 1000.0)}
    else:
        units = Units(list(FLOW_UNITS)[system - 2] if system else "LPS", formula, emitter_exponent=emitter_exponent)
        sizes = ("ft", "in", "psi", "ft3", "hp") if units.is_us else ("m", "mm", "m", "m3", "kw")
        names = dict(zip(("length", "diameter", "pressure", "volume", "power"), sizes), flow=units.flow_name.lower())
        others = {"roughness": Unit("", units.roughness), "emitter": Unit("", units.emitter)}
    found = {quantity: UNITS[quantity][name] for quantity, name in names.items()}
    capacity = UNITS["volume"]["gal" if names["volume"] == "ft3" else "m3"]
    return found | others | {"head": found["length"], "capacity": capacity}


def with_evident_units(settings: LayerSettings, pipes: UserTable, feedback: Feedback) -> LayerSettings:
    """The settings that another tool's own fields imply, where the user has stated none."""
    is_wntr = pipes.find("start_node_name") and pipes.find("link_type", "check_valve", "cv", "initial_status")
    if is_wntr and (pipes.typical(pipes.find("diameter")) or WIDEST_PIPE_M) < WIDEST_PIPE_M:
        if settings.units == AUTOMATIC and settings.diameter_unit in (0, DIAMETER_UNITS.index("m")):
            feedback.assume(
                f"{pipes.name} has the fields of a WNTR export, so diameters are read in metres and demands in m³/s."
            )
            return replace(settings, units=WNTR_UNITS)
    if pipes.find("dc_id") and not (settings.headloss or pipes.find("headloss")):
        if 0 < (pipes.typical(pipes.find("roughness")) or 0) < 5:
            feedback.assume(
                f"{pipes.name} has the fields of QWater and a small roughness, which is read as Darcy-Weisbach in mm. "
                "Set HEADLOSS if that is wrong."
            )
            return replace(settings, headloss=2)
    return settings


class Column(NamedTuple):
    name: str
    unit: Unit = Unit("", 1.0)
    is_stated: bool = True


class Matcher:
    """Matches the fields of all the layers of one network."""

    def __init__(self, settings: LayerSettings, units: Units | None = None) -> None:
        self.settings, units = settings, units or Units()
        self.system = system_units(settings.units, units.headloss, units.emitter_exponent)
        self.entries = [entry for entry in read_field_map(settings.field_map) if entry.role not in FITTING_FIELDS]
        self.layers: list[Columns] = []

    def columns(self, table: UserTable, role: str, fields: dict[str, Field]) -> Columns:
        self.layers.append(Columns(table, role, fields, self))
        return self.layers[-1]

    def by_system(self, name: str, field: Field) -> Column:
        if field.quantity == "diameter" and (unit := DIAMETER_UNITS[self.settings.diameter_unit]):
            return Column(name, UNITS["diameter"][unit])
        if not field.quantity:
            return Column(name)
        return Column(name, self.system[field.quantity], self.settings.units != AUTOMATIC)

    def finish(self, feedback: Feedback) -> None:
        """Refuse a mapping that took no effect, and log which field was read as what."""
        for entry in self.entries:
            if not any(entry in layer.mapped.values() for layer in self.layers):
                raise InputError(f"FIELD_MAP: '{entry.text}' would have no effect, since {self._why_unused(entry)}")
        rows = [("Layer", "Field", "Read as", "Unit"), *(row for layer in self.layers for row in layer.table_rows())]
        widths = [max(map(len, cells)) for cells in zip(*rows)]
        if len(rows) > 1:
            feedback.info("\n".join(" | ".join(map(str.ljust, row, widths)).rstrip(" |") for row in rows))
        for layer in self.layers:
            layer.note_doubts(feedback)

    def _why_unused(self, entry: Entry) -> str:
        named = [layer for layer in self.layers if entry.role in ("", layer.role)]
        if not named:
            return f"no layer '{entry.role}' is given. Use one of {listing(layer.role for layer in self.layers)}."
        if able := [layer.table.name for layer in named if entry.target(layer.fields)]:
            hint = f", or write isolation_valves.{entry.text}" * bool(entry.target(FITTING_FIELDS["isolation_valves"]))
            return f"the field '{entry.theirs}' is not in {' or '.join(able)}. Correct its name{hint}."
        if role := next((role for role, fields in FITTING_FIELDS.items() if entry.target(fields)), None):
            return f"it names no layer. Write {role}.{entry.text}"
        known = dict.fromkeys(name for layer in named for name in layer.fields)
        return f"no field '{entry.ours}' is read here. Use one of {listing(known, 60)}."


class Columns:
    """One layer's fields, read under our names and in our units."""

    def __init__(self, table: UserTable, role: str, fields: dict[str, Field], matcher: Matcher) -> None:
        self.table, self.role, self.fields, self._matcher = table, role, fields, matcher
        formula = table.find("headloss")
        self.is_ours = bool(table.find("leak_exponent") or (formula and table.typical(formula) is None))
        self.mapped: dict[str, Entry] = {}
        self.found: dict[str, list[Column]] = {}
        for entry in sorted(matcher.entries, key=lambda entry: bool(entry.role)):
            if entry.role in ("", role) and (ours := entry.target(fields)):
                self._map(ours, entry)
        free = {ours: field for ours, field in fields.items() if ours not in self.mapped and not field.for_studies}
        taken = self.used()
        for ours, field in free.items():
            if columns := [column for column in self._recognised(ours, field) if column.name not in taken]:
                self.found[ours] = columns if field_key(columns[0].name).startswith("custom") else columns[:1]
        for ours, field in free.items():
            if field.unit_settles and not self.is_ours and not self._is_filled(ours):
                self._settle_by_unit(ours, field)
        self._inferred: list[str] = []
        if role == "pipes" and not self.is_ours:
            self._settle_by_values([ours for ours in ("diameter_mm", "material") if ours in free])
        if not any(map(self._unit_in_row, table.rows if "diameter_unit" in self.found else ())):
            self.release("diameter_unit")

    def _map(self, ours: str, entry: Entry) -> None:
        self.found.pop(ours, None)
        if name := entry.theirs and (self.table.require if entry.role else self.table.find)(entry.theirs):
            unit = entry.unit_of(ours, self.fields[ours]) or getattr(name, "unit", None)
            self.found[ours] = [Column(str(name), unit) if unit else self._matcher.by_system(name, self.fields[ours])]
        if name or not entry.theirs:
            self.mapped[ours] = entry

    def _recognised(self, ours: str, field: Field) -> list[Column]:
        """The best first. A column that is empty throughout gives way to one that is not."""
        table, by_system, aliases = self.table, self._matcher.by_system, field.aliases.split()
        bare = {alias: name for alias in aliases if (name := table.find(alias))}
        columns = []
        # Cut to ten letters, init_level_m is another tool's init_level, and then states no unit.
        if (name := table.find(ours)) and (self.is_ours or name not in bare.values() or not field.quantity):
            is_open = field.quantity == "emitter" and not self.is_ours
            is_overridden = field.quantity == "diameter" and self._matcher.settings.diameter_unit
            unit = getattr(name, "unit", None)
            is_foreign = unit is not None and unit.factor != 1 and field_key(name) != "diameterm"
            if (is_open or is_overridden) and not is_foreign:
                columns.append(by_system(str(name), field))
            else:
                columns.append(Column(str(name), unit or split_name(ours, field.quantity)[1] or Unit("", 1.0)))
            if self.is_ours:
                return columns
        stems = [split_name(ours, field.quantity)[0], *map(field_key, aliases)] if field.quantity else []
        for stem in stems:
            for name in (name for name in table.columns if name not in bare.values()):
                if unit := _unit_after(stem, name, field.quantity):
                    columns.append(Column(name, whole_unit(name, ours, unit) or unit))
        columns += [by_system(name, field) for name in bare.values()]
        columns.sort(key=lambda column: not field_key(column.name).startswith("custom"))
        if len(columns) > 1 and not field_key(columns[0].name).startswith("custom"):
            columns.sort(key=lambda column: not table.is_filled(column.name))
        return columns

    def _settle_by_unit(self, ours: str, field: Field) -> None:
        fitting = []
        for name in (name for name in self.table.columns if name not in self.used() and self.table.is_filled(name)):
            stem, unit = split_name(name, field.quantity)
            may_be = not stem or is_likely(stem, field) or (self.role, ours) == ("customers", "demand_lps")
            if unit and may_be and not _NOT_THE_USUAL_VALUE.search(stem.replace("nomin", "")):
                fitting.append(Column(name, unit))
        if len(fitting) == 1:
            whole_unit(fitting[0].name, ours, fitting[0].unit)
            self.found[ours] = fitting

    def _settle_by_values(self, wanted: list[str]) -> None:
        """Such as WM_DIAMETER, or a PIPE_TYPE that holds materials, if no other field could be meant."""
        for ours in wanted:
            if self._is_filled(ours) or (ours == "material" and self._is_filled("roughness")):
                continue
            free = [name for name in self.table.columns if name not in self.used()]
            holds = holds_materials if ours == "material" else holds_sizes
            if len(fitting := [name for name in free if holds(self.table, name)]) == 1:
                self.found[ours] = [self._matcher.by_system(fitting[0], self.fields[ours])]
                self._inferred.append(ours)

    def _unit_in_row(self, row: Row) -> Unit | None:
        """Old mains are often listed in inches and new ones in mm, with a field that says which."""
        text = self.text(row, "diameter_unit").casefold()
        unit = UNITS["diameter"].get(_SIZE_UNITS.get(text, text.rstrip(".")))
        return unit if unit and unit.name in ("mm", "in") else None

    def _is_filled(self, ours: str) -> bool:
        return any(self.table.is_filled(column.name) for column in self.found.get(ours, ()))

    def used(self) -> set[str]:
        return {column.name for columns in self.found.values() for column in columns}

    def release(self, *names: str) -> None:
        """Hand fields back to the user's own, since they turn out to mean something else. A mapped one stays."""
        for ours in set(names) - self.mapped.keys():
            self.found.pop(ours, None)

    def prefer_ids(self, wanted: set[str]) -> None:
        """Of several fields that could hold the IDs, take the one with most of those that the pipes name."""
        rivals = [] if "id" in self.mapped else self._recognised("id", self.fields["id"])
        if wanted and len(rivals) > 1:
            self.found["id"] = [max(rivals, key=lambda it: sum(row.text(it.name) in wanted for row in self.table.rows))]

    def require(self, ours: str) -> None:
        if ours not in self.found:
            yours = next(iter(self._ignored(ours)), "YOUR_FIELD")
            raise InputError(
                f"{self.table.name} has no field '{ours}'. Its fields are: "
                f"{listing(self.table.columns, 20) or 'none'}. Add the field, or name yours in FIELD_MAP, as in "
                f"{ours}={yours}."
            )

    def text(self, row: Row, ours: str) -> str:
        return row.text(self.found[ours][0].name) if ours in self.found else ""

    @cached_property
    def _measures(self) -> dict[str, list[Measure]]:
        return {
            ours: [Measure.of(column.name, self.fields[ours].quantity, column.unit) for column in columns]
            for ours, columns in self.found.items()
        }

    def number(self, row: Row, ours: str) -> float | None:
        for column in self._measures.get(ours, ()):
            if ours == "diameter_mm" and (unit := self._unit_in_row(row)):
                column = Measure.of(column, column.quantity, unit)
            if (value := self.table.number(row, column)) is not None:
                return value
        return None

    def flag(self, row: Row, ours: str) -> bool:
        return ours in self.found and self.table.flag(row, self.found[ours][0].name)

    @cached_property
    def states(self) -> StateFields:
        """A mapping, or a layer of ours, has one field for the state. A utility's layer may have several."""
        own = [column.name for column in self.found.get("status", ())]
        if "status" not in self.fields or "status" in self.mapped or self.is_ours:
            return StateFields(self.table, own)
        states = StateFields(self.table)
        states.leave_out_codes_that_close_most()
        return states

    def rows_in_use(self, faults: list[Fault], feedback: Feedback) -> list[Row]:
        """Without the abandoned and the planned, which are added to `faults`."""
        if not self.states.columns:
            return self.table.rows
        kept, gone = [], []
        for row in self.table.rows:
            if (state := self.states.of(row)) in NOT_IN_THE_GROUND:
                gone.append(self.text(row, "id") or row.place.rpartition(", ")[2])
                cause = f"{row.place} is {state}, and was left out"
                remedy = "Nothing, or put status= in FIELD_MAP to use it"
                faults.append(Fault(WARNING, "not in use", self.text(row, "id"), cause, remedy, middle(row.points)))
            else:
                kept.append(row)
        if gone:
            feedback.assume(
                f"{self.table.name}: {counted(len(gone), 'feature')} left out as abandoned or planned: {listing(gone)}."
            )
        self.states.note_not_understood(feedback)
        return kept

    @cached_property
    def _own(self) -> dict[str, str]:
        """By the name that each of the user's own fields goes on under. A mapping takes a name over."""
        taken = {field_key(ours) for ours in self.mapped if self.fields[ours].for_studies}
        used = {column.name for ours in self.found.keys() - self._passed_on for column in self.found[ours]}
        names = (name for name in self.table.columns if name not in used and name.casefold() != "fid")
        return {f"own_{name}" if field_key(name) in taken else name: name for name in names}

    @cached_property
    def _passed_on(self) -> list[str]:
        return [ours for ours in self.found if self.fields[ours].for_studies or ours in ("material", "water_type")]

    def own_values(self, row: Row) -> dict[str, Any]:
        values = {name: row.values.get(column) for name, column in self._own.items()}
        for ours in filter(self.mapped.__contains__, self._passed_on):
            values[ours] = self.number(row, ours) if self.fields[ours].quantity else self.text(row, ours) or None
        return values

    def _ignored(self, ours: str) -> list[str]:
        field, read = self.fields[ours], {*self.used(), *self.states.columns}
        if self.is_ours or ours in self.mapped or not field.likely:
            return []
        likely = (name for name in self.table.columns if name not in read and is_likely(field_key(name), field))
        return [name for name in likely if not name.lower().startswith("result") and self.table.is_filled(name)]

    def table_rows(self) -> Iterator[tuple[str, str, str, str]]:
        """Those of a layer of ours go without saying."""
        found = self.found | {"status": list(map(Column, self.states.columns))}
        for ours, column in [(name, column) for name, columns in found.items() for column in columns]:
            is_news = not self.is_ours or not ours.startswith(column.name.lower())
            if ours in self.mapped or (is_news and self.table.is_filled(column.name)):
                assumed = " (assumed)" * bool(column.unit.name and not column.is_stated)
                unit = "as each row says" if self._has_units_by_row(ours) else column.unit.name + assumed
                yield self.table.name, column.name, ours, unit
        like = {name: ours for ours in self.fields for name in self._ignored(ours)}
        for name, ours in like.items():
            yield self.table.name, name, f"ignored, though like {ours}", ""

    def note_doubts(self, feedback: Feedback) -> None:
        for ours in self._inferred:
            feedback.assume(
                f"{self.table.name}: {self.found[ours][0].name} is read as {ours}, being the only field that fits. "
                "FIELD_MAP can name another."
            )
        unstated = [
            it
            for ours, (it, *_) in self.found.items()
            if it.unit.name and not it.is_stated and not self._has_units_by_row(ours)
        ]
        if guessed := [f"{it.name} in {it.unit.name}" for it in unstated if self._holds_bare_numbers(it.name)]:
            feedback.assume(
                f"{self.table.name} does not state its units, so it is read with {', '.join(guessed)}. Set UNITS if "
                "that is wrong."
            )
        for ours in [name for name in self.fields if name not in self.found]:
            has_other_means = {"status": self.states.columns, "roughness": "material" in self.found}.get(ours)
            if (ignored := self._ignored(ours)) and not has_other_means:
                unit = " [its unit]" * bool(self.fields[ours].quantity)
                feedback.assume(
                    f"{self.table.name}: {listing(ignored)} not read. If {ignored[0]} is the {ours}, put "
                    f"{self.role}.{ours}={ignored[0]}{unit} in FIELD_MAP."
                )

    def _has_units_by_row(self, ours: str) -> bool:
        return ours == "diameter_mm" and all(map(self._unit_in_row, self.table.rows))

    def _holds_bare_numbers(self, column: str) -> bool:
        return any(re.fullmatch(r"[-+\d.,eE ]+", row.text(column)) for row in self.table.rows)


def fault_in_row(error: InputError, row: Row, name: str) -> Fault:
    """An error that is not about this row alone is raised again."""
    if not str(error).startswith(row.place):
        raise error
    cause, _, remedy = str(error).rstrip(".").rpartition(". ")
    return Fault(ERROR, "bad value", name, cause, remedy, middle(row.points))


def _unit_after(stem: str, name: str, quantity: str) -> Unit | None:
    """The unit of a name such as DIAM_IN or ELEVFT, if that is all that follows the stem."""
    own, unit = split_name(name, quantity)
    if unit:
        return unit if own == stem else None
    rest = own.removeprefix(stem)
    return UNITS[quantity].get(rest) if rest != own and len(rest) > 1 and len(stem) > 2 else None
