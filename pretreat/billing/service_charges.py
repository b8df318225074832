"""A month's own charges: the tariff and the surcharges, under the terms of its first day in service."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from fractions import Fraction

from pretreat.billing.charges import price
from pretreat.billing.facts import Facts, Unbillable
from pretreat.billing.strength import surcharge_lines
from pretreat.billing.usage import Usage
from pretreat.model.accounts import Account
from pretreat.model.bills import Bill, Entry, Line
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY, Month, day_in_words
from pretreat.model.numbers import NO_MONEY, dollars
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.schema import D, in_force
from pretreat.model.tariffs import Rate


def billing_terms(facts: Facts, month: Month) -> tuple[date, Account] | None:
    """The month's first day in service and the terms then, if the account is billed for it at all."""
    span = facts.context.terms.month_in_service(None, month)
    account = facts.context.terms.on(span[0]) if span else None
    return (span[0], account) if span and account and account.tariff else None


def empty_bill(facts: Facts, month: Month) -> Bill:
    """It names whoever had the account that month. If they still have it, it goes to where they are now."""
    terms = facts.context.terms
    then = terms.of_month(month)
    now = terms.on(facts.context.today)
    address = now.address if now.name == then.name else then.address
    return Bill(account=terms.id, name=then.name, address=address, kind=then.kind, month=month)


def service_bill(facts: Facts, month: Month, corrections: dict[str, Fraction] | None = None) -> Bill | None:
    """`corrections` scale a point's volume, for a meter that tested fast or slow."""
    if not (found := billing_terms(facts, month)):
        return None
    day, account = found
    bill = empty_bill(facts, month)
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
    if not (points := context.terms.points_in_service(month)):
        raise Unbillable("The account has no point in service.", "Add a point, or give the account an `end`.")
    for group in [points] if rate.combine_points else [[point] for point in points]:
        usage = Usage(facts, bill, account, rate, group, corrections)
        charges = [charge for charge in rate.charge if usage.pays(charge)]
        if all(charge.type == "rider" for charge in charges):
            raise Unbillable(f"No charge of {tariff.name} fits {group[0]}.", "Check the point's terms against it.")
        surcharges = _surcharges(usage, rate, day)
        lines: list[Line] = []
        for charge in charges:
            lines += price(charge, usage, lines + surcharges)
        # Surcharges follow the charges for volume, ahead of what is worked out from both.
        volume_codes = {charge.code for charge in charges if charge.type == "volume"}
        place = max((index + 1 for index, line in enumerate(lines) if line.code in volume_codes), default=len(lines))
        yield from (*lines[:place], *surcharges, *lines[place:])
    _note_conflicts(facts, bill, points if any(getattr(charge, "peak_days", 0) for charge in rate.charge) else [])


def _surcharges(usage: Usage, rate: Rate, day: date) -> list[Line]:
    lines = []
    for name in dict.fromkeys(filter(None, (rate.surcharge, usage.account.surcharge))):
        schedule = usage.facts.context.packs.surcharges[name]
        prices = _in_force(usage.bill, schedule.rate, schedule.name, day)
        if name != rate.surcharge and schedule.borrowed_note:
            usage.bill.notes.append(schedule.borrowed_note)
        lines += surcharge_lines(usage.facts, usage.bill, prices, usage.points, lambda: usage.gallons_by_point)
    return lines


def _note_conflicts(facts: Facts, bill: Bill, with_peak_days: list[str]) -> None:
    sampled = ((s.point, s.parameter, Month(s.month)) for s in bill.strengths if s.results)
    disputed = {(point, name) for point, name, month in sampled if facts.conflicts(month).get((point, name))}
    for point in {*with_peak_days, *(volume.point for volume in bill.volumes if volume.coverage)}:
        disputed |= {(point, name) for name in FLOW_INPUTS if _in_dispute(facts, point, name, Month(bill.month))}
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
