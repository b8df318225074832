"""Which terms, samples and readings a month's bill is worked out from."""

import pytest

from tests.support import account, amounts, apply, bill_of, daily, found, limit, load, report

RATE_2, SURCHARGE = 'tariff = "cwa-rate-2"', 'tariff = "cwa-rate-2"\nsurcharge = "cwa-strength"'


def community(peak="2 MGD", start="2026-01-01"):
    keys = f'tariff = "cwa-rate-6"\npermitted_average_flow = "1 MGD"\npermitted_peak_flow = "{peak}"'
    return account(keys=keys, kind="wholesale", start=start)


def test_a_meter_that_counts_ccf_is_billed_on_exactly_its_count(make_site):
    site = make_site(account(keys=f'{RATE_2}\nbilling_unit = "ccf"'))
    counts = {"01": 1000, "02": 1045, "03": 1100, "05": 1200, "06": 1250}
    load(site, "".join(f"2026-{month}-01 totalizer {count} CCF\n" for month, count in counts.items()))
    # 45 and 55 make 600 a year, which is still tier 1; 50 x 3.4877 = 174.385 and 50 x 0.1517 = 7.585.
    assert amounts(bill_of(site, "2026-05")) == {"base": "26.50", "treatment": "174.39", "surveillance": "7.59"}


def test_grabs_allowed_within_a_month_leave_its_mean_alone(make_site):
    site = make_site(account(keys=SURCHARGE, point=limit("bod", "300 mg/L", "monthly")))
    load(site, "2026-03-05 bod 200 mg/L composite\n2026-03-20 bod 2000 mg/L grab")
    report(site, "A,2026-03,2026-04-10,1000000")
    point = f"grabs_allowed = true\n{limit('bod', '300 mg/L', 'monthly')}"
    apply(site, account(keys=SURCHARGE, point=point), "2026-03-15")
    assert ("surcharge-bod" in amounts(bill_of(site, "2026-03")), found(site)) == (False, [])


@pytest.mark.parametrize(("before", "after"), [("2 MGD", "1.6 MGD"), ("1.6 MGD", "2 MGD")])
def test_the_peak_charge_needs_days_over_both_the_month_s_peak_and_their_own(make_site, before, after):
    site = make_site(community(before))
    load(site, daily("2026-03", [1_000_000] * 20 + [1_800_000] * 11))
    apply(site, community(after), "2026-03-15")
    assert "peak-flow" not in amounts(bill_of(site, "2026-03"))


def test_a_first_month_goes_by_the_terms_of_its_first_day_in_service(make_site):
    site = make_site(account(keys=RATE_2, start="2026-03-15"))
    load(site, daily("2026-03", [None] * 14 + [100_000] * 17))
    report(site, "A,2026-03,2026-04-10,1000000")
    apply(site, community(start="2026-03-15"), "2026-03-15")
    assert amounts(bill_of(site, "2026-03")) == {"treatment": "3252.20"}


@pytest.mark.parametrize("month", ["2026-03", "2026-04"])
def test_a_sample_from_just_before_the_start_is_history(make_site, month):
    site = make_site(account(keys=SURCHARGE, start="2026-03-15"))
    load(site, "2026-03-05 bod 1250 mg/L")
    report(site, f"A,{month},2026-05-10,1000000")
    each = bill_of(site, month)  # 1 MG x 8.34 x 1,000 mg/L x 0.3798
    assert (amounts(each)["surcharge-bod"], each.strengths[0].source) == ("3167.53", "estimated")


@pytest.mark.parametrize(
    ("terms", "first", "second"),
    [
        (community(), daily("2026-03", [2_100_000] * 5), "2026-03-01 volume 1 gal"),
        (account(keys=RATE_2), "2026-03-01 totalizer 1 gal\n2026-04-03 totalizer 9 gal", "2026-04-03 totalizer 7 gal"),
    ],
    ids=["a peak day", "the count that closes the month"],
)
def test_a_bill_says_when_it_rests_on_a_conflict(make_site, terms, first, second):
    site = make_site(terms)
    load(site, first)
    report(site, "A,2026-03,2026-04-05,36500000")
    assert not any("conflict" in note for note in bill_of(site, "2026-03").notes)
    load(site, second)
    assert any("conflict" in note for note in bill_of(site, "2026-03").notes)
