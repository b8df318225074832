"""What other months leave to a bill: late fees, late payment, adjustments and charges entered by hand."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import takewhile

from pretreat.billing.facts import Facts
from pretreat.billing.periods import billed_in, billing_terms, is_mid_period, on_a_later_bill
from pretreat.billing.service_charges import service_bill
from pretreat.model.bills import Bill, Issued, Line, volume_key
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import NO_MONEY, cents, dollars, exact, percent
from pretreat.model.program import Allowance
from pretreat.model.records import Record
from pretreat.model.schedules import LatePaymentRate
from pretreat.model.schema import in_force
from pretreat.model.terms import overlap
from pretreat.model.wording import listed
from pretreat.rules.deadlines import SUNDAY, deadline, is_holiday, next_working_day
from pretreat.rules.reports import owed_report


class Settled:
    """What issued bills have charged and waived, by line code and by the month or record that it was for."""

    def __init__(self, issued: Iterable[Issued]) -> None:
        self.amounts: dict[tuple[str, str], tuple[Decimal, Decimal]] = {}
        for code, what, charged, waived in (each for bill in issued for each in bill.settled):
            before = self.amounts.get((code, what), (NO_MONEY, NO_MONEY))
            self.amounts[code, what] = before[0] + charged, before[1] + waived

    def __contains__(self, key: tuple[str, str]) -> bool:
        return key in self.amounts

    def outstanding(self, code: str, what: str, owed: Decimal) -> Decimal:
        """What is still to charge or to credit. A waived amount is neither charged again nor refunded."""
        charged, waived = self.amounts.get((code, what), (NO_MONEY, NO_MONEY))
        low, high = sorted((charged, charged + waived))
        return owed - min(max(owed, low), high)


def no_longer_billed(facts: Facts, month: Month) -> bool:
    """The account has had bills, but has ended or has no tariff now."""
    return bool(facts.issued) and month > min(facts.issued) and not billing_terms(facts, month)


def prior_period_lines(facts: Facts, month: Month, bill: Bill) -> Iterator[Line]:
    """Whatever is owed for a month goes on the first bill, from that month on, that is not yet issued."""
    first = month
    while (
        (before := first.plus(-1)) in facts.issued or no_longer_billed(facts, before) or on_a_later_bill(facts, before)
    ):
        first = first.plus(-1)
    months = first.through(month)
    settled = Settled(facts.issued.values())
    earlier_bills = [facts.issued[m] for m in months[:-1] if m in facts.issued]
    # Deadlines are slow to work out, and a long history has few that are still open.
    days = sorted({each.issued_on for each in earlier_bills}, reverse=True)
    still_open = set(takewhile(partial(_may_be_adjusted, facts), days))
    recent = [each for each in earlier_bills if each.issued_on in still_open]
    yield from _late_reports(facts, [m for m in months if m in facts.issued or billing_terms(facts, m)], settled)
    yield from _adjustments(facts, recent, settled, bill)
    if facts.context.settings.billing.record_payments:
        for earlier in (bill for bill in recent if bill.payments_recorded):
            yield from _late_payment(facts, earlier, settled)
    yield from _meter_adjustments(facts, months, settled)
    for entry in facts.entries:
        if entry.kind == "charge" and entry.month in months and (entry.code, f"entry/{entry.id}") not in settled:
            yield Line(
                code=entry.code,
                name=entry.name,
                point=entry.point,
                amount=entry.amount,
                citation=entry.citation,
                working=f"{dollars(entry.amount)}, entered by {entry.by}: {entry.reason}",
                source=f"entry/{entry.id}",
            )


def _may_be_adjusted(facts: Facts, billed_on: date) -> bool:
    """Until twelve months after the billing (Westfield 7.2.2)."""
    context = facts.context
    allowed = Allowance(context.packs.standards.adjustment_months, "month")
    return context.now <= deadline(context, context.calendar.midnight(billed_on), allowed)


def _late_reports(facts: Facts, months: list[Month], settled: Settled) -> Iterator[Line]:
    """Each year's first late reports are free. A fee that was issued and is no longer owed is credited."""
    context = facts.context
    late_in_year = Counter[int]()
    if not months or not (any(account.reporting for _, account in context.terms.versions) or settled.amounts):
        return
    billed_now = set(months)
    for month in Month.of(context.terms.service[0]).through(months[-1]):
        report = owed_report(context, month, facts.received.get(month, {}))
        fee = report.rule.late_fee if report else None
        owed = NO_MONEY
        why = "no fee is now owed"
        if report and report.is_late(context.today):
            year = (report.received or report.due).year
            late_in_year[year] += 1
            if fee and late_in_year[year] > fee.free_each_year:
                came = f"came on {day_in_words(report.received)}" if report.received else "is missing"
                owed = cents(fee.amount)
                why = (
                    f"it was due on {day_in_words(report.due)} and {came}, which makes it late report "
                    f"{late_in_year[year]} of {year}; the first {fee.free_each_year} are free"
                )
        if month in billed_now and (amount := settled.outstanding("late-report", month, owed)):
            yield Line(
                code="late-report",
                name=f"Late report for {month.in_words}{', credited' if amount < 0 else ''}",
                for_month=month,
                quantity=1,
                unit="report",
                rate=amount,
                amount=amount,
                citation=fee.citation if fee else context.cite("adjustment"),
                working=f"{dollars(amount)}, as {why}",
            )


