"""A self-monitoring report for people to read: the same rows on the page, before signing, and in the copy of record."""

from collections.abc import Sequence

from reportlab.platypus import Spacer

from pretreat.documents import pdf
from pretreat.model.localtime import day_in_words
from pretreat.model.numbers import figure
from pretreat.model.readings import Result
from pretreat.model.submissions import Contents, Flow, Submission
from pretreat.site.self_monitoring.completeness import Missing
from pretreat.site.site import Site


def _particulars(site: Site, result: Result) -> str:
    unit = site.packs.parameters[result.parameter].unit
    said = {
        "sample": result.sample_id,
        "method": result.method,
        "analyzed": result.analyzed_at and day_in_words(site.calendar.day(result.analyzed_at)),
        "ended": result.sample_end and site.calendar.in_words(result.sample_end),
        "laboratory": result.laboratory,
        "analyst": result.analyst,
        "sampler": result.sampler,
        "detection limit": result.detection_limit and f"{figure(result.detection_limit)} {unit}",
        "reporting limit": result.reporting_limit and f"{figure(result.reporting_limit)} {unit}",
        "preserved": {True: "yes", False: "no", None: ""}[result.preserved],
        "split": result.split and "yes",
        "remark": result.remark,
    }
    return "; ".join(f"{label} {text}" for label, text in said.items() if text)


def result_rows(site: Site, results: Sequence[Result]) -> list[dict[str, str]]:
    catalog = site.packs.parameters
    return [
        {
            "Outfall": result.point,
            "Collected": site.calendar.in_words(result.at, result.date_only),
            "Pollutant": catalog[result.parameter].name,
            "Result": result.in_words(catalog[result.parameter].unit),
            "Type": "whole day" if result.sample_type == "continuous" else result.sample_type,
            "Particulars": _particulars(site, result),
        }
        for result in results
    ]


def _flow_in_words(flow: Flow) -> str:
    if flow.no_discharge:
        return "no discharge in the period"
    average, highest = ("not given" if each is None else f"{figure(each, 12)} gallons a day" for each in flow[:2])
    return f"average {average}; highest day {highest}"


def flow_sentences(contents: Contents) -> list[str]:
    return [f"{point}: {_flow_in_words(flow)}." for point, flow in contents.flows.items()]


def copy_of_record(site: Site, report: Submission) -> bytes:
    record = report.record
    values = record.values
    contents = report.contents
    terms = site.roster()[record.account]
    period = report.period
    is_signed_here = bool(values["agreement"])
    received = site.calendar.iso(record.at) if is_signed_here else day_in_words(site.calendar.day(record.at))
    story = [
        *pdf.letterhead(site.settings, f"Self-monitoring report {report.id}"),
        *pdf.facts(
            Industry=f"{terms.name} ({terms.id})",
            Permit=terms.permit_citation(period.first, period.last),
            Period=f"{day_in_words(period.first)} to {day_in_words(period.last)}",
            Received=received,
            Replaces=f"Report {values['replaces']}" if values["replaces"] else "",
        ),
        *pdf.heading("Results"),
    ]
    rows = result_rows(site, contents.results)
    shares = (0.13, 0.17, 0.17, 0.14, 0.12, 0.27)
    story.append(pdf.table(list(rows[0]), [list(row.values()) for row in rows], shares) if rows else pdf.text("None."))
    sections = {
        "Flows": flow_sentences(contents) or ["None was given."],
        "Required, and not in this report": [Missing(**each).in_words for each in values["missing"]],
        "Comment": [contents.comment] if contents.comment else [],
    }
    for title, lines in sections.items():
        story += [*pdf.heading(title), *map(pdf.text, lines)] if lines else []
    if contents.files:
        story += pdf.heading("Attachments")
        story += (pdf.text(f"{name}, SHA-256 {sha256}", pdf.FINE) for name, sha256 in contents.files)
    story += pdf.heading("Certification")
    if is_signed_here:
        signature = (
            f"Signed electronically by {values['certified_by']}, signed in as {record.by}, who gave their password "
            f"at {received}, under the agreement that is on file as record {values['agreement']}."
        )
        story += [pdf.text(values["certification"]), Spacer(0, 8), pdf.text(signature, pdf.BOLD)]
    else:
        entered = f"It came on paper, certified by {values['certified_by']}, and was entered by {record.by}."
        story.append(pdf.text(f"{entered} The paper is the signed original."))
    title = f"Report {report.id}, of {terms.name} for {period.in_words}"
    return pdf.render(story, title, "COPY OF RECORD" if is_signed_here else "AS ENTERED FROM PAPER")
