"""Which pipes a design may change, and in what ways."""

from __future__ import annotations

from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from ...core.errors import InputError
from ...core.phrases import counted, listing
from ...core.quantities import DIAMETER
from ...formats.tables.element_rules import extra_fields, rows_by_element
from ...formats.tables.user_table import Row, UserTable, as_user_table
from ...network.elements import Link, Network, label
from ...network.model import PLACEHOLDER_M
from ...network.plausibility import ROUGHNESS_RANGES
from ...runtime.feedback import Feedback
from .catalogue import Catalogue, Size
from .offers import Offer, Relining, offers_for
from .settings import RENEW_ALL, DesignSettings

RENEWALS = ("replace", "reline", "parallel")
ACTIONS = ("size", "optional", *RENEWALS, "renew", "keep")
MOST_OFFERS = 255  # a design holds each choice in a byte


class SizedPipe(NamedTuple):
    pipe: Link
    gene: int  # pipes of a group share one
    offers: list[Offer]  # one for each option of its gene


class Rule(NamedTuple):
    pipe: Link
    action: str
    kind: str  # the class of the catalogue
    group: str
    reline_cost_per_m: float | None
    reline_roughness: float | None
    place: str

    @property
    def actions(self) -> set[str]:
        words = {word.strip() for word in self.action.split("+")}
        return set(RENEWALS) if "renew" in words else words - {"keep"}


def sized_pipes(
    network: Network, settings: DesignSettings, catalogue: Catalogue, feedback: Feedback
) -> list[SizedPipe]:
    formula = network.operations.units.headloss
    groups: dict[str | int, list[tuple[Link, list[Offer]]]] = {}
    for count, rule in enumerate(_rules(network, settings, catalogue, feedback)):
        _refuse_unfit(rule)
        sizes = _sizes(rule, catalogue)
        offers = offers_for(rule.pipe, rule.actions, sizes, _relining(rule, sizes), formula)
        if len(offers) > MOST_OFFERS:
            raise InputError(
                f"{rule.place}: the catalogue has too many sizes for renewal. Keep those that you would lay."
            )
        groups.setdefault(rule.group or count, []).append((rule.pipe, offers))
    if not groups:
        raise InputError(
            f"The pipe rules leave no pipe to size. Give some pipe one of the actions {listing(ACTIONS[:-1])}."
        )
    pipes = [pipe for gene, (name, members) in enumerate(groups.items()) for pipe in _tied(gene, name, members)]
    _refuse_foreign_roughness({offer.size for pipe in pipes for offer in pipe.offers if offer.size.cost_per_m}, formula)
    return pipes


def _rules(network: Network, settings: DesignSettings, catalogue: Catalogue, feedback: Feedback) -> Iterator[Rule]:
    """Of each pipe that is not kept."""
    own = extra_fields(network.links, network.name)
    rows: dict[int, Row]
    if settings.pipe_rules is None:
        table, action = own, _own_column(own, "action", ACTIONS, feedback)
        rows = {index: row for index, row in enumerate(own.rows) if network.links[index].type == "pipe"}
    else:
        table = as_user_table(settings.pipe_rules, "The pipe rules", feedback).under_header("id", "pipe")
        # Pipes of the map's own layer, such as its selected ones, need no action.
        is_plain_list = settings.default_action == RENEW_ALL or table.find("diameter_mm")
        column, action = table.require("id", "pipe"), table.find("action") if is_plain_list else table.require("action")
        rows = dict(sorted(dict(rows_by_element(table, column, network.link_index, "pipe")).items()))
    in_layer = {name: own.find(name) for name in ("reline_cost_per_m", "reline_roughness")}
    in_layer["class"] = _own_column(own, "class", tuple(catalogue), feedback) if len(catalogue) > 1 else None
    in_layer["group"] = _own_group_column(own, action is not None and table is own, feedback)
    in_rules = {name: table.find(name) if table is not own else None for name in in_layer}
    chosen = _selection(network, settings, feedback)
    usual = "keep" if action else "renew" if settings.default_action == RENEW_ALL else "size"
    for index, row in rows.items():
        cells = {
            name: (table, row, column) if row.text(column) else (own, own.rows[index], in_layer[name])
            for name, column in in_rules.items()
        }
        kind, group = Row.keyword(*cells["class"][1:]), Row.text(*cells["group"][1:])
        price, roughness = (
            cells[name][0].number(*cells[name][1:]) for name in ("reline_cost_per_m", "reline_roughness")
        )
        word = row.keyword(action) or usual
        rule = Rule(network.links[index], word, kind, group, price, roughness, row.place)
        if rule.actions and (chosen is None or index in chosen):
            yield rule


def _own_column(own: UserTable, name: str, known: tuple[str, ...], feedback: Feedback) -> str | None:
    """A layer's field of that name, unless it is plain that the utility means something else by it."""
    column = own.find(name)
    values = {row.keyword(column) for row in own.rows} - {""}
    ours = {value for value in values if {word.strip() for word in value.split("+")} <= set(known)}
    # Beside our words, Monitor shows a field of the utility's own, and sise a slip that is reported later.
    are_slips = name == "class" or all(get_close_matches(value, known, cutoff=0.75) for value in values - ours)
    if ours != values and not (column == name and are_slips and len(ours) >= len(values) / 2):
        feedback.assume(
            f"The pipes' field {column} holds {listing(sorted(values - ours), 3)}, which is no {name} that sizing "
            "knows, so the field is ignored."
        )
        return None
    if values and column != name:
        feedback.assume(
            f"The pipes' field {column} is read as their {name} in sizing. If it means something else, put {name}= in "
            "FIELD_MAP."
        )
    return column if values else None


