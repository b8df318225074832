"""Backing a site up, restoring it, moving it to PostgreSQL and verifying it."""

import hashlib
import json
import os
import re
import shutil
import socket
import time
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from pretreat.model.errors import Refused
from pretreat.model.localtime import END_OF_TIME
from pretreat.model.people import Right
from pretreat.model.records import SELF_MONITORING
from pretreat.model.schema import decoded_text
from pretreat.model.submissions import submissions_in
from pretreat.site import faults, operations, setup
from pretreat.site.checks.run import catch_up, check
from pretreat.site.setup import DATABASE_FILE, SETTINGS_FILE
from pretreat.site.site import Site
from pretreat.store import blocks, findings, origins, records, schema, stale, state, summaries
from pretreat.store.database import Database, Db, Unavailable
from pretreat.store.findings import Filter
from pretreat.store.stale import Window

MANIFEST = "manifest.json"
_HOME = "backed-up-from"
_LEFTOVERS = (".snapshot-*", ".partial-*", ".restore-*")
_ABANDONED_AFTER_SECONDS = 6 * 3600


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _snapshot(site: Site) -> Iterator[Path]:
    """Beside the site, as the system's temporary folder may be small."""
    with TemporaryDirectory(dir=site.path, prefix=".snapshot-") as folder:
        schema.copy_to_file(site.database, Path(folder) / DATABASE_FILE)
        yield Path(folder) / DATABASE_FILE


def _remove_leftovers(*folders: Path) -> None:
    """Of a backup that was killed. One that is under way has been written to lately."""
    for left in (left for folder in folders for pattern in _LEFTOVERS for left in folder.glob(pattern)):
        with suppress(OSError):
            if time.time() - max(each.stat().st_mtime for each in (left, *left.iterdir())) > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(left)


def _home(path: Path) -> str:
    return f"{socket.gethostname()} {path.resolve()}"


def _damaged_readings(site: Site, db: Db) -> list[str]:
    in_words = site.calendar.in_words
    return [
        f"The readings of {parameter} at {point} from {in_words(first)} to {in_words(last)} are damaged."
        for point, parameter, first, last in blocks.damaged(db)
    ] + [f"The kept file {sha256} is damaged." for sha256 in origins.damaged_files(db)]


def _altered_reports(db: Db) -> Iterator[str]:
    """Each signed report's copy of record and figures, against what the audit trail noted when it came."""
    seals = state.details_of(db, "report received")
    kept = origins.kept_hashes(db)
    for report in submissions_in(records.load(db, None, SELF_MONITORING, voided=True)):
        if not report.record.attachments or not {each.sha256 for each in report.record.attachments} <= kept:
            yield f"The copy of record of report {report.id}, or a file that came with it, is missing."
        elif seals.get(f"record {report.id}") != report.seal:
            yield f"Report {report.id} is not as it was when it was received."


def write_backup(site: Site, target: Path) -> list[str]:
    """The database as SQLite, whichever the site uses, with its settings and packs. Whole or not at all.

    Names any readings in it that are damaged. Those must not keep all the rest from being backed up.
    """
    target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    _remove_leftovers(site.path, site.path / "backups", target.parent)
    with _snapshot(site) as database, TemporaryDirectory(dir=target.parent, prefix=".partial-") as folder:
        with closing(Database(database)) as copy, copy.write() as db:
            if damage := schema.damage(db):
                raise Refused(
                    "The database is damaged, so no backup was written. Restore the last good one.", damage[:5]
                )
            damage = _damaged_readings(site, db)
            state.put(db, _HOME, _home(site.path))
        own = [
            site.path / SETTINGS_FILE,
            *(path for path in sorted((site.path / "config").rglob("*")) if path.is_file()),
        ]
        files = {DATABASE_FILE: database} | {path.relative_to(site.path).as_posix(): path for path in own}
        partial = Path(folder) / target.name
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
            for name, path in files.items():
                archive.write(path, name)
            archive.writestr(MANIFEST, json.dumps({name: _sha256(path) for name, path in files.items()}, indent=1))
        partial.chmod(0o600)
        partial.replace(target)
    return damage


