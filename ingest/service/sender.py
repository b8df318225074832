"""Sends the outbox through Apprise. Each route has its own thread, so a dead receiver delays no other."""

import logging
from collections.abc import Callable
from contextlib import suppress
from threading import Event, Thread

from apprise import Apprise

from ingest.service.recipients import send
from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import SECOND
from pretreat.site import faults, operations
from pretreat.site.alerts import outbox, routes
from pretreat.site.alerts.outbox import Attempt
from pretreat.site.alerts.text import Wording, plain
from pretreat.site.site import Site

log = logging.getLogger("pretreat.alerts")

POLL_SECONDS = 0.2


def send_test(site: Site, name: str | None = None) -> dict[str, str | None]:
    known = {route.name: route for route in routes.routes(site)}
    if not known and not site.settings.alert_urls:
        raise Refused("There are no routes. Set PRETREAT_ALERT_URLS, or run `pretreat alerts routes set NAME URL`.")
    if name and name not in known:
        raise Refused(unknown("route", name, known))
    chosen = [known[name]] if name else {route.url: route for route in reversed(known.values())}.values()
    body = plain(f"This is a test from {site.settings.name}. Nothing is wrong.")
    wording = Wording("Test of pretreat's alerts", (f"{body}\n{site.settings.dashboard.address}",))
    outcomes = {route.name: _errors(list(send(route, wording))) for route in chosen}
    for passed in (name for name, error in outcomes.items() if not error):
        faults.report(site, f"route {passed}", None)
    unusable = {} if name else routes.unusable_urls(site)
    return outcomes | {f"alert_urls {number}": why for number, why in unusable.items()}


def _errors(attempts: list[Attempt]) -> str | None:
    return "; ".join(each.error for each in attempts if each.error) or None


class Dispatcher:
    def __init__(self, site: Site, behind: Callable[[], bool] = lambda: False) -> None:
        self.site = site
        self._behind = behind
        self._wake = Event()
        self.sent = 0
        self.failed = 0
        self._senders: dict[str, Thread] = {}

    def wake(self) -> None:
        self._wake.set()

    def run(self, stop: Event) -> None:
        Apprise().add("json://localhost")  # loads its plugins now, and not while the first alert waits
        retried = False
        while not stop.is_set():
            self._wake.clear()
            try:
                if not retried and operations.is_a_copy(self.site):
                    stop.wait(1)
                    continue
                if not retried:
                    outbox.retry_now(self.site)
                    retried = True
                for route in outbox.route_alerts(self.site, self._behind()):
                    if route not in self._senders or not self._senders[route].is_alive():
                        self._senders[route] = Thread(target=self._send_all, args=(route, stop), daemon=True)
                        self._senders[route].start()
            except Exception as error:
                log.warning("Alerts are waiting. %s", error, exc_info=not isinstance(error, Refused))
                stop.wait(2)
            stop.wait(0.02)
            self._wake.wait(POLL_SECONDS)
        for sender in self._senders.values():
            sender.join(10)

    def _send_all(self, route: str, stop: Event) -> None:
        try:
            while not stop.is_set() and (message := outbox.claim(self.site, route)):
                attempts = self._send(message)
                self._settle(message, attempts, stop)
                error = _errors(attempts)
                self.sent = self.sent + (not error)
                self.failed = self.failed + bool(error)
                log.log(
                    logging.WARNING if error else logging.INFO,
                    "Alert to %s: %s (%s)",
                    route,
                    message.title,
                    error or "sent",
                )
        except Exception as error:
            log.warning("An alert to %s is waiting. %s", route, error, exc_info=not isinstance(error, Refused))
            stop.wait(2)

    def _send(self, message: outbox.Message) -> list[Attempt]:
        """Keeps its claim for as long as that takes."""
        done = Event()

        def keep_the_claim() -> None:
            while not done.wait(outbox.LEASE / SECOND / 3):
                with suppress(Refused):
                    outbox.renew(self.site, message)

        (keeper := Thread(target=keep_the_claim, daemon=True)).start()
        try:
            return list(send(message.route, message.wording, message.event, message.is_owed_to))
        finally:
            done.set()
            keeper.join()

    def _settle(self, message: outbox.Message, attempts: list[Attempt], stop: Event) -> None:
        """Keeps trying, or a message that was sent would be sent again."""
        while True:
            try:
                return outbox.settle(self.site, message, attempts)
            except Refused:
                if stop.wait(1):
                    raise
