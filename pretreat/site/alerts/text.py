"""What an alert says: who, where, what, by how much, since when and under which clause."""

import re
from dataclasses import dataclass

from pretreat.model.findings import KINDS, SEVERITIES
from pretreat.model.numbers import count
from pretreat.site.site import Site
from pretreat.store import alerts
from pretreat.store.database import Db
from pretreat.store.findings import UPGRADE
from pretreat.store.tables.findings import FindingRow
from pretreat.store.tables.readings import Origin

MOST_LISTED = 25
_PREFIX = {
    "raised": "",
    "escalated": "Not acknowledged: ",
    "ended": "Ended: ",
    "resumed": "Again: ",
    "outlasted": "After the silence: ",
    "digest": "Daily digest: ",
    "assigned": "Assigned to you: ",
    "changed": "The facts changed: ",
    UPGRADE: "Checked again after the upgrade: ",
}
_MARKUP = str.maketrans("[]*`~|", "()×'--")


def plain(text: str) -> str:
    """One line, with nothing that a mail header, HTML, Markdown or a chat mention could act on."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split()).translate(_MARKUP)
    text = re.sub(r"<(?=\d)", "less than ", re.sub(r">(?=\d)", "more than ", text))
    return re.sub(r"(?<!\w)_|_(?!\w)", "-", text.replace("<", "(").replace(">", ")").replace("@", "(at)"))


@dataclass(frozen=True)
class Wording:
    """A message, with a paragraph for each finding, worst first. Each ends in a line that links to it."""

    title: str
    paragraphs: tuple[str, ...]
    citations: tuple[str, ...] = ()
    link_to_all: str = ""

    def body(self, room: int = 1 << 20) -> str:
        """With as many findings as fit in so many characters. If not even one does, it is cut before its link."""
        for listed in range(min(len(self.paragraphs), MOST_LISTED), 0, -1):
            for with_citations in (True, False):
                if len(text := "\n\n".join([*self.paragraphs[:listed], *self._rest(listed, with_citations)])) <= room:
                    return text
        sentence, _, link = self.paragraphs[0].rpartition("\n")
        ending = f"...\n{self.link_to_all if self.paragraphs[1:] else link}"
        return sentence[: room - len(ending)] + ending if room > 2 * len(ending) else sentence[:room]

    def _rest(self, listed: int, with_citations: bool) -> list[str]:
        if not (rest := len(self.paragraphs) - listed):
            return []
        clauses = "; ".join(sorted(set(self.citations[listed:]))[:MOST_LISTED])
        sentence = f"And {rest:,} more, under {clauses}." if with_citations else f"And {rest:,} more."
        return [f"{plain(sentence)}\n{self.link_to_all}"]


def of_fault(site: Site, text: str) -> Wording:
    return Wording(
        plain(f"pretreat needs attention at {site.settings.name}"),
        (f"{plain(text)}\n{site.settings.dashboard.address}",),
    )


def _badness(finding: FindingRow) -> tuple[int, bool, bool, float]:
    """Sorts the worst first."""
    excess = abs((finding.value or 0) / finding.limit - 1) if finding.limit and finding.value is not None else 0
    return SEVERITIES.index(finding.severity), finding.kind != "slug", not finding.ongoing, -excess


def compose(site: Site, db: Db, event: str, cause: str, found: list[FindingRow]) -> Wording:
    found = sorted(found, key=_badness)
    roster = site.roster(db)
    address = site.settings.dashboard.address

    eased = alerts.findings_of(db, UPGRADE, "eased") if event == UPGRADE else set()

    def who(finding: FindingRow) -> str:
        return f"{roster[finding.account].name}{f' ({finding.point})' if finding.point else ''}"

    def what(finding: FindingRow) -> str:
        parameter = site.packs.parameters.get(finding.parameter or "")
        return f"{parameter.name} {finding.kind.replace('-', ' ')}" if parameter else KINDS[finding.kind]

    def paragraph(finding: FindingRow) -> str:
        text = finding.summary if finding.citation in finding.summary else f"{finding.summary} ({finding.citation})"
        if event in ("ended", "resumed"):
            state = (
                f"ended on {site.calendar.in_words(finding.end or 0)}" if event == "ended" else "is in progress again"
            )
            worst = f" The worst reading was {finding.value:g} {finding.unit}."
            text = f"The episode that began on {site.calendar.in_words(finding.start)} {state}.{worst}"
        elif finding.withdrawn:
            why = "the rules no longer find it" if event == UPGRADE else "the data no longer shows it"
            text = f"This is withdrawn, as {why}: {text}"
        elif finding.id in eased:
            text = f"This is no longer a violation: {text}"
        return f"{plain(f'{who(finding)}: {text}')}\n{address}/findings?finding={finding.id}"

    kind, _, subject = cause.partition(":")
    title = f"{what(found[0])} {found[0].severity} at {who(found[0])}"
    if event == UPGRADE:
        gone = sum(finding.withdrawn or finding.id in eased for finding in found)
        title = f"{count(len(found) - gone, 'finding')} appeared, and {gone:,} withdrawn"
    elif len(found) > 1:
        title = count(len(found), "violation" if all(f.severity == "violation" for f in found) else "finding")
        if kind == "file":
            title += f" in {db.get_one(Origin, int(subject)).name}"
        elif subject and kind != "silence":
            title += f" at {who(found[0])}"
    paragraphs = tuple(paragraph(finding) if place < MOST_LISTED else "" for place, finding in enumerate(found))
    citations = tuple(finding.citation for finding in found)
    return Wording(plain(_PREFIX[event] + title)[:200], paragraphs, citations, f"{address}/findings")
