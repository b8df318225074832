"""Which zone a file's clock kept, and the instants that its local times make."""

import re
from datetime import datetime, timedelta, tzinfo

import numpy as np

from ingest.files.layout.roles import Layout, Reader
from ingest.files.layout.table import Table
from ingest.text.vocabulary import Vocabulary, has_phrase
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY, HOUR, SECOND, parse_zone
from pretreat.model.parameters import words
from pretreat.model.readings import Ints

_NAME = re.compile(r"\b(?:America|Europe|US|Canada|Asia|Australia|Pacific|Etc)/[\w/+-]+")
_OFFSET = re.compile(
    r"(?:utc|gmt)\s?([+-]\s?\d{1,2}(?::?\d\d)?)|(?:zone|tz|(?:utc|gmt|time) offset)\W*?([+-]\d{1,2}(?::?\d\d)?)\b", re.I
)
_ABBREVIATION = re.compile(
    r"(?<![A-Z])(?:UTC|GMT|[ECMP][SD]T|(?<=\()(?:[ALN][SD]T|BST)|AK[SD]T|HST|CES?T|MES?Z)(?![A-Za-z])|(?<![a-z])(?:utc|gmt)\b"
)
_ZONE_LABEL = re.compile(r"\W*(?:time ?zone|tz|zeitzone)\b\W*(\w.*)", re.IGNORECASE)
_ABOUT_TIMES = re.compile(r"\b(time ?zone|times?|timestamps?|tz|offset|zeitzone|in utc|in gmt)\b", re.IGNORECASE)
GIVEN = "what you gave"
HEADER = "the header"
_FILLER = {
    "all",
    "are",
    "date",
    "datetime",
    "in",
    "is",
    "shown",
    "time",
    "times",
    "timestamp",
    "timezone",
    "us",
    "zone",
}


def zone_in(text: str, vocabulary: Vocabulary) -> str | None:
    """A name comes first: in `(UTC-05:00) Eastern Time` the offset is only the winter's."""
    if named := _NAME.search(text):
        return named[0]
    rest = " ".join(word for word in words(text) if word not in _FILLER)
    for zone, spellings in vocabulary.zones.items():
        if rest in spellings or has_phrase(text, tuple(each for each in spellings if " " in each)):
            return zone
    if offset := _OFFSET.search(text):
        return offset[0] if offset[1] else offset[2]
    return found[0] if (found := _ABBREVIATION.search(text)) else None


def declared_zone(table: Table, layout: Layout, reader: Reader) -> tuple[str, str] | None:
    """The zone that the file states for all of its times, and where it does."""
    if reader.options.timezone:
        return reader.options.timezone, GIVEN
    places = [layout.roles[role] for role in ("timestamp", "time") if role in layout.roles]
    texts = [(row[place], HEADER) for place in places for row in (layout.names, *table.below)]
    # The zone of "Printed 3/20/2026 10:00 EDT" is the printer's, not the table's.
    undated = (line for line in table.preamble if not re.search(r"\d[-/.]\d+[-/.]\d", line))
    texts += [(line, "the preamble") for line in undated if _ABOUT_TIMES.search(line)]
    for text, where in texts:
        label = _ZONE_LABEL.match(text)
        if zone := zone_in(text, reader.vocabulary) or (label[1] if label and "local" not in text.lower() else None):
            try:
                parse_zone(zone)
            except ValueError:
                raise Refused(
                    f"{reader.name} gives its zone as '{zone[:60]}', which is not known. Give --timezone."
                ) from None
            return zone, where
    return None


class SkippedHour(Exception):
    """A local time that the spring clock change leaves out."""

    def __init__(self, row: int) -> None:
        self.row = row


def localize(clock: Ints, zone: tzinfo, continuous: bool) -> Ints:
    """The instants of one series' clock readings, in the order of the file."""
    if (fixed := zone.utcoffset(None)) is not None:
        return clock - int(fixed.total_seconds()) * SECOND
    days, day_of = np.unique(clock // DAY, return_inverse=True)
    opening = np.array([_offset(zone, day * DAY, fold=0) for day in days.tolist()])
    closing = np.array([_offset(zone, (day + 1) * DAY, fold=1) for day in days.tolist()])
    instants: Ints = clock - opening[day_of]
    if len(changing := np.flatnonzero((opening != closing)[day_of])):
        _across_the_change(clock, zone, continuous, changing, instants)
    return instants


def _offset(zone: tzinfo, clock: int, fold: int) -> int:
    found = (datetime(1970, 1, 1) + timedelta(milliseconds=clock)).replace(tzinfo=zone, fold=fold).utcoffset()
    return int(found.total_seconds()) * SECOND if found else 0


def _across_the_change(clock: Ints, zone: tzinfo, continuous: bool, rows: Ints, instants: Ints) -> None:
    """Sets the instants of the rows on days when the clocks change.

    A time in the hour that repeats in the fall is the first of the two, until the clock steps back or, in an hourly
    series, repeats. A newest-first series is read from the bottom.
    """
    steps = np.diff(clock)
    newest_first = (steps < 0).sum() > (steps > 0).sum()
    hourly = continuous and bool(not steps.any() or np.median(np.abs(steps[steps != 0])) >= HOUR)
    previous = -1
    second = False
    for row in rows[:: -1 if newest_first else 1].tolist():
        at = int(clock[row])
        early, late = _offset(zone, at, fold=0), _offset(zone, at, fold=1)
        if early < late:
            raise SkippedHour(row)
        if early > late:
            second = abs(at - previous) < DAY and (second or at < previous or (hourly and at == previous))
            previous = at
        instants[row] = at - (late if second else early)
