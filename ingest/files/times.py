"""A table's times: what its clock read, which zone that clock kept, and the instants that this makes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from ingest.files.grid import Column
from ingest.files.layout import DATE_PARTS, Layout, Reader
from ingest.files.table import Table
from ingest.stamps import date_orders, parse_stamp, parse_time
from ingest.vocabulary import Vocabulary, has_phrase
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY, HOUR, SECOND, parse_zone
from pretreat.model.readings import Bools, Ints

NO_OFFSET = np.iinfo(np.int32).max
STAMPS = np.dtype([("clock", "i8"), ("offset", "i4"), ("timed", "?"), ("valid", "?")])
_ZONE = re.compile(
    r"(?:UTC|GMT)\s?[+-]\s?\d{1,2}(?::?\d\d)?|\b(?:America|Europe|US|Asia|Australia|Pacific|Etc)/[\w/+-]+"
    r"|(?<![A-Za-z])(?:UTC|GMT|utc|gmt|[ECMP][SD]T|AK[SD]T|HST|CES?T|MES?Z)(?![A-Za-z])"
)


@dataclass(frozen=True)
class Stamps:
    """One for each distinct pair of date and time cells, and each row's place among them."""

    distinct: np.ndarray
    codes: np.ndarray
    cells: Column
    problems: dict[int, str]

    def of(self, rows: Ints) -> np.ndarray:
        found: np.ndarray = self.distinct[self.codes[rows]]
        return found

    @property
    def valid(self) -> Bools:
        found: Bools = self.distinct["valid"][self.codes]
        return found


def joined(columns: Sequence[Column], pattern: str) -> Column:
    """One column from several, with a text for each combination that occurs."""
    codes = np.zeros(len(columns[0].codes), np.int64)
    for column in columns:
        _, first, codes = np.unique(codes * len(column.texts) + column.codes, return_index=True, return_inverse=True)
    cells = zip(*([column.texts[code] for code in column.codes[first].tolist()] for column in columns), strict=True)
    return Column(
        (codes + 1).astype(np.int32), ["", *(pattern.format(*parts) if any(parts) else "" for parts in cells)]
    )


def time_cells(table: Table, layout: Layout, role: str = "timestamp") -> Column | None:
    """The date, and after a tab the time of day if that has columns of its own."""
    roles, columns = layout.roles, table.columns
    dates, times = (
        columns[roles[role]] if role in roles else None,
        roles.get("time" if role == "timestamp" else f"{role}_time"),
    )
    if role == "timestamp":
        dates = dates or joined([columns[roles[part]] for part in DATE_PARTS], "{}-{}-{}")
        if parts := [columns[roles[part]] for part in ("hour", "minute", "second") if part in roles]:
            return joined(
                [dates, joined(parts, ":".join(["{:0>2}"] * len(parts) + ["00"] * (len(parts) == 1)))], "{}\t{}"
            )
    return joined([dates, columns[times]], "{}\t{}") if dates and times is not None else dates


def is_day_first(name: str, texts: list[str], header: str, given: str | None, notes: list[str]) -> bool:
    """Month first, unless a date in the file shows otherwise."""
    shown = date_orders(texts)
    if given:
        return given == "day-first"
    if "day first" in shown and "month first" in shown:
        raise Refused(
            f"{name} has dates both day first ('{shown['day first'].split()[0]}') and month first "
            f"('{shown['month first'].split()[0]}'). Mend them, or give --date-order."
        )
    if "day first" in shown or "month first" in shown:
        return "day first" in shown
    if hint := re.search(r"\b(dd?|mm?)[-/.](?:mm?|dd?)[-/.]yy", header, re.IGNORECASE):
        return hint[1][0].lower() == "d"
    if "dotted" in shown:
        raise Refused(
            f"{name} has dates like '{shown['dotted'].split()[0]}', which may be day first or month first. Give --date-order."
        )
    if "either" in shown:
        notes.append(
            f"Dates like {shown['either'].split()[0]} were read month first. If they are not, give --date-order day-first."
        )
    return False


