"""Prices each type of charge, and writes down its arithmetic."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial

from pretreat.billing.facts import Unbillable
from pretreat.billing.formulas import by_formula
from pretreat.billing.usage import Usage
from pretreat.model.bills import Line
from pretreat.model.localtime import day_in_words, days_in_words
from pretreat.model.numbers import NO_MONEY, cents, count, dollars, exact, figure, percent
from pretreat.model.tariffs import (
    GALLONS_IN,
    Banded,
    ByFormula,
    Capacity,
    Charge,
    Contract,
    Fixed,
    Percentage,
    PerVolume,
    RiderCharge,
)
from pretreat.rules.peak_flow import billable_peak_days, uncounted_days

_UNIT_WORDS = {"kgal": "thousand gallons", "ccf": "CCF"}


def price(charge: Charge, usage: Usage, earlier: list[Line]) -> list[Line]:
    """`earlier` are the lines so far, which percentages and minimums count."""
    match charge:
        case Fixed():
            _assume(usage, charge)
            lines = [_flat(charge, usage, charge.amount, f"for the {usage.rate.every}")]
            if charge.escrow:
                placed = (
                    f"{dollars(charge.escrow)} of the {charge.name.lower()} is placed in the utility's escrow account"
                )
                usage.bill.notes.append(f"{placed} ({charge.citation}).")
        case Banded():
            lines = list(_banded(charge, usage))
        case PerVolume():
            lines = list(_per_volume(charge, usage))
        case Capacity():
            lines = list(_capacity(charge, usage))
        case Percentage():
            lines = list(_percentage(charge, usage, earlier))
        case Contract():
            if (amount := usage.terms[0].contract_charge) is None:
                raise _lacks(usage, "contract_charge")
            lines = [_flat(charge, usage, amount, "by contract")]
        case ByFormula():
            lines = [by_formula(charge, usage, partial(_counted, lines=earlier))]
        case RiderCharge():
            lines = list(_rider(charge, usage))
    return list(_top_up(charge, lines, earlier)) if charge.tops_up else lines


def _lacks(usage: Usage, key: str) -> Unbillable:
    return Unbillable(f"The tariff needs `{key}`, which {usage.points[0]} lacks.", f"Add `{key}` to the point.")


def _assume(usage: Usage, source: object) -> None:
    if volume := getattr(source, "assumed_volume", None):
        usage.assumed_gallons = volume.to("gal")


def _times(charge: Charge, usage: Usage, quantity: Fraction, unit: str, rate: Decimal, words: str) -> Line:
    amount = cents(quantity * exact(rate))
    return Line(
        code=charge.code,
        name=charge.name,
        point=usage.point,
        quantity=float(quantity),
        unit=unit,
        rate=rate,
        amount=amount,
        citation=charge.citation,
        working=f"{words} x {dollars(rate)} = {dollars(amount)}",
    )


def _flat(charge: Charge, usage: Usage, amount: Decimal, why: str) -> Line:
    return replace(_times(charge, usage, Fraction(1), usage.rate.every, amount, ""), working=f"{dollars(amount)} {why}")


def _banded(charge: Banded, usage: Usage) -> Iterator[Line]:
    found = usage.measure(charge.by)
    if charge.by == "excess_use" and not (found and found[0] > 0):
        if not found and usage.terms[0].metered:
            usage.bill.notes.append(f"Excess use at {usage.points[0]} is unknown: it needs a volume and a design flow.")
        return
    if not found:
        raise _lacks(usage, charge.by)
    value, words = found
    last = charge.bands[-1]
    beyond = charge.beyond
    if band := next((band for band in charge.bands if band.up_to is None or value <= band.up_to), None):
        _assume(usage, band)
        yield _flat(charge, usage, band.amount, f"for {words}")
    elif beyond and last.up_to is not None:
        base, over = (last.amount, value - Fraction(last.up_to)) if beyond.on == "excess" else (NO_MONEY, value)
        amount = cents(Fraction(base) + over / Fraction(beyond.per) * Fraction(beyond.price))
        arithmetic = f"{f'{dollars(base)} + ' if base else ''}{figure(over)} / {beyond.per:,} x {dollars(beyond.price)}"
        yield replace(_flat(charge, usage, amount, ""), working=f"For {words}: {arithmetic} = {dollars(amount)}")
    else:
        raise Unbillable(
            f"The tariff has no {charge.name.lower()} for {words}.", "Fix the point's terms or the tariff."
        )


def _per_volume(charge: PerVolume, usage: Usage) -> Iterator[Line]:
    used = usage.gallons / GALLONS_IN[charge.unit]
    for block in charge.blocks:
        quantity = (used if block.up_to is None else min(used, Fraction(block.up_to))) - Fraction(block.over)
        if quantity > 0 or not block.over:
            part = f" over the first {block.over}" if block.over else ""
            words = f"{figure(quantity, 10)} {_UNIT_WORDS[charge.unit]}{part}"
            yield _times(charge, usage, quantity, charge.unit, block.price, words)


def _capacity(charge: Capacity, usage: Usage) -> Iterator[Line]:
    if average := usage.history.average_daily_flow(usage.month):
        yield _times(charge, usage, average.mgd, "MGD", charge.price, average.working)
    else:
        usage.bill.notes.append(f"There is no Average Daily Flow yet, so no {charge.name.lower()} applies.")


def _counted(codes: tuple[str, ...], lines: list[Line]) -> Decimal:
    surcharges = "surcharges" in codes
    return sum(
        (x.amount for x in lines if x.code in codes or (surcharges and x.code.startswith("surcharge-"))), NO_MONEY
    )


def _percentage(charge: Percentage, usage: Usage, earlier: list[Line]) -> Iterator[Line]:
    why = ""
    if charge.peak_days:
        month = usage.month
        facts = usage.facts
        peaks = billable_peak_days(facts.context, month, facts.days(month))
        if not usage.account.permitted_peak_flow:
            usage.bill.notes.append("The account has no permitted peak flow, so peak days were not counted.")
        if unknown := uncounted_days(facts.context, month, facts.days(month)):
            note = (
                f"Peak days could not be counted on {count(len(unknown), 'day')} ({days_in_words(unknown)}), "
                "as too little of the daily flow was measured."
            )
            if len(peaks) < charge.peak_days <= len(peaks) + len(unknown):
                usage.bill.note_for_review("peak days", note)
            else:
                usage.bill.notes.append(note)
        if len(peaks) < charge.peak_days:
            return
        why = f"{len(peaks)} peak days ({days_in_words(peaks)}): "
    base = _counted(charge.of, earlier)
    line = _times(charge, usage, Fraction(base), "USD", charge.percent.scaleb(-2), "")
    of = " and ".join(charge.of)
    share = percent(charge.percent / 100, 9)
    yield replace(line, working=f"{why}{share} of {of} of {dollars(base)} = {dollars(line.amount)}")


def _rider(charge: RiderCharge, usage: Usage) -> Iterator[Line]:
    bill = usage.bill
    day = usage.facts.context.terms.deciding_day(usage.months[0])
    own = [r for r in usage.facts.riders if r.code == charge.code and r.tariff in (None, usage.account.tariff)]
    for later in (rider.effective for rider in own if day < rider.effective <= usage.month.last):
        bill.notes.append(f"{charge.name} changes on {day_in_words(later)}; this bill does not yet reflect that.")
    entered = [rider for rider in own if rider.effective <= day]
    rider = max(reversed(entered), key=lambda rider: (rider.tariff is not None, rider.effective), default=None)
    if rider is None:
        bill.unset_riders.append(charge.code)
        bill.notes.append(f"{charge.name} has no amount set, and is not on this bill.")
    elif rider.per == "month" and usage.bill.first_month:
        yield _times(charge, usage, Fraction(len(usage.months)), "month", rider.amount, f"{len(usage.months)} months")
    elif rider.per == "month":
        yield _flat(charge, usage, rider.amount, "for the month")
    elif usage.terms[0].metered or usage.assumed_gallons or usage.has_own_volume():
        used = (usage.assumed_gallons or usage.gallons) / 1000
        yield _times(charge, usage, used, "kgal", rider.amount, f"{figure(used, 10)} thousand gallons")
    else:
        bill.notes.append(f"{charge.name} is priced by volume, and {usage.points[0]} has none, so it is not charged.")


def _top_up(charge: Charge, lines: list[Line], earlier: list[Line]) -> Iterator[Line]:
    """A minimum is charged as the difference that brings the lines that it counts up to it."""
    counted = _counted(charge.tops_up, earlier)
    if lines and (short := sum(line.amount for line in lines) - counted) > 0:
        working = (
            f"{'; '.join(line.working for line in lines)}, less {dollars(counted)} already charged = {dollars(short)}"
        )
        yield replace(lines[0], amount=short, quantity=1.0, unit="month", rate=short, working=working)
