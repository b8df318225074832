import json
import zipfile
from pathlib import Path

import pytest

from pretreat.model.localtime import Month
from pretreat.site.admin import backup, users
from pretreat.site.billing import bills
from pretreat.site.compliance import records
from pretreat.site.monitoring import corrections, readings
from pretreat.site.opening import open_site
from tests.released import copy_of_released_site
from tests.support import Clock, amounts

# Each command's output when the site was written. Later releases may add fields to it.
OUTPUT = json.loads(Path(__file__).with_name("site-1.0.json").read_text(encoding="utf-8"))


def holds(now, then):
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    return len(now) == len(then) and all(map(holds, now, then)) if isinstance(then, list) else now == then


@pytest.fixture(params=["the site's folder", "its backup"])
def site(request, tmp_path):
    site = copy_of_released_site(tmp_path / "site")
    if request.param == "its backup":
        site.close()
        [archive] = site.path.glob("backups/backup-*.zip")
        assert zipfile.is_zipfile(archive)
        backup.restore(archive, tmp_path / "restored", environment={})
        site = open_site(tmp_path / "restored", Clock("2026-06-10"), environment={})
    yield site
    site.close()


def test_a_site_of_release_1_0_opens_whole(site, run):
    assert [
        words for words, then in OUTPUT.items() if not holds(run(site, *words.split(), "--format", "json").json, then)
    ] == []
    assert amounts(bills.one_bill(site, Month("2026-03"), "A"))["surcharge-bod"] == "1330.36"
    assert records.attachment(site, 1) == ("photo.jpg", bytes(range(256)))
    assert corrections.original(site, 1)[1].startswith(b"point,timestamp")
    assert users.sign_in(site, "admin", "a few unrelated words")
    assert backup.verify(site) == []
    # A second file had repeated the first one's flows, and so keeps them in force.
    corrections.undo_import(site, 1, "To see the repeats")
    assert [each.value for each in readings.in_force(site, "A", "flow")] == [100, 50, 0]
