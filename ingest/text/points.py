"""Points by whatever a file calls them."""

import re
from collections import defaultdict
from collections.abc import Mapping

from ingest.text.vocabulary import squashed
from pretreat.model.errors import suggestion
from pretreat.site.site import Roster


def _loose(name: str) -> str:
    """Without leading zeros either, which spreadsheets drop."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", squashed(name))


class PointNames:
    """An id or alias as written wins; then one that differs only in case and punctuation; then in leading zeros."""

    def __init__(self, roster: Roster, aliases: Mapping[str, str] | None = None, preferred: str | None = None) -> None:
        self.ids = set(roster.owners)
        self._preferred = preferred
        names = [(point, point) for point in roster.owners]
        names += [(alias, point) for point, terms in roster.owners.items() for alias in terms.point(point).aliases]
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

    def find(self, name: str) -> str | None:
        found = self.candidates(name)
        if self._preferred in found:
            return self._preferred
        return next(iter(found)) if len(found) == 1 else None

    def why_not(self, name: str, suggest: bool = True) -> str:
        if not name:
            return "the point is missing; fill it in, or give --point"
        if found := self.candidates(name):
            return f"'{name}' is a name of {' and '.join(sorted(found)[:5])}; say which with --point"
        near = suggestion(name[:80], self.ids) if suggest else ""
        return f"there is no point '{name[:80]}'.{near} Add it to a point's `aliases`, or give --alias 'NAME=POINT'"
