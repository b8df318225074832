"""Filling in a self-monitoring report from its permit, and signing it or entering it from paper."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.entry import SAMPLE_TYPES
from dashboards.parts.forms import Form, Values, with_message
from dashboards.parts.grids import Column, Row, day_column, grid, pollutant_column, words
from dashboards.parts.navigation import choose, memory
from dashboards.parts.report_view import show_contents, show_review
from dashboards.parts.tables import download
from dashboards.parts.text import answer, caption, escaped, heading, sentences
from ingest.files import by_hand
from ingest.files.self_monitoring import results_in, samples_in
from ingest.text.timestamps import parse_time
from pretreat.documents.submission import copy_of_record
from pretreat.model.errors import Refused
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import count, figure
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.model.submissions import Contents, Flow, Period, Submission
from pretreat.model.terms import Terms
from pretreat.site.admin import users
from pretreat.site.billing.entries import amount_of
from pretreat.site.compliance.portal import certification
from pretreat.site.self_monitoring import completeness, drafts, submissions
from pretreat.site.self_monitoring.drafts import Draft, Upload
from pretreat.site.site import Site

MOST_ROWS_LAID_OUT = 150
MOST_NOTES = 8


def _standing(site: Site, period: Period, sent: list[Submission]) -> str:
    due = day_in_words(period.due)
    if sent and sent[-1].status != "returned":
        return sent[-1].status
    if site.today <= period.last:
        return f"in progress, due {due}"
    deadline = f"overdue since {due}" if period.due < site.today else f"due {due}"
    return f"returned, {deadline}" if sent else deadline


def report_form(site: Site, terms: Terms) -> None:
    every = submissions.search(site, terms.id)
    periods = {period.month: period for period in submissions.periods(site, terms.id)}
    if not periods:
        return caption("Its permit asks for no self-monitoring report.")
    sent = {month: [each for each in every if each.period.month == month] for month in periods}
    labels = {month: f"{each.in_words}: {_standing(site, each, sent[month])}" for month, each in periods.items()}
    owed = [month for month, own in sent.items() if not own or own[-1].status == "returned"]
    month = choose("period", "Period", labels, next((m for m in owed if periods[m].last < site.today), None))
    st.query_params["period"] = month  # or sending it would move the page on to another
    period = periods[month]
    _versions(site, sent[month])
    if not site.actor.may(Right.SUBMIT, terms.id) or site.actor.role == "clerk":
        return None
    if month not in owed and not st.toggle("Send a correction", key=f"correct-{terms.id}-{month}-{len(sent[month])}"):
        return None
    draft = drafts.load(site, terms.id, month)
    if memory().get("signing") == (terms.id, month):
        return _sign_or_enter(site, terms, period, draft)
    if sent[month]:
        caption("A new version takes the place of the whole report, so it must have every result that still holds.")
    return _edit(site, terms, period, draft)


def _versions(site: Site, sent: list[Submission]) -> None:
    if sent and (latest := sent[-1]).status == "returned":
        answer("error", f"Report {latest.id} was returned: {latest.record.values['reason']}")
    sentences(
        f"Report {each.id}, received on {site.calendar.in_words(each.record.at)}: {each.status}." for each in sent
    )
    lists.attachment_links(site, [each.record for each in reversed(sent)])


def _laid_out(site: Site, terms: Terms, period: Period, draft: Draft) -> Iterator[Row]:
    """A row for each result that the permit asks for, and that the draft does not have yet."""
    catalog = site.packs.parameters
    typed = [(row["point"], row["parameter"]) for row in draft.typed]
    for each in completeness.review(site, terms.id, period, draft.contents([])).missing:
        needs = terms.point(each.point, period.last).monitoring
        kind = next((n.sample_type for n in needs if (n.parameter, n.by) == (each.parameter, "user")), None)
        known = catalog[each.parameter]
        for _ in range(each.required - each.given):
            if (each.point, each.parameter) in typed:
                typed.remove((each.point, each.parameter))
            else:
                unit = "gpd" if known.id == "flow" else known.unit
                usual = None if known.id == "flow" else kind or known.default_type(timed=False)
                yield {"parameter": known.id, "point": each.point, "unit": unit, "sample_type": usual}


def _time(text: str) -> str:
    parse_time(text)
    return text


def _gallons(text: str) -> float:
    return float(amount_of(text, places=6))


def _upload(site: Site, account: str, point: str | None, name: str, data: bytes) -> Upload:
    """A file that cannot be read is still attached."""
    name, sha256 = submissions.keep_with_report(site, account, name, data)
    try:
        results, outcome = results_in(site, account, name, data, point)
    except Refused as refusal:
        return Upload(name, sha256, notes=(f"It is attached, but no results were read from it. {_plain(refusal)}",))
    notes = [*(f"Line {p.line} was not read: {p.reason}" for p in islice(outcome.problems(), MOST_NOTES))]
    notes += [f"In all, {count(outcome.rejected, 'row')} could not be read."] if outcome.rejected > MOST_NOTES else []
    return Upload(name, sha256, tuple(results), tuple(map(_plain, [*notes, *outcome.notes, *outcome.skips])))


def _plain(message: object) -> str:
    """Without the remedies that only staff have."""
    parts = re.split(r"(?<=[.;])\s+", str(message))
    return " ".join(part for part in parts if "--" not in part and "`" not in part).rstrip(";")


def _edit(site: Site, terms: Terms, period: Period, draft: Draft) -> None:
    points = completeness.outfalls(terms, period)
    columns = [
        pollutant_column(site),
        *([Column("point", "Outfall", words(*points), needed=True)] if points[1:] else []),
        day_column("day", "Collected on"),
        Column("time", "At", parse=_time, width=1),
        Column("value", "Result"),
        Column("unit", "Unit", width=1),
        Column("sample_type", "Type", SAMPLE_TYPES),
        Column("method", "Method"),
        day_column("analyzed_at", "Analyzed on"),
    ]
    rows = [*draft.typed, *islice(_laid_out(site, terms, period, draft), MOST_ROWS_LAID_OUT)]

    def save(values: Values) -> str:
        flows = {point: Flow(*(values[f"{point} {key}"] for key in Flow._fields)) for point in points}
        uploads = [each for place, each in enumerate(draft.uploads) if not values[f"remove {place}"]]
        for added in (_upload(site, terms.id, values.get("of"), *file) for file in values["files"]):
            uploads = [*(each for each in uploads if not added.replaces(each)), added]
        changed = Draft(
            [{"point": points[0]} | {key: str(cell) for key, cell in row.items() if cell} for row in values["results"]],
            {point: flow for point, flow in flows.items() if flow != Flow()},
            uploads,
            values["comment"] or "",
        )
        drafts.save(site, terms.id, period.month, changed)
        return "The draft is saved. Nothing has been sent."

    def check(values: Values) -> str:
        save(values)
        memory()["signing"] = terms.id, period.month
        return ""

    if draft.saved and not draft.sent_as:
        caption(f"This draft was saved on {site.calendar.in_words(draft.saved)}, and has not been sent.")
    with Form(f"periodic-{terms.id}-{period.month}", guarded=True) as form:
        form.files("files", "Your lab's files. Results in a spreadsheet or CSV are read from it.")
        if points[1:]:
            form.choice("of", "Their outfall, if they do not say", words(*points), needed=False)
        for place, upload in enumerate(draft.uploads):
            _show_upload(site, form, terms, period.month, place, upload)
        label = "Or type the results, like 1.25, <0.01 or ND. A row with no result is left out."
        grid(form, "results", label, columns, rows, only_with=["value", "day"])
        for point in points:
            flow = draft.flows.get(point, Flow())
            average, maximum = (None if each is None else figure(each, 12) for each in flow[:2])
            with form.row():
                form.text(f"{point} average", f"Average gallons a day at {point}", average, _gallons)
                form.text(f"{point} maximum", f"Gallons on the highest day at {point}", maximum, _gallons)
            form.checkbox(f"{point} no_discharge", f"No discharge at {point} in this period", flow.no_discharge)
        form.text("comment", "Comment", draft.comment, long=True, max_chars=4000)
        form.submit({"Check the report": check, "Save the draft": save})


def _show_upload(site: Site, form: Form, terms: Terms, month: Month, place: int, upload: Upload) -> None:
    with st.container(border=True, gap="xsmall"):
        file = partial(drafts.uploaded_file, account=terms.id, month=month, sha256=upload.sha256)
        download(site, f"{upload.name}: {count(len(upload.results), 'result')}", upload.name, file, upload.sha256)
        sentences(upload.notes)
        form.checkbox(f"remove {place}", f"Remove {upload.name}")


def _typed_results(site: Site, terms: Terms, draft: Draft) -> list[Result]:
    catalog = site.packs.parameters
    rows = [row for row in draft.typed if "value" in row]
    labels = [f"{catalog[row['parameter']].name} of {row.get('day', 'no date')}" for row in rows]
    if not rows:
        return []
    usual = ({"day": "", "sample_type": catalog[row["parameter"]].default_type(timed=False)} | row for row in rows)
    return samples_in(by_hand.results_of(site.narrowed_to(terms.id), list(usual), labels))


def _sign_or_enter(site: Site, terms: Terms, period: Period, draft: Draft) -> None:
    st.button("Go back and change it", on_click=memory().pop, args=("signing", None), icon=":material/arrow_back:")
    try:
        contents = draft.contents(_typed_results(site, terms, draft))
        problems = submissions.problems_of(site, terms, period, contents)
    except Refused as refusal:
        problems = [_plain(each.removeprefix("results: ")) for each in refusal.problems or [str(refusal)]]
    if problems:
        answer("error", "It cannot be sent like this. Your draft is saved.")
        return sentences(problems)
    show_review(site, terms.id, period, contents)
    sentences(f"{upload.name}: {note}" for upload in draft.uploads for note in upload.notes)
    show_contents(site, contents)
    if site.today <= period.last:
        return answer("info", f"It can be sent once {day_in_words(period.last)} has ended. Your draft is saved.")
    return (_enter_from_paper if site.actor.may(Right.RECORD) else _sign)(site, terms, period, contents)


def _received(site: Site, report: Submission) -> str:
    memory().pop("signing", None)
    return (
        f"Report {report.id}, for {report.period.in_words}, was received on {site.calendar.in_words(report.record.at)}."
    )


def _enter_from_paper(site: Site, terms: Terms, period: Period, contents: Contents) -> None:
    def enter(values: Values) -> str:
        name, day = values["certified_by"], values["received"]
        return _received(site, submissions.add_paper(site, terms.id, period.month, contents, name, copy_of_record, day))

    with Form(f"paper-{terms.id}-{period.month}") as form:
        with form.row():
            form.text("certified_by", "Who signed the paper", needed=True)
            form.day("received", "Received on", site.today)
        form.submit({"Record the report": enter})


def _sign(site: Site, terms: Terms, period: Period, contents: Contents) -> None:
    heading("Sign")
    if not (agreement := drafts.agreement_of(site, terms.id)):
        return answer("info", "Your draft is saved. Only a signatory whose agreement is on file with us can sign it.")
    if not users.knows_password_alone(site):
        return _choose_a_password(site)
    # A click is of the page as it was last drawn, and the draft may have changed since.
    seen = memory().get("seen", "")
    memory()["seen"] = drafts.as_seen(site, contents)

    def sign(values: Values) -> str:
        report = drafts.sign(site, terms.id, period.month, contents, seen, values["password"], copy_of_record)
        return f"{_received(site, report)} A receipt is going to {agreement.values['email']}."

    with Form(f"sign-{terms.id}-{period.month}") as form:
        st.markdown(escaped(certification(site)))
        signer = f"{agreement.values['signatory']}, {agreement.values['position']}"
        form.checkbox("certified", f"I, {signer}, have read the whole report above, and certify this.", needed=True)
        form.text("password", "Your password", needed=True, type="password", autocomplete="off")
        form.submit({"Sign and send": sign})
    return None


def _choose_a_password(site: Site) -> None:
    answer("info", "Your draft is saved. To sign, you need a password that you chose yourself and nobody else knows.")
    if not site.settings.dashboard.oidc:
        st.html('<a href="/password">Change your password</a>')
        return
    with Form("signing-password") as form:
        form.text("password", "A password for signing", parse=users.acceptable, needed=True, type="password")
        form.submit(
            {"Choose it": with_message("Chosen.", lambda v: users.choose_signing_password(site, v["password"]))}
        )
