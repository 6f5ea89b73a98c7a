"""How the explorer draws the solutions of each family."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer

from ..engine.core.quantities import PRESSURE
from ..engine.solutions.families import DESIGNS, PLACEMENTS, PLANS
from ..engine.solutions.interventions.pressure_valves import Regulate
from ..engine.solutions.interventions.works import Intervention
from ..engine.studies.districts.plan import districts_of
from ..engine.studies.valves.study import unpriced_sites
from ..engine.studies.valves.tabulation import joints_of, out_percent
from ..layers import writing
from ..layers.styles.districts import pipes_by_district
from ..layers.styles.network import pipes_by_diameter
from ..layers.styles.previews import label_middles, pipes_by_action, pipes_with_new_valves
from .front_data import FrontData

Values = list[tuple[Any, ...]]


class Look:
    """The preview has a feature for each link. `values` gives each one's `fields` in a solution."""

    fields: tuple[str, ...]

    def __init__(self, data: FrontData) -> None:
        self.network, self.solutions = data.network, data.solutions

    def lines(self) -> Any:
        return writing.link_lines(self.network)

    def values(self, solution: list[Intervention]) -> Values:
        raise NotImplementedError

    def restyle(self, layer: QgsVectorLayer, values: Values) -> None:
        """It is called for each solution that is shown."""
        raise NotImplementedError


class DesignLook(Look):
    """By size, or, where pipes may be kept as they are, by what is done to them."""

    fields, is_styled = ("diameter_mm", "action"), False

    def values(self, solution: list[Any]) -> Values:
        by_pipe = {item.pipe: (item.diameter_mm, item.word if item.diameter_mm else "") for item in solution}
        return [by_pipe.get(link.id, (link.diameter_mm or 0.0, "")) for link in self.network.links]

    def restyle(self, layer: QgsVectorLayer, values: Values) -> None:
        if self.is_styled:
            return
        rows: list[Any] = [item for solution in self.solutions.by_number.values() for item in solution]
        if any(item.word in ("keep", "replace", "reline") for item in rows):
            pipes_by_action(layer)
        else:
            pipes_by_diameter(layer, [*{item.diameter_mm for item in rows}, *(size for size, _ in values)])
        self.is_styled = True


class PlanLook(Look):
    fields, districts = ("dma", "device", "setting"), -1

    def values(self, solution: list[Any]) -> Values:
        devices = {item.pipe: (item.word, _setting(item)) for item in solution}
        dma = districts_of(self.network, solution)
        first, last = (dma[ends].tolist() for ends in self.network.ends)
        return [
            (a if a == b else 0, *devices.get(link.id, ("", ""))) for link, a, b in zip(self.network.links, first, last)
        ]

    def restyle(self, layer: QgsVectorLayer, values: Values) -> None:
        if (districts := max(dma for dma, *_ in values)) != self.districts:
            pipes_by_district(layer, range(1, districts + 1))
            label_middles(layer, "setting")
            self.districts = districts


def _setting(item: Intervention) -> str:
    """What a pressure-reducing valve holds: one pressure, or the range of its day."""
    if not isinstance(item, Regulate):
        return ""
    low, high = (PRESSURE.text(end(item.hourly or [item.setting_m]), 0) for end in (min, max))
    return high if low == high else f"{low.split()[0]} – {high}"


class PlacementLook(Look):
    fields, is_styled = ("out_percent", "valve_at_start", "valve_at_end"), False

    def __init__(self, data: FrontData) -> None:
        super().__init__(data)
        self.sites = unpriced_sites(data.network, data.valves)

    def values(self, solution: list[Any]) -> Values:
        joints, has_valve = joints_of(self.network, solution), np.zeros(2 * len(self.network.links), int)
        has_valve[joints] = 1
        out = np.nan_to_num(out_percent(self.sites, joints), nan=-1.0)
        return list(zip(out.tolist(), *has_valve.reshape(2, -1).tolist()))

    def restyle(self, layer: QgsVectorLayer, values: Values) -> None:
        if not self.is_styled:
            pipes_with_new_valves(layer)
            self.is_styled = True


LOOKS: dict[Any, type[Look]] = {DESIGNS: DesignLook, PLANS: PlanLook, PLACEMENTS: PlacementLook}
