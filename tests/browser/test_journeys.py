"""Whole jobs, done in the browser."""

import io
import time
import zipfile
from datetime import timedelta

import openpyxl
from playwright.sync_api import expect
from pypdf import PdfReader

from pretreat.model.localtime import Month, time_in_words
from pretreat.site.admin import users
from pretreat.site.billing import bills
from pretreat.site.compliance import findings, records
from pretreat.site.monitoring import corrections, reports
from tests.rig import send
from tests.support import RULE_16, account, daily, load, report

START, NAME = "2020-01-01", "Acme *$5 & $6* <i>Co</i> :smile:"


def named(text):
    return text.replace('name = "A"', f'name = "{NAME}"')


def test_a_live_excursion_appears_and_is_acknowledged(dashboard):
    site, rig, visitor = dashboard(named(account(point=RULE_16, start=START)), ["inspector"], live=True)
    send(gateway := rig.gateway(), "pretreat/A/ph", {"timestamp": time.time() - 60, "value": 7})
    inspector = visitor().sign_in("inspector")
    inspector.sees("No new violation")
    send(gateway, "pretreat/A/ph", {"timestamp": time.time(), "value": 3.4})
    inspector.sees("1 excursion in progress")
    inspector.sees(NAME)
    inspector.main.get_by_label("Select all").check()
    inspector.main.get_by_role("button", name="Acknowledge").click()
    inspector.sees("Acknowledged ")
    [finding] = findings.search(site, findings.Filter(kinds=["limit"]))
    assert (finding.status, users.audit_trail(site)[0].author) == ("acknowledged", "inspector")
    # The alert's own link leads to the evidence, on the site's clock and not the browser's.
    inspector.go(rig.receiver.received[0]["message"].rpartition("/")[2]).sees("pH was 3.4 SU")
    quarter = site.calendar.local(finding.start - finding.start % 900_000 - 900_000)
    hours = {time_in_words(quarter + timedelta(minutes=minutes)) for minutes in range(-15, 31)}
    expect(inspector.main.locator(".role-axis-label text").first).to_be_visible()
    assert hours & set(inspector.main.locator(".role-axis-label text").all_text_contents())


def test_a_lab_spreadsheet_from_upload_to_notice(dashboard, tmp_path):
    site, _, visitor = dashboard(account(point=RULE_16, start=START), ["inspector"])
    book = openpyxl.Workbook()
    for row in (
        ["Results for Acme"],
        [],
        ["Sample Date", "Type", "Cu (ug/L)", "Metal 2 (mg/L)"],
        [site.today - timedelta(3), "Grab", 5200, 1.5],
    ):
        book.active.append(row)
    book.save(tmp_path / "lab.xlsx")
    inspector = visitor().sign_in("inspector", "data")
    inspector.upload(tmp_path / "lab.xlsx")
    inspector.sees("does not say which point")
    inspector.pick("Point", "A, A")
    inspector.sees("Copper was 5.2 mg/L")

    inspector.pick("Metal 2 (mg/L)", "Zinc")
    inspector.sees("2 stored")
    assert corrections.imports(site) == []
    inspector.press("Import", times=2)
    inspector.sees("1 new finding")
    inspector.go("findings").column("Date").get_by_role("link").click()
    inspector.sees("lab.xlsx, sheet Sheet, line 4")
    inspector.main.get_by_text("Draft a notice").click()
    inspector.sees("The response plan suggests: Warning letter")
    inspector.pick("Action", "Notice of violation")
    inspector.press("Make a draft")
    assert "DRAFT" in PdfReader(io.BytesIO(inspector.download("Read the draft"))).pages[0].extract_text()
    inspector.press("Record this action", times=2)
    inspector.sees("Nothing has been sent")
    assert "Copper was 5.2 mg/L" in PdfReader(io.BytesIO(inspector.download("notice-"))).pages[0].extract_text()
    assert (len(corrections.imports(site)), len(records.search(site, kind="action"))) == (1, 1)


