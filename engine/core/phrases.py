"""Lists and counts in a sentence."""

from __future__ import annotations

from collections.abc import Iterable


def listing(names: Iterable[object], most: int = 10) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def joined(phrases: Iterable[str]) -> str:
    """As in `a, b and c`. Semicolons part phrases that have commas of their own."""
    *rest, last = texts = list(phrases)
    if any("," in text for text in texts) and rest:
        return f"{'; '.join(rest)}; and {last}"
    return f"{', '.join(rest)} and {last}" if rest else last
