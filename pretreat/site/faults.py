"""The one list of what is degraded, for `status`, `/healthz`, `/metrics`, the staff's banner and one alert each."""

import logging
from dataclasses import replace

from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY
from pretreat.site.site import Site
from pretreat.store import faults
from pretreat.store.faults import Fault

log = logging.getLogger("pretreat")
SETUP = "settings"
# How long something that is over, such as a gap, stays on the list.
NEWS_LASTS = 3 * DAY
_LONGEST = 600


def current(site: Site) -> list[Fault]:
    """Oldest first. The settings are judged as this process finds them now."""
    now = site.clock()
    with site.database.read() as db:
        stored = [each for each in faults.load(db) if each.key != SETUP]
    own = [Fault(SETUP, site.setup_problem, now)] if site.setup_problem else []
    return own + [each for each in stored if not (each.is_over and now - each.since > NEWS_LASTS)]


def report(site: Site, key: str, text: str | None, *, is_over: bool = False, alert: bool = True) -> None:
    """Says how one thing stands: with no text, it is well. Nothing is written, logged or sent unless that is news."""
    try:
        with site.database.read() as db:
            known = faults.get(db, key)
        text = text and " ".join(text.split())[:_LONGEST]
        if (known and known.text) == (text or None):
            return
        with site.database.write(["state"]) as db:
            if not text:
                faults.remove(db, key)
            elif known and not is_over:
                faults.put(db, replace(known, text=text))
            else:
                faults.put(db, Fault(key, text, site.clock(), is_over, told=not alert))
    except Refused:
        return  # the database is away, which `/healthz` says by itself
    if text:
        log.warning("%s", text)


def report_all(site: Site, family: str, texts: dict[str, str]) -> None:
    """The same for several things of one kind. Those that are not named are well."""
    with site.database.read() as db:
        known = [each.key for each in faults.load(db) if each.key.startswith(f"{family} ")]
    for key, text in (dict.fromkeys(known) | {f"{family} {name}": text for name, text in texts.items()}).items():
        report(site, key, text)
