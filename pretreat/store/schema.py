"""The version of the database's layout, and copying one database into another."""

import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import MetaData, Table, inspect

from pretreat.model.errors import Refused
from pretreat.store.database import Database, Db

MIGRATIONS = Path(__file__).parent / "migrations"
_ROWS_AT_A_TIME = {"file_part": 4, "block": 200, "shelved": 50}


def tables() -> list[Table]:
    """Of this release's layout. A command loads only the classes that it uses, since each is slow to define."""
    from pretreat.store.tables import bills, findings, plain, readings, site  # noqa: F401

    return plain.State.metadata.sorted_tables


def known_versions() -> list[str]:
    """From the file names, because loading Alembic would slow every command."""
    return sorted(path.name.partition("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def version(database: Database) -> str | None:
    """None for an empty database. Refuses one that a newer release has written."""
    with database.read() as db:
        found = (
            db.one("SELECT version_num FROM alembic_version")
            if inspect(db.connection()).has_table("alembic_version")
            else None
        )
    if found and found not in known_versions():
        raise Refused(f"This site was written by a newer release (layout {found}). Upgrade pretreat to open it.")
    return str(found) if found else None


def migrate(database: Database, layout: str = "head") -> None:
    """In one transaction, so that an interrupted upgrade leaves the old layout whole."""
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with database.write() as db:
        config.attributes["connection"] = db.connection()
        command.upgrade(config, layout)


def holds_data(db: Db) -> bool:
    return any(db.one(f"SELECT 1 FROM {table} LIMIT 1") for table in ("account_version", "app_user"))


def copy_tables(source: Db, target: Db) -> dict[str, int]:
    """Replaces everything in the target, and checks each table's count."""
    counts = {}
    layout = tables()
    if source.one("SELECT version_num FROM alembic_version") != known_versions()[-1]:  # as before an upgrade
        (older := MetaData()).reflect(target.connection(), only=lambda name, _: name != "alembic_version")
        layout = older.sorted_tables
    for table in layout:
        target.connection().execute(table.delete())
        size = _ROWS_AT_A_TIME.get(table.name, 20_000)
        for rows in (
            source.connection().execute(table.select().execution_options(yield_per=size)).mappings().partitions(size)
        ):
            target.connection().execute(table.insert(), [dict(row) for row in rows])
        counts[table.name] = target.one(f"SELECT count(*) FROM {table.name}")
        if counts[table.name] != source.one(f"SELECT count(*) FROM {table.name}"):
            raise Refused(f"The table {table.name} did not copy whole. Nothing was changed; try again.")
        if target.on_postgres and "id" in table.columns:
            target.sql(f"SELECT setval(pg_get_serial_sequence('{table.name}', 'id'), max(id)) FROM {table.name}")
    return counts


def copy_to_file(database: Database, path: Path) -> None:
    """A consistent SQLite copy, while others go on writing."""
    if database.on_postgres:
        copy = Database(path)
        migrate(copy, version(database) or "head")
        with database.read() as source, copy.write() as target:
            copy_tables(source, target)
        copy.close()
    else:
        with database.read() as db:
            db.sql("COMMIT")  # VACUUM takes its own snapshot
            db.sql("VACUUM INTO ?", str(path))


def damage(db: Db) -> list[str]:
    return [] if db.on_postgres else [line for (line,) in db.sql("PRAGMA integrity_check") if line != "ok"]


def in_use(path: Path) -> bool:
    """Whether another program has the SQLite file open, which is when it cannot leave WAL mode."""
    with closing(sqlite3.connect(path, timeout=0)) as connection:
        try:
            connection.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.DatabaseError as error:
            return "locked" in str(error)
    return False
