"""Permits, the utility's own sampling, inspections, and writing back."""

import io
from datetime import date
from decimal import Decimal

import docx
import openpyxl
import pytest
from PIL import Image
from pypdf import PdfReader

from ingest.service import jobs
from pretreat.documents.annual_report import annual_workbook
from pretreat.documents.inspection import inspection_report
from pretreat.documents.notice import render_letter
from pretreat.documents.permit import permit_docx, permit_pdf
from pretreat.documents.statement import statement
from pretreat.model.errors import Forbidden, Refused
from pretreat.model.localtime import Month
from pretreat.model.people import Actor
from pretreat.site import mail, operations
from pretreat.site.billing import bills
from pretreat.site.billing.statements import mail_statements
from pretreat.site.compliance import correspondence, enforcement, records
from pretreat.site.compliance.annual_report import program_year
from pretreat.site.compliance.due import due_list
from pretreat.site.compliance.evidence import explain
from pretreat.site.fieldwork import inspections, sampling
from pretreat.site.fieldwork.inspections import Check, Visit
from pretreat.site.permits import issuing
from pretreat.site.permits.content import Table, permit_text
from tests.mail import MailServer
from tests.support import account, apply, found, load, report

KEYS = """significant = true
tariff = "cwa-rate-2"
periodic_report = { every = "half-year", due_days = 20 }
permit = [{ number = "IU-7", from = 2021-09-01, until = 2026-08-31 }]
contact = [{ name = "Manager", email = "a@example.org" }, { name = "Gone", email = "gone@example.org" }]"""
POINT = """limits = ["cfr-433-existing", "westfield-rule-16"]
process_flow = "10 gpm"
limit = [{ parameter = "bod", basis = "daily", max = "900 mg/L", until = 2026-08-31 }]
monitoring = [
    { parameter = "copper", every = "quarter", times = 2, from = 2026-04-01 },
    { parameter = "cyanide_total", every = "quarter", by = "utility", from = 2026-04-01 },
    { parameter = "tto", every = "year", by = "utility" },
]"""


@pytest.fixture
def server():
    with MailServer() as started:
        yield started


@pytest.fixture
def site(make_site, server):
    return make_site(account(keys=KEYS, point=POINT).replace('name = "A"', 'name = "# A & <b>Sons"'), server.settings)


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


def rows_of(text):
    return [row for block in text.blocks if isinstance(block, Table) for row in block.rows]


def test_a_permit_is_of_the_terms_that_are_enforced_and_its_issued_copy_is_kept(site):
    text = permit_text(site, "A")
    assert ["Copper", "monthly average maximum of 2.07 mg/L", "40 CFR 433.15"] in rows_of(text)
    assert ["A", "Copper", "2 times each quarter", "composite", "you"] in rows_of(text)
    word = " ".join(each.text for each in docx.Document(io.BytesIO(permit_docx(site, text))).paragraphs)
    for written in (text_of(permit_pdf(site, text)), word):
        assert all(each in written for each in ("# A & <b>Sons", "August 31, 2026", "within 20 days", "is an example"))
    issued = issuing.issue(site, text, permit_pdf)
    assert issuing.issue(site, permit_text(site, "A"), permit_pdf).id == issued.id
    apply(site, account(keys=KEYS, point=POINT.replace("900", "800")))
    assert issuing.has_changed_since(issued, permit_text(site, "A"))
    kept = text_of(records.attachment(site, issued.id)[1])
    assert ("900 mg/L" in kept, "DRAFT" in kept) == (True, False)


def test_a_renewal_carries_the_terms_forward_for_five_years_at_most(site):
    with pytest.raises(Refused, match="must end by August 31, 2031"):
        issuing.renew(site, "A", date(2031, 9, 1))
    new = issuing.renew(site, "A", number="IU-8")
    assert (new.first, new.until) == (date(2026, 9, 1), date(2031, 8, 31))
    assert ["BOD", "daily maximum of 900 mg/L", "This permit"] in rows_of(permit_text(site, "A"))
    assert not [item for item in due_list(site) if item.clock.id == "permit-renewal" and "IU-7" in item.title]


