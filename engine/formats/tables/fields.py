"""Recognising the fields of users' layers, by our names or other tools', and the units that they are in."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...core.errors import InputError
from ...core.phrases import listing
from ...core.quantities import FOOT_M, INCH_MM, PSI_PER_M
from ...network.units import FLOW_UNITS, HORSEPOWER_KW, Units
from ...runtime.feedback import Feedback
from .settings import AUTOMATIC, DIAMETER_UNITS, WNTR_UNITS, LayerSettings
from .user_table import Row, UserTable, field_key

# For each quantity, what one of each unit is in the unit of our tables.
UNITS = {
    "length": {"m": 1.0, "ft": FOOT_M, "km": 1000.0},
    "diameter": {"mm": 1.0, "in": INCH_MM, "m": 1000.0, "cm": 10.0, "inch": INCH_MM},
    "flow": {name.lower(): litres for name, (litres, _) in FLOW_UNITS.items()}
    | {"ls": 1.0, "m3s": 1000.0, "cms": 1000.0, "m3h": 1 / 3.6, "m3d": 1 / 86.4},
    "pressure": {"m": 1.0, "psi": 1 / PSI_PER_M, "bar": 10.197, "kpa": 0.10197},
    "volume": {"m3": 1.0, "ft3": FOOT_M**3},
    "power": {"kw": 1.0, "hp": HORSEPOWER_KW, "w": 0.001},
    "roughness": {"mm": 1.0, "m": 1000.0, "mft": FOOT_M},
    "emitter": {},
}


class Field(NamedTuple):
    quantity: str  # empty for text and pure numbers
    aliases: str


COMMON_FIELDS = {
    "id": Field("", "name dc_id arc_id node_id index pipe_id link_id"),
    "type": Field("", "epa_type node_type link_type"),
    "pattern": Field(
        "",
        "demand_pattern head_pattern speed_pattern pattern_id idpattdem idheadpatt head_pattern_name "
        "speed_pattern_name",
    ),
    "curve": Field(
        "",
        "pump_curve headloss_curve vol_curve curve_id idhfcurve idheadloss idvolcurve pump_curve_name vol_curve_name",
    ),
    "tag": Field("", ""),
}
NODE_FIELDS = COMMON_FIELDS | {
    "elevation_m": Field("length", "elevation elev elev_dem top_elev ground_level"),
    "raise_m": Field("length", "delta_z"),
    "depth_m": Field("length", "depth"),
    "demand_lps": Field("flow", "demand base_demand basedem"),
    "head_m": Field("length", "base_head head totalhead total_head"),
    "pressure_head_m": Field("length", "pressure_head press_head"),
    "init_level_m": Field("length", "init_level inilevel initlevel initiallevel level_init"),
    "min_level_m": Field("length", "min_level minimumlevel level_min"),
    "max_level_m": Field("length", "max_level maximumlevel level_max"),
    "tank_diameter_m": Field("length", "tank_diameter diameter"),
    "min_volume_m3": Field("volume", "min_vol minvolume minimumvolume vol_min"),
    "emitter": Field("emitter", "emitter_coefficient emittcoef emitt_coef"),
    "other_demands": Field("", ""),
    "overflow": Field("", ""),
    "leak_exponent": Field("", ""),
}
LINK_FIELDS = COMMON_FIELDS | {
    "from_node": Field("", "start_node_name node1 start_node"),
    "to_node": Field("", "end_node_name node2 end_node"),
    "length_m": Field("length", "custom_length length"),
    "diameter_mm": Field("diameter", "custom_dint diameter dint diam pipesize dn"),
    "roughness": Field("roughness", "custom_roughness roughness roughcoeff"),
    "minor_loss": Field("", "losscoeff"),
    "status": Field("", "initial_status inistatus valve_status"),
    "check_valve": Field("", "cv"),
    "valve_type": Field("", "valv_type"),
    "setting": Field("", "initial_setting base_speed speed"),
    "pressure_setting_m": Field("pressure", "pressure_setting"),
    "flow_setting_lps": Field("flow", "flow_setting"),
    "throttle_setting": Field("", ""),
    "power_kw": Field("power", "power"),
    "pump_type": Field("", ""),
    "properties": Field("", ""),
    "material": Field("", "pipemat pipe_mat mat"),
    "headloss": Field("", ""),
    "leak_area": Field("", ""),
    "leak_expansion": Field("", ""),
}
_MAPPING = re.compile(r"\s*(?:(\w+)\.)?(\w+)\s*=\s*([^\[\]]*?)\s*(?:\[\s*([^\[\]]+?)\s*\])?\s*")


def system_factors(system: int, formula: str, emitter_exponent: float) -> dict[str, tuple[float, str]]:
    """The factor and the name of the unit, for fields whose own names give none."""
    if system == WNTR_UNITS:
        roughness = (1000.0, "m") if formula == "D-W" else (1.0, "")
        names = {"length": "m", "diameter": "m", "flow": "m3s", "pressure": "m", "volume": "m3", "power": "w"}
        others = {"roughness": roughness, "emitter": (1000.0, "")}
    else:
        units = Units(list(FLOW_UNITS)[system - 2] if system else "LPS", formula, emitter_exponent=emitter_exponent)
        sizes = ("ft", "in", "psi", "ft3", "hp") if units.is_us else ("m", "mm", "m", "m3", "kw")
        names = dict(zip(("length", "diameter", "pressure", "volume", "power"), sizes)) | {
            "flow": units.flow_name.lower()
        }
        others = {"roughness": (units.roughness, ""), "emitter": (units.emitter, "")}
    return {quantity: (UNITS[quantity][name], name) for quantity, name in names.items()} | others


def read_field_map(text: str) -> dict[tuple[str, str], tuple[str, str]]:
    """From the layer (or nothing) and our field, to the user's field and its unit."""
    known = {name: name for name in NODE_FIELDS | LINK_FIELDS}
    known |= {
        name.rpartition("_")[0]: name
        for name, field in (NODE_FIELDS | LINK_FIELDS).items()
        if field.quantity and "_" in name
    }
    mapping = {}
    for entry in filter(str.strip, re.split(r"[;\n]", text)):
        found = _MAPPING.fullmatch(entry)
        if not found or found[2].lower() not in known:
            raise InputError(
                f"FIELD_MAP: '{entry.strip()}' is not understood. Write our field, =, your field and perhaps a unit, "
                "as in diameter_mm=SIZE [in]. The data formats page lists our fields."
            )
        mapping[(found[1] or "").lower(), known[found[2].lower()]] = (
            found[3],
            field_key((found[4] or "").replace("³", "3")),
        )
    return mapping


