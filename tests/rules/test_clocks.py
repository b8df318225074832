"""Each clock, on both sides of its deadline."""

import pytest

from pretreat.site.compliance import records
from pretreat.site.compliance.due import due_list
from tests.support import RULE_16, account, apply, found, load, report

CALL = dict.fromkeys(["customer", "location", "waste", "amount", "corrective_action"], "x")
WRITTEN = dict.fromkeys(["cause", "period", "prevention"], "x")
ACCIDENT, SOURCE = (
    ("accidental-discharge", {"what": "A spill"}),
    ("prohibited-source", {"source": "A garage", "material": "Oil"}),
)


def add(site, kind, values, when, **more):
    return records.add(site, kind, "A", site.calendar.parse(when), values, **more)


def states(site, clock_id):
    return [item.state(site.clock()) for item in due_list(site, done=True) if item.clock.id.startswith(clock_id)]


def assert_deadline(site, clock, clock_id, last_moment, place=0):
    clock.set(last_moment)
    assert states(site, clock_id)[place] == "open"
    clock.advance(seconds=1)
    assert states(site, clock_id)[place] == "overdue"


@pytest.mark.parametrize(
    ("clock_id", "trigger", "when", "last_moment", "answer"),
    [
        ("accident-call", ACCIDENT, "2026-03-03T10:00", "2026-03-03T11:00", ("accident-call", CALL)),
        ("accident-report", ACCIDENT, "2026-03-03T10:00", "2026-03-10T23:59:59", ("accident-report", WRITTEN)),
        # Friday May 22, with Memorial Day on the Monday.
        ("accident-report", ACCIDENT, "2026-05-22T10:00", "2026-06-01T23:59:59", ("accident-report", WRITTEN)),
        (
            "accident-report",
            (ACCIDENT[0], {"what": "x", "due": "2026-04-01"}),
            "2026-03-03",
            "2026-04-01T23:59:59",
            ("accident-report", WRITTEN),
        ),
        # The clocks go forward on March 8, and hours are real time.
        ("stop-notice", SOURCE, "2026-03-07T10:00", "2026-03-08T11:00", ("stop-notice", {})),
        ("disconnection", SOURCE, "2026-03-03T10:00", "2026-03-05T10:00", ("source-ended", {"how": "stopped"})),
        ("ordered-calibration", ("calibration-notice", {}), "2026-03-03", "2026-04-02T23:59:59", ("calibration", {})),
        (
            "ordered-repair",
            ("repair-notice", {"what": "The flume"}),
            "2026-03-03",
            "2026-04-02T23:59:59",
            ("repair-begun", {}),
        ),
        (
            "dewatering-report",
            ("dewatering-permit", {"number": "D1", "until": "2026-03-31"}),
            "2026-03-01",
            "2026-04-25T23:59:59",
            ("dewatering-report", {"month": "2026-03"}),
        ),
    ],
)
def test_a_record_starts_a_clock_and_another_stops_it(make_site, clock, clock_id, trigger, when, last_moment, answer):
    site = make_site(account())
    add(site, *trigger, when)
    assert_deadline(site, clock, clock_id, last_moment)
    clock.advance(days=1)
    late = add(site, *answer, site.calendar.iso(clock.now))
    assert states(site, clock_id) == ["done late"]
    records.correct(site, late.id, "It came earlier", {}, site.calendar.parse(last_moment))
    assert states(site, clock_id) == ["done"]


def test_a_site_s_own_holiday_is_no_working_day(make_site, clock):
    site = make_site(account(), "extra_holidays = [2026-03-06]")
    add(site, *ACCIDENT, "2026-03-03")
    assert_deadline(site, clock, "accident-report", "2026-03-11T23:59:59")


def test_one_report_answers_one_accident(make_site):
    site = make_site(account())
    add(site, *ACCIDENT, "2026-03-03")
    second = add(site, *ACCIDENT, "2026-03-04")
    add(site, "accident-report", WRITTEN, "2026-03-05", answers=second.id)
    assert states(site, "accident-report") == ["overdue", "done"]


@pytest.mark.parametrize(
    ("clock_id", "terms", "last_moment", "answer"),
    [
        (
            "inspection",
            account(keys="significant = true"),
            "2026-12-31T23:59:59",
            ("inspection", {"outcome": "satisfactory"}),
        ),
        ("calibration", account(kind="wholesale"), "2026-12-31T23:59:59", ("calibration", {})),
        (
            "facility-report",
            account(keys="pretreatment_facility = true"),
            "2026-02-25T23:59:59",
            ("facility-report", {"month": "2026-01"}),
        ),
        (
            "milestone",
            account(keys='milestone = [{ id = "m", title = "A filter", due = 2026-04-15 }]'),
            "2026-04-15T23:59:59",
            ("milestone-met", {"milestone": "m"}),
        ),
        (
            "utility-sample",
            account(keys="significant = true"),
            "2026-12-31T23:59:59",
            "2026-01-20 zinc 1 mg/L grab - utility",
        ),
        (
            "monitoring",
            account(point='monitoring = [{ parameter = "zinc", every = "quarter" }]'),
            "2026-03-31T23:59:59",
            "2026-01-20 zinc 1 mg/L grab",
        ),
        (
            "port-test",
            account(kind="wholesale", keys='port_tests_every = "month"'),
            "2026-01-31T23:59:59",
            "2026-01-20 bod 200 mg/L composite",
        ),
    ],
)
def test_the_terms_start_a_clock(make_site, clock, clock_id, terms, last_moment, answer):
    site = make_site(terms)
    assert_deadline(site, clock, clock_id, last_moment)
    load(site, answer) if isinstance(answer, str) else add(site, *answer, last_moment)
    assert states(site, clock_id)[0] == "done"


