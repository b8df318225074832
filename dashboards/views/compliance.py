"""Who is in SNC, or about to be?"""

from datetime import date, datetime, time
from functools import partial
from typing import Any

import streamlit as st

from dashboards.parts import kept, lists
from dashboards.parts.forms import Form, Values, with_message
from dashboards.parts.navigation import account_names, address, begin, choose, section
from dashboards.parts.tables import download, table
from dashboards.parts.text import answer, caption, escaped, heading, sentences, tone_of
from pretreat.model.localtime import instant
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.program import RecordKind
from pretreat.model.wording import listed
from pretreat.rules.snc import CRITERIA, Standing
from pretreat.site.admin import users
from pretreat.site.compliance import due, overview, records, snc
from pretreat.site.site import Site

site = begin("compliance")
roster = site.roster()
noncompliance = kept.noncompliance.at_once(site)
ended = noncompliance.ended
running = noncompliance.running


def names(accounts: set[str]) -> str:
    return listed(sorted(roster[account].name for account in accounts), most=4)


in_snc = noncompliance.in_snc
would_be = noncompliance.would_be
near = noncompliance.one_result_away
verdicts = [f"In SNC for the six months to {ended.month.in_words}: {names(in_snc) or 'nobody'}."]
if would_be - in_snc:
    verdicts.append(f"Would be if the present window ended today: {names(would_be - in_snc)}.")
if near:
    verdicts.append(f"One result away: {names(near)}.")
answer(tone_of(in_snc or would_be, near), " ".join(verdicts))


def by_month() -> None:
    months, cells = snc.by_month(site)
    rows = [
        {"Industry": roster[account].name + (" (SNC)" if account in in_snc else "")}
        | {m.in_short: _cell(*own[m]) if m in own else "" for m in months}
        for account, own in cells.items()
    ]
    links = [address("account", account=account) for account in cells]
    table(
        "compliance-by-month",
        rows,
        "There are no accounts yet.",
        links,
        is_filtered=True,
    )
    caption(
        "✖ counts violations. ✓ means that there were results, and none was a violation. "
        "? means that compliance is unknown."
    )


def _cell(violations: int, undetermined: int, has_results: bool) -> str:
    if violations:
        return f"✖ {violations}"
    if undetermined:
        return "? undetermined"
    return "✓" if has_results else "? no results"


def to_clear(standing: Standing) -> str:
    if standing.to_clear is None:
        return "not possible in this window"
    noun = "complying monthly average" if standing.basis == "monthly" else "complying result"
    return count(standing.to_clear, noun) if standing.to_clear else ""


def outlook() -> None:
    heading(f"The window in progress, to the end of {running.month.in_words}")
    standings = [each for each in running.standings if each.met()] + running.one_result_away
    rows = [
        {
            "Industry": roster[each.account].name,
            "What": f"{site.packs.parameters[each.parameter].name} at {each.point}, {each.basis}"
            + (" mass" if each.mass else ""),
            "If it ended today": f"✖ in SNC ({', '.join(each.met())})" if each.met() else "one result away",
            "Over the limit": f"{each.counts()['A'][0]} of {len(each.measurements)}",
            "To clear it": to_clear(each),
        }
        for each in standings
    ]
    table(
        "outlook",
        rows,
        "Nobody who has exceeded a limit is near SNC.",
    )
    sentences(
        f"{roster[c.account].name}: {CRITERIA[c.criterion]}. {'; '.join(c.behind)}"
        for c in running.criteria
        if not c.parameter
    )
    heading(f"The six months to {ended.month.in_words}")
    caption("" if ended.criteria else "No criterion was met.")
    for met in ended.criteria[:50]:
        with st.expander(escaped(f"{roster[met.account].name}: {snc.criterion_in_words(site, met)}"[:200])):
            sentences(met.behind[:200])


def due_list() -> None:
    def calendar(visitor: Site) -> bytes:
        from pretreat.documents.calendar import due_calendar

        return due_calendar(visitor, due.due_list(visitor))

    lists_of = {
        "owed": "All that is still owed",
        "overdue": "What is overdue",
        "inspections": "Our inspections this year, done or not",
        "samples": "Our samples this year, done or not",
    }
    only = choose("only", "Show", lists_of)
    items = kept.duties.exactly(site)
    if only == "owed":
        items = lists.still_owed(site, items)
    elif only == "overdue":
        items = [item for item in items if item.state(site.clock()) == "overdue"]
    else:
        items = overview.of_this_year(site, items, only)
    lists.due_table(site, items)
    download(site, "For your calendar (iCalendar)", "due.ics", calendar)