def _own_group_column(own: UserTable, has_actions: bool, feedback: Feedback) -> str | None:
    """Any value could name a group, so the field counts only under our own spelling, or beside our actions."""
    column = own.find("group")
    if not (count := sum(bool(row.text(column)) for row in own.rows)):
        return None
    if column == "group" or has_actions:
        feedback.assume(f"The field {column} gives {counted(count, 'pipe')} a group. Each group gets one size.")
        return column
    feedback.assume(
        f"The pipes' field {column} is ignored. To give a group one size, use the column group of PIPE_RULES."
    )
    return None


def _selection(network: Network, settings: DesignSettings, feedback: Feedback) -> set[int] | None:
    if settings.selection is None:
        return None
    table = as_user_table(settings.selection, "The selection", feedback).under_header("id", "pipe")
    if not table.rows:
        raise InputError(f"{table.name} holds no pipes. Select some, or leave SELECTION empty to work on all.")
    column = table.require("id", "pipe", "dc_id", "name")
    return {index for index, _ in rows_by_element(table, column, network.link_index, "pipe")}


def _refuse_unfit(rule: Rule) -> None:
    pipe, actions = rule.pipe, rule.actions
    if not actions <= set(ACTIONS) or (len(actions) > 1 and not actions <= set(RENEWALS)):
        raise InputError(
            f"{rule.place}: the action is '{rule.action}'. Use one of {listing(ACTIONS)}, or join some of "
            f"{listing(RENEWALS)} with +."
        )
    if pipe.type != "pipe":
        raise InputError(
            f"{rule.place}: '{pipe.id}' is a {pipe.type}, and only pipes are sized. Set its action to keep."
        )
    if actions & {"replace", "reline"} and (pipe.diameter_mm or 0) < 1000 * PLACEHOLDER_M:
        raise InputError(
            f"{rule.place}: pipe '{pipe.id}' has no real diameter, so it cannot be kept or renewed. Give it one, or "
            "the action size."
        )
    if (rule.reline_cost_per_m or 0) < 0 or (rule.reline_roughness is not None and rule.reline_roughness <= 0):
        raise InputError(
            f"{rule.place}: the price of relining is negative, or its roughness is not positive. Correct it."
        )


def _sizes(rule: Rule, catalogue: Catalogue) -> list[Size]:
    if rule.kind not in catalogue and not (len(catalogue) == 1 and (not rule.kind or "" in catalogue)):
        raise InputError(
            f"{rule.place}: the catalogue has no class '{rule.kind}'. Give the pipe one of its classes: "
            f"{listing(catalogue)}."
        )
    return catalogue.get(rule.kind) or next(iter(catalogue.values()))


def _relining(rule: Rule, sizes: list[Size]) -> Relining | None:
    """The rule's own values, or else those of the catalogue's nearest size."""
    if "reline" not in rule.actions:
        return None
    nearest = min(sizes, key=lambda size: abs(size.bore_mm - (rule.pipe.diameter_mm or 0)))
    price = nearest.reline_cost_per_m if rule.reline_cost_per_m is None else rule.reline_cost_per_m
    roughness = rule.reline_roughness or nearest.reline_roughness
    if price is not None and roughness:
        return Relining(price, roughness)
    if "reline" in rule.action or rule.reline_cost_per_m is not None:
        raise InputError(
            f"{rule.place}: pipe '{rule.pipe.id}' may be relined, but at no known price or roughness. Give "
            "reline_cost_per_m and reline_roughness in its rule, or in the catalogue."
        )
    return None


def _tied(gene: int, name: str | int, members: list[tuple[Link, list[Offer]]]) -> Iterator[SizedPipe]:
    """The pipes of a group get the offers that all of them have."""
    if len(members) == 1:
        yield SizedPipe(members[0][0], gene, members[0][1])
        return
    menus = [{_likeness(offer): offer for offer in offers} for _, offers in members]
    shared = [key for key in menus[0] if all(key in menu for menu in menus)]
    is_mixed = len({offers[0].kind.word == "size" for _, offers in members}) > 1
    if is_mixed or not any(diameter or word == "reline" for word, diameter, _ in shared):
        cause = "mixes pipes that must be laid with optional ones" if is_mixed else "has classes with no size in common"
        raise InputError(f"Group '{name}' ({label(members[0][0])}) {cause}. Split the group.")
    for (pipe, _), menu in zip(members, menus):
        yield SizedPipe(pipe, gene, [menu[key] for key in shared])


def _likeness(offer: Offer) -> tuple[str, float, float | None]:
    word, size = offer.kind.word, offer.size
    if word in ("keep", "reline"):
        return word * (word == "reline"), 0.0, None
    return word * (word == "replace"), size.diameter_mm, size.max_pressure_m


def _refuse_foreign_roughness(sizes: set[Size], formula: str) -> None:
    low, high = ROUGHNESS_RANGES[formula]
    for size in sizes:
        if size.roughness and not low <= size.roughness <= high:
            raise InputError(
                f"The catalogue gives {DIAMETER.text(size.diameter_mm)} a roughness of {size.roughness:g}, but the "
                f"network uses the {formula} formula, whose values run from {low:g} to {high:g}. Correct the roughness "
                "column."
            )
