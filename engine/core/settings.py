"""Settings that declare their own label, help and range.

The Processing dialogs, the command line, the reports and the manual are all made from these declarations.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from .errors import InputError
from .quantities import NUMBER, SECONDS, SI, Display, Quantity, parse, typed_units


@dataclass(frozen=True)
class Option:
    kind: str  # number, integer, choice, flag, text, table, valves, hydrants or customers
    words: str  # the label, without its unit
    help: str
    low: float = 0.0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    advanced: bool = False
    tuning: bool = False  # of a search method; it comes after all that an engineer might set
    quantity: Quantity = NUMBER
    added_later: bool = False  # after 1.0; stored models lack it, so QGIS must take it as optional
    in_dialog: Any = None  # a safer default for a person than old scripts may be given

    @property
    def label(self) -> str:
        return self.quantity.label(self.words)

    @property
    def choice_names(self) -> list[str]:
        """The choices as they are typed in a command, such as `nsga-ii`."""
        return [_as_name(re.sub(r"\(.*\)", "", choice)) for choice in self.choices]

    def checked(self, name: str, given: Any) -> float:
        """A number in range. It may be given as text: a number with a unit, or the name of a choice."""
        value: Any = self._from_text(given) if isinstance(given, str) else given
        high = len(self.choices) - 1 if self.choices else self.high
        is_number = hasattr(value, "__float__") and math.isfinite(value)
        if is_number and self.low <= value <= high and (self.kind == "number" or value == int(value)):
            return float(value) if self.kind == "number" else int(value)
        raise InputError(f"{name.upper()} is {given}. Give {self._allowed()}.")

    def _from_text(self, text: str) -> float | None:
        """A choice may be named by any run of its words that no other choice has."""
        if (number := parse(text, self.quantity)) is not None or not self.choices:
            return number
        typed, names = _as_name(text), self.choice_names
        same = [at for at, name in enumerate(names) if name.replace("-", "") == typed.replace("-", "")]
        fitting = same or [at for at, name in enumerate(names) if f"-{typed}-" in f"-{name}-"]
        return fitting[0] if len(fitting) == 1 else None

    def _allowed(self) -> str:
        if self.choices:
            return f"a whole number from 0 to {len(self.choices) - 1}, or one of: {', '.join(self.choice_names)}"
        span = f"from {self.low:g} to {self.high:g}" if self.high < math.inf else f"of at least {self.low:g}"
        usual, *others = list(typed_units(self.quantity)) or [""]
        units = f" ({usual}), or follow it with one of these units: {', '.join(others)}" if others else ""
        return f"a {'' if self.kind == 'number' else 'whole '}number {span}{units}"


def _as_name(words: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", words.casefold().replace("³", "3").replace("'", "")))


def option(default: Any, kind: str, label: str, help: str, **details: Any) -> Any:
    return field(default=default, metadata={"option": Option(kind, label, help, **details)})


def options_of(settings: Any) -> Iterator[tuple[str, Any, Option]]:
    """The name, default and declaration of each setting: a study's own, then the shared ones, then the tuning."""
    kind = settings if isinstance(settings, type) else type(settings)
    order = [name for base in kind.__mro__ for name in vars(base).get("__annotations__", {})]
    for item in sorted(fields(settings), key=lambda item: (item.metadata["option"].tuning, order.index(item.name))):
        yield item.name, item.default, item.metadata["option"]


@dataclass(frozen=True)
class Declared:
    """Checks every value against its declaration."""

    def __post_init__(self) -> None:
        for name, default, declared in options_of(self):
            value = getattr(self, name)
            if declared.kind in ("number", "integer", "choice") and not (value is None and default is None):
                object.__setattr__(self, name, declared.checked(name, value))

    def refuse_reversed(self, low: str, high: str) -> None:
        least, most = getattr(self, low), getattr(self, high)
        if least is not None and most is not None and least > most:
            text = next(declared.quantity.text for name, _, declared in options_of(self) if name == low)
            raise InputError(
                f"{low.upper()} ({text(least)}) is above {high.upper()} ({text(most)}). Change one of them."
            )


@dataclass(frozen=True)
class DisplaySettings(Declared):
    """For whatever makes a report or a legend."""

    display_units: int = option(
        SI,
        "choice",
        "Show results in",
        "The units of reports, legends and messages. With US customary units, layers gain fields in them beside the "
        "SI ones. The results themselves are the same.",
        choices=("SI units (m, mm, L/s)", "US customary units (psi, ft, in, gpm)"),
        added_later=True,
    )

    @property
    def display(self) -> Display:
        return Display(self.display_units, getattr(self, "currency", "").strip())


@dataclass(frozen=True)
class PricedSettings(DisplaySettings):
    """For whatever shows costs too."""

    currency: str = option(
        "",
        "text",
        "Currency",
        "A sign or code to show with costs, such as $ or EUR. Prices are not converted.",
        added_later=True,
    )


@dataclass(frozen=True)
class Settings(DisplaySettings):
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
class SearchSettings(Settings, PricedSettings):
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
