"""A month's own charges: the tariff and the surcharges, under the terms of its first day in service."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from fractions import Fraction

from pretreat.billing.charges import price
from pretreat.billing.facts import Facts, Unbillable
from pretreat.billing.periods import billing_terms, is_mid_period, period_opens
from pretreat.billing.strength import surcharge_lines
from pretreat.billing.usage import Usage
from pretreat.model.accounts import Account
from pretreat.model.bills import Bill, Entry, Line
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY, Month, day_in_words
from pretreat.model.numbers import NO_MONEY, dollars
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.schema import D, in_force


def empty_bill(facts: Facts, month: Month) -> Bill:
    """It names whoever had the account that month. If they still have it, it goes to where they are now."""
    terms = facts.context.terms
    then = terms.of_month(month)
    now = terms.on(facts.context.today)
    address = now.address if now.name == then.name else then.address
    return Bill(account=terms.id, name=then.name, address=address, kind=then.kind, month=month)


def service_bill(facts: Facts, month: Month, corrections: dict[str, Fraction] | None = None) -> Bill | None:
    """None in the middle of a longer period. `corrections` scale volumes, by key, for a meter that tested off."""
    first = period_opens(facts, month)
    if not (found := billing_terms(facts, first)) or is_mid_period(facts, month):
        return None
    day, account = found
    bill = empty_bill(facts, month)
    bill.first_month = first if first != month else None
    try:
        bill.lines = [
            waived(facts.entries, bill, line) for line in _lines(facts, bill, day, account, corrections or {})
        ]
    except Unbillable as unbillable:
        bill.holds = [unbillable.hold]
    except Refused as refusal:
        bill.holds = [Unbillable(str(refusal), "Fix the pack, or the account's terms.").hold]
    return bill


def _in_force(bill: Bill, versions: tuple[D, ...], name: str, day: date) -> D:
    if not (version := in_force(versions, day)):
        raise Unbillable(f"{name} has no rate in force on {day_in_words(day)}.", "Add that month's rate to the pack.")
    for later in (v.first for v in versions if day < v.first <= Month(bill.month).last):
        bill.notes.append(f"{name} changes on {day_in_words(later)}; this bill does not yet reflect that.")
    return version


def _lines(facts: Facts, bill: Bill, day: date, account: Account, corrections: dict[str, Fraction]) -> Iterator[Line]:
    context = facts.context
    month = Month(bill.month)
    tariff = context.packs.tariffs[account.tariff or ""]
    bill.tariff = tariff.name
    rate = _in_force(bill, tariff.rate, tariff.name, day)
    for change in (change for change in context.terms.changes if day < change <= month.last):
        note = f"The account's terms changed on {day_in_words(change)}; this bill does not yet reflect that"
        same_points = {p.id for p in context.terms.on(change).point} == {p.id for p in account.point}
        bill.notes.append(
            f"{note}{'' if same_points else ', except that each point is billed for its days in service'}."
        )
    in_service = dict.fromkeys(point for each in bill.months for point in context.terms.points_in_service(each))
    if not (points := [point for point in in_service if not context.terms.point(point, day).deduct_from]):
        raise Unbillable("The account has no point in service.", "Add a point, or give the account an `end`.")
    if not (rate.charge or rate.surcharge or account.surcharge):
        bill.notes.append(f"{tariff.name} has no charges of its own, and the account has no surcharge.")
    groups = [points] if rate.combine_points else [[point] for point in points]
    usages = [Usage(facts, bill, account, rate, group, corrections) for group in groups]
    for usage in usages:
        charges = [charge for charge in rate.charge if usage.pays(charge)]
        if rate.charge and all(charge.type == "rider" for charge in charges):
            raise Unbillable(
                f"No charge of {tariff.name} fits {usage.points[0]}.", "Check the point's terms against it."
            )
        surcharges = _surcharges(usage, usages, day)
        lines: list[Line] = []
        for charge in charges:
            lines += price(charge, usage, lines + surcharges)
        # Surcharges follow the charges for volume, ahead of what is worked out from both.
        volume_codes = {charge.code for charge in charges if charge.type == "volume"}
        place = max((index + 1 for index, line in enumerate(lines) if line.code in volume_codes), default=len(lines))
        yield from (*lines[:place], *surcharges, *lines[place:])
    _note_conflicts(facts, bill, points if any(getattr(charge, "peak_days", 0) for charge in rate.charge) else [])


def _surcharges(usage: Usage, usages: list[Usage], day: date) -> list[Line]:
    """Those that pool the outfalls go with the last one's lines."""
    rate = usage.rate
    lines = []
    for name in dict.fromkeys(filter(None, (rate.surcharge, usage.account.surcharge))):
        schedule = usage.facts.context.packs.surcharges[name]
        prices = _in_force(usage.bill, schedule.rate, schedule.name, day)
        if name != rate.surcharge and schedule.borrowed_note:
            usage.bill.notes.append(schedule.borrowed_note)
        if not prices.pool_points:
            lines += surcharge_lines(prices, [usage])
        elif usage is usages[-1]:
            lines += surcharge_lines(prices, usages)
    return lines


def _note_conflicts(facts: Facts, bill: Bill, with_peak_days: list[str]) -> None:
    sampled = ((s.point, s.parameter, Month.of(day)) for s in bill.strengths if s.results for day in s.days)
    disputed = {(point, name) for point, name, month in sampled if facts.conflicts(month).get((point, name))}
    for point in {*with_peak_days, *(volume.point for volume in bill.volumes if volume.coverage)}:
        disputed |= {
            (point, name) for name in FLOW_INPUTS if any(_in_dispute(facts, point, name, each) for each in bill.months)
        }
    for point, parameter in sorted(disputed):
        name = facts.context.packs.parameters[parameter].name
        note = f"{name} at {point} has a conflict that is not settled; this bill uses the first value."
        bill.note_for_review("conflict", note)


def _in_dispute(facts: Facts, point: str, parameter: str, month: Month) -> bool:
    """A reading just outside the month also opens or closes it, and a totalizer's may be weeks outside."""
    before, within, after = (facts.conflicts(month.plus(step)).get((point, parameter), []) for step in (-1, 0, 1))
    beside = [result for result in before + after if not result.date_only]
    if within or not beside:
        return bool(within)
    days = facts.days(month).get(point, {})
    start, end = facts.context.calendar.span(month.first, month.last)
    spread = any(days[day].spread for day in (month.first, month.last) if day in days)
    reach = 31 * DAY if spread else facts.context.longest_gap(point)
    return any(start - reach <= result.at <= end + reach for result in beside)


def waived(entries: list[Entry], bill: Bill, line: Line) -> Line:
    """A waived line stays on the bill, at nothing, with who waived it and why."""
    for entry in entries:
        if (
            (entry.kind, entry.code) == ("waive", line.code)
            and entry.month == bill.month
            and entry.point in (None, line.point)
            and entry.for_month in (None, line.for_month)
        ):
            working = f"{line.working}. {dollars(line.amount)} waived by {entry.by}: {entry.reason}"
            return replace(line, amount=NO_MONEY, waived=line.amount, name=f"{line.name} (waived)", working=working)
    return line
