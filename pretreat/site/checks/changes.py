"""Notices an edit of the packs or settings, and marks what it touches for checking."""

import hashlib
import json
from collections import defaultdict

from pretreat.model.limits import LimitPack
from pretreat.model.localtime import END_OF_TIME
from pretreat.model.terms import Terms
from pretreat.rules import EDITION
from pretreat.site.site import Site
from pretreat.store import stale, state
from pretreat.store.database import Db
from pretreat.store.findings import UPGRADE
from pretreat.store.stale import Window

# By limit pack, a digest of each parameter's limits.
Digests = dict[str, dict[str, str]]
_EVERY_PARAMETER = ""


def mark_changed_rules(site: Site, db: Db, afresh: bool = False) -> None:
    """If only limits were edited, those parameters of the accounts that have them. Otherwise everything."""
    checked_under = state.get(db, "rules")
    roster = site.roster(db)
    named = {name for terms in roster.values() for name in terms.limit_packs}
    packs = site.packs.limits
    now = {name: _digests(packs[name]) for name in named if name in packs and name not in packs.broken}
    if afresh or checked_under not in (None, site.rules_fingerprint):
        upgraded = checked_under is not None and checked_under.split()[0] != str(EDITION)
        before = {} if afresh else _as_last_checked(site, db, checked_under)
        windows = [
            Window(terms.id, "terms", "", parameter, 0, END_OF_TIME, UPGRADE if upgraded else "check")
            for terms in roster.values()
            for parameter in _touched(terms, before, now)
        ]
        if upgraded:
            windows += [window._replace(what="present") for window in windows]
        stale.mark(db, windows, site.clock())
    state.put(db, "rules", site.rules_fingerprint)
    state.put(db, "limits", json.dumps([site.rules_fingerprint, site.fingerprint_but_for_limits, now]))


def _as_last_checked(site: Site, db: Db, checked_under: str | None) -> Digests:
    """Empty if anything but limits has changed."""
    fingerprint, the_rest, digests = json.loads(state.get(db, "limits") or '["", "", {}]')
    return dict(digests) if (fingerprint, the_rest) == (checked_under, site.fingerprint_but_for_limits) else {}


def _touched(terms: Terms, before: Digests, now: Digests) -> set[str]:
    names = terms.limit_packs
    if not before or not names <= before.keys() & now.keys():
        return {_EVERY_PARAMETER}
    return {parameter for name in names for parameter, _ in before[name].items() ^ now[name].items()}


def _digests(pack: LimitPack) -> dict[str, str]:
    """What the pack says of all its limits is under `_EVERY_PARAMETER`."""
    said = defaultdict[str, list[object]](list)
    said[_EVERY_PARAMETER] = [pack.model_copy(update={"limit": (), "narrative": ()})]
    for limit in pack.limit:
        said[limit.parameter].append(limit)
    return {parameter: hashlib.sha256(repr(each).encode()).hexdigest()[:16] for parameter, each in said.items()}
