"""Trying a pack before adopting it: pricing a sample month, and replaying past months under it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from pretreat.billing.facts import Facts
from pretreat.billing.periods import billed_in, is_mid_period, period_opens
from pretreat.billing.service_charges import service_bill
from pretreat.model.accounts import Account
from pretreat.model.bills import Bill
from pretreat.model.errors import Refused, unknown
from pretreat.model.limits import LimitPack
from pretreat.model.localtime import EARLIEST, LATEST, Month
from pretreat.model.numbers import NO_MONEY, count, dollars
from pretreat.model.packs import Packs
from pretreat.model.people import Right
from pretreat.model.readings import Report
from pretreat.model.schedules import Surcharge
from pretreat.model.schema import Strict, validated
from pretreat.model.tariffs import Fixed, Rate, Tariff
from pretreat.model.terms import Terms
from pretreat.model.units import conversion
from pretreat.model.volumes import DayVolume
from pretreat.rules.monthly_volumes import History, Months
from pretreat.site.billing.bills import facts_of
from pretreat.site.billing.entries import amount_of
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.checks.run import catch_up
from pretreat.site.site import Site
from pretreat.store import findings, stale
from pretreat.store.findings import Filter
from pretreat.store.stale import Window

# The key that only this kind of pack has, at its top or in its rates.
_DISTINCTIVE_KEYS = {
    "limit": "limits",
    "charge": "tariffs",
    "pollutant": "surcharges",
    "due_day": "reporting",
    "blocks": "late_payment",
    "fee": "fees",
}


def read_pack(site: Site, document: dict[str, Any], name: str, source: Path | None = None) -> tuple[str, Strict]:
    """Its kind and its content, or a refusal with every problem."""
    rates = document.get("rate")
    keys = {
        *document,
        *(key for rate in (rates if isinstance(rates, list) else []) if isinstance(rate, dict) for key in rate),
    }
    folder = next((folder for key, folder in _DISTINCTIVE_KEYS.items() if key in keys), None)
    if folder is None:
        raise Refused(f"{name} is not a pack: it has no [[limit]], [[rate.charge]], [[rate.pollutant]] or [[fee]].")
    return folder, validated(site.packs.folders[folder].model, document, name, site.packs.names, source)


def doubts_of(pack: Strict) -> list[str]:
    """What is allowed, but is more likely a mistake."""
    return [
        f"Is the `factor` of {rate.factor} right? Pounds are million gallons x 8.34 x mg/L, so its lines will say "
        "units and not pounds. For a price that is not by the pound, a formula charge is clearer."
        for rate in (pack.rate if isinstance(pack, Surcharge) else ())
        if not rate.gives_pounds
    ]


def _from_the_beginning(pack: Strict) -> Any:
    """A proposal's latest terms, as if they had always held."""
    always = {"first": EARLIEST, "until": LATEST}
    if isinstance(pack, LimitPack):
        current = tuple(limit.model_copy(update=always) for limit in pack.limit if limit.until == LATEST)
        return pack.model_copy(update=always | {"limit": current})
    if isinstance(pack, Tariff | Surcharge):
        return pack.model_copy(update={"rate": (pack.rate[-1].model_copy(update=always),)})
    raise Refused("Only a tariff, a surcharge schedule or a limit pack can be tried.")


def sample_bill(site: Site, pack: Strict, gallons: float, given: Mapping[str, str]) -> Bill:
    """Prices one month for an imaginary account. `given` are strengths in mg/L, and keys of an account or its point."""
    terms = {key: value for key, value in given.items() if key not in site.packs.parameters}
    catalog = site.packs.parameters
    strengths = {
        key: conversion("mg/L", catalog[key].unit)(float(amount_of(value, places=9)))
        for key, value in given.items()
        if key not in terms and catalog[key].is_concentration
    }
    peak = float(amount_of(terms.pop("peak_gpm"), places=9)) if "peak_gpm" in terms else None
    figures = {key.removeprefix("figures."): terms.pop(key) for key in list(terms) if key.startswith("figures.")}
    packs = Packs(site.packs.roots[1:])
    month = Month.of(site.today).plus(-1)
    stand_in = next(iter(packs.tariffs))
    own = {key: value for key, value in terms.items() if key in Account.model_fields}
    point = {"id": "sample", **{key: value for key, value in terms.items() if key not in own}}
    document = {
        "id": "sample",
        "name": "A sample month",
        "kind": "industrial",
        "start": date(2000, 1, 1),
        "tariff": stand_in,
        "figures": figures,
    }
    if isinstance(pack, Surcharge):
        nothing = Fixed(type="fixed", code="base", name="No tariff", citation="none", amount=Decimal(0))
        packs.tariffs.propose(stand_in, Tariff(name=pack.name, rate=(Rate(first=EARLIEST, charge=(nothing,)),)))
        document["surcharge"] = next(iter(packs.surcharges))
        packs.surcharges.propose(str(document["surcharge"]), _from_the_beginning(pack))
    else:
        packs.tariffs.propose(stand_in, _from_the_beginning(pack))
    account = validated(Account, {**document, **own, "point": [point]}, "The sample account", packs.names)
    context = site.with_parts(site.database, packs).context(Terms([(EARLIEST, account)]))
    period = [month]
    report = {"sample": Report("sample", "sample", month, 0, gallons, strengths)}
    months = Months(lambda _: {}, lambda m: report if m in period else {}, lambda _: {}, lambda: period[0])
    days = {"sample": {month.first: DayVolume(month.first, 0, 1, "flow", peak_gpm=peak)}} if peak else {}
    facts = Facts(context, History(context, months), lambda _: {}, lambda _: {}, lambda _: days)
    period = period_opens(facts, month).through(billed_in(facts, month))  # each month of it is like the sample
    bill = service_bill(facts, period[-1])
    assert bill
    bill.lines = [line for line in bill.lines if line.name != "No tariff"]
    return bill


