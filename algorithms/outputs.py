"""A run's results as layers, files and figures."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsVectorLayer,
)

from ..engine.api import write_inp
from ..engine.core.columns import with_us_columns
from ..engine.core.credentials import without_credentials
from ..engine.core.phrases import listing
from ..engine.core.tables import Table, row_count, select
from ..engine.formats.tables.network_writer import link_table, node_table, operations_table
from ..engine.formats.text_files import write_text
from ..engine.network.elements import Network
from ..engine.report.studies import study_report
from ..engine.runtime.feedback import Feedback
from ..engine.studies.failures import FailedPlaces
from ..engine.studies.result import Result
from ..layers import writing
from ..layers.compat import WKB
from ..layers.grouping import Group
from ..layers.loading import NAME_PROPERTY, ROLE_PROPERTY, STUDY_PROPERTY, Courier, Finish, Finisher, Style
from ..layers.places import Place
from ..layers.styles.network import places_by_limit
from .destinations import Content, Destinations
from .inputs import is_given

ROWS_IN_A_MOMENT = 12_000


class Outputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        log: Feedback,
        read: list[tuple[str, Place]],
    ) -> None:
        self.algorithm, self.parameters, self.context, self.log = algorithm, parameters, context, log
        self.crs, self.properties = QgsCoordinateReferenceSystem(), {STUDY_PROPERTY: uuid.uuid4().hex}
        self.results: dict[str, Any] = {}
        self.destinations = Destinations(algorithm, parameters, context, read)
        self._finishes: dict[str, Finish] = {}

    def wants(self, name: str) -> bool:
        return is_given(self.algorithm, self.parameters, name)

    def table(
        self,
        name: str,
        table: Table,
        shape: Any = WKB.NoGeometry,
        geometries: Iterable[QgsGeometry | None] | None = None,
        style: Style | None = None,
        parts: Callable[[], Iterable[Table]] | None = None,
    ) -> None:
        """`parts` of the table may be given, to be written in place of the whole."""
        if not self.wants(name):
            return
        crs = self.crs if geometries is not None else QgsCoordinateReferenceSystem()
        shapes = None if geometries is None else list(geometries)
        whole = with_us_columns(table)

        def fill(sink: QgsFeatureSink, is_csv: bool) -> None:
            for part in map(with_us_columns, parts()) if parts else [whole]:
                writing.write_features(sink, part, shapes, name, is_csv)

        self.destinations.write_layer(name, Content(writing.fields_of(whole), shape, crs, fill))
        self._finishes[name] = Finish(style, {**self.properties, ROLE_PROPERTY: name}, list(whole))

    def solutions(self, name: str, result: Result) -> list[int]:
        """Write a table that has a run of rows for each solution, and return the solutions left out by a cancel."""
        table = result.tables[name.lower()]
        left_out: list[int] = []

        def parts() -> Iterator[Table]:
            left_out.clear()
            numbers, starts = np.unique(table["solution"], return_index=True)
            for number, start, end in zip(numbers.tolist(), starts, [*starts[1:], row_count(table)]):
                is_long = row_count(table) - end > ROWS_IN_A_MOMENT
                if is_long and start and number != result.solution and self.log.cancelled():
                    left_out.append(number)
                else:
                    yield select(table, slice(start, end))

        self.table(name, table, parts=parts)
        if left_out:
            self.log.assume(f"The run was cancelled while writing, so {name} lacks the solutions {listing(left_out)}.")
        return left_out

    def file(self, name: str, write: Callable[[Path], None]) -> None:
        if self.wants(name):
            self.results[name] = self.destinations.write_file(name, write)

    def network(self, network: Network, pipe_style: Style, node_style: Style) -> None:
        if self.wants("OUTPUT_PIPES"):
            self.table("OUTPUT_PIPES", link_table(network), WKB.LineString, writing.link_lines(network), pipe_style)
        if self.wants("OUTPUT_NODES"):
            self.table(
                "OUTPUT_NODES",
                node_table(network),
                WKB.Point,
                writing.points(node.point for node in network.nodes),
                node_style,
            )
        self.table("OUTPUT_OPERATIONS", operations_table(network))
        self.file("OUTPUT_INP", lambda path: write_inp(network, path, self.log))

    def summary(self, result: Result) -> None:
        self.file(
            "REPORT", lambda path: write_text(path, without_credentials(study_report(result, self.crs.isGeographic())))
        )
        self.results |= {
            name.upper(): float(value) if math.isfinite(value) else None for name, value in result.figures.items()
        }
        self.results |= {name.upper(): value for name, value in result.figures.items() if isinstance(value, int)}
        self.results["FINDING"] = result.finding
        self.log.info(result.finding)

    @contextmanager
    def mapping_failure(self) -> Iterator[None]:
        """If the study finds nothing feasible, the places that fail go to PROBLEMS, and the error is passed on."""
        try:
            yield
        except FailedPlaces as error:
            if error.places and self.wants("PROBLEMS"):
                table, points = error.places
                self.table("PROBLEMS", table, WKB.Point, writing.points(points), places_by_limit)
                self.finish(has_failed=True)
            raise

    def finish(self, has_failed: bool = False) -> dict[str, Any]:
        self.results |= self.destinations.put_in_place()
        for name, finish in self._loaded().items():
            identifier = self.results[name]
            details = self.context.layerToLoadOnCompletionDetails(identifier)
            details.setPostProcessor(Finisher(finish))
            if (has_failed or self.log.cancelled()) and details.project:
                held = self.context.temporaryLayerStore().mapLayer(identifier)
                layer = held.clone() if held else QgsVectorLayer(identifier, details.name, "ogr")
                layer.setName(details.name)
                Courier.deliver(details.project, layer, finish)
        self.log.progress(1.0)
        return self.results

    def _loaded(self) -> dict[str, Finish]:
        """The layers that go into the project, as one group. All are shown if none of them is the answer."""
        will_load = self.context.willLoadLayerOnCompletion
        loaded = {name: finish for name, finish in self._finishes.items() if will_load(self.results[name])}
        off = loaded.keys() & self.algorithm.SWITCHED_OFF
        if not any(finish.style for name, finish in loaded.items() if name not in off):
            off.clear()
        title = ": ".join(filter(None, (self.algorithm.displayName(), self.properties.get(NAME_PROPERTY))))
        group = Group(self.properties[STUDY_PROPERTY], title)
        return {name: replace(finish, group=group, is_shown=name not in off) for name, finish in loaded.items()}
