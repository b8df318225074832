"""Sparkplug B's sessions: births, sequences and deaths, and the readings of the metrics that are mapped."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from operator import eq
from typing import Any, NamedTuple

from ingest.mqtt.held_values import HeldValues, Reading
from ingest.mqtt.message import Message
from ingest.mqtt.payloads import leaves, parse, payload_class, properties, value_of
from pretreat.model.localtime import SECOND, Instant
from pretreat.model.settings import TopicMap
from pretreat.model.wording import listed

NAMESPACE = "spBv1.0/"
REBIRTH_AT_MOST_EVERY = 10 * SECOND
GOOD_QUALITY = range(192, 256)
BOOLEAN = 11
_MOST_ORPHANS = 1000
_NO_BIRTH = "its birth message has not been seen, so a rebirth was requested; it is read if that is of the same session"
Maps = Mapping[str, list[TopicMap]]


class Declared(NamedTuple):
    datatype: int
    unit: str | None


@dataclass
class Birth:
    names: dict[int, str]
    metrics: dict[str, Declared]


@dataclass
class Heard:
    """What one message comes to."""

    readings: list[Reading] = field(default_factory=list)
    alive: dict[TopicMap, bool] = field(default_factory=dict)
    # Earlier messages that a birth has made readable.
    adopted: list[Message] = field(default_factory=list)
    faults: dict[str, str | None] = field(default_factory=dict)


def _source_of(topic: str) -> str:
    parts = topic.split("/")
    return "/".join(parts[:2] + parts[3:])


def _is_within(source: str) -> Callable[[TopicMap], bool]:
    """A node's devices are within it."""
    return lambda mapping: f"{mapping.topic}/".startswith(f"{source}/")


