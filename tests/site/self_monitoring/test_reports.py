"""Self-monitoring reports: when they are owed, what a new version changes, and signing."""

import hashlib
import io
from dataclasses import replace
from datetime import date

import pytest
from pypdf import PdfReader

from ingest.files.self_monitoring import results_in
from pretreat.documents.submission import copy_of_record
from pretreat.model.errors import Forbidden, Refused
from pretreat.model.localtime import Month
from pretreat.model.people import Actor
from pretreat.model.submissions import Contents, Flow
from pretreat.site import mail
from pretreat.site.admin import backup, users
from pretreat.site.compliance import records, snc
from pretreat.site.compliance.annual_report import program_year
from pretreat.site.compliance.due import due_list
from pretreat.site.monitoring import corrections, readings
from pretreat.site.self_monitoring import completeness, drafts, submissions
from pretreat.store.tables.findings import RecordRow
from tests.support import account, apply, found, limit, load, plain_file

MARCH = Month("2026-03")
PASSWORD = "words that only I know"
QUARTERLY = 'significant = true\nperiodic_report = { every = "quarter", due_days = 30 }'
POINT = (
    'monitoring = [{ parameter = "copper", every = "month" }, { parameter = "zinc", every = "year" }]\n'
    + limit("copper", "2 mg/L", "daily")
    + limit("copper", "1.5 mg/L", "monthly")
    + limit("flow", "20000 gpd", "daily")
)
WHOLE = "2026-01-10 copper 1 mg/L\n2026-02-10 copper 1 mg/L\n2026-03-10 copper 1 mg/L\n"


@pytest.fixture
def site(make_site, clock):
    clock.set("2026-04-20")
    return make_site(account(keys=QUARTERLY, point=POINT) + account("Secret", keys=QUARTERLY))


def contents(site, lines, flow=None):
    results = results_in(site, "A", "lab.csv", plain_file(lines).encode())[0] if lines else []
    return Contents(tuple(results), {"A": flow} if flow else {})


def send(site, lines, flow=None):
    return submissions.add_paper(site, "A", MARCH, contents(site, lines, flow), "The manager", copy_of_record)


def in_force(site):
    return [(site.calendar.day(each.at).month, each.value) for each in readings.in_force(site)]


def violations(site):
    return found(site, "limit", severities=["violation"])


def late(site):
    return [each.summary for each in found(site, "late-report", accounts=["A"])]


def test_a_violating_result_goes_only_when_staff_accept(site):
    send(site, "2026-01-10 copper 1 mg/L\n2026-02-10 copper 9 mg/L\n2026-03-10 copper 8 mg/L")
    second = send(site, "2026-01-10 copper 1.1 mg/L\n2026-02-10 copper 0.9 mg/L")
    assert in_force(site) == [(1, 1.1), (2, 9), (3, 8)]
    submissions.send_back(site, second.id, "Why is March gone?")
    third = send(site, "2026-01-10 copper 1.1 mg/L\n2026-02-10 copper 0.9 mg/L\n2026-03-10 copper 8 mg/L")
    march = [each.id for each in violations(site) if each.value == 8]
    assert in_force(site) == [(1, 1.1), (2, 9), (3, 8)]
    submissions.accept(site, third.id)
    assert in_force(site) == [(1, 1.1), (2, 0.9), (3, 8)]
    assert [each.id for each in violations(site)] == march
    assert [each.status for each in submissions.search(site)] == ["replaced", "returned", "accepted"]
    assert backup.verify(site) == []


def test_a_result_that_only_counts_in_a_violating_mean_is_held_too(site):
    send(site, "2026-02-10 copper 1.4 mg/L\n2026-02-20 copper 1.9 mg/L")
    send(site, "2026-02-10 copper 0.1 mg/L\n2026-02-20 copper 1.9 mg/L")
    assert [each.value for each in violations(site)] == [1.65]


