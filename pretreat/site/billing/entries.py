"""What a clerk enters: waivers, charges by hand, payments and riders. Each keeps who and why."""

from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal, InvalidOperation

from pretreat.model.bills import Entry, Rider
from pretreat.model.errors import Refused, required, unknown
from pretreat.model.localtime import Month
from pretreat.model.numbers import cents, dollars
from pretreat.model.people import Right
from pretreat.model.program import utility_of
from pretreat.model.readings import Tally
from pretreat.model.schedules import Fee
from pretreat.site.billing.bills import one_bill
from pretreat.site.monitoring.intake import Source, open_origin
from pretreat.site.site import Site
from pretreat.store import bills, origins
from pretreat.store.database import Db
from pretreat.store.tables.bills import EntryRow


def amount_of(text: str | Decimal | float, places: int = 2) -> Decimal:
    """Dollars as people type them: 1,250.00, $14 or (3.50) for a credit."""
    plain = str(text).strip().replace("$", "")
    plain = f"-{plain[1:-1]}" if plain.startswith("(") and plain.endswith(")") else plain
    whole = plain.partition(".")[0].split(",")
    try:
        amount = Decimal(plain.replace(",", ""))
        if abs(amount) < 10**12 and amount == round(amount, places) and all(len(group) == 3 for group in whole[1:]):
            return cents(amount) if places == 2 else amount
    except InvalidOperation:
        pass
    raise Refused(f"'{text}' is not an amount with at most {places} decimals. Write it like 125.50.")


def _add(site: Site, db: Db, entry: Entry, action: str) -> int:
    site.roster(db)[entry.account]
    if entry.kind != "payment" and (issued := bills.issued(db, [entry.account], Month(entry.month))):
        number = issued[entry.account][Month(entry.month)].number
        raise Refused(f"Bill {number} is issued and never changes. Enter a credit or charge on a later month instead.")
    number = bills.add_entry(db, replace(entry, by=site.actor.name))
    site.audit(
        db, action, f"entry {number}", f"{entry.account} {entry.month} {entry.code} {entry.amount}. {entry.reason}"
    )
    return number


def waive(
    site: Site,
    month: Month,
    account: str,
    code: str,
    reason: str,
    point: str | None = None,
    for_month: str | None = None,
) -> int:
    site.require(Right.BILL)
    lines = [line for line in one_bill(site, month, account).lines if line.amount]
    if not any(
        line.code == code and point in (None, line.point) and for_month in (None, line.for_month) for line in lines
    ):
        raise Refused(unknown("such line to waive as", code, {line.code for line in lines}))
    entry = Entry(
        kind="waive", account=account, month=month, code=code, point=point, for_month=for_month, reason=required(reason)
    )
    with site.database.write() as db:
        return _add(site, db, entry, "charge waived")


def fees(site: Site, day: date) -> dict[str, Fee]:
    """By `pack/code`, such as westfield/reconnection."""
    return {
        f"{name}/{fee.code}": fee
        for name, pack in site.packs.fees.items()
        if site.offers(utility_of(name))
        for fee in pack.fee
        if fee.covers(day)
    }


def charge(site: Site, month: Month, account: str, fee: str, reason: str, amount: Decimal | None = None) -> int:
    """A listed fee, or with `other` any charge or credit."""
    site.require(Right.BILL)
    listed = fees(site, month.last)
    if fee != "other" and fee not in listed:
        raise Refused(unknown("fee", fee, [*listed, "other"]))
    known = listed.get(fee) or Fee(code="other", name="Other charge or credit", citation="Entered by hand")
    if known.minimum and (amount or 0) < known.minimum:
        cost = f"the cost of {dollars(amount)} is less" if amount else "no cost was given"
        reason = f"{required(reason).rstrip('.')}. The minimum applies, as {cost}."
        amount = known.minimum
    if not (amount := known.amount if amount is None else amount):
        raise Refused(f"'{known.name}' has no set price. Give its amount.")
    if not site.roster()[account].month_in_service(None, month) or not site.roster()[account].on(month.last).tariff:
        raise Refused(f"Account {account} has no bill for {month.in_words} to put the charge on.")
    entry = Entry(
        kind="charge",
        account=account,
        month=month,
        code=known.code,
        name=known.name,
        citation=known.citation,
        amount=cents(amount),
        reason=required(reason),
    )
    with site.database.write() as db:
        return _add(site, db, entry, "charge entered")