class Sparkplug:
    def __init__(self) -> None:
        self._births: dict[str, Birth] = {}
        self._sessions: dict[str, Any] = {}
        self._sequence: dict[str, int] = {}
        self._wanted: set[str] = set()
        self._asked: dict[str, Instant] = {}
        self._orphans = defaultdict[str, deque[Message]](lambda: deque(maxlen=_MOST_ORPHANS))
        self.held = HeldValues()

    def forget(self, topics: Iterable[str]) -> None:
        """Births are not queued, so any may have been missed while we were away. Old aliases could be misread."""
        self._births = {}
        self._sequence = {}
        self._orphans.clear()
        self.held = HeldValues()
        self._wanted = {"/".join(topic.split("/")[:3]) for topic in topics if topic.startswith(NAMESPACE)}

    def has_steady_values(self, now: Instant) -> bool:
        return self.held.next_due is not None and self.held.next_due <= now

    def rebirth_requests(self, now: Instant) -> Iterator[tuple[str, bytes]]:
        for node in [node for node in self._wanted if now - self._asked.get(node, 0) >= REBIRTH_AT_MOST_EVERY]:
            self._wanted.remove(node)
            self._asked[node] = now
            request = payload_class()(timestamp=now)
            request.metrics.add(name="Node Control/Rebirth", timestamp=now, datatype=BOOLEAN, boolean_value=True)
            _, group, edge = node.split("/")
            yield f"{NAMESPACE}{group}/NCMD/{edge}", request.SerializeToString()

    def read(self, message: Message, maps: Maps, holds: Callable[[TopicMap], bool]) -> Heard:
        """`holds` says which maps are of a level, and not of an amount that would count twice if it were repeated."""
        heard = Heard()
        parts = message.topic.split("/")
        if len(parts) not in (4, 5) or parts[2][1:] not in ("BIRTH", "DATA", "DEATH"):
            return heard
        verb = parts[2]
        source = _source_of(message.topic)
        node = "/".join([*parts[:2], parts[3]])
        if not any(name == node or name.startswith(f"{node}/") for name in maps):
            return heard
        payload = parse(message.payload)
        if not self._follow_the_session(verb, node, payload):
            return heard
        if verb.endswith("DEATH"):
            self._bury(source)
            heard.readings = self.held.end(_is_within(source), None if message.waited else message.arrival)
            heard.alive = {each: False for own in maps.values() for each in filter(_is_within(source), own)}
        elif source in maps:
            if verb.endswith("BIRTH"):
                self._register(source, payload, maps[source], heard)
            heard.readings += self._readings(message, payload, node, maps[source], holds)
        return heard

    def _follow_the_session(self, verb: str, node: str, payload: Any) -> bool:
        """False for the will of an earlier connection."""
        session = next((value_of(metric, 0) for metric in payload.metrics if metric.name == "bdSeq"), None)
        is_another = None not in (session, self._sessions.get(node)) and session != self._sessions[node]
        if verb == "NDEATH":
            return not is_another
        if verb == "NBIRTH":
            if is_another:
                self._bury(node)
                self.held.end(_is_within(node))
            self._births = {name: birth for name, birth in self._births.items() if not name.startswith(f"{node}/")}
            self._sessions[node] = session
            self._wanted.discard(node)
        elif payload.HasField("seq") and node in self._sequence and payload.seq != (self._sequence[node] + 1) % 256:
            self._wanted.add(node)
            self.held.end(_is_within(node))  # a change may have been missed
        self._sequence[node] = payload.seq
        return True

    def _bury(self, source: str) -> None:
        """Its next birth may number its aliases afresh."""
        for known in (self._births, self._orphans):
            for name in [name for name in known if f"{name}/".startswith(f"{source}/")]:
                del known[name]

    def _register(self, source: str, payload: Any, maps: list[TopicMap], heard: Heard) -> None:
        """A birth lists every metric that there will be."""
        birth = self._births[source] = Birth(
            {metric.alias: metric.name for metric in payload.metrics if metric.HasField("alias")},
            {
                name: Declared(leaf.datatype, properties(leaf).get("engUnit"))
                for metric in payload.metrics
                for name, leaf in leaves(metric, metric.name)
            },
        )
        lacking = [f"'{each.metric}'" for each in maps if each.metric not in birth.metrics]
        has = listed([name for name in birth.metrics if name != "bdSeq"], most=20) or "none"
        problem = f"{source} has no metric {listed(lacking)}, so nothing is read for that map. Its metrics are: {has}."
        heard.faults[f"birth {source}"] = problem if lacking else None
        heard.alive = {each: True for each in maps if each.metric in birth.metrics}
        for orphan in self._orphans.pop(source, ()):
            metrics = parse(orphan.payload).metrics
            if all(metric.name or metric.alias in birth.names for metric in metrics):
                heard.readings += self._readings(orphan, parse(orphan.payload), source, maps, lambda _: False)
                heard.adopted.append(orphan)

    def _readings(
        self, message: Message, payload: Any, node: str, maps: list[TopicMap], holds: Callable[[TopicMap], bool]
    ) -> list[Reading]:
        source = _source_of(message.topic)
        birth = self._births.get(source)
        known = birth or Birth({}, {})
        names = [metric.name or known.names.get(metric.alias) for metric in payload.metrics]
        found = [
            leaf for metric, name in zip(payload.metrics, names, strict=True) for leaf in leaves(metric, name or "")
        ]
        if not all(names) or not all(leaf.datatype or name in known.metrics for name, leaf in found):
            self._wanted.add(node)
            self._orphans[source].append(message)
            raise ValueError(_NO_BIRTH)
        readings: list[Reading] = []
        for name, metric in found:
            datatype, unit = known.metrics.get(name) or Declared(metric.datatype, properties(metric).get("engUnit"))
            # A historical value carries its own time. The payload's time is when it was sent.
            stamp = metric.timestamp or (None if metric.is_historical else payload.timestamp) or None
            is_good = not metric.is_null and properties(metric).get("Quality", GOOD_QUALITY[0]) in GOOD_QUALITY
            for mapping in (mapping for mapping in maps if mapping.metric == name):
                item = {"timestamp": stamp, "value": value_of(metric, datatype), "unit": mapping.unit or unit}
                if not is_good:
                    readings += self.held.end(partial(eq, None if metric.is_historical else mapping), message.arrival)
                elif metric.is_historical and not stamp:
                    raise ValueError(f"the historical value of {name} has no timestamp")
                elif birth and holds(mapping) and not metric.is_historical:
                    readings += self.held.take(mapping, item, payload.timestamp or message.arrival, message.arrival)
                else:
                    readings.append(Reading(mapping, item))
        return readings

    def spelled_out(self, message: Message) -> bytes:
        """Its payload with the names, types and units that its birth gave, so that it can be read by itself."""
        birth = self._births.get(_source_of(message.topic))
        if not birth or "DATA/" not in message.topic:
            return message.payload
        try:
            payload = parse(message.payload)
        except ValueError:
            return message.payload
        if not all(metric.name or metric.alias in birth.names for metric in payload.metrics):
            return message.payload
        for metric in payload.metrics:
            metric.name = metric.name or birth.names[metric.alias]
            for name, leaf in leaves(metric, metric.name):
                leaf.datatype, unit = birth.metrics.get(name) or Declared(leaf.datatype, None)
                if unit:
                    leaf.properties.keys.append("engUnit")
                    leaf.properties.values.add(string_value=str(unit))
        spelled: bytes = payload.SerializeToString()
        return spelled
