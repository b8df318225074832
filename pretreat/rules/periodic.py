"""Self-monitoring reports: which are owed, by when, and what their flows show (40 CFR 403.12(e) and (h))."""

from collections.abc import Iterator

from pretreat.model.findings import Finding
from pretreat.model.limits import Bound
from pretreat.model.localtime import ONE_DAY, Month
from pretreat.model.numbers import exact
from pretreat.model.readings import Amount
from pretreat.model.records import SELF_MONITORING
from pretreat.model.submissions import Flow, Period, Submission
from pretreat.rules.context import Context
from pretreat.rules.deadlines import period_of
from pretreat.rules.due import Event
from pretreat.rules.verdict import Comparison, limit_findings, outcome

MINUTES_IN_A_DAY = 1440


def owed_periods(context: Context) -> list[Period]:
    """Up to the one in progress. Each goes by the terms of its last day, and begins where the one before it ended."""
    terms = context.terms
    if not any(account.periodic_report for _, account in terms.versions):
        return []
    start, end = terms.service
    found: list[Period] = []
    first = None
    for month in Month.of(start).through(Month.of(min(end, Month.of(context.today).plus(11).last))):
        last = min(month.last, end)
        if not (rule := terms.on(last).periodic_report):
            first = None
            continue
        opens, closes = period_of(last, rule.every)
        first = first or max(opens, found[-1].last + ONE_DAY if found else start)
        if last in (closes, end) and first <= context.today:
            found.append(Period(first, last, last + rule.due_days * ONE_DAY))
            first = last + ONE_DAY
    return found


def of_period(submissions: list[Submission], period: Period) -> list[Submission]:
    return [each for each in submissions if each.period.month == period.month]


def deadline(context: Context, period: Period, submissions: list[Submission]) -> Period:
    """A report that came in time and was returned is in time again up to the day that its return gave."""
    for each in of_period(submissions, period):
        if each.resubmit_by and context.calendar.day(each.record.at) <= period.due:
            period = period._replace(due=max(period.due, each.resubmit_by))
    return period


def report_events(context: Context, submissions: list[Submission]) -> Iterator[Event]:
    """A returned report answers nothing, and neither do those that it replaced."""
    for period in owed_periods(context):
        reference = f"period/{period.month}"
        due = deadline(context, period, submissions).due
        ended = context.calendar.end_of(period.last)
        yield Event(kind="period-ended", at=ended, reference=reference, label=period.in_words, due=due)
        own = of_period(submissions, period)
        standing: list[Submission] = []
        for each in own:
            is_accepted = any(earlier.status == "accepted" for earlier in standing)
            standing = [] if each.status == "returned" and not is_accepted else [*standing, each]
        if standing:
            yield Event(kind=SELF_MONITORING, at=min(each.record.at for each in standing), answers=reference)


def flow_comparisons(context: Context, period: Period, point: str, flow: Flow) -> Iterator[Comparison]:
    """Against the most lenient limit of each basis in the period, since the figure does not say when it was."""
    limits = context.terms.bounds(point, "flow", context.packs)
    figures = (("daily", flow.maximum, "on its highest day"), ("monthly", flow.average, "on average"))
    for basis, gallons, words in figures:
        ends = (period.first, period.last)
        in_force = [
            [b for (a, z), b in limits if a <= day <= z and (b.basis, b.side) == (basis, "max")] for day in ends
        ]
        if gallons is None or not all(in_force):
            continue
        bound: Bound = max((min(each, key=lambda b: b.leniency) for each in in_force), key=lambda b: b.leniency)
        amount = Amount(exact(gallons) / MINUTES_IN_A_DAY)
        yield Comparison(
            key=f"report of {period.month}/{point}",
            evidence="reported figure",
            bound=bound,
            amount=amount,
            outcome=outcome(amount, bound),
            start=context.calendar.midnight(period.last),
            occasion=f"{words}, by its report for {period.in_words}",
        )


def flow_findings(context: Context, submissions: list[Submission]) -> Iterator[Finding]:
    """A higher flow in an earlier version stands until staff accept the version that lowers it."""
    for period in dict.fromkeys(each.period._replace(due=each.period.last) for each in submissions):
        own = of_period(submissions, period)
        accepted = max((place for place, each in enumerate(own) if each.status == "accepted"), default=0)
        for point in context.terms.points:
            flows = [each.flows[point] for each in own[accepted:] if point in each.flows]
            averages = (flow.average for flow in flows if flow.average is not None)
            maxima = (flow.maximum for flow in flows if flow.maximum is not None)
            highest = Flow(max(averages, default=None), max(maxima, default=None))
            compared = list(flow_comparisons(context, period, point, highest))
            yield from limit_findings(point, context.packs.parameters["flow"], compared)