def payment(account: str, paid_on: date, amount: Decimal, reference: str = "") -> Entry:
    return Entry(
        kind="payment", account=account, month=Month.of(paid_on), paid_on=paid_on, amount=amount, name=reference
    )


def record_payments(site: Site, payments: list[Entry], source: Source) -> Tally:
    """A payment that is already recorded, with the same day, amount and reference, is not recorded again."""
    site.require(Right.BILL)
    if not site.settings.billing.record_payments:
        raise Refused(
            "This site does not record payments. Set `record_payments = true` under [billing] in pretreat.toml."
        )

    def key(entry: Entry) -> object:
        return entry.account, entry.paid_on, entry.amount, entry.name

    with site.database.write() as db:
        origin = open_origin(site, db, "payments", source)
        tally = Tally()
        kept = bills.entries(db, sorted({entry.account for entry in payments}))
        known = Counter(key(entry) for own in kept.values() for entry in own if entry.kind == "payment")
        for entry in payments:
            known[key(entry)] -= 1
            if known[key(entry)] < 0:
                _add(site, db, replace(entry, origin=origin.id), "payment recorded")
            else:
                bills.add_entry(db, replace(entry, origin=origin.id, by=site.actor.name), repeat=True)
            tally.add(Tally(stored=known[key(entry)] < 0, duplicates=known[key(entry)] >= 0))
        origins.finish(db, origin.id, vars(tally))
    return tally


def entries(site: Site, account: str | None = None) -> list[Entry]:
    site.require(Right.READ)
    with site.database.read() as db:
        found = bills.entries(db, [site.roster(db)[account].id] if account else None)
    return sorted((entry for own in found.values() for entry in own), key=lambda entry: entry.id)


def void(site: Site, number: int, reason: str) -> None:
    site.require(Right.BILL)
    with site.database.write() as db:
        row = db.row(EntryRow, number)
        if row is None or row.voided:
            raise Refused(f"There is no entry {number} in force. `pretreat entries list` shows them.")
        issued = bills.issued(db, [row.account]).get(row.account, {})
        if row.document["kind"] != "payment" and row.document["month"] in issued:
            raise Refused(f"Entry {number} is on an issued bill. Enter a credit or charge on a later month instead.")
        row.voided = required(reason)
        site.audit(db, "entry voided", f"entry {number}", row.voided)


def rider_names(site: Site) -> dict[str, str]:
    """The riders that any tariff names, by code."""
    rates = (rate for tariff in site.packs.tariffs.values() for rate in tariff.rate)
    return dict(sorted({c.code: c.name for rate in rates for c in rate.charge if c.type == "rider"}.items()))


def set_rider(site: Site, rider: Rider) -> None:
    site.require(Right.BILL)
    if rider.code not in rider_names(site):
        raise Refused(unknown("rider", rider.code, rider_names(site)))
    if rider.tariff:
        site.packs.tariffs[rider.tariff]
    with site.database.write() as db:
        if rider != next((r for r in reversed(bills.riders(db)) if r.code == rider.code), None):
            bills.add_rider(db, rider)
            site.audit(db, "rider set", rider.code, f"{dollars(rider.amount)} per {rider.per} from {rider.effective}")


def riders(site: Site) -> list[Rider]:
    site.require(Right.READ)
    with site.database.read() as db:
        return bills.riders(db)
