"""Engine tables as features."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat

import numpy as np
from qgis.core import QgsFeature, QgsFeatureSink, QgsFields, QgsGeometry, QgsPointXY

from ..engine.core import tables
from ..engine.core.tables import Table
from ..engine.formats.tables.csv_writer import as_inert_text
from ..engine.formats.text_files import WriteError
from ..engine.network.elements import Network
from ..engine.network.geometry import Point
from .compat import make_field
from .frame import line

# Larger batches set off Python's garbage collector, which is slow with a city in memory.
FEATURES_AT_ONCE = 100


def fields_of(table: Table) -> QgsFields:
    fields = QgsFields()
    for name, column in table.items():
        kind = {"f": float, "i": int, "u": int, "b": bool}.get(column.dtype.kind)
        fields.append(make_field(name, kind or next((type(value) for value in column if value is not None), str)))
    return fields


def write_features(
    sink: QgsFeatureSink, table: Table, geometries: Iterable[QgsGeometry | None] | None, name: str, as_csv: bool = False
) -> None:
    rows = zip(tables.rows(table), repeat(None) if geometries is None else geometries)
    fields = fields_of(table)
    features = [QgsFeature(fields) for _ in range(FEATURES_AT_ONCE)]
    while batch := list(islice(rows, FEATURES_AT_ONCE)):
        for feature, (values, geometry) in zip(features, batch):
            feature.setAttributes(list(map(as_inert_text, values) if as_csv else values))
            if geometry is not None:
                feature.setGeometry(geometry)
            elif geometries is not None:
                feature.clearGeometry()
        outcome = sink.addFeatures(features[: len(batch)], QgsFeatureSink.Flag.FastInsert)
        if not (outcome[0] if isinstance(outcome, tuple) else outcome):
            raise WriteError(name, sink.lastError() or "a feature was refused")
    if not sink.flushBuffer():
        raise WriteError(name, sink.lastError() or "the last features were refused")


def points(locations: Iterable[Point | None]) -> Iterator[QgsGeometry | None]:
    return (QgsGeometry.fromPointXY(QgsPointXY(*point)) if point else None for point in locations)


def multilines(shapes: Iterable[Sequence[Sequence[Point]]]) -> Iterator[QgsGeometry | None]:
    for paths in shapes:
        yield (
            QgsGeometry.fromMultiPolylineXY([[QgsPointXY(*point) for point in path] for path in paths])
            if paths
            else None
        )


def link_lines(network: Network, ids: np.ndarray | None = None) -> Iterator[QgsGeometry | None]:
    links = network.links if ids is None else (network.links[network.link_index[name]] for name in ids)
    return (line(path) if (path := network.path(link)) else None for link in links)
