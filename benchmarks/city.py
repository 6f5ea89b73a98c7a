"""The three studies in QGIS, on a network of 14,831 links: time, memory, and how soon a cancel is answered."""

from __future__ import annotations

import threading
import time
from typing import Any

import numpy as np

from .cases import CITY
from .measuring import alone, header, row, timed

# A cancel comes at a percentage of progress and some seconds more: in the search, and twice while results are made.
SEARCH_CANCELS, ASSESS_CANCELS = ((70, 0), (94, 3), (94, 7)), ((20, 0), (40, 0), (97, 0))


def _in_qgis(study: str, feedback: Any = None, **settings: float) -> dict[str, Any]:
    """With every output that the dialog makes by default, as temporary layers."""
    from qgis.core import QgsProcessing

    from ..scripts.headless import run_algorithm, start_qgis

    algorithm = start_qgis().processingRegistry().createAlgorithmById(f"mainsmith:{study}")
    wanted = (item.name() for item in algorithm.destinationParameterDefinitions() if item.createByDefault())
    outputs = dict.fromkeys(wanted, QgsProcessing.TEMPORARY_OUTPUT)
    return run_algorithm(algorithm, feedback, INP=str(CITY), **settings, **outputs)


def _column(layer: Any, name: str) -> np.ndarray:
    return np.array([feature[name] for feature in layer.getFeatures()])


def _design(seconds: float) -> tuple[str, float]:
    results, taken = timed(_in_qgis, "design", TIME_LIMIT=seconds)
    costs, cost, resilience = _column(results["FRONT"], "cost"), results["TODAY_COST"], results["TODAY_RESILIENCE"]
    saving = 100 * (1 - costs[_column(results["FRONT"], "network_resilience") >= resilience].min() / cost)
    return f"{len(costs)} designs; today's resilience of {resilience:.3f} for {saving:.0f} % less", taken


def _sectorize(seconds: float) -> tuple[str, float]:
    results, taken = timed(_in_qgis, "sectorize", TIME_LIMIT=seconds)
    districts, cut = _column(results["FRONT"], "dmas")[1:], results["BEST_LEAKAGE_CUT"]
    return f"{len(districts)} plans of {districts.min()} to {districts.max()} districts; best cut {cut:.1f} %", taken


def _assess(_seconds: float) -> tuple[str, float]:
    results, taken = timed(_in_qgis, "assess")
    segments, hydrants = (results[name].featureCount() for name in ("SEGMENTS", "OUTPUT_HYDRANTS"))
    unsolved = _column(results["INDICATORS"], "failed_scenarios")[0]
    return f"{segments:,} segments and {hydrants:,} hydrants; {unsolved} unsolved", taken


def _cancel_delay(study: str, settings: dict[str, float], percent: float, later_s: float) -> float:
    """Until every output has been written. It is negative if the run ended first."""
    from ..scripts.headless import Recorder

    feedback, moments = Recorder(), []

    def cancel() -> None:
        while feedback.progress() < percent:
            time.sleep(0.05)
        moments.append(time.monotonic() + later_s)
        time.sleep(later_s)
        feedback.cancel()

    threading.Thread(target=cancel, daemon=True).start()
    _in_qgis(study, feedback, **settings)
    return time.monotonic() - moments[0]


def run(seconds: float = 240) -> None:
    header("Study", "Result", "Time in all", "Peak memory", "Cancels answered in")
    for study, work, settings, cancels in (
        ("design", _design, {"TIME_LIMIT": 15}, SEARCH_CANCELS),
        ("sectorize", _sectorize, {"TIME_LIMIT": 50}, SEARCH_CANCELS),
        ("assess", _assess, {}, ASSESS_CANCELS),
    ):
        (summary, taken), memory = alone(work, seconds)
        delays = (alone(_cancel_delay, study, settings, *moment)[0] for moment in cancels)
        row(study, summary, f"{taken:.0f} s", f"{memory:,.0f} MB", ", ".join(f"{delay:.1f} s" for delay in delays))
