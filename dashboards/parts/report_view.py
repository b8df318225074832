"""A self-monitoring report on a page: its figures, what it lacks, and what in it is beyond a limit."""

from dashboards.parts.tables import table
from dashboards.parts.text import answer, heading, sentences
from pretreat.documents.submission import flow_sentences, result_rows
from pretreat.model.numbers import count
from pretreat.model.submissions import Contents, Period
from pretreat.site.self_monitoring import completeness
from pretreat.site.site import Site


def show_review(site: Site, account: str, period: Period, contents: Contents) -> None:
    found = completeness.review(site, account, period, contents)
    lacking = [each.in_words for each in found.missing]
    lacking += [f"The average and the highest flow at {point}." for point in found.without_flows]
    if lacking:
        answer(
            "warning",
            f"{count(len(lacking), 'thing')} that the permit asks for {'are' if lacking[1:] else 'is'} missing.",
        )
        sentences(lacking)
    if found.beyond_limits:
        is_broken = any(each.severity == "violation" for each in found.beyond_limits)
        answer("error" if is_broken else "warning", "Not every result is shown to be within its limit.")
        sentences(each.summary for each in found.beyond_limits)
    if found.discrepancies:
        answer("warning", "A sample has more than one value.")
        sentences(found.discrepancies)
    if not (lacking or found.beyond_limits or found.discrepancies):
        answer("success", "Nothing is missing, and nothing is beyond a limit.")


def show_contents(site: Site, contents: Contents) -> None:
    heading("Results")
    table("report", result_rows(site, contents.results), "It has none.", is_filtered=True)
    lines = flow_sentences(contents) + [f"Attached: {name}" for name, _ in contents.files]
    sentences([*lines, *([f"Comment: {contents.comment}"] if contents.comment else [])])
