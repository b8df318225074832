from datetime import date, timedelta

import pytest

from pretreat.model.localtime import Month
from pretreat.site.compliance import records, snc
from tests.support import RULE_16, account, every, limit, load, report

SIGNIFICANT = "significant = true"


def grabs(parameter, values, unit="mg/L"):
    return "".join(
        f"{date(2026, 1, 5) + timedelta(n)} {parameter} {value} {unit} grab\n" for n, value in enumerate(values)
    )


def met(site, month="2026-06"):
    return {each.criterion: (each.count, each.of) for each in snc.assess(site, Month(month)).criteria}


@pytest.mark.parametrize(
    ("point", "readings", "expected"),
    [
        (limit("zinc", "1 mg/L"), grabs("zinc", [1.1, 1.1, 1]), {"A": (2, 3)}),
        (limit("zinc", "1 mg/L"), grabs("zinc", [1.1] * 13 + [1] * 7), {}),
        (limit("zinc", "1 mg/L"), grabs("zinc", [1.2, "<1", "ND", "<2"]), {"B": (1, 3)}),
        (limit("tss", "100 mg/L"), grabs("tss", [139, 50]), {}),
        (limit("tss", "100 mg/L"), grabs("tss", [140, 50]), {"B": (1, 2)}),
        (RULE_16, grabs("ph", [2, 13, 7], "SU"), {"A": (2, 3)}),
        (RULE_16, grabs("flash_point", [50, 150], "degF"), {}),
        (RULE_16, grabs("cyanide_total", [1.2, 1.2]), {}),
        # Three days of readings, two of them with an excursion.
        (RULE_16, every(480, "2026-03-02T00:00", [7, 4, 10, 7, 7, 7, 7, 7, 9.5], "ph", "SU"), {"A": (2, 3)}),
    ],
    ids=[
        "two in three",
        "65 %",
        "review value",
        "under 1.4",
        "at 1.4",
        "pH",
        "a minimum",
        "only a warning",
        "continuous",
    ],
)
def test_criteria_a_and_b(make_site, point, readings, expected):
    site = make_site(account(keys=SIGNIFICANT, point=point) + account("small", point=point))
    load(site, readings)
    load(site, readings, "small")
    assert met(site) == expected
    assert met(site, "2025-12") == {}


@pytest.mark.parametrize(
    ("received", "setting", "expected"), [("04-11", 45, {}), ("04-12", 45, {"F": (1, 1)}), ("03-28", 30, {"F": (1, 1)})]
)
def test_criterion_f(make_site, received, setting, expected):
    site = make_site(
        account(keys=f'{SIGNIFICANT}\nreporting = "westfield-rule-7"\nend = 2026-01-31'),
        f"rules.snc_report_days = {setting}",
    )
    report(site, f"A,2026-01,2026-{received},1")
    assert met(site) == expected


@pytest.mark.parametrize(("day", "expected"), [("2026-05-01", {}), ("2026-05-02", {"E": (1, 1)})])
def test_criterion_e(make_site, day, expected):
    site = make_site(account(keys=f'{SIGNIFICANT}\nmilestone = [{{ id = "m", title = "A filter", due = 2026-01-31 }}]'))
    records.add(site, "milestone-met", "A", site.calendar.parse(day), {"milestone": "m"})
    assert (met(site), met(site, "2026-03")) == (expected, {})


def test_determinations_apply_to_every_user_except_g(make_site):
    site = make_site(account())
    for letter in "CDGH":
        records.add(site, "snc-determination", "A", site.clock(), {"criterion": letter, "reason": "Seen at the plant"})
    assert sorted(met(site)) == ["C", "D", "H"]


def test_the_outlook(make_site):
    site = make_site("".join(account(name, SIGNIFICANT, limit("zinc", "1 mg/L")) for name in ("in", "near", "far")))
    for name, values in {"in": [2, 2, 1], "near": [2, 1, 1, 1], "far": [2] + [1] * 8}.items():
        load(site, grabs("zinc", values), name)
    outlook = snc.assess(site, snc.window_in_progress(site), outlook=True, thorough=True)
    # 2 of 6 is still 0.333, so it takes four more to make it 2 of 7.
    assert [(each.account, each.to_clear) for each in outlook.standings if each.met()] == [("in", 4)]
    assert [each.account for each in outlook.one_result_away] == ["near"]


@pytest.mark.parametrize("bad_days", [1, 8, 9, 10])
def test_the_quick_assessment_of_a_meter_misses_nobody(make_site, bad_days):
    """Of 30 days, 10 at the review value are SNC, and 9 and one more are not."""
    site = make_site(account(keys="significant = true", point=limit("temperature", "100 degF")))
    load(site, every(1440, "2026-03-01T12:00", [130] * bad_days + [70] * (30 - bad_days), "temperature", "degF"))
    quick, thorough = (snc.assess(site, Month("2026-03"), thorough=each) for each in (False, True))
    assert (quick.criteria, quick.one_result_away) == (thorough.criteria, thorough.one_result_away)
    assert [each.criterion for each in quick.criteria] == ["B"] * (bad_days == 10)
