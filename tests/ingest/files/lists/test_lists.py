"""The reports, payments and accounts files."""

import io
from datetime import date
from decimal import Decimal

import pytest

from ingest.files.lists.accounts import export_accounts, read_accounts
from ingest.files.lists.payments import import_payments
from ingest.files.lists.reports import import_reports
from pretreat.model.errors import Refused
from pretreat.site.admin import accounts
from pretreat.site.billing import entries
from pretreat.site.monitoring import reports
from tests.ingest.files.file_support import workbook


def as_file(content):
    return io.BytesIO(content if isinstance(content, bytes) else content.encode())


def reported(site, account="00417"):
    return [(r.month, r.gallons, r.strengths) for month in reports.of_account(site, account) for r in month.rows]


@pytest.mark.parametrize(
    "content",
    [
        "account,month,received,volume_gal,bod\n00417,2026-03,2026-04-14,1250000,250.5\n",
        'Reports\nAcct No,Period,Date Received,Volume (kgal),BOD5\n417,Mar-26,4/14/2026,"1,250",250.5\nTotal,,,1250,\n',
        "Account;Month;Received;Flow;BOD\n;;;MG;mg/L\n00417;03/2026;14.04.2026;1,25;250,5\n".encode("utf-16"),
        workbook(
            {
                "Reports": [
                    ["Account", "Month", "Received", "Gallons", "BOD"],
                    [417, date(2026, 3, 1), date(2026, 4, 14), 1250000, 250.5],
                ]
            }
        ),
    ],
    ids=["plain", "by hand", "European", "workbook"],
)
def test_a_report_however_it_is_saved(site, content):
    assert not import_reports(site, "file", as_file(content)).in_part
    assert reported(site) == [("2026-03", 1_250_000, {"bod": 250.5})]


def test_bad_reports_are_named_and_a_dry_run_stores_none(site):
    text = "account,month,received,volume_gal\nZ,2026-03,2026-04-14,1\nA,2026-13,2026-04-14,1\nA,2026-05,2026-04-14,1\n"
    text += "A,2026-03,2026-04-14,-1\nA,2026-03,2026-04-14,1,250\nA,2026-03,2026-04-14,1\n"
    imported = import_reports(site, "file", as_file(text), dry_run=True)
    assert ([p.line for p in imported.outcome.problems()], imported.tally.stored) == ([2, 3, 4, 5, 6], 1)
    assert reported(site, "A") == []


def test_a_reported_volume_needs_its_unit(site):
    with pytest.raises(Refused, match="unit of volume"):
        import_reports(site, "file", as_file("account,month,received,volume\nA,2026-03,2026-04-14,12\n"))


def test_a_second_sheet_of_reports_does_not_pass_unnoticed(site):
    rows = [["account", "month", "received"], ["A", "2026-03", "2026-04-14"]]
    imported = import_reports(site, "file", as_file(workbook({"March": rows, "April": rows})))
    assert [problem.sheet for problem in imported.outcome.problems()] == ["April"]


@pytest.mark.parametrize(
    "text",
    [
        'Account,Date,Amount,Check\nA,4/3/2026,"$1,250.00",13-04-2210\nA,4/5/2026,.50,7\nTotal,,1250.50,\n',
        "Account;Date;Amount\nA;2026-04-03;1.250\nA;2026-04-05;0,50\n",
    ],
)
def test_payments_are_read_to_the_cent_and_recorded_once(site, text):
    assert [import_payments(site, "file", as_file(text)).tally.stored for _ in range(2)] == [2, 0]
    assert sorted((e.paid_on, e.amount) for e in entries.entries(site, "A")) == [
        (date(2026, 4, 3), Decimal("1250.00")),
        (date(2026, 4, 5), Decimal("0.50")),
    ]


AWKWARD = """
[[account]]
id = "00417"
name = "=Joe's \\"Café\\"; Plating, Inc."
kind = "industrial"
start = 2026-01-01
tariff = "cwa-rate-2"
significant = true
[[account.point]]
id = "001"
aliases = ["Outfall; 1", "-east"]
limits = ["westfield-rule-16", "cfr-433-existing"]
average_flow = "1,200 gpd"
max_gap_minutes = 1440
[[account.point.limit]]
parameter = "copper"
basis = "daily"
max = "1.5 mg/L"
from = 2026-02-01
[[account.point]]
id = "1E5"
aliases = ["13/04/2026", "'x"]
end = 2026-05-31
metered = false
contract_charge = "1190.80"

[[account]]
id = "7"
name = "'Tis Bakery"
kind = "nonindustrial"
start = 2026-03-04
[[account.point]]
id = "7"
"""


@pytest.mark.parametrize("suffix", [".toml", ".csv", ".xlsx"])
def test_exported_accounts_apply_back_unchanged(make_site, suffix):
    first, second = make_site(AWKWARD), make_site()
    exported = export_accounts(first, suffix)
    accounts.apply(second, read_accounts(second, "file", as_file(exported)), "file", None)
    assert [terms.latest for terms in second.roster().values()] == [terms.latest for terms in first.roster().values()]
    assert not any(
        each.changes for each in accounts.apply(first, read_accounts(first, "file", as_file(exported)), "file", None)
    )


def test_accounts_from_a_spreadsheet_made_by_hand(site):
    text = (
        "# Permits\nAccount No,Company,Type,Start Date,Outfall,Max gap minutes\n"
        '417,Plating,Industrial,1/1/2026,EP-1,"1,440"\n417,,,,EP-2,\nTotal,,,,,1440\n'
    )
    points = [{"id": "EP-1", "max_gap_minutes": "1440"}, {"id": "EP-2"}]
    expected = {"id": "00417", "name": "Plating", "kind": "industrial", "start": date(2026, 1, 1), "point": points}
    assert read_accounts(site, "file", as_file(text)) == {"account": [expected]}


def test_an_accounts_spreadsheet_s_problems_are_all_listed(site):
    with pytest.raises(Refused) as refused:
        read_accounts(site, "file", as_file("id,name,tarif,significant\nC,Cole,x,perhaps\nC,Kohl,x,no\n"))
    assert all(words in str(refused.value) for words in ("'tariff'", "line 2, significant", "line 3, name"))
