"""A report that is being filled in, and signing it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pretreat.model.errors import Refused
from pretreat.model.localtime import Instant, Month
from pretreat.model.people import Right
from pretreat.model.readings import Result
from pretreat.model.records import Record
from pretreat.model.submissions import Contents, Flow, Submission, digest, result_document
from pretreat.site.admin import users
from pretreat.site.compliance.portal import certification
from pretreat.site.self_monitoring import submissions
from pretreat.site.self_monitoring.submissions import Render, Signature
from pretreat.site.site import Site
from pretreat.store import origins, records
from pretreat.store.tables.findings import Draft as DraftRow


class Upload(NamedTuple):
    name: str
    sha256: str
    results: tuple[Result, ...] = ()
    # Why some or all of it gave no results, and what was assumed.
    notes: tuple[str, ...] = ()

    def replaces(self, other: "Upload") -> bool:
        """The same file, or a revision of it. A lab may give one name to the files of different samples."""
        shared = {each.key for each in self.results} & {each.key for each in other.results}
        return self.sha256 == other.sha256 or (self.name == other.name and bool(shared))


@dataclass(frozen=True)
class Draft:
    """What was typed is kept as text, so that a draft can be saved whatever is wrong with it."""

    typed: list[dict[str, str]] = field(default_factory=list)
    flows: dict[str, Flow] = field(default_factory=dict)
    uploads: list[Upload] = field(default_factory=list)
    comment: str = ""
    # When it was last saved, which is None for one that never was; and the report that it then became.
    saved: Instant | None = None
    sent_as: int | None = None

    def contents(self, typed_results: list[Result]) -> Contents:
        results = [*typed_results, *(result for upload in self.uploads for result in upload.results)]
        distinct = {(result.key, result.says): result for result in results}
        files = tuple((upload.name, upload.sha256) for upload in self.uploads)
        return Contents(
            tuple(sorted(distinct.values(), key=lambda r: (r.point, r.at))), self.flows, files, self.comment
        )


def _document(draft: Draft) -> dict[str, Any]:
    return {
        "typed": draft.typed,
        "flows": {point: flow._asdict() for point, flow in draft.flows.items()},
        "uploads": [each._asdict() | {"results": list(map(result_document, each.results))} for each in draft.uploads],
        "comment": draft.comment,
    }


def load(site: Site, account: str, month: Month) -> Draft:
    """After a report is sent its draft stays, for the next version to start from."""
    site.require(Right.SUBMIT, account)
    with site.database.read() as db:
        row = db.get(DraftRow, (account, str(month)))
    if row is None:
        return Draft()
    stored = row.document
    uploads = [
        Upload(each["name"], each["sha256"], tuple(Result(**r) for r in each["results"]), tuple(each["notes"]))
        for each in stored["uploads"]
    ]
    flows = {point: Flow(**each) for point, each in stored["flows"].items()}
    return Draft(stored["typed"], flows, uploads, stored["comment"], row.at, stored.get("sent_as"))


def save(site: Site, account: str, month: Month, draft: Draft) -> None:
    site.require(Right.SUBMIT, account)
    submissions.period_ending(site, account, month)
    row = DraftRow(
        account=account, month=str(month), document=_document(draft), author=site.actor.name, at=site.clock()
    )
    with site.database.write([account]) as db:
        db.merge(row)


def uploaded_file(site: Site, account: str, month: Month, sha256: str) -> bytes:
    if all(upload.sha256 != sha256 for upload in load(site, account, month).uploads):
        raise Refused("That file is no longer in the draft.")
    with site.database.read() as db:
        return b"".join(origins.content(db, sha256))


def agreement_of(site: Site, account: str) -> Record | None:
    """The signed-in person's agreement to sign for this account, if one is on file and in force."""
    site.require(Right.SUBMIT, account)
    with site.database.read() as db:
        agreements = records.load(db, [account], "signature-agreement")
    own = (each for each in reversed(agreements) if each.values["user"].lower() == site.actor.name)
    found = next(own, None) if site.actor.role == "customer" else None
    return found if found and found.values.get("until", "9999") >= str(site.today) else None


def as_seen(site: Site, contents: Contents) -> str:
    """Stands for all that a signatory was shown."""
    return digest(contents.document() | {"certification": certification(site)})


def sign(
    site: Site, account: str, month: Month, contents: Contents, seen: str, password: str, render: Render
) -> Submission:
    """40 CFR 3.2000(b). `seen` is `as_seen` of what was on the page when the signatory was asked."""
    if not (agreement := agreement_of(site, account)):
        raise Refused("Only a signatory whose agreement is on file with the utility may sign. Your draft is kept.")
    if not users.knows_password_alone(site):
        raise Refused("Somebody else chose your password. Change it, and then sign. Your draft is kept.")
    if seen != as_seen(site, contents):
        raise Refused("The report changed after you opened it. Nothing was signed; read it again.")
    users.confirm_password(site, password)
    name = f"{agreement.values['signatory']}, {agreement.values['position']}"
    return submissions.receive(site, account, month, contents, Signature(name, agreement=agreement), render)
