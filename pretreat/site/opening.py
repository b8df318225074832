"""Making a site, opening one, and upgrading one that an earlier release wrote."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from string import Template

from pretreat.model.errors import Refused
from pretreat.model.localtime import Calendar, Clock, parse_zone, wall_clock
from pretreat.model.packs import SHIPPED
from pretreat.site.setup import DATABASE_FILE, SETTINGS_FILE
from pretreat.site.site import IfWrong, Progress, Site
from pretreat.store import schema


def open_site(
    path: Path,
    clock: Clock = wall_clock,
    environment: Mapping[str, str] = os.environ,
    if_wrong: IfWrong = "refuse",
    progress: Progress | None = None,
) -> Site:
    """The site in a folder, with its database in this release's layout."""
    if not (path / SETTINGS_FILE).is_file():
        raise Refused(f"{path.resolve()} is not a site. Give --site DIR, or make one with `pretreat init DIR`.")
    site = Site(path, clock, environment, if_wrong)
    site.progress = progress or site.progress
    if not (site.settings.database_url or (site.path / DATABASE_FILE).exists()):
        raise Refused(f"{site.path / DATABASE_FILE} is missing. Put it back, or run `pretreat restore BACKUP`.")
    layout = schema.version(site.database)
    if not (layout or site.database.on_postgres):
        site.close()
        raise Refused(f"{site.path / DATABASE_FILE} is damaged: it is empty. Run `pretreat restore BACKUP`.")
    _upgrade(site, layout)
    if if_wrong != "salvage":
        site.refresh()
    return site


def _upgrade(site: Site, layout: str | None) -> None:
    """Backs up a database in an older layout, and then migrates it."""
    if layout == schema.known_versions()[-1]:
        return
    if layout:
        from pretreat.site.admin.backup import write_backup  # slow to load, and seldom needed

        with site.working("Backing up before the upgrade"):
            write_backup(site, site.path / "backups" / f"before-upgrade-from-{layout}.zip")
    with site.working("Upgrading the database"):
        schema.migrate(site.database)


def create_site(
    path: Path,
    timezone: str,
    clock: Clock = wall_clock,
    environment: Mapping[str, str] = os.environ,
    ordinance: str = "shipped",
) -> Site:
    """A new site, with commented settings and an example accounts file."""
    try:
        year = Calendar(parse_zone(timezone)).day(clock()).year
    except ValueError as error:
        raise Refused(str(error)) from None
    if (path / SETTINGS_FILE).exists() or (path / DATABASE_FILE).exists():
        raise Refused(f"{path} is already a site. Choose another folder.")
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    for folder in ("inbox", "exports"):
        (path / folder).mkdir(parents=True, exist_ok=True)
    for name in (SETTINGS_FILE, "accounts.toml"):
        if not (path / name).exists():
            template = Template((SHIPPED / "templates" / name).read_text(encoding="utf-8"))
            text = template.substitute(timezone=timezone.strip(), start=f"{year}-01-01")
            if ordinance == "own":
                text = text.replace('# ordinance = "shipped"', 'ordinance = "own"      ')
                text = re.sub(r'(?m)^(?=[^#\n]*"(?:westfield|cwa)-)', "# ", text)
            (path / name).write_text(text, encoding="utf-8")
    (path / SETTINGS_FILE).chmod(0o600)
    site = Site(path, clock, environment)
    if not site.database.on_postgres:
        (path / DATABASE_FILE).touch(mode=0o600)  # SQLite gives its other files the same mode
    _upgrade(site, schema.version(site.database))
    return site
