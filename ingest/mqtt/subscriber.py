"""Takes messages from the broker, and acknowledges each only after it is committed."""

import logging
import re
import secrets
import time
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from threading import Event

from paho.mqtt.client import Client, MQTTMessage

from ingest.mqtt.connection import Address
from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.session import MARKER, Session, has_shared_subscriptions
from ingest.mqtt.sparkplug import Sparkplug
from pretreat.model.errors import Refused
from pretreat.model.localtime import SECOND
from pretreat.model.readings import Tally
from pretreat.site import operations
from pretreat.site.checks.run import Rounds
from pretreat.site.monitoring.messages import Delivered, Recorder
from pretreat.site.site import Site
from pretreat.store.database import Unavailable, is_of_the_database

log = logging.getLogger("pretreat.mqtt")
MOST_MESSAGES = 2000
MOST_BYTES = 4 << 20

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


def _unless_the_database_is_away() -> AbstractContextManager[None]:
    """Checks can wait. Dropping the connection would lose what is sent at most once."""
    return suppress(Unavailable)


class Subscriber:
    """Runs its own network loop, in one thread, so that it can store a batch the moment that the socket is idle."""

    def __init__(
        self, site: Site, address: Callable[[], Address], worker: Worker, checked: Callable[[], None], stop: Event
    ) -> None:
        self._stop = stop
        self.stalled = False
        # A restored copy leaves the live site's session alone.
        self.standing_by = False
        self._said_offline = False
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
        self._rounds = Rounds(site, worker.has)
        self._batch: list[Message] = []
        self._owed: list[tuple[int, int]] = []
        self._bytes = 0
        self._next_check = 0.0
        self._marker = b""

    def run(self) -> None:
        complaint = None
        while not self._stop.is_set():
            session = None
            self.last_turn = time.monotonic()
            try:
                address = self._address()
                self.standing_by = not address.is_embedded and operations.is_a_copy(self.site)
                if self.standing_by:
                    self.ready.set()
                    self._stop.wait(1)
                    continue
                session = self._session(address)
                self._connect(session)
                self._listen(session)
            except Exception as error:
                if (reason := f"{type(error).__name__}: {error}") != complaint or self.connected:
                    expected = isinstance(error, OSError | Refused)
                    log.warning("Not receiving (%s). Trying again.", complaint := reason, exc_info=not expected)
                self.connected = False
                self._stop.wait(0.5)
            finally:
                self.connected = False
                if session:
                    session.close()

    def _session(self, address: Address) -> Session:
        worker = self.worker
        shared = worker.of > 1 and (self.site.settings.mqtt.shared_subscriptions or has_shared_subscriptions(address))
        return Session(self.site, address, self._name, shared, is_host=worker.number == 1)

    def _connect(self, session: Session) -> None:
        self._decoder = Decoder(self.site, self._sparkplug, self.worker.has, session.shared, session.maps)
        self._sparkplug.forget(mapping.topic for mapping in session.maps)
        self._batch = []
        self._owed = []
        self._bytes = 0
        self._sent: dict[int, int] = {}
        self._state_topic = session.state_topic
        self.behind = True
        self._marker = secrets.token_bytes(8)

        def store_if_full() -> None:
            if len(self._batch) >= MOST_MESSAGES or self._bytes >= MOST_BYTES:
                self._store(session.client)

        session.client.on_message = self._on_message
        session.open(store_if_full)
        session.client.publish(MARKER + self._name, self._marker, qos=1)
        self.connected = True
        log.info(
            "Subscribed at %s%s.", session.address, ", sharing the load through the broker" if session.shared else ""
        )

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        self._owed.append((message.mid, message.qos))
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "pretreat/(not UTF-8)"
        if topic.startswith(MARKER):
            self.behind = self.behind and message.payload != self._marker
            return
        if topic == self._state_topic:
            self._said_offline = b"false" in message.payload
            return
        # A broker that tires of waiting sends a message again, which with no timestamp would pass for a new one.
        content = hash((topic, message.payload))
        if message.dup and self._sent.get(message.mid) == content:
            return
        self._sent[message.mid] = content
        self._bytes += len(message.payload)
        self._batch.append(
            Message(topic, bytes(message.payload), self.site.clock(), self.behind or message.dup, message.retain)
        )

    def _listen(self, session: Session) -> None:
        client = session.client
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
            if self.site.settings.mqtt is not session.settings and self.site.settings.mqtt != session.settings:
                return
            if self._said_offline:  # by the will of an earlier connection
                self._said_offline = False
                session.announce()
            if not self.behind and self._sparkplug.has_steady_values(self.site.clock()):
                self._recorder.check_urgent(self._patiently(partial(self._decoder.steady_values, self.site.clock())))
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
            with _unless_the_database_is_away():
                self._recorder.check_urgent(delivered)
            self._checked()

    def _commit(self, batch: list[Message]) -> Delivered:
        """A message that cannot be stored is set aside, so that it stops neither the rest nor all that follow it."""
        try:
            return self._patiently(partial(self._decoder.decode, batch))
        except Exception as error:
            if is_of_the_database(error):
                raise
            if len(batch) == 1:
                log.warning("A message could not be stored. %s", error, exc_info=not isinstance(error, Refused))
                return self._patiently(partial(self._decoder.unreadable, batch[0], f"it could not be stored: {error}"))
        half = len(batch) // 2
        self._recorder.check_urgent(self._commit(batch[:half]))
        return self._commit(batch[half:])

    def _patiently(self, read: Callable[[], Delivered]) -> Delivered:
        """Holds the batch while the database is away, since a message sent at most once would not come again."""
        delivered = None
        tries = 0
        while True:
            try:
                delivered = delivered or read()
                self.tally.add(self._recorder.store(delivered))
                self.stalled = False
                return delivered
            except Refused as refusal:
                if not is_of_the_database(refusal):
                    raise
                if not self.stalled:
                    log.warning("Readings are waiting to be stored. %s", refusal)
                self.stalled = True
                tries = tries + 1
                if self._stop.wait(min(0.1 * 2 ** min(tries, 5), 2)):
                    raise

    def _check(self, busy: bool) -> bool:
        """Says if none is left of the checks that are not urgent.

        While messages keep coming they get a fifth of the time, or two thirds if they are slow and messages are not.
        """
        if (started := time.monotonic()) < self._next_check:
            return not busy and self._caught_up
        with _unless_the_database_is_away():
            self._caught_up = self._rounds.go_on(CHECK_SECONDS, SECOND if busy else 0)
        spent = time.monotonic() - started
        rest = 0.5 if self._rounds.is_slow and not self.behind else 4
        self._next_check = started + spent + (0.25 if self._caught_up else rest * spent * busy)
        return not busy and self._caught_up
