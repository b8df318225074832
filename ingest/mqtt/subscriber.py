"""Takes messages from the broker, and acknowledges each only after it is committed."""

import logging
import re
import secrets
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from threading import Event
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from ingest.mqtt.connection import Address
from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.sparkplug import NAMESPACE, Sparkplug
from pretreat.model.errors import Refused
from pretreat.model.localtime import SECOND
from pretreat.model.readings import Tally
from pretreat.model.settings import Settings
from pretreat.site import operations
from pretreat.site.checks.run import catch_up
from pretreat.site.monitoring.messages import Delivered, Recorder
from pretreat.site.site import Site

log = logging.getLogger("pretreat.mqtt")
MOST_MESSAGES = 2000
MOST_BYTES = 4 << 20
# Our own message, sent on connecting. Whatever comes before it had been waiting at the broker.
MARKER = "pretreat/$marker/"
QUIET_SECONDS = 2.0
CHECK_SECONDS = 0.05
SLOW_SECONDS = 10.0


@dataclass(frozen=True)
class Worker:
    number: int = 1
    of: int = 1

    @staticmethod
    def parse(text: str) -> "Worker":
        found = re.fullmatch(r"(\d{1,3})/(\d{1,3})", text)
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise Refused(f"'{text}' is not a worker. Write it like 2/3, for the second of three.")
        return Worker(int(found[1]), int(found[2]))

    def has(self, point: str | None) -> bool:
        return (zlib.crc32(point.encode()) if point else 0) % self.of == self.number - 1


def topic_filters(settings: Settings) -> list[str]:
    """Few and wide, since a broker limits a session's subscriptions."""
    trees: dict[str, list[list[str]]] = {}
    for topic in {mapping.topic for mapping in settings.mqtt.map}:
        trees.setdefault(topic.split("/")[0], []).append(topic.split("/"))
    filters = {"pretreat": "pretreat/#"}
    for root, topics in sorted(trees.items()):
        common = [levels[0] for levels in takewhile(lambda levels: len(set(levels)) == 1, zip(*topics, strict=False))]
        if len(topics) > 1:
            common.append("#")
        filters.setdefault(root, f"{NAMESPACE}#" if f"{root}/" == NAMESPACE else "/".join(common))
    return list(filters.values())


