"""A bill's life, the review, explanations and what-if."""

import json
import tomllib
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.sparkplug import Sparkplug
from pretreat.documents.explanation import of_bill, of_finding
from pretreat.model.errors import Refused
from pretreat.model.localtime import Month
from pretreat.model.packs import SHIPPED
from pretreat.site.billing import bills, entries, what_if
from pretreat.site.billing.review import review
from pretreat.site.checks.revision import revision
from pretreat.site.compliance.evidence import explain
from pretreat.site.monitoring.messages import Recorder
from tests.support import RULE_16, account, amounts, bill_of, daily, every, found, load, report

RATE_2 = 'tariff = "cwa-rate-2"\nsurcharge = "cwa-strength"'
MARCH, APRIL = Month("2026-03"), Month("2026-04")


def test_two_clerks_at_once_leave_no_gap_or_repeat(make_site):
    names = [f"A{n}" for n in range(6)]
    site = make_site("".join(account(name, 'tariff = "limestone-residential"') for name in names))
    with ThreadPoolExecutor(4) as clerks:
        issued = [
            each for some in clerks.map(lambda month: bills.issue(site, month), [MARCH, APRIL] * 2) for each in some
        ]
    assert sorted(each.number for each in issued) == list(range(1, 13))


def test_only_an_ended_month_is_issued_and_never_as_of_the_future(make_site, clock):
    site = make_site(account(keys='tariff = "limestone-residential"'))
    with pytest.raises(Refused, match="has not ended"):
        bills.issue(site, Month("2026-06"))
    clock.set("2200-01-01")
    with pytest.raises(Refused, match="as of the future"):
        bills.issue(site, MARCH)


def test_an_acceptance_is_of_one_figure(make_site):
    site = make_site(account(keys=RATE_2))
    load(site, daily("2026-04", [1000] * 10))
    assert bills.issue(site, APRIL) == []
    bills.accept_estimates(site, APRIL, None, "The meter was out")
    assert any("accepted by" in note and "The meter was out" in note for note in bill_of(site, APRIL).notes)
    load(site, "2026-04-11 volume 12000 gal")
    assert bill_of(site, APRIL).status == "held"
    bills.accept_estimates(site, APRIL, None, "Still out")
    # 22,000 gallons in 11 days makes 60,000
    assert amounts(bills.issue(site, APRIL)[0])["treatment"] == "279.02"


def test_a_reset_totalizer_holds_the_bill(make_site):
    site = make_site(account(keys=RATE_2))
    load(
        site,
        every(
            60,
            "2026-04-01T00:00",
            [9000 + 100 * n for n in range(300)] + [100 * n for n in range(421)],
            "totalizer",
            "gal",
        ),
    )
    assert (bill_of(site, APRIL).status, amounts(bill_of(site, APRIL))["treatment"]) == ("held", "334.82")


def test_one_account_that_cannot_be_billed_stops_no_other(make_site):
    site = make_site(account("A", 'tariff = "limestone-commercial"') + account("B", 'tariff = "limestone-residential"'))
    assert [each.account for each in bills.issue(site, MARCH)] == ["B"]
    assert "design_flow" in bill_of(site, MARCH).holds[0].reason


def test_charges_by_hand_and_waivers(make_site):
    site = make_site(account(keys='tariff = "limestone-residential"'))
    entries.charge(site, MARCH, "A", "westfield/returned-check", "Check 101")
    entries.void(site, entries.charge(site, MARCH, "A", "other", "Twice", Decimal(5)), "Entered twice")
    entries.charge(site, MARCH, "A", "westfield/test-cost", "Metals", Decimal("86.50"))
    entries.waive(site, MARCH, "A", "base", "The line was blocked")
    assert amounts(bills.issue(site, MARCH)[0]) == {"returned-check": "11.00", "test-cost": "86.50"}
    assert amounts(bill_of(site, APRIL)) == {"base": "47.98"}
    with pytest.raises(Refused, match="never changes"):
        entries.charge(site, MARCH, "A", "westfield/trip", "Too late")


def test_the_review_names_what_needs_a_look(make_site):
    site = make_site(account("A", RATE_2) + account("B", RATE_2))
    report(
        site,
        "A,2026-02,2026-05-01,1000000,300",
        "A,2026-03,2026-05-01,1000000,300",
        "A,2026-04,2026-05-01,1000000,2000",
    )
    looks = review(site, APRIL, bills.month_bills(site, APRIL))
    assert [(each.account, each.topic) for each in looks] == [
        ("B", "held"),
        ("A", "unusual"),
        (None, "rider"),
        (None, "rider"),
    ]
    assert "BOD surcharge moved most, from $158.38 to $5,543.18" in looks[1].detail


