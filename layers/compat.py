"""Everything that differs between QGIS 3.22 and 4.x, and between Qt 5 and Qt 6."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QCoreApplication, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

_SOURCE = QgsProcessing.SourceType
POINTS, LINES, POLYGONS = _SOURCE.TypeVectorPoint, _SOURCE.TypeVectorLine, _SOURCE.TypeVectorPolygon
ANY_TABLE, ANY_GEOMETRY = _SOURCE.TypeVector, _SOURCE.TypeVectorAnyGeometry
ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
OPTIONAL = QgsProcessingParameterDefinition.Flag.FlagOptional
DOUBLE, INTEGER = QgsProcessingParameterNumber.Type.Double, QgsProcessingParameterNumber.Type.Integer
WKB, GEOMETRY = QgsWkbTypes.Type, QgsWkbTypes.GeometryType
_FIELD_TYPES = {
    str: ("QString", "String"),
    float: ("Double", "Double"),
    int: ("LongLong", "LongLong"),
    bool: ("Bool", "Bool"),
}


def tr(text: str) -> str:
    return QCoreApplication.translate("Mainsmith", text)


def make_field(name: str, kind: type) -> QgsField:
    new, old = _FIELD_TYPES.get(kind, _FIELD_TYPES[str])
    return QgsField(name, getattr(QMetaType.Type, new) if Qgis.QGIS_VERSION_INT >= 33800 else getattr(QVariant, old))


def plain(value: Any) -> Any:
    """An attribute as None, a number or text."""
    if value is None or isinstance(value, (str, int, float)):
        return value
    if isinstance(value, QVariant):
        return None if value.isNull() else plain(value.value())
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return str(value)
