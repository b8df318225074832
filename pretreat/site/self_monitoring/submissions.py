"""Receiving a report, and accepting or returning it. Every version is kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from pretreat.model.errors import Refused, required
from pretreat.model.localtime import Instant, Month, day_in_words
from pretreat.model.people import Right
from pretreat.model.records import SELF_MONITORING, Record
from pretreat.model.submissions import Contents, Period, Submission, submissions_in
from pretreat.model.terms import Terms
from pretreat.model.wording import listed
from pretreat.rules import periodic
from pretreat.site import mail
from pretreat.site.compliance.portal import certification
from pretreat.site.compliance.records import check_after, keep, keep_files
from pretreat.site.monitoring.intake import Source, open_origin
from pretreat.site.self_monitoring import completeness, figures
from pretreat.site.site import Site
from pretreat.store import records, stale
from pretreat.store.database import Db
from pretreat.store.stale import Window
from pretreat.store.tables.findings import Draft, RecordRow

Render = Callable[[Site, Submission], bytes]
DAYS_TO_RESUBMIT = 14
MOST_RESULTS = 5000


@dataclass(frozen=True)
class Signature:
    """Who certified a report. One that came on paper has the day it came, and no agreement."""

    name: str
    received: Instant | None = None
    agreement: Record | None = None


def periods(site: Site, account: str) -> list[Period]:
    """Newest first, each with its present deadline."""
    site.require(Right.READ_OWN, account)
    context = site.context(site.roster()[account])
    sent = search(site, account)
    return [periodic.deadline(context, period, sent) for period in reversed(periodic.owed_periods(context))]


def period_ending(site: Site, account: str, month: Month) -> Period:
    owed = periods(site, account)
    if found := next((period for period in owed if period.month == month), None):
        return found
    if not owed:
        raise Refused(f"Account {account} owes no self-monitoring report. Give its permit a periodic report first.")
    ends = listed([each.month for each in owed[:4]])
    raise Refused(f"No report of account {account} ends with {month.in_words}. Its latest periods end in {ends}.")


def search(site: Site, account: str | None = None) -> list[Submission]:
    """Oldest first."""
    site.require(Right.READ_OWN, account)
    with site.database.read() as db:
        return submissions_in(records.load(db, [site.roster(db)[account].id] if account else None, SELF_MONITORING))


def count_waiting(site: Site) -> int:
    """For staff to review."""
    site.require(Right.READ)
    with site.database.read() as db:
        return records.count_with(db, SELF_MONITORING, "status", "submitted")


def versions(site: Site, number: int) -> list[Submission]:
    """That report, after those of its period that came before it."""
    with site.database.read() as db:
        row = db.row(RecordRow, number)
        site.require(Right.READ_OWN, row.account if row and row.kind == SELF_MONITORING else None)
        if not row or row.kind != SELF_MONITORING:
            raise Refused(f"There is no report {number}.")
        period = Submission(records.as_record(row)).period
        return [each for each in _of_period(db, row.account, period) if each.id <= number]


def _of_period(db: Db, account: str, period: Period) -> list[Submission]:
    return periodic.of_period(submissions_in(records.load(db, [account], SELF_MONITORING)), period)


def problems_of(site: Site, terms: Terms, period: Period, contents: Contents) -> list[str]:
    """What would keep it from being received."""
    return list(dict.fromkeys(_problems(site, terms, period, contents)))


def _problems(site: Site, terms: Terms, period: Period, contents: Contents) -> Iterator[str]:
    points = completeness.outfalls(terms, period)
    if not (contents.results or contents.flows):
        yield "It has no result and no flow. If nothing was discharged, say so."
    if len(contents.results) > MOST_RESULTS:
        yield f"It has more than {MOST_RESULTS:,} results. Attach a meter's readings as a file of their own."
    for point in {*contents.flows, *(result.point for result in contents.results)} - set(points):
        yield f"{point} is not an outfall of {terms.name} in this period."
    for result in contents.results:
        day = site.calendar.day(result.at)
        sample = f"The sample of {day_in_words(day)}"
        if not period.first <= day <= period.last:
            yield f"{sample} is not from {period.in_words}. It belongs in another report."
        if result.sampled_by == "utility":
            yield f"{sample} was the utility's, and a report holds only the industry's own."
        if result.point in contents.dry_points:
            yield f"{result.point} has results, and is also said to have had no discharge."
    for point, flow in contents.flows.items():
        if min(flow.average or 0, flow.maximum or 0) < 0:
            yield f"At {point}, a flow is negative."
        if flow.no_discharge and (flow.average or flow.maximum):
            yield f"{point} has a flow, and is also said to have had no discharge."
        if flow.maximum is not None and (flow.average or 0) > flow.maximum:
            yield f"At {point}, the average flow is above that of the highest day."


def add_paper(
    site: Site,
    account: str,
    month: Month,
    contents: Contents,
    certified_by: str,
    render: Render,
    received: date | None = None,
) -> Submission:
    """Its files are kept already."""
    site.require(Right.RECORD)
    name = required(certified_by, "the name of the person who certified the report")
    at = site.calendar.midnight(received) if received and received != site.today else site.clock()
    return receive(site, account, month, contents, Signature(name, at), render)


def keep_with_report(site: Site, account: str, name: str, data: bytes) -> tuple[str, str]:
    """A file's name and hash, for a report's contents."""
    site.require(Right.SUBMIT, account)
    with site.database.write([account]) as db:
        return keep_files(db, [(name, data)])[0]


def receive(
    site: Site, account: str, month: Month, contents: Contents, signature: Signature, render: Render
) -> Submission:
    """Its results are judged at once, as the user's own. The same report sent twice is received once."""
    site.require(Right.SUBMIT, account)
    period = period_ending(site, account, month)
    terms = site.roster()[account]
    at = signature.received or site.clock()
    if site.calendar.day(at) <= period.last:
        raise Refused(f"A report for {period.in_words} cannot have come before {day_in_words(period.last)} has ended.")
    if problems := problems_of(site, terms, period, contents):
        raise Refused("The report was not taken:", problems)
    contents = replace(contents, results=tuple(replace(each, sampled_by="user") for each in contents.results))
    protected = figures.violating(site, periodic.of_period(search(site, account), period))
    with site.database.write() as db:
        earlier = _of_period(db, account, period)
        if (
            earlier
            and earlier[-1].status != "returned"
            and earlier[-1].record.values["contents"] == contents.document()
        ):
            return earlier[-1]
        origin = open_origin(site, db, "readings", Source(f"the report of {terms.name} for {period.in_words}"))
        values = {
            "period": list(map(str, period)),
            "status": "submitted",
            "contents": contents.document(),
            "missing": [each._asdict() for each in completeness.missing(db, site.context(terms), period, contents)],
            "certified_by": signature.name,
            "certification": certification(site) if signature.agreement else None,
            "agreement": signature.agreement and signature.agreement.id,
            "replaces": earlier[-1].id if earlier else None,
            "origin": origin.id,
        }
        report = _keep(site, db, Record(id=0, kind=SELF_MONITORING, account=account, at=at, values=values), render)
        for unreviewed in (each for each in earlier if each.status == "submitted"):
            _mark(db, unreviewed, status="replaced")
        figures.bring_into_force(site, db, [*earlier, report], protected)
        if draft := db.get(Draft, (account, str(month))):
            draft.document = draft.document | {"sent_as": report.id}
        if signature.agreement:
            mail.queue(site, db, account, [signature.agreement.values["email"]], _receipt(site, terms, report))
    check_after(site, account)
    return report