@dataclass(frozen=True)
class Revenue:
    account: str
    name: str
    before: Decimal
    after: Decimal
    # Months that have no total under one pack or the other, and are left out of both.
    months_left_out: int


@dataclass(frozen=True)
class Violation:
    account: str
    name: str
    change: str
    summary: str


@dataclass(frozen=True)
class Replay:
    of_limits: bool
    revenue: list[Revenue]
    violations: list[Violation]

    @property
    def headline(self) -> str:
        if self.of_limits:
            appear = sum(each.change == "would appear" for each in self.violations)
            return f"{count(appear, 'violation')} would appear, and {len(self.violations) - appear} would vanish."
        before, after = (sum((getattr(each, side) for each in self.revenue), NO_MONEY) for side in ("before", "after"))
        return f"Revenue would go from {dollars(before)} to {dollars(after)}, a change of {dollars(after - before)}."


def what_if(site: Site, document: dict[str, Any], name: str, in_place_of: str, first: Month, last: Month) -> Replay:
    """Changes nothing."""
    site.require(Right.READ)
    folder, pack = read_pack(site, document, name)
    packs = Packs(site.packs.roots[1:])
    if in_place_of not in packs.folders[folder]:
        known = packs.folders[folder]
        raise Refused(f"Say which pack it would replace. {unknown(known.noun, in_place_of, known)}")
    if last < first:
        raise Refused(f"{first} is after {last}. Give the earlier month first.")
    packs.folders[folder].propose(in_place_of, _from_the_beginning(pack))
    catch_up_with_rules(site)
    proposed = site.with_parts(site.database, packs)
    if folder == "limits":
        return Replay(True, [], _violations(site, proposed, in_place_of, first, last))
    with site.database.read() as db:
        pairs = zip(facts_of(site, db, None), facts_of(proposed, db, None), strict=True)
        return Replay(False, list(filter(None, (_revenue(*pair, first.through(last)) for pair in pairs))), [])


def _revenue(now: Facts, proposed: Facts, months: list[Month]) -> Revenue | None:
    """The two may bill at different intervals, so they are compared over stretches that are whole under both."""
    before = after = NO_MONEY
    billed = compared = 0
    stretch: list[tuple[Bill | None, Bill | None]] = []
    for month in months:
        stretch.append((service_bill(now, month), service_bill(proposed, month)))
        if is_mid_period(now, month) or is_mid_period(proposed, month):
            continue
        old, new = (list(filter(None, side)) for side in zip(*stretch, strict=True))
        stretch = []
        if not (old and new):
            continue
        covered = sum(len(bill.months) for bill in old)
        billed += covered
        if covered == sum(len(bill.months) for bill in new) and all(bill.total is not None for bill in old + new):
            compared += covered
            before += sum(bill.total or NO_MONEY for bill in old)
            after += sum(bill.total or NO_MONEY for bill in new)
    billed += len(stretch)
    terms = now.context.terms
    return Revenue(terms.id, terms.name, before, after, billed - compared) if billed else None


def _violations(site: Site, proposed: Site, pack: str, first: Month, last: Month) -> list[Violation]:
    start, end = site.calendar.span(first.first, last.last)
    changes = []
    for terms in site.counted("Trying the limits", proposed.roster().values()):
        if pack not in terms.limit_packs:
            continue
        wanted = Filter(
            accounts=[terms.id], kinds=["limit", "slug"], severities=["violation"], first=start, last=end - 1
        )
        with proposed.dry_run() as trial, trial.database.write() as db:
            before = {finding.id: finding.summary for finding in findings.search(db, wanted)}
            stale.mark(db, [Window(terms.id, "terms", "", "", start, end)], site.clock())
            catch_up(trial, [terms.id])
            after = {finding.id: finding.summary for finding in findings.search(db, wanted)}
        changes += [Violation(terms.id, terms.name, "would appear", s) for n, s in after.items() if n not in before]
        changes += [Violation(terms.id, terms.name, "would vanish", s) for n, s in before.items() if n not in after]
    return changes
