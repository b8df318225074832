"""Every command, run as a person would: its output, its exit status, and no traceback for a mistake."""

import csv
import io
import subprocess
import sys
from decimal import Decimal

import pytest

import pretreat
from pretreat.model.packs import SHIPPED
from tests.support import RULE_16, account, plain_file

TERMS = account(keys='tariff = "cwa-rate-2"\nsurcharge = "cwa-strength"\nsignificant = true', point=RULE_16)
LAB = plain_file("2026-03-03 copper 9 mg/L grab\n2026-03-03 bod 600 mg/L composite")


@pytest.fixture
def site(make_site, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab.csv").write_text(LAB)
    (tmp_path / "reports.csv").write_text("account,month,received,volume_gal\nA,2026-03,2026-04-10,1200000\n")
    site = make_site(TERMS, "billing.record_payments = true")
    run(site, "import", "lab.csv")
    run(site, "reports", "import", "reports.csv")
    return site


def test_the_clerk_s_month(site, run):
    run(site, "riders", "set", "rider-a", "--amount", "0.10", "--per", "kgal", "--effective", "2026-01-01")
    run(site, "entries", "charge", "2026-03", "A", "westfield/trip", "--reason", "Visited")
    run(site, "entries", "waive", "2026-03", "A", "surveillance", "--reason", "None was done")
    assert "Rider C has no amount" in run(site, "review", "2026-03").out
    lines = list(csv.DictReader(io.StringIO(run(site, "bill", "2026-03", "--issue", "--format", "csv").out)))
    assert [(line["code"], line["rate"], line["amount"]) for line in lines] == [
        ("base", "57.86", "57.86"),
        ("treatment", "4.6503", "5580.36"),
        ("surveillance", "0.2022", "0.00"),
        ("surcharge-bod", "0.3798", "1330.36"),
        ("rider-a", "0.10", "120.00"),
        ("trip", "", "14.00"),
    ]
    assert "Control total: 7102.58" in run(site, "export", "2026-03").err
    assert "lab.csv, line 3" in run(site, "explain", "bill", "2026-03", "A", "--line", "surcharge-bod").out
    run(site, "payments", "add", "A", "--amount", "$7,102.58")
    assert [each["kind"] for each in run(site, "entries", "list", "--format", "json").json] == [
        "charge",
        "waive",
        "payment",
    ]
    assert run(site, "bill", "2026-04", "--format", "json", exits=3).json[0]["status"] == "held"
    assert run(site, "bill", "2026-04", "--issue", "--accept-estimates", "--format", "json").json[0]["number"] == 2


def test_the_inspector_s_week(site, run, tmp_path):
    run(site, "finding", "assign", "1", "--to", "Me")
    run(site, "finding", "note", "1", "Called them")
    assert "Called them" in run(site, "explain", "finding", "1").out
    assert run(site, "enforce", "suggest", "1", "--format", "json").json[0]["action"] == "notice"
    assert run(site, "enforce", "take", "notice", "1").out.strip().endswith("notice-1.pdf")
    run(site, "records", "add", "inspection", "A", "--set", "outcome=deficiencies", "--attach", "lab.csv")
    run(site, "records", "attachment", "2", "--output", "copy.csv")
    assert (tmp_path / "copy.csv").read_text() == LAB
    assert [each["title"] for each in run(site, "due", "--format", "json").json] == [
        "Respond: Notice of violation",
        "Take the utility's own sample: 2026",
    ]
    assert [
        (each["criterion"], each["count"], each["of"]) for each in run(site, "snc", "2026-03", "--format", "json").json
    ] == [("A", 1, 1), ("B", 1, 1)]
    assert run(site, "outlook", "--format", "json").json[0]["samples_to_clear"] == 3
    run(site, "finding", "resolve", "1")
    assert [(each["status"], each["assignee"]) for each in run(site, "findings", "--format", "json").json] == [
        ("resolved", "me")
    ]


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_every_listing_prints_in_every_format(site, run, form):
    listings = [
        "readings",
        "findings --all",
        "flows A --from 2026-03-01 --to 2026-03-02",
        "bill 2026-03",
        "due --all",
        "snc 2026-03",
    ]
    listings += ["outlook", "status", "audit", "records kinds", "entries fees", "explain finding 1", "review 2026-03"]
    listings += [f"{group} list" for group in ("accounts", "imports", "reports", "packs")]
    assert all(run(site, *words.split(), "--format", form).out.strip() for words in listings)
    for group in (
        "conflicts",
        "exclusions",
        "profiles",
        "riders",
        "records",
        "users",
        "devices",
        "messages",
        "alerts routes",
        "alerts silences",
    ):
        assert (
            len(run(site, *group.split(), "list", "--format", form).out.split())
            == {"table": 0, "csv": 1, "json": 2}[form]
        )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bill March", "Write it like 2026-03"),
        ("bill 2026-03 --account B", "There is no account 'B'"),
        ("flows A --from 2026-03-02 --to 2026-03-01", "earlier day first"),
        ("flows A --from yesterday --to 2026-03-01", "is not a date"),
        ("readings --parameter coper", "Did you mean 'copper'"),
        ("import missing.csv", "missing.csv"),
        ("import lab.csv --timezone Mars", "is not a time zone"),
        ("apply lab.csv", "has no header"),
        ("explain finding 99999999999999999999", "There is no finding"),
        ("imports undo 7 --reason x", "There is no import 7"),
        ("entries waive 2026-03 A peak-flow --reason x", "no such line"),
        ("records add inspektion A", "Did you mean 'inspection'"),
        ("packs check lab.csv", "not valid TOML"),
        ("restore lab.csv", "is not a backup"),
        ("serve --worker 2/2", "PRETREAT_MQTT_URL"),
        ("alerts routes set a nonsense://x", "Apprise cannot read"),
    ],
)
def test_a_mistake_is_refused_in_words(site, run, words, message):
    assert message in run(site, *words.split(), exits=1).err


