"""The file of payments."""

import re
from contextlib import nullcontext
from decimal import Decimal
from typing import BinaryIO

from ingest.files.importer import Imported, source_of
from ingest.files.lists.listing import account_named, day_received, is_footer, read_listing
from ingest.text.values import DecimalMark, parse_number
from ingest.text.vocabulary import Meanings, vocabulary
from pretreat.model.errors import Refused
from pretreat.model.people import Right
from pretreat.site.billing import entries
from pretreat.site.site import Site


def import_payments(
    site: Site, name: str, file: BinaryIO, dry_run: bool = False, date_order: str | None = None
) -> Imported:
    site.require(Right.BILL)
    words = vocabulary(site.packs)
    roster = site.roster()
    payments = []
    listing = read_listing(name, file, Meanings(words.payments), ("account", "paid_on", "amount"), date_order)
    mark = listing.mark(["amount"])
    for line, row in listing.rows:
        if is_footer(site, row, "paid_on"):
            continue
        try:
            account = account_named(roster, row["account"])
            day = day_received(site, listing, row["paid_on"])
            payments.append(entries.payment(account, day, _amount(row["amount"], mark), row.get("reference", "")))
        except (ValueError, Refused) as error:
            listing.outcome.reject("bad row", line, str(error), listing.sheet)
    with site.dry_run() if dry_run else nullcontext(site) as target:
        return Imported(listing.outcome, entries.record_payments(target, payments, source_of(name, file)))


def _amount(text: str, mark: DecimalMark) -> Decimal:
    """With its separators read as the rest of the file shows them to be meant."""

    def plain(number: re.Match[str]) -> str:
        return f"{parse_number(number[0], mark):.15g}"

    try:
        return entries.amount_of(
            re.sub(r"\d(?:[\d.,'’ \u00a0\u202f]*\d)?", plain, re.sub(r"(?<!\d)(?=[.,]\d)", "0", text))
        )
    except ValueError as error:
        raise ValueError(str(error).replace("give --decimal", "write it with its cents")) from None
