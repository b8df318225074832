"""Connections and transactions."""

import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlmodel import Session

from pretreat.model.errors import Refused

BUSY_SECONDS = 60.0
# After holding SQLite's lock for long, a writer stands back for as long as another takes to ask again.
LONG_TURN = 0.05
STAND_BACK = 0.006


R = TypeVar("R")
_LITERALS: dict[object, str] = {None: "NULL", "": "''", True: "TRUE", False: "FALSE"}
# By PostgreSQL's error code.
_REMEDIES = {
    "42501": "Ask its administrator to make this user its owner: ALTER DATABASE name OWNER TO user.",
    "25006": "It is read-only, as on a full disk or a standby. Nothing was changed; try again once it takes writes.",
}


class Unavailable(Refused):
    """The database is locked, full, down or damaged. The transaction was rolled back."""


class Damaged(Unavailable):
    """One block of readings or one kept file is. The rest of the database can be used."""


class Db(Session):
    """A session that also speaks plain SQL, for the paths where an object for each row is too slow."""

    _driver: Any = None

    @property
    def on_postgres(self) -> bool:
        return self.get_bind().dialect.name == "postgresql"

    def _cursor(self, query: str) -> tuple[Any, str]:
        self.flush()
        if self._driver is None:
            self._driver = self.connection().connection.driver_connection
        return self._driver.cursor(), query.replace("?", "%s") if self.on_postgres else query

    def sql(self, query: str, *parameters: object) -> Any:
        cursor, query = self._cursor(query)
        return cursor.execute(query, parameters)

    def sql_many(self, query: str, rows: Iterable[Sequence[object]]) -> int:
        cursor, query = self._cursor(query)
        cursor.executemany(query, rows)
        return max(0, int(cursor.rowcount))

    def insert(self, table: str, columns: Mapping[str, Sequence[object]]) -> None:
        """A column that is empty or true or false throughout goes in the statement, since binding it is slow."""
        written = {name: _as_a_literal(cells) for name, cells in columns.items()}
        bound = [cells for name, cells in columns.items() if written[name] == "?"]
        query = f"INSERT INTO {table} ({', '.join(written)}) VALUES ({', '.join(written.values())})"
        self.sql_many(query, list(zip(*bound, strict=True)))

    def row(self, table: type[R], number: int) -> R | None:
        """The row with an id that a person gave."""
        return self.get(table, number) if possible_id(number) else None

    def one(self, query: str, *parameters: object) -> Any:
        row = self.sql(query, *parameters).fetchone()
        return row[0] if row else None


def _as_a_literal(cells: Sequence[object]) -> str:
    """Or the placeholder, if they differ or are anything else."""
    first = cells[0]
    is_simple = first is None or first == "" or isinstance(first, bool)
    return _LITERALS[first] if is_simple and cells.count(first) == len(cells) else "?"


def among(column: str, values: Sequence[object] | None) -> tuple[str, Sequence[object]]:
    """A condition and its parameters. None, or more than a statement should carry, leaves the filtering to Python."""
    if values is None or len(values) > 2000:
        return "1 = 1", ()
    return (f"{column} IN ({', '.join('?' * len(values))})" if values else "1 = 0"), values


def _url(where: str | Path) -> URL:
    if isinstance(where, Path):
        return URL.create("sqlite", database=str(where))
    try:
        return make_url(where.replace("postgres://", "postgresql://", 1))
    except (ArgumentError, ValueError):
        raise Refused("The database URL must look like postgresql://user:password@host/name.") from None


def possible_id(number: int) -> bool:
    """Whether a row could have this id. A database raises an error for one that is too large."""
    return 0 < number < 2**31