def backup(site: Site, target: Path | None = None) -> tuple[Path, list[str]]:
    """Where it is, and any damage in it."""
    site.require(Right.ADMINISTER)
    name = f"backup-{site.calendar.local(site.clock()):%Y%m%d-%H%M%S}.zip"
    target = target / name if target and target.is_dir() else target or site.path / "backups" / name
    if target.exists():
        raise Refused(f"{target} already exists. Give another name.")
    damage = write_backup(site, target)
    with suppress(Unavailable):  # a database that is read-only can still be backed up
        operations.remember(site, "last-backup", site.clock())
    faults.report(site, "damage", " ".join([*damage[:3], "Restore an earlier backup."]) if damage else None)
    return target, damage


def _unpack(archive: Path, folder: Path) -> list[str]:
    try:
        with zipfile.ZipFile(archive) as opened:
            manifest: dict[str, str] = json.loads(opened.read(MANIFEST))
            for name in (DATABASE_FILE, SETTINGS_FILE, *manifest):
                expected = name in (DATABASE_FILE, SETTINGS_FILE) or name.startswith("config/")
                path = (
                    Path(opened.extract(name, folder)) if expected and not (folder / name).exists() else folder / name
                )
                if not expected or ".." in name or _sha256(path) != manifest[name]:
                    raise zipfile.BadZipFile(f"{name} is not as it was written")
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        ValueError,
        EOFError,
        TypeError,
        NotImplementedError,
        RuntimeError,
    ) as error:
        raise Refused(f"{archive} is damaged, or is not a backup ({error}). Nothing was changed.") from None
    return list(manifest)


def restore(
    archive: Path, path: Path, replace: bool = False, environment: Mapping[str, str] = os.environ
) -> tuple[Path | None, bool]:
    """Checks the whole backup before it touches anything. Says where what it replaced was put, and if it is live."""
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path, prefix=".restore-") as name:
        folder = Path(name)
        names = _unpack(archive, folder)
        _forget_database(folder / SETTINGS_FILE)
        url = setup.salvaged(path if (path / SETTINGS_FILE).exists() else folder, environment).database_url
        with closing(Database(folder / DATABASE_FILE)) as source:
            schema.version(source)
            schema.migrate(source)
            if not replace and _holds_data(url or (path / DATABASE_FILE)):
                raise Refused(f"{path.resolve()} already holds data. Restore into an empty folder, or give --replace.")
            with source.write() as db:
                if is_live := _takes_its_own_place(db, path, url or path / DATABASE_FILE):
                    state.forget(db, operations.COPY)
                else:
                    state.put(db, operations.COPY, "true")
            kept = _move_aside(path, url)
            if url:
                _copy(source, url)
        for each in names:
            keep_own = (each == DATABASE_FILE and url) or (each == SETTINGS_FILE and url and (path / each).exists())
            if not keep_own:
                (path / each).parent.mkdir(parents=True, exist_ok=True)
                (folder / each).chmod(0o600)
                (folder / each).replace(path / each)
    for each in ("inbox", "exports"):
        (path / each).mkdir(exist_ok=True)
    return kept, is_live


def _takes_its_own_place(backup: Db, path: Path, where: str | Path) -> bool:
    """Whether what is restored over is the live site that the backup was made of."""
    home = state.get(backup, _HOME)
    is_home = home == _home(path) and not state.get(backup, operations.COPY)
    if isinstance(where, str) or where.exists():
        with suppress(Refused), closing(Database(where)) as database:
            if schema.version(database):
                with database.read() as db:
                    own = state.get(db, "site-id")
                    is_the_same = own == state.get(backup, "site-id") if own and not is_home else is_home
                    return is_the_same and not state.get(db, operations.COPY)
    # Its database is lost. A backup from the first release does not say where it was made.
    return is_home or (home is None and (path / SETTINGS_FILE).exists())


