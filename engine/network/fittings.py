"""Isolation valves and hydrants: things that sit somewhere along a pipe."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from .geometry import Point


class Fitting(NamedTuple):
    id: str
    pipe: str
    position: float  # 0 at the pipe's first node, 1 at its last
    operable: bool = True
    flow_lps: float | None = None
    distance_m: float | None = None
    point: Point | None = None
    extra: Mapping[str, Any] = {}
