"""The front of the cost of new isolation valves against the share of demand that a shutdown puts out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.choices import BY_LENGTH
from ...core.phrases import counted
from ...core.quantities import MONEY, PERCENT
from ...core.tables import Table, from_records, records, select, texts
from ...formats.tables.device_prices import device_prices
from ...formats.tables.fittings import read_valves
from ...formats.tables.user_table import TableSource
from ...network.elements import Network
from ...network.fittings import Fitting
from ...network.model import freeze
from ...runtime.compiler import HAS_KERNEL
from ...runtime.feedback import Feedback
from ...solutions.interventions.isolation import AddValve
from ...solutions.stored import refuse_other_valves
from ..choice import Choice, recommend
from ..driver import drive
from ..result import Result
from ..search import Verdict
from .annealing import ROUNDING
from .problem import Sites, ValveProblem, find_sites
from .search import ValveSearch
from .settings import ValveSettings
from .tabulation import Placement, describe_placement

# Without a limit the front ends here, since its table of placements would grow too long to open.
USUAL_MOST_VALVES = 2000
FRONT_COLUMNS = {"solution": int, "cost": float, "valves": int, "mean_out_percent": float, "worst_out_percent": float}


def place_valves(network: Network, settings: ValveSettings, feedback: Feedback) -> Result:
    network, existing = _existing_valves(network, settings.isolation_valves, feedback)
    if not HAS_KERNEL:
        feedback.assume("numba is missing or turned off, so the search is many times slower.")
    problem = pose(network, existing, settings, feedback)
    passed = drive(ValveSearch, problem, replace(settings, front_size=max(settings.front_size, 2)), feedback).passed
    front = _front(problem, passed)
    choice = _choose(front, settings)
    front["recommended"] = (front["solution"] == choice.row).astype(int)
    placements = _placements(network, problem, passed, choice.row)
    placements["valves_today"] = np.full(len(placements["solution"]), len(existing))
    rows = records(select(placements, placements["solution"] == choice.row))
    solution = [AddValve(row["pipe"], row["cost"], row["node"]) for row in rows]
    chosen = describe_placement(network, problem.sites, solution, existing)
    figures = {
        "solution_count": len(passed),
        "chosen_solution": choice.row,
        **{f"chosen_{name}": front[name][choice.row].item() for name in list(FRONT_COLUMNS)[1:]},
        "mean_out_percent_today": front["mean_out_percent"][0].item(),
    }
    return Result(
        "placevalves",
        _finding(front, choice, settings, feedback.cancelled()),
        {"front": front, "placements": placements, "valves": chosen.valves},
        figures,
        chosen.network,
        choice.row,
        settings,
        feedback.assumptions,
        feedback.cancelled(),
        {"valves": chosen.points},
    )


def extract_placement(
    network: Network,
    solution: Sequence[AddValve],
    valves: TableSource | None,
    assumed: Mapping[str, float],
    feedback: Feedback,
) -> Placement:
    """A stored placement, with pipes weighed by their length."""
    network, existing = _existing_valves(network, valves, feedback)
    refuse_other_valves(assumed, len(existing))
    return describe_placement(network, unpriced_sites(network, existing), solution, existing)


def unpriced_sites(network: Network, existing: list[Fitting]) -> Sites:
    return find_sites(freeze(network), existing, BY_LENGTH, np.zeros(len(network.links)))


def _existing_valves(network: Network, source: TableSource | None, feedback: Feedback) -> tuple[Network, list[Fitting]]:
    if source is not None:
        return read_valves(source, network, feedback)
    throttles = sum(link.valve_type == "TCV" for link in network.links)
    feedback.assume(
        "No isolation valves were given, so the network is taken to have none today."
        + f" To count the model's {counted(throttles, 'throttle valve')}, list them in ISOLATION_VALVES."
        * bool(throttles)
    )
    return network, []


def pose(network: Network, existing: list[Fitting], settings: ValveSettings, feedback: Feedback) -> ValveProblem:
    model, price = freeze(network), np.zeros(len(network.links))
    pipes = model.base.is_pipe
    price[pipes] = device_prices(settings.device_costs, ["valve"], 1000 * model.base.diameter[pipes], feedback)[0]
    if model.has_placeholders:
        feedback.assume("Some diameters are only placeholders, so valves there are priced at the smallest size.")
    sites = find_sites(model, existing, settings.segment_weights, price)
    if sites.always_out:
        feedback.assume(
            f"{PERCENT.text(100 * sites.always_out, 2)} of the demand has no way from a source even with nothing shut, "
            "and counts as out in every shutdown. Run Check network to see where."
        )
    budget = np.inf if settings.budget is None else settings.budget
    affordable = int((np.cumsum(np.sort(sites.cost[sites.layout.sites])) <= budget * (1 + ROUNDING)).sum())
    most = min(affordable, settings.max_valves or affordable)
    if settings.budget is None and settings.max_valves is None and most > USUAL_MOST_VALVES:
        most = USUAL_MOST_VALVES
        feedback.assume(f"The front ends at {most:,} new valves at most. Set MAX_VALVES or BUDGET to go further.")
    return ValveProblem(sites, most, float(budget), settings.max_valves is not None)


def _front(problem: ValveProblem, passed: list[Verdict]) -> Table:
    rows = [
        {"solution": number, "cost": problem.cost[item.candidate].sum(), "valves": len(item.candidate), **item.figures}
        for number, item in enumerate(passed)
    ]
    return from_records(rows, FRONT_COLUMNS)


def _placements(network: Network, problem: ValveProblem, passed: list[Verdict], chosen: int) -> Table:
    """Built from arrays, since a city's front has too many rows to make an object of each."""
    joints = np.concatenate([item.candidate for item in passed]).astype(np.int64)
    number = np.arange(len(passed)).repeat([len(item.candidate) for item in passed])
    link = joints % len(network.links)
    return {
        "solution": number,
        "pipe": texts(item.id for item in network.links)[link],
        "node": texts(item.id for item in network.nodes)[np.concatenate(network.ends)[joints]],
        "cost": problem.cost[joints],
        "knee": (number == chosen).astype(int),
    }


