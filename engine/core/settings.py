"""Settings that declare their own label, help and range.

The Processing dialogs, the command line, the reports and the manual are all made from these declarations.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from .errors import InputError
from .quantities import NUMBER, SECONDS, Quantity


@dataclass(frozen=True)
class Option:
    kind: str  # number, integer, choice, flag, text, table, valves or hydrants
    words: str  # the label, without its unit
    help: str
    low: float = 0.0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    advanced: bool = False
    quantity: Quantity = NUMBER
    added_later: bool = False  # after 1.0; stored models lack it, so QGIS must take it as optional
    in_dialog: Any = None  # a safer default for a person than old scripts may be given

    @property
    def label(self) -> str:
        return self.quantity.label(self.words)


def option(default: Any, kind: str, label: str, help: str, **details: Any) -> Any:
    return field(default=default, metadata={"option": Option(kind, label, help, **details)})


def options_of(settings: Any) -> Iterator[tuple[str, Any, Option]]:
    """The name, default and declaration of each setting: a study's own first, then those it shares."""
    own = vars(settings if isinstance(settings, type) else type(settings)).get("__annotations__", {})
    for item in sorted(fields(settings), key=lambda item: item.name not in own):
        yield item.name, item.default, item.metadata["option"]


@dataclass(frozen=True)
class Declared:
    """Checks every value against its declaration."""

    def __post_init__(self) -> None:
        for name, default, declared in options_of(self):
            value = getattr(self, name)
            if declared.kind not in ("number", "integer", "choice") or (value is None and default is None):
                continue
            high = len(declared.choices) - 1 if declared.choices else declared.high
            is_number = hasattr(value, "__float__") and math.isfinite(value)
            if not (is_number and declared.low <= value <= high and (declared.kind == "number" or value == int(value))):
                allowed = f"from {declared.low:g} to {high:g}" if high < math.inf else f"of at least {declared.low:g}"
                whole = "" if declared.kind == "number" else "whole "
                raise InputError(f"{name.upper()} is {value}. Give a {whole}number {allowed}.")
            object.__setattr__(self, name, float(value) if declared.kind == "number" else int(value))

    def refuse_reversed(self, low: str, high: str) -> None:
        least, most = getattr(self, low), getattr(self, high)
        if least is not None and most is not None and least > most:
            raise InputError(f"{low.upper()} ({least:g}) is above {high.upper()} ({most:g}). Change one of them.")


@dataclass(frozen=True)
class Settings(Declared):
    threads: int = option(
        0, "integer", "Threads (0: all cores)", "How many processor cores to use.", high=1024, advanced=True
    )
    scheduler: str = option(
        "",
        "text",
        "Dask scheduler",
        "The address of a trusted Dask scheduler, such as tcp://host:8786, to share the work among machines.",
        advanced=True,
    )


@dataclass(frozen=True)
class SearchSettings(Settings):
    time_limit: float = option(
        60.0, "number", "Time limit", "How long to search. Give a city five to ten minutes.", low=0.01, quantity=SECONDS
    )
    evaluations: int = option(
        0,
        "integer",
        "Evaluations (0: use the time limit)",
        "Stop after this many candidates, whatever the time. With the same seed, the result is then the same on any "
        "number of threads.",
        advanced=True,
    )
    seed: int = option(1, "integer", "Random seed", "Another seed gives another, independent search.", advanced=True)
    front_size: int = option(
        200,
        "integer",
        "Most solutions to report",
        "A larger front is thinned evenly to this number, keeping its ends. When sizing more than 2,500 pipes, the "
        "default is lowered.",
        low=1,
        advanced=True,
    )
