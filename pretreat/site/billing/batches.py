"""Which issued bills have gone to the billing system, so that none is billed twice."""

from dataclasses import dataclass

from pretreat.model.bills import Bill
from pretreat.model.errors import Refused
from pretreat.model.localtime import Instant, Month
from pretreat.model.numbers import count
from pretreat.model.people import Right
from pretreat.model.wording import listed
from pretreat.site.site import Site
from pretreat.store import bills
from pretreat.store.database import Db

_PLAIN_EXPORT = 0


@dataclass(frozen=True)
class Batch:
    month: Month
    number: int
    at: Instant
    bills: list[Bill]


def _batches(db: Db, month: Month) -> list[Batch]:
    issued = {bill.number: bill for bill in bills.as_issued(db, None, month)}
    found: dict[int, Batch] = {}
    for each in (each for each in bills.exports(db, month) if each.batch != _PLAIN_EXPORT):
        found.setdefault(each.batch, Batch(month, each.batch, each.at, [])).bills.append(issued[each.bill])
    return [found[number] for number in sorted(found)]


def batches(site: Site, month: Month) -> list[Batch]:
    site.require(Right.READ)
    with site.database.read() as db:
        return _batches(db, month)


def batch(site: Site, month: Month, number: int) -> Batch:
    found = {each.number: each for each in batches(site, month)}
    if number not in found:
        raise Refused(
            f"{month.in_words} has no batch {number}. Its batches are: {listed(list(map(str, found))) or 'none'}."
        )
    return found[number]


def new_batch(site: Site, month: Month, kind: str = "all") -> Batch | None:
    """Numbers the issued bills that no batch has held. None if there are none."""
    site.require(Right.BILL)
    with site.database.write() as db:
        earlier = _batches(db, month)
        held = {bill.number for each in earlier for bill in each.bills}
        new = [
            bill for bill in bills.as_issued(db, None, month) if bill.number not in held and kind in ("all", bill.kind)
        ]
        if not new:
            return None
        made = Batch(month, len(earlier) + 1, site.clock(), new)
        bills.note_exported(db, [bill.number or 0 for bill in new], made.number, made.at)
        site.audit(db, "batch made", f"{month} batch {made.number}", count(len(new), "bill"))
    return made


def repeats(site: Site, month: Month, chosen: list[Bill], besides_batch: int | None = None) -> str:
    """A warning, if any of these bills has been exported before."""
    site.require(Right.READ)
    with site.database.read() as db:
        sent = {each.bill: each.at for each in bills.exports(db, month) if each.batch != besides_batch}
    if not (again := [str(bill.number) for bill in chosen if bill.number in sent]):
        return ""
    held = "held" if all(sent.values()) else "may have held"  # those from before exports were recorded have no time
    return (
        f"This repeats {count(len(again), 'bill')} that an earlier export {held}: {listed(again, most=10)}. "
        "Loading both files into the billing system would bill them twice."
    )


def note_plain_export(site: Site, chosen: list[Bill]) -> None:
    site.require(Right.READ)
    if numbers := [bill.number for bill in chosen if bill.number]:
        with site.database.write() as db:
            bills.note_exported(db, numbers, _PLAIN_EXPORT, site.clock())
