"""Uploading a file, with a preview of how it was read."""

import io
from collections.abc import Callable
from itertools import islice
from typing import Any

import streamlit as st

from dashboards.parts import lists
from dashboards.parts.forms import Form, Values, button
from dashboards.parts.navigation import memory
from dashboards.parts.tables import download, table
from dashboards.parts.text import answer, escaped, heading, sentences
from ingest.files import importer
from ingest.files.importer import Imported
from ingest.files.lists.payments import import_payments
from ingest.files.lists.reports import import_reports
from ingest.files.options import Options
from pretreat.documents.csv_text import csv_bytes
from pretreat.model.errors import Refused
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.schema import validated
from pretreat.site.monitoring import profiles
from pretreat.site.site import Site

_AS_READ = "as it was read"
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
    _preview(site, load(site, file.name, io.BytesIO(data), dry_run=True))
    return button("import-list", "Import", lambda: done(load(site, file.name, io.BytesIO(data))))


def _options(site: Site, key: str, refused: bool) -> tuple[dict[str, Any], str | None]:
    def pick(column: Any, label: str, options: dict[str, str]) -> Any:
        return column.selectbox(
            label, list(options), None, options.__getitem__, key=f"{key} {label}", placeholder="from the file"
        )

    points = {point: f"{point}, {terms.name}" for point, terms in site.roster().owners.items()}
    with st.expander("What the file does not say", expanded=refused):
        left, middle, right = st.columns(3)
        given = {
            "point": pick(left, "Point", points),
            "parameter": pick(middle, "Parameter", {name: each.name for name, each in site.packs.parameters.items()}),
            "unit": right.text_input("Unit", key=f"{key} unit", placeholder="such as gpm or mg/L"),
            "sample_type": pick(left, "Sample type", {kind: kind for kind in ("grab", "composite", "continuous")}),
            "date_order": pick(
                middle, "Dates like 03/04/2026", {"month-first": "month first", "day-first": "day first"}
            ),
            "timezone": right.text_input("Time zone", key=f"{key} zone", placeholder="such as UTC-05:00"),
            "decimal": pick(left, "Decimal mark", {"point": "point", "comma": "comma"}),
            "sheet": middle.text_input("Only this sheet", key=f"{key} sheet"),
            "header_line": right.number_input("Header on line", 1, value=None, key=f"{key} header"),
            "result_column": left.text_input("Header of the results", key=f"{key} results"),
        }
        aliases = st.text_area(
            "The file's names for points, one NAME=POINT on each line", key=f"{key} aliases", height=68
        )
        given["aliases"] = {
            name.strip(): point.strip()
            for name, _, point in (line.rpartition("=") for line in aliases.splitlines())
            if name
        }
        saved = {profile.name: profile.name for profile in profiles.profiles(site)}
        profile = pick(st, "Saved profile", saved) if saved else None
    return {name: value for name, value in given.items() if value}, profile


def _mapping(site: Site, key: str, headers: list[str]) -> dict[str, str]:
    names = {_AS_READ: _AS_READ} | {name: each.name for name, each in site.packs.parameters.items()}
    mapped = dict[str, str]()
    with st.expander("Say what the columns are", expanded=False):
        st.caption("If you name any column here, the columns of values that you do not name are left out.")
        for place, header in enumerate(headers[:40]):
            left, right = st.columns([2, 1])
            parameter = left.selectbox(
                escaped(header), list(names), format_func=names.__getitem__, key=f"{key} column {place}"
            )
            unit = right.text_input("Its unit, if the file gives none", key=f"{key} column unit {place}")
            mapped |= {header: f"{parameter}:{unit}"} if parameter != _AS_READ else {}
    return mapped


def _readings(site: Site, name: str, data: bytes, key: str, done: Callable[[Imported], str]) -> None:
    kept = memory()
    verdict = st.container()
    if kept.get("file") != key:  # it is read once as it is, to know its headers and whether it needs help
        kept["file"] = key
        kept["trials"] = {}
        kept["headers"] = importer.headers_of(site, name, io.BytesIO(data))

    def tried(given: dict[str, Any], profile: str | None) -> Imported | Refused:
        if (label := repr((given, profile))) not in kept["trials"]:
            try:
                prepared = importer.prepare(
                    site, name, io.BytesIO(data), validated(Options, given, "An option"), profile
                )
                kept["trials"][label] = importer.store(site, prepared, dry_run=True)
            except Refused as refusal:
                kept["trials"][label] = refusal
        found: Imported | Refused = kept["trials"][label]
        return found

    given, profile = _options(site, key, refused=isinstance(tried({}, None), Refused))
    given |= {"columns": columns} if (columns := _mapping(site, key, kept["headers"])) else {}
    trial = tried(given, profile)
    if isinstance(trial, Refused):
        verdict.error(escaped(f"{trial}\nThe options that this names are the fields below."))
        return

    def store(values: Values) -> str:
        prepared = importer.prepare(site, name, io.BytesIO(data), Options.model_validate(given), profile)
        if values["profile"]:
            importer.save_profile(site, values["profile"], prepared)
        return done(importer.store(site, prepared, values.get("correct")))

    _preview(site, trial)
    with Form("import") as form:
        if trial.tally.conflicts:
            form.text("correct", "If these values should replace the stored ones that they conflict with, say why")
        form.text("profile", "To read files with this header the same way from now on, name a profile")
        form.submit({"Import": store})


def _preview(site: Site, trial: Imported) -> None:
    outcome = trial.outcome
    parameters = site.packs.parameters
    answer("warning" if trial.in_part else "info", f"Nothing is stored yet. If imported, {trial.summary}")
    sentences([f"It is read as {outcome.container}.", *outcome.facts, *outcome.notes])
    if outcome.rejected:
        heading("Rows that would be rejected")
        problems = [{"Line": p.line, "Sheet": p.sheet, "Why": p.reason} for p in islice(outcome.problems(), 200)]
        table(site, "rejected", problems)
        if outcome.rejected > len(problems):
            download(
                site,
                f"All {outcome.rejected:,}",
                "rejected-all.csv",
                lambda _: csv_bytes(["sheet", "line", "reason"], map(vars, outcome.problems())),
            )
    if outcome.columns:
        left, right = st.columns([2, 3])
        with left:
            heading("Columns")
            table(site, "columns", [{"Header": column.header, "Read as": column.became} for column in outcome.columns])
        with right:
            heading("First readings")
            rows = [
                {
                    "Point": r.point,
                    "When": site.calendar.in_words(r.at, r.date_only),
                    "What": parameters[r.parameter].name,
                    "Reading": r.in_words(parameters[r.parameter].unit),
                    "Type": r.sample_type,
                }
                for r in trial.preview
            ]
            table(site, "first-readings", rows)
        heading("Findings that it would raise")
        table(site, "would-raise", lists.finding_rows(site, trial.findings))
