"""Which plan to recommend, and the words that say why."""

from __future__ import annotations

import numpy as np

from ...core.phrases import counted, joined
from ...core.quantities import MONEY, PERCENT, YEARS
from ...core.tables import Table, records, row_count
from ..choice import Choice, recommend
from .tabulation import LONGEST_PAYBACK_YEARS

MODEST_DEVIATION = 0.1  # a loss of resilience that an engineer would accept without further study


def choose(front: Table, has_prvs: bool) -> Choice:
    """Its row is one of `front`, in which row 0 is the network as it stands."""
    cost, deviation = front["total_cost"][1:], front["resilience_deviation"][1:]
    if has_prvs:
        # Meters take much of the money, so a bend among the plans alone may come before the valves that repay it.
        cheapest = Choice(int(cost.argmin()) + 1, "the plan with the least yearly cost")
        choice = recommend(np.column_stack([front["investment"], front["running_cost"]]), cheapest)
        return choice if choice.row else cheapest
    if (deviation <= MODEST_DEVIATION).any():
        row, modest = (
            np.where(deviation <= MODEST_DEVIATION, cost, np.inf).argmin(),
            PERCENT.text(100 * MODEST_DEVIATION),
        )
        otherwise = Choice(
            int(row), f"the plan with the least yearly cost that loses at most {modest} of the resilience"
        )
    else:
        otherwise = Choice(int(deviation.argmin()), "the plan that loses the least resilience")
    choice = recommend(np.column_stack([cost, deviation.clip(min=0)]), otherwise)
    return choice._replace(row=choice.row + 1)


def decision(front: Table, choice: Choice) -> str:
    row, best_cut = records(front)[choice.row], front["leakage_cut_percent"][1:].max()
    devices = [
        counted(row[name], noun)
        for name, noun in (("valves", "closed valve"), ("meters", "meter"), ("prvs", "pressure-reducing valve"))
        if row[name]
    ]
    cut = row["leakage_cut_percent"]
    effect = f"{'cuts' if cut >= 0 else 'raises'} leakage by {PERCENT.text(abs(cut), 1)}"
    if not row["prvs"]:
        effect += f" for {PERCENT.text(100 * max(row['resilience_deviation'], 0), 1)} of the resilience"
    if round(best_cut, 1) > max(round(cut, 1), 0):
        effect += f"; the largest cut on offer is {PERCENT.text(best_cut, 1)}"
    if front["payback_years"][choice.row] <= LONGEST_PAYBACK_YEARS:
        payback = f"It pays for itself in {YEARS.text(row['payback_years'], 1)}."
    else:
        payback = "Lower pressure will not repay it, so its worth lies in the leaks that its meters help to find."
    return (
        f"Of {counted(row_count(front) - 1, 'plan')}, solution {row['solution']} is recommended: "
        f"{counted(row['dmas'], 'district')} with {joined(devices)}, for {MONEY.text(row['investment'])}. "
        f"It {effect}. {payback} It is {choice.reason}.{_further_return(front, choice.row)}"
    )


def _further_return(front: Table, number: int) -> str:
    """A knee knows nothing of prices, so money spent beyond it may still come back."""
    best = int(front["total_cost"][1:].argmin()) + 1
    extra, change = (front[name][best] - front[name][number] for name in ("investment", "running_cost"))
    if not (front["prvs"][best] and extra > 0 > change):
        return ""
    return (
        f" Solution {best} has the least yearly cost: the {MONEY.text(extra)} more that it needs is repaid in "
        f"{YEARS.text(extra / -change, 1)}."
    )
