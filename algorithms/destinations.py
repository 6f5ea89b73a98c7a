"""Where a run's outputs go. They are checked before the work, written aside, and put in place together."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsFields,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorLayer,
)

from ..engine.core.errors import InputError
from ..engine.formats.staging import Staging, refuse_unwritable
from ..engine.formats.text_files import WriteError
from ..layers.compat import WKB
from ..layers.databases import TableStaging, are_on_different_servers, layer_source, refuse_unwritable_table
from ..layers.places import Place, destination_place
from .inputs import is_given


class Content(NamedTuple):
    """`fill` writes the features to a sink, and is told whether that is a CSV file. It may be called again."""

    fields: QgsFields
    shape: Any
    crs: QgsCoordinateReferenceSystem
    fill: Callable[[QgsFeatureSink, bool], None]


class Destinations:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        read: list[tuple[str, Place]],
    ) -> None:
        self.algorithm, self.parameters, self.context, self.read = algorithm, parameters, context, read
        self._files = Staging({place.file: name for name, place in read if place.file})
        self._tables = TableStaging()
        self._places = {
            item.name(): self._place(item.name(), item.type() == "sink")
            for item in algorithm.destinationParameterDefinitions()
            if is_given(algorithm, parameters, item.name())
        }
        self._written: dict[str, tuple[Place, bool]] = {}
        self._identifiers: dict[str, str] = {}

    def _place(self, name: str, is_sink: bool) -> Place | None:
        value = self.parameters[name]
        value = value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value
        text = (
            value.valueAsString(self.context.expressionContext())[0] if isinstance(value, QgsProperty) else str(value)
        )
        if text in ("", QgsProcessing.TEMPORARY_OUTPUT):
            return None
        return destination_place(text) if is_sink else Place("ogr", self._file(name))

    def _file(self, name: str) -> Path:
        return Path(self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)).absolute()

    def _appends(self, name: str) -> bool:
        value = self.parameters[name]
        return isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()

    def refuse_unfit(self) -> None:
        """Before any work: an output may not be an input or another output, and must be one that can be written."""
        taken = list(self.read)
        places = {name: place for name, place in self._places.items() if place}
        for name, place in places.items():
            for other, used in taken:
                if place.may_be(used) and not are_on_different_servers(place, used):
                    raise InputError(
                        f"{name} would overwrite {place.title}, which is also {other}. Choose another place for it."
                    )
            taken.append((name, place))
        for name, place in places.items():
            if place.file:
                refuse_unwritable(place.file, replaces_it=not (place.table or self._appends(name)))
            elif not self._appends(name):
                refuse_unwritable_table(place, name)

    def write_file(self, name: str, write: Callable[[Path], None]) -> str:
        path = self._file(name)
        self._files.write(path, write)
        return str(path)

    def write_layer(self, name: str, content: Content) -> None:
        place = self._places[name]
        if place is None or self._appends(name):
            self._identifiers[name] = identifier = self._fill(name, self.parameters[name], content)
            if place is None and (held := self.context.temporaryLayerStore().mapLayer(identifier)):
                held.setCrs(content.crs)  # a new memory layer is in degrees unless told otherwise
            return
        is_spatial = content.shape != WKB.NoGeometry
        if place.file and not place.table:
            self._files.write(place.file, lambda path: self._fill_aside(name, Place("ogr", path), content))
            if place.file.suffix.lower() == ".shp" and not is_spatial:
                place = place._replace(file=place.file.with_suffix(".dbf"))
        elif place.provider == "ogr" and place.file and not place.file.exists():
            table = place
            self._files.write(place.file, lambda path: self._fill_aside(name, table.in_file(path), content))
        else:
            try:
                self._fill_aside(name, self._tables.staged(place), content)
            except WriteError as error:
                self._tables.give_up(place)
                self._files.write_to_refuge(
                    f"{name.lower()}.gpkg",
                    lambda path: self._fill_aside(name, Place("ogr", path), content),
                    f"Cannot write {place.title}: {error.reason}",
                )
        self._written[name] = place, is_spatial

    def _fill_aside(self, name: str, place: Place, content: Content) -> None:
        """Processing is not told to load this, and does not keep the layer that it names after the whole address."""
        if place.provider == "ogr":
            text = f"ogr:{place.uri}" if place.table else str(place.file)
        else:
            text = f"{place.provider}:{layer_source(place, content.shape != WKB.NoGeometry)}"
        destination = QgsProcessingOutputLayerDefinition(text)
        destination.createOptions = getattr(self.parameters[name], "createOptions", {})
        store = self.context.temporaryLayerStore()
        before = set(store.mapLayers())
        try:
            self._fill(name, destination, content)
        finally:
            store.removeMapLayers(list(set(store.mapLayers()) - before))

    def _fill(self, name: str, destination: Any, content: Content) -> str:
        try:
            sink, identifier = self.algorithm.parameterAsSink({name: destination}, name, self.context, *content[:3])
        except QgsProcessingException as error:
            raise WriteError(name, " ".join(str(error).split()).rstrip(".")) from None
        try:
            content.fill(sink, identifier.lower().endswith(".csv"))
        finally:
            del sink
        return identifier

    def put_in_place(self) -> dict[str, str]:
        """Return what Processing knows each layer by. One that the user wants in the project is set to load."""
        try:
            self._files.put_in_place(self._tables.swap, self._tables.whereabouts)
        except InputError:
            self._tables.keep_staged()
            raise
        for name, (place, is_spatial) in self._written.items():
            identifier = layer_source(place, is_spatial)
            if place.provider != "ogr":
                layer = QgsVectorLayer(identifier, place.table, place.provider)
                identifier = self.context.temporaryLayerStore().addMapLayer(layer).id()
            value = self.parameters[name]
            if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
                title = value.destinationName or self.algorithm.parameterDefinition(name).description()
                details = QgsProcessingContext.LayerDetails(title, value.destinationProject, name)
                self.context.addLayerToLoadOnCompletion(identifier, details)
            self._identifiers[name] = identifier
        return self._identifiers

    def discard_unfinished(self) -> None:
        self._files.discard()
        self._tables.discard()
