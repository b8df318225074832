"""What one month leaves to another: adjustments, late fees, late payment and meter tests."""

import random
from datetime import date
from decimal import Decimal

import pytest

from pretreat.model.bills import Rider
from pretreat.model.localtime import Month
from pretreat.site.billing import bills, entries
from pretreat.site.compliance import records
from pretreat.site.monitoring.intake import Source
from pretreat.site.opening import open_site
from tests.support import account, amounts, apply, bill_of, daily, import_file, load, report

RATE_2 = 'tariff = "cwa-rate-2"\nsurcharge = "cwa-strength"'
WESTFIELD = 'tariff = "westfield-rate-2"'


def issue(site, month):
    return bills.issue(site, Month(month))[0]


def test_later_data_gives_one_adjustment_on_the_next_bill(make_site):
    site = make_site(account(keys=RATE_2))
    report(site, *(f"A,2026-0{month},2026-05-20,100000" for month in (2, 3, 4)))
    february = issue(site, "2026-02")
    report(site, "A,2026-02,2026-05-20,90000")
    assert bill_of(site, "2026-02") == february
    assert "adjustment" not in amounts(bill_of(site, "2026-04"))
    # 465.03 + 20.22 - 418.53 - 18.20
    assert amounts(issue(site, "2026-03"))["adjustment"] == "-48.52"
    assert "adjustment" not in amounts(bill_of(site, "2026-04"))


def test_a_waived_adjustment_does_not_come_back(make_site):
    site = make_site(account(keys=RATE_2))
    report(site, *(f"A,2026-0{month},2026-05-20,100000" for month in (2, 3, 4)))
    issue(site, "2026-02")
    report(site, "A,2026-02,2026-05-20,110000")
    entries.waive(site, Month("2026-03"), "A", "adjustment", "Our mistake")
    assert [(line.amount, line.waived) for line in issue(site, "2026-03").lines if line.code == "adjustment"] == [
        (0, Decimal("48.52"))
    ]
    assert "adjustment" not in {line.code for line in bill_of(site, "2026-04").lines}


@pytest.mark.parametrize(("today", "adjusted"), [("2025-03-05", ["2024-01", "2024-02"]), ("2025-03-06", ["2024-02"])])
def test_an_adjustment_reaches_back_twelve_months_from_the_billing(make_site, clock, today, adjusted):
    clock.set("2024-03-05")
    site = make_site(account(keys=WESTFIELD, start="2024-01-01"))
    report(site, "A,2024-01,2024-03-05,5000", "A,2024-02,2024-03-05,5000", "A,2024-03,2024-03-05,5000")
    issue(site, "2024-01")
    clock.set("2024-03-06")
    issue(site, "2024-02")
    clock.set(today)
    report(site, "A,2024-01,2025-03-05,6000", "A,2024-02,2025-03-05,6000")
    lines = [line for line in bill_of(site, "2024-03").lines if line.code == "adjustment"]
    assert [(line.for_month, str(line.amount)) for line in lines] == [(month, "7.64") for month in adjusted]


@pytest.mark.parametrize(("issued", "charge"), [("2026-02-25", "115.40"), ("2026-02-02", None)])
def test_a_bill_that_was_not_yet_due_when_payments_began_takes_its_own(make_site, clock, issued, charge):
    """Each month is $3,839.58. Appendix A: 10% of $3.00 and 3% of $3,836.58."""
    site = make_site(account(keys='tariff = "westfield-rate-2"', kind="nonindustrial"))
    report(site, *(f"A,2026-0{month},2026-0{month}-01,500000" for month in (1, 2, 3)))
    clock.set(issued)
    issue(site, "2026-01")
    recording = open_site(site.path, clock, {"PRETREAT_BILLING__RECORD_PAYMENTS": "true"})
    clock.set("2026-03-03")
    issue(recording, "2026-02")
    entries.record_payments(recording, [entries.payment("A", recording.today, Decimal("3839.58"))], Source("by hand"))
    clock.set("2026-04-03")
    assert amounts(bill_of(recording, "2026-03")).get("late-payment") == charge
    recording.close()


@pytest.mark.parametrize(("cost", "charged"), [(None, "200.00"), (Decimal(80), "200.00"), (Decimal(950), "950.00")])
def test_evading_payment_costs_200_dollars_or_the_actual_cost(make_site, cost, charged):
    site = make_site(account(keys=WESTFIELD))
    report(site, "A,2026-03,2026-04-05,5000")
    entries.charge(site, Month("2026-03"), "A", "westfield/evasion", "A bypass was found", cost)
    assert amounts(bill_of(site, "2026-03"))["evasion"] == charged


