import numpy as np
from qgis.core import QgsMemoryProviderUtils

from mainsmith.layers import writing
from mainsmith.layers.compat import WKB
from mainsmith.layers.frame import line


def test_each_feature_has_its_own_values_and_shape_or_none(run):
    table = {"number": np.arange(250)}
    paths = [[(0.5, number), (2, -3), (4, 5)] if number % 3 else [] for number in range(250)]
    layer = QgsMemoryProviderUtils.createMemoryLayer("lines", writing.fields_of(table), WKB.LineString)
    writing.write_features(layer.dataProvider(), table, (line(path) if path else None for path in paths), "lines")
    assert [
        (feature["number"], [(point.x(), point.y()) for point in feature.geometry().vertices()])
        for feature in layer.getFeatures()
    ] == list(enumerate(paths))
