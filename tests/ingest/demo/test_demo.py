import pytest

from ingest.demo import cast
from ingest.demo.history import build
from pretreat.model.localtime import Month
from pretreat.site.billing import bills
from pretreat.site.compliance import findings, records, snc
from pretreat.site.compliance.due import due_list
from pretreat.site.self_monitoring import submissions
from tests.support import Clock


@pytest.mark.parametrize("today", ["2026-01-01T00:10", "2026-08-29T15:00"])
def test_the_demo_tells_its_stories_on_any_day(tmp_path, today):
    site = build(tmp_path, Clock(today))
    violations = {
        (each.account, each.kind) for each in findings.search(site, findings.Filter(severities=["violation"]))
    }
    assert violations == {
        (cast.PLATER.id, "limit"),
        (cast.TRUCK_WASH.id, "limit"),
        (cast.BAKERY.id, "late-report"),
        (cast.PAPER.id, "slug"),
        (cast.WET_TOWN.id, "peak-month"),
        ("PLANT", "limit"),
    }
    # A notice is overdue until the demo has recorded that it came in time.
    assert {each.kind for each in findings.search(site, findings.Filter(withdrawn=True)) if each.withdrawn} <= {
        "overdue",
        "late-report",
    }
    outlook = snc.assess(site, snc.window_in_progress(site), outlook=True)
    assert {each.account for each in snc.assess(site, snc.last_window(site)).criteria} == {cast.PLATER.id}
    assert cast.TRUCK_WASH.id in {each.account for each in outlook.one_result_away}
    assert [each.account for each in records.search(site, kind="action")] == [cast.PLATER.id]
    held = {each.account for each in bills.month_bills(site, Month.of(site.today).plus(-1)) if each.holds}
    awaiting_a_report = {each.id for each in cast.CAST if not each.meter and site.today.day == 1}
    assert held == {cast.BOTTLER.id} | awaiting_a_report
    assert {each.status for each in submissions.search(site)} == {"submitted", "accepted", "returned", "replaced"}
    assert 5 < len(due_list(site)) < 90
    site.close()
