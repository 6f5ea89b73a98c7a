"""A layer as it was at one moment, for reading on another thread."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..engine.core.credentials import without_credentials


class Source:
    """It is made on the layer's own thread, and outlives the layer. `part` may narrow it, as to the selection."""

    def __init__(self, layer: QgsVectorLayer, part: QgsProcessingFeatureSourceDefinition | None = None) -> None:
        self.name, self.columns = _name(layer), layer.fields().names()
        self._selected = set(layer.selectedFeatureIds()) if part and part.selectedFeaturesOnly else None
        self._expression = getattr(part, "filterExpression", "")
        self._limit = part.featureLimit if part and part.featureLimit >= 0 else None
        self._features = QgsVectorLayerFeatureSource(layer)
        self.count = len(self._selected or ()) if self.is_selection else layer.featureCount()
        if self._limit is not None:
            self.count = min(self.count, self._limit)
        self.extent = layer.boundingBoxOfSelected() if self.is_selection else layer.extent()
        self.crs = _fitting(layer.crs(), self.extent)
        is_whole = not (part or layer.isModified() or layer.subsetString())
        self.whole_file = layer.source().split("|")[0] if is_whole and layer.providerType() == "ogr" else ""

    @property
    def is_selection(self) -> bool:
        return self._selected is not None

    def drop_selection(self) -> None:
        """From now on, all features are read."""
        self._selected = None

    def features(self) -> Iterator[QgsFeature]:
        request = QgsFeatureRequest()
        if self._expression:
            request.setFilterExpression(self._expression)
        elif self._selected is not None:
            request.setFilterFids(list(self._selected))
        features = self._features.getFeatures(request)
        if self._selected is not None:
            # A selection comes in another order in each process, and a seed could then not repeat a study.
            features = sorted((item for item in features if item.id() in self._selected), key=QgsFeature.id)
        return islice(features, self._limit)


def _name(layer: QgsVectorLayer) -> str:
    """Processing names a layer after any piece of the address that it was opened by, the password included."""
    source = layer.source()
    if source == without_credentials(source) or layer.project():
        return without_credentials(layer.name())
    named = QgsProviderRegistry.instance().decodeUri(layer.providerType(), source)
    return without_credentials(named.get("table") or named.get("layerName") or "The layer")


def _fitting(crs: QgsCoordinateReferenceSystem, extent: QgsRectangle) -> QgsCoordinateReferenceSystem:
    """Memory layers, GeoJSON and GeoPackages all claim degrees when they were saved without a CRS."""
    fits = not crs.isGeographic() or extent.isNull() or QgsRectangle(-360, -90, 360, 90).contains(extent)
    return crs if fits and not crs.description().lower().startswith("undefined") else QgsCoordinateReferenceSystem()
