"""Write many short rows at once, each database in its own fastest way.

SQLAlchemy's work on each row's parameters would take longer than the database's.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any

from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Table,
    any_,
    exc,
    func,
    insert,
    literal,
    select,
    text,
)
from sqlalchemy.orm import QueryableAttribute

from ..core.numeric import jsontext
from .columns import Moment, StoredOptions
from .models import Base

Rows = Sequence[dict[str, Any]]
"""All have the same keys."""
Columns = Mapping[str, Iterable[Any]]
"""At least one of them ends. The others may repeat a value for ever."""

_ROWS_PER_STATEMENT = 50


def among(
    connection: Connection, column: QueryableAttribute[Any], values: Collection[Any]
) -> ColumnElement[bool]:
    """Mean ``column.in_(values)``. PostgreSQL gets one array, and need not plan anew each time."""
    if connection.dialect.name == "sqlite":
        return column.in_(values)
    return column == any_(literal(list(values), ARRAY(column.type)))


def insert_rows(
    connection: Connection, model: type[Base], rows: Rows, written: Collection[str] = ()
) -> None:
    """Insert rows in order. The ``written`` columns hold their final text."""
    if rows:
        insert_columns(connection, model, _columns(rows), written)


def insert_columns(
    connection: Connection, model: type[Base], columns: Columns, written: Collection[str] = ()
) -> None:
    """The same, for rows that are given by column."""
    table, dialect = _table(model), connection.dialect
    names = ", ".join(map(dialect.identifier_preparer.quote, columns))
    rows = _stored_rows(connection, table, columns, written)
    if dialect.name == "sqlite":
        for values, parameters in _values_lists(rows):
            connection.exec_driver_sql(f"INSERT INTO {table.name} ({names}) {values}", parameters)
    elif first := next(rows, None):
        _copy(connection, f"COPY {table.name} ({names}) FROM STDIN", chain([first], rows))


def insert_missing(connection: Connection, model: type[Base], row: dict[str, str]) -> None:
    """Insert a row of final texts, unless one has its key. Another process may be doing so too."""
    marks = ", ".join(f":{name}" for name in row)
    statement = f"INSERT INTO {model.__tablename__} ({', '.join(row)}) VALUES ({marks})"
    connection.execute(text(f"{statement} ON CONFLICT DO NOTHING"), row)


def update_rows(connection: Connection, model: type[Base], rows: Rows) -> None:
    """Give each row that an ``id`` names the other values."""
    if not rows:
        return
    table, names = _table(model), list(rows[0])
    stored = _stored_rows(connection, table, _columns(rows), ())
    changes = ", ".join(f"{name} = given.{name}" for name in names if name != "id")
    update = f"UPDATE {table.name} SET {changes}"
    if connection.dialect.name == "sqlite":
        for values, parameters in _values_lists(stored):
            connection.exec_driver_sql(
                f"WITH given ({', '.join(names)}) AS ({values}) "
                f"{update} FROM given WHERE {table.name}.id = given.id",
                parameters,
            )
        return
    # psycopg would send a statement for each row.
    packed = jsontext.dumps_plain([dict(zip(names, row, strict=True)) for row in stored])
    ids = "{" + ",".join(str(row["id"]) for row in rows) + "}"
    connection.exec_driver_sql(
        f"{update} FROM json_populate_recordset(NULL::{table.name}, %s) AS given "
        # The list keeps a planner with stale statistics from reading the whole index.
        f"WHERE {table.name}.id = given.id AND {table.name}.id = ANY(%s::bigint[])",
        (packed, ids),
    )


def insert_copies(
    connection: Connection, model: type[Base], row: dict[str, Any], count: int
) -> list[int]:
    """Insert a row so many times, and return the new ids in order."""
    table = _table(model)
    if connection.dialect.name != "sqlite":
        return sorted(connection.scalars(insert(table).returning(table.c.id), [row] * count))
    # SQLite has no RETURNING before 3.35. Its one writer gets consecutive ids.
    insert_columns(connection, model, {name: repeat(value, count) for name, value in row.items()})
    last = connection.execute(select(func.last_insert_rowid())).scalar_one()
    return list(range(last - count + 1, last + 1))


def _table(model: type[Base]) -> Table:
    return Base.metadata.tables[model.__tablename__]


def _columns(rows: Rows) -> Columns:
    return {name: map(itemgetter(name), rows) for name in rows[0]}


def _stored_rows(
    connection: Connection, table: Table, columns: Columns, written: Collection[str]
) -> Iterator[tuple[Any, ...]]:
    dialect, stored = connection.dialect, []
    for name, column in columns.items():
        kind = table.c[name].type
        convert = None if name in written else kind.dialect_impl(dialect).bind_processor(dialect)
        if convert and isinstance(kind, Moment | StoredOptions):
            convert = lru_cache(convert)  # most rows share them
        stored.append(map(convert, column) if convert else column)
    return zip(*stored, strict=False)


def _values_lists(rows: Iterator[tuple[Any, ...]]) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """SQLite opens every index anew for each statement, so one statement takes many rows."""
    while some := list(islice(rows, _ROWS_PER_STATEMENT)):
        marks = f"({','.join('?' * len(some[0]))})"
        yield f"VALUES {','.join([marks] * len(some))}", tuple(chain.from_iterable(some))


def _copy(connection: Connection, statement: str, rows: Iterable[tuple[Any, ...]]) -> None:
    driver: Any = connection.connection.driver_connection
    driver_error = connection.dialect.loaded_dbapi.Error
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
    except driver_error as error:
        if driver.closed:
            connection.invalidate()
        raise exc.DBAPIError.instance(
            statement, None, error, driver_error, connection_invalidated=connection.invalidated
        ) from error
