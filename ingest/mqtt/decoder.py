"""From MQTT messages to readings. A message that cannot be read is set aside, and never stops the rest."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from typing import Any

import numpy as np

from ingest.mqtt.keys import Said, read_keys
from ingest.mqtt.message import Message, at_path, parse_json
from ingest.mqtt.sparkplug import NAMESPACE, Sparkplug
from ingest.text.points import PointNames
from ingest.text.timestamps import parse_stamp
from ingest.text.values import Value, converter, impossible, parse_value, read_flag
from ingest.text.vocabulary import vocabulary
from pretreat.model.errors import unknown
from pretreat.model.localtime import DAY, EPOCH, MINUTE, SECOND, Instant, instant, parse_zone
from pretreat.model.parameters import FLOW_INPUTS, Match
from pretreat.model.readings import ROW, TYPE_ASSUMED, Batch, Result
from pretreat.model.settings import TopicMap
from pretreat.model.units import SAME, measures
from pretreat.site.monitoring.messages import Delivered, DeviceFault, Unread, arrival_day
from pretreat.site.site import Site

LARGEST_PAYLOAD = 1 << 20
LONGEST_ARRAY = 10_000
KEPT_OF_OVERSIZED = 4096
YEAR_2000 = 946_684_800_000
FURTHEST_AHEAD = 10 * MINUTE
_MOST_TOPICS_REMEMBERED = 100_000


@dataclass
class Target:
    """A series that messages feed, with what the quick path needs to know of it."""

    point: str
    match: Match
    zone: tzinfo
    mine: bool
    # For each unit seen so far that gives a continuous reading: its conversion, or None if it needs none.
    quick: dict[str | None, Callable[[float], float] | None] = field(default_factory=dict)
    last_arrival: Instant = 0
    # The values that each key has had, which are each other's context as the cells of a column are.
    terms: dict[str, dict[str, None]] = field(default_factory=dict)


class Decoder:
    """`has` says which points this worker stores, unless the broker has already `shared` the messages out."""

    def __init__(
        self, site: Site, sparkplug: Sparkplug, has: Callable[[str | None], bool] = lambda _: True, shared: bool = False
    ) -> None:
        self.site = site
        self.sparkplug = sparkplug
        self._has = has
        self._shared = shared
        self._setup: tuple[object, ...] = ()

    def _mine(self, topic: str, point: str | None) -> bool:
        return (self._shared and not topic.startswith(NAMESPACE)) or self._has(point)

    def _refresh(self) -> None:
        site = self.site
        roster = self.site.roster()
        if len(self._setup) != 2 or self._setup[0] is not roster or self._setup[1] is not site.settings:
            self._setup = (roster, site.settings)
            self._roster = roster
            self._words = vocabulary(site.packs)
            self._points = PointNames(roster)
            self._targets = dict[object, Target]()
            self._maps: dict[str, list[TopicMap]] = {}
            for mapping in site.settings.mqtt.map:
                self._maps.setdefault(mapping.topic, []).append(mapping)

    def decode(self, messages: list[Message]) -> Delivered:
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
                self._read(message, topics.get(message.topic, len(topics)))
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
            payload = (
                message.payload if len(message.payload) <= LARGEST_PAYLOAD else message.payload[:KEPT_OF_OVERSIZED]
            )
            datable = not (message.waited or message.retained)
            fault = error if isinstance(error, DeviceFault) else None
            self._out.unread.append(Unread(message.topic, payload, str(error), message.arrival, datable, fault))

    def _read(self, message: Message, origin: int) -> None:
        topic = message.topic
        if len(message.payload) > LARGEST_PAYLOAD:
            raise ValueError(f"the payload is larger than {LARGEST_PAYLOAD:,} bytes; send smaller arrays")
        if target := self._targets.get(topic):
            groups: Iterable[tuple[Target, Any]] = [(target, parse_json(message.payload))] if target.mine else []
        elif topic.startswith(NAMESPACE):
            groups = self._sparkplug(message)
        elif topic in self._maps:
            groups = self._mapped(message)
        elif topic.startswith("pretreat/"):
            if len(parts := topic.split("/")) != 3:
                raise ValueError("the topic must be pretreat/POINT/PARAMETER")
            target = self._target(topic, parts[1], parts[2])
            groups = [(target, parse_json(message.payload))] if target.mine else []
        else:
            return  # a neighbor of a mapped topic, and none of our business
        errors = [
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
            )
        return self._targets[key]

    def _mapped(self, message: Message) -> Iterable[tuple[Target, Any]]:
        maps = self._maps[message.topic]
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
            found += [(self._target(mapping, mapping.point, mapping.parameter), items)] if items else []
        if not found:
            raise ValueError(f"the payload has none of the keys {', '.join(str(m.value_key) for m in maps)}")
        return found

    def _sparkplug(self, message: Message) -> Iterable[tuple[Target, Any]]:
        readings, dead = self.sparkplug.read(message.topic, message.payload, self._maps)
        for target in (self._target(mapping, mapping.point, mapping.parameter) for mapping in dead):
            if target.mine:
                self._out.dead.append((target.point, target.match.parameter.id))
        return [(self._target(mapping, mapping.point, mapping.parameter), item) for mapping, item in readings]

    def _items(self, target: Target, items: Any, message: Message, origin: int) -> Iterable[ValueError]:
        """Stores what it can, and gives an error for each of the rest."""
        items = items if type(items) is list else (items,)
        if len(items) > LONGEST_ARRAY:
            raise ValueError(f"the array has more than {LONGEST_ARRAY:,} readings; send smaller ones")
        parameter = target.match.parameter
        errors = []
        key = (target.point, parameter.id)
        (low, high) = parameter.bounds
        quick = target.quick
        add = self._rows.append
        flags = 0 if parameter.id in FLOW_INPUTS else TYPE_ASSUMED
        no_data = self._words.no_data_numbers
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
                self._item(target, item, message, origin, line, alone=len(items) == 1)
            except (ValueError, ArithmeticError) as error:
                errors.append(
                    error if isinstance(error, ValueError) else ValueError("a number in it is impossibly large")
                )
        return errors

    def _item(self, target: Target, item: Any, message: Message, origin: int, line: int, alone: bool) -> None:
        if not isinstance(item, dict) or "value" not in item:
            raise ValueError('a reading must be an object like {"timestamp": ..., "value": 41.5, "unit": "gpm"}')
        given = item["value"]
        parameter = target.match.parameter
        if isinstance(given, bool | list | dict):
            raise ValueError(f"the value '{str(given)[:40]}' is not a number")
        text = {key: str(each).replace("\0", "")[:1000] for key, each in item.items() if each is not None}
        said = read_keys(text, parameter, self._words, target.terms)
        if (value := said.bounded(parse_value(text.get("value", ""), self._words))) is None:
            return
        stamp = item.get("timestamp")
        if stamp is None and message.retained:
            raise ValueError("a retained message with no timestamp cannot be dated")
        at, timed = self._time(target, stamp, message.arrival) if stamp is not None else (message.arrival, True)
        if not YEAR_2000 <= at <= message.arrival + FURTHEST_AHEAD:
            reason = f"the timestamp {str(stamp)[:40]} is before 2000 or more than 10 minutes ahead"
            raise DeviceFault(f"{reason}; set the device's clock", target.point)
        if stamp is None:  # two that arrive in one millisecond are still two readings
            at = target.last_arrival = max(at, target.last_arrival + 1) if at > target.last_arrival - SECOND else at
        result = self._result(target, value, text, said, at, timed)
        result = replace(result, timed_on_arrival=stamp is None, origin=origin, line=line)
        if stamp is None and (message.waited or not alone):
            self._out.undated.append(result)
        elif result.in_series:
            self._rows.append(result.row(self._keys.setdefault((target.point, parameter.id), len(self._keys))))
        else:
            self._results.append(result)

    def _result(
        self, target: Target, value: Value, text: dict[str, str], said: Said, at: Instant, timed: bool
    ) -> Result:
        parameter = target.match.parameter
        words = self._words
        own_unit = parameter.unit in measures(value.suffix) or (len(value.suffix) > 2 and bool(measures(value.suffix)))
        unit = value.suffix if own_unit else text.get("unit", "")[:100]
        catalog = self.site.packs.parameters
        convert = converter(catalog, target.match, f"{unit} {said.form}".strip(), remedy="add `unit`")
        number = None if value.number is None else convert(value.number)
        if number is not None and not parameter.bounds[0] <= number <= parameter.bounds[1]:
            written = text["value"] if own_unit else f"{text['value']} {text.get('unit', '')}".strip()
            raise DeviceFault(impossible(parameter, written), target.point, parameter.id)
        if (
            parameter.default_type(True) == "continuous"
            and not (own_unit or said.form)
            and "unit" in text
            and len(target.quick) < 100
        ):
            target.quick[text["unit"]] = None if convert is SAME else convert
        stated = words.sample_type(text.get("sample_type", ""))
        if parameter.id in FLOW_INPUTS:
            stated = "continuous"
        kind = {
            "grab": "grab",
            "composite": "composite",
            "continuous": "continuous",
            "unstated": parameter.default_type(timed),
        }.get(stated or "")
        replies = {key: words.replies.of(text[key]) for key in ("preserved", "sampled_by") if text.get(key)}
        if kind is None:
            raise ValueError(f"the sample type '{text['sample_type']}' is not grab, composite or continuous")
        if replies.get("preserved", "no") not in ("yes", "no") or replies.get("sampled_by", "user") not in (
            "user",
            "utility",
        ):
            raise ValueError("`preserved` must be yes or no, and `sampled_by` must be utility or user")
        qualifier, flag = read_flag("" if own_unit else value.suffix, words)
        ended, analyzed = (
            self._time(target, text[key], at)[0] if text.get(key) else None for key in ("sample_end", "analyzed_at")
        )
        return Result(
            target.point,
            parameter.id,
            at,
            number,
            kind,  # type: ignore[arg-type]
            value.qualifier or qualifier,
            date_only=not timed and parameter.id != "totalizer",  # a count is always of a moment
            type_assumed=stated == "unstated",
            sample_id=text.get("sample_id", "")[:100] if kind != "continuous" else "",
            lab_flag=flag or said.lab_flag,
            preserved=replies["preserved"] == "yes" if "preserved" in replies else None,
            sample_end=ended,
            analyzed_at=analyzed,
            sampled_by=replies.get("sampled_by"),
            **said.particulars,
            **{role: convert(limit) for role, limit in said.limits.items()},
            split=words.replies.of(text.get("split", "")) == "yes" or words.is_split(text.get("sample_id", "")),
        )

    def _time(self, target: Target, stamp: Any, near: Instant) -> tuple[Instant, bool]:
        """A local time in the hour that repeats is taken as the one nearer to the message's arrival."""
        if type(stamp) in (int, float):
            return round(stamp if stamp > 1e11 else stamp * SECOND), True
        if str(stamp)[:4].isdigit() and str(stamp)[4:5] == "-" and int(str(stamp)[:4]) < 2000:
            return 0, True
        parsed = parse_stamp(str(stamp))
        if not parsed.timed:
            return self.site.calendar.midnight(parsed.day), False
        if parsed.offset is not None:
            return parsed.clock - parsed.offset, True
        local = datetime.fromtimestamp(parsed.clock // DAY * DAY // SECOND, EPOCH.tzinfo).replace(tzinfo=target.zone)
        local += (parsed.clock % DAY) * (datetime.resolution * 1000)
        first, second = (instant(local.replace(fold=fold)) for fold in (0, 1))
        if first > second:
            raise ValueError(
                f"{stamp} falls in the hour that the clocks skip; set the point's `timezone` to a fixed offset"
            )
        return min(first, second, key=lambda at: abs(at - near)), True
