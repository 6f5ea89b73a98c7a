"""Replacing tables in a database: each is written under another name, and all are renamed once all are complete."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from qgis.core import (
    QgsAbstractDatabaseProviderConnection,
    QgsDataSourceUri,
    QgsException,
    QgsProviderConnectionException,
    QgsProviderRegistry,
)

from ..engine.core.credentials import without_credentials
from ..engine.core.errors import InputError
from ..engine.formats.text_files import WriteError
from .places import Place

LONGEST_STEM = 20  # characters; PostgreSQL cuts names at 63 bytes, and derives those of indexes from them
_OBSTACLE = """
SELECT CASE
    WHEN space.oid IS NULL THEN 'there is no such schema'
    WHEN NOT has_schema_privilege(space.oid, 'CREATE') THEN 'this user may not create tables in its schema'
    WHEN old.relkind <> 'r' THEN 'it is not a plain table'
    WHEN NOT pg_has_role(old.relowner, 'USAGE') THEN 'it belongs to another user'
    WHEN EXISTS (
        SELECT 1 FROM pg_depend WHERE refobjid = old.oid AND deptype = 'n' AND classid = 'pg_rewrite'::regclass
        UNION SELECT 1 FROM pg_constraint WHERE confrelid = old.oid AND conrelid <> old.oid
    ) THEN 'a view or another table depends on it'
    ELSE '' END
FROM (SELECT 1) AS one
LEFT JOIN pg_namespace AS space ON space.nspname = coalesce(nullif({schema}, ''), current_schema())
LEFT JOIN pg_class AS old ON old.relnamespace = space.oid AND old.relname = {table}
"""


@contextmanager
def _connected(place: Place) -> Iterator[QgsAbstractDatabaseProviderConnection]:
    metadata = QgsProviderRegistry.instance().providerMetadata(place.provider)
    if metadata is None:
        raise WriteError(place.title, f"QGIS has no data provider '{place.provider}'")
    try:
        yield metadata.createConnection(str(place.file) if place.provider == "ogr" else place.uri, {})
    except (QgsProviderConnectionException, QgsException) as error:
        raise WriteError(place.title, without_credentials(" ".join(str(error).split()))[:300]) from None


def _quoted(text: str) -> str:
    return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def are_on_different_servers(first: Place, second: Place) -> bool:
    """Only where the servers themselves say so."""
    identities = []
    for place in (first, second) if first.provider == second.provider == "postgres" else ():
        with suppress(WriteError), _connected(place) as connection:
            identities.append(
                connection.executeSql("SELECT current_database() || extract(epoch FROM pg_postmaster_start_time())")
            )
    return len(identities) == 2 and identities[0] != identities[1]


def refuse_unwritable_table(place: Place, output: str) -> None:
    obstacle = "" if place.table else "it names no table"
    if place.provider == "postgres" and not obstacle:
        query = _OBSTACLE.format(schema=_quoted(place.schema), table=_quoted(place.table))
        try:
            with _connected(place) as connection:
                obstacle = connection.executeSql(query)[0][0]
        except WriteError:
            obstacle = "the database cannot be reached with this address, user and password"
    if obstacle:
        raise InputError(f"{output} cannot be written to {place.title}: {obstacle}. Choose another place for it.")


class TableStaging:
    def __init__(self) -> None:
        self._pending: dict[Place, Place] = {}
        self._obsolete: list[Place] = []

    def staged(self, place: Place) -> Place:
        """Where to write for now: the place itself, if its provider cannot rename tables."""
        if place.provider not in ("postgres", "ogr", "spatialite"):
            return place
        self._pending[place] = _beside(place, "new")
        self._obsolete.append(self._pending[place])
        return self._pending[place]

    def give_up(self, place: Place) -> None:
        self._pending.pop(place, None)

    def swap(self, undo: ExitStack) -> None:
        for place, staged in self._pending.items():
            if name := _existing_name(place):
                earlier, old = _beside(place, "old"), place.with_table(name)
                _rename(old, earlier)
                self._obsolete.append(earlier)
                undo.callback(self._put_back, earlier, old)
            _rename(staged, place)
            undo.callback(_rename, place, staged)

    def _put_back(self, earlier: Place, place: Place) -> None:
        self._obsolete.remove(earlier)
        _rename(earlier, place)

    def keep_staged(self) -> None:
        self._obsolete = [place for place in self._obsolete if place not in self._pending.values()]

    @property
    def whereabouts(self) -> str:
        """A sentence for an error, after which the staged tables are kept."""
        titles = [place.title for place in self._pending.values()]
        return f" The new tables are {', '.join(titles)}." if titles else ""

    def discard(self) -> None:
        for place in self._obsolete:
            with suppress(WriteError), _connected(place) as connection:
                if _existing_name(place):
                    connection.dropVectorTable(_schema(place, connection), place.table)


def _beside(place: Place, age: str) -> Place:
    return place.with_table(f"{place.table[:LONGEST_STEM]}_{age}_{secrets.token_hex(3)}")


def _schema(place: Place, connection: QgsAbstractDatabaseProviderConnection) -> str:
    is_implied = place.provider == "postgres" and not place.schema
    return connection.executeSql("SELECT current_schema()")[0][0] if is_implied else place.schema


def _existing_name(place: Place) -> str:
    """SQLite ignores the case of a name, and PostgreSQL does not."""
    with _connected(place) as connection:
        if place.provider == "postgres":
            query = "SELECT tablename::text FROM pg_tables WHERE schemaname = {} AND tablename = {}"
            rows = connection.executeSql(query.format(_quoted(_schema(place, connection)), _quoted(place.table)))
            return rows[0][0] if rows else ""
        names = (table.tableName() for table in connection.tables())
        return next((name for name in names if name.casefold() == place.table.casefold()), "")


def _rename(old: Place, new: Place) -> None:
    with _connected(old) as connection:
        connection.renameVectorTable(_schema(old, connection), old.table, new.table)


def layer_source(place: Place, is_spatial: bool) -> str:
    if place.provider == "ogr":
        return f"{place.file}|layername={place.table}" if place.table else str(place.file)
    uri = QgsDataSourceUri(place.uri)
    uri.setDataSource(uri.schema(), place.table, (uri.geometryColumn() or "geom") if is_spatial else "", "", "")
    return uri.uri(False)