def read_stamps(cells: Column, day_first: bool) -> Stamps:
    distinct, problems = np.zeros(len(cells.texts), STAMPS), {}
    for code in cells.used():
        day, _, time = cells.texts[code].partition("\t")
        try:
            clock, timed, offset = parse_stamp(day, day_first)
            if time:
                of_day, offset = parse_time(time)
                clock, timed = clock - clock % DAY + of_day, True
            distinct[code] = clock, NO_OFFSET if offset is None else offset, timed, True
        except ValueError as error:
            problems[code] = str(error)
    return Stamps(distinct, cells.codes, cells, problems)


def zone_in(text: str, vocabulary: Vocabulary) -> str | None:
    named = next((zone for zone, phrases in vocabulary.zones.items() if has_phrase(text, phrases)), None)
    found = _ZONE.search(text)
    return named or (found[0] if found else None)


def declared_zone(table: Table, layout: Layout, reader: Reader) -> tuple[str, str] | None:
    """The zone that the file states for all of its times, and where it does."""
    if reader.options.timezone:
        return reader.options.timezone, "--timezone"
    places = [layout.roles[role] for role in ("timestamp", "time") if role in layout.roles]
    texts = [(row[place], "the header") for place in places for row in (layout.names, *table.below)]
    # The zone of "Printed 3/20/2026 10:00 EDT" is the printer's, not the table's.
    about_zones = re.compile(r"\b(time ?zone|times?|timestamps?|tz|offset|zeitzone)\b", re.IGNORECASE)
    texts += [
        (line, "the preamble")
        for line in table.preamble
        if about_zones.search(line) and not re.search(r"\d[-/.]\d+[-/.]\d", line)
    ]
    for text, where in texts:
        bare = re.search(r"(?:zone|offset)\W*?([+-]\d{1,2}:?\d\d)\b", text, re.IGNORECASE)
        if zone := zone_in(text, reader.vocabulary) or (bare and bare[1]):
            try:
                parse_zone(zone)
            except ValueError:
                raise Refused(
                    f"{reader.name} gives its zone as '{zone}', which is not known. Give --timezone."
                ) from None
            return zone, where
    return None


class SkippedHour(Exception):
    """A local time that the spring clock change leaves out."""

    def __init__(self, row: int) -> None:
        self.row = row


def localize(clock: Ints, zone: tzinfo, continuous: bool) -> Ints:
    """The instants of one series' clock readings, in the order of the file.

    A time in the hour that repeats in autumn is the first of the two, until the clock steps back or, in an hourly
    series, repeats. A newest-first series is read from the bottom.
    """
    if (fixed := zone.utcoffset(None)) is not None:
        return clock - int(fixed.total_seconds()) * SECOND

    def offset(at: int, fold: int) -> int:
        found = (datetime(1970, 1, 1) + timedelta(milliseconds=at)).replace(tzinfo=zone, fold=fold).utcoffset()
        return int(found.total_seconds()) * SECOND if found else 0

    days, day_of = np.unique(clock // DAY, return_inverse=True)
    opening, closing = (
        np.array([offset(day * DAY + shift, fold) for day in days.tolist()]) for shift, fold in ((0, 0), (DAY, 1))
    )
    instants: Ints = clock - opening[day_of]
    changing = np.flatnonzero((opening != closing)[day_of])
    if len(changing):
        steps = np.diff(clock)
        newest_first = (steps < 0).sum() > (steps > 0).sum()
        hourly = continuous and (not steps.any() or np.median(np.abs(steps[steps != 0])) >= HOUR)
        previous, second = -1, False
        for row in changing[:: -1 if newest_first else 1].tolist():
            at = int(clock[row])
            early, late = offset(at, 0), offset(at, 1)
            if early < late:
                raise SkippedHour(row)
            if early > late:
                second = abs(at - previous) < DAY and (second or at < previous or (bool(hourly) and at == previous))
                previous = at
            instants[row] = at - (late if second else early)
    return instants
