"""Mainsmith sizes pipes, designs district metered areas and assesses the reliability of water networks.

The names in `__all__` are the public Python interface. They are loaded on first use, so that QGIS starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

from .engine.core.version import VERSION as __version__  # noqa: F401

__all__ = [  # noqa: F822
    "Cancelled",
    "Feedback",
    "InputError",
    "MainsmithError",
    "NoSolutionError",
    "Result",
    "assess",
    "check",
    "compare",
    "design",
    "extract",
    "place_valves",
    "read_inp",
    "save",
    "sectorize",
    "to_wntr",
    "write_inp",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(".engine.api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def classFactory(iface: Any) -> Any:
    from .plugin import MainsmithPlugin

    return MainsmithPlugin(iface)
