"""What needs a look before a month is issued."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from pretreat.billing.facts import Facts
from pretreat.billing.periods import billing_terms
from pretreat.billing.service_charges import service_bill
from pretreat.model.bills import PRIOR_PERIOD, Bill
from pretreat.model.localtime import Month
from pretreat.model.numbers import cents, count, dollars, percent
from pretreat.site.billing.bills import facts_of
from pretreat.site.monitoring.reports import against_the_meter
from pretreat.site.site import Site

USUAL_MONTHS = 3


@dataclass(frozen=True)
class ReviewItem:
    account: str | None
    name: str
    topic: str
    detail: str


def review(site: Site, month: Month, bills: list[Bill]) -> list[ReviewItem]:
    """For those of the month's bills that are not yet issued. Held bills come first."""
    drafts = {bill.account: bill for bill in bills if not bill.number}
    found = [ReviewItem(b.account, b.name, "held", f"{h.reason} {h.remedy}") for b in drafts.values() for h in b.holds]
    for doubt in against_the_meter(site, {(account, month) for account in drafts}):
        found.append(ReviewItem(doubt.account, drafts[doubt.account].name, "report", doubt.summary))
    with site.database.read() as db:
        for facts in facts_of(site, db, list(drafts) if len(drafts) < 100 else None):
            if bill := drafts.get(facts.context.terms.id):
                found += (ReviewItem(bill.account, bill.name, *each) for each in _points_of_note(site, facts, bill))
    for code, number in sorted(Counter(code for bill in drafts.values() for code in bill.unset_riders).items()):
        detail = (
            f"{code.replace('-', ' ').title()} has no amount, so it is missing from {count(number, 'bill')}. Set it, "
            "to 0 if need be."
        )
        found.append(ReviewItem(None, "", "rider", detail))
    return found


def _points_of_note(site: Site, facts: Facts, bill: Bill) -> Iterator[tuple[str, str]]:
    before = bill.months[0].plus(-1)
    if facts.issued and min(facts.issued) < before and before not in facts.issued and billing_terms(facts, before):
        yield "gap", f"{before.in_words} is not issued. Adjustments and fees from earlier months wait for its bill."
    for volume in bill.volumes if not bill.holds else ():
        if volume.source == "estimated" or (volume.coverage or 1) < 0.99:
            yield "estimate", f"Volume at {volume.point}: {volume.working}."
    for strength in (strength for strength in bill.strengths if strength.source == "estimated"):
        yield "estimate", f"{site.packs.parameters[strength.parameter].name} at {strength.point} is {strength.working}."
    yield from ((topic, note) for note, topic in bill.review_topics.items())
    yield from (
        ("adjustment", f"{x.name}: {dollars(x.amount)}.")
        for x in bill.lines
        if x.code.endswith("adjustment") and x.amount
    )
    if bill.total is not None and (unusual := _unusual(site, facts, bill)):
        yield "unusual", unusual


def _by_name(bill: Bill) -> Counter[str]:
    """The month's own charges, in cents."""
    found = Counter[str]()
    for line in (line for line in bill.lines if line.code not in PRIOR_PERIOD and not line.source):
        found[line.name] += int(line.amount * 100)
    return found


def _unusual(site: Site, facts: Facts, bill: Bill) -> str | None:
    months = [Month(bill.month).plus(-back) for back in range(1, USUAL_MONTHS + 1)]
    allowed = site.settings.billing.unusual_percent
    billed = [
        issued.service_total for m in months if (issued := facts.issued.get(m)) and issued.prices == facts.prices(m)
    ]
    if len(billed) == len(months) and abs(bill.service_total * len(billed) - sum(billed)) * 100 <= allowed * sum(
        billed
    ):
        return None  # with no need to price those months again
    earlier = [service_bill(facts, month) for month in months]
    before = [_by_name(each) for each in earlier if each and each.total is not None]
    now = _by_name(bill)
    usual = {
        name: Decimal(sum(each[name] for each in before)) / len(before)
        for each in [*before, now]
        for name in each
        if before
    }
    total = sum(usual.values())
    if not total or abs(now.total() - total) * 100 <= allowed * total:
        return None
    moved = max(usual, key=lambda name: abs(now[name] - usual[name]))
    return (
        f"The month's charges of {dollars(bill.service_total)} are {percent(abs(now.total() / total - 1))} "
        f"{'above' if now.total() > total else 'below'} the usual {dollars(cents(Decimal(total) / 100))}. "
        f"{moved} moved most, "
        f"from {dollars(cents(usual[moved] / 100))} to {dollars(cents(Decimal(now[moved]) / 100))}."
    )
