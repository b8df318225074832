import csv
import io
import random
import re
import zipfile
from datetime import date, datetime
from decimal import Decimal

import icalendar
import openpyxl
import pytest
from pypdf import PdfReader

from pretreat.documents.account_file import account_file
from pretreat.documents.annual_report import annual_files
from pretreat.documents.calendar import due_calendar
from pretreat.documents.export import export
from pretreat.documents.notice import render_letter
from pretreat.model.bills import Rider
from pretreat.model.errors import Refused
from pretreat.model.localtime import Month
from pretreat.site.billing import entries
from pretreat.site.billing.bills import issue
from pretreat.site.compliance import enforcement, records
from pretreat.site.compliance.annual_report import program_year
from pretreat.site.compliance.due import due_list
from tests.support import RULE_16, account, found, load, report

APRIL, RATE_2 = Month("2026-04"), 'tariff = "cwa-rate-2"\nsurcharge = "cwa-strength"'
AWKWARD = "=1+1 <b>Łódź & Søn</b>"


def rows(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8"))))


def pdf_text(data):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(data)).pages).split())


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.fixture
def site(make_site):
    text = account("00417", RATE_2).replace('name = "00417"', f'name = "{AWKWARD}"') + account("held", RATE_2)
    site = make_site(text + account("W", 'tariff = "cwa-rate-6"', kind="wholesale"))
    report(site, "00417,2026-04,2026-05-01,100000,600", "W,2026-04,2026-05-01,1000000")
    entries.charge(site, APRIL, "00417", "other", "Goodwill", Decimal("-25.50"))
    return site


@pytest.mark.parametrize("seed", range(3))
def test_json_csv_excel_and_pdf_give_the_same_total(make_site, run, seed):
    chance, tariffs = (
        random.Random(seed),
        ["cwa-rate-1", "cwa-rate-2", "cwa-rate-6", "westfield-rate-2", "limestone-campground"],
    )
    site = make_site("".join(account(name, f'tariff = "{name}"\nsurcharge = "cwa-strength"') for name in tariffs))
    report(
        site,
        *(
            (
                f"{n},2026-04,2026-05-01,{chance.randint(0, 10 ** chance.randint(3, 8))},{chance.randint(0, 999)},"
                f"{chance.randint(0, 999)}"
            )
            for n in tariffs
        ),
    )
    entries.set_rider(site, Rider("rider-b", APRIL.first, Decimal(chance.randint(-999, 999)) / 1000, "kgal"))
    issue(site, APRIL)
    folder, _ = export(site, APRIL)
    book = openpyxl.load_workbook(folder / "workbook-2026-04.xlsx")
    bills = run(site, "bill", APRIL, "--format", "json").json
    assert Decimal(rows(folder / "control-2026-04.csv")[0]["control_total"]) == sum(
        Decimal(each["total"]) for each in bills
    )
    for each in bills:
        name, text = each["account"], pdf_text(next(folder.glob(f"statements/{each['account']}-*.pdf")).read_bytes())
        assert {
            sum(Decimal(line["amount"]) for line in each["lines"]),
            sum(Decimal(row["amount"]) for row in rows(folder / "billing-2026-04.csv") if row["account"] == name),
            sum(Decimal(str(row[9])) for row in book["Lines"].values if row[0] == name),
            next(Decimal(str(row[7])) for row in book["Summary"].values if row[0] == name),
            Decimal(re.search(r"Total (-?\$[\d,.]+)", text)[1].replace("$", "").replace(",", "")),
        } == {Decimal(each["total"])}


def test_drafts_are_marked_and_held_bills_stay_out(site):
    folder, _ = export(site, APRIL)
    assert {(row["account"], row["status"]) for row in rows(folder / "billing-2026-04-DRAFT.csv")} == {
        ("00417", "draft"),
        ("W", "draft"),
    }
    assert ["DRAFT" in pdf_text(path.read_bytes()) for path in folder.glob("statements/*")] == [True, True]
    # 57.86 + 465.03 + 20.22 + 110.86 - 25.50, and 3,252.20
    control = {
        "month": "2026-04",
        "bills": "2",
        "lines": "6",
        "control_total": "3880.67",
        "drafts": "2",
        "held_and_left_out": "1",
    }
    assert rows(folder / "control-2026-04-DRAFT.csv") == [control]
    issue(site, APRIL)
    assert not [name for name in files(export(site, APRIL)[0]) if "DRAFT" in name]
    assert {row["account"] for row in rows(export(site, APRIL, "wholesale")[0] / "billing-2026-04.csv")} == {"W"}


