"""Reading findings, and what people do about them."""

from collections.abc import Sequence
from dataclasses import replace

from pretreat.model.errors import Refused, required
from pretreat.model.findings import KINDS, SEVERITIES, Status
from pretreat.model.people import Right
from pretreat.site.site import Site
from pretreat.store import findings
from pretreat.store.database import Db, possible_id
from pretreat.store.findings import Filter
from pretreat.store.tables.findings import Alert, FindingRow, Note

__all__ = ["Filter", "FindingRow"]


def status_of(finding: FindingRow) -> str:
    return "withdrawn" if finding.withdrawn else finding.status


def kind_in_words(finding: FindingRow) -> str:
    return "Categorical standard exceeded" if finding.categorical else KINDS[finding.kind]


def search(site: Site, wanted: Filter) -> list[FindingRow]:
    site.require(Right.READ)
    with site.database.read() as db:
        for account in wanted.accounts or ():
            site.roster(db)[account]
        return findings.search(db, wanted)


def excess(finding: FindingRow) -> float | None:
    """How far past its limit, as a share of it. The pH scale is logarithmic, so there a whole unit counts as 100%."""
    if finding.kind not in ("limit", "slug", "peak-day") or finding.value is None or finding.limit is None:
        return None
    if finding.severity == "undetermined":
        return None
    beyond = abs(finding.value - finding.limit)
    return beyond if finding.unit == "SU" else beyond / (abs(finding.limit) or beyond or 1)


def worst_first(site: Site, wanted: Filter) -> list[FindingRow]:
    """By severity, then by how far past the limit, then newest first."""
    found = search(site, wanted)
    return sorted(found, key=lambda each: (SEVERITIES.index(each.severity), -(excess(each) or 0)))


def count(site: Site, wanted: Filter) -> int:
    site.require(Right.READ)
    with site.database.read() as db:
        return findings.count(db, wanted)


def pollutants(site: Site) -> dict[str, str]:
    """The names of those that any finding is about, by id."""
    site.require(Right.READ)
    catalog = site.packs.parameters
    with site.database.read() as db:
        names = {each: catalog[each].name for each in findings.parameters(db) if each in catalog}
    return dict(sorted(names.items(), key=lambda each: each[1].lower()))


def load(db: Db, ids: Sequence[int]) -> list[FindingRow]:
    found = findings.search(db, Filter(ids=list(filter(possible_id, ids)), withdrawn=True))
    if missing := set(ids) - {finding.id for finding in found}:
        raise Refused(f"There is no finding {min(missing)}.")
    return found


def set_status(site: Site, ids: Sequence[int], status: Status, note: str = "") -> None:
    """Dismissing needs a reason. Doing the same thing twice changes nothing."""
    site.require(Right.ENFORCE)
    note = required(note) if status == "dismissed" else note.strip()
    with site.database.write() as db:
        for finding in (finding for finding in load(db, ids) if finding.status != status):
            if finding.withdrawn:
                raise Refused(
                    f"Finding {finding.id} is withdrawn, as the data no longer shows it, so it needs nothing."
                )
            finding.status = status
            note_on(site, db, finding.id, f"{'Reopened' if status == 'open' else status.capitalize()}. {note}".strip())


def assign(site: Site, ids: Sequence[int], assignee: str | None) -> None:
    site.require(Right.ENFORCE)
    with site.database.write() as db:
        for finding in (finding for finding in load(db, ids) if finding.assignee != assignee):
            finding.assignee = assignee
            note_on(site, db, finding.id, f"Assigned to {assignee}." if assignee else "No longer assigned.")
            db.add(Alert(finding=finding.id, event="assigned", cause="check", at=site.clock()))


def add_note(site: Site, number: int, text: str) -> None:
    site.require(Right.ENFORCE)
    with site.database.write() as db:
        note_on(site, db, load(db, [number])[0].id, required(text, "the note's text"))


def note_on(site: Site, db: Db, finding: int, text: str) -> None:
    db.add(Note(finding=finding, at=site.clock(), author=site.actor.name, text=text))
    site.audit(db, "finding updated", f"finding {finding}", text)


def changed_for(site: Site, wanted: Filter) -> list[tuple[FindingRow, Note]]:
    """The signed-in person's findings whose latest note is the program's own: their facts changed."""
    site.require(Right.READ)
    with site.database.read() as db:
        own = findings.search(db, replace(wanted, assignee=site.actor.name, withdrawn=True))
        latest = ((finding, findings.notes(db, finding.id)[-1]) for finding in own)
        return [(finding, note) for finding, note in latest if note.author == "pretreat"]


def notes_of(site: Site, account: str) -> list[Note]:
    site.require(Right.READ)
    with site.database.read() as db:
        own = findings.search(db, Filter(accounts=[account], withdrawn=True))
        return [note for finding in own for note in findings.notes(db, finding.id)]
