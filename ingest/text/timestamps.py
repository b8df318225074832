"""Dates and times as people and instruments write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from pretreat.model.localtime import DAY, HOUR, MINUTE, SECOND, Month, parse_zone

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: number for number, name in enumerate(_NAMES.split(), 1) for length in (3, 4, 9)}
_MONTHS |= {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_CLOCK = r"(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)?\s*(?:([ap])\.?\s?m?\.?(?![a-z]))?"
_ZONE = r"\s*\(?(z|[a-z]{3,4}|(?:utc|gmt)?\s*[+-]\d{1,2}(?::?\d\d)?)?\)?"
_TIME = re.compile(_CLOCK + _ZONE, re.ASCII)
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?:(?P<a>\d{1,4})[-/.] ?(?P<b>\d{1,2})[-/.] ?(?P<c>\d{4}|\d{1,2})"
    r"|(?P<day>\d{1,2})(?:st|nd|rd|th)?[-/. ]*(?P<name>[a-zä]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)"
    r"|(?P<name2>[a-z]{3,9})[-/. ]*(?P<day2>\d{1,2})(?:st|nd|rd|th)?[-/, ]+(?P<year2>\d{4}|\d\d)"
    r"|(?P<year3>\d{4})[-/ ](?P<name3>[a-z]{3,9})[-/ ](?P<day3>\d{1,2})"
    r"|(?P<packed>(?:19|20)\d{6}))"
    r"(?:(?:t|,?\s+(?:(?:at|@|-)\s+)?|[_:])(?P<time>.+))?",
    re.ASCII,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d(:\d\d)?(Z|[+-](0\d|1[0-3]):[0-5]\d)?", re.ASCII)
_CTIME = re.compile(r"[a-z]{3} ([a-z]{3} \d{1,2}) (\d\d:\d\d:\d\d(?: [a-z]{3,4})?) (\d{4})", re.ASCII)
_DAY_AND_MONTH = re.compile(r"(?:[A-Za-z]+,? )?(\d{1,2})([-/.]) ?(\d{1,2})[-/.] ?\d{2,4}(?!\d)")
_UNIX_DAY = date(1970, 1, 1).toordinal()
_EXCEL_DAYS = 25_569


class Stamp(NamedTuple):
    """`clock` is what the wall clock read, as milliseconds from 1970. `offset` is from UTC, if the text gave one."""

    clock: int
    timed: bool
    offset: int | None = None

    @property
    def day(self) -> date:
        return date.fromordinal(self.clock // DAY + _UNIX_DAY)


def _plain(text: str) -> str:
    return " ".join(text.lower().split())


def clock_of(day: date) -> int:
    return (day.toordinal() - _UNIX_DAY) * DAY


# A logger whose clock was reset writes the 1970s. A lab's history may really be that old.
RESET_CLOCK = clock_of(date(1980, 1, 1))
OLDEST_SAMPLE = clock_of(date(1930, 1, 1))
_TOO_LATE = clock_of(date(2900, 1, 1))


@lru_cache(4096)  # a logger's times come around every day
def parse_time(text: str) -> tuple[int, int | None]:
    """Milliseconds after midnight, and the offset if there is one."""
    plain = _plain(text)
    if re.fullmatch(r"0?\.\d{3,}", plain):  # Excel's fraction of a day
        return round(float(plain) * 86_400) * SECOND, None
    if packed := re.fullmatch(r"(\d{1,2})(\d\d)(\d\d)?(z|[+-][\d:]+)?", plain, re.ASCII):
        plain = f"{packed[1]}:{packed[2]}:{packed[3] or '00'}{packed[4] or ''}"
    found = _TIME.fullmatch("0:00" if plain == "0" else plain)
    if found and (found[2] or found[5]):
        hour, minute, second = int(found[1]), int(found[2] or 0), int(found[3] or 0)
        if found[5] == "a" and hour > 12:
            raise ValueError(f"'{text[:60]}' is not a time of day")
        if found[5] and hour <= 12:
            hour = hour % 12 + (12 if found[5] == "p" else 0)
        clock = hour * HOUR + minute * MINUTE + second * SECOND + round(float(f"0.{found[4] or 0}") * SECOND)
        if minute < 60 and second < 60 and clock <= DAY:
            offset = parse_zone(found[6]).utcoffset(None) if found[6] else None
            if offset is not None or not found[6]:
                return clock, None if offset is None else int(offset.total_seconds()) * SECOND
    raise ValueError(f"'{text[:60]}' is not a time of day")


def _ymd(found: re.Match[str], day_first: bool) -> tuple[int, int, int]:
    if packed := found["packed"]:
        return int(packed[:4]), int(packed[4:6]), int(packed[6:])
    if found["a"] and len(found["a"]) == 4:
        return int(found["a"]), int(found["b"]), int(found["c"])
    if found["a"]:
        first = int(found["a"])
        second = int(found["b"])
        year = found["c"]
        month, day = (second, first) if day_first else (first, second)
    else:
        name, year, text = (found[key] or found[f"{key}2"] or found[f"{key}3"] for key in ("name", "year", "day"))
        month, day = _MONTHS.get(name, 0), int(text)
    return (int(year) + (2000 if int(year) < 80 else 1900) if len(year) == 2 else int(year)), month, day


def _iso_stamp(text: str) -> Stamp | None:
    """The usual form in a big file, by a quicker way."""
    if not _ISO.fullmatch(text):
        return None
    moment = datetime.fromisoformat(text)
    clock = clock_of(moment) + moment.hour * HOUR + moment.minute * MINUTE + moment.second * SECOND
    return Stamp(clock, True, None if (offset := moment.utcoffset()) is None else int(offset.total_seconds()) * SECOND)


def _written_stamp(plain: str, day_first: bool) -> Stamp | None:
    if found := _CTIME.fullmatch(plain):
        plain = f"{found[1]} {found[3]} {found[2]}"
    if found := _DATE.fullmatch(plain):
        clock, offset = parse_time(found["time"]) if found["time"] else (0, None)
        return Stamp(clock_of(date(*_ymd(found, day_first))) + clock, bool(found["time"]), offset)
    return None


def _numeric_stamp(plain: str) -> Stamp | None:
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", plain):
        seconds = round((float(plain.replace(",", ".")) - _EXCEL_DAYS) * 86_400)
        return Stamp(seconds * SECOND, seconds % 86_400 != 0)
    if re.fullmatch(r"(19|20)\d{10}(\d\d)?", plain):
        return _written_stamp(f"{plain[:8]} {plain[8:]}", day_first=False)
    if re.fullmatch(r"\d{9,10}(\.\d+)?|\d{13}", plain):
        return Stamp(round(float(plain) * (1 if float(plain) > 1e11 else SECOND)), True, 0)
    return None


def parse_stamp(text: str, day_first: bool = False, numbers: bool = True, earliest: int = RESET_CLOCK) -> Stamp:
    """With `numbers`, Excel's serial days and Unix times are dates too."""
    try:
        stamp = _iso_stamp(text) or _written_stamp(_plain(text), day_first)
        stamp = stamp or (_numeric_stamp(_plain(text)) if numbers else None)
    except ValueError:
        stamp = None
    if stamp is None:
        raise ValueError(f"'{text[:60]}' is not a date" if text else "the date is missing")
    if not earliest <= stamp.clock < _TOO_LATE:
        raise ValueError(f"'{text[:60]}' is not a plausible date; check its year")
    return stamp


