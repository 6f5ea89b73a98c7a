"""All that a run needs from the project, taken on the main thread before its task starts.

A task may not ask for a layer or a CRS by name. That empties a cache of the project's, and QGIS crashes if the window
is filling it just then. Also, a CRS that is first made in a task stops working when the task's thread ends.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterDataProvider,
    QgsVectorLayer,
)

from ..engine.core.credentials import without_credentials
from ..engine.core.errors import InputError
from ..layers.compat import ANY_TABLE, plain
from ..layers.loading import NAME_PROPERTY
from ..layers.places import Place, places_read
from ..layers.source import Source

TEXT_TABLES = (".csv", ".tsv", ".txt")


def text_table_path(value: Any) -> Path | None:
    """A CSV file that we read ourselves, since OGR knows neither every encoding nor a title above the header."""
    if isinstance(value, str) and Path(value).suffix.lower() in TEXT_TABLES and Path(value).is_file():
        return Path(value)
    return None


def is_given(algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], name: str) -> bool:
    return algorithm.parameterDefinition(name) is not None and plain(parameters.get(name)) not in (None, "")


class Inputs:
    """`places` pairs a parameter with a file or data source that it reads.

    `references` holds the ID of a parameter's layer in the project, or else its file; nothing for a layer that will
    not outlast the run. `network_name` is the one that the pipes were imported under, or else the project's.
    """

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._parameters, self._project = parameters, context.project()
        self._sources: dict[str, list[Source]] = {}
        self._rasters: dict[str, QgsRasterDataProvider] = {}
        self.places: list[tuple[str, Place]] = []
        self.references: dict[str, str] = {}
        self.crs = algorithm.parameterAsCrs(parameters, "CRS", context)
        self.variables = context.project().customVariables() if context.project() else {}
        self.network_name = (project.title() or project.baseName()) if (project := context.project()) else ""
        for item in algorithm.parameterDefinitions():
            name, kind, value = item.name(), item.type(), parameters.get(item.name())
            if kind not in ("source", "file", "raster", "multilayer") or not is_given(algorithm, parameters, name):
                continue
            if kind == "file":
                self.places.append((name, Place("ogr", Path(algorithm.parameterAsFile(parameters, name, context)))))
            elif kind == "multilayer":
                for layer in algorithm.parameterAsLayerList(parameters, name, context):
                    self._take(name, layer)
            elif kind == "raster":
                self._take(name, algorithm.parameterAsRasterLayer(parameters, name, context))
            elif (path := text_table_path(value)) and ANY_TABLE in item.dataTypes():
                self.places.append((name, Place("ogr", path)))
                self.references[name] = os.path.abspath(path)
            elif isinstance(value, QgsProcessingFeatureSourceDefinition):
                self._take(name, algorithm.parameterAsVectorLayer({name: value.source}, name, context), value)
            elif (layer := algorithm.parameterAsVectorLayer(parameters, name, context)) is not None:
                self._take(name, layer)
                self.references[name] = _reference(layer, context)

    def _take(
        self, name: str, layer: QgsMapLayer | None, part: QgsProcessingFeatureSourceDefinition | None = None
    ) -> None:
        if layer is None or not layer.isValid():
            return
        self.places += [(name, place) for place in places_read(layer, self._project)]
        if name == "PIPES":
            self.network_name = layer.customProperty(NAME_PROPERTY) or self.network_name
        if isinstance(layer, QgsVectorLayer):
            self._sources.setdefault(name, []).append(Source(layer, part))
        else:
            self._rasters[name] = layer.dataProvider().clone()

    def source(self, name: str) -> Source:
        return self.sources(name)[0]

    def sources(self, name: str) -> list[Source]:
        return self._opened(self._sources, name)

    def raster(self, name: str) -> QgsRasterDataProvider:
        return self._opened(self._rasters, name)

    def _opened(self, layers: dict[str, Any], name: str) -> Any:
        if name not in layers:
            raise InputError(f"The layer given for {name} cannot be opened: {self._parameters[name]}. Check its path.")
        return layers[name]


def _reference(layer: QgsVectorLayer, context: QgsProcessingContext) -> str:
    project = context.project()
    if (project and project.mapLayer(layer.id())) or context.willLoadLayerOnCompletion(layer.id()):
        return layer.id()
    is_open_to_all = layer.providerType() == "ogr" and layer.source() == without_credentials(layer.source())
    return layer.source() if is_open_to_all else ""