def test_an_issued_bill_explains_itself_as_it_was_issued(make_site):
    site = make_site(account(keys=RATE_2))
    report(site, "A,2026-03,2026-04-10,1200000")
    load(site, "2026-03-10 bod 600 mg/L composite")
    bills.issue(site, MARCH)
    load(site, "2026-03-10 bod 300 mg/L composite", correct="Retested")
    text = "\n".join(of_bill(site, bill_of(site, MARCH), "surcharge-bod").lines())
    assert "1.2 MG x 8.34 x (600 - 250) mg/L = 3,502.8 lb x $0.3798 = $1,330.36 (CWA Sewer Rate 6" in text
    assert "600 mg/L, composite [readings.csv, line 2 (import 2)]" in text
    assert "1,200,000 gal [reports.csv, line 2 (import 1)]" in text


def test_a_finding_explains_itself_down_to_the_line(make_site):
    site = make_site(account(point=RULE_16))
    load(site, every(5, "2026-03-03T10:00", [7, 4.5, 7], "ph", "SU"))
    text = "\n".join(of_finding(site, explain(site, found(site)[0].id)).lines())
    assert "4.5 SU [readings.csv, line 3 (import 1)]" in text
    assert "Westfield Rule 16.1.2" in text


def proposal(path, old, new):
    return tomllib.loads((SHIPPED / path).read_text(encoding="utf-8").replace(old, new), parse_float=Decimal)


def test_what_if_changes_nothing(make_site):
    site = make_site(account(keys=RATE_2, point=RULE_16))
    report(site, "A,2026-03,2026-05-01,100000", "A,2026-04,2026-05-01,200000")
    load(site, "2026-03-03 copper 5 mg/L grab\n2026-03-04 tph 150 mg/L grab")
    before = [finding.model_dump() for finding in found(site, withdrawn=True)]
    dearer = proposal("tariffs/cwa-rate-2.toml", "4.6503", "5.6503")
    [revenue] = what_if.what_if(site, dearer, "new.toml", "cwa-rate-2", Month("2026-02"), APRIL).revenue
    assert (revenue.after - revenue.before, revenue.months_left_out) == (300, 1)
    limits = proposal("limits/westfield-rule-16.toml", '"4.0 mg/L"', '"6 mg/L"')
    next(each for each in limits["limit"] if each["parameter"] == "tph")["max"] = "100 mg/L"
    replay = what_if.what_if(site, limits, "new.toml", "westfield-rule-16", MARCH, APRIL)
    assert [(each.change, each.summary.split()[0]) for each in replay.violations] == [
        ("would appear", "TPH"),
        ("would vanish", "Copper"),
    ]
    assert [finding.model_dump() for finding in found(site, withdrawn=True)] == before


def test_a_report_that_disagrees_with_the_meter_is_named_on_import_and_in_the_review(make_site):
    site, month = make_site(account(keys='tariff = "cwa-rate-6"', kind="wholesale")), Month("2026-04")
    load(site, daily(month, [410_000] * 30))
    assert "12.3 gallons were reported" in report(site, "A,2026-04,2026-05-10,12.3").outcome.notes[-1]
    assert "report" in [each.topic for each in review(site, month, bills.month_bills(site, month))]
    notes = report(site, "A,2026-04,2026-05-10,12300000").outcome.notes
    assert notes == ["A, April 2026: gallons 12,300,000 replaces gallons 12.3."]
    assert "report" not in [each.topic for each in review(site, month, bills.month_bills(site, month))]


def test_the_revision_follows_whatever_changes_a_bill(make_site):
    site, month = make_site(account(keys='tariff = "cwa-rate-2"')), Month("2026-06")
    recorder, decoder = Recorder(site), Decoder(site, Sparkplug())

    def send(parameter, value, unit):
        payload = json.dumps({"timestamp": "2026-06-03", "value": value, "unit": unit}).encode()
        recorder.store(decoder.decode([Message(f"pretreat/A/{parameter}", payload, site.clock())]))

    seen = [revision(site, month)]
    assert revision(site, month) == seen[0]
    for change in (
        lambda: send("volume", 500, "gal"),
        lambda: send("bod", 500, "mg/L"),
        lambda: report(site, "A,2026-06,2026-06-09,100"),
        lambda: entries.waive(site, month, "A", "surveillance", "None done"),
    ):
        change()
        seen.append(revision(site, month))
    assert len(set(seen)) == 5
