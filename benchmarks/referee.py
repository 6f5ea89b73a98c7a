"""Score designs of a published sizing problem in plain EPANET. Like the checker, it uses nothing of the engine."""

from __future__ import annotations

import csv
import ctypes
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from ..tests.checker import DEMAND, HEAD, opened

LINK_DIAMETER, LINK_LENGTH, LINK_ROUGHNESS, LINK_AT_START, LINK_FLOW, LINK_VELOCITY = 0, 1, 2, 4, 8, 9
PUMP = 2
LEEWAY = 1e-3  # in metres of pressure, and in m/s
# The published fronts were worked out in single precision.
RESILIENCE_LEEWAY, COST_LEEWAY = 1e-4, 1e-5
REFERENCE_POINT = (1.1, 1.1)  # of the hypervolume, where the best-known front spans 0 to 1


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())) if path.exists() else []


class Referee:
    def __init__(self, folder: Path, epanet: Any) -> None:
        self.epanet, limits = epanet, json.loads((folder / "problem.json").read_text())
        numbers = range(1, epanet.toolkit.ENgetcount(2) + 1)
        self.number = {self._link_id(number): number for number in numbers}
        self.kind = np.array([epanet.toolkit.ENgetlinktype(number) for number in numbers])
        self.ends = np.array([self._ends(number) for number in numbers])
        self.to_mm = 1.0 if epanet.metres == 1 else 25.4
        self.length_m = self._of_links(LINK_LENGTH) * epanet.metres
        self.rules = {row["id"]: row for row in _rows(folder / "pipe_rules.csv")}
        self.sizes = {
            (row.get("class", ""), round(float(row["diameter_mm"]))): row for row in _rows(folder / "catalogue.csv")
        }
        of_nodes = {row["id"]: row for row in _rows(folder / "node_rules.csv")}
        rules = [of_nodes.get(name, {}) for name in epanet.ids[: epanet.junctions]]
        self.least = np.array([float(rule.get("min_pressure_m") or limits["min_pressure_m"]) for rule in rules])
        self.most = np.array([float(rule.get("max_pressure_m") or "inf") for rule in rules])
        self.is_exempt = np.array([rule.get("exempt") == "1" for rule in rules])
        self.most_velocity = limits["max_velocity_ms"] or np.inf
        epanet.ask("setoption", 0, 200.0)
        epanet.ask("setoption", 1, 1e-6)
        epanet.ask("openH")

    def _link_id(self, number: int) -> str:
        self.epanet.ask("getlinkid", number, name := ctypes.create_string_buffer(64))
        return name.value.decode("latin-1")

    def _ends(self, number: int) -> tuple[int, int]:
        end = self.epanet.ask("getlinknodes", number, ctypes.byref(start := ctypes.c_int()), answer=ctypes.c_int())
        return start.value - 1, end - 1

    def _of_links(self, code: int) -> np.ndarray:
        return np.array([self.epanet.toolkit.ENgetlinkvalue(number, code) for number in self.number.values()])

    def _lay(self, design: dict[str, float]) -> Iterator[float]:
        """Yield the cost of each pipe."""
        for name, size_mm in design.items():
            number, rule = self.number[name], self.rules.get(name, {})
            if rule.get("action") == "optional":
                self.epanet.ask("setlinkvalue", number, LINK_AT_START, float(size_mm > 0))
            if size_mm > 0:
                size = self.sizes[rule.get("class", ""), round(size_mm)]
                self.epanet.ask("setlinkvalue", number, LINK_DIAMETER, size_mm / self.to_mm)
                if size.get("roughness"):
                    self.epanet.ask("setlinkvalue", number, LINK_ROUGHNESS, float(size["roughness"]))
                yield float(size["cost_per_m"]) * self.length_m[number - 1]

    def point(self, design: dict[str, float]) -> tuple[float, float] | None:
        """Cost and network resilience, or None if a limit is broken."""
        epanet, cost = self.epanet, sum(self._lay(design))
        epanet.ask("initH", 10)
        epanet.clock("runH")
        is_unbalanced, pressure = epanet.is_unbalanced, epanet.pressures()[: epanet.junctions]
        is_within = (pressure >= self.least - LEEWAY) & (pressure <= self.most + LEEWAY)
        velocity = self._of_links(LINK_VELOCITY)[self.kind < PUMP] * epanet.metres
        if is_unbalanced or not (is_within | self.is_exempt).all() or velocity.max() > self.most_velocity + LEEWAY:
            return None
        is_laid = (self.kind < PUMP) & np.array([design.get(name, 1) > 0 for name in self.number])
        return cost, self._resilience(pressure, is_laid)

    def _resilience(self, pressure: np.ndarray, is_laid: np.ndarray) -> float:
        """Prasad and Park (2004)."""
        epanet, around = self.epanet, defaultdict(list)
        for ends, diameter in zip(self.ends[is_laid].tolist(), self._of_links(LINK_DIAMETER)[is_laid]):
            for node in ends:
                around[node].append(diameter)
        evenness = [sum(sizes := around[node] or [1]) / len(sizes) / max(sizes) for node in range(epanet.junctions)]
        head, demand = epanet.values(HEAD) * epanet.metres, epanet.values(DEMAND)
        drawn = demand[: epanet.junctions].clip(min=0)
        lifted = (self._of_links(LINK_FLOW) * np.diff(head[self.ends])[:, 0])[self.kind == PUMP].sum()
        delivered_over_least = drawn * (pressure - self.least)
        return evenness @ delivered_over_least / (lifted - demand @ head + delivered_over_least.sum())


def scored(points: np.ndarray, folder: Path) -> dict[str, float]:
    """Of feasible points (cost, resilience), against the best-known front."""
    best = np.loadtxt(folder / "best_known.csv", delimiter=",", skiprows=1)
    ours, theirs = (
        moocore.hypervolume((front - best.min(axis=0)) / np.ptp(best, axis=0) * (1, -1) + (0, 1), REFERENCE_POINT)
        for front in (points, best)
    )
    is_matched = [
        ((points[:, 0] <= cost * (1 + COST_LEEWAY)) & (points[:, 1] >= resilience - RESILIENCE_LEEWAY)).any()
        for cost, resilience in best
    ]
    return {"hypervolume_ratio": ours / theirs, "matched": float(np.mean(is_matched)), "least_cost": points[:, 0].min()}


def refereed(folder: Path, rows: Iterable[tuple[int, str, float]]) -> dict[str, float]:
    """`rows` give a solution's number, a pipe, and its diameter in mm, or 0 if it is not laid."""
    designs: dict[int, dict[str, float]] = defaultdict(dict)
    for solution, pipe, size_mm in rows:
        designs[solution][str(pipe)] = float(size_mm)
    with opened(folder / "network.inp") as epanet:
        points = [point for point in map(Referee(folder, epanet).point, designs.values()) if point]
    counts = {"designs": len(designs), "infeasible": len(designs) - len(points)}
    return counts | (scored(np.array(points), folder) if points else {})
