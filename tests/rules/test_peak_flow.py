from tests.support import account, amounts, bill_of, daily, every, found, load, report

CITY = 'tariff = "cwa-rate-6"\npermitted_average_flow = "1 MGD"\npermitted_peak_flow = "2 MGD"'


def kinds(site):
    return [(finding.kind, finding.severity) for finding in found(site, "peak-day", "peak-month", "peak-forecast")]


def test_five_peak_days_over_all_connections_add_ten_percent(make_site):
    site = make_site(account(kind="wholesale", keys=CITY, points=["N", "S"]))
    load(site, daily("2026-04", [1_500_000] * 6 + [0] * 24), "N")
    load(site, daily("2026-04", [500_001] * 4 + [500_000] * 2 + [0] * 24), "S")
    assert kinds(site) == [("peak-day", "warning")] * 4
    load(site, "2026-04-05 volume 999996 gal", "S", correct="misread")
    assert kinds(site).count(("peak-month", "violation")) == 1
    # 12,500 thousand gallons x $3.2522
    assert amounts(bill_of(site, "2026-04")) == {"treatment": "40652.50", "peak-flow": "4065.25"}


def test_the_long_fall_day_is_allowed_25_hours(make_site, clock):
    clock.set("2026-12-01")
    site = make_site(account(kind="wholesale", keys=CITY))
    load(site, "2026-11-01 volume 2083333 gal\n2026-11-02 volume 2083333 gal\n2026-11-03 flow 2 MGD")
    assert [site.calendar.day(finding.start).day for finding in found(site, "peak-day")] == [2]


def test_a_day_inside_a_long_totalizer_step_does_not_count(make_site):
    site = make_site(account(kind="wholesale", keys=CITY))
    load(site, "2026-04-01T12:00 totalizer 0 gal\n2026-04-08T12:00 totalizer 21000000 gal")
    assert kinds(site) == [("peak-day", "undetermined")] * 6


def test_capacity_is_judged_for_each_month_up_to_this_one(make_site):
    site = make_site(account(kind="wholesale", keys=CITY))
    report(site, "A,2026-03,2026-04-10,62000000", "A,2026-04,2026-05-10,0", "A,2026-05,2026-06-05,0")
    # 62 MG over 31 days, over 61, and over 92
    assert [round(finding.value, 3) for finding in found(site, "capacity")] == [2.0, 1.016]


def test_a_report_more_than_five_percent_from_the_meter(make_site):
    site = make_site(account(kind="wholesale", keys=CITY))
    load(site, daily("2026-04", [100] * 30))
    report(site, "A,2026-04,2026-05-10,3150")
    assert found(site, "data") == []
    report(site, "A,2026-04,2026-05-10,3151")
    assert [(finding.value, finding.limit) for finding in found(site, "data")] == [(3151, 3000)]


def test_early_warnings(make_site, clock):
    site = make_site(account(kind="wholesale", keys=CITY))
    clock.set("2026-06-10T04:00")
    load(site, every(60, "2026-06-10T00:00", [2.4] * 5, unit="MGD") + daily("2026-06", [3_000_000] * 4))
    assert ["One more" in f.summary or "2,400,000" in f.summary for f in found(site, "peak-forecast")] == [True, True]
    clock.set("2026-07-01")
    assert found(site, "peak-forecast") == []
