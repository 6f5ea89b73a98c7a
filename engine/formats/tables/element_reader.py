"""One row of a layer as a node or a link."""

from __future__ import annotations

import re

from ...core.errors import InputError
from ...core.phrases import listing
from ...network.elements import LINK_TYPES, NODE_TYPES, VALVE_TYPES, Demand, Link, Node, Operations, unused_id
from ...network.splicing import Device
from ...runtime.feedback import Feedback
from ..inp.words import is_number, split_words
from .fields import Columns
from .materials import Materials
from .states import ACTIVE, CHECK_VALVE, CLOSED, OPEN
from .user_table import Measure, Row, field_key
from .written_units import Unit

_KINDS = (
    {name: name for name in NODE_TYPES + LINK_TYPES}
    | {"shortpipe": "pipe", "inlet": "tank"}
    | {name.lower(): "valve" for name in VALVE_TYPES}
)
# Parts of the words for each kind of valve. CV is a check valve, which becomes a short pipe.
_VALVE_WORDS = {
    "PSV": "sustain sostened sustent amont halte sostegno",
    "PRV": "reduc reduz redut ridut minder vrp pressureregul pressurecontrol regulador aval",
    "PBV": "breaker",
    "FCV": "flowcontrol caudal vazao debit durchfluss portata",
    "TCV": "throttl drossel",
    "CV": "check nonreturn ^nrv$ ^cv$ retencion retencao retour clapet ruckschlag rueckschlag ritegno",
    "isolation": "gate butterfly ball plug isolat sluice ^line hydrant compuerta mariposa gaveta borboleta opercule "
    "papillon schieber klappe saracinesca farfalla ^air ventos ventouse luft sfiato blowoff washout drain desague "
    "descarga vidange relief altitude",
}
_PAIR = re.compile(r"\(\s*([^(),\s]+)\s*,\s*([^(),\s]+)\s*\)")


def valve_kind(text: str) -> str:
    key = field_key(text)
    named = (kind for kind in VALVE_TYPES if kind in re.split(r"[\W_]+", text.upper()))
    described = (kind for kind, parts in _VALVE_WORDS.items() if re.search(parts.replace(" ", "|"), key))
    return next(named, None) or next(described, text.upper())


