"""Puts a draft bill together."""

from pretreat.billing.facts import Facts, Unbillable
from pretreat.billing.periods import on_a_later_bill
from pretreat.billing.prior_period import late_payment_terms, no_longer_billed, prior_period_lines
from pretreat.billing.service_charges import empty_bill, service_bill, waived
from pretreat.model.bills import Bill, BilledVolume
from pretreat.model.errors import Refused
from pretreat.model.localtime import Month


def draft(facts: Facts, month: Month) -> Bill | None:
    """None if the account is not billed for the month. A closed one is billed only for what is left to settle."""
    if on_a_later_bill(facts, month):
        return None
    closed = no_longer_billed(facts, month)
    if not (bill := empty_bill(facts, month) if closed else service_bill(facts, month)):
        return None
    if bill.total is not None:
        try:
            bill.late_payment_terms = late_payment_terms(facts, month)
            bill.lines += [waived(facts.entries, bill, line) for line in prior_period_lines(facts, month, bill)]
        except Refused as refusal:
            bill.lines = []
            bill.holds = [Unbillable(str(refusal), "Fix the pack, or the account's terms.").hold]
    if closed and not bill.lines:
        return None
    _release_if_accepted(facts, bill)
    if facts.context.today <= month.last:
        bill.notes.append(f"{month.in_words} has not ended, so this bill cannot be issued yet.")
    bill.notes = list(dict.fromkeys([*(f"Held: {hold.reason} {hold.remedy}" for hold in bill.holds), *bill.notes]))
    bill.unset_riders = list(dict.fromkeys(bill.unset_riders))
    for earlier in month.plus(-11).through(month.plus(-1)):
        known = [g for point in facts.context.terms.points if (g := facts.history.billable(point, earlier)) is not None]
        if known:
            bill.history[earlier] = float(sum(known[1:], known[0]))
    if bill.volumes:
        bill.history[month] = sum(_as_billed(facts, volume, month) for volume in bill.volumes if not volume.month)
    return bill


def _as_billed(facts: Facts, volume: BilledVolume, month: Month) -> float:
    terms = facts.context.terms
    day = terms.deciding_day(month)
    share = terms.point(terms.point(volume.point, day).deduct_from or volume.point, day).return_percent / 100
    return float(share) * (-volume.gallons if volume.deducted else volume.gallons)


def _release_if_accepted(facts: Facts, bill: Bill) -> None:
    """An acceptance is of one figure. If later data changes the estimate, the bill is held again."""
    if bill.holds and bill.total is not None:
        for entry in facts.entries:
            if (entry.kind, entry.month, entry.name) == ("accept", bill.month, bill.estimate):
                bill.notes += [hold.reason for hold in bill.holds]
                bill.notes.append(f"The estimate was accepted by {entry.by}: {entry.reason}")
                bill.holds = []
                bill.estimate_accepted = True
                return
