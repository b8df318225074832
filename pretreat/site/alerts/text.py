"""What an alert says: who, where, what, by how much, since when and under which clause."""

import re

from pretreat.model.findings import KINDS
from pretreat.model.numbers import count
from pretreat.site.site import Site
from pretreat.store import alerts
from pretreat.store.database import Db
from pretreat.store.findings import UPGRADE
from pretreat.store.tables import FindingRow, Origin

MOST_LISTED = 25
_PREFIX = {
    "raised": "",
    "escalated": "Not acknowledged: ",
    "ended": "Ended: ",
    "resumed": "Again: ",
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


def compose(site: Site, db: Db, event: str, cause: str, found: list[FindingRow]) -> tuple[str, str]:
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
        elif subject:
            title += f" at {who(found[0])}"
    body = [paragraph(finding) for finding in found[:MOST_LISTED]]
    if rest := found[MOST_LISTED:]:
        body.append(f"{plain(f'And {len(rest):,} more, under {_citations(rest)}.')}\n{address}/findings")
    return plain(_PREFIX[event] + title)[:200], "\n\n".join(body)


def _citations(found: list[FindingRow]) -> str:
    return "; ".join(sorted({finding.citation for finding in found})[:MOST_LISTED])
