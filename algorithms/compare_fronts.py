"""Comparing fronts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterMultipleLayers

from ..layers.compat import ANY_TABLE
from . import parameters
from .base import Algorithm

if TYPE_CHECKING:
    from .run import Run


class CompareFronts(Algorithm):
    ID, TITLE, GROUP = "comparefronts", "Compare fronts", "results"
    SUMMARY = (
        "Measures fronts of one kind against each other. It gives generational distance, diversity, hypervolume "
        "ratio and pairwise coverage. Fronts whose names differ only in a last number count as repeated runs of one "
        "method."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        parameters.add(
            self,
            QgsProcessingParameterMultipleLayers("FRONTS", "Fronts", ANY_TABLE),
            "Two or more FRONT tables of one kind.",
        )
        parameters.add_source(
            self,
            "REFERENCE",
            "Reference front",
            ANY_TABLE,
            "The best front known. Without it, the fronts are merged to make one.",
        )
        parameters.add_display(self, with_currency=True)
        parameters.add_sink(
            self,
            "METRICS",
            "Front metrics",
            ANY_TABLE,
            "A row for each front. covers_2 is the share of front 2 that it equals or beats.",
        )
        parameters.add_report(self)

    def execute(self, run: Run) -> None:
        from ..engine.formats.text_files import write_text
        from ..engine.report.comparison import comparison_report
        from ..engine.solutions.fronts import read_front
        from ..engine.studies.comparison.study import compare
        from ..layers.reading import read_features

        fronts = [read_front(read_features(source, run.log), run.log) for source in run.inputs.sources("FRONTS")]
        comparison = compare(fronts, read_front(run.table("REFERENCE"), run.log) if run.is_set("REFERENCE") else None)
        run.outputs.table("METRICS", comparison.metrics)
        run.outputs.file("REPORT", lambda path: write_text(path, comparison_report(comparison)))
        run.outputs.results["FINDING"] = comparison.finding
        run.log.info(comparison.finding)
