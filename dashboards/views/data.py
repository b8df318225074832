"""Did it come in right?"""

from datetime import datetime, time
from functools import partial

import streamlit as st

from dashboards.parts import kept
from dashboards.parts.entry import SAMPLE_TYPES, SAMPLERS, YES_OR_NO, enter_flows, enter_sample
from dashboards.parts.forms import Form, Values, button, with_message
from dashboards.parts.navigation import begin, choose, choose_account, link, number_in_address, section
from dashboards.parts.reporting import report_fields, report_rows, reportable_months
from dashboards.parts.tables import download, table
from dashboards.parts.text import answer, caption
from dashboards.parts.upload import upload
from ingest.files import by_hand
from ingest.mqtt.replay import replay
from pretreat.documents import outputs
from pretreat.model.localtime import instant, moment_in_words
from pretreat.model.numbers import count, figure
from pretreat.model.people import Right
from pretreat.model.wording import listed
from pretreat.site import operations
from pretreat.site.monitoring import corrections, messages, readings, reports
from pretreat.site.monitoring.intake import Source
from pretreat.site.site import Site

site = begin("data")
status = operations.status(site)
meters = kept.meters.exactly(site)
imports = corrections.imports(site, 200)
may_record = site.actor.may(Right.RECORD)
parameters = site.packs.parameters
troubles = {
    "conflict to settle": status.conflicts,
    "message set aside": status.set_aside,
    "silent or frozen meter": sum(meter.state in ("silent", "frozen") for meter in meters),
}
if any(troubles.values()):
    parts = [
        count(n, what, what.replace(" ", "s ", 1) if "meter" not in what else "") for what, n in troubles.items() if n
    ]
    answer("warning", f"To see to: {listed(parts)}.")
else:
    answer(
        "success" if imports or meters else "info",
        "No conflict, unread message or silent meter." if imports or meters else "Nothing has come in yet.",
    )


def sample_fields(form: Form) -> None:
    with form.row():
        form.text("value", "Result", placeholder="1.25, <0.01 or ND")
        form.text("unit", "Unit", placeholder="mg/L")
        form.choice("sample_type", "Sample type", SAMPLE_TYPES, needed=False)
    with form.row():
        form.day("day", "Collected on", needed=False)
        form.field("time", lambda key: st.time_input("At, if known", None, key=key, step=60))
        form.day("analyzed_at", "Analyzed on", needed=False)
    with form.row():
        form.text("sample_id", "Sample number")
        form.choice("sampled_by", "Sampled by", SAMPLERS, needed=False)
        form.choice("preserved", "Preserved (for cyanide)", YES_OR_NO, needed=False)
        form.choice("split", "Half of a split sample", YES_OR_NO, needed=False)


def latest_samples(account: str) -> dict[int, str]:
    linked = number_in_address("result")
    return {
        r.id: (
            f"{r.point} {parameters[r.parameter].name}, {site.calendar.in_words(r.at, r.date_only)}: "
            f"{r.in_words(parameters[r.parameter].unit)}, {r.sample_type}"
        )
        for place, r in enumerate(reversed(readings.samples(site, account)))
        if place < 1000 or r.id == linked
    }


def correct_sample() -> None:
    terms = choose_account(site)

    def save(values: Values) -> str:
        number = values.pop("result")
        reason = values.pop("reason")
        by_hand.correct(site, number, values, reason)
        return "Corrected. The earlier result is kept, and findings and drafts have followed."

    if linked := number_in_address("result"):
        link("data", "Exclude it instead", show="Exclusions", account=terms.id, result=linked)
    with Form(f"correct-{terms.id}") as form:
        form.choice("result", "The result that is wrong", latest_samples(terms.id), linked)
        caption("Fill in only what was wrong. Whatever you leave blank stays as it is.")
        sample_fields(form)
        form.text("reason", "Why it is corrected", needed=True)
        form.submit({"Correct the result": save})


def enter_report() -> None:
    terms = choose_account(site)
    if not (months := reportable_months(site, terms)):
        return caption("It has no month to report yet.")
    month = choose("month", "Month reported", months)

    def save(values: Values) -> None:
        reports.record_reports(
            site,
            report_rows(site, terms, month, site.calendar.midnight(values["received"]), values),
            Source("entered by hand"),
        )

    with Form(f"report-{terms.id}-{month}") as form:
        form.day("received", "Received on", site.today)
        report_fields(site, form, terms, month)
        return form.submit({"Save the report": with_message("The report is recorded.", save)})


def original(number: int, visitor: Site) -> bytes:
    return corrections.original(visitor, number)[1]


def past_imports() -> None:
    rows = [outputs.origin(site, each) for each in imports]
    shown = [
        {
            "No.": str(r["id"]),
            "When": datetime.fromisoformat(r["timestamp"]),
            "File": r["file"],
            "By": r["by"],
            "Stored": r["stored"],
            "Rejected": r["rejected"],
            "Status": r["status"],
        }
        for r in rows
    ]
    table("imports", shown, "Nothing has been imported yet.")
    known = {each.id: each for each in imports}
    if chosen := known.get(st.selectbox("An import", list(known), None, lambda n: f"No. {n}: {known[n].name}") or 0):
        if chosen.sha256:
            download(site, "Its file, as it was given", chosen.name, partial(original, chosen.id), str(chosen.id))
        if not chosen.undone:
            with Form(f"undo-{chosen.id}") as form:
                form.text("reason", "Why it is undone", needed=True)
                form.submit(
                    {
                        "Undo this import": with_message(
                            "Undone. Findings and drafts have followed.",
                            lambda v: corrections.undo_import(site, chosen.id, v["reason"]),
                        )
                    }
                )