class ElementReader:
    """Patterns and curves that are written in a field itself, as Gusnet does, are added to `operations`."""

    def __init__(self, columns: Columns, default_type: str, operations: Operations, system: dict[str, Unit]) -> None:
        self.columns, self.default_type, self.operations = columns, default_type, operations
        self.factor = {quantity: unit.factor for quantity, unit in system.items()}
        self.types = NODE_TYPES if default_type in NODE_TYPES else LINK_TYPES
        self.materials = Materials(None, operations.units.headloss, Feedback())
        self._inline: dict[tuple[str, str], str] = {}
        self._unknown_type = default_type if default_type in ("pump", "valve") else None
        rows = columns.table.rows
        if not any(_KINDS.get(columns.text(row, "type").casefold()) in self.types for row in rows):
            if default_type == "valve" and "valve_type" not in columns.found and "type" in columns.found:
                columns.found["valve_type"] = columns.found.pop("type")
            columns.release("type")
        if default_type == "pipe" and not columns.is_ours and "type" not in columns.found:
            columns.release("pattern", "curve", "setting", "power_kw", "valve_type", "properties", "headloss")
        if default_type == "junction" and "type" not in columns.found:
            columns.release("head_m", "tank_diameter_m", "curve", "init_level_m", "min_level_m", "max_level_m")
        if default_type == "reservoir":
            columns.release("demand_lps")

    def _type(self, row: Row) -> str:
        text = self.columns.text(row, "type")
        kind = _KINDS.get(text.casefold(), self._unknown_type) if text else self.default_type
        if kind not in self.types:
            raise InputError(f"{row.place}: the type is '{text}'. Use one of {listing(self.types)}.")
        return kind

    def pattern(self, row: Row) -> str:
        text = self.columns.text(row, "pattern")
        words = text.strip("[]").replace(", ", " ").replace(",", ".").split()
        if (
            text in self.operations.patterns
            or not all(map(is_number, words))
            or not (len(words) > 1 or "." in "".join(words))
        ):
            return text
        if ("pattern", text) not in self._inline:
            name = self._inline["pattern", text] = unused_id(
                f"{self.columns.role}_{len(self._inline) + 1}", self.operations.patterns
            )
            self.operations.patterns[name] = list(map(float, words))
            self.operations.times.setdefault("DURATION", 86_400)
        return self._inline["pattern", text]

    def _curve(self, row: Row, text: str, of_tank: bool = False) -> str:
        pairs = _PAIR.findall(text)
        if not pairs or text in self.operations.curves:
            return text
        if not all(is_number(word) for pair in pairs for word in pair):
            raise InputError(
                f"{row.place}: the curve '{text[:60]}' is not a list of pairs of numbers. Write it as [(0, 40), (10, "
                "30)]."
            )
        units, length = self.operations.units, self.factor["length"]
        if not of_tank:
            return self._named_curve([(float(x) * self.factor["flow"], float(y) * length) for x, y in pairs])
        name, scale = unused_id(f"{self.columns.role}_curve", self.operations.curves), length / units.length
        self.operations.curves[name] = [(float(x) * scale, float(y) * scale**3) for x, y in pairs]
        return name

    def _named_curve(self, points: list[tuple[float, float]]) -> str:
        """Named after its own points, in L/s and m, so that the pump's row is whole without the operations."""
        name, units = ",".join(f"({x:.6g},{y:.6g})" for x, y in points), self.operations.units
        self.operations.curves[name] = [(x / units.flow, y / units.length) for x, y in points]
        return name

    def elevation(self, row: Row) -> float | None:
        number = self.columns.number
        ground = number(row, "elevation_m")
        return None if ground is None else ground + (number(row, "raise_m") or 0) - (number(row, "depth_m") or 0)

    def node(self, row: Row, name: str) -> Node:
        columns, number = self.columns, self.columns.number
        kind, elevation, head = self._type(row), self.elevation(row), number(row, "head_m")
        node = Node(
            name,
            kind,
            tag=columns.text(row, "tag"),
            point=row.points[0] if row.points else None,
            extra=columns.own_values(row),
            place=row.place,
        )
        if kind == "reservoir":
            above = number(row, "init_level_m") or number(row, "pressure_head_m")
            if head is None and elevation is not None and (above or "head_m" not in columns.found):
                head = elevation + (above or 0)
            return node._replace(elevation_m=head or 0.0, head_m=head, pattern=self.pattern(row))
        if elevation is None:
            columns.require("elevation_m")
            raise InputError(
                f"{row.place}: {kind} '{name}' has no elevation. Fill in {columns.found['elevation_m'][0].name}."
            )
        if kind == "junction":
            columns.require("demand_lps")
            return node._replace(
                elevation_m=elevation,
                demand_lps=number(row, "demand_lps") or 0.0,
                pattern=self.pattern(row),
                other_demands=_other_demands(columns.text(row, "other_demands"), row),
                emitter=number(row, "emitter") or 0.0,
            )
        level = number(row, "init_level_m")
        return node._replace(
            elevation_m=elevation,
            head_m=head if level is None else elevation + level,
            min_level_m=number(row, "min_level_m") or 0.0,
            max_level_m=number(row, "max_level_m"),
            tank_diameter_m=number(row, "tank_diameter_m"),
            min_volume_m3=number(row, "min_volume_m3") or 0.0,
            curve=self._curve(row, columns.text(row, "curve"), of_tank=True),
            overflow=columns.flag(row, "overflow"),
        )

    def link(self, row: Row, name: str) -> Link:
        columns, number, text = self.columns, self.columns.number, self.columns.text
        kind, status = self._type(row), columns.states.of(row)
        if status == CHECK_VALVE and kind != "pipe":
            raise InputError(f"{row.place}: only a pipe can have the status cv. Use open or closed.")
        link = Link(
            name,
            text(row, "from_node"),
            text(row, "to_node"),
            kind,
            status="closed" if status == "closed" else "open",
            minor_loss=number(row, "minor_loss") or 0.0,
            tag=text(row, "tag"),
            points=row.points,
            extra=columns.own_values(row),
            place=row.place,
        )
        if kind == "pump":
            return self._pump(row, link)
        if len(row.points) != 1:
            columns.require("diameter_mm")
        link = link._replace(diameter_mm=number(row, "diameter_mm"))
        if kind == "valve":
            return self._valve(row, link._replace(status=status if status in (OPEN, CLOSED) else ACTIVE))
        roughness = number(row, "roughness")
        if roughness is None and "material" in columns.found:
            roughness = self.materials.roughness(text(row, "material"))
        elif roughness is None:
            columns.require("roughness")
        length = number(row, "length_m")
        is_check_valve = status == CHECK_VALVE or (status != CLOSED and columns.flag(row, "check_valve"))
        return link._replace(
            length_m=row.length_m if length is None else length,
            roughness=roughness,
            leak_area=number(row, "leak_area") or 0.0,
            leak_expansion=number(row, "leak_expansion") or 0.0,
            status="cv" if is_check_valve else link.status,
        )

    def device(self, row: Row, name: str) -> Device:
        link, columns = self.link(row, name), self.columns
        if link.type == "pipe":
            return Device(link)
        return Device(link, columns.number(row, "elevation_m"), columns.flag(row, "reversed"))

    def _pump(self, row: Row, link: Link) -> Link:
        columns = self.columns
        curve = columns.text(row, "curve")
        power = columns.number(row, "power_kw")
        speed = columns.number(row, "setting")
        words = columns.text(row, "properties").split()
        for word, value in zip(map(str.upper, words[::2]), words[1::2]):
            if word == "HEAD":
                curve = value
            elif word in ("POWER", "SPEED") and is_number(value):
                power, speed = (
                    (float(value) * self.factor["power"], speed) if word == "POWER" else (power, float(value))
                )
        curve = "" if columns.text(row, "pump_type").upper() == "POWER" else self._curve(row, curve)
        flow, head = (columns.number(row, name) for name in ("duty_flow_lps", "duty_head_m"))
        if flow and head and not curve:
            curve = self._named_curve([(flow, head)])
        return link._replace(
            curve=curve,
            power_kw=None if curve else power,
            setting=1.0 if speed is None else speed,
            pattern=self.pattern(row),
        )

    def _valve(self, row: Row, link: Link) -> Link:
        columns = self.columns
        kind = valve_kind(columns.text(row, "valve_type") or columns.text(row, "type"))
        if kind in ("", "VALVE") and columns.number(row, "pressure_setting_m") is not None:
            kind = "PRV"
        if kind == "GPV":
            return link._replace(
                valve_type=kind, curve=self._curve(row, columns.text(row, "curve") or columns.text(row, "setting"))
            )
        quantity, own_field = {"FCV": ("flow", "flow_setting_lps"), "TCV": ("", "throttle_setting")}.get(
            kind, ("pressure", "pressure_setting_m")
        )
        setting = columns.number(row, own_field)
        if setting is None and "setting" in columns.found:
            unit = Unit("", 1.0 if columns.is_ours else self.factor.get(quantity, 1.0))
            setting = columns.table.number(row, Measure.of(columns.found["setting"][0].name, quantity, unit))
        return link._replace(valve_type=kind, setting=setting)


def _other_demands(text: str, row: Row) -> tuple[Demand, ...]:
    parts = [split_words(part, row.place).words for part in re.findall(r'(?:"[^"]*"|[^;"])+', text) if part.strip()]
    if not all(0 < len(words) <= 2 and is_number(words[0]) for words in parts):
        raise InputError(
            f"{row.place}: other_demands is '{text[:60]}'. Write each as L/s and a pattern, as in: 0.4 shops; 1.2 works"
        )
    return tuple(Demand(float(words[0]), *words[1:]) for words in parts)
