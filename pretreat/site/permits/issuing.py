"""Issuing a permit, renewing it, and changing its wording."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

from pretreat.model.accounts import Permit
from pretreat.model.errors import Refused
from pretreat.model.localtime import ONE_DAY, Month, day_in_words
from pretreat.model.people import Right
from pretreat.model.records import Record
from pretreat.model.submissions import digest
from pretreat.model.terms import Terms
from pretreat.site.admin import accounts
from pretreat.site.admin.editing import save_file
from pretreat.site.compliance import records, templates
from pretreat.site.permits.content import PermitText, permit_of
from pretreat.site.site import Site

KIND = "issued-permit"
LONGEST_MONTHS = 60


def last_day_allowed(first: date) -> date:
    """Of a permit that begins then (40 CFR 403.8(f)(1)(iii)(B)(1))."""
    month = Month.of(first).plus(LONGEST_MONTHS)
    return month.first + (first.day - 2) * ONE_DAY


def _refuse_if_too_long(first: date, until: date) -> None:
    if until > (last := last_day_allowed(first)):
        raise Refused(f"A permit lasts five years at most, so this one must end by {day_in_words(last)}.")


def _fingerprint(text: PermitText) -> str:
    return digest({"blocks": text.blocks})


def issued_copies(site: Site, account: str, permit: Permit | None = None) -> list[Record]:
    found = records.search(site, account, KIND)
    return [each for each in found if permit is None or each.values["from"] == str(permit.first)]


def has_changed_since(issued: Record, text: PermitText) -> bool:
    return bool(issued.values["fingerprint"] != _fingerprint(text))


def issue(site: Site, text: PermitText, render: Callable[[Site, PermitText], bytes]) -> Record:
    """Keeps the copy as it is issued. Issuing the same words again keeps no second one."""
    site.require(Right.EDIT_ACCOUNTS)
    permit = text.permit
    _refuse_if_too_long(permit.first, permit.until)
    values = {"title": text.title, "from": str(permit.first), "fingerprint": _fingerprint(text)}
    copy = f"permit-{site.today}.pdf", render(site, replace(text, is_issued=True))
    with site.database.write() as db:
        earlier = issued_copies(site, text.account, permit)
        if earlier and not has_changed_since(earlier[-1], text):
            return earlier[-1]
        return records.keep(
            site, db, Record(id=0, kind=KIND, account=text.account, at=site.clock(), values=values), [copy]
        )


def left_behind(site: Site, terms: Terms, permit: Permit) -> list[str]:
    """Its terms that end before it does, and so are not renewed. Only a person can tell a season from an interim."""
    found = [
        f"At {point.id}, the {what} {site.packs.parameters[term.parameter].name} that ends on "
        f"{day_in_words(term.until)} is not renewed."
        for point in terms.on(permit.until).point
        for what, own in (("limit on", point.limit), ("sampling of", point.monitoring))
        for term in own
        if permit.first <= term.until < permit.until
    ]
    return [*dict.fromkeys(found), "Enter again any that recurs. A limit can name its months."] if found else []


def renew(site: Site, account: str, until: date | None = None, number: str | None = None) -> Permit:
    """From the day after the latest permit ends. A limit or a schedule that ended with that permit goes on."""
    terms = accounts.one(site, account)
    old = permit_of(site, terms)
    if old.first > site.today:
        raise Refused(f"{terms.name} has a permit from {day_in_words(old.first)} already.")
    first = old.until + ONE_DAY
    until = until or last_day_allowed(first)
    _refuse_if_too_long(first, until)
    document: dict[str, Any] = terms.as_of(site.today).document()
    added = {"number": number or old.number, "from": first, "until": until, "category": old.category}
    document["permit"].append(added)
    for point in document.get("point", []):
        for term in (*point.get("limit", []), *point.get("monitoring", [])):
            if term.get("until") == str(old.until):
                term["until"] = until
    accounts.apply(site, {"account": [document]}, "The renewal", site.today, {account: terms.revision})
    return permit_of(site, site.roster()[account])


def set_wording(site: Site, name: str, before: str, text: str) -> None:
    """Of the permit, or of one of the response plan's letters."""
    site.require(Right.ADMINISTER)
    templates.checked(text, templates.PERMIT if name == "permit" else templates.LETTER, "The wording")
    save_file(site, templates.file_of(name), before, f"{text.strip()}\n", "wording changed", "")