class Subscriber:
    """Runs its own network loop, in one thread, so that it can store a batch the moment that the socket is idle."""

    def __init__(self, site: Site, address: Address, worker: Worker, checked: Callable[[], None], stop: Event) -> None:
        self._stop = stop
        self.stalled = False
        self._caught_up = True
        self.site = site
        self._address = address
        self.worker = worker
        self._checked = checked
        self.ready = Event()
        self.connected = False
        self.behind = True
        self.last_turn = time.monotonic()
        self.tally = Tally()
        self.messages = 0
        self.set_aside = 0
        self._name = f"pretreat-{operations.site_id(site)}"
        if worker.number > 1:
            self._name += f"-{worker.number}"
        self._sparkplug = Sparkplug()
        self._recorder = Recorder(site)
        self._batch: list[Message] = []
        self._owed: list[tuple[int, int]] = []
        self._bytes = 0
        self._next_check = 0.0
        self._marker = b""

    def run(self) -> None:
        complaint = None
        while not self._stop.is_set():
            client = None
            self.last_turn = time.monotonic()
            try:
                client = self._connect(self._address)
                self._listen(client)
            except Exception as error:
                if (reason := f"{type(error).__name__}: {error}") != complaint or self.connected:
                    expected = isinstance(error, OSError | Refused)
                    log.warning("Not receiving (%s). Trying again.", complaint := reason, exc_info=not expected)
                self.connected = False
                self._stop.wait(0.5)
            finally:
                self.connected = False
                if client:
                    client.disconnect()

    def _connect(self, address: Address) -> Client:
        shared = self.worker.of > 1 and _has_shared_subscriptions(address)
        self._filters = topic_filters(self.site.settings)
        group = f"$share/{operations.site_id(self.site)}/"
        # A Sparkplug node's messages make sense only together, so they are always divided by point.
        names = [(group + f, f) if shared and not f.startswith(NAMESPACE) else (f, group + f) for f in self._filters]
        self._decoder = Decoder(self.site, self._sparkplug, self.worker.has, shared)
        self._sparkplug.forget({mapping.topic: None for mapping in self.site.settings.mqtt.map})
        self._batch = []
        self._owed = []
        self._bytes = 0
        self.behind = True
        self._marker = secrets.token_bytes(8)
        client = address.client(self._name)
        answers: list[Any] = []
        client.on_message = self._on_message
        client.on_connect = lambda *arguments: answers.append([arguments[3]])
        client.on_subscribe = lambda *arguments: answers.append(arguments[3])
        client.connect(address.host, address.port, keepalive=30)
        self._await(client, answers, "the broker refused the connection")
        client.unsubscribe([other for _, other in names])  # in case the number of workers has changed
        wanted = [name for name, _ in names]
        if shared:
            wanted.append(MARKER + self._name)
        client.subscribe([(name, 1) for name in wanted])
        self._await(client, answers, "the broker refused a subscription")
        client.publish(MARKER + self._name, self._marker, qos=1)
        self.connected = True
        log.info("Subscribed at %s%s.", address, ", sharing the load through the broker" if shared else "")
        return client

    def _await(self, client: Client, answers: list[Any], refusal: str) -> None:
        deadline = time.monotonic() + 15
        while not answers:
            if (client.loop(0.1) or time.monotonic() > deadline) and not answers:
                raise ConnectionError("the broker did not answer")
            if len(self._batch) >= MOST_MESSAGES or self._bytes >= MOST_BYTES:
                self._store(client)
        if failed := [str(code) for code in answers.pop() if code.is_failure]:
            raise ConnectionError(f"{refusal}: {failed[0]}")

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        self._owed.append((message.mid, message.qos))
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "pretreat/(not UTF-8)"
        if topic.startswith(MARKER):
            self.behind = self.behind and message.payload != self._marker
            return
        self._bytes += len(message.payload)
        self._batch.append(
            Message(topic, bytes(message.payload), self.site.clock(), self.behind or message.dup, message.retain)
        )

    def _listen(self, client: Client) -> None:
        heard = time.monotonic()
        idle = False
        while not self._stop.is_set():
            lost = client.loop(0.1 if idle else 0.005)
            while not lost and 0 < (before := len(self._owed)) < MOST_MESSAGES and self._bytes < MOST_BYTES:
                lost = client.loop_read()
                if len(self._owed) == before:
                    break
            busy = bool(self._owed)
            self.last_turn = time.monotonic()
            heard = self.last_turn if busy else heard
            # A broker may deny us the marker. A quiet spell then shows that the backlog is over.
            self.behind = self.behind and self.last_turn - heard < QUIET_SECONDS
            self.ready.set()
            self._store(client)
            if lost:
                raise ConnectionError("the connection was lost")
            if topic_filters(self.site.settings) != self._filters:
                return
            for topic, request in self._sparkplug.rebirth_requests(self.site.clock()):
                client.publish(topic, request)
            idle = self._check(busy)
            if time.monotonic() - self.last_turn > SLOW_SECONDS:  # messages have been waiting at the broker meanwhile
                self.behind = True
                self._marker = secrets.token_bytes(8)
                heard = time.monotonic()
                client.publish(MARKER + self._name, self._marker, qos=1)

    def _store(self, client: Client) -> None:
        """If this fails nothing is acknowledged, and the broker sends it all again."""
        batch = self._batch
        owed = self._owed
        self._batch = []
        self._owed = []
        self._bytes = 0
        delivered = self._commit(batch) if batch else None
        for mid, qos in owed:
            client.ack(mid, qos)
        if delivered:
            self.messages = self.messages + len(batch)
            self.set_aside = self.set_aside + len(delivered.unread)
            self._recorder.check_urgent(delivered)
            self._checked()
        if self._sparkplug.births_changed:
            known = operations.recall(self.site, "sparkplug-births") or {}
            operations.remember(self.site, "sparkplug-births", known | self._sparkplug.births)
            self._sparkplug.births_changed = False

    def _commit(self, batch: list[Message]) -> Delivered:
        """Holds the batch while the database is away, since a message sent at most once would not come again."""
        delivered = None
        tries = 0
        while True:
            try:
                delivered = delivered or self._decoder.decode(batch)
                self.tally.add(self._recorder.store(delivered))
                self.stalled = False
                return delivered
            except Refused as refusal:
                if not self.stalled:
                    log.warning("Readings are waiting to be stored. %s", refusal)
                self.stalled = True
                tries = tries + 1
                if self._stop.wait(min(0.1 * 2 ** min(tries, 5), 2)):
                    raise

    def _check(self, busy: bool) -> bool:
        """The checks that are not urgent get a fifth of the time while messages keep coming. Says if none is left."""
        if (started := time.monotonic()) < self._next_check:
            return not busy and self._caught_up
        self._caught_up = catch_up(self.site, since=self.site.clock() - SECOND * busy, seconds=CHECK_SECONDS)
        spent = time.monotonic() - started
        self._next_check = started + spent + (0.25 if self._caught_up else 4 * spent * busy)
        return not busy and self._caught_up


def _has_shared_subscriptions(address: Address) -> bool:
    """By trying one, because NATS grants them and then delivers nothing."""
    client = address.client()
    topic = MARKER + secrets.token_hex(4)
    heard: list[object] = []
    client.on_message = lambda *arguments: heard.append(arguments)
    client.connect(address.host, address.port)
    client.subscribe(f"$share/{secrets.token_hex(4)}/{topic}")
    client.publish(topic, b"")
    deadline = time.monotonic() + 1.5
    while not heard and time.monotonic() < deadline and not client.loop(0.05):
        pass
    client.disconnect()
    return bool(heard)
