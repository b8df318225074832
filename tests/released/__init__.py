"""Sites exactly as a release wrote them. They are never regenerated; a new layout adds another."""

import zipfile
from contextlib import closing
from pathlib import Path

from pretreat.site.opening import open_site
from pretreat.store import schema
from pretreat.store.database import Database
from tests.support import Clock


def copy_of_released_site(folder, name="site-1.0.zip", postgres=None):
    """With the URL of an empty database, it is first moved there in its own old layout."""
    zipfile.ZipFile(Path(__file__).with_name(name)).extractall(folder)
    if postgres:
        with closing(Database(folder / "pretreat.db")) as old, closing(Database(postgres)) as new:
            schema.migrate(new, schema.version(old))
            with old.read() as source, new.write() as target:
                schema.copy_tables(source, target)
        (folder / "pretreat.db").unlink()
        settings = folder / "pretreat.toml"
        settings.write_text(f'database_url = "{postgres}"\n{settings.read_text(encoding="utf-8")}', encoding="utf-8")
    return open_site(folder, Clock("2026-06-10"), environment={})
