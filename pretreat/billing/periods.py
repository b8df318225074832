"""The months that one bill is for: one, or a quarter, a half-year or a year that is billed in its last."""

from datetime import date

from pretreat.billing.facts import Facts
from pretreat.model.accounts import Account
from pretreat.model.errors import Refused
from pretreat.model.localtime import Month
from pretreat.model.schema import in_force


def billing_terms(facts: Facts, month: Month) -> tuple[date, Account] | None:
    """The month's first day in service and the terms then, if the account is billed for it at all."""
    span = facts.context.terms.month_in_service(None, month)
    account = facts.context.terms.on(span[0]) if span else None
    return (span[0], account) if span and account and account.tariff else None


def _period(facts: Facts, month: Month) -> object:
    """The same for all the months of one bill. A change of tariff, or the end of service, cuts a period short."""
    if not (found := billing_terms(facts, month)):
        return month
    day, account = found
    try:
        rate = in_force(facts.context.packs.tariffs[account.tariff or ""].rate, day)
    except Refused:
        return month  # whose own bill says what is wrong
    return (account.tariff, rate.every, rate.period_opens(month)) if rate else month


def is_mid_period(facts: Facts, month: Month) -> bool:
    return _period(facts, month) == _period(facts, month.plus(1))


def billed_in(facts: Facts, month: Month) -> Month:
    while is_mid_period(facts, month):
        month = month.plus(1)
    return month


def period_opens(facts: Facts, month: Month) -> Month:
    while is_mid_period(facts, month.plus(-1)):
        month = month.plus(-1)
    return month


def on_a_later_bill(facts: Facts, month: Month) -> bool:
    """Whatever its terms are now, it was issued as part of a longer period, or it will be."""
    return any(month in bill.earlier_months for bill in facts.issued.values()) or is_mid_period(facts, month)
