"""How is this user doing?"""

from functools import partial

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.against_limits import against_limits
from dashboards.parts.charts import trace_chart
from dashboards.parts.navigation import begin, choose, choose_account, link, section
from dashboards.parts.permit import permit_document
from dashboards.parts.tables import download, table
from dashboards.parts.text import answer, caption, escaped, heading, sentences
from pretreat.documents import outputs
from pretreat.documents.csv_text import csv_bytes
from pretreat.model.findings import ACTIVE
from pretreat.model.localtime import DAY, Instant, Month, day_in_words
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.wording import listed
from pretreat.rules.evidence import BASES
from pretreat.site.admin import accounts
from pretreat.site.billing import bills
from pretreat.site.compliance import due, findings, records, snc
from pretreat.site.compliance.findings import Filter
from pretreat.site.monitoring import readings, reports
from pretreat.site.site import Site

site = begin("account")
terms = choose_account(site)
account = terms.on(site.today)
now = site.clock()
criteria = snc.assess(site, snc.last_window(site), terms.id).criteria
MOST_PROBLEMS = 3
PERIODS = {
    "1": "The last day",
    "7": "The last week",
    "30": "The last 30 days",
    "90": "The last 90 days",
    "365": "The last year",
    "1826": "The last five years",
}


def verdict() -> None:
    own = Filter(accounts=[terms.id], statuses=ACTIVE)
    violations = findings.count(site, Filter(accounts=[terms.id], statuses=ACTIVE, severities=["violation"]))
    others = findings.count(site, own) - violations
    silent = [m for m in readings.meters(site, terms.id) if m.state in ("silent", "frozen")]
    in_snc = bool(criteria)
    parts = ["in significant noncompliance"] if in_snc else []
    if violations:
        parts.append(f"{count(violations, 'violation')} not yet resolved")
    if silent:
        parts.append(count(len(silent), "silent or frozen meter"))
    if others:
        parts.append(f"{count(others, 'other finding' if parts else 'finding')} to look into")
    if parts:
        answer("error" if violations or in_snc else "warning", f"{terms.name}: {listed(parts)}.")
    elif readings.points_with_results(site, now - 90 * DAY, now, terms.points):
        answer("success", f"{terms.name}: nothing was found in the results that have come in.")
    else:
        answer("info", f"{terms.name}: no results in the last 90 days, so its compliance is unknown.")


def listing(point: str, parameter: str, first: Instant, visitor: Site) -> bytes:
    return csv_bytes(
        outputs.READING,
        outputs.readings(visitor, readings.in_force(visitor, point, parameter, first)),
    )


def problem() -> None:
    """The worst of what is not resolved."""
    found = findings.worst_first(site, Filter(accounts=[terms.id], statuses=ACTIVE))
    sentences(snc.criterion_in_words(site, met) for met in criteria[:MOST_PROBLEMS])
    lists.finding_table(site, "worst", found[:MOST_PROBLEMS], "", with_account=False)
    if found[MOST_PROBLEMS:]:
        link("findings", f"All {len(found):,}", account=terms.id)