@pytest.mark.parametrize("flow", ["2026-02-10 flow 9000 gpd", ""])
def test_the_gallons_behind_a_mass_violation_are_held_too(site, flow):
    apply(site, account(keys=QUARTERLY, point=limit("bod", "100 lb/day", "daily")), "2026-01-01")
    send(site, "2026-02-10 bod 1000 mg/L\n2026-02-10 flow 19000 gpd")
    second = send(site, f"2026-02-10 bod 1000 mg/L\n{flow}")
    assert [each.value for each in violations(site)] == [158.46]  # 1000 x 0.019 x 8.34
    submissions.accept(site, second.id)
    assert violations(site) == []


@pytest.mark.parametrize(("reported", "violating"), [(6, [3.5, 6]), (1, [])])
def test_the_utilitys_sample_of_the_same_day_is_a_second_one(site, reported, violating):
    load(site, "2026-02-10 copper 1 mg/L composite - utility")
    send(site, WHOLE.replace("02-10 copper 1", f"02-10 copper {reported}"))
    assert sorted(in_force(site)) == [(1, 1), (2, 1), (2, reported), (3, 1)]
    assert (sorted(each.value for each in violations(site)), found(site, "missed-sample")) == (violating, [])


def test_a_value_that_differs_from_what_staff_entered_is_named(site):
    load(site, "2026-02-10 copper 1 mg/L")
    report = send(site, "2026-02-10 copper 6 mg/L\n2026-03-10 copper 1 mg/L\n2026-03-10 copper 0.1 mg/L")
    review = completeness.review(site, "A", report.period, report.contents)
    assert [each.value for each in review.beyond_limits] == [6, 6]
    assert "is 6 mg/L here, and 1 mg/L in the utility's records" in review.discrepancies[0]
    assert "March 10, 2026 at A is given as 1 mg/L and 0.1 mg/L" in review.discrepancies[1]


@pytest.mark.parametrize("by_conflict", [False, True])
def test_a_corrected_result_is_still_the_users_own(site, by_conflict):
    send(site, "2026-02-10 copper 6 mg/L")
    load(site, "2026-02-10 copper 6.6 mg/L", correct=None if by_conflict else "A typo")
    corrections.settle(site, [each.id for each in corrections.conflicts(site)], True, "A typo")
    assert [(each.value, each.sampled_by) for each in readings.in_force(site)] == [(6.6, "user")]


def test_a_revised_file_replaces_its_namesake_and_another_months_does_not(site):
    def upload(line):
        return drafts.Upload("lab.csv", line, contents(site, line).results)

    first = upload("2026-02-10 copper 7 mg/L")
    assert upload("2026-02-10 copper 0.7 mg/L").replaces(first)
    assert not upload("2026-03-10 copper 7 mg/L").replaces(first)


def test_a_returned_claim_gives_the_year_no_flow(site):
    send(site, WHOLE, Flow(9000, 9000))
    submissions.send_back(site, send(site, "", Flow(no_discharge=True)).id, "The water bill says otherwise")
    assert [user.average_gallons for user in program_year(site, 2026).users] == [9000, None]


def test_what_the_utility_imported_itself_outlasts_a_report_that_drops_it(site):
    send(site, WHOLE)
    load(site, "2026-02-10 copper 1 mg/L")
    send(site, "2026-01-10 copper 1 mg/L")
    assert in_force(site) == [(1, 1), (2, 1)]


def test_a_reported_flow_over_its_limit_stands_until_its_correction_is_accepted(site):
    send(site, WHOLE, Flow(12_000, 25_000))
    corrected = send(site, WHOLE, Flow(12_000, 15_000))
    [finding] = violations(site)
    assert "Flow was 25,000 gpd on its highest day" in finding.summary
    submissions.accept(site, corrected.id)
    assert violations(site) == []


def test_a_returned_report_is_owed_again_by_the_day_that_its_return_gives(site, clock):
    submissions.send_back(site, send(site, WHOLE).id, "Unsigned", date(2026, 5, 10))
    clock.set("2026-05-10T23:00")
    assert late(site) == []
    clock.set("2026-05-11")
    assert "was due on May 10, 2026 and has not come" in late(site)[0]
    send(site, WHOLE)
    assert "and came on May 11, 2026" in late(site)[0]
    clock.set("2026-07-05")
    assert {each.account for each in snc.assess(site, Month("2026-06")).criteria} == {"Secret"}