def test_a_renewal_names_the_terms_that_it_leaves_behind(site):
    summer = '{ parameter = "tss", basis = "daily", max = "300 mg/L", from = 2025-05-01, until = 2025-09-30 }, '
    apply(site, account(keys=KEYS, point=POINT.replace("limit = [", f"limit = [{summer}")))
    left = issuing.left_behind(site, site.roster()["A"], permit_text(site, "A").permit)
    assert left[:-1] == ["At A, the limit on TSS that ends on September 30, 2025 is not renewed."]


def test_a_letter_names_its_penalty_though_its_wording_does_not(site):
    load(site, "2026-06-01 copper 9 mg/L")
    ids = [each.id for each in found(site, "limit", severities=["violation"])]
    letter = enforcement.draft_letter(site, "notice", ids, penalty=Decimal("1500.50"))
    assert "A penalty of $1,500.50 is assessed" in text_of(render_letter(site, letter))


def test_a_sites_own_wording_must_keep_the_terms(site):
    before = (site.packs.files("templates/permit.txt")[0]).read_text()
    with pytest.raises(Refused, match=r"must have \$limits"):
        issuing.set_wording(site, "permit", before, before.replace("$limits", ""))
    issuing.set_wording(site, "permit", before, f"{before}\nA fee of $$500 is due.")
    text = permit_text(site, "A")
    assert (text.stamp, text.blocks[-1]) == ("DRAFT", "A fee of $500 is due.")


def test_the_plan_its_bottles_and_the_results_that_close_it(site):
    def owed():
        return [(str(each.week), each.parameter) for each in sampling.plan(site, site.today, date(2026, 9, 30))]

    assert owed() == [("2026-06-28", "cyanide_total"), ("2026-09-27", "cyanide_total"), ("2026-12-27", "tto")]
    [form] = sampling.custody(site, "A", date(2026, 6, 12))
    bottles = {each.bottle.id: (each.sample_type, each.bottle.holding) for each in form.fillings if each.bottle}
    assert (bottles["cyanide"], bottles["volatiles"]) == (("grab", "14 days"), ("grab", "14 days"))
    assert bottles["extractables"] == ("composite", "7 days until extraction")
    load(site, "2026-06-09 cyanide_total 0.1 mg/L grab yes utility")
    assert owed() == [("2026-09-27", "cyanide_total"), ("2026-12-27", "tto")]


def test_an_inspection_has_its_report_and_a_deficiency_is_due_until_corrected(site):
    Image.new("RGB", (3000, 2000), "teal").save(photograph := io.BytesIO(), "JPEG")
    checks = [Check("Logs are kept", "no", "Start a log"), Check("Drains are plugged", "not checked")]
    files = [("tank.jpg", photograph.getvalue()), ("odd.heic", b"not a picture")]
    visit = Visit("A", site.today, checks, photographs=files, correct_by=date(2026, 7, 1))
    kept = inspections.record_visit(site, visit, inspection_report)
    pdf = records.attachment(site, kept.id)[1]
    assert all(each in text_of(pdf) for each in ("1 deficiency found. Not checked: 1 item.", "cannot be shown"))
    assert sum(len(page.images) for page in PdfReader(io.BytesIO(pdf)).pages) == 1
    owed = {item.title: site.calendar.day(item.due) for item in due_list(site)}
    assert (owed["Correct: Start a log"], "Inspect: 2026" in owed) == (date(2026, 7, 1), False)
    records.correct(site, kept.id, "Left out", {"announced": "yes"})
    assert inspections.checks_of(records.search(site, "A", "inspection")[0]) == checks
    [deficiency] = inspections.open_deficiencies(site, "A")
    records.add(site, "deficiency-corrected", "A", site.clock(), {}, answers=deficiency.id)
    assert inspections.open_deficiencies(site, "A") == []