class Column(NamedTuple):
    name: str
    factor: float = 1.0
    unit: str = ""
    is_stated: bool = True


class Columns:
    """One layer's fields, read under our names and in our units."""

    def __init__(
        self,
        table: UserTable,
        role: str,
        fields: dict[str, Field],
        settings: LayerSettings,
        factors: dict[str, tuple[float, str]],
    ) -> None:
        self.table, self.role = table, role
        mapping = read_field_map(settings.field_map)
        self.found: dict[str, list[Column]] = {}
        for ours, field in fields.items():
            mapped = mapping.get((role, ours)) or mapping.get(("", ours))
            if mapped and (role, ours) in mapping and mapped[0]:
                table.require(mapped[0])
            if mapped and not mapped[0]:
                continue
            if mapped and (name := table.find(mapped[0])):
                self.found[ours] = [self._mapped(name, mapped[1], ours, field, settings, factors)]
            elif columns := self._recognised(ours, field, settings, factors):
                self.found[ours] = columns if field_key(columns[0].name).startswith("custom") else columns[:1]
        self.own = [name for name in table.columns if name not in self.used() and name.casefold() != "fid"]

    def used(self) -> set[str]:
        return {column.name for columns in self.found.values() for column in columns}

    @staticmethod
    def _by_system(name: str, field: Field, settings: LayerSettings, factors: dict[str, tuple[float, str]]) -> Column:
        if field.quantity == "diameter" and (unit := DIAMETER_UNITS[settings.diameter_unit]):
            return Column(name, UNITS["diameter"][unit], unit)
        return Column(name, *factors[field.quantity], settings.units != AUTOMATIC) if field.quantity else Column(name)

    def _mapped(
        self,
        name: str,
        unit: str,
        ours: str,
        field: Field,
        settings: LayerSettings,
        factors: dict[str, tuple[float, str]],
    ) -> Column:
        if not unit:
            return self._by_system(name, field, settings, factors)
        known = UNITS.get(field.quantity, {})
        if unit not in known:
            raise InputError(
                f"FIELD_MAP: {ours} cannot be in '{unit}'. "
                + (f"Use one of {listing(known, 20)}." if known else "Leave out its unit.")
            )
        return Column(name, known[unit], unit)

    def _recognised(
        self, ours: str, field: Field, settings: LayerSettings, factors: dict[str, tuple[float, str]]
    ) -> list[Column]:
        table, stem = self.table, ours.rpartition("_")[0]
        bare = [name for alias in field.aliases.split() if (name := table.find(alias))]
        is_our_layer = table.find("headloss", "leak_exponent") is not None
        columns = []
        # Cut to ten letters, init_level_m is another tool's init_level, and then states no unit.
        if (name := table.find(ours)) and (is_our_layer or name not in bare or not field.quantity):
            is_open = field.quantity == "emitter" and not is_our_layer
            is_overridden = field.quantity == "diameter" and settings.diameter_unit
            columns.append(
                self._by_system(name, field, settings, factors) if is_open or is_overridden else Column(name)
            )
        for unit, factor in UNITS.get(field.quantity, {}).items() if stem else ():
            if (name := table.find(f"{stem}_{unit}")) and name not in bare:
                columns.append(Column(name, factor, unit))
        return columns + [self._by_system(name, field, settings, factors) for name in bare]

    def release(self, ours: str) -> None:
        """Hand a field back to the user's own, since it turns out to mean something else."""
        self.own += [column.name for column in self.found.pop(ours, ())]

    def require(self, ours: str) -> None:
        if ours not in self.found:
            raise InputError(
                f"{self.table.name} has no field '{ours}'. Its fields are: "
                f"{listing(self.table.columns, 20) or 'none'}. Add the field, or name yours in FIELD_MAP, as in "
                f"{ours}=YOUR_FIELD."
            )

    def text(self, row: Row, ours: str) -> str:
        return row.text(self.found[ours][0].name) if ours in self.found else ""

    def number(self, row: Row, ours: str) -> float | None:
        for column in self.found.get(ours, ()):
            if (value := self.table.number(row, column.name)) is not None:
                return value * column.factor
        return None

    def flag(self, row: Row, ours: str) -> bool:
        return ours in self.found and self.table.flag(row, self.found[ours][0].name)

    def own_values(self, row: Row) -> dict:
        return {name: row.values.get(name) for name in self.own}

    def log(self, feedback: Feedback) -> None:
        first = {ours: columns[0] for ours, columns in self.found.items()}
        matched = [
            f"{ours} = {column.name}" + (f" [{column.unit}]" if column.unit else "")
            for ours, column in first.items()
            if column.name != ours
        ]
        if matched:
            feedback.info(f"{self.table.name}: matched {', '.join(matched)}.")
        if guessed := [
            f"{column.name} in {column.unit}" for column in first.values() if column.unit and not column.is_stated
        ]:
            feedback.assume(
                f"{self.table.name} does not state its units, so it is read with {', '.join(guessed)}. Set UNITS if "
                "that is wrong."
            )