def test_a_change_of_period_covers_no_day_twice(site, clock):
    apply(site, account(keys='periodic_report = { every = "month", due_days = 15 }', point=POINT), "2026-05-15")
    clock.set("2026-07-01")
    periods = [(each.in_words, each.due) for each in reversed(submissions.periods(site, "A"))]
    assert periods[:3] == [
        ("January to March 2026", date(2026, 4, 30)),
        ("April to May 2026", date(2026, 6, 15)),
        ("June 2026", date(2026, 7, 15)),
    ]


def test_what_is_missing_and_what_is_over_is_shown_before_anything_is_stored(site):
    period = submissions.period_ending(site, "A", MARCH)
    review = completeness.review(
        site, "A", period, contents(site, "2026-01-10 copper 1 mg/L\n2026-03-10 copper 1.8 mg/L")
    )
    assert [each.in_words for each in review.missing] == ["Sample: Copper, February 2026, at A: none of 1."]
    assert [(each.basis, each.value) for each in review.beyond_limits] == [("monthly", 1.8)]
    assert (review.without_flows, in_force(site)) == (["A"], [])


def test_no_discharge_owes_no_sample_unless_it_is_returned(site):
    assert len(found(site, "missed-sample")) == 3
    report = send(site, "", Flow(no_discharge=True))
    assert (report.record.values["missing"], found(site, "missed-sample")) == ([], [])
    submissions.send_back(site, report.id, "The water bill says otherwise")
    assert len(found(site, "missed-sample")) == 3


@pytest.mark.parametrize(
    ("lines", "flow", "why"),
    [
        ("2026-04-02 copper 1 mg/L", None, "is not from January to March 2026"),
        ("2026-03-02 copper 1 mg/L composite - utility", None, "was the utility's"),
        ("2026-03-02 copper 1 mg/L", Flow(no_discharge=True), "also said to have had no discharge"),
        ("", Flow(200, 100), "average flow is above"),
        ("", None, "no result and no flow"),
    ],
)
def test_a_report_that_contradicts_itself_is_not_taken(site, lines, flow, why):
    with pytest.raises(Refused, match=why):
        send(site, lines, flow)
    assert (submissions.search(site), in_force(site)) == ([], [])


@pytest.fixture
def signatory(site):
    users.add(site, "admin", "administrator", PASSWORD)
    users.add(site, "pat", "customer", "the one that was given", ["A"])
    return site.acting_as(Actor("pat", "customer", ("A",)))


def agree(site, **more):
    fields = {"user": "pat", "signatory": "The manager", "position": "President", "email": "pat@example.org"}
    return records.add(site, "signature-agreement", "A", site.clock(), fields | more)


def test_signing_takes_an_agreement_ones_own_password_and_the_report_as_seen(site, signatory):
    report = contents(signatory, WHOLE)
    seen = drafts.as_seen(site, report)

    def sign(report=report, password=PASSWORD):
        return drafts.sign(signatory, "A", MARCH, report, seen, password, copy_of_record)

    with pytest.raises(Refused, match="whose agreement is on file"):
        sign()
    agreement = agree(site)
    with pytest.raises(Refused, match="Somebody else chose your password"):
        sign(password="the one that was given")
    users.change_own_password(signatory, "the one that was given", PASSWORD)
    with pytest.raises(Refused, match="do not match"):
        sign(password="a guess")
    with pytest.raises(Refused, match="changed after you opened it"):
        sign(replace(report, comment="Slipped in"))
    assert sign().id == sign().id
    [signed] = submissions.search(site)
    [receipt] = mail.outbox(site)
    copy = records.attachment(signatory, signed.id)[1]
    assert (receipt.recipient, hashlib.sha256(copy).hexdigest() in receipt.body) == ("pat@example.org", True)
    assert "Signed electronically by The manager, President" in PdfReader(io.BytesIO(copy)).pages[0].extract_text()
    records.void(site, agreement.id, "Left the company")
    with pytest.raises(Refused, match="whose agreement is on file"):
        sign()


