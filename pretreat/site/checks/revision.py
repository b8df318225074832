"""Tells a cache when what it holds is out of date."""

import hashlib

from pretreat.model.localtime import Month
from pretreat.model.people import Right
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.site import Site
from pretreat.store import findings, results, state, summaries


def revision(site: Site, of_bills: Month | None = None) -> str:
    """A key for caches, which differs after any act, sample, edit of a pack or new finding.

    A meter's further readings alone change it only `of_bills`, for a month that they fall in or before.
    """
    site.require(Right.READ)
    catch_up_with_rules(site)
    with site.database.read() as db:
        metered = summaries.metered_until(db, of_bills) if of_bills else findings.last_alert(db)
        stored = state.last_audited(db), results.last_id(db), metered
    setup = site.settings, site.rules_fingerprint, site.packs.price_fingerprint
    return hashlib.sha256(repr((of_bills, site.today, stored, setup)).encode()).hexdigest()