def _forget_database(settings: Path) -> None:
    """Or trying a backup out in another folder would reach the database that it was made from."""
    text, found = re.subn(r"""(?m)^\s*["']?database_url\b.*""", "", decoded_text(settings.read_bytes()))
    if found:
        settings.write_text(text, encoding="utf-8")


def _holds_data(where: str | Path) -> bool:
    if isinstance(where, Path) and not where.exists():
        return False
    with closing(Database(where)) as database:
        try:
            if not schema.version(database):
                return False
        except Refused:
            return True  # damaged or newer, and so not ours to overwrite unasked
        with database.read() as db:
            return schema.holds_data(db)


def _move_aside(path: Path, url: str | None) -> Path | None:
    """Even what is replaced is not erased."""
    found = [each for each in (*path.glob(f"{DATABASE_FILE}*"), path / "config") if each.exists()]
    if not found and not (url and _holds_data(url)):
        return None
    if (path / f"{DATABASE_FILE}-shm").exists() and not url and schema.in_use(path / DATABASE_FILE):
        raise Refused("The site is in use. Stop the service and the dashboard, then restore.")
    kept = next(folder for number in range(1, 10_000) if not (folder := path / f"replaced-{number}").exists())
    kept.mkdir()
    for each in (each for each in found if each.exists()):
        each.replace(kept / each.name)
    if (path / SETTINGS_FILE).exists():
        shutil.copy(path / SETTINGS_FILE, kept)
    if url and _holds_data(url):
        with closing(Database(url)) as database:
            schema.copy_to_file(database, kept / "postgresql.db")
    return kept


def _copy(source: Database, url: str) -> dict[str, int]:
    with closing(Database(url)) as target:
        schema.version(target)
        schema.migrate(target)
        with source.read() as reading, target.write() as writing:
            return schema.copy_tables(reading, writing)


def copy_database(site: Site, url: str) -> dict[str, int]:
    """Into an empty PostgreSQL database. Gives the rows copied from each table."""
    site.require(Right.ADMINISTER)
    if not url.startswith("postgres"):
        raise Refused("The URL must look like postgresql://user:password@host/name.")
    if _holds_data(url):
        raise Refused("That database already holds a site, or cannot be reached. Check the URL, and give an empty one.")
    return _copy(site.database, url)


def verify(site: Site) -> list[str]:
    """Checks the database and the kept files, then works everything out afresh on a copy and compares."""
    site.require(Right.ADMINISTER)
    with site.database.read() as db:
        if damage := schema.damage(db):
            return [f"The database is damaged: {line}" for line in damage[:20]]
        if problems := [*_damaged_readings(site, db), *_altered_reports(db)]:
            return problems
    with _snapshot(site) as path, closing(Database(path)) as database:
        copy = site.with_parts(database, site.packs).as_of(site.clock())
        check(copy, present=False)
        stored = _derived(copy)
        with database.write() as db:
            for point in copy.roster(db).owners:
                summaries.clear(db, point)
            findings.withdraw_derived(db)
            stale.mark(db, [Window(name, "terms", "", "", 0, END_OF_TIME) for name in copy.roster(db)], copy.clock())
        catch_up(copy)
        fresh = _derived(copy)
    return [
        f"Stored and fresh differ in {name}: {stored.get(name, 'none')} against {fresh.get(name, 'none')}."
        for name in sorted(stored | fresh)
        if stored.get(name) != fresh.get(name)
    ]


def _derived(site: Site) -> dict[str, tuple[object, ...]]:
    with site.database.read() as db:
        found = {
            name: value for point in site.roster(db).owners for name, value in summaries.everything(db, point).items()
        }
        for f in findings.search(db, Filter()):
            found[f"the finding {f.account} {f.scope} {f.key}"] = (
                f.severity,
                f.start,
                f.end,
                f.value,
                f.limit,
                f.summary,
            )
    return found
