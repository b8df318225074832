"""Gives a message to each recipient of an Apprise address, one at a time and cut to fit, and says what came of it."""

import logging
import re
from collections.abc import Callable, Iterator
from hashlib import sha256
from typing import Any

from apprise import Apprise, NotifyFormat, NotifyType

from pretreat.model.routes import Route
from pretreat.site.alerts.outbox import Attempt
from pretreat.site.alerts.text import Wording

# Its messages can hold the secrets in a URL, so they go no further than `_why`.
logging.getLogger("apprise").propagate = False
logging.getLogger("apprise").setLevel(logging.DEBUG)
# Apprise's own four seconds would have a slow receiver sent the same message again and again.
ANSWER_SECONDS = 45
_KINDS = dict.fromkeys(("raised", "escalated", "resumed", "outlasted"), NotifyType.FAILURE)
_KINDS |= {"ended": NotifyType.SUCCESS, "fault": NotifyType.WARNING}
_WORTH_ANOTHER_TRY = (408, 409, 423, 425, 429)
_TROUBLES = {
    "refused the connection": "Connection refused|actively refused",
    "did not answer in time": "timed out",
    "has a name that cannot be found": "Name or service not known|name resolution|getaddrinfo|nodename",
    "has a certificate that cannot be trusted": "CERTIFICATE_VERIFY_FAILED",
}


def send(
    route: Route, wording: Wording, event: str = "test", is_owed_to: Callable[[str], bool] = lambda _: True
) -> Iterator[Attempt]:
    if (whole := Apprise.instantiate(route.url)) is None:
        yield Attempt(error=f"Apprise cannot read this {route.service}:// address", final=True)
        return
    targets = getattr(whole, "targets", None)
    several = targets if isinstance(targets, list) and len(targets) > 1 else []
    for place, target in enumerate(several or [None]):
        recipient = sha256(repr(target).encode()).hexdigest()[:10] if several else "all"
        if not is_owed_to(recipient):
            continue
        service: Any = Apprise.instantiate(route.url)
        if several:
            service.targets = [target]
        error, final = _notify(service, route, wording, event)
        who = f"recipient {place + 1} of {len(several)}: " if several else ""
        yield Attempt(recipient, error and f"{who}the {route.service}:// receiver {error}", final)


def _notify(service: Any, route: Route, wording: Wording, event: str) -> tuple[str | None, bool]:
    if "rto=" not in route.url:
        service.socket_read_timeout = ANSWER_SECONDS
    if "cto=" not in route.url and route.service.startswith("mailto"):  # for mail, this one is of every answer
        service.socket_connect_timeout = ANSWER_SECONDS
    title = wording.title[: service.title_maxlen or service.body_maxlen // 4]
    # With no place for a title, Apprise puts it before the body. Markup then takes more room than the text.
    room = service.body_maxlen - (0 if service.title_maxlen else len(title) + 2)
    if service.notify_format != NotifyFormat.TEXT:
        room = room * 2 // 3
    said: list[str] = []
    sent = Apprise(service).notify(
        wording.body(room),
        title,
        notify_type=_KINDS.get(event, NotifyType.INFO),
        body_format=NotifyFormat.TEXT,
        log_callback=lambda entry, _: said.append(entry.message),
        log_level=logging.DEBUG,
    )
    return (None, False) if sent else _why([line for line in said if "Payload" not in line])


def _why(log: list[str]) -> tuple[str, bool]:
    """In our own words, and whether the refusal is for good."""
    text = "\n".join(log)
    if mail := re.search(r"\(([45]\d\d), b['\"]([^'\"\\]{0,120})", text):
        return f"answered {mail[1]} {mail[2]}", mail[1].startswith("5")
    if web := re.search(r"(?:error|code|status)[=: ]+([345]\d\d)\b", text, re.IGNORECASE):
        status = int(web[1])
        return f"answered HTTP {status}", 400 <= status < 500 and status not in _WORTH_ANOTHER_TRY
    trouble = next((words for words, signs in _TROUBLES.items() if re.search(signs, text)), None)
    return trouble or "could not be reached, or refused the message", False
