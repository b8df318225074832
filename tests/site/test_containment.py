"""One bad thing stops only itself, and somebody is told."""

import os
import random
import stat
import time

import pytest

from ingest.service import jobs
from ingest.service.inbox import Inbox
from pretreat.model.errors import Refused
from pretreat.site import operations
from pretreat.site.admin import backup
from pretreat.site.alerts import routes
from pretreat.site.checks.run import check
from pretreat.site.compliance import findings
from pretreat.site.opening import create_site, open_site
from tests.support import RULE_16, ZONE, account, bill_of, every, load, plain_file

ACCOUNTS = account(keys='tariff = "cwa-rate-2"', point=RULE_16) + account("B", point=RULE_16)


def damage_a_block(site):
    load(site, every(1, "2026-05-01T00:00", [7 + n % 5 / 10 for n in range(600)], "ph", "SU"))
    with site.database.write() as db:
        db.sql("UPDATE block SET data = ?", b"not what was written")


def mistype_the_settings(site):
    with (site.path / "pretreat.toml").open("a") as settings:
        settings.write("\n[no such table\n")


def mistype(name):
    def edit(site):
        (path := site.path / "config" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("name = [broken")

    return edit


def mistype_an_address(site):
    settings = site.path / "pretreat.toml"
    settings.write_text(f'alert_urls = ["ops.example"]\n{settings.read_text()}')


MISHAPS = [
    damage_a_block,
    mistype_the_settings,
    mistype("limits/own.toml"),
    mistype("parameters.toml"),
    mistype_an_address,
]


@pytest.mark.parametrize("seed", range(6))
def test_whatever_goes_wrong_another_point_is_still_checked_and_it_is_listed(make_site, seed):
    site = make_site(ACCOUNTS)
    for mishap in random.Random(seed).sample(MISHAPS, 1 + seed % 3):
        mishap(site)
    jobs.read_setup(site)
    try:
        check(site, afresh=True)
    except Refused as refusal:
        assert "ph at A" in str(refusal)
    load(site, "2026-06-01 copper 9 mg/L grab", "B")
    assert [each.account for each in findings.search(site, findings.Filter(kinds=["limit"]))] == ["B"]
    assert operations.status(site).problems
    assert routes.routes(site) == []


def test_a_point_that_cannot_be_checked_holds_its_bill(make_site):
    site = make_site(ACCOUNTS)
    load(site, "2026-05-01 totalizer 0 gal\n2026-06-01 totalizer 90000 gal")
    damage_a_block(site)
    with pytest.raises(Refused):
        check(site, afresh=True)
    assert "damaged" in bill_of(site, "2026-05").holds[0].reason


@pytest.fixture
def own(tmp_path, clock):
    site = create_site(tmp_path / "own", ZONE, clock, {})
    yield site
    site.close()


def test_the_last_good_settings_outlast_a_restart(own):
    open_site(own.path, environment={}, if_wrong="last good").close()
    mistype_the_settings(own)
    with pytest.raises(Refused):
        open_site(own.path, environment={})
    again = open_site(own.path, environment={}, if_wrong="last good")
    assert (again.settings.timezone, "last good" in operations.status(again).problems[0]) == (ZONE, True)


def test_a_backup_needs_no_valid_settings_and_restores(own, tmp_path):
    mistype_the_settings(own)
    path, damage = backup.backup(open_site(own.path, environment={}, if_wrong="salvage"))
    backup.restore(path, tmp_path / "other", environment={})
    assert (damage, (tmp_path / "other" / "pretreat.toml").read_text().endswith("table\n")) == ([], True)


def test_a_backup_names_damaged_readings(make_site):
    damage_a_block(site := make_site(ACCOUNTS))
    [damage] = backup.backup(site)[1]
    assert damage.startswith("The readings of ph at A from May 1, 2026")


def test_only_a_restore_over_the_same_site_is_live(own, tmp_path):
    path, _ = backup.backup(own, tmp_path / "b.zip")
    own.close()
    assert backup.restore(path, own.path, environment={})[1]
    assert not backup.restore(path, tmp_path / "trial", environment={})[1]
    assert not backup.restore(path, tmp_path / "trial", replace=True, environment={})[1]
    trial = open_site(tmp_path / "trial", environment={})
    assert "restored copy" in operations.status(trial).stuck[0]
    operations.go_live(trial)
    assert operations.status(trial).stuck == []


def test_an_empty_database_is_damage(own):
    own.close()
    (own.path / "pretreat.db").write_bytes(b"")
    with pytest.raises(Refused, match="it is empty"):
        open_site(own.path, environment={})


def test_a_site_and_its_backups_are_its_owners_and_leave_nothing_behind(own):
    (left := own.path / ".snapshot-killed").mkdir()
    os.utime(left, (time.time() - 86_400,) * 2)
    path, _ = backup.backup(own)
    modes = [stat.S_IMODE(each.stat().st_mode) for each in (own.path, own.path / "pretreat.db", path)]
    assert (modes, left.exists()) == ([0o700, 0o600, 0o600], False)


def test_a_file_that_cannot_be_moved_is_imported_once_and_blocks_no_other(make_site, clock):
    site = make_site(ACCOUNTS)
    inbox = Inbox(site)
    (inbox.folder / "A").mkdir(parents=True)
    (inbox.folder / "done").mkdir()
    (inbox.folder / "done" / "A").write_text("a file, where a folder is needed")
    for name in ("A/first.csv", os.fsdecode(b"r\xe9sultats.csv")):
        (inbox.folder / name).write_text(plain_file(f"2026-03-0{len(name) % 9} copper 1 mg/L"))
    for _ in range(3):
        jobs.empty_inbox(inbox)
        clock.advance(seconds=10)
    [problem] = operations.status(site).problems
    assert (
        "first.csv was read, but cannot be moved" in problem,
        (inbox.folder / "done" / "résultats.csv").exists(),
    ) == (True, True)