def is_stamp(text: str, numbers: bool = False) -> bool:
    """Whichever way around its day and month are."""
    for day_first in (False, True) if 5 <= len(text) <= 60 and any(c.isdigit() for c in text) else ():
        try:
            parse_stamp(text, day_first, numbers, RESET_CLOCK if numbers else OLDEST_SAMPLE)
            return True
        except ValueError:
            pass
    return False


def is_time(text: str) -> bool:
    try:
        parse_time(text)
    except ValueError:
        return False
    return True


def date_orders(texts: Iterable[str]) -> dict[str, str]:
    """An example of each order that is shown: `day first`, `month first`, `either`, and `dotted` for 03.04.2026."""
    shown: dict[str, str] = {}
    for text in texts:
        if found := _DAY_AND_MONTH.match(text):
            first, second = int(found[1]), int(found[3])
            if first != second and min(first, second) <= 12 and max(first, second) <= 31:
                if max(first, second) > 12:
                    shown.setdefault("day first" if first > 12 else "month first", text)
                else:
                    shown.setdefault("dotted" if found[2] == "." else "either", text)
    return shown


def parse_month(text: str, day_first: bool = False) -> Month:
    """2026-03, 3/2026, March 2026, Mar-26, or the date that a spreadsheet made of one of these."""
    plain = _plain(text)
    found = re.fullmatch(r"(?P<year>\d{4})[-/. ]?(?P<month>\d{1,2}|[a-z]+)", plain) or re.fullmatch(
        r"(?P<month>\d{1,2}(?=[-/. ]\d{4})|[a-z]+)[-/., ]*(?P<year>\d{4}|\d\d)", plain
    )
    try:
        if found and (not plain.isdigit() or len(plain) == 6):
            year, month = int(found["year"]), found["month"]
            if year < 100:
                year += 2000
            day = date(year, int(month) if month.isdigit() else _MONTHS.get(month, 0), 1)
            return Month.of(parse_stamp(str(day)).day)
        return Month.of(parse_stamp(text, day_first).day)
    except ValueError:
        raise ValueError(f"'{text[:60]}' is not a month; write it like 2026-03") from None
