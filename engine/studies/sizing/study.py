"""Size or renew pipes: search, check each design of the front in EPANET, and recommend one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...analysis.indices import UNDEFINED
from ...core.phrases import counted
from ...core.quantities import MONEY, NUMBER
from ...network.elements import Network
from ...runtime.feedback import Feedback
from ...solutions.works_list import with_works, works_list
from ..choice import Choice, recommend
from ..driver import drive
from ..impact import impact_of
from ..result import Contrast, Result
from .diagnosis import note_small_sizes, over_budget, why_infeasible
from .extraction import with_peak_results
from .lp_hybrid import refuse_if_untreatable
from .problem import SizingProblem, build_problem
from .search import SizingSearch
from .settings import LP_HYBRID, METHODS, DesignSettings
from .tabulation import bill_of_quantities, design_rows, front_table

# As a temporary layer, a million rows take about half a gigabyte.
MOST_ROWS_BY_DEFAULT = 500_000


def design(network: Network, settings: DesignSettings, feedback: Feedback) -> Result:
    problem = build_problem(network, settings, feedback)
    menu, standard = problem.menu, problem.standard
    if settings.method == LP_HYBRID:
        refuse_if_untreatable(problem)
    feedback.info(f"Sizing {counted(len(menu.pipes), 'pipe')}. Method: {METHODS[settings.method]}.")
    settings = _with_fitting_front(settings, len(menu.pipes), feedback)
    note_small_sizes(problem, feedback)
    # Today's figures come first, so that a cancel need not wait for the loops to be found.
    today = {
        name: values[0] for name, values in feedback.wait_for(lambda: problem.exact_figures(standard.today)).items()
    }
    today = today if standard.basis.is_today_real else {}
    passed, nearest_miss = drive(SizingSearch, problem, settings, feedback)
    if not passed:
        raise why_infeasible(problem, nearest_miss)
    if not (affordable := [verdict for verdict in passed if verdict.figures["cost"] <= problem.budget]):
        raise over_budget(problem, passed[0].figures["cost"])
    designs = np.array([verdict.candidate for verdict in affordable])
    choice = _choose(problem, np.array([verdict.objectives for verdict in affordable]), today)
    front, solution = front_table(problem, affordable, choice.row, today), menu.solution(designs[choice.row])
    trial = standard.trial(solution, bool)
    impact, works = impact_of(trial, standard, feedback), works_list(network, solution)
    benefit, chosen = problem.benefits[0], affordable[choice.row].figures
    contrasts = [
        Contrast(
            "cost",
            "Cost of the works" if menu.is_renewal else "Cost of the sizes",
            MONEY,
            today.get("cost", np.nan),
            chosen["cost"],
        ),
        Contrast(benefit, benefit.replace("_", " ").capitalize(), NUMBER, today.get(benefit, np.nan), chosen[benefit]),
        *impact.contrasts,
    ]
    figures = {
        "solution_count": len(designs),
        "least_cost": front["cost"][0],
        "chosen_solution": choice.row + 1,
        "chosen_cost": chosen["cost"],
        "chosen_resilience": chosen[benefit],
        **{f"today_{name}": today[column] for name, column in (("cost", "cost"), ("resilience", benefit)) if today},
        **impact.figures,
    }
    tables = {"front": front, "designs": design_rows(menu, designs, choice.row), "works": works}
    return Result(
        "design",
        " ".join([_finding(problem, front, choice, len(works["pipe"]), today), *impact.warnings]),
        tables | {"quantities": bill_of_quantities(menu, designs[choice.row])},
        figures,
        with_peak_results(trial, with_works(network, solution)),
        choice.row + 1,
        settings,
        feedback.assumptions,
        feedback.cancelled(),
        contrasts=contrasts,
    )


def _with_fitting_front(settings: DesignSettings, pipes: int, feedback: Feedback) -> DesignSettings:
    size = max(MOST_ROWS_BY_DEFAULT // pipes, 3)
    if settings.front_size != DesignSettings.front_size or settings.front_size <= size:
        return settings
    feedback.assume(
        f"Each design takes {pipes:,} rows, so at most {size} are reported. Any FRONT_SIZE but the default is "
        "followed; for a large one, write DESIGNS to a file."
    )
    return replace(settings, front_size=size)


def _choose(problem: SizingProblem, points: np.ndarray, today: dict[str, float]) -> Choice:
    keeps_up = -points[:, 1] >= today.get(problem.benefits[0], np.inf)
    if keeps_up.any():
        return recommend(points, Choice(int(keeps_up.argmax()), "the cheapest that is as resilient as today's network"))
    return recommend(points, Choice(0, "the cheapest"))


def _finding(problem: SizingProblem, front: dict, choice: Choice, works: int, today: dict[str, float]) -> str:
    benefit, cost, row = problem.benefits[0], front["cost"], choice.row
    value, words = front[benefit][row], benefit.replace("_", " ")
    merit = f"has a {words} of {value:.3f}" if np.isfinite(value) else f"has no {words}, since {UNDEFINED}"
    if np.isfinite(today.get(benefit, np.nan)) and np.isfinite(value):
        merit += f", against {today[benefit]:.3f} today"
    scope = f"does work on {counted(works, 'pipe')}, " if problem.menu.is_renewal else ""
    if today and not problem.menu.is_renewal:
        merit += f"; today's sizes would cost {MONEY.text(today['cost'])}"
    span = f"costs from {MONEY.text(cost[0])} to {MONEY.text(cost[-1])}" if len(cost) > 1 else "that cost"
    return (
        f"Solution {row + 1} is recommended. It {scope}costs {MONEY.text(cost[row])} and {merit}. It is "
        f"{choice.reason}. The front has {counted(len(cost), 'design')}, at {span}. {problem.standard.claim('Each')}"
    )