def _choose(front: Table, settings: ValveSettings) -> Choice:
    cost, mean, last = front["cost"], front["mean_out_percent"], len(front["cost"]) - 1
    if not last or settings.budget is not None or settings.max_valves is not None:
        return Choice(last, "the best found within your limit")
    halfway = Choice(int(np.argmax(mean <= (mean[0] + mean[-1]) / 2)), "the cheapest with half of the greatest gain")
    choice = recommend(np.column_stack([cost, mean]), halfway)
    return choice._replace(row=max(choice.row, 1))


def _finding(front: Table, choice: Choice, settings: ValveSettings, is_cancelled: bool) -> str:
    (mean_today, worst_today), (mean, worst) = (
        [PERCENT.text(front[name][row], 2) for name in ("mean_out_percent", "worst_out_percent")]
        for row in (0, choice.row)
    )
    if not choice.row:
        within = " within your limit" * (settings.budget is not None or settings.max_valves is not None)
        why = "The search was cancelled before it found a valve that helps" if is_cancelled else ""
        return (
            f"{why or f'No new valve was found that helps{within}'}. Shutting a pipe puts {mean_today} of the demand "
            f"out of supply on average, and {worst_today} at worst."
        )
    return (
        f"Add {counted(front['valves'][choice.row], 'valve')} for {MONEY.text(front['cost'][choice.row])}. Shutting a "
        f"pipe then puts {mean} of the demand out of supply on average, against {mean_today} today, and {worst} at "
        f"worst, against {worst_today}. This is solution {choice.row}, {choice.reason}. Pressure was not checked."
    )
