"""One object of a payload, read in full: its value, its time, and all that its other keys say."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from typing import Any, get_args

from ingest.mqtt.keys import Said, read_keys
from ingest.mqtt.message import Message
from ingest.text.timestamps import parse_stamp
from ingest.text.values import Value, converter, impossible, parse_value, read_flag
from ingest.text.vocabulary import Vocabulary
from pretreat.model.localtime import DAY, EPOCH, MINUTE, SECOND, Instant, instant
from pretreat.model.parameters import FLOW_INPUTS, Match
from pretreat.model.readings import Result, SampleType
from pretreat.model.units import SAME, measures
from pretreat.site.monitoring.messages import DeviceFault
from pretreat.site.site import Site

YEAR_2000 = 946_684_800_000
FURTHEST_AHEAD = 10 * MINUTE
# A count from a clock that was reset would spread its step over all the years between.
LONGEST_FIRST_STEP = 5 * 366 * DAY


@dataclass
class Target:
    """A series that messages feed, with what the quick path needs to know of it."""

    point: str
    match: Match
    zone: tzinfo
    mine: bool
    in_service_from: Instant
    # For each unit seen so far that gives a continuous reading: its conversion, or None if it needs none.
    quick: dict[str | None, Callable[[float], float] | None] = field(default_factory=dict)
    last_arrival: Instant = 0
    # The values that each key has had, which are each other's context as the cells of a column are.
    terms: dict[str, dict[str, None]] = field(default_factory=dict)


@dataclass(frozen=True)
class ItemReader:
    site: Site
    words: Vocabulary

    def read(self, target: Target, item: Any, message: Message) -> Result | None:
        """None if its value means that there is no reading."""
        if not isinstance(item, dict) or "value" not in item:
            raise ValueError('a reading must be an object like {"timestamp": ..., "value": 41.5, "unit": "gpm"}')
        given = item["value"]
        parameter = target.match.parameter
        if isinstance(given, bool | list | dict):
            raise ValueError(f"the value '{str(given)[:40]}' is not a number")
        text = {key: str(each).replace("\0", "")[:1000] for key, each in item.items() if each is not None}
        said = read_keys(text, parameter, self.words, target.terms)
        if (value := said.bounded(parse_value(text.get("value", ""), self.words))) is None:
            return None
        stamp = item.get("timestamp")
        if stamp is None and message.retained:
            raise ValueError("a retained message with no timestamp cannot be dated")
        at, timed = self._time(target, stamp, message.arrival) if stamp is not None else (message.arrival, True)
        if not YEAR_2000 <= at <= message.arrival + FURTHEST_AHEAD:
            reason = f"the timestamp {str(stamp)[:40]} is before 2000 or more than 10 minutes ahead"
            raise DeviceFault(f"{reason}; set the device's clock", target.point)
        if parameter.id == "totalizer" and at < target.in_service_from - LONGEST_FIRST_STEP:
            raise DeviceFault(
                f"the count is stamped {str(stamp)[:40]}, years early; set the device's clock", target.point
            )
        if stamp is None:  # two that arrive in one millisecond are still two readings
            at = target.last_arrival = max(at, target.last_arrival + 1) if at > target.last_arrival - SECOND else at
        return replace(self._result(target, value, text, said, at, timed), timed_on_arrival=stamp is None)

    def _result(
        self, target: Target, value: Value, text: dict[str, str], said: Said, at: Instant, timed: bool
    ) -> Result:
        parameter = target.match.parameter
        words = self.words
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
        kinds: dict[str | None, SampleType] = {each: each for each in get_args(SampleType)}
        kind = parameter.default_type(timed) if stated == "unstated" else kinds.get(stated)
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
        limits: dict[str, Any] = {role: convert(limit) for role, limit in said.limits.items()}
        return Result(
            target.point,
            parameter.id,
            at,
            number,
            kind,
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
            **limits,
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
