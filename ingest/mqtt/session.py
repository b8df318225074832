"""Our lasting session at the broker: what it subscribes to, whether it was kept, and our state as a Sparkplug host."""

import json
import secrets
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client

from ingest.mqtt.connection import Address
from ingest.mqtt.sparkplug import NAMESPACE
from ingest.mqtt.topics import filters_after, has_spaces, narrower, problem_of
from pretreat.model.settings import TopicMap
from pretreat.site import faults, operations
from pretreat.site.site import Site

_NO_SPACES = "this broker allows no spaces in topics"
# Our own message, sent on connecting. Whatever comes before it had been waiting at the broker.
MARKER = "pretreat/$marker/"


class Session:
    def __init__(self, site: Site, address: Address, name: str, shared: bool, is_host: bool) -> None:
        self.site = site
        self.address = address
        self.name = name
        self.shared = shared
        self.settings = site.settings.mqtt
        self.client = address.client(name)
        self._answers: list[Any] = []
        self._was_kept = False
        self._problems = {each.topic: why for each in self.settings.map if (why := self._problem_of(each))}
        self.maps = [each for each in self.settings.map if not problem_of(each) and each.topic not in self._spaced]
        host = self.settings.primary_host
        self.state_topic = f"{NAMESPACE}STATE/{host}" if host and is_host else None
        self._began = site.clock()

    @property
    def _spaced(self) -> set[str]:
        return {topic for topic, why in self._problems.items() if why == _NO_SPACES}

    def _problem_of(self, mapping: TopicMap) -> str | None:
        is_refused = has_spaces(mapping) and (self.address.is_embedded or not _is_granted(self.address, "pretreat/a b"))
        return problem_of(mapping) or (_NO_SPACES if is_refused else None)

    def open(self, meanwhile: Callable[[], None]) -> None:
        """`meanwhile` is called while an answer is awaited, since a backlog may be arriving."""
        client = self.client
        client.on_connect = self._on_connect
        client.on_subscribe = lambda *arguments: self._answers.append(arguments[3])
        if self.state_topic:
            client.will_set(self.state_topic, self._state(online=False), qos=1, retain=True)
        client.connect(self.address.host, self.address.port, keepalive=30)
        if (answer := self._await(meanwhile)[0]).is_failure:
            raise ConnectionError(f"the broker refused the connection: {answer}")
        known = operations.recall(self.site, f"session {self.name}") or {}
        held = known.get("filters", []) if known.get("broker") == str(self.address) else []
        if held and not self._was_kept:
            self._report_the_gap()
        filters = filters_after(held if self._was_kept else [], self.maps)
        self._subscribe(filters, {*held, *(() if held else narrower(self.maps))}, meanwhile)
        operations.remember(self.site, f"session {self.name}", {"broker": str(self.address), "filters": filters})
        texts = {topic: f"The topic map for '{topic}' is not in use: {why}." for topic, why in self._problems.items()}
        faults.report_all(self.site, "map", texts)
        self.announce()

    def _on_connect(self, _client: Client, _data: object, flags: Any, code: Any, _properties: object) -> None:
        self._was_kept = flags.session_present
        self._answers.append([code])

    def _subscribe(self, filters: list[str], earlier: set[str], meanwhile: Callable[[], None]) -> None:
        group = f"$share/{operations.site_id(self.site)}/"
        # A Sparkplug node's messages make sense only together, so they are always divided by point.
        wanted = [group + each if self.shared and not each.startswith(NAMESPACE) else each for each in filters]
        # In both forms, in case the number of workers has changed.
        unwanted = sorted({form + each for each in {*earlier, *filters} for form in ("", group)} - set(wanted))
        for start in range(0, len(unwanted), 8):  # AWS IoT takes no more at once
            self.client.unsubscribe(unwanted[start : start + 8])
        if self.shared:
            wanted.append(MARKER + self.name)
        for place, topic in enumerate(wanted):
            self.client.subscribe(topic, 1)
            if (answer := self._await(meanwhile)[0]).is_failure:
                if not place:
                    raise ConnectionError(f"the broker refused the subscription to {topic}: {answer}")
                self._problems[topic] = "the broker refused the subscription; check its permissions"

    def _await(self, meanwhile: Callable[[], None]) -> list[Any]:
        deadline = time.monotonic() + 15
        while not self._answers:
            if (self.client.loop(0.1) or time.monotonic() > deadline) and not self._answers:
                hint = "; it may want a client certificate" if self.address.tls else ""
                raise ConnectionError(f"the broker did not answer{hint}")
            meanwhile()
        answers: list[Any] = self._answers.pop()
        return answers

    def _report_the_gap(self) -> None:
        site = self.site
        text = (
            f"The broker had lost our session when we connected on {site.calendar.in_words(site.clock())}, "
            "so there is a gap: what was sent while we were away is lost. Import it from the gateways' own logs."
        )
        faults.report(site, "gap", text, is_over=True)
        with site.database.write() as db:
            site.audit(db, "broker session lost", str(self.address), text)

    def _state(self, online: bool) -> str:
        return json.dumps({"online": online, "timestamp": self._began})

    def announce(self) -> None:
        """A node that names us as its primary host keeps its readings until it hears this."""
        if self.state_topic:
            self.client.publish(self.state_topic, self._state(online=True), qos=1, retain=True)

    def close(self) -> None:
        """A broker sends the will only for a connection that breaks."""
        if self.state_topic and self.client.is_connected():
            self.client.publish(self.state_topic, self._state(online=False), qos=1, retain=True)
        self.client.disconnect()


def _is_granted(address: Address, topic: str) -> bool:
    client = address.client()
    answers: list[Any] = []
    client.on_subscribe = lambda *arguments: answers.extend(arguments[3])
    client.connect(address.host, address.port)
    client.subscribe(topic)
    _wait(client, answers, 5)
    return bool(answers) and not answers[0].is_failure


def has_shared_subscriptions(address: Address) -> bool:
    """By trying one, because NATS grants them and then delivers nothing."""
    client = address.client()
    topic = MARKER + secrets.token_hex(4)
    heard: list[object] = []
    client.on_message = lambda *arguments: heard.append(arguments)
    client.connect(address.host, address.port)
    client.subscribe(f"$share/{secrets.token_hex(4)}/{topic}")
    client.publish(topic, b"")
    _wait(client, heard, 1.5)
    return bool(heard)


def _wait(client: Client, answers: list[Any], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not answers and time.monotonic() < deadline and not client.loop(0.05):
        pass
    client.disconnect()
