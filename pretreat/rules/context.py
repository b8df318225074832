"""What every rule is given."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from pretreat.model.accounts import Point
from pretreat.model.limits import Basis, Bound
from pretreat.model.localtime import MINUTE, Calendar, Instant
from pretreat.model.ordinance import Ordinance, ordinance
from pretreat.model.packs import Packs
from pretreat.model.program import UTILITIES, SlugRule
from pretreat.model.readings import Bools, Floats, Ints
from pretreat.model.settings import Settings
from pretreat.model.terms import Days, Terms


@dataclass(frozen=True)
class Context:
    """One account's terms, the site's rules, and the time that is taken for now."""

    terms: Terms
    packs: Packs
    settings: Settings
    calendar: Calendar
    now: Instant

    @cached_property
    def today(self) -> date:
        return self.calendar.day(self.now)

    @cached_property
    def ordinance(self) -> Ordinance:
        return ordinance(self.packs, self.terms.utilities if self.settings.ordinance == "own" else UTILITIES)

    @property
    def slug(self) -> SlugRule | None:
        return self.ordinance.standards.slug

    def cite(self, topic: str) -> str:
        return self.ordinance.standards.citations[topic]

    def bounds_on(self, point: str, parameter: str, day: date, *bases: Basis) -> list[Bound]:
        return [
            bound
            for (first, last), bound in self.terms.bounds(point, parameter, self.packs)
            if bound.basis in bases and first <= day <= last
        ]

    def during(self, at: Ints, days: Days | None) -> Bools:
        start, end = self.calendar.span(*days) if days else (0, 0)
        return (at >= start) & (at < end)

    def each(self, point: str, at: Ints, term: Callable[[Point, date], float]) -> Floats:
        """One of the point's terms, as it stood at each of the instants."""
        changes = self.terms.changes
        values = np.array([term(self.terms.point(point, day), day) for day in changes], dtype=np.float64)
        found: Floats = values[np.searchsorted([self.calendar.midnight(day) for day in changes[1:]], at, "right")]
        return found

    def max_gaps(self, point: str, at: Ints) -> Floats:
        return self.each(point, at, lambda terms, _: terms.max_gap_minutes * MINUTE)

    def longest_gap(self, point: str) -> int:
        return max(self.terms.point(point, day).max_gap_minutes for day in self.terms.changes) * MINUTE
