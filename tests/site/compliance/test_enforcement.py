"""Records, a finding's life, enforcement and the portal."""

import io

import pytest
from pypdf import PdfReader

from pretreat.documents.notice import render_letter
from pretreat.model.errors import Refused
from pretreat.model.people import Actor
from pretreat.model.readings import Report
from pretreat.site.compliance import enforcement, findings, portal, records
from pretreat.site.compliance.due import due_list
from pretreat.site.monitoring import reports
from tests.support import RULE_16, account, found, limit, load


@pytest.fixture
def site(make_site):
    site = make_site(account(point=RULE_16))
    load(site, "2026-06-01 copper 5 mg/L grab\n2026-06-02 copper 25 mg/L grab")
    return site


def test_the_plan_escalates_with_the_kind_and_the_history(site):
    first, _, slug = (finding.id for finding in found(site))
    assert [enforcement.suggest(site, [each]).action.id for each in (first, slug)] == ["warning-letter", "notice"]
    enforcement.take_action(site, "call", [first], render_letter)
    assert enforcement.suggest(site, [first]).action.id == "notice"


def test_a_notice_is_kept_as_it_was_sent_and_awaits_a_response(site, clock):
    number = found(site)[0].id
    notice = enforcement.take_action(site, "notice", [number], render_letter)
    assert enforcement.take_action(site, "notice", [number], render_letter) == notice
    load(site, "2026-06-01 copper 0.5 mg/L grab", correct="Retested")
    text = " ".join(PdfReader(io.BytesIO(records.attachment(site, notice.id)[1])).pages[0].extract_text().split())
    assert all(words in text for words in ("Copper was 5 mg/L", "4.0 mg/L", "Westfield Rule 16.3", "By June 24, 2026"))
    assert "Reference number: 2026-0001" in text
    clock.set("2026-06-24T23:59:59")
    assert [item.state(clock.now) for item in due_list(site)] == ["open"]
    clock.advance(seconds=1)
    assert [item.state(clock.now) for item in due_list(site)] == ["overdue"]
    records.add(site, "response", "A", clock.now, {})
    assert due_list(site) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [("$findings $acount_name", "Did you mean 'account_name'"), ("$findings ${sender.__class__}", r"A \$ must begin")],
)
def test_a_bad_template_is_refused(make_site, text, message):
    with pytest.raises(Refused, match=message):
        enforcement.wording_of(make_site(account(), packs={"templates/notice.txt": text}), "notice", "A")


def test_a_narrative_finding_follows_its_record(make_site):
    site = make_site(account())
    record = records.add(site, "narrative-finding", "A", site.clock(), {"clause": "16.2.10", "observed": "Red dye"})
    assert [(each.kind, each.citation) for each in found(site)] == [("narrative", "Westfield Rule 16.2.10")]
    records.void(site, record.id, "Another company's")
    assert (found(site), records.search(site), records.search(site, voided=True)[0].voided) == (
        [],
        [],
        "Another company's",
    )


def test_a_call_needs_all_five_items(site):
    with pytest.raises(Refused) as refusal:
        records.add(site, "accident-call", "A", site.clock(), {"customer": "A", "locaton": "Dock"})
    assert [problem.partition(":")[0] for problem in refusal.value.problems] == [
        "locaton",
        "location",
        "waste",
        "amount",
        "corrective_action",
    ]


def test_attachments_are_kept_by_hash_and_have_a_limit(site):
    def attach(name, data):
        return records.add(site, "inspection", "A", site.clock(), {"outcome": "satisfactory"}, files=[(name, data)])

    assert records.attachment(site, attach("..\\../photo.jpg", b"\xff\xd8").id) == ("photo.jpg", b"\xff\xd8")
    with pytest.raises(Refused, match="larger than 25 MB"):
        attach("scan.pdf", bytes(records.ATTACHMENT_BYTES + 1))
    assert len(records.search(site)) == 1


def test_dismissing_needs_a_reason(site):
    number = found(site)[0].id
    with pytest.raises(Refused, match="a reason"):
        findings.set_status(site, [number], "dismissed", " ")
    findings.set_status(site, [number], "dismissed", "Sampled upstream of treatment")
    assert found(site)[0].status == "dismissed"


def test_a_customer_s_report_is_received_when_its_receipt_says(site, clock):
    customer, row = (
        site.acting_as(Actor("them", "customer", ("A",))),
        Report("A", "A", "2026-05", 0, 1000.0, {"bod": 300.0}),
    )
    receipt = portal.submit_report(customer, [row], "The plant manager", [("lab.pdf", b"%PDF")])
    clock.advance(seconds=1)
    assert portal.submit_report(customer, [row], "The plant manager", [("lab.pdf", b"%PDF")]) == receipt
    assert [each.received for each in reports.of_account(customer, "A")[0].rows] == [receipt.at]
    assert "2026-06-10T00:00:00-04:00" in portal.receipt(customer, "A", receipt.id)


def test_a_letter_never_states_what_is_undetermined(site):
    load(site, "2026-06-03 copper <9 mg/L grab")
    [doubtful] = found(site, severities=["undetermined"])
    assert enforcement.suggest(site, [doubtful.id]).action.id == "call"
    with pytest.raises(Refused, match="is not one"):
        enforcement.draft_letter(site, "notice", [doubtful.id])


def test_a_notice_speaks_the_permit_s_language(make_site):
    site = make_site(account("A", 'reporting = "westfield-rule-7"', limit("lead", "500 ug/L"), start="2026-04-01"))
    load(site, "2026-04-03 lead >0.9 mg/L")
    letter = enforcement.draft_letter(site, "notice", [each.id for each in found(site, severities=["violation"])])
    text = " ".join(PdfReader(io.BytesIO(render_letter(site, letter))).pages[0].extract_text().split())
    assert ">900 ug/L 500 ug/L" in text
    assert "May 25, 2026 Late report" in text
    assert "assumed" not in text


def test_a_notice_cannot_cite_a_dismissed_finding(site):
    number = found(site)[0].id
    findings.set_status(site, [number], "dismissed", "The lab's error")
    with pytest.raises(Refused, match="was dismissed"):
        enforcement.take_action(site, "notice", [number], render_letter)


@pytest.mark.parametrize(
    ("kind", "fields", "due", "answer"),
    [
        ("upset", {"cause": "upset", "what": "The clarifier failed"}, "2026-03-03T00:00:00", "upset-notice"),
        ("planned-work", {"what": "A new flume", "starts": "2026-06-01"}, "2026-04-17T23:59:59", "plans-submitted"),
        ("certification-required", {}, "2027-12-31T23:59:59", "pretreatment-certification"),
    ],
)
def test_an_overdue_report_or_notice_is_a_finding_until_it_proves_to_have_come(
    make_site, clock, kind, fields, due, answer
):
    site = make_site(account())
    records.add(site, kind, "A", site.calendar.parse("2026-03-02"), fields)
    clock.set(due)
    assert found(site, "overdue") == []
    clock.advance(seconds=1)
    assert [each.severity for each in found(site, "overdue")] == ["violation"]
    records.add(site, answer, "A", site.calendar.parse(due), {})
    assert found(site, "overdue") == []