def penalize(site):
    load(site, "2026-05-10 copper 9 mg/L composite - utility")
    ids = [each.id for each in found(site, "limit")]
    wording = enforcement.wording_of(site, "penalty", "A").replace("Paying does", "It was $5 a pound. Paying does")
    return ids, enforcement.take_action(site, "penalty", ids, render_letter, wording=wording, penalty=Decimal(1500))


def test_a_letter_goes_only_when_told_and_what_fails_can_be_sent_again(site, server):
    ids, action = penalize(site)
    jobs.send_mail(site)
    assert server.received == []
    server.answers["gone@example.org"] = "550 No such user"
    assert len(correspondence.mail_record(site, action.id)) == 2
    assert correspondence.mail_record(site, action.id) == []
    jobs.send_mail(site)
    [letter] = server.received[0].files.values()
    assert all(each in text_of(letter) for each in ("penalty of $1,500.00", "It was $5 a pound.", "July 10, 2026"))
    failed = mail.outbox(site)[0]
    assert (failed.state, failed.detail) == ("failed", "The mail server answered 550 No such user")
    assert "could not be sent" in operations.status(site).problems[0]
    server.answers.clear()
    mail.send_again(site, [failed.id])
    jobs.send_mail(site)
    assert ([each.to for each in server.received], operations.status(site).problems) == (
        [["a@example.org"], ["gone@example.org"]],
        [],
    )
    with pytest.raises(Forbidden):
        correspondence.reply(site.acting_as(Actor("x", "customer", ("B",))), action.id, "Not ours")
    correspondence.reply(site.acting_as(Actor("pat", "customer", ("A",))), action.id, "The check is in the mail")
    assert "The check is in the mail" in explain(site, ids[0]).notes[-1].text
    assert not [item for item in due_list(site) if item.clock.id == "response"]


def test_a_server_that_is_down_is_tried_again_later(site, server, clock):
    server.answers = dict.fromkeys(("a@example.org", "gone@example.org"), "451 Try later")
    assert correspondence.remind(site, due_list(site)) == (["# A & <b>Sons"], [])
    jobs.send_mail(site)
    server.answers.clear()
    clock.advance(minutes=1)
    jobs.send_mail(site)
    assert len(server.received) == 2
    assert "Self-monitoring report: January to June 2026. It is due on July 20, 2026" in server.received[0].text
    assert "Inspect" not in server.received[0].text


def test_each_issued_statement_is_mailed_once(site, server):
    report(site, "A,2026-05,2026-06-05,100000")
    assert mail_statements(site, Month("2026-05"), statement) == (0, [])
    bills.issue(site, Month("2026-05"))
    assert [mail_statements(site, Month("2026-05"), statement)[0] for _ in range(2)] == [1, 0]
    jobs.send_mail(site)
    assert "$543.11" in text_of(server.received[0].files["statement-2026-05.pdf"])


def test_penalties_and_the_rest_of_epas_data_are_in_the_workbook(site, clock):
    _, action = penalize(site)
    assert enforcement.collect(site, action.id, Decimal(1000), site.today) == 500
    with pytest.raises(Refused, match=r"no more than the \$500\.00"):
        enforcement.collect(site, action.id, Decimal(501), site.today)
    report(site, "A,2026-04,2026-05-05,300000", "A,2026-05,2026-06-05,310000")
    clock.set("2026-07-05")
    book = openpyxl.load_workbook(io.BytesIO(annual_workbook(site, program_year(site, 2026))))
    user = dict(zip(*book["EPA filing, users"].values, strict=True))
    expected = {
        "Permit": "IU-7",
        "Average total flow, gpd": 10_000,
        "Average process flow, gpd": 14_400,
        "Local limits stricter than categorical": "yes",
        "Samplings by the utility": 1,
        "Self-monitoring events required": 6,
        "SNC for limits": "yes",
        "Its parameters": "Copper (01042)",
        "SNC published": "no",
        "Actions: Administrative penalty": 1,
        "Penalties assessed": 1500,
        "Penalties collected": 1000,
    }
    assert {key: user[key] for key in expected} == expected
