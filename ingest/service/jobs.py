"""Scheduled work. Each job asks the database what is still undone, so downtime and clock changes do no harm."""

import logging
import socket

from ingest.service import mailer
from ingest.service.inbox import Inbox
from pretreat.model.localtime import HOUR, MINUTE, Month
from pretreat.site import faults, mail, operations
from pretreat.site.admin import backup
from pretreat.site.alerts import routes
from pretreat.site.checks.run import check
from pretreat.site.site import Site

log = logging.getLogger("pretreat.jobs")
_LAST_EXPORT = "last-draft-export"
_SCHEDULED = "scheduled-"


def empty_inbox(inbox: Inbox) -> None:
    if inbox.settled():
        with operations.lease(inbox.site, f"inbox on {socket.gethostname()}") as mine:
            for path in inbox.settled() if mine else ():
                inbox.take(path)
    faults.report_all(inbox.site, f"inbox {socket.gethostname()}", inbox.troubles)


def read_setup(site: Site) -> None:
    """Takes up any edit of the settings or packs, and says what of them is not in force."""
    site.refresh()
    faults.report(site, faults.SETUP, site.setup_problem)
    faults.report_all(site, "alert_urls", routes.unusable_urls(site))


def send_mail(site: Site) -> None:
    """A restored copy sends none, since the live site has the same outbox."""
    while not operations.is_a_copy(site) and (claimed := mail.claim(site)):
        message, files = claimed
        try:
            mailer.send(site.settings, message.recipient, message.subject, message.body, files)
        except mailer.NotSent as error:
            mail.settle(site, message.id, str(error), error.is_final)
            if not error.is_final:  # the next would wait just as long for the same server
                return
        else:
            mail.settle(site, message.id, None)


def check_findings(site: Site, behind: bool = False) -> None:
    """While a backlog is still arriving, a meter only seems silent."""
    with operations.lease(site, "check", 5 * MINUTE) as mine:
        if mine:
            check(site, present=not behind, gently=True)


def export_ended_months(site: Site) -> None:
    """The drafts of each month that has ended since the last time. They never take the place of a clerk's export."""
    ended = Month.of(site.today).plus(-1)
    if (operations.recall(site, _LAST_EXPORT) or "") >= ended:
        return
    from pretreat.documents.export import chosen_bills, export

    with operations.lease(site, "export") as mine:
        done = operations.recall(site, _LAST_EXPORT)
        for month in (Month(done).plus(1) if done else ended).through(ended) if mine else ():
            if chosen_bills(site, month, "all"):
                log.info("Wrote %s.", export(site, month, into=site.path / "exports" / "scheduled")[0])
            operations.remember(site, _LAST_EXPORT, month)


def back_up(site: Site) -> None:
    settings = site.settings.service
    folder = site.path / "backups"

    def due() -> bool:
        last = operations.recall(site, "last-backup")
        return settings.backup_hours > 0 and not (last and 0 <= site.clock() - last < settings.backup_hours * HOUR)

    if due():
        with operations.lease(site, "backup", HOUR) as mine:
            if mine and due():
                name = f"{_SCHEDULED}{site.calendar.local(site.clock()):%Y%m%d-%H%M%S}.zip"
                path, damage = backup.backup(site, folder / name)
                if damage:  # it must never push a good one out
                    path = path.rename(path.with_name(f"damaged-{name}"))
                log.info("Wrote %s.", path)
                for kind in (_SCHEDULED, f"damaged-{_SCHEDULED}"):
                    for old in sorted(folder.glob(f"{kind}*.zip"))[: -settings.backups_kept]:
                        old.unlink()