class Database:
    def __init__(self, where: str | Path) -> None:
        """`where` is a URL, or the path of an SQLite file."""
        self.url = _url(where)
        self.on_postgres = self.url.get_backend_name() == "postgresql"
        self.engine = self._postgres() if self.on_postgres else self._sqlite()

    def _postgres(self) -> Engine:
        try:
            return create_engine(
                self.url.set(drivername="postgresql+psycopg"),
                pool_pre_ping=True,
                max_overflow=30,
                connect_args={"connect_timeout": 10},
            )
        except ImportError:
            raise Refused(
                'PostgreSQL needs its driver. In the project folder, run: pip install ".[postgres]"'
            ) from None

    def _sqlite(self) -> Engine:
        if self.url.get_backend_name() != "sqlite":
            raise Refused("The database URL must start with postgresql://, or be left unset for SQLite.")
        options = {"isolation_level": None, "timeout": BUSY_SECONDS, "check_same_thread": False}
        engine = create_engine(self.url, connect_args=options, max_overflow=-1)

        @event.listens_for(engine, "connect")
        def configure(connection: sqlite3.Connection, _: object) -> None:
            # FULL, because a message is acknowledged on the strength of a commit.
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -32000")

        return engine

    @contextmanager
    def _session(self) -> Iterator[Db]:
        driver = self.engine.dialect.loaded_dbapi
        try:
            with Db(self.engine, expire_on_commit=False) as db:
                yield db
                db.commit()
        except (DBAPIError, driver.Error, PoolTimeout) as error:
            cause = getattr(error, "orig", error)
            damaged = type(cause) is sqlite3.DatabaseError
            remedy = _REMEDIES.get(getattr(cause, "sqlstate", None) or "")
            if not (
                damaged or remedy or isinstance(cause, driver.OperationalError | driver.InterfaceError | PoolTimeout)
            ):
                raise
            place = self.url.database
            reason = str(cause).strip().splitlines()[0]
            if damaged:
                raise Unavailable(f"The database {place} is damaged ({reason}). Restore a backup.") from error
            raise Unavailable(
                f"The database {place} cannot be used right now: {reason}. {remedy or 'Try again.'}"
            ) from error

    @contextmanager
    def read(self) -> Iterator[Db]:
        """Sees one moment of the database throughout."""
        with self._session() as db:
            db.sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ" if self.on_postgres else "BEGIN")
            yield db

    @contextmanager
    def write(self, accounts: Iterable[str] | None = None) -> Iterator[Db]:
        """Nobody else writes meanwhile: to those accounts if they are named, else at all.

        The lock is taken first, since a transaction that reads and then finds another writer can only fail.
        """
        with self._session() as db:
            if not self.on_postgres:
                _begin_immediate(db)
            elif accounts is None:
                db.sql("SELECT pg_advisory_xact_lock(0, 0)")
            else:
                db.sql("SELECT pg_advisory_xact_lock_shared(0, 0)")
                # Always in one order, against deadlock, and few enough for the server's table of locks.
                locks = sorted({zlib.crc32(account.encode()) % 512 for account in accounts})
                db.sql("SELECT pg_advisory_xact_lock(1, n) FROM unnest(?::int[]) AS n", locks).fetchall()
            began = time.monotonic()
            yield db
        if not self.on_postgres and time.monotonic() - began > LONG_TURN:
            time.sleep(STAND_BACK)

    def close(self) -> None:
        self.engine.dispose()


class DryRun(Database):
    """Every transaction is part of one that the caller holds open, and will roll back."""

    def __init__(self, database: Database, db: Db) -> None:
        self.url = database.url
        self.on_postgres = database.on_postgres
        self.engine = database.engine
        self._db = db

    @contextmanager
    def read(self) -> Iterator[Db]:
        yield self._db

    @contextmanager
    def write(self, accounts: Iterable[str] | None = None) -> Iterator[Db]:
        yield self._db


def _begin_immediate(db: Db) -> None:
    """Polls often. SQLite's own wait backs off to 100 ms, and so would starve behind a busy writer."""
    deadline = time.monotonic() + BUSY_SECONDS
    db.sql("PRAGMA busy_timeout = 5")
    try:
        while True:
            try:
                db.sql("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
    finally:
        db.sql(f"PRAGMA busy_timeout = {int(BUSY_SECONDS * 1000)}")


def is_of_the_database(error: Exception) -> bool:
    """Whether it says that the database is away, locked, full or read-only, and nothing about the work in hand."""
    cause = getattr(error, "orig", error)
    names = {kind.__name__ for kind in type(cause).__mro__}  # the driver for PostgreSQL may not be installed
    is_away = bool(names & {"OperationalError", "InterfaceError"}) or getattr(cause, "sqlstate", None) in _REMEDIES
    return is_away or type(cause) in (Unavailable, sqlite3.DatabaseError, PoolTimeout)
