"""A new isolation valve, and the valves that a network has once any solution is built."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...network.elements import Link, Network, unused_id
from ...network.fittings import Fitting
from .boundaries import Close
from .works import Intervention, Works


@dataclass
class AddValve(Intervention):
    """It stands open at the pipe's end at `node`, so it changes no flow."""

    word = "isolate"
    node: str = ""

    def carry_out(self, works: Works) -> None:
        pass

    def fault(self, network: Network) -> str:
        pipe = network.links[network.link_index[self.pipe]]
        return "" if self.node in (pipe.from_node, pipe.to_node) else f"node must be an end of pipe '{pipe.id}'"

    def position(self, network: Network) -> float:
        return float(self.node != network.links[network.link_index[self.pipe]].from_node)


def valves_after(built: Network, solution: Sequence[Intervention], valves: Sequence[Fitting]) -> list[Fitting]:
    """`valves` come first and in their order. A pipe that a plan closes has one of its own shut, or else a new one."""
    found, taken = list(valves), {valve.id for valve in valves}
    working = {valve.pipe: index for index, valve in reversed(list(enumerate(valves))) if valve.operable}
    shut = {valve.pipe for valve in valves if valve.closed}

    def add(valve: Fitting) -> None:
        found.append(valve._replace(id=unused_id(valve.id, taken)))
        taken.add(found[-1].id)

    for item in solution:
        if isinstance(item, AddValve):
            add(Fitting(f"{item.pipe}@{item.node}", item.pipe, item.position(built)))
        elif isinstance(item, Close) and item.pipe not in shut:
            if item.pipe in working:
                found[working[item.pipe]] = found[working[item.pipe]]._replace(closed=True)
            else:
                add(Fitting(f"{item.pipe}_boundary", item.pipe, 0.5, closed=True))
    for valve in _valves_of_parallel_pipes(built, valves):
        add(valve)
    return found


def _valves_of_parallel_pipes(network: Network, valves: Sequence[Fitting]) -> Iterator[Fitting]:
    """A new pipe with no valves of its own is valved like the old one beside it, which it would otherwise bypass."""
    valved = {valve.pipe for valve in valves}
    twins = {old: link for link in network.links if link.id not in valved and (old := _pipe_beside(network, link))}
    for valve in valves:
        if twin := twins.get(valve.pipe):
            yield Fitting(f"{valve.id}_parallel", twin.id, valve.position, point=valve.point, closed=valve.closed)


def _pipe_beside(network: Network, link: Link) -> str:
    """An INP file keeps no field `beside`, but the new pipe's name still tells."""
    name = str(link.extra.get("beside") or link.id.rpartition("_parallel")[0])
    old = network.links[network.link_index[name]] if name in network.link_index else None
    return name if old and (old.from_node, old.to_node) == (link.from_node, link.to_node) else ""
