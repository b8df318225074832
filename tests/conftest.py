"""Every test site is a copy of one empty site. Those under `tests/site` are made on both databases."""

import gc
import itertools
import json
import os
import shutil
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from pretreat.cli.main import main
from pretreat.site.opening import create_site, open_site
from pretreat.store import blocks
from tests.support import ZONE, Clock, apply

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# A test must never reach a real site's database, broker or people.
for name in [name for name in os.environ if name.startswith("PRETREAT_")]:
    del os.environ[name]


@pytest.fixture(scope="session")
def empty_site(tmp_path_factory):
    create_site(path := tmp_path_factory.mktemp("empty"), ZONE).close()
    return path


@pytest.fixture(scope="session")
def postgres():
    from tests.postgres import Postgres

    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(scope="session")
def empty_postgres(postgres, empty_site):
    open_site(empty_site, environment={"PRETREAT_DATABASE_URL": (url := postgres.new_database())}).close()
    return url


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a few readings are enough to be stored both ways."""
    monkeypatch.setattr(blocks, "FEWEST", 3)
    monkeypatch.setattr(blocks, "MOST", 16)


@pytest.fixture
def clock():
    return Clock("2026-06-10")


@pytest.fixture
def make_site(request, tmp_path, empty_site, backend, clock):
    """Takes accounts and settings as TOML, and the site's own packs by their paths under `config/`."""
    made, numbers = [], itertools.count()

    def make(accounts="", settings="", packs=None):
        path = shutil.copytree(empty_site, tmp_path / f"site-{next(numbers)}")
        if backend == "postgres":
            url = request.getfixturevalue("postgres").new_database(request.getfixturevalue("empty_postgres"))
            settings = f'database_url = "{url}"\n{settings}'
        (path / "pretreat.toml").write_text(f'timezone = "{ZONE}"\n{settings}', encoding="utf-8")
        for name, text in (packs or {}).items():
            (path / "config" / name).parent.mkdir(parents=True, exist_ok=True)
            (path / "config" / name).write_text(text, encoding="utf-8")
        made.append(site := open_site(path, clock, environment={}))
        if accounts:
            apply(site, accounts)
        return site

    yield make
    for site in made:
        site.close()


@pytest.fixture
def run(capsys, monkeypatch):
    """Runs a command in this process, as of the site's clock."""
    monkeypatch.setattr(gc, "freeze", lambda: None)

    def run(site, *words, exits=0):
        where = ["--site", site.path, "--as-of", site.calendar.iso(site.clock())] if site else []
        monkeypatch.setattr(sys, "argv", ["pretreat", *map(str, [*where, *words])])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        assert (stopped.value.code or 0) == exits, err
        return SimpleNamespace(out=out, err=err, json=json.loads(out) if "json" in words and out else None)

    return run
