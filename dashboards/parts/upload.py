"""Uploading a file, with a preview of how it was read."""

import io
from collections.abc import Callable
from itertools import islice
from typing import Any

import streamlit as st

from dashboards.parts import file_questions, lists
from dashboards.parts.file_questions import on_the_page
from dashboards.parts.forms import Form, Values, button
from dashboards.parts.navigation import memory
from dashboards.parts.tables import download, table
from dashboards.parts.text import answer, escaped, heading, sentences
from ingest.files import importer
from ingest.files.importer import Imported
from ingest.files.lists.payments import import_payments
from ingest.files.lists.reports import import_reports
from ingest.files.options import Options
from ingest.files.remembered import remember
from pretreat.documents.csv_text import csv_bytes
from pretreat.model.errors import Refused
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.schema import validated
from pretreat.site.site import Site

_RIGHTS = {"Readings": Right.RECORD, "Monthly reports": Right.SUBMIT, "Payments": Right.BILL}


def upload(site: Site) -> None:
    kinds = [
        kind
        for kind, right in _RIGHTS.items()
        if site.actor.may(right) and (kind != "Payments" or site.settings.billing.record_payments)
    ]
    if not kinds:
        site.require(Right.RECORD)
    kept = memory()
    kind = st.radio("The file holds", kinds, horizontal=True) if len(kinds) > 1 else kinds[0]
    file = st.file_uploader("A lab spreadsheet, logger export or CSV, as it is", key=f"upload-{kept.get('uploads', 0)}")
    if not file:
        return None

    def done(imported: Imported) -> str:
        kept["uploads"] = kept.get("uploads", 0) + 1
        return f"{imported.summary} {count(len(imported.findings), 'new finding') + '.' if kind == 'Readings' else ''}"

    data = file.getvalue()
    if kind == "Readings":
        return _readings(site, file.name, data, file.file_id, done)
    load = import_reports if kind == "Monthly reports" else import_payments
    order = file_questions.date_order(st, file.file_id)
    try:
        _preview(site, load(site, file.name, io.BytesIO(data), True, order))
    except Refused as refusal:
        raise Refused(on_the_page(str(refusal))) from None
    return button("import-list", "Import", lambda: done(load(site, file.name, io.BytesIO(data), False, order)))


def _readings(site: Site, name: str, data: bytes, key: str, done: Callable[[Imported], str]) -> None:
    kept = memory()
    verdict = st.container()
    if kept.get("file") != key:
        kept.update(file=key, trials={}, questions={}, columns=importer.columns_of(site, name, io.BytesIO(data)))

    def prepared(given: dict[str, Any], profile: str | None) -> importer.Prepared:
        return importer.prepare(site, name, io.BytesIO(data), validated(Options, given, "An option"), profile)

    def tried(given: dict[str, Any], profile: str | None) -> Imported | Refused:
        if (label := repr((given, profile, site.packs.fingerprint))) not in kept["trials"]:
            try:
                kept["trials"][label] = importer.store(site, prepared(given, profile), dry_run=True)
            except Refused as refusal:
                kept["trials"][label] = refusal
        found: Imported | Refused = kept["trials"][label]
        return found

    given, profile = file_questions.options(site, key, refused=isinstance(tried({}, None), Refused))
    roles, read_as = file_questions.columns(site, key, kept["columns"])
    given |= {"roles": roles} | file_questions.words(site, key, list(kept["questions"]))
    given = {option: value for option, value in given.items() if value}
    trial = tried(given, profile)
    if isinstance(trial, Refused):
        verdict.error(escaped(on_the_page(str(trial))))
        return
    if trial.outcome.questions.keys() - kept["questions"].keys():  # a question stays once it is answered
        kept["questions"] |= trial.outcome.questions
        st.rerun()
    for column in trial.outcome.columns:
        if column.header in read_as:
            read_as[column.header].caption(escaped(f"Read as {column.became}".replace("Read as left", "Left")))

    def store(values: Values) -> str:
        read = prepared(given, profile)
        if values["profile"]:
            importer.save_profile(site, values["profile"], read)
        imported = importer.store(site, read, values.get("correct"))
        remember(site, read.outcome.signature, Options(aliases=given.get("aliases", {})), ("aliases",))
        return done(imported)

    _preview(site, trial)
    with Form("import") as form:
        if trial.tally.conflicts:
            form.text("correct", "If these values should replace the stored ones that they conflict with, say why")
        form.text("profile", "To use the same point, unit and dates for files with this header, name a profile")
        form.submit({"Import": store})


def _preview(site: Site, trial: Imported) -> None:
    outcome = trial.outcome
    parameters = site.packs.parameters
    answer("warning" if trial.in_part else "info", f"Nothing is stored yet. If imported, {trial.summary}")
    sentences(map(on_the_page, [f"It is read as {outcome.container}.", *outcome.facts, *outcome.notes, *outcome.skips]))
    if outcome.rejected:
        heading("Rows that would be rejected")
        problems = [
            {"Line": p.line, "Sheet": p.sheet, "Why": on_the_page(p.reason)} for p in islice(outcome.problems(), 200)
        ]
        table("rejected", problems)
        if outcome.rejected > len(problems):
            download(
                site,
                f"All {outcome.rejected:,}",
                "rejected-all.csv",
                lambda _: csv_bytes(["sheet", "line", "reason"], map(vars, outcome.problems())),
            )
    if outcome.columns:
        heading("First readings")
        rows = [
            {
                "Outfall": r.point,
                "When": site.calendar.in_words(r.at, r.date_only),
                "What": parameters[r.parameter].name,
                "Reading": r.in_words(parameters[r.parameter].unit),
                "Type": r.sample_type,
            }
            for r in trial.preview
        ]
        table("first-readings", rows)
        heading("Findings that it would raise")
        table("would-raise", lists.finding_rows(site, trial.findings))
