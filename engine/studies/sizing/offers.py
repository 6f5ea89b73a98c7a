"""The things that may be done to one pipe, from the least capacity to the most."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...hydraulics.kernel.head_loss import SIZE_EXPONENTS
from ...network.elements import Link
from ...solutions.interventions.pipes import Double, Keep, Lay, LayOptional, Reline, Replace
from .catalogue import Size

NOT_LAID = Size(0.0, 0.0, None, "not laid")
# Friction grows with about this power of a wall's roughness height. It serves only to put offers in order.
DARCY_ROUGHNESS_EXPONENT = 0.2


class Offer(NamedTuple):
    kind: type[Lay]
    size: Size

    def intervention(self, pipe: Link) -> Lay:
        size = self.size
        cost, roughness = size.cost_per_m * (pipe.length_m or 0), size.roughness or pipe.roughness
        return self.kind(pipe.id, cost, size.diameter_mm, roughness, size.inner_diameter_mm, size.max_pressure_m)

    def in_place(self, pipe: Link) -> tuple[float, float]:
        """The bore in mm and the roughness of the pipe itself."""
        if self.kind is Double:
            return pipe.diameter_mm or 0, pipe.roughness or 0
        return self.size.bore_mm, self.size.roughness or pipe.roughness or 0

    def beside(self, pipe: Link) -> tuple[float, float]:
        """Likewise, of a new pipe beside it."""
        return self.size.bore_mm * (self.kind is Double), self.size.roughness or pipe.roughness or 0

    def capacity(self, pipe: Link, formula: str) -> float:
        """In no particular unit."""
        of_bore, of_roughness = SIZE_EXPONENTS[formula]
        of_roughness = of_roughness or DARCY_ROUGHNESS_EXPONENT
        parts = self.in_place(pipe), self.beside(pipe)
        return sum((bore**of_bore / roughness**of_roughness) ** 0.5 for bore, roughness in parts if bore)


class Relining(NamedTuple):
    cost_per_m: float
    roughness: float


def offers_for(
    pipe: Link, actions: Collection[str], sizes: Sequence[Size], relining: Relining | None, formula: str
) -> list[Offer]:
    if Lay.word in actions:
        return [Offer(Lay, size) for size in sizes]
    for kind in (LayOptional, Double):
        if set(actions) == {kind.word}:
            return [Offer(kind, size) for size in (NOT_LAID, *sizes)]
    as_it_is = Size(pipe.diameter_mm or 0, 0.0, pipe.roughness)
    offers = [Offer(Keep, as_it_is)]
    if relining:
        offers.append(Offer(Reline, as_it_is._replace(**relining._asdict())))
    offers += [Offer(kind, size) for kind in (Replace, Double) if kind.word in actions for size in sizes]
    return sorted(offers, key=lambda offer: offer.capacity(pipe, formula))