def test_a_folder_that_is_not_a_site(run, tmp_path):
    assert "pretreat init" in run(None, "--site", tmp_path, "findings", exits=1).err
    assert "Did you mean 'America/Chicago'" in run(None, "init", tmp_path, "--timezone", "America/Chicgo", exits=1).err
    assert list(tmp_path.iterdir()) == []


def test_checking_a_pack_prices_a_sample_month(site, run):
    priced = run(
        site,
        "packs",
        "check",
        SHIPPED / "tariffs/cwa-rate-2.toml",
        "--gallons",
        "50000",
        "--set",
        "tier=1",
        "--format",
        "json",
    )
    assert priced.json["total"] == "269.13"  # 26.50 + 232.52 + 10.11


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys; from pretreat.cli.main import application; application(); print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "typer" in loaded and not loaded & {"sqlalchemy", "numpy", "pandas", "streamlit", "pint"}


def test_the_python_api(make_site, tmp_path):
    (tmp_path / "lab.csv").write_text("Date,Type,Copper,BOD (mg/L),Volume (gal)\n2026-03-03,composite,2.5,600,100\n")
    with pretreat.open_site(make_site(TERMS).path, as_of="2026-06-10") as site:
        with pytest.raises(pretreat.Refused, match="--point"):
            site.import_file(tmp_path / "lab.csv", unit="mg/L")
        assert site.import_file(tmp_path / "lab.csv", point="A", unit="mg/L")["stored"] == 3
        findings, bills = site.findings(), site.bills("2026-03")
    assert (sorted(findings["limit"]), str(findings["start"].min())) == ([1, 2], "2026-03-01 00:00:00-05:00")
    assert (set(bills["status"]), bills["amount"][0]) == ({"held"}, Decimal("57.86"))
