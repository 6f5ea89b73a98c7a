"""The elements that controls, rules and other statements refer to."""

from __future__ import annotations

from collections.abc import Iterator

from .elements import Network

NODE_WORDS = ("NODE", "JUNCTION", "RESERVOIR", "TANK")


def references(section: str, words: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    """The position and kind (node, link, pattern or curve) of each ID in a statement."""
    first = words[0].upper()
    if section == "CONTROLS":
        yield 1, "link"
        if words[4] == "NODE":
            yield 5, "node"
    elif section == "RULES" and len(words) > 2 and words[1] != "SYSTEM":
        yield 2, "node" if words[1] in NODE_WORDS else "link"
    elif section in ("QUALITY", "SOURCES", "MIXING"):
        yield 0, "node"
        if section == "SOURCES" and len(words) > 3:
            yield 3, "pattern"
    elif section == "REACTIONS" and len(words) == 3 and first in ("BULK", "WALL", "TANK"):
        yield 1, "node" if first == "TANK" else "link"
    elif section == "REPORT" and first.startswith(("NODE", "LINK")):
        kind = first[:4].lower()
        yield from ((at, kind) for at in range(1, len(words)) if words[at].upper() not in ("ALL", "NONE"))
    elif section == "ENERGY" and len(words) > 2:
        if first == "PUMP":
            yield 1, "link"
        if words[-2].upper().startswith("PATT"):
            yield len(words) - 1, "pattern"
        elif first == "PUMP" and words[-2].upper().startswith("EFFI"):
            yield len(words) - 1, "curve"


HYDRAULIC_STATEMENTS = ("CONTROLS", "RULES")


def named_links(network: Network, sections: tuple[str, ...] = ()) -> set[str]:
    """The links that operations refer to, in these sections or in any."""
    statements = [item for item in network.operations.statements.items() if not sections or item[0] in sections]
    return {
        line.words[at]
        for section, lines in statements
        for line in lines
        for at, kind in references(section, line.words)
        if kind == "link"
    }
