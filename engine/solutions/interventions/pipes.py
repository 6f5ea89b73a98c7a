"""What a design does to a pipe. A diameter of zero means that no pipe is laid."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...analysis.limits.pressure_class import RATING_FIELD
from ...network.elements import Link, Network
from .works import Intervention, Works


@dataclass
class Lay(Intervention):
    word = "size"
    diameter_mm: float = 0.0
    roughness: float | None = None
    inner_diameter_mm: float | None = None
    max_pressure_m: float | None = None

    def carry_out(self, works: Works) -> None:
        if self.diameter_mm:
            works.change(self.pipe, **self._values(works.link(self.pipe)))
        else:
            works.leave_out(self.pipe)

    def _values(self, old: Link) -> dict[str, Any]:
        bore = self.inner_diameter_mm or self.diameter_mm
        extra = {**old.extra, "cost": self.cost}
        if bore != self.diameter_mm:
            extra["nominal_mm"] = self.diameter_mm
        if self.max_pressure_m:
            extra[RATING_FIELD] = self.max_pressure_m
        return {"diameter_mm": bore, "roughness": self.roughness or old.roughness, "extra": extra}

    def fault(self, network: Network) -> str:
        is_negative = min(self.diameter_mm, self.roughness or 0, self.inner_diameter_mm or 0) < 0
        return "a size or roughness must not be negative" if is_negative else ""


class LayOptional(Lay):
    """A model often holds a pipe that is only planned as a closed one."""

    word = "optional"

    def carry_out(self, works: Works) -> None:
        if self.diameter_mm and works.link(self.pipe).status == "closed":
            works.change(self.pipe, status="open")
        super().carry_out(works)


class Replace(Lay):
    word = "replace"


class Reline(Lay):
    word = "reline"


class Keep(Lay):
    word = "keep"

    def carry_out(self, works: Works) -> None:
        pass


class Double(Lay):
    """A new pipe beside an old one. Controls work both, and its field `beside` names the old one."""

    word = "parallel"

    def carry_out(self, works: Works) -> None:
        if not self.diameter_mm:
            return
        old = works.link(self.pipe)
        twin = old._replace(id=works.new_id(f"{old.id}_parallel"), extra={"beside": old.id})
        is_operated = works.operate_alike(old.id, twin.id)
        status = old.status if is_operated or old.status == "cv" else "open"
        works.add(twin._replace(status=status, **self._values(twin)))
