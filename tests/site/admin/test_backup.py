"""Backup, restore, verify, upgrade and the move to PostgreSQL."""

import shutil
import zipfile

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from pretreat.model.errors import Refused
from pretreat.model.localtime import Month
from pretreat.site.admin import backup
from pretreat.site.billing import bills
from pretreat.site.checks.run import check
from pretreat.site.compliance import records
from pretreat.site.monitoring import corrections
from pretreat.site.opening import open_site
from pretreat.store import schema
from tests.support import RULE_16, account, every, found, load, report

NEXT_LAYOUT = (
    'import sqlalchemy as sa\nfrom alembic import op\nrevision, down_revision = "9999", "{}"\ndef upgrade():\n'
    '    op.add_column("audit", sa.Column("more", sa.Integer))\n    {}\n'
)


@pytest.fixture
def site(make_site):
    site = make_site(account(keys='tariff = "cwa-rate-2"', point=RULE_16), packs={"templates/notice.txt": "$findings"})
    load(site, every(30, "2026-03-03T10:00", [100, 50, 0]) + "2026-03-03 copper 9 mg/L grab")
    corrections.undo_import(site, load(site, every(5, "2026-03-04T10:00", [7, 3], "ph", "SU")).number, "Wrong")
    report(site, "A,2026-03,2026-04-01,5000,300")
    bills.issue(site, Month("2026-03"))
    records.add(
        site, "inspection", "A", site.clock(), {"outcome": "satisfactory"}, files=[("photo.jpg", bytes(range(256)))]
    )
    check(site)
    return site


def content(site):
    with site.database.read() as db:
        return {
            table.name: sorted(map(repr, db.connection().execute(table.select())))
            for table in schema.tables()
            if table.name != "state"
        }


def test_the_migrations_give_the_tables_that_the_code_expects(site):
    with site.database.read() as db:
        assert compare_metadata(MigrationContext.configure(db.connection()), schema.tables()[0].metadata) == []


def test_a_restored_site_has_every_record_and_attachment(site, tmp_path):
    archive, before = backup.backup(site)[0], content(site)
    backup.restore(archive, tmp_path / "new", environment={})
    restored = open_site(tmp_path / "new", site.clock, environment={})
    assert content(restored) == before
    assert restored.database.url != site.database.url
    assert (restored.path / "config/templates/notice.txt").read_text() == "$findings"
    restored.close()


def test_restore_replaces_only_when_told_to_and_keeps_what_it_replaced(site):
    archive, before = backup.backup(site)[0], content(site)
    load(site, "2026-03-05 zinc 9 mg/L grab")
    site.close()
    with pytest.raises(Refused, match="--replace"):
        backup.restore(archive, site.path, environment={})
    assert len(found(site)) == 2
    site.close()
    assert any(backup.restore(archive, site.path, replace=True, environment={})[0].glob("*.db"))
    assert content(site) == before
    assert load(site, "2026-03-05 zinc 9 mg/L grab").number == 4


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[: len(data) // 2], lambda data: data[:900] + bytes(64) + data[964:], lambda _: b"hello"],
)
def test_a_damaged_backup_overwrites_nothing(site, damage):
    archive, before = backup.backup(site)[0], content(site)
    archive.write_bytes(damage(archive.read_bytes()))
    with pytest.raises(Refused, match="is damaged"):
        backup.restore(archive, site.path, replace=True, environment={})
    assert content(site) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE day_volume SET gallons = 1", "the volume of 2026-03-03 at A"),
        ("UPDATE finding SET value = 8", "the finding A A/copper/samples"),
        ("UPDATE finding SET withdrawn = FALSE", "the finding A A/ph/episodes"),
        ("UPDATE file_part SET data = 'x'", "is damaged"),
    ],
)
def test_verify_notices_a_difference_and_a_full_check_mends_it(site, change, message):
    assert backup.verify(site) == []
    with site.database.write() as db:
        db.sql(change.replace("'x'", "?"), *[b"x"] * ("'x'" in change))
    assert message in backup.verify(site)[0]
    check(site, afresh=True)
    assert bool(backup.verify(site)) == ("file_part" in change)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_damaged_database_is_named_as_such(site):
    site.close()
    (site.path / "pretreat.db").write_bytes(damaged := b"not a database" * 1000)
    with pytest.raises(Refused, match="is damaged"):
        open_site(site.path, environment={})
    assert (site.path / "pretreat.db").read_bytes() == damaged


def test_an_upgrade_backs_up_first_and_an_interrupted_one_leaves_the_old_site(site, tmp_path, monkeypatch):
    before, head, real = content(site), schema.known_versions()[-1], schema.MIGRATIONS
    monkeypatch.setattr(schema, "MIGRATIONS", shutil.copytree(real, tmp_path / "migrations"))
    (script := schema.MIGRATIONS / "versions/9999_next.py").write_text(
        NEXT_LAYOUT.format(head, "raise KeyboardInterrupt")
    )
    with pytest.raises(KeyboardInterrupt):
        open_site(site.path, environment={})
    assert schema.version(site.database) == head
    script.write_text(NEXT_LAYOUT.format(head, "pass"))
    open_site(site.path, environment={}).close()
    assert (schema.version(site.database), content(site)) == ("9999", before)
    assert "pretreat.db" in zipfile.ZipFile(site.path / "backups" / f"before-upgrade-from-{head}.zip").namelist()
    monkeypatch.setattr(schema, "MIGRATIONS", real)
    with pytest.raises(Refused, match="newer release"):
        open_site(site.path, environment={})


@pytest.mark.parametrize("backend", ["sqlite"])
def test_copying_to_postgres(site, postgres):
    backup.copy_database(site, url := postgres.new_database())
    moved = open_site(site.path, site.clock, environment={"PRETREAT_DATABASE_URL": url})
    assert content(moved) == content(site)
    assert load(moved, "2026-03-05 zinc 9 mg/L grab").findings[0].id == 3
    with pytest.raises(Refused, match="already holds"):
        backup.copy_database(site, url)
    moved.close()
