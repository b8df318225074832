"""From MQTT messages to readings. A message that cannot be read is set aside, and never stops the rest."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from operator import eq
from typing import Any

import numpy as np

from ingest.mqtt.held_values import Reading
from ingest.mqtt.items import FURTHEST_AHEAD, YEAR_2000, ItemReader, Target
from ingest.mqtt.message import Message, at_path, parse_json
from ingest.mqtt.sparkplug import NAMESPACE, Sparkplug
from ingest.mqtt.topics import for_topic, problem_of
from ingest.text.points import PointNames
from ingest.text.vocabulary import Vocabulary, vocabulary
from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import EPOCH, SECOND, Instant, parse_zone
from pretreat.model.packs import Packs
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.readings import ROW, TYPE_ASSUMED, Batch, Result
from pretreat.model.settings import TopicMap
from pretreat.site import faults
from pretreat.site.monitoring.messages import Delivered, DeviceFault, Unread, arrival_day
from pretreat.site.site import Site

LARGEST_PAYLOAD = 1 << 20
LONGEST_ARRAY = 10_000
# A larger message is kept whole, up to this, and `messages replay` reads it.
LARGEST_KEPT = 32 << 20
_MOST_TOPICS_REMEMBERED = 100_000


class Decoder:
    """`has` says which points this worker stores, unless the broker has already `shared` the messages out."""

    def __init__(
        self,
        site: Site,
        sparkplug: Sparkplug,
        has: Callable[[str | None], bool] = lambda _: True,
        shared: bool = False,
        maps: list[TopicMap] | None = None,
    ) -> None:
        self.site = site
        self.sparkplug = sparkplug
        self._has = has
        self._shared = shared
        self._setup: tuple[object, ...] = ()
        self._given_maps = maps
        # For a replay, which keeps no live reading waiting.
        self.any_size = False

    def _mine(self, topic: str, point: str | None) -> bool:
        return (self._shared and not topic.startswith(NAMESPACE)) or self._has(point)

    def _refresh(self) -> None:
        site = self.site
        roster = self.site.roster()
        if len(self._setup) != 2 or self._setup[0] is not roster or self._setup[1] is not site.settings:
            self._setup = (roster, site.settings)
            self._roster = roster
            self._reader = ItemReader(site, self._vocabulary())
            self._points = PointNames(roster)
            self._targets = dict[object, Target]()
            self._maps: dict[str, list[TopicMap]] = {}
            maps = [each for each in self._given_maps or site.settings.mqtt.map if not problem_of(each)]
            self._wildcards = [each for each in maps if "+" in each.topic]
            for mapping in (each for each in maps if "+" not in each.topic):
                self._maps.setdefault(mapping.topic, []).append(mapping)

    def _vocabulary(self) -> Vocabulary:
        try:
            found = vocabulary(self.site.packs)
        except Refused as refusal:
            faults.report(self.site, "words", f"Messages are read with the shipped words alone. {refusal}")
            return vocabulary(Packs())
        faults.report(self.site, "words", None)
        return found

    def decode(self, messages: list[Message]) -> Delivered:
        return self._delivered(messages, self._read)

    def unreadable(self, message: Message, reason: str) -> Delivered:
        def refuse(*_: object) -> None:
            raise ValueError(reason)

        return self._delivered([message], refuse)

    def steady_values(self, now: Instant) -> Delivered:
        """Those of Sparkplug nodes that are alive and have had no change to report."""
        by_topic = defaultdict(list)
        for reading in self.sparkplug.held.confirm(now):
            by_topic[reading.mapping.topic].append(reading)

        def confirm(message: Message, origin: int) -> None:
            self._of_sparkplug(by_topic[message.topic], message, origin)

        delivered = self._delivered([Message(topic, b"", now) for topic in by_topic or [""]], confirm)
        return replace(delivered, unread=[])

    def _delivered(self, messages: list[Message], read: Callable[[Message, int], None]) -> Delivered:
        self._refresh()
        out = self._out = Delivered(
            arrival_day(min(m.arrival for m in messages)), waited=any(m.waited for m in messages)
        )
        self._rows = list[tuple[int, int, float, int, int, int]]()
        self._keys = dict[tuple[str, str], int]()
        self._results = list[Result]()
        topics: dict[str, int] = {}
        for message in messages:
            stored = len(self._rows) + len(self._results) + len(out.undated)
            try:
                read(message, topics.get(message.topic, len(topics)))
            except ValueError as error:
                self._set_aside(message, error)
            if len(self._rows) + len(self._results) + len(out.undated) > stored:
                topics.setdefault(message.topic, len(topics))
        out.batch = Batch(list(self._keys), np.array(self._rows, ROW), self._results)
        out.topics = list(topics)
        return out

    def _set_aside(self, message: Message, error: ValueError) -> None:
        parts = message.topic.split("/")
        # Every worker keeps a bad message of another shape; the same one again only adds to its count.
        if (
            len(parts) != 3
            or parts[0] != "pretreat"
            or self._mine(message.topic, self._points.find(parts[1], self.site.today))
        ):
            payload = self.sparkplug.spelled_out(message) if message.topic.startswith(NAMESPACE) else message.payload
            payload = payload if len(payload) <= LARGEST_KEPT else payload[:4096]
            datable = not (message.waited or message.retained)
            fault = error if isinstance(error, DeviceFault) else None
            self._out.unread.append(Unread(message.topic, payload, str(error), message.arrival, datable, fault))

    def _read(self, message: Message, origin: int) -> None:
        topic = message.topic
        if len(message.payload) > LARGEST_PAYLOAD and not self.any_size:
            raise ValueError(
                f"the payload is larger than {LARGEST_PAYLOAD:,} bytes; replay it, and send smaller arrays"
            )
        errors: list[ValueError] = []
        if target := self._targets.get(topic):
            groups: Iterable[tuple[Target, Any]] = [(target, parse_json(message.payload))] if target.mine else []
        elif topic.startswith(NAMESPACE):
            groups = []
            errors = self._sparkplug(message, origin)
        elif maps := [*self._maps.get(topic, ()), *(for_topic(self._wildcards, topic) if self._wildcards else ())]:
            groups = self._mapped(message, maps, errors)
        elif topic.startswith("pretreat/"):
            if len(parts := topic.split("/")) != 3:
                raise ValueError("the topic must be pretreat/POINT/PARAMETER")
            target = self._target(topic, parts[1], parts[2])
            groups = [(target, parse_json(message.payload))] if target.mine else []
        else:
            return  # a neighbor of a mapped topic, and none of our business
        errors += [
            error for target, items in groups if target.mine for error in self._items(target, items, message, origin)
        ]
        if errors:
            worst = next((error for error in errors if isinstance(error, DeviceFault)), errors[0])
            if len(errors) > 1:
                worst.args = (f"{worst} (and {len(errors) - 1:,} more in this message)",)
            raise worst

    def _target(self, key: str | TopicMap, name: str, parameter: str) -> Target:
        if key not in self._targets:
            if not (point := self._points.find(name, self.site.today)):
                raise ValueError(f"there is no point '{name[:80]}'; add it to an account, then replay the message")
            if not (match := self.site.packs.parameters.match(parameter[:100])):
                raise ValueError(unknown("parameter", parameter[:80], self.site.packs.parameters))
            zone = self._roster.owners[point].point(point, self.site.today).timezone
            if len(self._targets) > _MOST_TOPICS_REMEMBERED:
                self._targets.clear()
            self._targets[key] = Target(
                point,
                match,
                parse_zone(zone) if zone else self.site.calendar.zone,
                self._mine(key if isinstance(key, str) else key.topic, point),
                self.site.calendar.midnight(self._roster.owners[point].service[0]),
            )
        return self._targets[key]

    def _mapped(self, message: Message, maps: list[TopicMap], errors: list[ValueError]) -> Iterable[tuple[Target, Any]]:
        document = (
            parse_json(message.payload)
            if any(m.value_key or m.timestamp_key for m in maps)
            else message.payload.decode(errors="replace").strip('" \r\n')
        )
        found = []
        for mapping in maps:
            whole = not isinstance(document, list) or (mapping.value_key or "").partition(".")[0].isdigit()
            items = [
                {
                    "value": value,
                    "unit": mapping.unit,
                    "timestamp": at_path(each, mapping.timestamp_key) if mapping.timestamp_key else None,
                }
                for each in ([document] if whole else document)
                if (value := at_path(each, mapping.value_key)) is not None
            ]
            try:
                found += [(self._target(mapping, mapping.point, mapping.parameter), items)] if items else []
            except ValueError as error:  # which must not stop the topic's other maps
                errors.append(error)
        if not found and not errors:
            raise ValueError(f"the payload has none of the keys {', '.join(str(m.value_key) for m in maps)}")
        return found

    def _sparkplug(self, message: Message, origin: int) -> list[ValueError]:
        heard = self.sparkplug.read(message, self._maps, self._is_of_a_level)
        for mapping, alive in heard.alive.items():
            with suppress(ValueError):  # its readings are set aside with the reason
                if (target := self._target(mapping, mapping.point, mapping.parameter)).mine:
                    self._out.alive[target.point, target.match.parameter.id] = alive
        self._out.faults |= heard.faults
        errors = self._of_sparkplug(heard.readings, message, origin)
        if not errors:
            self._out.resolved += [(each.topic, each.payload) for each in heard.adopted]
        return errors

    def _is_of_a_level(self, mapping: TopicMap) -> bool:
        match = self.site.packs.parameters.match(mapping.parameter)
        return (
            match is not None and match.parameter.id != "volume" and match.parameter.default_type(True) == "continuous"
        )

    def _of_sparkplug(self, readings: list[Reading], message: Message, origin: int) -> list[ValueError]:
        errors: list[ValueError] = []
        for mapping, item, flags in readings:
            before = len(self._rows)
            try:
                if (target := self._target(mapping, mapping.point, mapping.parameter)).mine:
                    errors += self._items(target, item, message, origin)
            except ValueError as error:
                errors.append(error)
            if len(self._rows) > before:
                series, at, value, own, *rest = self._rows[-1]
                self._rows[-1] = (series, at, value, own | flags, *rest)  # type: ignore[assignment]
            else:  # the value before it holds no longer
                self.sparkplug.held.end(partial(eq, mapping))
        return errors

    def _items(self, target: Target, items: Any, message: Message, origin: int) -> Iterable[ValueError]:
        """Stores what it can, and gives an error for each of the rest."""
        items = items if type(items) is list else (items,)
        if len(items) > LONGEST_ARRAY and not self.any_size:
            raise ValueError(f"the array has more than {LONGEST_ARRAY:,} readings; replay it, and send smaller ones")
        parameter = target.match.parameter
        errors = []
        key = (target.point, parameter.id)
        (low, high) = parameter.bounds
        quick = target.quick
        add = self._rows.append
        flags = 0 if parameter.id in FLOW_INPUTS else TYPE_ASSUMED
        no_data = self._reader.words.no_data_numbers
        latest = message.arrival + FURTHEST_AHEAD
        line = message.arrival - self._out.day
        series = self._keys.get(key)
        for item in items:
            try:  # the usual reading takes a quick path; anything else, right or wrong, takes the full one
                number = item["value"]
                stamp = item["timestamp"]
                convert = quick[item["unit"]]
                if type(stamp) is str:
                    at = round((datetime.fromisoformat(stamp) - EPOCH).total_seconds() * SECOND)
                else:
                    at = round(stamp if stamp > 1e11 else stamp * SECOND)
                usual = (
                    len(item) == 3
                    and type(number) in (float, int)
                    and number not in no_data
                    and YEAR_2000 <= at <= latest
                )
                if usual and low <= (number := convert(float(number)) if convert else number) <= high:
                    series = self._keys.setdefault(key, len(self._keys)) if series is None else series
                    add((series, at, number, flags, origin, line))
                    continue
            except (KeyError, TypeError, ValueError, ArithmeticError):
                pass
            try:
                if result := self._reader.read(target, item, message):
                    self._keep(replace(result, origin=origin, line=line), len(items) == 1 and not message.waited)
            except (ValueError, ArithmeticError) as error:
                errors.append(
                    error if isinstance(error, ValueError) else ValueError("a number in it is impossibly large")
                )
        return errors

    def _keep(self, result: Result, is_datable: bool) -> None:
        if result.timed_on_arrival and not is_datable:
            self._out.undated.append(result)
        elif result.in_series:
            self._rows.append(result.row(self._keys.setdefault((result.point, result.parameter), len(self._keys))))
        else:
            self._results.append(result)
