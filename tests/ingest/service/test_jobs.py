"""The inbox and the other scheduled work, on a clock that the test turns."""

from ingest.service import jobs
from ingest.service.inbox import Inbox
from pretreat.site import operations
from pretreat.site.monitoring import readings, reports
from tests.support import account


def names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_a_file_is_taken_once_it_has_been_still_for_ten_seconds(make_site, clock):
    inbox = Inbox(site := make_site(account(point='aliases = ["North"]')))
    files = {
        "North/flow.csv": "Time,Flow (gpm)\n2026-03-03 10:00,5\n",
        "reports/march.csv": "account,month,received\nA,2026-03,2026-04-02\n",
        "nonsense.csv": "hello\n",
        "big.csv.part": "",
    }
    for name, text in files.items():
        (inbox.folder / name).parent.mkdir(exist_ok=True)
        (inbox.folder / name).write_text(text)
    for seconds, more in ((0, ""), (9, "2026-03-03 10:05,6\n"), (1, "")):
        clock.advance(seconds=seconds)
        if more:
            (inbox.folder / "North/flow.csv").write_text(files["North/flow.csv"] + more)
        jobs.empty_inbox(inbox)
    assert list(readings.in_force(site)) == []
    clock.advance(seconds=9)
    jobs.empty_inbox(inbox)
    assert ([each.value for each in readings.in_force(site)], len(reports.of_account(site, "A"))) == ([5, 6], 1)
    moved = ["done/North/flow.csv", "done/reports/march.csv", "failed/nonsense.csv"]
    assert names(inbox.folder) == ["big.csv.part", *(name + end for name in moved for end in ("", ".note.txt"))]
    assert "2 stored" in (inbox.folder / "done/North/flow.csv.note.txt").read_text()


def test_draft_exports_catch_up_after_downtime_and_happen_once(make_site, clock):
    site = make_site(account(keys='tariff = "limestone-residential"'))
    folder = site.path / "exports" / "scheduled"
    jobs.export_ended_months(site)
    (folder / "bills-2026-05").rename(folder / "taken")
    clock.set("2026-08-01T00:00")
    for _ in range(2):
        jobs.export_ended_months(site)
    assert sorted(path.name for path in folder.iterdir()) == ["bills-2026-06", "bills-2026-07", "taken"]


def test_backups_are_daily_across_a_clock_change_and_old_ones_go(make_site, clock):
    site = make_site(account(), "service.backups_kept = 2")
    clock.set("2026-10-31T01:30")
    for _ in range(50):
        jobs.back_up(site)
        clock.advance(hours=1)
    assert names(site.path / "backups") == ["scheduled-20261101-013000.zip", "scheduled-20261102-003000.zip"]


def test_one_worker_has_a_job_until_its_lease_runs_out(make_site, clock):
    site = make_site()
    with operations.lease(site, "job") as first:
        with operations.lease(site, "job") as second:
            assert (first, second) == (True, False)
        clock.advance(minutes=10)
        with operations.lease(site, "job") as third:
            assert third
