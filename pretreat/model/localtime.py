"""Instants, local days and months. Instants are whole milliseconds of UTC, so subtracting them gives real time."""

import re
from calendar import month_name
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from itertools import groupby
from time import time_ns
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pretreat.model.errors import Refused, suggestion
from pretreat.model.wording import listed

Instant = int
Clock = Callable[[], Instant]

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
ONE_DAY = timedelta(days=1)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Bounds for "always" that still leave room for date arithmetic.
EARLIEST, LATEST = date(1971, 1, 1), date(2999, 12, 31)
START_OF_TIME: Instant = -(2**41)
END_OF_TIME: Instant = 2**45

_MONTH_NAMES = list(month_name)
_MILLISECOND = timedelta(milliseconds=1)
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])\s*(\d{1,2})(?::?(\d\d))?", re.IGNORECASE)
_HOURS_FROM_UTC = {
    "UTC": 0, "GMT": 0, "Z": 0, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2,
}  # fmt: skip


def wall_clock() -> Instant:
    return time_ns() // 1_000_000


def instant(moment: datetime) -> Instant:
    return (moment - EPOCH) // _MILLISECOND


def days(first: date, last: date) -> Iterator[date]:
    return (first + timedelta(n) for n in range((last - first).days + 1))


def day_in_words(day: date) -> str:
    """March 17, 2026."""
    return f"{_MONTH_NAMES[day.month]} {day.day}, {day.year}"


def days_in_words(of_one_month: Iterable[date]) -> str:
    """March 2, 5 to 9 and 17, 2026."""
    ordered = sorted(of_one_month)
    parts = []
    for _, run in groupby(enumerate(ordered), lambda each: each[1].day - each[0]):
        numbers = [str(day.day) for _, day in run]
        parts += numbers if len(numbers) < 3 else [f"{numbers[0]} to {numbers[-1]}"]
    return f"{_MONTH_NAMES[ordered[0].month]} {listed(parts)}, {ordered[0].year}"


def time_in_words(moment: datetime, seconds: bool = False) -> str:
    """2:30 PM."""
    rest = f"{moment:%M:%S}" if seconds else f"{moment:%M}"
    return f"{moment.hour % 12 or 12}:{rest} {'AM' if moment.hour < 12 else 'PM'}"


def moment_in_words(moment: datetime) -> str:
    """March 17, 2026 at 2:30 PM."""
    return f"{day_in_words(moment)} at {time_in_words(moment)}"


def duration_in_words(milliseconds: int) -> str:
    for size, noun, from_count in ((DAY, "day", 2), (HOUR, "hour", 2), (MINUTE, "minute", 1)):
        if milliseconds >= size * from_count:
            number = (20 * milliseconds + size) // (2 * size) / 10  # to a tenth, half up
            return f"{number:g} {noun}{'' if number == 1 else 's'}"
    return f"{milliseconds / SECOND:g} seconds"


class Month(str):
    """A calendar month. It is its own text, `2026-03`, so it sorts, prints and is stored as such."""

    __slots__ = ()

    @staticmethod
    def parse(text: str) -> "Month":
        found = re.fullmatch(r"(\d{4})-(\d{1,2})", text.strip())
        if not found or not 1 <= int(found[2]) <= 12 or not 1980 <= int(found[1]) < 2900:
            raise Refused(f"'{text}' is not a month. Write it like 2026-03.")
        return _month(int(found[1]), int(found[2]))

    @staticmethod
    def of(day: date) -> "Month":
        return _month(day.year, day.month)

    @property
    def first(self) -> date:
        return _first_day(self)

    @property
    def last(self) -> date:
        return _last_day(self)

    @property
    def name(self) -> str:
        return _MONTH_NAMES[int(self[5:])]

    @property
    def in_words(self) -> str:
        return f"{self.name} {self[:4]}"

    @property
    def in_short(self) -> str:
        return f"{self.name[:3]} {self[:4]}"

    def plus(self, months: int) -> "Month":
        return _plus(self, months)

    def through(self, last: "Month") -> list["Month"]:
        span = (last.first.year - self.first.year) * 12 + last.first.month - self.first.month
        return [self.plus(n) for n in range(span + 1)]


@cache
def _month(year: int, number: int) -> Month:
    years, index = divmod(number - 1, 12)
    return Month(f"{year + years:04}-{index + 1:02}")


@cache
def _first_day(month: str) -> date:
    return date(int(month[:4]), int(month[5:]), 1)


@cache
def _last_day(month: str) -> date:
    return _first_day(_plus(month, 1)) - ONE_DAY


@cache
def _plus(month: str, months: int) -> Month:
    return _month(int(month[:4]), int(month[5:]) + months)


@lru_cache(maxsize=256)
def parse_zone(text: str) -> tzinfo:
    """A name such as America/Chicago, or a fixed offset such as UTC-05:00 or EST."""
    name = text.strip()
    if name.upper() in _HOURS_FROM_UTC:
        return timezone(timedelta(hours=_HOURS_FROM_UTC[name.upper()]))
    if (found := _OFFSET.fullmatch(name)) and int(found[2]) <= 14:
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"'{text}' is not a time zone.{suggestion(name, available_timezones())} "
            "Give a name such as America/Chicago, or a fixed offset such as UTC-05:00."
        ) from None


class Calendar:
    """The local days of one time zone, which have 23, 24 or 25 hours."""

    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self._midnights: dict[date, Instant] = {}
        # Most samples have only a date, so the same few instants are asked about again and again.
        self.day = lru_cache(1 << 14)(self._day)
        self.month = lru_cache(1 << 14)(self._month)

    def midnight(self, day: date) -> Instant:
        if day not in self._midnights:
            self._midnights[day] = instant(datetime.combine(day, time(), self.zone))
        return self._midnights[day]

    def end_of(self, day: date) -> Instant:
        """The next midnight, which is the first instant not in the day."""
        return self.midnight(day + ONE_DAY)

    def span(self, first: date, last: date) -> tuple[Instant, Instant]:
        return self.midnight(first), self.end_of(last)

    def length(self, first: date, last: date) -> int:
        return self.end_of(last) - self.midnight(first)

    def local(self, at: Instant) -> datetime:
        return (EPOCH + at * _MILLISECOND).astimezone(self.zone)

    def _day(self, at: Instant) -> date:
        return self.local(at).date()

    def _month(self, at: Instant) -> Month:
        return Month.of(self.day(at))

    def iso(self, at: Instant) -> str:
        return self.local(at).isoformat(timespec="milliseconds" if at % SECOND else "seconds")

    def in_words(self, at: Instant, date_only: bool = False) -> str:
        moment = self.local(at)
        return day_in_words(moment) if date_only else moment_in_words(moment)

    def parse(self, text: str) -> Instant:
        """A local date, meaning its start, or a date and time."""
        try:
            moment = datetime.fromisoformat(text.strip())
        except ValueError:
            moment = None
        if moment is None or not EARLIEST <= moment.date() <= LATEST:
            raise Refused(f"'{text}' is not a date or time. Write it like 2026-03-01 or 2026-03-01T14:30.")
        return instant(moment if moment.tzinfo else moment.replace(tzinfo=self.zone))

    def parse_end(self, text: str) -> Instant:
        """As the end of a span, a date means the whole of that day."""
        return self.parse(text) if ":" in text else self.end_of(self.day(self.parse(text))) - 1
