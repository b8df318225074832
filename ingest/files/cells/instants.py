"""Puts one table's dates and times on our clock."""

from datetime import date, timedelta, tzinfo
from functools import cache, partial

import numpy as np

from ingest.files.cells.cells import Cells
from ingest.files.cells.date_columns import NO_OFFSET
from ingest.files.cells.time_zones import GIVEN, HEADER, SkippedHour, declared_zone, localize, zone_in
from pretreat.model.errors import Refused
from pretreat.model.localtime import DAY, Calendar, Instant, parse_zone
from pretreat.model.readings import Bools, Ints
from pretreat.site.site import Roster


class TableClock:
    """A time with no offset takes its zone from --timezone, else the file, else its point, else the site."""

    def __init__(self, cells: Cells, roster: Roster, calendar: Calendar) -> None:
        self.cells = cells
        self.roster = roster
        self.calendar = calendar
        self.declared = declared_zone(cells.table, cells.layout, cells.reader)
        self.zones_used: set[str] = set()
        self._known_time = cache(self._other_time)
        self._midnight = cache(lambda clock: calendar.midnight(_day(clock)))

    def instants(self, point: str, rows: Ints, stamps: np.ndarray, date_only: Bools, continuous: Bools) -> Ints:
        clock = stamps["clock"]
        zones = self.cells.column("zone").pick(rows)
        at: Ints = clock - stamps["offset"]
        at[date_only] = list(map(self._midnight, clock[date_only].tolist()))
        local = ~date_only & (stamps["offset"] == NO_OFFSET)
        for code in zones.pick(local).used:
            for kind in (True, False):
                if len(chosen := np.flatnonzero(local & (continuous == kind) & (zones.codes == code))):
                    zone = self._zone(point, int(clock[chosen[0]]), zones.texts[code])
                    try:
                        at[chosen] = localize(clock[chosen], zone, kind)
                    except SkippedHour as skipped:
                        raise self._ignores_daylight_saving(int(rows[chosen[skipped.row]]), zone) from None
        return at

    def other_times(self, point: str, rows: Ints) -> dict[str, list[Instant | ValueError | None]]:
        """When the samples ended and were analyzed. A cell that cannot be read gives its error."""
        given = {role: stamps for role, stamps in self.cells.stamps.items() if role != "timestamp"}
        zones = self.cells.column("zone").at(rows) if given else []
        return {
            role: list(map(partial(self._known_time, point, role), stamps.codes[rows].tolist(), zones))
            for role, stamps in given.items()
        }

    def _other_time(self, point: str, role: str, code: int, zone: str) -> Instant | ValueError | None:
        stamps = self.cells.stamps[role]
        text = stamps.cells.texts[code]
        if text.strip().lower() in ("", *self.cells.reader.vocabulary.no_data):
            return None
        clock, offset, timed, valid = stamps.distinct[code].item()
        if not valid:
            return ValueError(f"for {role}, {stamps.problems[code]}")
        if not timed:  # the reading of a bare date that is kindest to the holding time
            day = _day(clock)
            return self.calendar.end_of(day) - 1 if role == "sample_end" else self.calendar.midnight(day)
        if offset != NO_OFFSET:
            return int(clock - offset)
        try:
            return int(localize(np.array([clock]), self._zone(point, clock, zone), continuous=False)[0])
        except SkippedHour:
            return ValueError(f"for {role}, '{text}' falls in the hour that the clocks skip")

    def _zone(self, point: str, clock: int, in_column: str) -> tzinfo:
        reader = self.cells.reader
        # Beside a column that is headed UTC, an offset is that of some other column.
        if in_column and not (self.declared and self.declared[1] in (GIVEN, HEADER)):
            name = zone_in(in_column, reader.vocabulary) or in_column
            where = "the zone column"
        elif self.declared:
            name, where = self.declared
        elif own := self.roster.owners[point].point(point, _day(clock)).timezone:
            name = own
            where = "the point's terms"
        else:
            self.zones_used.add(f"{self.calendar.zone}, from the site")
            return self.calendar.zone
        self.zones_used.add(f"{name}, from {where}")
        try:
            return parse_zone(name)
        except ValueError:
            raise Refused(
                f"{reader.name} has the time zone '{name[:60]}', which is not known. Give --timezone."
            ) from None

    def _ignores_daylight_saving(self, row: int, zone: tzinfo) -> Refused:
        cell = self.cells.stamps["timestamp"].cells[row].replace("\t", " ")
        return Refused(
            f"{self.cells.reader.name}, line {self.cells.table.lines[row]}: {cell} does not exist in {zone}, "
            "so this clock evidently ignores daylight saving. Give --timezone a fixed offset, such as "
            "UTC-05:00, or set the point's `timezone`."
        )


def _day(clock: int) -> date:
    return date(1970, 1, 1) + timedelta(clock // DAY)
