"""A meter and a pressure-reducing valve, where a pipe enters a district."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...formats.inp.words import clock_words, is_number, number_text
from ...network.elements import Link, Network, Node
from ...network.geometry import part_of
from ...network.graph import supplied
from ...network.model import HOUR_S, OPENS_FOR_FIRE
from .boundaries import Boundary, Close
from .works import Intervention, Works

DRAWN_SHARE = 0.15  # of its pipe, so that the valve can be seen on a map
SPACER_M = 0.1  # too short to lose any head


@dataclass
class Regulate(Boundary):
    """The valve holds the pressure at `outlet_node`. A modulated one has a setting for each hour from midnight."""

    word = "prv"
    outlet_node: str = ""
    setting_m: float = 0.0
    hourly_settings_m: str = ""

    @property
    def hourly(self) -> list[float]:
        return list(map(float, self.hourly_settings_m.split()))

    def carry_out(self, works: Works) -> None:
        pipe, outlet = works.link(self.pipe), works.node(self.outlet_node)
        is_forwards, path = pipe.to_node == outlet.id, works.network.path(pipe)
        cut = 1 - DRAWN_SHARE if is_forwards else DRAWN_SHARE
        before, after = (tuple(part_of(path, *span)) if path else () for span in ((0, cut), (cut, 1)))
        name = works.new_id(f"{pipe.id}_prv")
        inlet = Node(works.new_id(f"{name}_in"), elevation_m=outlet.elevation_m, point=after[0] if after else None)
        works.add(inlet)
        if is_forwards:
            works.change(pipe.id, to_node=inlet.id, points=before)
        else:
            works.change(pipe.id, from_node=inlet.id, points=after)
        valve = Link(
            name,
            inlet.id,
            self._held_node(works, pipe, outlet, name),
            "valve",
            diameter_mm=pipe.diameter_mm,
            status="active",
            valve_type="PRV",
            setting=self.setting_m * works.operations.specific_gravity,
            points=after if is_forwards else before[::-1],
            extra={"regulates": pipe.id},
        )
        works.add(self._modulated(works, valve) if self.hourly else valve)

    @staticmethod
    def _held_node(works: Works, pipe: Link, outlet: Node, name: str) -> str:
        """EPANET will not let two valves meet at a node, so a second one holds a node of its own next to it."""
        if not any(link.type == "valve" and outlet.id in (link.from_node, link.to_node) for link in works.links):
            return outlet.id
        held = Node(works.new_id(f"{name}_out"), elevation_m=outlet.elevation_m, point=outlet.point)
        works.add(held)
        works.add(
            Link(works.new_id(f"{name}_spacer"), held.id, outlet.id, "pipe", SPACER_M, pipe.diameter_mm, pipe.roughness)
        )
        return held.id

    def _modulated(self, works: Works, valve: Link) -> Link:
        operations = works.operations
        settings = [setting * operations.specific_gravity for setting in self.hourly]
        works.add_controls(
            [
                ("LINK", valve.id, number_text(setting / operations.units.pressure), "AT", "CLOCKTIME")
                + clock_words(hour * HOUR_S)
                for hour, setting in enumerate(settings)
                if setting != settings[hour - 1]
            ]
        )
        first_hour = operations.times.get("START CLOCKTIME", 0) // HOUR_S % 24
        return valve._replace(setting=settings[first_hour], tag=OPENS_FOR_FIRE)

    def completed(self, network: Network, solution: Sequence[Intervention]) -> Intervention:
        """The outlet is the end that only the solution's pressure valves can feed."""
        if self.outlet_node:
            return self
        cut = {item.pipe for item in solution if isinstance(item, (Close, Regulate))}
        passes = np.array([link.id not in cut and link.status != "closed" for link in network.links])
        is_source, (start, end) = np.array([node.type != "junction" for node in network.nodes]), network.ends
        is_fed, pipe = supplied(is_source, start[passes], end[passes]), network.links[network.link_index[self.pipe]]
        dry = [name for name in (pipe.from_node, pipe.to_node) if not is_fed[network.node_index[name]]]
        return replace(self, outlet_node=dry[0]) if len(dry) == 1 else self

    def fault(self, network: Network) -> str:
        pipe, words = network.links[network.link_index[self.pipe]], self.hourly_settings_m.split()
        if self.outlet_node not in (pipe.from_node, pipe.to_node):
            return f"outlet_node must be one of the two nodes of pipe '{pipe.id}'"
        if network.nodes[network.node_index[self.outlet_node]].type != "junction":
            return "outlet_node must be a junction"
        if self.setting_m <= 0:
            return "setting_m must be above zero"
        if words and not (len(words) == 24 and all(is_number(word) and float(word) > 0 for word in words)):
            return "hourly_settings_m must hold 24 pressures, with spaces between them"
        return ""