@pytest.mark.parametrize(
    ("rule", "last_moment"), [("westfield-rule-7", "2026-02-25T23:59:59"), ("cwa-rate-6", "2026-02-28T23:59:59")]
)
def test_a_monthly_report(make_site, clock, rule, last_moment):
    site = make_site(account(keys=f'reporting = "{rule}"'))
    clock.set(last_moment)
    assert [finding.kind for finding in found(site)] == ["report-due"]
    assert_deadline(site, clock, "monthly-report", last_moment)
    assert [finding.kind for finding in found(site)] == ["late-report"]
    report(site, f"A,2026-01,{last_moment[:10]},1000")
    assert (states(site, "monthly-report")[0], found(site)) == ("done", [])


def test_a_permit_is_renewed_by_the_next(make_site, clock):
    first = '{ number = "1", from = 2022-01-01, until = 2026-09-30 }'
    site = make_site(account(keys=f"permit = [{first}]"))
    assert found(site) == []
    clock.set("2026-07-03")
    assert [(finding.kind, finding.severity) for finding in found(site)] == [("permit", "warning")]
    assert_deadline(site, clock, "permit-renewal", "2026-09-30T23:59:59")
    apply(site, account(keys=f'permit = [{first}, {{ number = "2", from = 2026-10-01, until = 2031-09-30 }}]'))
    assert (states(site, "permit-renewal"), found(site)) == (["done", "open"], [])


def test_a_user_s_own_violation(make_site, clock):
    site = make_site(account(point=RULE_16))
    load(
        site, "2026-03-03T09:00 copper 5 mg/L grab - user 2026-03-06T15:00\n2026-03-03T09:00 zinc 9 mg/L grab - utility"
    )
    assert_deadline(site, clock, "violation-notice", "2026-03-07T15:00")
    assert_deadline(site, clock, "repeat-sample", "2026-04-05T23:59:59")
    load(site, "2026-03-04T09:00 copper 1 mg/L grab - utility")
    assert (len(states(site, "violation-notice")), states(site, "repeat-sample")) == (1, ["done"])


def test_no_repeat_is_owed_where_the_utility_samples_monthly(make_site):
    site = make_site(
        account(point=RULE_16 + '\nmonitoring = [{ parameter = "copper", every = "month", by = "utility" }]')
    )
    load(site, "2026-03-03T09:00 copper 5 mg/L grab - user")
    assert (len(states(site, "violation-notice")), states(site, "repeat-sample")) == (1, [])


def test_evidence_of_cleaning_is_kept_24_months(make_site, clock):
    site = make_site(account())
    add(site, "grease-cleaning", {}, "2026-03-03")
    clock.set("2028-03-03T23:59:59")
    assert states(site, "grease-evidence") == ["open"]
    clock.advance(seconds=1)
    assert states(site, "grease-evidence") == ["done"]


def test_a_missing_sample_is_a_finding_once_its_period_has_ended(make_site, clock):
    clock.set("2026-02-28T23:00")
    site = make_site(
        account(point='monitoring = [{ parameter = "zinc", every = "month", times = 2, sample_type = "composite" }]')
    )
    load(
        site,
        (
            "2026-01-05 zinc 1 mg/L composite\n2026-01-19 zinc 1 mg/L composite\n2026-02-02 zinc 1 mg/L composite\n"
            "2026-02-16 zinc 1 mg/L grab"
        ),
    )
    assert found(site) == []
    clock.advance(hours=1)
    assert [(f.kind, f.severity, f.value, f.limit) for f in found(site)] == [("missed-sample", "violation", 1, 2)]
    load(site, "2026-02-20 zinc 1 mg/L composite")
    assert found(site) == []


@pytest.mark.parametrize(
    ("parameter", "unit", "in_time", "late"),
    [
        ("ph", "SU", "2026-01-05T10:15", "2026-01-05T10:16"),
        ("bod", "mg/L", "2026-01-07T10:00", "2026-01-07T10:01"),
        ("tss", "mg/L", "2026-01-12T10:00", "2026-01-12T10:01"),
        ("cyanide_total", "mg/L", "2026-01-19T10:00", "2026-01-19T10:01"),
        ("mercury", "mg/L", "2026-02-02T10:00", "2026-02-02T10:01"),
        ("copper", "mg/L", "2026-07-04T10:00", "2026-07-08T10:00"),
    ],
)
def test_holding_times(make_site, clock, parameter, unit, in_time, late):
    clock.set("2026-08-01")
    site = make_site(account(points=["A", "B"]))
    for point, analyzed in (("A", in_time), ("B", late)):
        load(site, f"2026-01-05T10:00 {parameter} 7 {unit} grab - - {analyzed}", point)
    assert [(finding.kind, finding.point) for finding in found(site)] == [("holding-time", "B")]


def test_more_time_for_the_written_report_is_no_more_time_to_telephone(make_site, clock):
    site = make_site(account())
    add(site, ACCIDENT[0], {"what": "A spill", "due": "2026-04-01"}, "2026-03-03T10:00")
    assert_deadline(site, clock, "accident-call", "2026-03-03T11:00")


def test_continuous_readings_answer_a_duty_that_names_no_sample_type(make_site, clock):
    clock.set("2026-03-02")
    needs = "".join(f'[[account.point.monitoring]]\nparameter = "{name}"\nevery = "month"\n' for name in ("ph", "flow"))
    site = make_site(account(point=needs))
    assert len(found(site, "missed-sample")) == 4
    load(site, "2026-01-05T10:00 ph 7 SU\n2026-02-05 volume 100 gal")
    missed = [(f.parameter, site.calendar.month(f.start)) for f in found(site, "missed-sample")]
    assert missed == [("flow", "2026-01"), ("ph", "2026-02")]
