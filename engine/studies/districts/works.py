"""The works of the chosen plan, stage by stage, with what a crew needs to know of each device."""

from __future__ import annotations

import numpy as np

from ...analysis.trial import Trial
from ...core.tables import Table, from_records
from ...solutions.interventions.boundaries import Boundary, Close
from .baseline import moments_of
from .examination import Examined
from .problem import DmaProblem
from .stages import Stage

WORKS_COLUMNS = {
    "stage": int,
    "dma": int,
    "pipe": str,
    "device": str,
    "cost": float,
    "leakage_cut_percent": float,
    "from_dma": int,
    "to_dma": int,
    "diameter_mm": float,
    "valve_id": str,
    "standby_for": str,
    "night_flow_lps": float,  # from `from_dma` to `to_dma`
    "night_velocity_ms": float,
    "meter_bore_mm": float,
    "setting_m": float,
}
# A meter reads poorly below the first velocity. A smaller bore may not take the flow above the second.
LEAST_READABLE_MS, MOST_IN_A_METER_MS = 0.1, 3.0
BORES_MM = np.array(
    [40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800, 900, 1000, 1200.0]
)


def works_table(problem: DmaProblem, plan: Examined, stages: list[Stage], trial: Trial) -> Table:
    """`leakage_cut_percent` is the cut once the row's stage, and all before it, are built."""
    today, network = problem.baseline.leakage_m3, problem.standard.network
    night_flow = min(moments_of(trial.run), key=lambda moment: moment.demand.sum()).flow
    most_flow = np.maximum(trial.run.extremes.forwards.value, trial.run.extremes.backwards.value)
    rows = []
    for number, stage in enumerate(stages, 1):
        for district, item in stage.works:
            link = network.link_index[item.pipe]
            row = vars(item) | {"stage": number, "dma": district, "device": item.word}
            row["leakage_cut_percent"] = 100 * (today - stage.leakage_m3_day) / (today or 1)
            row["diameter_mm"] = diameter_mm = network.links[link].diameter_mm or 0.0
            if isinstance(item, Close):
                row["valve_id"] = _valve_on(item, problem)
                row["standby_for"] = " ".join(map(str, plan.standby.district[plan.standby.link == link])) or None
            else:
                row["night_flow_lps"] = 1000 * night_flow[link]
                row["night_velocity_ms"] = abs(night_flow[link]) / _area(diameter_mm)
                row["meter_bore_mm"] = meter_bore(diameter_mm, abs(night_flow[link]), most_flow[link])
            rows.append(row)
    return from_records(rows, WORKS_COLUMNS)


def meter_bore(diameter_mm: float, night_m3s: float, most_m3s: float) -> float:
    """The pipe's own, or else the widest that reads the night flow, or else the narrowest that carries the most."""
    narrower = BORES_MM[(BORES_MM < diameter_mm) & (most_m3s <= MOST_IN_A_METER_MS * _area(BORES_MM))]
    bores = np.append(narrower, diameter_mm)
    return float(bores[night_m3s >= LEAST_READABLE_MS * _area(bores)].max(initial=bores[0]))


def _area(diameter_mm: float | np.ndarray) -> np.ndarray:
    return np.pi / 4 * (np.asarray(diameter_mm) / 1000) ** 2


def _valve_on(item: Boundary, problem: DmaProblem) -> str | None:
    """The utility's own valve that closes the pipe: one that is shut already, or else one that works."""
    on_pipe = [valve for valve in problem.isolation_valves if valve.pipe == item.pipe]
    usable = [valve for valve in on_pipe if valve.closed] or [valve for valve in on_pipe if valve.operable]
    return usable[0].id if usable else None
