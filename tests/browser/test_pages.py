"""Every section of every page opens on the demo, and the charts keep what matters."""

import re

import numpy as np
from playwright.sync_api import expect

from dashboards.editors import account_fields, outfall_fields
from dashboards.parts.charts import thinned
from ingest.demo.cast import PAPER, PLATER
from ingest.demo.history import build
from pretreat.model.localtime import MINUTE
from pretreat.model.readings import Series
from pretreat.site.compliance import findings
from tests.browser.conftest import Visitor
from tests.rig import Rig, listening
from tests.support import account, eventually, every, load


def test_every_section_of_the_demo_opens(tmp_path, browser):
    site = build(tmp_path)
    kinds = {finding.kind: finding.id for finding in findings.search(site, findings.Filter())}
    [upset] = findings.search(site, findings.Filter(accounts=["PLANT"], kinds=["limit"]))
    site.close()
    with Rig(tmp_path) as rig:
        rig.command("dashboard", PRETREAT_BILLING__RECORD_PAYMENTS="true")
        eventually(lambda: listening(rig.dashboard_port))
        visitor = Visitor(browser, rig.dashboard_port)
        for page in (
            "account",
            "billing",
            "compliance",
            "data",
            "inspections",
            "reports",
            "rules",
            "sampling",
            "setup",
            "portal",
        ):
            sections = (
                visitor.go(page if page == "billing" else f"{page}?account={PLATER.id}")
                .main.get_by_role("radiogroup", name="Section")
                .get_by_role("radio")
            )
            expect(sections.nth(1)).to_be_visible()
            for section in sections.all()[1:]:
                section.click()
                expect(section).to_be_checked()
                visitor.settle()
        for number in kinds.values():
            visitor.go(f"findings?finding={number}").sees("What we did")
        visitor.go(f"account?account={PAPER.id}")  # its BOD has no limit to draw, only samples
        expect(charts := visitor.main.get_by_test_id("stVegaLiteChart")).to_have_count(4)
        for chart in charts.all():
            expect(chart.locator(".role-axis-label text", has_text=re.compile(r"[A-Z][a-z]{2} \d"))).not_to_have_count(
                0
            )
        visitor.go("industries").sees("In SNC")
        visitor.go("results?parameter=copper&verdict=violation").sees("A ring marks a violation")
        visitor.go(f"results?account={PAPER.id}&parameter=bod")
        visitor.follow("Correct")
        visitor.sees("Exclude it instead")
        visitor.go("results?from=x").sees("This link is damaged")
        visitor.go(f"findings?finding={upset.id}").follow("Who sent it?")
        visitor.sees("is not explained by any point upstream")
        expect(visitor.main.locator("td a").first).to_have_text(PLATER.name)
        visitor.go("outbox").sees("Nothing has been mailed yet")
        visitor.go("wholesale").sees("Peak days")
        visitor.go("findings?finding=x").sees("This link is damaged")
        visitor.page.set_viewport_size({"width": 390, "height": 800})
        for page in ("", "findings"):
            assert visitor.go(page).main.evaluate("main => main.scrollWidth <= main.clientWidth")


def test_thinning_a_year_keeps_a_one_minute_spike_and_a_gap():
    at = np.delete(np.arange(525_600) * MINUTE, slice(100_000, 100_100))
    values = np.full(len(at), 7.0)
    values[[300_001, 300_002]] = 2.5, 11
    kept, stretches = thinned(Series(at, values, np.zeros(len(at), np.int64)), 0, int(at[-1]), 60 * MINUTE)
    assert (len(kept) < 1100, kept.value.min(), kept.value.max()) == (True, 2.5, 11)
    assert (kept.at[stretches == 0][-1], kept.at[stretches == 1][0]) == (99_999 * MINUTE, 100_100 * MINUTE)


def test_the_account_form_keeps_every_term_and_a_ph_upset_is_drawn(dashboard):
    terms = """
        return_percent = 90
        assigned = { bod = "600 mg/L", tss = "400 mg/L" }
        drains_to = "PLANT"
        travel_minutes = 30
        stream = [{ flow = "15000 gpd", limits = "cfr-433-existing" }, { flow = "5000 gpd", kind = "dilute" }]
        limit = [{ parameter = "ph", basis = "instantaneous", min = "5.5 SU", at_least_minutes = 15, months = [1] }]
    """
    site, _, visitor = dashboard(account("PLANT") + account(keys="figures = { tax = 1200.50 }", point=terms))
    before = site.roster()["A"].latest
    inspector = visitor().go("setup?account=A")
    inspector.main.get_by_label("Name", exact=True).fill("Renamed")
    inspector.press("Save")
    inspector.sees("Account A: changed")
    for part in (*account_fields.SECTIONS, *outfall_fields.SECTIONS):
        inspector.go(f"setup?account=A&part={part}").press("Save")
        inspector.sees("Account A: unchanged")
    site.refresh()
    assert site.roster()["A"].latest == before.model_copy(update={"name": "Renamed"})

    load(site, every(5, "2026-03-10T02:20", [7, 7, 2, 2, 7, 7], "ph", "SU"))
    load(site, every(5, "2026-03-10T02:50", [7, 7, 5, 5, 7, 7], "ph", "SU"), "PLANT")
    inspector.go("trace?parameter=ph&day=2026-03-10&time=03:00").sees("2 SU on March 10, 2026 at 2:30 AM")
    expect(inspector.main.locator(".mark-line path")).to_have_count(2)