def _priced_again(facts: Facts, issued: Issued, settled: Settled, bill: Bill) -> tuple[Decimal, str] | None:
    """What the month comes to now and how, if that can be told.

    An estimate of a kind that nobody has accepted is no ground for changing the volume that was billed.
    """
    if not (fresh := service_bill(facts, issued.month)):
        return NO_MONEY, "now part of a longer period" if is_mid_period(facts, issued.month) else "not in service"
    accepted = issued.estimates == {v.key: v.source for v in fresh.volumes} and not any(h.unlikely for h in fresh.holds)
    as_billed = issued.gallons == {volume.key: volume.gallons for volume in fresh.volumes}
    # What a count that fell back takes out of this month, a later one is billed for.
    was_inflated = all(
        volume.source == "metered" and volume.coverage == 1 and volume.gallons <= issued.gallons.get(volume.key, 0)
        for volume in fresh.volumes
    )
    if fresh.total is None or (fresh.holds and not (accepted or as_billed or was_inflated)):
        note = f"There is no adjustment for the volume of {issued.month.in_words}, as it now has no firm one."
        bill.note_for_review("adjustment", f"{note} {fresh.holds[0].reason}")
        now = {volume.key: exact(volume.gallons) for volume in fresh.volumes if volume.gallons}
        # An earlier adjustment may have been for the volume, and so for other gallons than those on the bill.
        if fresh.total is None or now.keys() != issued.gallons.keys() or ("adjustment", issued.month) in settled:
            return None
        fresh = service_bill(facts, issued.month, {point: exact(issued.gallons[point]) / now[point] for point in now})
        assert fresh
    return fresh.service_total, "; ".join(f"{line.name}: {line.working}" for line in fresh.lines)


def _whole_period_again(facts: Facts, issued: Issued, settled: Settled, bill: Bill) -> tuple[Decimal, str] | None:
    """A backdated change can split the months of one issued bill into several."""
    split_off = [each for month in issued.earlier_months if (each := service_bill(facts, month))]
    if held := next((each for each in split_off if each.holds), None):
        note = f"There is no adjustment of bill {issued.number} yet, as {held.period_in_words} cannot be priced."
        bill.note_for_review("adjustment", f"{note} {held.holds[0].reason}")
        return None
    if not (last := _priced_again(facts, issued, settled, bill)) or not split_off:
        return last
    parts = [f"{each.period_in_words}: {dollars(each.service_total)}" for each in split_off]
    total = last[0] + sum(each.service_total for each in split_off)
    return total, "; ".join([*parts, f"{issued.month.in_words}: {last[1]}"])