def conflicts() -> None:
    found = [outputs.conflict(site, each) for each in corrections.conflicts(site, 500)]
    labels = {
        c["id"]: f"{c['point']} {parameters[c['parameter']].name}, "
        + moment_in_words(datetime.fromisoformat(c["timestamp"]))
        for c in found
    }
    rows = [
        {
            "Reading": labels[c["id"]],
            "First value": c["first_value"],
            "From": c["first_source"],
            "New value": c["new_value"],
            "Came from": c["new_source"],
        }
        for c in found
    ]
    table("conflicts", rows, "There are no conflicts.")
    if found and may_record:

        def settle(use_new: bool, values: Values) -> str:
            corrections.settle(site, values["ids"] or list(labels), use_new, values["reason"])
            return "Settled."

        with Form("settle") as form:
            form.several(
                "ids",
                "Which (none chosen means all that are listed)",
                {c["id"]: f"{labels[c['id']]}: {c['new_value']}" for c in found},
            )
            form.text("reason", "How you know", needed=True)
            form.submit({"Keep the first value": partial(settle, False), "Use the new value": partial(settle, True)})


def exclusions() -> None:
    found = corrections.exclusions(site)
    labels = {
        e.id: f"{e.point} {parameters[e.parameter].name}, {site.calendar.in_words(e.first_at)}"
        + ("" if e.result else f" to {site.calendar.in_words(e.last_at)}")
        for e in found
    }
    table(
        "exclusions",
        [{"Readings": labels[e.id], "Why": e.reason, "By": e.author, "Restored": e.restored} for e in found],
        "Nothing is excluded.",
    )
    if not may_record:
        return
    terms = choose_account(site)

    def span(values: Values) -> None:
        first, last = (
            instant(datetime.combine(values[end], values[f"{end} time"] or default, site.calendar.zone))
            for end, default in (("from", time.min), ("to", time.max))
        )
        corrections.exclude_span(site, values["point"], values["parameter"], first, last, values["reason"])

    with (
        st.expander("Exclude a span, such as a probe in its buffers"),
        Form(f"exclude-span-{terms.id}", border=False) as form,
    ):
        form.choice("point", "Point", {point: point for point in terms.points})
        form.choice("parameter", "Parameter", {key: each.name for key, each in parameters.items()})
        for end, column in zip(("from", "to"), st.columns(2), strict=True):
            with column:
                form.day(end, end.capitalize(), site.today)
                form.field(f"{end} time", lambda key: st.time_input("At", None, key=key, step=60))
        form.text("reason", "Why the span is excluded", needed=True)
        form.submit({"Exclude the span": with_message("Excluded. That time is now unmeasured.", span)})

    linked = number_in_address("result")
    with (
        st.expander("Exclude one unrepresentative result", expanded=bool(linked)),
        Form(f"exclude-result-{terms.id}", border=False) as form,
    ):
        form.choice("result", "Result", latest_samples(terms.id), linked)
        form.text("reason", "Why the result is excluded", needed=True)
        form.submit(
            {
                "Exclude the result": with_message(
                    "Excluded.", lambda v: corrections.exclude_result(site, v["result"], v["reason"])
                )
            }
        )
    with st.expander("Restore what was excluded"), Form("restore", border=False) as form:
        form.choice("exclusion", "Exclusion", {e.id: labels[e.id] for e in found if not e.restored})
        form.text("reason", "Why it is restored", needed=True)
        form.submit(
            {"Restore": with_message("Restored.", lambda v: corrections.restore(site, v["exclusion"], v["reason"]))}
        )


def set_aside() -> None:
    found = messages.set_aside(site, limit=200)
    rows = [
        {
            "When": site.calendar.in_words(m.at),
            "Topic": m.topic,
            "Times": m.times,
            "Why": m.reason,
            "Message": outputs.message(site, m)["payload"][:200],
        }
        for m in found
    ]
    table("set-aside", rows, "No message has been set aside.")
    if found and may_record:
        button("replay", "Read them again", lambda: "Messages read: {:,}. Still set aside: {:,}.".format(*replay(site)))
        with st.expander("Give them up"), Form("clear", border=False) as form:
            form.text("reason", "Why", needed=True)
            form.submit(
                {
                    "Clear those listed": with_message(
                        "Cleared.",
                        lambda v: messages.close_set_aside(site, [m.id for m in found], "cleared", v["reason"]),
                    )
                }
            )


def meter_health() -> None:
    roster = site.roster()
    rows = [
        {
            "Industry": roster[m.account].name,
            "Meter": f"{m.last_reading.point} {parameters[m.last_reading.parameter].name}",
            "State": f"✖ {m.state}" if m.state in ("silent", "frozen") else m.state,
            "Last reading": f"{figure(m.last_reading.value)} {parameters[m.last_reading.parameter].unit}",
            "When": site.calendar.in_words(m.last_reading.at),
        }
        for m in meters
    ]
    table("meters", rows, "No meter has sent anything yet.")


section(
    site,
    {
        "Upload": (partial(upload, site), Right.SUBMIT),
        "Enter a result": (partial(enter_sample, site), Right.RECORD),
        "Enter daily flows": (partial(enter_flows, site), Right.RECORD),
        "Correct a result": (correct_sample, Right.RECORD),
        "Enter a report": (enter_report, Right.SUBMIT),
        "Imports": past_imports,
        "Conflicts": conflicts,
        "Exclusions": exclusions,
        "Set aside": set_aside,
        "Meters": meter_health,
    },
)
