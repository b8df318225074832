"""Changing the site's settings and files from the browser: checked first, audited, and taken up by every worker."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import tomlkit

from pretreat.model.errors import Refused
from pretreat.model.people import Right
from pretreat.model.schema import decoded_text, validated
from pretreat.model.settings import Settings
from pretreat.site.setup import SETTINGS_FILE
from pretreat.site.site import Site
from pretreat.store.tables.site import Edit


def text_of(site: Site, name: str) -> str:
    """A file under config/ as it is in force: the site's own, else the shipped one, else nothing."""
    paths = site.packs.files(name)
    return decoded_text(paths[-1].read_bytes()) if paths else ""


def as_toml(value: Any) -> Any:
    """With each decimal written as it is, and never through a float."""
    if isinstance(value, Mapping):
        return {key: as_toml(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple):
        return [as_toml(inner) for inner in value]
    return tomlkit.value(f"{value:f}") if isinstance(value, Decimal) else value


def save_file(site: Site, name: str, before: str, content: str, action: str, detail: str) -> None:
    """Of a file under config/. `before` is what the editor had open, so that nobody overwrites another."""
    site.try_edit(f"config/{name}", content)
    with site.database.write() as db:
        site.refresh()
        if text_of(site, name) != before:
            raise Refused("Somebody else changed this while you were editing it. Nothing was saved; start again.")
        db.add(Edit(path=f"config/{name}", content=content, before=before, author=site.actor.name, at=site.clock()))
        site.audit(db, action, name, detail)
    site.refresh()


def change_settings(site: Site, changes: Mapping[str, Any]) -> None:
    site.require(Right.ADMINISTER)
    validated(Settings, {"timezone": site.settings.timezone, **changes}, "The setting")
    content = tomlkit.dumps(as_toml(changes))
    site.try_edit(SETTINGS_FILE, content)
    told = (line for line in content.splitlines() if line and not line.startswith("password"))
    with site.database.write() as db:
        db.add(Edit(path=SETTINGS_FILE, content=content, before=None, author=site.actor.name, at=site.clock()))
        site.audit(db, "settings changed", ", ".join(changes), "; ".join(told))
    site.refresh()