def _adjustments(facts: Facts, recent: list[Issued], settled: Settled, bill: Bill) -> Iterator[Line]:
    """What an issued month should now have cost, less what has been billed for it (Westfield 7.2.2)."""
    for issued in recent:
        month = issued.month
        if issued.prices == facts.prices(month) or not (priced := _whole_period_again(facts, issued, settled, bill)):
            continue
        should, parts = priced
        period = " to ".join(each.in_words for each in (*issued.earlier_months[:1], month))
        if amount := settled.outstanding("adjustment", month, should - issued.service_total):
            adjusted = should - issued.service_total - amount
            before = f" and {dollars(adjusted)} adjusted or waived since" if adjusted else ""
            yield Line(
                code="adjustment",
                name=f"Adjustment for {period}",
                for_month=month,
                amount=amount,
                citation=facts.context.cite("adjustment"),
                working=f"{period} now comes to {dollars(should)} ({parts}), less "
                f"{dollars(issued.service_total)} on bill {issued.number}{before} = {dollars(amount)}",
            )


def late_payment_schedule(facts: Facts, month: Month) -> tuple[int | None, LatePaymentRate | None]:
    """The days that the tariff allows for payment, and the schedule that the account or its tariff names."""
    if not (found := billing_terms(facts, month)):
        return None, None
    day, account = found
    packs = facts.context.packs
    rate = in_force(packs.tariffs[account.tariff or ""].rate, day)
    name = account.late_payment or (rate.late_payment if rate else None)
    return rate.due_days if rate else None, in_force(packs.late_payment[name].rate, day) if name else None


def due_date(facts: Facts, month: Month, issued_on: date) -> date:
    """Westfield 5.1 moves it from a Sunday or a legal holiday, but not from a Saturday."""
    settings = facts.context.settings
    days, schedule = late_payment_schedule(facts, month)
    due = issued_on + timedelta(settings.billing.due_days if days is None else days)
    if schedule and schedule.moves_past_holidays and (due.weekday() == SUNDAY or is_holiday(settings, due)):
        return next_working_day(settings, due)
    return due


def late_payment_terms(facts: Facts, month: Month) -> str:
    """What paying late costs, for the statement."""
    _, schedule = late_payment_schedule(facts, month)
    if not schedule:
        return ""
    *capped, last = schedule.blocks
    parts = [
        f"{percent(block.percent / 100, 9)} of what is unpaid up to {dollars(block.up_to or 0)}" for block in capped
    ]
    parts.append(f"{percent(last.percent / 100, 9)} of {'the rest' if capped else 'what is unpaid'}")
    return f"After the due date, a late-payment charge is added: {listed(parts)} ({schedule.citation})."


def _payable(facts: Facts) -> list[Issued]:
    """The bills that take payments: all but those that were already due when the recording of payments began."""
    began = min(each.issued_on for each in facts.issued.values() if each.payments_recorded)
    began = min(began, facts.first_payment or began)
    return [each for each in facts.issued.values() if each.payments_recorded or (each.due_on and each.due_on >= began)]


def _late_payment(facts: Facts, bill: Issued, settled: Settled) -> Iterator[Line]:
    """Payments and credits go to the oldest charges first. A late-payment charge bears no charge itself."""
    _, schedule = late_payment_schedule(facts, bill.month)
    if not schedule or not bill.due_on or facts.context.today <= bill.due_on:
        return
    due_on = bill.due_on
    payable = _payable(facts)
    billed = sum(each.without_penalties for each in payable if each.number <= bill.number)
    # What was paid before the first of these was issued went to an older bill, if there is one.
    since = min(each.issued_on for each in payable) if len(payable) < len(facts.issued) else date.min
    paid = sum(e.amount for e in facts.entries if e.kind == "payment" and e.paid_on and since <= e.paid_on <= due_on)
    unpaid = min(Decimal(billed - paid), bill.without_penalties)
    below = NO_MONEY
    parts = []
    amount = Fraction()
    for block in schedule.blocks:
        if (part := min(unpaid, block.up_to or unpaid) - below) > 0:
            amount += Fraction(part * block.percent) / 100
            parts.append(f"{percent(block.percent / 100, 9)} of {dollars(part)}")
        below = block.up_to or unpaid
    if owed := settled.outstanding("late-payment", bill.month, cents(amount)):
        working = f"{dollars(unpaid)} was unpaid after {day_in_words(due_on)}: {' + '.join(parts)}"
        yield Line(
            code="late-payment",
            name=f"Late payment of bill {bill.number}{', credited' if owed < 0 else ''}",
            for_month=bill.month,
            amount=owed,
            citation=schedule.citation,
            working=_less_settled(working if parts else "It was paid in time", cents(amount), owed),
        )


