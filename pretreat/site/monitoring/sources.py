"""The way back from a figure to the file and line, or the message, that it came from."""

from collections.abc import Iterator, Sequence

import numpy as np

from pretreat.model.bills import Evidence
from pretreat.model.localtime import Instant, Month
from pretreat.model.numbers import count, figure
from pretreat.model.readings import Result
from pretreat.site.site import Site
from pretreat.store import intake, reports, results, series
from pretreat.store.database import Db
from pretreat.store.tables.readings import Origin


class Sources:
    def __init__(self, site: Site, db: Db) -> None:
        self.site = site
        self.db = db
        self._origins: dict[int, Origin] = {}

    def _origin(self, number: int) -> Origin:
        if number not in self._origins:
            self._origins[number] = self.db.get_one(Origin, number)
        return self._origins[number]

    def of(self, number: int, line: int, last_line: int | None = None) -> str:
        origin = self._origin(number)
        several = last_line not in (None, line)
        if origin.kind == "mqtt":
            arrived = self.site.calendar.iso(origin.at + line)
            return (
                f"messages on {origin.name}, from {arrived}"
                if several
                else f"message on {origin.name}, received {arrived}"
            )
        if not origin.sha256:
            return f"{origin.name}, by {origin.author} (import {origin.id})"
        sheet, offset = next(((f"sheet {s}, ", o) for s, o in reversed(origin.sheets) if o < line), ("", 0))
        lines = f"lines {line - offset} to {(last_line or 0) - offset}" if several else f"line {line - offset}"
        return f"{origin.name}, {sheet}{lines} (import {origin.id})"

    def evidence(self, result: Result) -> Evidence:
        parameter = self.site.packs.parameters[result.parameter]
        kind = "" if result.sample_type == "continuous" else f", {result.sample_type}"
        return Evidence(
            result.point,
            parameter.name,
            self.site.calendar.in_words(result.at, result.date_only),
            f"{result.in_words(parameter.unit)}{kind}",
            self.of(result.origin, result.line),
        )

    def of_results(self, ids: Sequence[int]) -> list[Evidence]:
        return [self.evidence(result) for result, _ in results.by_id(self.db, ids)]

    def of_reports(self, account: str, month: Month) -> list[Evidence]:
        found = []
        for report in reports.load(self.db, self.site.calendar, [account], month):
            figures = [f"{figure(report.gallons, 10)} gal"] if report.gallons is not None else []
            figures += [
                f"{self.site.packs.parameters[name].name} {figure(value)} mg/L"
                for name, value in report.strengths.items()
            ]
            when = f"received {self.site.calendar.in_words(report.received, date_only=True)}"
            source = self.of(report.origin, report.line)
            found.append(
                Evidence(report.point, f"Report for {month.in_words}", when, ", ".join(figures) or "no figures", source)
            )
        return found

    def of_readings(self, point: str, parameter: str, first: Instant, last: Instant, most: int) -> Iterator[Evidence]:
        """Reading by reading if they are few, and otherwise a run of lines for each origin."""
        calendar = self.site.calendar
        name = self.site.packs.parameters[parameter].name
        yield from map(
            self.evidence,
            (r for r in results.load(self.db, [point], parameter, first, last) if r.sample_type == "continuous"),
        )
        if number := series.at_point(self.db, point).get(parameter):
            rows = series.load_rows(self.db, number, first, last, most + 1)
            if len(rows) <= most:
                yield from map(self.evidence, intake.as_results((point, parameter), rows))
                return
            for origin, readings, first_line, last_line, start, end in series.origins_between(
                self.db, number, first, last
            ):
                when = f"{calendar.in_words(start)} to {calendar.in_words(end)}"
                yield Evidence(point, name, when, count(readings, "reading"), self.of(origin, first_line, last_line))

    def meter_readings(self, point: str, start: Instant, end: Instant) -> str | None:
        """A totalizer's counts at each end of a span, or the nearest outside it."""
        if not (number := series.at_point(self.db, point).get("totalizer")):
            return None
        opening = series.before(self.db, number, start + 1) or series.after(self.db, number, start)
        closing = series.after(self.db, number, end - 1) or series.before(self.db, number, end)
        if not opening or not closing or closing <= start or opening >= end:
            return None
        counts = series.rows_at(self.db, number, np.array([opening, closing]))
        each = (
            f"{figure(value, 12)} on {self.site.calendar.in_words(at)}"
            for at, value in counts[["at", "value"]].tolist()
        )
        return f"Meter readings at {point}, in gallons: {'; '.join(each)}."
