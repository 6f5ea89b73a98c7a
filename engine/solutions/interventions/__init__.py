"""An intervention is one priced change to a network, and a solution is a list of them."""

from __future__ import annotations

from collections.abc import Iterable

from ...network.elements import Network
from .boundaries import Close, Meter
from .isolation import AddValve
from .pipes import Double, Keep, Lay, LayOptional, Reline, Replace
from .pressure_valves import Regulate
from .works import Intervention, Works

__all__ = ["KINDS", "Intervention", "apply"]

KINDS: tuple[type[Intervention], ...] = (
    Lay,
    LayOptional,
    Double,
    Replace,
    Reline,
    Keep,
    Close,
    Meter,
    Regulate,
    AddValve,
)


def apply(network: Network, solution: Iterable[Intervention]) -> Network:
    """The network once the solution is built. Its nodes keep their places, and new ones follow them."""
    works = Works(network)
    for intervention in solution:
        intervention.carry_out(works)
    return works.finished()
