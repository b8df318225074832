"""Points by whatever a file calls them."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from ingest.text.vocabulary import squashed
from pretreat.model.errors import suggestion
from pretreat.model.terms import Terms
from pretreat.site.site import Roster


def _loose(name: str) -> str:
    """Without leading zeros either, which spreadsheets drop."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", squashed(name))


def _aliases(terms: Terms, point: str) -> set[str]:
    """All that it has had, or is to have."""
    return {alias for day in terms.changes for alias in terms.point(point, day).aliases}


class PointNames:
    """An id or alias as written wins; then one that differs only in case and punctuation; then in leading zeros."""

    def __init__(self, roster: Roster, aliases: Mapping[str, str] | None = None, preferred: str | None = None) -> None:
        self.ids = set(roster.owners)
        self._preferred = preferred
        names = [(point, point) for point in roster.owners]
        self._owners = roster.owners
        names += [(alias, point) for point, terms in roster.owners.items() for alias in _aliases(terms, point)]
        self._given = {squashed(name): point for name, point in (aliases or {}).items()}
        self._levels = [(spell, defaultdict[str, set[str]](set)) for spell in (str.lower, squashed, _loose)]
        for spell, level in self._levels:
            for name, point in names:
                level[spell(name)].add(point)

    def was_given(self, name: str) -> bool:
        """Whether --alias names it."""
        return bool(self._given) and squashed(name) in self._given

    def candidates(self, name: str) -> set[str]:
        if self.was_given(name):
            return {self._given[squashed(name)]}
        if name in self.ids:
            return {name}
        return next((level[key] for spell, level in self._levels if (key := spell(name)) and key in level), set())

    def _called(self, name: str) -> set[str]:
        """Also those that have it as an alias, where it is another point's id."""
        return self._levels[0][1].get(name.lower(), set())

    def is_shared(self, name: str) -> bool:
        """Whether several points go by it, or by a word of it, as by the 001 of `Outfall 001`."""
        return any(len(self.candidates(part) | self._called(part)) > 1 for part in (name, *name.split()))

    def by_owner(self, name: str) -> dict[str, str]:
        """For a name that several industries use: each one's point, by the industry's number and name, squashed."""
        points = set() if self.was_given(name) else self.candidates(name) | self._called(name)
        found = defaultdict(set)
        for point in points if len(points) > 1 else ():
            for label in (self._owners[point].id, self._owners[point].name):
                found[squashed(label)].add(point)
        return {label: min(own) for label, own in found.items() if len(own) == 1}

    def goes_by_date(self, name: str) -> bool:
        """Whether only a reading's date can say which point the name means."""
        return bool(self.candidates(name)) and self.find(name) is None

    def find(self, name: str, day: date | None = None) -> str | None:
        """Of several points, the one that was in service on the day, and then the one that had the name on it."""
        found = self.candidates(name)
        if self._preferred in found or (not self.was_given(name) and self._preferred in self._called(name)):
            return self._preferred
        if self.was_given(name) or name in self.ids:
            return next(iter(found))
        merits = {
            point: (
                day is not None and bool(self._owners[point].in_service(point, day, day)),
                day is not None and self._is_called(point, name, day),
                self._is_called(point, name, self._owners[point].today),
            )
            for point in found
        }
        best = [point for point, merit in merits.items() if merit == max(merits.values()) and any(merit[1:])]
        return best[0] if len(best) == 1 and (day or len(found) == 1) else None

    def _is_called(self, point: str, name: str, day: date) -> bool:
        return _loose(name) in map(_loose, (point, *self._owners[point].point(point, day).aliases))

    def why_not(self, name: str, suggest: bool = True) -> str:
        if not name:
            return "the point is missing; fill it in, or give --point"
        if len(found := self.candidates(name)) > 1:
            return f"'{name}' is a name of {' and '.join(sorted(found)[:5])}; say which with --point"
        near = suggestion(name[:80], self.ids) if suggest else ""
        return f"there is no point '{name[:80]}'.{near} Add it to a point's `aliases`, or give --alias 'NAME=POINT'"
