"""A site's settings and packs as they are read from its folder, and the last good ones, for when those are wrong."""

import re
import shutil
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from pretreat.model.errors import Refused
from pretreat.model.packs import Packs
from pretreat.model.schema import decoded_text
from pretreat.model.settings import Settings, load_settings
from pretreat.store import accounts, schema
from pretreat.store.database import Database

SETTINGS_FILE = "pretreat.toml"
DATABASE_FILE = "pretreat.db"
LAST_GOOD = ".last-good"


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
    with suppress(OSError, Refused), TemporaryDirectory(dir=folder, prefix=".partial-") as name:
        (copy := Path(name) / "new").mkdir(mode=0o700)
        shutil.copy(folder / SETTINGS_FILE, copy)
        if (folder / "config").is_dir():
            shutil.copytree(folder / "config", copy / "config")
        read(copy, environment, folder)
        if (folder / LAST_GOOD).exists():
            (folder / LAST_GOOD).replace(Path(name) / "old")
        copy.replace(folder / LAST_GOOD)


def salvaged(folder: Path, environment: Mapping[str, str]) -> Settings:
    """Enough to find the database, however wrong the rest is."""
    with suppress(Refused):
        return load_settings(folder / SETTINGS_FILE, environment)
    text = decoded_text((folder / SETTINGS_FILE).read_bytes())
    named = re.search(r"""(?m)^\s*database_url\s*=\W*(\w+://[^"'\s]+)""", text)
    return Settings(
        timezone="UTC", database_url=environment.get("PRETREAT_DATABASE_URL") or (named[1] if named else None)
    )
