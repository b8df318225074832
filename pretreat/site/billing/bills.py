"""A month's bills: drafts, and issuing them."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from importlib.metadata import version

from pretreat.billing.draft import draft
from pretreat.billing.facts import Facts
from pretreat.billing.prior_period import due_date
from pretreat.model.bills import Bill, Entry, Evidence, Hold
from pretreat.model.errors import Refused, required
from pretreat.model.localtime import Month, wall_clock
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.rules.monthly_volumes import History
from pretreat.site.checks.checker import stored_months
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.checks.run import check_next
from pretreat.site.monitoring.reports import months_changed
from pretreat.site.monitoring.sources import Sources
from pretreat.site.site import Site
from pretreat.store import bills, origins, records, reports, results, stale, summaries
from pretreat.store.database import Db
from pretreat.store.results import State


def facts_of(site: Site, db: Db, accounts: Sequence[str] | None) -> Iterator[Facts]:
    """For each billed account. Each kind of fact is read once, for all of them together."""
    roster = site.roster(db)
    chosen = [roster[name] for name in (roster if accounts is None else accounts)]
    chosen = [terms for terms in chosen if any(account.tariff for _, account in terms.versions)]
    points = None if accounts is None else [point for terms in chosen for point in terms.points]

    def of_month(state: State, month: Month) -> dict[tuple[str, str], list[Result]]:
        start, end = site.calendar.span(month.first, month.last)
        found = defaultdict(list)
        for result in results.load(db, points, None, start, end - 1, state, samples_only=state == "standing"):
            found[result.point, result.parameter].append(result)
        return found

    samples = cache(partial(of_month, "standing"))
    conflicts = cache(partial(of_month, "conflict"))
    analyzers = cache(lambda month: summaries.of_analyzers(db, points, month.first, month.last))
    months = stored_months(db, site.calendar, accounts, points)
    first_payment = origins.first_payment_recorded(db)
    received = reports.received(db, accounts)
    entries = bills.entries(db, accounts)
    riders = bills.riders(db)
    tests = records.load(db, accounts, "meter-test")

    setup = f"{version('pretreat')} {site.rules_fingerprint} {site.packs.price_fingerprint}"

    @cache
    def prices(month: Month) -> str:
        in_force = [rider for rider in riders if rider.effective <= month.last]
        return hashlib.sha256(f"{setup} {in_force}".encode()).hexdigest()[:16]

    for terms in site.counted("Working out bills", chosen):
        context = site.context(terms)
        yield Facts(
            context,
            History(context, months),
            samples,
            conflicts,
            cache(lambda month, own=terms.points: summaries.days(db, own, month.first, month.last)),
            months.issued(terms.id),
            received.get(terms.id, {}),
            entries.get(terms.id, []),
            riders,
            [test for test in tests if test.account == terms.id],
            prices,
            analyzers,
            site.calendar.day(first_payment) if first_payment else None,
        )


def _drafts(site: Site, db: Db, month: Month, accounts: Sequence[str] | None) -> Iterator[tuple[Facts, Bill]]:
    for facts in facts_of(site, db, accounts):
        if month not in facts.issued and (bill := draft(facts, month)):
            for (account, what, *_), (_, why) in site.failing.copy().items():
                if account == bill.account and what != "present":
                    bill.holds.append(Hold(why, "Tell whoever runs the service."))
            yield facts, bill


def month_bills(site: Site, month: Month, accounts: Sequence[str] | None = None, evidence: bool = False) -> list[Bill]:
    """As issued if they are, and otherwise as drafts."""
    site.require(Right.READ)
    catch_up_with_rules(site, accounts)
    with site.database.read() as db:
        drafts = [bill for _, bill in _drafts(site, db, month, accounts)]
        for bill in drafts if evidence else ():
            _add_evidence(site, Sources(site, db), bill)
        return sorted(drafts + bills.as_issued(db, accounts, month), key=lambda bill: bill.account)


def one_bill(site: Site, month: Month, account: str) -> Bill:
    if not (found := month_bills(site, month, [account], evidence=True)):
        why = "it had no tariff, was not in service, or is billed at the end of a longer period"
        raise Refused(f"Account {account} has no bill for {month.in_words}: {why}.")
    return found[0]


def issued_to(site: Site, account: str) -> list[Bill]:
    """Oldest first. All that a customer sees of billing."""
    site.require(Right.READ_OWN, account)
    with site.database.read() as db:
        return bills.as_issued(db, [account], None)


def accept_estimates(site: Site, month: Month, accounts: Sequence[str] | None, reason: str) -> list[str]:
    """Releases the bills that are held only for an estimate, and says whose they are."""
    site.require(Right.BILL)
    reason = required(reason)
    catch_up_with_rules(site, accounts)
    with site.database.write() as db:
        held = [bill for _, bill in _drafts(site, db, month, accounts) if bill.holds and bill.total is not None]
        for bill in held:
            bills.add_entry(
                db,
                Entry(
                    kind="accept",
                    account=bill.account,
                    month=month,
                    name=bill.estimate,
                    reason=reason,
                    by=site.actor.name,
                ),
            )
            site.audit(db, "estimate accepted", f"{bill.account} {month}", f"{bill.estimate}. {reason}")
    return [bill.account for bill in held]


def require_ended(site: Site, month: Month) -> None:
    if site.clock() > wall_clock():
        raise Refused("No bill is issued as of the future. Leave out --as-of, or give a past date.")
    if site.today <= month.last:
        raise Refused(f"{month.in_words} has not ended, so its bills cannot be issued yet.")


def issue(site: Site, month: Month, accounts: Sequence[str] | None = None) -> list[Bill]:
    """Numbers and freezes every draft that is not held. Issuing again changes nothing."""
    site.require(Right.BILL)
    require_ended(site, month)
    catch_up_with_rules(site, accounts)
    with site.database.write() as db:
        for name in stale.accounts(db, accounts):  # whatever has come in since
            while check_next(site, db, site.roster(db)[name]):
                pass
        ready = [(facts, bill) for facts, bill in _drafts(site, db, month, accounts) if not bill.holds]
        sources = Sources(site, db)
        for number, (facts, bill) in enumerate(ready, bills.next_number(db)):
            bills.disturb(db, bill.account, month)  # any later month that was issued first now has this as history
            bill.number = number
            bill.issued_on = site.today
            bill.due_on = due_date(facts, month, site.today)
            _add_evidence(site, sources, bill)
            metered = facts.history.months.metered(month)
            largest = {v.point: metered[v.point].largest_day for v in bill.volumes if v.point in metered}
            bills.freeze(db, bill, site.actor.name, facts.prices(month), site.settings.billing.record_payments, largest)
            site.audit(db, "bill issued", f"bill {number}", f"{bill.account} {month}: {bill.total}")
        # An accepted estimate is now history, and so enters Average Daily Flow.
        months_changed(site, db, ((bill.account, month) for _, bill in ready if bill.estimate_accepted))
    return [bill for _, bill in ready]


def _add_evidence(site: Site, sources: Sources, bill: Bill) -> None:
    month = Month(bill.month)
    span = site.calendar.span(bill.months[0].first, month.last)
    bill.evidence = list(_evidence(site, sources, bill))
    counted = (sources.meter_readings(point, *span) for point in _metered_points(bill))
    bill.meter_readings = list(filter(None, counted))


def _metered_points(bill: Bill) -> list[str]:
    return list(dict.fromkeys(volume.point for volume in bill.volumes if volume.coverage))


def _evidence(site: Site, sources: Sources, bill: Bill) -> Iterator[Evidence]:
    month = Month(bill.month)
    start, end = site.calendar.span(bill.months[0].first, month.last)
    reported = {Month(volume.month or month) for volume in bill.volumes if volume.source == "reported"}
    reported |= {Month(each.month) for each in bill.strengths if not each.days and each.source != "assigned"}
    for each in sorted(reported):
        yield from sources.of_reports(bill.account, each)
    for point in _metered_points(bill):
        for parameter in FLOW_INPUTS:
            yield from sources.of_readings(point, parameter, start, end - 1, most=31)
    for strength in (each for each in bill.strengths if each.days and not each.results):
        first, last = site.calendar.span(strength.days[0], strength.days[-1])
        yield from sources.of_readings(strength.point, strength.parameter, first, last - 1, most=31)
    if ids := [number for strength in bill.strengths for number in strength.results]:
        yield from sources.of_results(ids)
