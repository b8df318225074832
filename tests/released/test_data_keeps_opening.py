import json
import re
import zipfile
from pathlib import Path

import pytest

from pretreat.model.localtime import Month
from pretreat.site.admin import backup, users
from pretreat.site.alerts import outbox, routes
from pretreat.site.billing import bills
from pretreat.site.checks.run import check
from pretreat.site.compliance import records
from pretreat.site.compliance.evidence import explain
from pretreat.site.monitoring import corrections, readings
from pretreat.site.opening import open_site
from tests.released import copy_of_released_site
from tests.support import Clock, amounts

# Prose that is written afresh. An issued bill's own words are not.
REWORDED = ("summary", "title")


def figures(prose):
    """Its numbers, however a date or a time is written."""
    return {float(number) for number in re.findall(r"\d+(?:\.\d+)?", prose)}


def holds(now, then, key=""):
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value, key) for key, value in then.items())
    if key == "" and isinstance(then, list) and "severity" in then[0]:  # new rules may add findings
        now = [each for each in now if each["id"] in {finding["id"] for finding in then}]
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return figures(then) <= figures(now) if key in REWORDED else now == then


def changed_outputs(site, run, release):
    """Of the commands whose output was kept when the site was written. Later releases may add fields."""
    kept = json.loads(Path(__file__).with_name(f"site-{release}.json").read_text(encoding="utf-8"))
    return [
        words for words, then in kept.items() if not holds(run(site, *words.split(), "--format", "json").json, then)
    ]


@pytest.fixture
def release():
    return "1.0"


@pytest.fixture(params=["the site's folder", "its backup", "postgres"])
def site(request, tmp_path, release):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    site = copy_of_released_site(tmp_path / "site", f"site-{release}.zip", url)
    if request.param == "its backup":
        site.close()
        [archive] = site.path.glob("backups/backup-*.zip")
        assert zipfile.is_zipfile(archive)
        backup.restore(archive, tmp_path / "restored", environment={})
        site = open_site(tmp_path / "restored", Clock("2026-06-10"), environment={})
    assert site.database.on_postgres == bool(url)
    yield site
    site.close()


def test_a_site_of_release_1_0_opens_whole(site, run):
    assert changed_outputs(site, run, "1.0") == []
    assert amounts(bills.one_bill(site, Month("2026-03"), "A"))["surcharge-bod"] == "1330.36"
    assert records.attachment(site, 1) == ("photo.jpg", bytes(range(256)))
    assert corrections.original(site, 1)[1].startswith(b"point,timestamp")
    assert users.sign_in(site, "admin", "a few unrelated words")
    assert backup.verify(site) == []
    # A second file had repeated the first one's flows, and so keeps them in force.
    corrections.undo_import(site, 1, "To see the repeats")
    assert [each.value for each in readings.in_force(site, "A", "flow")] == [100, 50, 0]


def test_the_upgrade_keeps_each_finding_and_tells_once_of_what_it_found(site):
    before = explain(site, 2)
    routes.end_silence(site, 1)
    check(site)
    after = explain(site, 2)
    assert "3 March 2026 at 09:00, 125 % over" in before.finding.summary
    assert "March 3, 2026 at 9:00 AM, 125% over" in after.finding.summary
    assert (after.finding.status, after.notes) == ("acknowledged", before.notes)
    outbox.route_alerts(site)
    told = [message for message in iter(lambda: outbox.claim(site, "on call"), None) if "upgrade" in message.title]
    # The user never gave notice of the violation in its own sample.
    assert [message.title.partition(": ")[2] for message in told] == ["1 finding appeared, and 0 withdrawn"]
    assert "403.12(g)(2)" in told[0].body


@pytest.mark.parametrize("release", ["1.1"])
def test_a_site_of_release_1_1_opens_whole(site, run):
    assert changed_outputs(site, run, "1.1") == []
    [benzene] = readings.in_force(site, "Plater", "benzene")
    assert (benzene.method, benzene.reporting_limit, benzene.remark) == ("EPA 624.1", 1, "Two vials")
    assert [each.value for each in readings.in_force(site, "Plater", "copper")] == [3]
    assert all(records.attachment(site, number)[1].startswith(b"%PDF") for number in (4, 5, 6, 7, 9))
    assert (site.settings.mail.host, backup.verify(site)) == ("mail.example.org", [])
