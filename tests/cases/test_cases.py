"""Runs the worked examples beside this file."""

import json
import tomllib
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
import tomlkit

from pretreat.site.admin import accounts
from pretreat.site.billing import what_if
from tests.support import RULE_16, account, amounts, bill_of, every, found, gallons, load, report


def examples(name):
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"), parse_float=Decimal)


def each(name):
    return pytest.mark.parametrize("case", examples(name)["case"], ids=lambda case: case["name"])


def lines(case):
    text = case.get("readings", "") + "\n"
    if series := case.get("every"):
        values = [None if value == "" else value for value in series["values"]]
        text += every(
            series["minutes"], series.get("from", "2026-03-03T10:00"), values, series["parameter"], series["unit"]
        )
    return text


@each("limits")
def test_limits_and_slugs(make_site, case):
    site = make_site(account(point=case.get("point", f'{RULE_16}\naverage_flow = "20 gpm"')), case.get("settings", ""))
    load(site, lines(case))
    said = [
        f"{f.kind} {f.basis} {f.severity} {'none' if f.value is None else f'{f.value:g}'} {f.limit:g}"
        for f in found(site)
    ]
    assert sorted(said) == sorted(case["findings"])


@each("volumes")
def test_volumes(make_site, case):
    site = make_site(account(point=case.get("point", "")))
    load(site, lines(case))
    first = date.fromisoformat(lines(case).split()[0][:10])
    days = gallons(site, str(first), str(first + timedelta(len(case["gallons"]) - 1)))
    assert days == [None if expected == "" else float(expected) for expected in case["gallons"]]
    assert [finding.key.partition("/")[0] for finding in found(site)] == case.get("warnings", [])


@each("bills")
def test_bills(make_site, case):
    site, reported = make_site(), case.get("reported", {})
    terms = {
        "id": "A",
        "name": "A",
        "kind": case.get("kind", "industrial"),
        "start": date(2025, 11, 1),
        **case["account"],
    }
    accounts.apply(site, {"account": [terms | {"point": [{"id": "A", **case.get("point", {})}]}]}, "the case")
    if reported:
        report(site, *(f"A,{month},2026-06-01,{figures}" for month, figures in reported.items()))
    bill = bill_of(site, case.get("month") or max(reported))
    assert (bill.status, amounts(bill)) == (case.get("status", "draft"), case["lines"])
    assert bill.total == sum(map(Decimal, case["lines"].values()))


@each("surcharges")
def test_published_surcharges(make_site, case):
    site = make_site()
    _, schedule = what_if.read_pack(site, examples("surcharges")["schedules"][case["schedule"]], "the case")
    strengths = {name: str(value) for name, value in case["strengths"].items()}
    assert what_if.sample_bill(site, schedule, case["gallons"], strengths).total == Decimal(case["total"])


def packs_of(case):
    """The text of the case's tariff and surcharge schedule, by the keys with which an account names them."""
    cited = {"citation": "Ordinance"}
    blocks = [{"type": "volume", "code": "treatment", "unit": "kgal", "blocks": [{"price": case.get("price")}]}]
    formulas = [{"type": "formula", "code": code, "amount": text} for code, text in case.get("formulas", {}).items()]
    charges = [{"name": each["code"], **cited, **each} for each in (blocks if "price" in case else []) + formulas]
    rates = {"tariff": {"charge": charges, **case.get("rate", {})}}
    if schedule := case.get("surcharge"):
        rates["surcharge"] = schedule | {"factor": 8.34, "pollutant": [each | cited for each in schedule["pollutant"]]}
    plain = json.loads(json.dumps(rates, default=float))
    return {
        kind: tomlkit.dumps({"name": "Ours", "rate": [{"from": date(2025, 1, 1), **rate}]})
        for kind, rate in plain.items()
    }


@each("tariffs")
def test_other_utilities_tariffs(make_site, case):
    packs, month = packs_of(case), max(case["reported"])
    site = make_site(packs={f"{kind}s/ours.toml": text for kind, text in packs.items()})
    points = [{"id": "A", **case.get("point", {})}, *case.get("others", [])]
    terms = {"id": "A", "name": "A", "kind": "industrial", "start": date(2025, 11, 1), "point": points}
    accounts.apply(site, {"account": [terms | dict.fromkeys(packs, "ours") | case.get("account", {})]}, "the case")
    rows = [(each, figures, "A") for each, figures in case["reported"].items()]
    rows += [(month, case["reported_at_b"], "B")] if "reported_at_b" in case else []
    report(site, *(f"A,{m},2026-06-01,{f}{',' * (4 - f.count(','))}{point}" for m, f, point in rows))
    if "readings" in case:
        load(site, case["readings"])
    bill = bill_of(site, month)
    if "held" in case:
        assert (bill.status, bill.total) == ("held", None)
        assert case["held"] in bill.holds[0].reason
    else:
        assert (bill.status, amounts(bill)) == ("draft", case["lines"])
