"""Where a layer is kept, or an output will be: a file, or a table in a file or on a server."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ..engine.formats.staging import share_a_file

FILES_OF_TABLES = (".gpkg", ".sqlite", ".db")
_PROVIDER = re.compile(r"(\w{3,}):(?://)?(.*)", re.DOTALL)
_ARCHIVE = re.compile(r"/vsi(?:zip|tar|gzip)/(.*?\.(?:zip|tar|tgz|gz))(?:/.*)?", re.IGNORECASE)


class Place(NamedTuple):
    """`uri` may hold a password, so a message names a place by `title`. A place without a table is a whole file."""

    provider: str
    file: Path | None = None
    table: str = ""
    uri: str = ""

    @property
    def schema(self) -> str:
        return QgsDataSourceUri(self.uri).schema()

    @property
    def title(self) -> str:
        if self.file:
            return f"the table {self.table} of {self.file.name}" if self.table else self.file.name
        return "the table " + ".".join(filter(None, (self.schema, self.table)))

    def with_table(self, table: str) -> Place:
        uri = QgsDataSourceUri(self.uri)
        uri.setDataSource(uri.schema(), table, uri.geometryColumn(), "", uri.keyColumn())
        return self._replace(table=table, uri=uri.uri(False))

    def in_file(self, file: Path) -> Place:
        uri = QgsDataSourceUri(self.uri)
        uri.setDatabase(str(file))
        return self._replace(file=file, uri=uri.uri(False))

    def may_be(self, other: Place) -> bool:
        """Addresses cannot tell two servers apart, since one server has many. Only a query's words are known."""
        if self.file and other.file:
            is_one_table = not (self.table and other.table) or self.table.casefold() == other.table.casefold()
            return is_one_table and share_a_file(self.file, other.file)
        if self.provider != other.provider or self.file or other.file:
            return False
        databases = (QgsDataSourceUri(place.uri).database() for place in (self, other))
        names = re.findall(r'"([^"]+)"|(\w+)', other.table) if other.table.startswith("(") else [(other.table, "")]
        is_named = self.table.casefold() in {(quoted or bare).casefold() for quoted, bare in names}
        return is_named and _agree(self.schema, other.schema) and _agree(*databases)


def _agree(first: str, second: str) -> bool:
    return not (first and second) or first == second


def destination_place(text: str) -> Place | None:
    """As Processing reads the name of a vector output. A layer in memory is nowhere."""
    found = _PROVIDER.fullmatch(text)
    provider, rest = (found[1].replace("postgis", "postgres"), found[2]) if found else ("ogr", text)
    if provider == "memory":
        return None
    uri = QgsDataSourceUri(rest if found else "")
    if provider not in ("ogr", "spatialite"):
        return Place(provider, None, uri.table(), rest)
    name, _, layer = rest.partition("|layername=")
    file, table = Path(uri.database() or name).absolute(), uri.table() or layer
    if table and (provider == "spatialite" or file.suffix.lower() in FILES_OF_TABLES):
        uri.setDatabase(str(file))
        uri.setDataSource("", table, uri.geometryColumn() or "geom")
        return Place(provider, file, table, uri.uri(False))
    is_known = QgsVectorFileWriter.driverForExtension(file.suffix)
    return Place("ogr", file if is_known else file.with_name(file.name + ".gpkg"))


def places_read(layer: QgsMapLayer, project: QgsProject | None) -> Iterator[Place]:
    """A layer's own place, and those of the layers that it is joined to or made of."""
    yield from _source_places(layer.providerType(), layer.source())
    parts = [join.joinLayer() for join in layer.vectorJoins()] if isinstance(layer, QgsVectorLayer) else []
    if layer.providerType() == "virtual":
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
        for part in definition.sourceLayers():
            yield from _source_places(part.provider(), part.source())
        ids = [item.layerId() for item in layer.dependencies()] + [one.reference() for one in definition.sourceLayers()]
        parts += map(project.mapLayer, ids) if project else ()
    for part in filter(None, parts):
        yield from _source_places(part.providerType(), part.source())


def _source_places(provider: str, source: str) -> Iterator[Place]:
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    if provider == "ogr" and source.startswith("PG:"):
        connection = QgsDataSourceUri(source[3:].split("|")[0])
        schema, _, table = re.sub(r"\(\w+\)$", "", parts.get("layerName") or "").rpartition(".")
        connection.setDataSource(schema, table, "")
        yield Place("postgres", None, table, connection.uri(False))
    elif path := parts.get("path"):
        archive = _ARCHIVE.fullmatch(path)
        file = Path(archive[1] if archive else path)
        table = parts.get("layerName") or _table_by_number(source, file)
        yield Place(provider, file, table if file.suffix.lower() in FILES_OF_TABLES else "")
    elif provider not in ("", "memory", "virtual"):
        yield Place(provider, None, QgsDataSourceUri(source).table(), source)


def _table_by_number(source: str, file: Path) -> str:
    """A source that names no table means the first of its file, or one that it numbers."""
    if file.suffix.lower() not in FILES_OF_TABLES:
        return ""
    number = re.search(r"\|layerid=(\d+)", source)
    tables = QgsProviderRegistry.instance().querySublayers(str(file))
    return next((table.name() for table in tables if table.layerNumber() == int(number[1] if number else 0)), "")
