"""Report by exception: a value holds for exactly as long as its session is unbroken."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pretreat.model.localtime import MINUTE, SECOND, Instant
from pretreat.model.readings import AFTER_A_BREAK, UNBROKEN
from pretreat.model.settings import TopicMap

# A steady value is recorded again this often, so that a day is measured before the value next changes.
CONFIRM_EVERY = 5 * MINUTE
# A change that was captured this long ago may still be on its way.
IN_TRANSIT = 30 * SECOND


class Reading(NamedTuple):
    mapping: TopicMap
    item: dict[str, Any]
    flags: int = 0


@dataclass
class _Held:
    item: dict[str, Any]
    # By the node's clock: when it was last recorded, and when its session began if that was well after.
    at: Instant
    vouched_from: Instant | None
    # By our clock: when to confirm it, and how far the node's is ahead.
    due: Instant
    skew: int


class HeldValues:
    def __init__(self) -> None:
        self._held: dict[TopicMap, _Held] = {}
        self.next_due: Instant | None = None

    def take(self, mapping: TopicMap, item: dict[str, Any], sent: Instant, arrival: Instant) -> Iterator[Reading]:
        """A birth gives a value with the time when it was captured, which may be from before the break."""
        at = item["timestamp"]
        before = self._held.get(mapping)
        if at is None or (before and at <= before.at and item["value"] != before.item["value"]):
            yield Reading(mapping, item)
            return
        if before and at <= before.at:
            return  # a rebirth that repeats it
        if before:
            yield from self._vouched(mapping, before, at)
        is_old = not before and sent - at > CONFIRM_EVERY
        due = arrival + (2 * IN_TRANSIT if is_old else CONFIRM_EVERY)
        self._held[mapping] = _Held(item, at, sent if is_old else None, due, sent - arrival)
        self.next_due = min(due, self.next_due or due)
        yield Reading(mapping, item, UNBROKEN if before else AFTER_A_BREAK)

    def _vouched(self, mapping: TopicMap, held: _Held, until: Instant) -> Iterator[Reading]:
        if held.vouched_from and held.vouched_from < until:
            yield Reading(mapping, held.item | {"timestamp": held.vouched_from}, AFTER_A_BREAK)
        held.vouched_from = None

    def _confirm(self, mapping: TopicMap, held: _Held, now: Instant) -> Iterator[Reading]:
        if (at := now + held.skew - IN_TRANSIT) > max(held.at, held.vouched_from or 0):
            yield from self._vouched(mapping, held, at)
            held.at = at
            yield Reading(mapping, held.item | {"timestamp": at}, UNBROKEN)

    def confirm(self, now: Instant) -> list[Reading]:
        found: list[Reading] = []
        for mapping, held in self._held.items():
            if held.due <= now + IN_TRANSIT:
                found += self._confirm(mapping, held, now)
                held.due = now + CONFIRM_EVERY
        self.next_due = min((held.due for held in self._held.values()), default=None)
        return found

    def end(self, which: Callable[[TopicMap], bool], held_until: Instant | None = None) -> list[Reading]:
        """Nothing more is known of these. If it is known until when they held, that is recorded."""
        ended = {mapping: self._held.pop(mapping) for mapping in list(self._held) if which(mapping)}
        if held_until is None:
            return []
        return [each for mapping, held in ended.items() for each in self._confirm(mapping, held, held_until)]
