"""Imports the files that are dropped into the site's inbox."""

import logging
import os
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
from pretreat.model.schema import OR_WINDOWS
from pretreat.site.site import Site
from pretreat.store.database import Unavailable, is_of_the_database

log = logging.getLogger("pretreat.inbox")
UNCHANGED_FOR = 10 * SECOND
DONE = "done"
FAILED = "failed"
REPORTS = "reports"
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart")
_PROBLEMS_NOTED = 1000
# In bytes. A name may have 255, and the note's is longer than the file's.
_LONGEST_STEM = 180


def _readable(name: str) -> str:
    """A share may pass on a name in Windows' encoding."""
    return os.fsencode(name).decode("utf-8", OR_WINDOWS)


class Inbox:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.folder = site.path / "inbox"
        self._seen: dict[Path, tuple[tuple[int, int], Instant]] = {}
        # Files that were imported and could not be moved: how each stood then, whether it failed, and its note.
        self._unmoved: dict[Path, tuple[object, bool, list[str]]] = {}
        # Why each file that is stuck is.
        self.troubles: dict[str, str] = {}

    def _files(self, folder: Path) -> Iterator[Path]:
        try:
            paths = sorted(folder.iterdir()) if folder.is_dir() else []
        except OSError as error:
            self.troubles[_readable(folder.name)] = (
                f"The inbox folder {_readable(folder.name)} cannot be read: {error.strerror}."
            )
            return
        for path in paths:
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
        self.troubles = {}
        for path in self._files(self.folder):
            try:
                state = path.stat().st_size, path.stat().st_mtime_ns
            except OSError:
                continue
            self._seen[path] = before[path] if path in before and before[path][0] == state else (state, now)
        return [path for path, (_, since) in self._seen.items() if now - since >= UNCHANGED_FOR]

    def take(self, path: Path) -> None:
        """Moves it to `done` or `failed`, with a note. If it or the database is only busy, it stays for next time."""
        name = _readable(path.name)
        state = self._seen.get(path)
        try:
            if path not in self._unmoved or self._unmoved[path][0] != state:
                self._unmoved[path] = state, *self._outcome(path)
            self._move(path, *self._unmoved[path][1:])
        except Unavailable as error:
            log.warning("%s will be tried again. %s", name, error)
        except OSError as error:
            what = "was read, but cannot be moved out of" if path in self._unmoved else "cannot be opened in"
            self.troubles[name] = f"{name} {what} the inbox: {error.strerror}. Close it, or check its permissions."
        else:
            del self._unmoved[path]

    def _outcome(self, path: Path) -> tuple[bool, list[str]]:
        """Whether it failed, and its note."""
        try:
            with path.open("rb"):
                pass
            imported = self._import(path)
            outcome = imported.outcome
            tally = imported.tally
            failed = bool(outcome.rejected) and not (tally.stored or tally.duplicates or tally.conflicts)
            note = [imported.summary, *outcome.notes, *outcome.unused_columns, *outcome.skips, *imported.found]
            note += map(str, islice(outcome.problems(), _PROBLEMS_NOTED))
        except Exception as error:
            if isinstance(error, OSError) or is_of_the_database(error):
                raise
            failed = True
            note = [
                str(error) if isinstance(error, Refused) else f"{_readable(path.name)} could not be read: {error!r}."
            ]
        return failed, note

    def _move(self, path: Path, failed: bool, note: list[str]) -> None:
        folder = self.folder / (FAILED if failed else DONE) / path.parent.relative_to(self.folder)
        folder.mkdir(parents=True, exist_ok=True)
        stem = _readable(path.stem).encode()[:_LONGEST_STEM].decode(errors="ignore")
        suffix = _readable(path.suffix)[:10]
        names = (folder / (f"{stem} ({n}){suffix}" if n > 1 else f"{stem}{suffix}") for n in count(1))
        target = next(name for name in names if not name.exists())
        target.with_name(f"{target.name}.note.txt").write_text("\n".join(note) + "\n", encoding="utf-8")
        path.replace(target)
        log.log(logging.WARNING if failed else logging.INFO, "%s", note[0])

    def _import(self, path: Path) -> Imported:
        """A subfolder's name gives the file's point, or says that it holds reports."""
        subfolder = path.relative_to(self.folder).parts[0] if path.parent != self.folder else ""
        point = PointNames(self.site.roster()).find(subfolder)
        with importer.opened(path) as file:
            if subfolder.lower() == REPORTS and not point:
                return import_reports(self.site, _readable(path.name), file)
            return importer.store(
                self.site, importer.prepare(self.site, _readable(path.name), file, Options(point=point))
            )