def test_a_month_is_closed_and_downloaded(dashboard):
    site, _, visitor = dashboard(
        "".join(account(name, 'tariff = "cwa-rate-2"', start=START) for name in "AB"), ["clerk"]
    )
    month = Month.of(site.today).plus(-1)
    report(site, f"A,{month},{site.today},100000")
    load(site, daily(month, [0] * 10), "B")
    clerk = visitor().sign_in("clerk", "billing")
    clerk.sees("1 bill of 2 held. The others come to $543.11.")
    clerk.press("Accept the estimate")
    clerk.sees("This is needed.")
    clerk.fill({"Why the estimate is accepted": "The plant was shut"})
    clerk.press("Accept the estimate")
    clerk.sees("2 bills can be issued")
    clerk.main.get_by_text("I have reviewed").click()
    clerk.press("Issue 2 bills", times=2)
    clerk.sees("is closed: 2 bills issued, for $615.53.")
    export = zipfile.ZipFile(io.BytesIO(clerk.download("Export all bills")))
    assert b"615.53" in export.read(f"control-{month}.csv")
    clerk.follow("A (A)")
    clerk.sees("100 thousand gallons x $4.6503 = $465.03")
    assert [each.number for each in bills.month_bills(site, month)] == [1, 2]


def test_a_customer_s_report(dashboard, tmp_path):
    site, _, visitor = dashboard(account(keys='reporting = "westfield-rule-7"', start=START), ["customer"])
    (tmp_path / "lab.pdf").write_bytes(b"%PDF-1.4")
    customer = visitor().sign_in("customer")
    customer.upload(tmp_path / "lab.pdf")
    customer.fill({"Gallons": "12,500", "BOD, mg/L": "lots", "Your name and title": "The plant manager"})
    customer.main.get_by_text("I certify").click()
    customer.press("Submit the report")
    customer.sees("'lots' is not a number")
    expect(customer.main.get_by_label("Gallons", exact=True)).to_have_value("12,500")
    customer.fill({"BOD, mg/L": "410"})
    customer.press("Submit the report", times=2)
    customer.sees("Receipt 1: your report")
    [receipt], [row] = records.search(site), reports.of_account(site, "A")[0].rows
    assert (row.gallons, row.strengths, row.received) == (12_500, {"bod": 410}, receipt.at)
    assert b"Attached: lab.pdf" in customer.download("Receipt 1")


def test_a_second_click_while_the_first_is_still_at_work_does_nothing(dashboard, tmp_path):
    site, _, visitor = dashboard(account(point=RULE_16, start=START))
    (tmp_path / "lab.csv").write_text(f"point,timestamp,parameter,value,unit\nA,{site.today},ph,11,SU\n")
    inspector = visitor().go("data")
    inspector.upload(tmp_path / "lab.csv")
    inspector.sees("If imported, lab.csv: 1 stored.")
    with site.database.write():  # the first click has to wait for the lock
        for _ in range(2):
            inspector.press("Import")
            inspector.page.wait_for_timeout(1500)
    inspector.sees("1 new finding")
    assert [entry.action for entry in users.audit_trail(site)].count("readings imported") == 1


def test_the_second_of_two_editors_is_told(dashboard):
    site, _, visitor = dashboard(
        account(
            point=RULE_16 + '\nlimit = [{ parameter = "zinc", basis = "daily", max = "1 mg/L", from = 2021-01-01 }]',
            start=START,
        )
    )
    before = site.roster()["A"].latest
    one, two = (visitor().go("setup?account=A") for _ in range(2))
    for editor, name in ((one, "First"), (two, "Second")):
        editor.fill({"Name": name})
        editor.press("Save")
        editor.sees("Account A: changed" if editor is one else "changed by somebody else")
    assert site.roster()["A"].latest == before.model_copy(update={"name": "First"})


def test_a_labs_file_is_explained_once(dashboard, tmp_path):
    site, _, visitor = dashboard(account(point=RULE_16, start=START), ["inspector"])
    day = site.today - timedelta(3)
    rows = [f"K7,{day},Metal 28,5,ug/L,QQ", f"K7,{day},Zinc,0.4,mg/L,QQ", f"K7,{day},Acetonitrile,9,ug/L,QQ"]
    (tmp_path / "lab.csv").write_text("\n".join(["Location,Date,Analyte,Result,Units,Sample Type", *rows]))
    inspector = visitor().sign_in("inspector", "data")
    inspector.upload(tmp_path / "lab.csv")
    inspector.sees("What its words mean")
    assert "--" not in inspector.main.inner_text()
    inspector.pick("Location “K7”", "A, A")
    inspector.pick("Code “QQ”", "a grab sample")
    inspector.pick("Analyte “Metal 28”", "Nickel")
    inspector.sees("2 stored")
    inspector.main.get_by_text("Add an analyte to the catalog").click()
    inspector.pick("Analyte to add", "Acetonitrile")
    inspector.pick("Unit to report it in", "ug/L")
    inspector.press("Add it")
    inspector.sees("3 stored")
    inspector.press("Import")
    inspector.sees("0 new findings")
    inspector.upload(tmp_path / "lab.csv")
    inspector.sees("3 already stored")