def test_a_campground_s_bill_states_its_escrow(make_site):
    site = make_site(account(keys='tariff = "limestone-campground"'))
    bill = bill_of(site, "2026-03")
    assert (bill.total, any("$199.64" in note for note in bill.notes)) == (Decimal("824.64"), True)


@pytest.mark.parametrize("seed", range(6))
def test_issued_bills_and_their_adjustments_equal_one_fresh_calculation(make_site, clock, seed):

    clock.set("2026-12-05")
    chance, months = random.Random(seed), Month("2026-01").through(Month("2026-08"))
    site, fresh = (make_site(account(keys=RATE_2, point="tier = 2")) for _ in range(2))
    for each in (site, fresh):
        report(each, *(f"A,{month},2026-10-01,50000" for month in months))
    for done, month in enumerate(months):
        for _ in range(chance.randint(0, 3)):
            past, figure = chance.choice(months[: done + 1]), chance.randint(0, 900)
            change = chance.choice(
                [
                    lambda each, past=past, figure=figure: report(each, f"A,{past},2026-10-01,{figure * 137},{figure}"),
                    lambda each, past=past, figure=figure: load(
                        each, f"{past}-10 tss {figure} mg/L composite", correct="retest"
                    ),
                    lambda each, past=past, figure=figure: load(each, daily(past, [figure] * 28), correct="reread"),
                    lambda each, past=past, figure=figure: entries.set_rider(
                        each, Rider("rider-a", past.first, Decimal(figure) / 100, "kgal")
                    ),
                    lambda each, past=past, figure=figure: apply(
                        each, account(keys=RATE_2, point=f"tier = {figure % 4 + 1}"), str(past.first)
                    ),
                ]
            )
            change(site)
            change(fresh)
        issued = issue(site, month)
        assert issued.total == sum(line.amount for line in issued.lines)
    assert sum(bill_of(site, month).total for month in months) == sum(bill_of(fresh, month).total for month in months)


def test_the_third_late_report_of_a_year_costs_100_and_is_credited_if_it_was_not_late(make_site):
    site = make_site(account(keys='tariff = "limestone-residential"\nreporting = "westfield-rule-7"'))
    report(site, "A,2026-02,2026-03-26,1", "A,2026-03,2026-04-27,1", "A,2026-04,2026-05-25,1")
    fees = [amounts(issue(site, month)).get("late-report") for month in ("2026-01", "2026-02", "2026-03")]
    assert fees == [None, None, "100.00"]
    report(site, "A,2026-01,2026-02-20,1")
    assert [(x.for_month, str(x.amount)) for x in bill_of(site, "2026-04").lines if x.code == "late-report"] == [
        ("2026-03", "-100.00")
    ]


@pytest.mark.parametrize(
    ("issued_on", "due_on"),
    [("2026-04-01", date(2026, 4, 18)), ("2026-04-02", date(2026, 4, 20)), ("2026-05-07", date(2026, 5, 26))],
    ids=["a Saturday stays", "a Sunday moves", "past Memorial Day too"],
)
def test_westfield_s_due_date(make_site, clock, issued_on, due_on):
    site = make_site(account(keys=WESTFIELD))
    report(site, "A,2026-03,2026-04-01,5000")
    clock.set(issued_on)
    assert issue(site, "2026-03").due_on == due_on


@pytest.mark.parametrize(
    ("setting", "paid", "charge"),
    [
        ("true", [], "1.88"),  # 10% of 3.00 and 3% of 52.80
        ("true", [("2026-04-18", "55.80")], None),
        ("true", [("2026-04-19", "55.80")], "1.88"),
        ("true", [("2026-04-10", "53.80")], "0.20"),
        ("false", [], None),
    ],
)
def test_late_payment(make_site, clock, setting, paid, charge):
    site = make_site(account(keys=WESTFIELD), f"billing.record_payments = {setting}")
    report(site, *(f"A,2026-0{month},2026-06-01,5000" for month in (3, 4, 5)))
    issue(site.as_of(site.calendar.parse("2026-04-01")), "2026-03")
    for day, amount in paid:
        entries.record_payments(
            site, [entries.payment("A", date.fromisoformat(day), Decimal(amount))], Source("by hand")
        )
    assert amounts(issue(site, "2026-04")).get("late-payment") == charge
    assert "late-payment" not in amounts(bill_of(site, "2026-05"))


