"""A notice of violation, or any other letter of the response plan."""

from collections.abc import Iterator

from reportlab.platypus import Flowable, KeepTogether, Spacer

from pretreat.documents import pdf
from pretreat.model.localtime import day_in_words
from pretreat.model.numbers import figure, figure_beside
from pretreat.site.compliance.enforcement import Letter
from pretreat.site.compliance.findings import FindingRow, kind_in_words
from pretreat.site.site import Site


def _paragraphs(words: str) -> Iterator[Flowable]:
    for paragraph in filter(None, (part.strip() for part in words.split("\n\n"))):
        yield KeepTogether([pdf.text(paragraph), Spacer(0, 9)])


def date_of(site: Site, finding: FindingRow) -> str:
    """A month for what is of a whole month, and otherwise a day."""
    if finding.date_text:
        return finding.date_text
    of_a_month = finding.basis == "monthly" and "30 days to" not in finding.key
    if of_a_month or "/reported " in finding.key:
        return site.calendar.month(finding.start).in_words
    return day_in_words(site.calendar.day(finding.start))


def _row(site: Site, finding: FindingRow) -> list[pdf.Cell]:
    result, limit = finding.result_text, finding.limit_text
    if not result and finding.value is not None and finding.limit is not None:
        result = f"{figure_beside(finding.value, finding.limit)} {finding.unit}"
        limit = f"{figure(finding.limit)} {finding.unit}"
    what = f"{kind_in_words(finding)} at {finding.point}" if finding.point else kind_in_words(finding)
    found = [pdf.text(what, pdf.HEAD), pdf.text(finding.statement or finding.summary, pdf.CELL)]
    return [date_of(site, finding), found, result, limit, finding.citation]


def render_letter(site: Site, letter: Letter, stamp: str = "") -> bytes:
    rows = [_row(site, finding) for finding in letter.findings]
    reference = letter.reference or "given when the letter is recorded"
    story = [
        *pdf.letterhead(site.settings, letter.title),
        *_paragraphs(f"{day_in_words(letter.day)}\nReference number: {reference}\n\n{letter.before}"),
        pdf.table(["Date", "What was found", "Result", "Limit", "Clause"], rows, (0.15, 0.45, 0.12, 0.12, 0.16)),
        Spacer(0, 12),
        *_paragraphs(letter.after),
    ]
    to = site.roster()[letter.findings[0].account]
    return pdf.render(story, f"{letter.title} {letter.reference or '(draft)'}, to account {to.id}: {to.name}", stamp)