def _less_settled(working: str, whole: Decimal, owed: Decimal) -> str:
    earlier = f", less {dollars(whole - owed)} on earlier bills = {dollars(owed)}" if owed != whole else ""
    return f"{working} = {dollars(whole)}{earlier}"


def _meter_adjustments(facts: Facts, months: list[Month], settled: Settled) -> Iterator[Line]:
    """A test that is corrected or voided after it was billed is settled again."""
    context = facts.context
    tests = {f"record/{test.id}": test for test in facts.meter_tests}
    billed = {what for code, what in settled.amounts if code == "meter-adjustment"}
    if not (tests or billed):
        return
    # When each test was first billed.
    billed_on = {
        what: bill.issued_on
        for bill in sorted(facts.issued.values(), key=lambda each: -each.number)
        for _, what, *_ in bill.settled
    }
    for source in sorted(billed | set(tests)):
        test = tests.get(source)
        tested = context.calendar.month(test.at) if test else months[-1]
        if tested not in months or (source in billed and not _may_be_adjusted(facts, billed_on[source])):
            continue
        whole, working = _on_true_gallons(facts, test) if test else (NO_MONEY, "The meter test was voided")
        if owed := settled.outstanding("meter-adjustment", source, whole):
            yield Line(
                code="meter-adjustment",
                name="Adjustment for a meter test",
                point=test.point if test else None,
                amount=owed,
                citation=context.cite("meter_test"),
                working=_less_settled(working, whole, owed),
                source=source,
            )


def _on_true_gallons(facts: Facts, test: Record) -> tuple[Decimal, str]:
    """Prices half the time since the last test, at most a year, again on true gallons (Westfield 7.2.1).

    The minimums apply to that price too, so no part of one is ever refunded.
    """
    context = facts.context
    error = exact(test.values["error_percent"])
    slow_by_our_fault = error < 0 and test.values.get("utility_at_fault")
    if abs(error) <= context.packs.standards.meter_error_percent or slow_by_our_fault or not test.point:
        return NO_MONEY, "The meter test now gives no ground for an adjustment"
    tested = context.calendar.day(test.at)
    days = min((tested - date.fromisoformat(test.values["previous_test"])).days // 2, 365)
    period = (tested - timedelta(days), tested - timedelta(1))
    amount = NO_MONEY
    parts = []
    for month in Month.of(period[0]).through(Month.of(period[1])):
        span = context.terms.month_in_service(test.point, month)
        if span and (affected := overlap(span, period)):
            share = Fraction((affected[1] - affected[0]).days + 1, (span[1] - span[0]).days + 1)
            scale = 1 - share + share / (1 + error / 100)
            billed = billed_in(facts, month)
            read = service_bill(facts, billed)
            true = service_bill(facts, billed, {volume_key(test.point, None if month == billed else month): scale})
            if read and true and (difference := true.service_total - read.service_total):
                amount += difference
                parts.append(f"{month.in_words} {dollars(difference)}")
    return amount, (
        f"The meter tested {percent(abs(error) / 100, 6)} {'fast' if error > 0 else 'slow'} on {day_in_words(tested)}. "
        f"The {days} days before, priced on true gallons: {', '.join(parts) or 'no change'}"
    )
