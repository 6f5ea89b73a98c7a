"""Writing a run's outputs. Files are staged beside their destinations, and put in place only when all are complete."""

from __future__ import annotations

import math
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsVectorLayer,
)

from ..engine.api import write_inp
from ..engine.core.errors import InputError
from ..engine.core.phrases import listing
from ..engine.core.tables import Table, row_count, select
from ..engine.formats.tables.network_writer import link_table, node_table, operations_table
from ..engine.formats.text_files import write_text
from ..engine.network.elements import Network
from ..engine.report.studies import study_report
from ..engine.runtime.feedback import Feedback
from ..engine.studies.result import Result
from ..layers import writing
from ..layers.compat import WKB
from ..layers.loading import ROLE_PROPERTY, STUDY_PROPERTY, Courier, Finish, Finisher, Style
from .inputs import is_given

_HAS_PROVIDER = re.compile(r"\w{2,}:")
STALE_SIDECARS = ("{name}-wal", "{name}-shm", "{stem}.qix", "{stem}.prj")
ROWS_IN_A_MOMENT = 12_000


def _text_of(value: Any) -> str:
    value = value.sink.staticValue() if isinstance(value, QgsProcessingOutputLayerDefinition) else value
    return value if isinstance(value, str) else ""


def _file_of(value: Any) -> Path | None:
    """The file that a destination replaces whole: none for a temporary layer or a table in a database."""
    text = _text_of(value)
    is_file = text and text != QgsProcessing.TEMPORARY_OUTPUT and not _HAS_PROVIDER.match(text) and "|" not in text
    return Path(text).absolute() if is_file else None


def _place_of(source: str) -> tuple[Path, str] | None:
    """The file of a data source, and the table in it."""
    file, layer = Path(source.split("|")[0]), re.search(r"layername=([^|]+)", source)
    return (file.resolve(), layer[1] if layer else file.stem) if os.path.isfile(file) else None


class Outputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        log: Feedback,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.log = algorithm, parameters, context, log
        self.crs, self.properties = QgsCoordinateReferenceSystem(), {STUDY_PROPERTY: uuid.uuid4().hex}
        self.results: dict[str, Any] = {}
        self._staging: dict[Path, Path] = {}
        self._finishes: dict[str, Finish] = {}

    def wants(self, name: str) -> bool:
        return is_given(self.algorithm, self.parameters, name)

    def refuse_unfit_destinations(self, read: list[tuple[str, str]]) -> None:
        """Before any work: an output may not be an input or another output, and its folder must take files."""
        taken = {place: name for name, source in read if (place := _place_of(source))}
        for name in (item.name() for item in self.algorithm.destinationParameterDefinitions()):
            value = self.parameters.get(name)
            table = re.search(r"dbname='(.+?)' table=\"(.+?)\"", _text_of(value))
            path = Path(table[1]) if table else _file_of(value)
            if path is None:
                continue
            place = path.resolve(), table[2] if table else ""
            if other := next(
                (who for (file, layer), who in taken.items() if file == place[0] and (not table or layer == place[1])),
                None,
            ):
                raise InputError(
                    f"{name} would overwrite {path.name}, which is also {other}. Choose another file for it."
                )
            taken[place] = name
            if path.is_dir():
                raise InputError(f"{name} is a folder, {path}. Give the name of a file.")
            self._staged(path)

    def _staged(self, path: Path) -> Path:
        if path.parent not in self._staging:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._staging[path.parent] = Path(tempfile.mkdtemp(prefix=".mainsmith-", dir=path.parent))
            except OSError as error:
                raise InputError(f"Cannot write to {path.parent}: {error.strerror}. Choose another folder.") from error
        return self._staging[path.parent] / path.name

    def table(
        self,
        name: str,
        table: Table,
        shape: Any = WKB.NoGeometry,
        geometries: Iterable[QgsGeometry | None] | None = None,
        style: Style | None = None,
        parts: Iterable[Table] | None = None,
    ) -> None:
        """`parts` of the table may be given, to be written in place of the whole."""
        if not self.wants(name):
            return
        value = self.parameters[name]
        path = _file_of(value)
        crs = self.crs if geometries is not None else QgsCoordinateReferenceSystem()
        parameters = {name: str(self._staged(path))} if path else self.parameters
        sink, written = self.algorithm.parameterAsSink(
            parameters, name, self.context, writing.fields_of(table), shape, crs
        )
        for part in [table] if parts is None else parts:
            writing.write_features(sink, part, geometries, name, as_csv=written.lower().endswith(".csv"))
        sink.flushBuffer()
        del sink
        if path and written.lower().endswith(".shp") and geometries is None:
            written = written[:-3] + "dbf"
        elif held := self.context.temporaryLayerStore().mapLayer(written):
            held.setCrs(crs)  # a new memory layer is in degrees unless told otherwise
        self.results[name] = identifier = str(path.parent / Path(written).name) if path else written
        if path and isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
            title = value.destinationName or self.algorithm.parameterDefinition(name).description()
            self.context.addLayerToLoadOnCompletion(
                identifier, QgsProcessingContext.LayerDetails(title, value.destinationProject, name)
            )
        self._finishes[identifier] = Finish(style, {**self.properties, ROLE_PROPERTY: name})

    def solutions(self, name: str, result: Result) -> list[int]:
        """Write a table that has a run of rows for each solution, and return the solutions left out by a cancel."""
        table, left_out = result.tables[name.lower()], []

        def parts() -> Iterator[Table]:
            numbers, starts = np.unique(table["solution"], return_index=True)
            for number, start, end in zip(numbers.tolist(), starts, [*starts[1:], row_count(table)]):
                is_long = row_count(table) - end > ROWS_IN_A_MOMENT
                if is_long and start and number != result.solution and self.log.cancelled():
                    left_out.append(number)
                else:
                    yield select(table, slice(start, end))

        self.table(name, table, parts=parts())
        if left_out:
            self.log.assume(f"The run was cancelled while writing, so {name} lacks the solutions {listing(left_out)}.")
        return left_out

    def file(self, name: str, write: Callable[[Path], None]) -> None:
        if self.wants(name):
            path = Path(self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)).absolute()
            write(self._staged(path))
            self.results[name] = str(path)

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
        self.file("REPORT", lambda path: write_text(path, study_report(result, self.crs.isGeographic())))
        self.results |= {
            name.upper(): float(value) if math.isfinite(value) else None for name, value in result.figures.items()
        }
        self.results |= {name.upper(): value for name, value in result.figures.items() if isinstance(value, int)}
        self.results["FINDING"] = result.finding
        self.log.info(result.finding)

    def finish(self) -> dict[str, Any]:
        self._put_in_place()
        for identifier, finish in self._finishes.items():
            if not self.context.willLoadLayerOnCompletion(identifier):
                continue
            details = self.context.layerToLoadOnCompletionDetails(identifier)
            details.setPostProcessor(Finisher(finish))
            if self.log.cancelled() and details.project:
                held = self.context.temporaryLayerStore().mapLayer(identifier)
                layer = held.clone() if held else QgsVectorLayer(identifier, details.name, "ogr")
                layer.setName(details.name)
                Courier.deliver(details.project, layer, finish)
        self.log.progress(1.0)
        return self.results

    def _put_in_place(self) -> None:
        for folder, staging in self._staging.items():
            files = list(staging.iterdir())
            try:
                for file in (file for file in files if file.suffix.lower() in (".gpkg", ".shp")):
                    for stale in STALE_SIDECARS[:2] if file.suffix.lower() == ".gpkg" else STALE_SIDECARS[2:]:
                        (folder / stale.format(name=file.name, stem=file.stem)).unlink(missing_ok=True)
                for file in files:
                    os.replace(file, folder / file.name)
            except OSError as error:
                raise InputError(
                    f"Cannot replace {error.filename2 or error.filename}: {error.strerror}. Close it, or choose "
                    "another name."
                ) from error

    def discard_unfinished(self) -> None:
        for staging in self._staging.values():
            shutil.rmtree(staging, ignore_errors=True)
