"""A site's settings and packs as they are read from its folder, and the last good ones, for when those are wrong."""

import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory

from pretreat.model.errors import Refused
from pretreat.model.packs import Packs
from pretreat.model.schema import decoded_text
from pretreat.model.settings import Settings, load_settings
from pretreat.store import accounts, schema, state
from pretreat.store.database import Database

SETTINGS_FILE = "pretreat.toml"
DATABASE_FILE = "pretreat.db"
LAST_GOOD = ".last-good"
# Inside config/, so that a backup has it, and a restore does not write older edits over newer files.
_LAST_EDIT = "config/.last-edit"


def read(folder: Path, environment: Mapping[str, str], site: Path | None = None) -> tuple[Settings, Packs]:
    """`site` is the folder of the database, if these are a copy."""
    settings = load_settings(folder / SETTINGS_FILE, environment)
    packs = Packs([folder / "config"])
    where = settings.database_url or (site or folder) / DATABASE_FILE
    packs.check_own(lambda name: _is_in_use(name, packs, where))
    return settings, packs


def _is_in_use(name: str, packs: Packs, where: str | Path) -> bool:
    """Whether an account has ever named the pack, or a tariff that names it."""
    if isinstance(where, Path) and not where.exists():
        return False
    tariffs = [key for key, path in packs.tariffs.paths.items() if f'"{name}"'.encode() in path.read_bytes()]
    with closing(Database(where)) as database:
        if not schema.version(database):
            return False
        with database.read() as db:
            return accounts.any_names(db, [name, *tariffs])


def stamp(folder: Path) -> object:
    """Differs after any edit."""
    found = []
    for file in (folder / SETTINGS_FILE, *sorted((folder / "config").rglob("*.toml"))):
        with suppress(OSError):  # an editor may be replacing it
            found.append((file, file.stat().st_mtime_ns, file.stat().st_size))
    return found


def keep_as_good(folder: Path, environment: Mapping[str, str]) -> None:
    """The copy is read before it is kept, since the files may have been edited again meanwhile."""
    with suppress(OSError, Refused), copied(folder) as copy:
        read(copy, environment, folder)
        if (folder / LAST_GOOD).exists():
            (folder / LAST_GOOD).replace(copy.with_name("old"))
        copy.replace(folder / LAST_GOOD)


@contextmanager
def copied(folder: Path) -> Iterator[Path]:
    """A passing copy of the settings and packs."""
    with TemporaryDirectory(dir=folder, prefix=".partial-") as name:
        (copy := Path(name) / "new").mkdir(mode=0o700)
        shutil.copy(folder / SETTINGS_FILE, copy)
        if (folder / "config").is_dir():
            shutil.copytree(folder / "config", copy / "config")
        yield copy


def take_up_edits(folder: Path, database: Database) -> None:
    """Writes into this folder the edits that it lacks, wherever they were made."""
    marker = folder / _LAST_EDIT
    noted = marker.read_text(encoding="utf-8") if marker.exists() else ""
    taken = int(noted) if noted.isdecimal() else 0
    with database.read() as db:
        if (last := state.last_edit(db)) == taken:
            return
        edits = state.edits_after(db, taken)
    for edit in edits:
        write(folder, edit.path, edit.content)
    write(folder, _LAST_EDIT, str(last))


def write(folder: Path, name: str, content: str) -> None:
    """Replaces a file in one step. Settings are merged into those that are there, which keep their comments."""
    path = folder / name
    if name == SETTINGS_FILE:
        import tomlkit  # slow to load, and seldom needed

        settings = tomlkit.parse(decoded_text(path.read_bytes()))
        for key, value in tomlkit.parse(content).unwrap().items():
            if isinstance(value, dict):
                settings.setdefault(key, {}).update(value)
            else:
                settings[key] = value
        content = tomlkit.dumps(settings)
    path.parent.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, suffix=".partial", delete=False) as file:
        file.write(content)
    Path(file.name).replace(path)


def salvaged(folder: Path, environment: Mapping[str, str]) -> Settings:
    """Enough to find the database, however wrong the rest is."""
    with suppress(Refused):
        return load_settings(folder / SETTINGS_FILE, environment)
    text = decoded_text((folder / SETTINGS_FILE).read_bytes())
    named = re.search(r"""(?m)^\s*database_url\s*=\W*(\w+://[^"'\s]+)""", text)
    return Settings(
        timezone="UTC", database_url=environment.get("PRETREAT_DATABASE_URL") or (named[1] if named else None)
    )
