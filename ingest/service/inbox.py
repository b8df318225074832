"""Imports the files that are dropped into the site's inbox."""

import logging
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

from ingest.files import importer
from ingest.files.importer import Imported
from ingest.files.lists.reports import import_reports
from ingest.files.options import Options
from ingest.text.points import PointNames
from pretreat.model.errors import Refused
from pretreat.model.localtime import SECOND, Instant
from pretreat.site.site import Site
from pretreat.store.database import Unavailable

log = logging.getLogger("pretreat.inbox")
UNCHANGED_FOR = 10 * SECOND
DONE = "done"
FAILED = "failed"
REPORTS = "reports"
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")
_PROBLEMS_NOTED = 1000


class Inbox:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.folder = site.path / "inbox"
        self._seen: dict[Path, tuple[tuple[int, int], Instant]] = {}

    def _files(self, folder: Path) -> Iterator[Path]:
        for path in sorted(folder.iterdir()) if folder.is_dir() else ():
            if path.is_dir():
                yield from self._files(path) if path not in (self.folder / DONE, self.folder / FAILED) else ()
            elif (
                not path.name.startswith((".", "~$"))
                and path.suffix.lower() not in _UNFINISHED
                and path.name != "Thumbs.db"
            ):
                yield path

    def settled(self) -> list[Path]:
        """The files that have not changed for ten seconds, and so are no longer being written."""
        now = self.site.clock()
        before = self._seen
        self._seen = {}
        for path in self._files(self.folder):
            try:
                state = path.stat().st_size, path.stat().st_mtime_ns
            except OSError:
                continue
            self._seen[path] = before[path] if path in before and before[path][0] == state else (state, now)
        return [path for path, (_, since) in self._seen.items() if now - since >= UNCHANGED_FOR]

    def take(self, path: Path) -> None:
        """Moves it to `done` or `failed`, with a note. If it or the database is only busy, it stays for next time."""
        try:
            with path.open("rb"):
                pass
            imported = self._import(path)
            outcome = imported.outcome
            tally = imported.tally
            failed = bool(outcome.rejected) and not (tally.stored or tally.duplicates or tally.conflicts)
            note = [imported.summary, *outcome.notes, *imported.found]
            note += map(str, islice(outcome.problems(), _PROBLEMS_NOTED))
        except (Unavailable, OSError) as error:
            return log.warning("%s will be tried again. %s", path.name, error)
        except Exception as error:
            failed = True
            note = [str(error) if isinstance(error, Refused) else f"{path.name} could not be read: {error!r}."]
        folder = self.folder / (FAILED if failed else DONE) / path.parent.relative_to(self.folder)
        folder.mkdir(parents=True, exist_ok=True)
        names = (folder / (f"{path.stem} ({n}){path.suffix}" if n > 1 else path.name) for n in count(1))
        target = next(name for name in names if not name.exists())
        target.with_name(f"{target.name}.note.txt").write_text("\n".join(note) + "\n", encoding="utf-8")
        path.replace(target)
        return log.log(logging.WARNING if failed else logging.INFO, "%s", note[0])

    def _import(self, path: Path) -> Imported:
        """A subfolder's name gives the file's point, or says that it holds reports."""
        subfolder = path.relative_to(self.folder).parts[0] if path.parent != self.folder else ""
        point = PointNames(self.site.roster()).find(subfolder)
        with importer.opened(path) as file:
            if subfolder.lower() == REPORTS and not point:
                return import_reports(self.site, path.name, file)
            return importer.store(self.site, importer.prepare(self.site, path.name, file, Options(point=point)))
