"""Lists and counts in a sentence."""

from __future__ import annotations

from collections.abc import Iterable


def listing(names: Iterable[object], most: int = 10) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