@pytest.mark.parametrize(
    ("error", "gallons", "more", "expected"),
    [
        (25, 50_000, {}, "-76.44"),  # April was truly 40,000 gallons
        (-20, 40_000, {}, "76.44"),
        (-20, 40_000, {"utility_at_fault": "yes"}, None),
        (2, 50_000, {}, None),
        (100, 6000, {}, "-7.64"),  # 3,000 gallons, but the minimum covers 5,000
    ],
)
def test_a_meter_test_adjusts_half_the_time_since_the_last(make_site, error, gallons, more, expected):
    site = make_site(account(keys=WESTFIELD))
    report(site, *(f"A,2026-0{month},2026-06-01,{gallons}" for month in (3, 4, 5)))
    records.add(
        site,
        "meter-test",
        "A",
        site.calendar.parse("2026-05-01"),
        {"error_percent": error, "previous_test": "2026-03-02", **more},
    )
    assert amounts(issue(site, "2026-05")).get("meter-adjustment") == expected
    assert "meter-adjustment" not in {line.code for line in bill_of(site, "2026-06").lines}


def test_riders_are_named_until_they_are_set_and_rate_1_s_minimum_counts_rider_a(make_site):
    site = make_site(account(keys='tariff = "cwa-rate-1"', kind="nonindustrial"))
    report(site, "A,2026-03,2026-04-01,2000")
    assert bill_of(site, "2026-03").unset_riders == ["rider-a", "rider-b", "rider-c"]
    entries.set_rider(site, Rider("rider-a", date(2026, 1, 1), Decimal("1.5"), "kgal"))
    entries.set_rider(site, Rider("rider-b", date(2026, 1, 1), Decimal("-0.75"), "month"))
    entries.set_rider(site, Rider("rider-c", date(2026, 3, 2), Decimal("9"), "month"))
    # 46.69 - 21.25 - 16.96 - 3.00
    assert amounts(bill_of(site, "2026-03")) == {
        "base": "21.25",
        "treatment": "16.96",
        "rider-a": "3.00",
        "minimum": "5.48",
        "rider-b": "-0.75",
    }


def test_flow_weighting(make_site):
    schedule = (
        'name = "Ours"\n[[rate]]\nfrom = 2026-01-01\nfactor = 1\nflow_weighted = true\n'
        'pollutant = [{ parameter = "bod", threshold = "0 mg/L", price = 1, citation = "Ours" }]'
    )
    site = make_site(
        account(keys='tariff = "limestone-residential"\nsurcharge = "ours"'), packs={"surcharges/ours.toml": schedule}
    )
    load(
        site,
        daily("2026-04", [750_000, 250_000] + [0] * 28)
        + "2026-04-01 bod 100 mg/L composite\n2026-04-02 bod 500 mg/L composite",
    )
    assert amounts(bill_of(site, "2026-04"))["surcharge-bod"] == "200.00"


def test_a_bill_says_that_it_rests_on_a_value_in_conflict(make_site):
    site = make_site(account(keys=RATE_2))
    report(site, "A,2026-03,2026-04-01,1000000")
    for value in (350, 950):
        import_file(site, f"point,timestamp,parameter,value,unit\nA,2026-03-10,bod,{value},mg/L\n")
    march = bill_of(site, "2026-03")
    assert amounts(march)["surcharge-bod"] == "316.75"
    assert any("conflict" in note for note in march.notes)


def test_what_was_waived_is_never_refunded(make_site):
    site = make_site(account(keys=RATE_2))
    report(site, *(f"A,2026-0{month},2026-05-20,100000" for month in (2, 3, 4)))
    issue(site, "2026-02")
    report(site, "A,2026-02,2026-05-20,110000")
    entries.waive(site, Month("2026-03"), "A", "adjustment", "Our mistake")
    issue(site, "2026-03")
    report(site, "A,2026-02,2026-05-20,100000")
    assert "adjustment" not in amounts(bill_of(site, "2026-04"))
    report(site, "A,2026-02,2026-05-20,90000")
    assert amounts(bill_of(site, "2026-04"))["adjustment"] == "-48.52"


def test_an_estimate_that_nobody_accepted_adjusts_nothing(make_site):
    site = make_site(account(keys=RATE_2))
    report(site, "A,2026-01,2026-05-20,100000", "A,2026-03,2026-05-20,100000")
    bills.accept_estimates(site, Month("2026-02"), None, "The meter was out")
    issue(site, "2026-02")
    load(site, "2026-02-10T10:00 flow 200 gpm\n2026-02-10T10:05 flow 200 gpm")
    march = bill_of(site, "2026-03")
    assert "adjustment" not in amounts(march)
    assert any("no adjustment for the volume of February" in note for note in march.notes)
    # Other changes are priced on the volume that was billed: 100,000 x 28 / 31 gallons x 8.34 x 100 mg/L x 0.3798.
    load(site, "2026-02-10 bod 350 mg/L")
    assert amounts(bill_of(site, "2026-03"))["adjustment"] == "28.61"


