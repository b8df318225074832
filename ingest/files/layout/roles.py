"""What the columns of a table turned out to be."""

import re
from dataclasses import dataclass, field

from ingest.files.layout.headers import Heading, read_heading
from ingest.files.layout.table import Table, looks_numeric
from ingest.files.options import Options
from ingest.text.points import PointNames
from ingest.text.vocabulary import Vocabulary, squashed
from pretreat.model.parameters import Catalog, Match

DATE_PARTS = ("year", "month", "day")
TIME_PARTS = ("hour", "minute", "second")
PER_RESULT = ("qualifier", "sign", "reporting_limit", "unit", "quality")
# Any one column of these can change what a result means, so none may be passed over for another.
EVERY_ONE_COUNTS = ("qualifier", "quality", "qc", "fraction")


@dataclass(frozen=True)
class Reader:
    """What a file is read with."""

    name: str
    catalog: Catalog
    vocabulary: Vocabulary
    points: PointNames
    options: Options

    def heading(self, header: str) -> Heading:
        return read_heading(header, self.catalog, self.points, self.vocabulary)

    def mapped(self, *names: str) -> tuple[Match, str] | None:
        """What --column says that this is. Its exact spelling wins, since `Flow` and `FLOW` may both be there."""
        for spell in (str, squashed):
            for given, meaning in self.options.columns.items():
                if spell(given) in map(spell, names):
                    parameter, _, unit = meaning.partition(":")
                    return self.catalog.named(parameter), unit.strip()
        return None


@dataclass(frozen=True)
class ValueColumn:
    """With no `heading.match`, each row names its own parameter."""

    index: int
    heading: Heading
    # Its own qualifier, reporting limit or unit column, in a wide table.
    beside: dict[str, int] = field(default_factory=dict)
    problem: str | None = None


@dataclass
class Layout:
    names: list[str]
    logger: str | None
    roles: dict[str, int] = field(default_factory=dict)
    # The columns after the first, of a role in which every one counts.
    further: dict[int, str] = field(default_factory=dict)
    values: list[ValueColumn] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # Headers that --column gives, and this table lacks.
    not_found: list[str] = field(default_factory=list)

    @property
    def is_long(self) -> bool:
        return "parameter" in self.roles

    def assign(self, index: int, role: str) -> None:
        if self.roles.setdefault(role, index) != index and role in EVERY_ONE_COUNTS:
            self.further[index] = role

    def in_use(self) -> set[int]:
        of_values = (index for value in self.values for index in (value.index, *value.beside.values()))
        return {*self.roles.values(), *self.further, *of_values}

    def free(self) -> list[int]:
        taken = self.in_use() | self.left_out.keys()
        return [index for index in range(len(self.names)) if index not in taken]

    def numeric(self, table: Table) -> list[int]:
        return [index for index in self.free() if table.columns[index].share(looks_numeric) > 0.3]


def has_times(table: Table, layout: Layout) -> bool:
    """By the columns that are named so far. Midnight is a spreadsheet's way of writing a date."""

    def timed(text: str) -> bool:
        return bool(re.search(r"\d:\d\d", text)) and not re.search(r"[ T](00?:00(:00(\.0+)?)?|12:00(:00)? AM)$", text)

    dates = layout.roles.get("timestamp")
    return bool({"time", "hour"} & layout.roles.keys() or (dates is not None and table.columns[dates].share(timed)))
