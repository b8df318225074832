"""Sends the outbox through Apprise. Each route has its own thread, so a dead receiver delays no other."""

import logging
from collections.abc import Callable
from threading import Event, Thread

from apprise import Apprise, NotifyFormat, NotifyType

from pretreat.model.errors import Refused, unknown
from pretreat.model.routes import Route
from pretreat.site.alerts import outbox, routes
from pretreat.site.alerts.text import plain
from pretreat.site.site import Site

log = logging.getLogger("pretreat.alerts")
# Its messages can hold the secrets in a URL.
logging.getLogger("apprise").disabled = True
POLL_SECONDS = 0.2


def send(route: Route, title: str, body: str, urgent: bool = False) -> str | None:
    """Says what went wrong, if anything did."""
    sender = Apprise()
    if not sender.add(route.url):
        return f"Apprise cannot read this {route.service}:// address"
    kind = NotifyType.FAILURE if urgent else NotifyType.INFO
    sent = sender.notify(body, title, notify_type=kind, body_format=NotifyFormat.TEXT)
    return None if sent else f"the {route.service}:// receiver could not be reached, or refused the message"


def send_test(site: Site, name: str | None = None) -> dict[str, str | None]:
    known = {route.name: route for route in routes.routes(site)}
    if not known:
        raise Refused("There are no routes. Set PRETREAT_ALERT_URLS, or run `pretreat alerts routes set NAME URL`.")
    if name and name not in known:
        raise Refused(unknown("route", name, known))
    chosen = [known[name]] if name else {route.url: route for route in reversed(known.values())}.values()
    body = plain(f"This is a test from {site.settings.name}. Nothing is wrong.")
    return {route.name: send(route, "Test of pretreat's alerts", body) for route in chosen}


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
                error = send(message.route, message.title, message.body, message.urgent)
                self._settle(message, error, stop)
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

    def _settle(self, message: outbox.Message, error: str | None, stop: Event) -> None:
        """Keeps trying, or a message that was sent would be sent again."""
        while True:
            try:
                return outbox.settle(self.site, message, error)
            except Refused:
                if stop.wait(1):
                    raise
