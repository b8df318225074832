"""No bill goes to the billing system twice, and a customer's statement and file hold what they need."""

import io
import zipfile

from pypdf import PdfReader

from pretreat.documents.account_file import account_file
from pretreat.documents.statement import statement
from pretreat.model.localtime import Month
from pretreat.site.billing import bills
from pretreat.site.compliance.annual_report import program_year
from tests.support import RULE_16, account, bill_of, every, load, report

RATE_2 = 'tariff = "cwa-rate-2"'


def test_each_batch_holds_only_the_bills_that_no_other_has(make_site, run):
    site = make_site(account("FIRST", RATE_2) + account("SECOND", RATE_2))
    for number, name in enumerate(("FIRST", "SECOND"), 1):
        report(site, f"{name},2026-03,2026-04-10,100000")
        bills.issue(site, Month("2026-03"))
        run(site, "export", "2026-03", "--new")
        file = site.path / f"exports/bills-2026-03-batch-{number}/billing-2026-03-batch-{number}.csv"
        assert {line.split(",")[0] for line in file.read_text().splitlines()[1:]} == {name}
    written = file.read_bytes()
    assert "nothing was written" in run(site, "export", "2026-03", "--new").err
    run(site, "export", "2026-03", "--batch", "2")
    assert file.read_bytes() == written
    assert "repeats 2 bills" in run(site, "export", "2026-03").err


def test_a_statement_of_two_outfalls_takes_one_page(make_site):
    keys = f'{RATE_2}\nsurcharge = "cwa-strength"\nlate_payment = "westfield-appendix-a"\naddress = "1 Mill Rd\\nSalem"'
    site = make_site(account(keys=keys, points=["N", "S"]), 'name = "Salem Sewer"\naddress = "PO Box 7"')
    for point in "NS":
        load(site, every(1440, "2026-04-01T00:00", range(70_000, 380_000, 10_000), "totalizer", "gal"), point)
        load(
            site,
            "".join(f"2026-04-{day:02} {name} 600 mg/L\n" for day in (7, 21) for name in ("bod", "tss", "nh3n")),
            point,
        )
    bills.issue(site, Month("2026-04"))
    bill = bill_of(site, "2026-04")
    [page] = PdfReader(io.BytesIO(statement(site, bill))).pages
    text = " ".join(page.extract_text().split())
    wanted = (
        f"Subtotal for S ${bill.total / 2:,}",
        "70,000 on April 1, 2026",
        "370,000 on May 1, 2026",
        "April 7 and 21, 2026",
        "payable to Salem Sewer, and send it to PO Box 7",
        "10% of what is unpaid up to $3.00 and 3% of the rest",
    )
    assert [words for words in wanted if words not in text] == []


def test_the_account_file_has_the_lab_s_files_and_its_own_audit_trail(make_site):
    site = make_site(account("A", point=RULE_16) + account("B"))
    load(site, "2026-03-10 copper 9 mg/L grab - utility 2026-03-12")
    load(site, "2026-03-10 zinc 1 mg/L grab", "B")
    archive = zipfile.ZipFile(io.BytesIO(account_file(site, "A")))
    assert [name for name in archive.namelist() if name.startswith("originals/")] == ["originals/import-1-readings.csv"]
    assert "violation,utility,2026-03-12T00:00" in archive.read("readings/A.csv").decode()
    trail = [line.split(",")[2:4] for line in archive.read("audit-trail.csv").decode().splitlines()[1:]]
    assert trail == [["account added", "A"], ["readings imported", "import 1"]]


def test_nobody_is_added_just_because_the_site_is_new(make_site):
    site = make_site(account("A") + account("B", start="2026-04-01") + account("C", "end = 2026-05-01"))
    assert [user.change for user in program_year(site, 2026).users] == ["", "added", "removed"]