def test_an_adjustment_is_not_taken_back_on_an_estimate(make_site):
    site = make_site(account(keys=RATE_2))
    load(site, "2026-02-01 totalizer 0 gal\n2026-03-01 totalizer 100000 gal")
    report(site, "A,2026-03,2026-05-20,100000", "A,2026-04,2026-05-20,100000")
    issue(site, "2026-02")
    load(site, "2026-03-01 totalizer 200000 gal", correct="Misread")
    assert amounts(issue(site, "2026-03"))["adjustment"] == "485.25"
    load(site, "2026-02-10 totalizer 300000 gal\n2026-02-11 totalizer 5 gal")  # a reset
    assert "adjustment" not in amounts(bill_of(site, "2026-04"))


def test_an_accepted_estimate_follows_a_correction(make_site):
    site = make_site(account(keys=RATE_2))
    load(site, daily("2026-02", [10_000] * 13 + [20_000]))
    report(site, "A,2026-03,2026-05-20,100000")
    bills.accept_estimates(site, Month("2026-02"), None, "The meter was out")
    issue(site, "2026-02")
    load(site, "2026-02-14 volume 10000 gal", correct="Mistyped")
    # From 300,000 gallons to 280,000: 1,302.08 + 56.62 - 1,395.09 - 60.66
    assert amounts(bill_of(site, "2026-03"))["adjustment"] == "-97.05"


@pytest.mark.parametrize("keys", [f"{RATE_2}\nend = 2026-02-28", ""], ids=["ended", "only monitored"])
def test_an_account_that_is_no_longer_billed_gets_a_bill_for_what_is_left_to_settle(make_site, keys):
    site = make_site(account(keys=RATE_2))
    report(site, "A,2026-02,2026-05-20,100000")
    issue(site, "2026-02")
    apply(site, account(keys=keys), "2026-03-01")
    assert not bills.month_bills(site, Month("2026-04"))
    report(site, "A,2026-02,2026-05-20,90000")
    assert amounts(issue(site, "2026-04")) == {"adjustment": "-48.52"}
    assert not bills.month_bills(site, Month("2026-05"))


def test_a_penalty_is_credited_when_the_payment_turns_out_to_have_been_in_time(make_site):
    site = make_site(account(keys=WESTFIELD), "billing.record_payments = true")
    report(site, *(f"A,2026-0{month},2026-06-01,5000" for month in (3, 4, 5)))
    issue(site.as_of(site.calendar.parse("2026-04-01")), "2026-03")
    assert amounts(issue(site, "2026-04"))["late-payment"] == "1.88"
    entries.record_payments(site, [entries.payment("A", date(2026, 4, 10), Decimal("55.80"))], Source("by hand"))
    assert amounts(bill_of(site, "2026-05"))["late-payment"] == "-1.88"


def test_bills_from_before_payments_were_recorded_bear_no_penalty(make_site, clock):
    site = make_site(account(keys=WESTFIELD))
    report(site, *(f"A,2026-0{month},2026-06-01,5000" for month in (3, 4)))
    issue(site.as_of(site.calendar.parse("2026-04-01")), "2026-03")
    recording = open_site(site.path, clock, {"PRETREAT_BILLING__RECORD_PAYMENTS": "true"})
    assert "late-payment" not in amounts(bill_of(recording, "2026-04"))
    recording.close()


@pytest.mark.parametrize("voided", [False, True])
def test_a_meter_test_that_was_wrong_is_reversed(make_site, voided):
    site = make_site(account(keys=WESTFIELD))
    report(site, *(f"A,2026-0{month},2026-06-01,50000" for month in (3, 4, 5, 6)))
    values = {"error_percent": 25, "previous_test": "2026-03-02"}
    test = records.add(site, "meter-test", "A", site.calendar.parse("2026-05-01"), values)
    issue(site, "2026-05")
    if voided:
        records.void(site, test.id, "Another meter")
    else:
        records.correct(site, test.id, "Mistyped", {"error_percent": 1})
    assert amounts(bill_of(site, "2026-06"))["meter-adjustment"] == "76.44"
