"""Which pipes are sized, and from which sizes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from ...core.errors import InputError
from ...core.phrases import listing
from ...formats.tables.element_rules import extra_fields, rows_by_element
from ...formats.tables.user_table import Row, TableSource, UserTable, as_user_table
from ...network.elements import Network, label
from ...runtime.feedback import Feedback
from ...solutions.stored import twin_of
from .catalogue import Catalogue, Size

ACTIONS = ("size", "optional", "parallel", "keep")
NOT_LAID = Size(0.0, 0.0, None, "not laid")


class SizedPipe(NamedTuple):
    id: str  # of the user's pipe; for `parallel`, the one that the new pipe runs beside
    action: str
    link: int  # in the network that has the parallel pipes added
    gene: int
    sizes: list[Size]  # one for each option of its gene


def sized_pipes(
    network: Network, rules: TableSource | None, catalogue: Catalogue, feedback: Feedback
) -> tuple[Network, list[SizedPipe]]:
    """The network with every pipe that might be laid, and the choices for each."""
    links, taken = list(network.links), set(network.link_index)
    genes: dict[str | int, list[tuple[str, str, int, list[Size]]]] = {}
    for index, action, kind, group, place in _rules(network, rules, feedback):
        link = links[index]
        if link.type != "pipe":
            raise InputError(
                f"{place}: '{link.id}' is a {link.type}, and only pipes are sized. Set its action to keep."
            )
        if kind not in catalogue and not (len(catalogue) == 1 and (not kind or "" in catalogue)):
            raise InputError(
                f"{place}: the catalogue has no class '{kind}'. Give the pipe one of its classes: {listing(catalogue)}."
            )
        if action == "parallel":
            index = len(links)
            links.append(twin_of(link, taken))
        elif action == "optional" and link.status == "closed":
            links[index] = link._replace(status="open")
        sizes = catalogue.get(kind) or next(iter(catalogue.values()))
        genes.setdefault(group or index, []).append((link.id, action, index, sizes))
    if not genes:
        raise InputError("The pipe rules leave no pipe to size. Give some pipe the action size, optional or parallel.")
    pipes = []
    for gene, (key, members) in enumerate(genes.items()):
        shared = set.intersection(*({size.diameter_mm for size in sizes} for *_, sizes in members))
        may_be_absent = {action != "size" for _, action, *_ in members}
        if not shared or len(may_be_absent) > 1:
            cause = (
                "mixes pipes that must be laid with optional ones" if shared else "has classes with no size in common"
            )
            raise InputError(f"Group '{key}' ({label(links[members[0][2]])}) {cause}. Split the group.")
        for name, action, index, sizes in members:
            options = [NOT_LAID] * (action != "size") + [size for size in sizes if size.diameter_mm in shared]
            pipes.append(SizedPipe(name, action, index, gene, options))
    return replace(network, links=links), pipes


def _rules(network: Network, rules: TableSource | None, feedback: Feedback) -> Iterable[tuple[int, str, str, str, str]]:
    """The link, action, class, group and place of each pipe that is not kept."""
    own = extra_fields(network.links, network.name)
    rows: dict[int, Row]
    if rules is None:
        table, action = own, own.find("action")
        rows = {index: row for index, row in enumerate(own.rows) if network.links[index].type == "pipe"}
        if not any(row.text(action) for row in rows.values()):
            action = None
    else:
        table = as_user_table(rules, "The pipe rules", feedback).under_header("id", "pipe")
        column, action = table.require("id", "pipe"), table.require("action")
        rows = dict(sorted(dict(rows_by_element(table, column, network.link_index, "pipe")).items()))
    kind, group = _reader(table, own, "class"), _reader(table, own, "group")
    for index, row in rows.items():
        word = (row.text(action).casefold() or "keep") if action else "size"
        if word not in ACTIONS:
            raise InputError(f"{row.place}: the action is '{word}'. Use one of {listing(ACTIONS)}.")
        if word != "keep":
            yield index, word, kind(index, row).casefold(), group(index, row), row.place


def _reader(table: UserTable, own: UserTable, name: str) -> Callable[[int, Row], str]:
    in_rules, in_layer = table.find(name), own.find(name)
    return lambda index, row: row.text(in_rules) or own.rows[index].text(in_layer)