def test_verify_finds_a_report_that_was_altered(site):
    report = send(site, WHOLE)
    with site.database.write() as db:
        row = db.get_one(RecordRow, report.id)
        row.values = row.values | {"certified_by": "Somebody else"}
    assert backup.verify(site) == [f"Report {report.id} is not as it was when it was received."]
    with site.database.write() as db:
        db.sql("DELETE FROM file_part")
    assert "is missing" in backup.verify(site)[0]


def test_a_customer_learns_nothing_of_another(site, signatory):
    theirs = Contents((), {"Secret": Flow(no_discharge=True)})
    other = submissions.add_paper(site, "Secret", MARCH, theirs, "Its manager", copy_of_record)
    for attempt in (
        lambda: drafts.load(signatory, "Secret", MARCH),
        lambda: drafts.save(signatory, "Secret", MARCH, drafts.Draft()),
        lambda: submissions.search(signatory),
        lambda: submissions.versions(signatory, other.id),
        lambda: submissions.versions(signatory, 999),
        lambda: records.attachment(signatory, other.id),
        lambda: submissions.accept(signatory, other.id),
        lambda: submissions.add_paper(signatory, "A", MARCH, theirs, "Me", copy_of_record),
        lambda: results_in(signatory, "Secret", "lab.csv", b""),
    ):
        with pytest.raises(Forbidden):
            attempt()
    file = b"point,date,Copper (mg/L)\nA,2026-03-02,1\nSecre,2026-03-02,1\nSecret,2026-03-03,1\n"
    results, outcome = results_in(signatory, "A", "lab.csv", file)
    assert (len(results), outcome.rejected, "Did you mean" in str(list(map(str, outcome.problems())))) == (1, 2, False)


@pytest.mark.parametrize(
    ("kind", "fields", "owed"),
    [
        ("new-standard", {"effective": "2026-03-01"}, {"baseline-report": "2026-08-28"}),
        (
            "new-source",
            {"starts": "2026-10-01"},
            {"new-source-baseline-report": "2026-07-03", "new-source-compliance-report": "2026-12-30"},
        ),
        ("compliance-date", {"day": "2026-06-01"}, {"compliance-report": "2026-08-30"}),
        ("compliance-schedule", {}, {"progress-report": "2026-07-15"}),
        ("designation", {"criterion": "categorical"}, {"slug-evaluation": "2027-04-20"}),
    ],
)
def test_a_clock_is_started_only_by_its_record(make_site, clock, kind, fields, owed):
    clock.set("2026-04-20")
    site = make_site(account(keys='milestone = [{ id = "tank", title = "A tank", due = 2026-07-01 }]'))
    before = {item.key for item in due_list(site)}
    records.add(site, kind, "A", site.clock(), fields)
    assert {i.clock.id: str(site.calendar.day(i.due)) for i in due_list(site) if i.key not in before} == owed


def test_the_utility_repeats_a_sample_that_it_took_in_the_users_place(make_site, clock):
    needs = 'monitoring = [{ parameter = "zinc", every = "year", by = "utility" }]\n'
    site = make_site(account(point=needs + limit("zinc", "1 mg/L", "daily") + limit("lead", "1 mg/L", "daily")))
    load(site, "2026-06-01 zinc 3 mg/L composite - utility 2026-06-05\n2026-06-01 lead 3 mg/L composite - utility")

    def owed():
        return [(item.clock.owed_by, item.parameter, str(site.calendar.day(item.due))) for item in due_list(site)]

    assert owed() == [("utility", "zinc", "2026-07-05")]
    records.add(site, "repeat-required", "A", site.clock(), {"parameter": "Zinc"})
    assert owed() == [("user", "zinc", "2026-07-10")]
    clock.set("2026-06-20")
    load(site, "2026-06-15 zinc 0.5 mg/L composite - user")
    assert owed() == []