def _keep(site: Site, db: Db, draft: Record, render: Render) -> Submission:
    """With its copy of record as its first attachment."""
    unsealed = Submission(keep(site, db, draft, ()))
    copy = keep_files(db, [(f"report-{unsealed.id}-copy-of-record.pdf", render(site, unsealed))])
    row = db.get_one(RecordRow, unsealed.id)
    row.attachments = [*copy, *unsealed.contents.files]
    report = Submission(records.as_record(row))
    site.audit(db, "report received", f"record {report.id}", report.seal)
    return report


def _receipt(site: Site, terms: Terms, report: Submission) -> mail.Letter:
    body = (
        f"{site.settings.name} received report {report.id}, of {terms.name} for {report.period.in_words}, on "
        f"{site.calendar.in_words(report.record.at)}. It was signed by {report.record.values['certified_by']}.\n\n"
        f"The copy of record is attached. Its SHA-256 hash is {report.copy_of_record}\n\n"
        "If you did not sign this report, or the copy is not what you signed, tell us at once."
    )
    subject = f"Receipt: your report for {report.period.in_words}"
    return mail.Letter(f"receipt {report.id}", subject, body, report.record.attachments[:1])


def _mark(db: Db, report: Submission, **values: object) -> None:
    row = db.get_one(RecordRow, report.id)
    row.values = row.values | values


def _review(site: Site, db: Db, number: int, status: str, **values: object) -> list[Submission] | None:
    """Its period's versions, or None if this was done already."""
    site.require(Right.ENFORCE)
    report = versions(site, number)[-1]
    every = _of_period(db, report.record.account, report.period)
    if every[-1].id != number:
        raise Refused(f"Report {number} has been followed by report {every[-1].id}. Review that one.")
    if every[-1].status == status:
        return None
    if every[-1].status == "returned":
        raise Refused(f"Report {number} was returned, and waits to be sent again.")
    _mark(db, report, status=status, reviewed_by=site.actor.name, reviewed_at=site.clock(), **values)
    site.audit(db, f"report {status}", f"record {number}", str(values.get("reason", "")))
    period = site.calendar.span(report.period.first, report.period.last)
    stale.mark(db, [Window(report.record.account, "months", "", "", *period)], site.clock())
    return every


def accept(site: Site, number: int) -> None:
    """Whatever violating results it replaces or drops now go."""
    with site.database.write() as db:
        if not (every := _review(site, db, number, "accepted")):
            return
        figures.bring_into_force(site, db, every)
    check_after(site, every[-1].record.account)


def send_back(site: Site, number: int, reason: str, resubmit_by: date | None = None, by_mail: bool = False) -> None:
    """The report is owed again. Its results stay in force until another version comes."""
    reason = required(reason)
    if resubmit_by and resubmit_by < site.today:
        raise Refused(f"{day_in_words(resubmit_by)} has passed. Give a later day to send it again by.")
    if by_mail:
        mail.require_a_server(site)
    day = resubmit_by or site.today + timedelta(DAYS_TO_RESUBMIT)
    with site.database.write() as db:
        if not (every := _review(site, db, number, "returned", reason=reason, resubmit_by=str(day))):
            return
        report = every[-1]
        terms = site.roster(db)[report.record.account]
        if by_mail:
            subject = f"Your report for {report.period.in_words} is returned"
            body = (
                f"{site.settings.name} has returned report {number} of {terms.name}, for this reason:\n\n{reason}\n\n"
                f"Please send it again by {day_in_words(max(day, report.period.due))}."
            )
            mail.queue(site, db, terms.id, mail.addresses(terms), mail.Letter(f"return {number}", subject, body))
    check_after(site, terms.id)
