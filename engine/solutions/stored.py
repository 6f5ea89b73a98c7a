"""Stored solutions, and putting one into a network."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.phrases import listing
from ..core.tables import Table, records, select
from ..formats.tables.user_table import Row, TableSource, UserTable, as_user_table
from ..network.elements import Link, Network, unused_id
from ..network.graph import supplied
from ..network.statements import named_links
from ..runtime.feedback import Feedback


class Change(NamedTuple):
    """What a solution does to one pipe. A design gives a diameter; a plan, a device."""

    pipe: str
    diameter_mm: float = 0.0
    roughness: float | None = None
    action: str = ""
    device: str = ""
    from_dma: int | None = None
    to_dma: int | None = None
    cost: float | None = None


@dataclass(frozen=True)
class Solutions:
    are_plans: bool
    changes: dict[int, list[Change]]
    knee: int | None = None

    def of(self, number: int) -> list[Change]:
        if number not in self.changes:
            raise InputError(f"SOLUTIONS has no solution {number}. Choose one of {listing(self.changes)}.")
        return self.changes[number]

    def applied(self, number: int, network: Network) -> Network:
        return (with_closures if self.are_plans else with_sizes)(network, self.of(number))


def changes_in(table: Table, solution: int) -> list[Change]:
    """One solution of a DESIGNS or BOUNDARIES table that a study has just made."""
    known = {name: column for name, column in table.items() if name in Change._fields}
    return [Change(**row) for row in records(select(known, table["solution"] == solution))]


def solution_number(table: UserTable, row: Row, column: str) -> int:
    number = table.required_number(row, column)
    if number != int(number) or number < 0:
        raise InputError(f"{row.place}: the solution number {number:g} is not a whole number. Correct it.")
    return int(number)


def read_solutions(source: TableSource, network: Network, feedback: Feedback) -> Solutions:
    table = as_user_table(source, "SOLUTIONS", feedback).under_header("solution")
    solution, pipe = table.require("solution"), table.require("pipe")
    device = table.find("device")
    diameter = None if device else table.require("diameter_mm")
    roughness, action, cost, is_knee, *sides = map(
        table.find, ("roughness", "action", "cost", "knee", "from_dma", "to_dma")
    )
    changes: dict[int, list[Change]] = {0: []} if device else {}
    marked = None
    for count, row in enumerate(table.rows):
        if count % 20_000 == 0:
            feedback.stop_if_cancelled()
        number, name = solution_number(table, row, solution), row.text(pipe)
        if name not in network.link_index or network.links[network.link_index[name]].type != "pipe":
            raise InputError(
                f"{row.place}: {network.name} has no pipe '{name}', so these solutions belong to another network. "
                "Give the network that they were found for."
            )
        change = Change(name, cost=table.number(row, cost))
        if diameter:
            size = table.number(row, diameter) or 0.0
            change = change._replace(diameter_mm=size, roughness=table.number(row, roughness), action=row.text(action))
        else:
            first, second = (None if (dma := table.number(row, side)) is None else int(dma) for side in sides)
            change = change._replace(device=row.text(device).casefold(), from_dma=first, to_dma=second)
        if min(change.diameter_mm, change.roughness or 0) < 0 or (device and change.device not in ("valve", "meter")):
            raise InputError(f"{row.place}: a size must not be negative, and a device is valve or meter. Correct it.")
        if number not in changes and table.flag(row, is_knee):
            marked = number
        changes.setdefault(number, []).append(change)
    if not changes:
        raise InputError(f"{table.name} is empty. Give the DESIGNS or BOUNDARIES table of a finished study.")
    return Solutions(bool(device), dict(sorted(changes.items())), marked)


def twin_of(link: Link, taken: set[str]) -> Link:
    """A new pipe beside `link`. Its ID is added to `taken`."""
    twin = link._replace(
        id=unused_id(f"{link.id}_parallel", taken), status="cv" if link.status == "cv" else "open", extra={}
    )
    taken.add(twin.id)
    return twin


def with_sizes(network: Network, changes: list[Change]) -> Network:
    """A pipe that is not laid is removed, or closed where a control or a node would be lost with it."""
    links, taken, unlaid = list(network.links), set(network.link_index), set()
    for change in changes:
        index = network.link_index[change.pipe]
        link = links[index]
        if change.diameter_mm == 0:
            unlaid |= set() if change.action == "parallel" else {index}
            continue
        if change.action == "parallel":
            index, link = len(links), twin_of(link, taken)
            links.append(link)
        links[index] = link._replace(
            diameter_mm=change.diameter_mm,
            roughness=change.roughness or link.roughness,
            status="open" if change.action == "optional" and link.status == "closed" else link.status,
            extra={**link.extra, "cost": change.cost},
        )
    if not unlaid:
        return replace(network, links=links)
    start, end = network.ends
    laid = np.setdiff1d(np.arange(len(start)), list(unlaid))
    fed = supplied(np.array([node.type != "junction" for node in network.nodes]), start[laid], end[laid])
    fed &= np.bincount(np.concatenate([start[laid], end[laid]]), minlength=len(fed)) > 0
    named = named_links(network)
    needed = {index for index in unlaid if not (fed[start[index]] and fed[end[index]]) or links[index].id in named}
    kept = [
        link._replace(status="closed") if index in needed else link
        for index, link in enumerate(links)
        if index not in unlaid or index in needed
    ]
    return replace(network, links=kept)


def with_closures(network: Network, changes: list[Change]) -> Network:
    closed = {change.pipe for change in changes if change.device == "valve"}
    return replace(
        network, links=[link._replace(status="closed") if link.id in closed else link for link in network.links]
    )