def record_fields(form: Form, kind: RecordKind, old: dict[str, Any], account: str) -> None:
    clauses = {key: f"{key}: {clause.title}" for key, clause in site.narratives.items()}
    for field in kind.fields:
        value = old.get(field.id)
        by_type: dict[str, dict[Any, str]] = {
            "choice": {each: each for each in field.choices},
            "clause": clauses,
            "parameter": {key: each.name for key, each in site.packs.parameters.items()},
            "yes-no": {True: "yes", False: "no"},
        }
        choices = by_type.get(field.type)
        if field.id == "milestone":
            choices = {milestone.id: milestone.title for milestone in roster[account].latest.milestone}
        if field.id == "user":
            choices = {user.name: user.name for user in users.users(site) if account in user.accounts}
        if field.type == "date":
            form.day(field.id, field.label, value and date.fromisoformat(value), field.required)
        elif choices is not None:
            form.choice(field.id, field.label, choices, value, field.required)
        else:
            hint = "2026-03" if field.type == "month" else None
            form.text(field.id, field.label, value, needed=field.required, placeholder=hint)


def add_record() -> None:
    left, right = st.columns(2)
    with left:
        account = choose("account", "Industry", account_names(site))
    with right:
        kind = site.packs.record_kinds[
            choose("record", "Kind of record", {key: each.name for key, each in site.record_kinds.items()})
        ]
    triggers = {clock.after for clock in site.packs.clocks.values() if kind.id in clock.answered_by}
    answerable = {
        r.id: f"No. {r.id}: {lists.record_in_words(site, r)}"
        for r in records.search(site, account)
        if r.kind in triggers
    }

    def add(values: Values) -> str:
        at = instant(datetime.combine(values.pop("on"), values.pop("time") or time(), site.calendar.zone))
        point = values.pop("at_point")
        files = values.pop("files")
        answers = values.pop("answers", None)
        return f"This is record {records.add(site, kind.id, account, at, values, point, files, answers).id}."

    with Form(f"record-{kind.id}-{account}") as form:
        form.day("on", "Date", site.today)
        form.field("time", lambda key: st.time_input("Time, where a deadline is in hours", None, key=key, step=60))
        form.choice("at_point", "Point", {point: point for point in roster[account].points}, needed=kind.needs_point)
        record_fields(form, kind, {}, account)
        if len(answerable) > 1:
            form.choice("answers", "In response to, if not the oldest", answerable, needed=False)
        form.files("files", "Attachments")
        form.submit({"Add the record": add})


def correct_record() -> None:
    known = {record.id: record for record in reversed(records.search(site))}
    number = st.selectbox(
        "Record",
        list(known),
        None,
        lambda n: f"No. {n}: {records.kind_name(site, known[n].kind)}, {roster[known[n].account].name}",
    )
    if number is None:
        return

    def correct(values: Values) -> None:
        reason = values.pop("why")
        files = values.pop("files")
        day = values.pop("on")
        records.correct(
            site,
            number,
            reason,
            values,
            None if day == site.calendar.day(known[number].at) else site.calendar.midnight(day),
            files,
        )

    with Form(f"fix-{number}") as form:
        if kind := site.packs.record_kinds.get(known[number].kind):
            form.day("on", "Date", site.calendar.day(known[number].at))
            record_fields(form, kind, known[number].values, known[number].account)
            form.files("files", "More attachments")
        form.text("why", "Why it is changed", needed=True)
        void = {"Void it": with_message("Voided.", lambda values: records.void(site, number, values["why"]))}
        form.submit({"Correct it": with_message("Corrected.", correct)} | void if kind else void)


def record_book() -> None:
    if site.actor.may(Right.ENFORCE) and roster:
        choices = ["Look", "Add one", "Correct or void one"]
        first = int("record" in st.query_params)
        doing = st.radio("Records", choices, first, horizontal=True, label_visibility="collapsed")
        {"Add one": add_record, "Correct or void one": correct_record}.get(doing, lambda: None)()
    lists.record_table(site, records.search(site)[-2000:])


def annual_file(year: int, name: str, visitor: Site) -> bytes:
    from pretreat.documents.annual_report import annual_files
    from pretreat.site.compliance.annual_report import program_year

    return annual_files(visitor, program_year(visitor, year))[name]


def annual_report() -> None:
    year = st.selectbox("Year", range(site.today.year, site.today.year - 10, -1))
    files = {
        "The annual report (PDF)": f"annual-report-{year}.pdf",
        "The same, as a workbook": f"annual-report-{year}.xlsx",
        "The list of users in SNC, for the newspaper": f"snc-public-notice-{year}.txt",
    }
    for label, name in files.items():
        download(site, label, name, partial(annual_file, year, name))


section(
    site,
    {"By month": by_month, "Outlook": outlook, "Due": due_list, "Records": record_book, "Annual report": annual_report},
)
