"""Money rests only on what can be believed. Tier 2 of Rate 2 is $57.86, and $4.8525 for each 1,000 gallons."""

import random
from decimal import Decimal

import pytest

from pretreat.model.localtime import Month
from pretreat.site.billing import bills
from pretreat.site.compliance import records
from tests.support import account, amounts, apply, bill_of, daily, every, found, load, report

RATE_2 = 'tariff = "cwa-rate-2"'
AVERAGE = 'average_flow = "10000 gpd"\ntier = 2'
INPUTS = {
    "flow": lambda hourly: every(60, "2026-04-01T00:00", [each / 60 for each in [*hourly, 0]]),
    "volume": lambda hourly: every(60, "2026-04-01T01:00", hourly, "volume", "gal"),
    "totalizer": lambda hourly: every(
        60, "2026-04-01T00:00", [500_000 + sum(hourly[:n]) for n in range(721)], "totalizer", "gal"
    ),
}


def issue(site, month):
    return bills.issue(site, Month(month))


@pytest.mark.parametrize("seed", range(12))
def test_one_wild_reading_is_never_billed_unseen_and_an_ordinary_month_is_never_held(make_site, seed):
    chance = random.Random(seed)
    lines = INPUTS[list(INPUTS)[seed % 3]]
    site = make_site("".join(account(name, RATE_2, chance.choice([AVERAGE, ""])) for name in "AB"))
    hourly = [chance.randint(0, 1200) if hour // 24 % 7 < 5 else 0 for hour in range(720)]
    load(site, lines(hourly), "A")
    usual = sum(hourly)
    hourly[chance.randrange(720)] = 60 * chance.choice([9999, 32767, 65535, 2**31 - 1, 2**32 - 1])
    load(site, lines(hourly), "B")
    ordinary, wild = bill_of(site, "2026-04", "A"), bill_of(site, "2026-04", "B")
    assert (ordinary.status, ordinary.volumes[0].gallons, found(site, "data", accounts=["A"])) == ("draft", usual, [])
    assert wild.status == "held" or (wild.volumes[0].gallons < 1.01 * usual and found(site, "data"))


@pytest.mark.parametrize(
    ("gallons", "setting", "status"),
    [(100_000, "", "draft"), (100_001, "", "held"), (100_001, "unlikely_day_multiple = 11", "draft")],
)
def test_a_day_over_ten_times_the_permitted_average(make_site, gallons, setting, status):
    site = make_site(account(keys=RATE_2, point=AVERAGE), f"[rules]\n{setting}")
    load(site, daily("2026-04", [gallons] + [9000] * 29))
    assert bill_of(site, "2026-04").status == status


def test_a_day_no_larger_than_one_that_was_issued_holds_nothing(make_site):
    site = make_site(account(keys=RATE_2, start="2026-03-01", point="tier = 2"))
    for month, batch, days in (("03", 50_000, 31), ("04", 50_000, 30), ("05", 50_001, 31)):
        load(site, daily(f"2026-{month}", [batch] + [1000] * (days - 1)))
    assert "50 times the month's median of 1,000" in bill_of(site, "2026-03").holds[0].reason
    bills.accept_estimates(site, Month("2026-03"), None, "They empty a tank each month")
    issue(site, "2026-03")
    assert [bill_of(site, month).status for month in ("2026-04", "2026-05")] == ["draft", "held"]


def test_an_unlikely_day_in_an_issued_month_is_neither_adjusted_for_nor_history(make_site):
    site = make_site(account(keys=RATE_2, start="2026-03-01", point=AVERAGE))
    load(site, daily("2026-03", [10_000] * 31) + daily("2026-04", [10_000] * 30))
    issue(site, "2026-03")
    load(site, "2026-03-09 volume 300000 gal", correct="A typo goes in")
    april = bill_of(site, "2026-04")
    assert ("adjustment" in amounts(april), april.history["2026-03"]) == (False, 310_000)
    assert "adjustment" in april.review_topics.values()


@pytest.mark.parametrize(("gpm", "status"), [(10.9, "draft"), (11.1, "held"), (0, "held")])
def test_two_inputs_that_differ_by_over_a_tenth(make_site, gpm, status):
    site = make_site(account(keys=RATE_2))
    load(site, INPUTS["totalizer"]([600] * 720) + INPUTS["flow"]([60 * gpm] * 720))
    assert bill_of(site, "2026-04").status == status


def test_an_impossible_report_is_not_billed(make_site):
    site = make_site(account(keys=RATE_2, point='max_flow = "900 gpm"'))
    report(site, "A,2026-04,2026-05-05,39000000")  # 900 gpm for 30 days is 38,880,000
    assert (bill_of(site, "2026-04").total, [each.value for each in found(site, "data")]) == (None, [39e6])


def test_a_count_that_falls_back_holds_the_month_that_it_inflated(make_site):
    site = make_site(account(keys=RATE_2, point="tier = 2"))
    counts = [500_000 + 10_000 * day + (40_000 if 28 <= day <= 35 else 0) for day in range(38)]
    load(site, every(1440, "2026-04-01T00:00", counts[:36], "totalizer", "gal"))
    assert bill_of(site, "2026-04").status == "draft"
    load(site, every(1440, "2026-05-07T00:00", counts[36:], "totalizer", "gal"))
    april = bill_of(site, "2026-04")
    assert (april.status, april.volumes[0].gallons) == ("held", 300_000)


@pytest.mark.parametrize("starts_at", [0, 8_000_000])
def test_a_meter_swap_loses_no_gallons_and_holds_nothing(make_site, starts_at):
    site = make_site(account(keys=RATE_2, point=AVERAGE))
    counts = [500_000 + 400 * hour if hour < 250 else starts_at + 300 + 400 * (hour - 250) for hour in range(721)]
    load(site, every(60, "2026-04-01T00:00", counts, "totalizer", "gal"))
    assert bill_of(site, "2026-04").status == "held"
    swap = records.add(
        site, "meter-swap", "A", site.calendar.parse("2026-04-11"), {"old_count": 599_700, "new_count": starts_at}
    )
    april = bill_of(site, "2026-04")
    assert (april.status, april.volumes[0].gallons, found(site)) == ("draft", 288_000, [])
    records.void(site, swap.id, "Entered for the wrong account")
    assert bill_of(site, "2026-04").status == "held"


def test_a_tier_goes_by_the_corrected_volume(make_site):
    site = make_site(account(keys=RATE_2, start="2026-02-01"))
    report(site, "A,2026-02,2026-03-05,25000000")
    issue(site, "2026-02")
    report(site, "A,2026-02,2026-03-20,250000", "A,2026-05,2026-06-01,250000")
    assert amounts(bill_of(site, "2026-05"))["base"] == "57.86"  # 3 million gallons a year is tier 2


def test_peak_days_are_counted_where_they_can_be_and_otherwise_the_bill_says_so(make_site):
    keys = 'tariff = "cwa-rate-6"\npermitted_peak_flow = "1 MGD"'
    site = make_site(account("A", keys, kind="wholesale", points=["N", "S"]) + account("B", keys, kind="wholesale"))
    load(site, daily("2026-04", [2_000_000] * 30), "N")
    load(site, "2026-03-31T08:00 totalizer 0 gal\n2026-05-01T08:00 totalizer 31000 gal", "S")
    report(site, "B,2026-04,2026-05-05,90000000")
    counted = amounts(bill_of(site, "2026-04"))
    assert abs(Decimal(counted["peak-flow"]) - Decimal(counted["treatment"]) / 10) < Decimal("0.01")
    assert "Peak days could not be counted on 30 days" in " ".join(bill_of(site, "2026-04", "B").review_topics)


def test_an_analyzer_gives_a_surcharge_s_strength_in_a_month_with_no_composite(make_site):
    site = make_site(account(keys=f'{RATE_2}\nsurcharge = "cwa-strength"'))
    report(site, "A,2026-04,2026-05-05,1000000")
    load(site, every(60, "2026-04-10T00:00", [30] * 12 + [50] * 13, "nh3n", "mg/L continuous"))
    assert [each.value for each in bill_of(site, "2026-04").strengths] == [40]
    load(site, "2026-04-20 nh3n 25 mg/L composite")
    assert [each.value for each in bill_of(site, "2026-04").strengths] == [25]


@pytest.mark.parametrize("order", [1, -1])
def test_the_first_report_gives_the_date_and_the_last_the_figures(make_site, order):
    site = make_site(account(keys=f'{RATE_2}\nreporting = "westfield-rule-7"', start="2026-04-01"))
    report(site, *["A,2026-04,2026-05-20,900000", "A,2026-04,2026-06-04,200000"][::order])
    assert (found(site, "late-report"), bill_of(site, "2026-04").total) == ([], Decimal("1028.36"))


def test_a_future_owner_reaches_no_earlier_bill_and_outlasts_an_edit(make_site, clock):
    site = make_site(account(keys=RATE_2))
    apply(site, account(keys=RATE_2).replace('name = "A"', 'name = "New Owner"'), "2026-07-01")
    [applied] = apply(site, account(keys=f'{RATE_2}\naddress = "2 Road"'))
    assert "July 1, 2026 still stands" in applied.in_words
    assert (site.roster()["A"].name, bill_of(site, "2026-05").name, bill_of(site, "2026-05").address) == (
        "A",
        "A",
        "2 Road",
    )
    clock.set("2026-08-01")
    assert [(each.name, each.address) for each in (bill_of(site, "2026-05"), bill_of(site, "2026-07"))] == [
        ("A", None),
        ("New Owner", "2 Road"),
    ]


def counts(**by_month):
    return "\n".join(f"2026-{month[1:]}-01 totalizer {count} gal" for month, count in by_month.items())


def test_a_fault_code_is_held_even_with_no_permit_to_go_by(make_site):
    site = make_site(account(keys=RATE_2) + account("B", keys=RATE_2))
    load(site, counts(m03=100_003, m04=200_003, m05=4294967295))
    report(site, "B,2026-03,2026-04-05,310000", "B,2026-04,2026-05-05,4294967295")
    assert [bill_of(site, "2026-04", name).status for name in "AB"] == ["held", "held"]


def test_a_new_meter_that_passes_the_old_ones_last_reading(make_site):
    """130,000 gallons on the old meter, and 160,000 on the new."""
    site = make_site(account(keys=RATE_2))
    load(site, counts(m03=20_000, m04=160_000))
    records.add(site, "meter-swap", "A", site.calendar.parse("2026-03-15"), {"old_count": 150_000, "new_count": 0})
    assert bill_of(site, "2026-03").volumes[0].gallons == 290_000


def test_a_typo_in_a_new_meters_first_month_holds_that_month(make_site):
    site = make_site(account(keys=RATE_2))
    load(site, counts(m01=0, m02=1_100_000, m03=220_000, m04=330_000))
    assert bill_of(site, "2026-01").status == "held"


def test_an_issued_month_that_proves_inflated_is_credited(make_site):
    site = make_site(account(keys=RATE_2))
    load(site, counts(m01=1_000_003, m02=1_100_003, m03=2_100_003))
    issue(site, "2026-01")
    issue(site, "2026-02")
    load(site, counts(m04=1_300_003))
    assert float(amounts(bill_of(site, "2026-03"))["adjustment"]) < -4000  # some 900,000 gallons at $4.85 a thousand
