"""What a table's clock read: its dates and times of day, in however many columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ingest.files.cells.hours import Hours
from ingest.files.decode.grid import Column, looked_up
from ingest.files.layout.roles import DATE_PARTS, TIME_PARTS, Layout, Reader
from ingest.files.layout.table import Table
from ingest.text.timestamps import OLDEST_SAMPLE, date_orders, parse_stamp, parse_time
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY
from pretreat.model.readings import Bools, Ints

NO_OFFSET = np.iinfo(np.int32).max
STAMPS = np.dtype([("clock", "i8"), ("offset", "i4"), ("timed", "?"), ("valid", "?")])
_SHORT_DATE = re.compile(r"(\d\d)[-/.](\d\d?)[-/.](\d\d?)(?!\d)")


@dataclass(frozen=True)
class Stamps:
    """One for each distinct pair of date and time cells, and each row's place among them."""

    distinct: np.ndarray
    codes: np.ndarray
    cells: Column
    problems: dict[int, str]

    def of(self, rows: Ints) -> np.ndarray:
        found: np.ndarray = self.distinct.take(self.codes[rows])
        return found

    @cached_property
    def valid(self) -> Bools:
        return looked_up(self.distinct["valid"].copy(), self.codes)


def joined(columns: Sequence[Column], pattern: str) -> Column:
    """One column from several, with a text for each combination that occurs."""
    codes = np.zeros(len(columns[0].codes), np.int64)
    for column in columns:
        _, first, codes = np.unique(codes * len(column.texts) + column.codes, return_index=True, return_inverse=True)
    cells = zip(*([column.texts[code] for code in column.codes[first].tolist()] for column in columns), strict=True)
    return Column(
        (codes + 1).astype(np.int32), ["", *(pattern.format(*parts) if any(parts) else "" for parts in cells)]
    )


def time_cells(table: Table, layout: Layout, reader: Reader, role: str) -> Column | None:
    """The date, and after a tab the time of day if that has columns of its own."""
    columns = {each: table.columns[index] for each, index in layout.roles.items()}
    dates = columns.get(role)
    times = columns.get("time" if role == "timestamp" else f"{role}_time")
    if times:
        times = _times_of_day(times, reader.vocabulary.no_data)
    if role == "timestamp":
        if not dates:
            year, month, day = (columns[part] for part in DATE_PARTS)
            dates = joined(
                [year.rewritten(lambda text: f"20{text}" if len(text) == 2 else text), month, day], "{}-{}-{}"
            )
        if parts := [columns[part] for part in TIME_PARTS if part in columns]:
            times = (
                joined(parts, ":".join(["{:0>2}"] * len(parts))) if parts[1:] else _times_of_day(parts[0], frozenset())
            )
        if times and "meridiem" in columns:
            times = joined([times, columns["meridiem"]], "{} {}")
    return joined([dates, times], "{}\t{}") if dates and times else dates


def _times_of_day(column: Column, no_data: frozenset[str]) -> Column:
    """Settles what one cell cannot: 15 is 00:15 beside 1345, and 15:00 among hours."""
    texts = column.distinct()
    packed = any(text.isdigit() and len(text) > 2 for text in texts)
    width = 6 if any(text.isdigit() and len(text) > 4 for text in texts) else 4
    fractions = any(re.fullmatch(r"0?\.\d{3,}", text) for text in texts)

    def rewrite(text: str) -> str:
        if text.isdigit():
            return text.zfill(width) if packed else f"{text}:00"
        if fractions and re.fullmatch(r"0?\.\d+", text):
            return f"{text}00"
        # A spreadsheet's time may have a date in front, which it does not show.
        return "" if text.lower() in no_data else re.sub(r"^\d+[-/]\d+[-/]\d+[ T]", "", text)

    return column.rewritten(rewrite)


def with_centuries(dates: Hours, header: str, notes: list[str]) -> Hours:
    """26/03/13 starts with its year if the header says so, or if the other way it would be a year a row."""
    if not re.search(r"\byy[-/.]mm?[-/.]d", header, re.IGNORECASE):
        found = [each for text in dates.examples if (each := _SHORT_DATE.match(text))]
        first, middle, last = ({each[part] for each in found} for part in (1, 2, 3))
        if len(first) != 1 or int(min(first)) < 20 or len(middle) > 2 or len(last) < 3:
            return dates
        notes.append(f"Dates like {found[0][0]} were read year first. If they are not, give --date-order day-first.")
    return Hours.of(dates.cells.rewritten(lambda text: f"20{text}" if _SHORT_DATE.match(text) else text))


def is_day_first(name: str, texts: list[str], header: str, given: str | None, notes: list[str]) -> bool:
    """Month first, unless a date in the file shows otherwise."""
    if given:
        return given == "day-first"
    shown = {order: text.split()[0] for order, text in date_orders(texts).items()}
    if "day first" in shown and "month first" in shown:
        raise Refused(
            f"{name} has dates both day first ('{shown['day first']}') and month first "
            f"('{shown['month first']}'). Fix them, or give --date-order."
        )
    if "day first" in shown or "month first" in shown:
        return "day first" in shown
    if hint := re.search(r"\b(dd?|mm?)[-/.](?:mm?|dd?)[-/.]yy", header, re.IGNORECASE):
        return hint[1][0].lower() == "d"
    if dotted := shown.get("dotted"):
        raise Refused(f"{name} has dates like '{dotted}', which may be day first or month first. Give --date-order.")
    if either := shown.get("either"):
        notes.append(f"Dates like {either} were read month first. If they are not, give --date-order day-first.")
    return False


def read_stamps(hours: Hours, day_first: bool) -> Stamps:
    """If an hour's first and last are as far apart as they seemed, those between need no reading."""
    cells = hours.cells
    distinct = np.zeros(len(cells.texts), STAMPS)
    problems: dict[int, str] = {}

    def read(code: int) -> tuple[int, int, bool, bool]:
        try:
            return _stamp(cells.texts[code], day_first)
        except ValueError as error:
            problems[code] = str(error)
            return 0, 0, False, False

    def read_all(codes: Ints) -> None:
        distinct[codes] = np.fromiter(map(read, codes.tolist()), STAMPS, len(codes))

    ends = np.union1d(hours.earliest, hours.latest)
    read_all(hours.codes[ends])
    if len(ends) < len(hours.codes):
        first, last = (_on_the_hour(distinct, hours, places) for places in (hours.earliest, hours.latest))
        is_regular = (first == last) & first["valid"]
        stamps = first.take(hours.hour)
        stamps["clock"] += hours.past
        distinct[hours.codes] = stamps
        read_all(hours.codes[~is_regular[hours.hour]])
    return Stamps(distinct, cells.codes, cells, problems)


def _on_the_hour(distinct: np.ndarray, hours: Hours, places: Ints) -> np.ndarray:
    stamps: np.ndarray = distinct.take(hours.codes[places])
    stamps["clock"] -= hours.past[places]
    return stamps


def _stamp(text: str, day_first: bool) -> tuple[int, int, bool, bool]:
    day, _, time = text.partition("\t")
    clock, timed, offset = parse_stamp(day, day_first, earliest=OLDEST_SAMPLE)
    if time.strip():
        of_day, offset = parse_time(time)
        clock = clock - clock % DAY + of_day
        timed = True
    return clock, NO_OFFSET if offset is None else offset, timed, True