def test_text_stays_text_and_numbers_numbers(site):
    issue(site, APRIL)
    folder, _ = export(site, APRIL)
    credit = next(row for row in rows(folder / "billing-2026-04.csv") if row["code"] == "other")
    assert (credit["name"], credit["amount"]) == (f"'{AWKWARD}", "-25.50")
    first = openpyxl.load_workbook(folder / "workbook-2026-04.xlsx")["Summary"][2]
    assert [(cell.value, cell.data_type) for cell in (first[0], first[1], first[6], first[7])] == [
        ("00417", "s"), (AWKWARD, "s"), (datetime(2026, 6, 27), "d"), (628.47, "n"),
    ]  # fmt: skip
    text = pdf_text((folder / "statements/00417-2026-04-bill-1.pdf").read_bytes())
    assert AWKWARD in text and "$628.47 due by June 27, 2026" in text


def test_exporting_again_gives_the_same_bytes_and_an_open_file_is_left_whole(site, clock):
    issue(site, APRIL)
    first = files(folder := export(site, APRIL)[0])
    clock.advance(days=1)
    assert files(export(site, APRIL)[0]) == first
    (folder / "~$workbook-2026-04.xlsx").write_bytes(b"")
    with pytest.raises(Refused, match="open in Excel"):
        export(site, APRIL)
    assert (files(folder), list(folder.parent.iterdir())) == (first | {"~$workbook-2026-04.xlsx": b""}, [folder])


def test_a_site_maps_its_columns_and_codes(make_site):
    settings = '[billing]\ncolumns = { account = "ACCT", code = "CHG", amount = "AMT" }\ncodes = { base = "SW01" }'
    site = make_site(account(keys='tariff = "limestone-residential"'), settings)
    assert (export(site, APRIL)[0] / "billing-2026-04-DRAFT.csv").read_bytes() == b"ACCT,CHG,AMT\r\nA,SW01,47.98\r\n"


@pytest.fixture
def program(make_site):
    site = make_site(
        account(keys="significant = true", point=RULE_16).replace('name = "A"', f'name = "{AWKWARD}"') + account("B")
    )
    load(site, "2026-02-03 copper 9 mg/L grab - utility\n2026-02-10 copper 1 mg/L grab - user")
    records.add(site, "inspection", "A", site.clock(), {"outcome": "deficiencies"}, files=[("site plan.pdf", b"%PDF")])
    enforcement.take_action(site, "notice", [found(site)[0].id], render_letter)
    return site


def test_the_annual_report(program):
    made = annual_files(program, program_year(program, 2026))
    book = openpyxl.load_workbook(io.BytesIO(made["annual-report-2026.xlsx"]))
    assert list(book["Inspections and samples"].values)[1:] == [
        (AWKWARD, 1, 1, 1, 0, 1, 1, "yes"),
        ("B", 0, 0, 0, 0, "unknown; not sampled", 0, "unknown"),
    ]
    assert "1 of 2 instantaneous results at or over the review value" in pdf_text(made["annual-report-2026.pdf"])
    assert made["snc-public-notice-2026.txt"].decode().endswith(f"{AWKWARD}: technical review criteria (Copper).\n")


def test_an_account_s_whole_file(program):
    archive = zipfile.ZipFile(io.BytesIO(account_file(program, "A")))
    assert archive.read("attachments/record-1-1-site_plan.pdf") == b"%PDF"
    assert "Notice of violation" in pdf_text(archive.read("attachments/record-2-1-notice-2026-06-10.pdf"))
    assert (archive.read("readings/A.csv").count(b"copper"), archive.read("findings.csv").count(b"violation")) == (2, 1)


def test_the_due_list_as_a_calendar(program):
    [event] = icalendar.Calendar.from_ical(due_calendar(program, due_list(program))).events
    assert (event["summary"], event.start) == (f"{AWKWARD}: Respond: Notice of violation", date(2026, 6, 24))
