"""Showing a function's `**settings` as keywords, to `help` and to an editor."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from .quantities import typed_units
from .settings import Option, options_of

Function = TypeVar("Function", bound=Callable[..., Any])
DOC_WIDTH = 100
_TYPES = {"number": "float | str", "integer": "int", "choice": "int | str", "flag": "bool", "text": "str"}


def explanation(option: Option) -> str:
    sentences = [f"{option.label}.", option.help]
    if option.choices:
        sentences.append(f"One of: {', '.join(f'{name} ({at})' for at, name in enumerate(option.choice_names))}.")
    if len(units := typed_units(option.quantity)) > 1:
        sentences.append(f"It may end in a unit: {', '.join(units)}.")
    return " ".join(sentences)


def takes(*kinds: type) -> Callable[[Function], Function]:
    """Declare the settings of these kinds in a function's signature, and explain them after its docstring."""

    def declare(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
        lines = [inspect.cleandoc(function.__doc__ or ""), "", "Keywords", "--------"]
        for name, default, option in (entry for kind in kinds for entry in options_of(kind)):
            annotation = _TYPES.get(option.kind, "TableLike") + " | None" * (default is None)
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            )
            lines += [
                name,
                *textwrap.wrap(explanation(option), DOC_WIDTH, initial_indent="    ", subsequent_indent="    "),
            ]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        function.__doc__ = "\n".join(lines)
        return function

    return declare
