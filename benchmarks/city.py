"""The three studies on a network of 14,831 links: time, memory, and how soon a cancel is answered."""

from __future__ import annotations

import threading
import time

import numpy as np

from ..engine import api
from ..engine.design.catalogue import example_catalogue
from ..engine.hydraulics.backends import oracle
from ..engine.hydraulics.batch import Variants
from ..engine.hydraulics.day import snapshot_at
from ..engine.network.indices import Indices
from ..engine.network.model import freeze
from .cases import CITY
from .measuring import alone, header, row, timed


def _existing() -> tuple[float, float]:
    """Today's cost, at the example catalogue's prices taken between its sizes, and today's network resilience."""
    model, feedback = freeze(api.read_inp(CITY)), api.Feedback()
    peak, sizes = snapshot_at(model, model.peak_time(), feedback), example_catalogue(model.network)[""]
    solved = oracle(peak, feedback).solve(Variants())
    prices = np.interp(peak.diameter * 1000, [size.diameter_mm for size in sizes], [size.cost_per_m for size in sizes])
    return prices @ peak.length, Indices(peak, np.full(peak.nodes, 20.0)).resilience(
        solved.head, solved.flow, peak.diameter[None]
    )[1][0]


def _design(seconds: float) -> tuple[str, float]:
    result, taken = timed(api.design, CITY, time_limit=seconds)
    front, (cost, resilience) = result.tables["front"], _existing()
    least = front["cost"][front["network_resilience"] >= resilience].min()
    return (
        f"{len(front['cost'])} designs; today's resilience of {resilience:.3f} for {100 * (1 - least / cost):.0f} % "
        "less",
        taken,
    )


def _sectorize(seconds: float) -> tuple[str, float]:
    result, taken = timed(api.sectorize, CITY, time_limit=seconds)
    districts = result.tables["front"]["dmas"][1:]
    return (
        f"{len(districts)} plans of {districts.min()} to {districts.max()} districts; best cut "
        f"{result.figures['best_leakage_cut']:.1f} %",
        taken,
    )


def _assess(_seconds: float) -> tuple[str, float]:
    result, taken = timed(api.assess, CITY)
    counts = (
        len(result.tables["segments"]["segment"]),
        len(result.tables["hydrants"]["id"]),
        result.tables["indicators"]["failed_scenarios"][0],
    )
    return "{:,} segments and {:,} hydrants; {} unsolved".format(*counts), taken


def _cancel_delay(study: str, after: float) -> float:
    """In QGIS, until every output that the dialog makes by default has been written."""
    from qgis.core import QgsProcessing

    from ..scripts.headless import Recorder, run_algorithm, start_qgis

    algorithm = start_qgis().processingRegistry().createAlgorithmById(f"mainsmith:{study}")
    wanted = (item.name() for item in algorithm.destinationParameterDefinitions() if item.createByDefault())
    feedback, moment = Recorder(), time.monotonic() + after
    threading.Timer(after, feedback.cancel).start()
    run_algorithm(algorithm, feedback, INP=str(CITY), **dict.fromkeys(wanted, QgsProcessing.TEMPORARY_OUTPUT))
    return time.monotonic() - moment


def _cancel_delays(study: str, after: float) -> str:
    delays = [alone(_cancel_delay, study, after + later)[0] for later in range(3)]
    return f"{min(delays):.1f} to {max(delays):.1f} s"


def run(seconds: float = 240) -> None:
    header("Study", "Result", "Time in all", "Peak memory", "Cancel answered in")
    for study, work, after in (("design", _design, 15), ("sectorize", _sectorize, 60), ("assess", _assess, 20)):
        (summary, taken), memory = alone(work, seconds)
        row(study, summary, f"{taken:.0f} s", f"{memory:,.0f} MB", _cancel_delays(study, after))