def charts() -> None:
    if not terms.points:
        return caption("It has no outfalls.")
    heading("Charts")
    trouble = findings.worst_first(site, Filter(accounts=[terms.id], kinds=["limit", "slug"], statuses=ACTIVE))
    left, right = st.columns(2)
    with left:
        point = choose("point", "Outfall", {each: each for each in terms.points}, trouble[0].point if trouble else None)
    with right:
        first = now - int(choose("days", "Period", PERIODS, "90")) * DAY
    wanted = Filter(accounts=[terms.id], point=point, kinds=["limit", "slug"], first=first - 31 * DAY)
    found = [finding for finding in findings.worst_first(site, wanted) if (finding.end or finding.start) >= first]
    measured = readings.parameters_at(site, point)
    empty = []
    for parameter in dict.fromkeys([*(f.parameter for f in found if f.parameter in measured), *measured]):
        name = site.packs.parameters[parameter].name
        trace = readings.trace(site, point, parameter, first, now)
        if not (len(trace.series) or trace.samples):
            empty.append(name)
            continue
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{escaped(name)}**")
            file = f"{point}-{parameter}.csv"
            download(site, "Readings (CSV)", file, partial(listing, point, parameter, first), str(first // DAY))
        trace_chart(site, trace, first, now, [finding for finding in found if finding.parameter == parameter])
    if empty:
        caption(f"Nothing was measured in this period for {listed(empty, most=25)}.")
    return None if measured else caption("There are no readings at this outfall yet.")


def overview() -> None:
    problem()
    heading("Limits against the latest results")
    against_limits(site, terms)
    charts()


def results() -> None:
    found = readings.samples(site, terms.id, now - 731 * DAY)
    lists.result_table(site, found, "There are no results from the last two years.")


def permit() -> None:
    permit_document(site, terms)
    heading("Its terms")
    latest = terms.as_of(site.today)
    significant = ", a significant industrial user" if account.significant else ""
    facts = [f"{account.kind.capitalize()}{significant}, covered from {day_in_words(latest.start)}."]
    facts += [
        f"Billed under {site.packs.tariffs[account.tariff].name}." if account.tariff else "Monitored, and not billed."
    ]
    facts += [
        f"Permit {p.number}, {day_in_words(p.first)} to {day_in_words(p.until)}. {p.category or ''}"
        for p in latest.permit
    ]
    facts += [f"Milestone: {milestone.title}, due on {day_in_words(milestone.due)}." for milestone in latest.milestone]
    if rule := account.periodic_report:
        facts.append(f"It reports its own monitoring for each {rule.every}, within {rule.due_days} days.")
    facts += accounts.scheduled_changes(terms)
    facts += [f"Contact: {', '.join(filter(None, vars(contact).values()))}" for contact in latest.contact]
    facts += [
        (
            f"At {point.id}, the {need.by} samples {site.packs.parameters[need.parameter].name} "
            f"{count(need.times, 'time')} in every {need.every}."
        )
        for point in account.point
        for need in point.monitoring
    ]
    sentences(
        facts
        + [
            f"At {point.id}, the permitted average flow is {point.average_flow}."
            for point in account.point
            if point.average_flow
        ]
    )
    heading("Limits in force")
    context = site.context(terms)
    rows = [
        {"Outfall": point, "Pollutant": parameter.name, "Limit": bound.in_words, "Clause": bound.citation}
        | ({"How it was worked out": " ".join(bound.derivation)} if terms.point(point).stream else {})
        for point in terms.points
        for parameter in site.packs.parameters.values()
        for bound in context.bounds_on(point, parameter.id, site.today, *BASES)
    ]
    table("limits", rows, "It has no limits.")
    if sums := readings.sums(site, terms.id):
        heading("Sums of results")
        caption("A sum that lacks some of its parts can show a violation, but not compliance.")
        totals = [
            {
                "Outfall": point,
                "Day": site.calendar.day(each.at),
                "Sum": f"{parameter.name} {each.in_words(parameter.unit)}",
                "How it was worked out": each.working,
            }
            for point, each in sums
            if (parameter := site.packs.parameters[each.parameter])
        ]
        table("sums", totals)
    heading("What is due")
    lists.due_table(site, due.due_list(site, terms.id), with_account=False)
    if site.actor.may(Right.EDIT_ACCOUNTS):
        link("setup", "Change its terms", account=terms.id)


def reports_and_bills() -> None:
    heading("Issued bills")
    lists.issued_table(site, bills.issued_to(site, terms.id), linked=True)
    if account.tariff and terms.month_in_service(None, last := Month.of(site.today).plus(-1)):
        link("billing", f"Its bill for {last.in_words}", month=last, account=terms.id)
    heading("Monthly reports")
    lists.report_table(site, terms.id, reports.of_account(site, terms.id))


def whole_file(visitor: Site) -> bytes:
    from pretreat.documents.account_file import account_file

    return account_file(visitor, terms.id)


def history() -> None:
    heading("Findings")
    found = sorted(
        findings.search(site, Filter(accounts=[terms.id], withdrawn=True, limit=2000)), key=lambda f: -f.start
    )
    lists.finding_table(site, "findings", found, with_account=False)
    heading("Records and actions")
    lists.record_table(site, records.search(site, terms.id))
    download(site, "Its whole file, for an audit (zip)", f"account-{terms.id}.zip", whole_file)


verdict()
section(
    site,
    {
        "Overview": overview,
        "Results": results,
        "Permit": permit,
        "Reports and bills": reports_and_bills,
        "History": history,
    },
)
