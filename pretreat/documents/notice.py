"""A notice of violation, or any other letter of the response plan."""

from collections.abc import Iterator

from reportlab.platypus import Flowable, KeepTogether, Spacer

from pretreat.documents import pdf
from pretreat.model.findings import KINDS
from pretreat.model.localtime import day_in_words
from pretreat.model.numbers import figure, figure_beside
from pretreat.site.compliance.enforcement import Letter
from pretreat.site.compliance.findings import FindingRow
from pretreat.site.site import Site


def _paragraphs(words: str) -> Iterator[Flowable]:
    for paragraph in filter(None, (part.strip() for part in words.split("\n\n"))):
        yield KeepTogether([pdf.text(paragraph), Spacer(0, 9)])


def _row(site: Site, finding: FindingRow) -> list[pdf.Cell]:
    measured = finding.value is not None and finding.limit is not None
    return [
        day_in_words(site.calendar.day(finding.start))
        if finding.basis != "monthly"
        else site.calendar.month(finding.start).in_words,
        [
            pdf.text(f"{KINDS[finding.kind]}{f' at {finding.point}' if finding.point else ''}", pdf.HEAD),
            pdf.text(finding.summary, pdf.CELL),
        ],
        f"{figure_beside(finding.value or 0, finding.limit or 0)} {finding.unit}" if measured else "",
        f"{figure(finding.limit or 0)} {finding.unit}" if measured else "",
        finding.citation,
    ]


def render_letter(site: Site, letter: Letter, stamp: str = "") -> bytes:
    rows = [_row(site, finding) for finding in letter.findings]
    story = [
        *pdf.letterhead(site.settings, letter.title),
        *_paragraphs(f"{day_in_words(letter.day)}\n\n{letter.before}"),
        pdf.table(["Date", "What was found", "Result", "Limit", "Clause"], rows, (0.15, 0.45, 0.12, 0.12, 0.16)),
        Spacer(0, 12),
        *_paragraphs(letter.after),
    ]
    to = site.roster()[letter.findings[0].account]
    return pdf.render(story, f"{letter.title}, {day_in_words(letter.day)}, to account {to.id}: {to.name}", stamp)
