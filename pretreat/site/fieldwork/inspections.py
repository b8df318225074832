"""An inspection: its checklist, its photographs, its report, and the deficiencies that it finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import tomlkit

from pretreat.model.errors import Refused
from pretreat.model.people import Right
from pretreat.model.program import Checklist
from pretreat.model.records import Record
from pretreat.model.schema import validated
from pretreat.site.admin.editing import save_file, text_of
from pretreat.site.compliance import records
from pretreat.site.compliance.due import due_list
from pretreat.site.compliance.records import Files, check_after, keep
from pretreat.site.site import Site

_FILE = "checklist.toml"
Verdict = Literal["yes", "no", "does not apply", "not checked"]


class Check(NamedTuple):
    item: str
    answer: Verdict
    note: str = ""

    @property
    def deficiency(self) -> str:
        """What the due list calls it."""
        return self.note or f"Not so: {self.item}"


@dataclass(frozen=True)
class Visit:
    account: str
    day: date
    checks: Sequence[Check]
    is_announced: bool = False
    met_with: str = ""
    notes: str = ""
    photographs: Files = ()
    correct_by: date | None = None

    @property
    def deficiencies(self) -> list[Check]:
        return [check for check in self.checks if check.answer == "no"]


def record_visit(site: Site, visit: Visit, render: Callable[[Site, Visit], bytes]) -> Record:
    """Keeps it with its report. Each deficiency becomes an item of the due list."""
    site.require(Right.ENFORCE)
    if all(check.answer == "not checked" for check in visit.checks):
        raise Refused("Nothing was saved. Answer at least one item of the checklist.")
    if visit.deficiencies and not (visit.correct_by and visit.correct_by >= visit.day):
        raise Refused("Nothing was saved.", ["correct_by: give a day, from the inspection's on, for the deficiencies"])
    values = {
        "outcome": "deficiencies" if visit.deficiencies else "satisfactory",
        "announced": visit.is_announced,
        **{key: text for key, text in (("met_with", visit.met_with), ("notes", visit.notes)) if text},
        "checklist": list(map(list, visit.checks)),
    }
    at = site.clock() if visit.day == site.today else site.calendar.midnight(visit.day)
    papers = [(f"inspection-{visit.day}.pdf", render(site, visit)), *visit.photographs]
    with site.database.write() as db:
        kept = keep(site, db, Record(id=0, kind="inspection", account=visit.account, at=at, values=values), papers)
        for check in visit.deficiencies:
            found = {"title": check.deficiency, "due": str(visit.correct_by)}
            keep(
                site,
                db,
                Record(id=0, kind="deficiency", account=visit.account, at=at, values=found, answers=kept.id),
                (),
            )
    check_after(site, visit.account)
    return kept


def checks_of(inspection: Record) -> list[Check]:
    return [Check(*each) for each in inspection.values.get("checklist", [])]


def open_deficiencies(site: Site, account: str) -> list[Record]:
    site.require(Right.READ)
    owed = {item.key.rpartition("/")[2] for item in due_list(site, account) if item.clock.after == "deficiency"}
    return [each for each in records.search(site, account, "deficiency") if str(each.id) in owed]


def set_checklist(site: Site, items: Sequence[str]) -> None:
    site.require(Right.ENFORCE)
    checklist = validated(Checklist, {"items": list(dict.fromkeys(items))}, "The checklist")
    listed = tomlkit.array()
    listed.extend(checklist.items)
    content = tomlkit.dumps({"items": listed.multiline(True)})
    save_file(site, _FILE, text_of(site, _FILE), content, "checklist changed", "; ".join(checklist.items))
