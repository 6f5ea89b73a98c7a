"""What an intervention is, and the edits that one can make to a network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...network.elements import Link, Network, Node, Statement, unused_id
from ...network.graph import supplied
from ...network.statements import named_links


@dataclass
class Intervention:
    """Each field is a column of the table that stores it, and `word` tells its rows from those of other kinds."""

    word: ClassVar[str]
    pipe: str
    cost: float | None = None

    def carry_out(self, works: Works) -> None:
        raise NotImplementedError

    def completed(self, network: Network, solution: Sequence[Intervention]) -> Intervention:
        """With what its row left empty, where the rest of its solution settles that."""
        return self

    def fault(self, network: Network) -> str:
        """What is wrong with a row that was read from a table, if anything is."""
        return ""


class Works:
    """A network while interventions are carried out on it. What none of them touches stays the same object."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.nodes, self.links, self.operations = network.nodes, list(network.links), network.operations
        self._new_ids: set[str] = set()
        self._unlaid: set[int] = set()

    def link(self, name: str) -> Link:
        return self.links[self.network.link_index[name]]

    def node(self, name: str) -> Node:
        return self.nodes[self.network.node_index[name]]

    def change(self, name: str, **values: Any) -> None:
        index = self.network.link_index[name]
        self.links[index] = self.links[index]._replace(**values)

    def new_id(self, wanted: str) -> str:
        name = wanted
        while name in self.network.link_index or name in self.network.node_index or name in self._new_ids:
            self._new_ids.add(name)
            name = unused_id(wanted, self._new_ids)
        self._new_ids.add(name)
        return name

    def add(self, element: Node | Link) -> None:
        if isinstance(element, Node):
            self.nodes = [*self.nodes, element]
        else:
            self.links.append(element)

    def add_controls(self, lines: list[tuple[str, ...]]) -> None:
        self._restate("CONTROLS", [*self._statements("CONTROLS"), *map(Statement, lines)])

    def operate_alike(self, name: str, twin: str) -> bool:
        """Have controls and rules do to `twin` what they do to link `name`. Return whether any acts on it."""
        controls = [line.words for line in self._statements("CONTROLS") if line.words[1] == name]
        if controls:
            self.add_controls([("LINK", twin, *words[2:]) for words in controls])
        rules = []
        for line, acts in self._rule_lines(name):
            rules += [line, *[Statement(("AND", line.words[1], twin, *line.words[3:]))] * acts]
        if is_ruled := len(rules) > len(self._statements("RULES")):
            self._restate("RULES", rules)
        return bool(controls) or is_ruled

    def leave_out(self, name: str) -> None:
        """Do not lay a pipe."""
        self._unlaid.add(self.network.link_index[name])
        self.never_open(name)

    def never_open(self, name: str) -> None:
        """Let no control or rule open a link."""
        if self.operations.has_controls:
            self._restate("CONTROLS", [line for line in self._statements("CONTROLS") if line.words[1] != name])
            self._restate(
                "RULES",
                [
                    line._replace(words=(*line.words[:3], "STATUS", "IS", "CLOSED")) if acts else line
                    for line, acts in self._rule_lines(name)
                ],
            )

    def _statements(self, section: str) -> list[Statement]:
        return self.operations.statements.get(section, [])

    def _restate(self, section: str, lines: list[Statement]) -> None:
        self.operations = replace(self.operations, statements={**self.operations.statements, section: lines})

    def _rule_lines(self, name: str) -> Iterator[tuple[Statement, bool]]:
        """Each line of the rules, and whether it is an action on this link."""
        is_action = False
        for line in self._statements("RULES"):
            is_action = line.words[0] in ("THEN", "ELSE") or (is_action and line.words[0] == "AND")
            yield line, is_action and line.words[2] == name

    def finished(self) -> Network:
        """A pipe that is not laid is removed, or stays closed where a node or a statement would be lost with it."""
        network = replace(self.network, nodes=self.nodes, links=self.links, operations=self.operations)
        if not self._unlaid:
            return network
        start, end = network.ends
        laid = np.setdiff1d(np.arange(len(start)), list(self._unlaid))
        fed = supplied(np.array([node.type != "junction" for node in self.nodes]), start[laid], end[laid])
        fed &= np.bincount(np.concatenate([start[laid], end[laid]]), minlength=len(fed)) > 0
        named = named_links(network)
        links = [
            link._replace(status="closed") if index in self._unlaid else link
            for index, link in enumerate(self.links)
            if index not in self._unlaid or link.id in named or not (fed[start[index]] and fed[end[index]])
        ]
        return replace(network, links=links)
