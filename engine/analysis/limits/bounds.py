"""Limits flattened into arrays over one snapshot, for a search's screen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...network.snapshot import Snapshot
from ..run import LEAST_FLOW_M3S


class Bounds(NamedTuple):
    """Each is infinite where nothing is asked. The same fields also hold the values that are bounded."""

    # (nodes,)
    least_head: np.ndarray
    most_head: np.ndarray
    least_outflow: np.ndarray  # of a source, in m³/s
    most_outflow: np.ndarray
    # (links,)
    least_velocity: np.ndarray
    most_velocity: np.ndarray
    most_drop: np.ndarray  # of head

    @classmethod
    def none(cls, snapshot: Snapshot) -> Bounds:
        sizes = [snapshot.nodes] * 4 + [snapshot.links] * 3
        return cls(*(np.full(size, sign_of(name) * np.inf) for name, size in zip(cls._fields, sizes)))

    @classmethod
    def join(cls, parts: Sequence[Bounds]) -> Bounds:
        return cls(*map(np.concatenate, zip(*parts)))

    def copy(self) -> Bounds:
        return Bounds(*(values.copy() for values in self))


def sign_of(bound: str) -> int:
    """1 for an upper bound, and -1 for a lower one."""
    return 1 if bound.startswith("most") else -1


def bounded_values(
    bound: str, snapshot: Snapshot, head: np.ndarray, flow: np.ndarray, diameter: np.ndarray, is_laid: np.ndarray
) -> np.ndarray:
    """One row for each variant. A link that is not a laid pipe has NaN."""
    if bound.endswith("head"):
        return head
    if bound.endswith("outflow"):
        outflow = np.zeros(head.shape)
        outflow[:, snapshot.is_source] = snapshot.source_outflow(flow)
        return outflow
    if bound.endswith("velocity"):
        return np.where(is_laid, snapshot.velocity(flow, diameter), np.nan)
    flows = is_laid & (np.abs(flow) > LEAST_FLOW_M3S)
    return np.where(flows, np.abs(head[:, snapshot.start] - head[:, snapshot.end]), np.nan)
