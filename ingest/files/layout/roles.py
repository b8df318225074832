"""What the columns of a table turned out to be."""

import re
from dataclasses import dataclass, field, replace

from ingest.files.layout.headers import Heading, read_heading
from ingest.files.layout.table import Table, looks_numeric
from ingest.files.options import Options
from ingest.text.markers import MEANINGS
from ingest.text.points import PointNames
from ingest.text.vocabulary import Vocabulary, squashed
from pretreat.model.parameters import Catalog, Match

DATE_PARTS = ("year", "month", "day")
TIME_PARTS = ("hour", "minute", "second")
LIMITS = ("reporting_limit", "detection_limit")
PER_RESULT = ("qualifier", "sign", *LIMITS, "unit", "quality")
# Any one column of these can change what a result means, so none may be passed over for another.
EVERY_ONE_COUNTS = ("qualifier", "quality", "qc", "fraction", "matrix", "status", "remarks")
NOT_NEEDED = "nothing in it changes a result"
IGNORE = "ignore"
IGNORED = "you said to leave it out"
_ROLE_WORDS = {
    "timestamp": "the date",
    "time": "the time of day",
    "meridiem": "AM or PM",
    "zone": "the time zone",
    "point": "the location",
    "parameter": "the analyte",
    "parameter_code": "the analyte's code",
    "speciation": "what it is stated as",
    "value": "the result",
    "sign": "the < or > sign",
    "limit_unit": "the unit of the limits",
    "qc": "the kind of quality control",
    "fraction": "total or dissolved",
    "detected": "whether detected",
    "filtered": "whether filtered",
    "reportable": "whether reportable",
    "preserved": "whether preserved",
    "split": "whether split",
    "sampled_by": "who sampled",
    "sample_end": "the end date",
    "sample_end_time": "the end time",
    "analyzed_at": "the date of analysis",
    "analyzed_at_time": "the time of analysis",
    IGNORE: "nothing: leave it out",
}


def role_in_words(role: str) -> str:
    return _ROLE_WORDS.get(role, f"the {role.replace('_', ' ')}")


def all_roles(vocabulary: Vocabulary) -> list[str]:
    """What a person can say that a column is."""
    return [*(role for role in vocabulary.readings if role != "other"), IGNORE]


@dataclass(frozen=True)
class Reader:
    """What a file is read with."""

    name: str
    catalog: Catalog
    vocabulary: Vocabulary
    points: PointNames
    options: Options
    # The analytes that nothing at the site depends on.
    incidental: frozenset[str] = frozenset()

    def heading(self, header: str) -> Heading:
        heading = read_heading(header, self.catalog, self.points, self.vocabulary)
        if told := self._as_parameter(self.told_role(header)) or self.told_parameter(header):
            return replace(heading, match=told[0], unit=told[1] or heading.unit)
        return heading

    def told_role(self, *names: str) -> str | None:
        """What --map says that this is."""
        return _look_up(self.options.roles, names)

    def told_parameter(self, word: str) -> tuple[Match, str] | None:
        """What --word says that this is, if that is a parameter."""
        return self._as_parameter(self.vocabulary.said_of(word))

    def _as_parameter(self, meaning: str | None) -> tuple[Match, str] | None:
        if meaning is None or meaning in MEANINGS or meaning in all_roles(self.vocabulary):
            return None
        parameter, _, unit = meaning.partition(":")
        return self.catalog.named(parameter), unit.strip()

    def is_incidental(self, match: Match | None) -> bool:
        return match is not None and match.parameter.id in self.incidental

    def mapped(self, *names: str) -> tuple[Match, str] | None:
        """What --column says that this is."""
        if (meaning := _look_up(self.options.columns, names)) is None:
            return None
        parameter, _, unit = meaning.partition(":")
        return self.catalog.named(parameter), unit.strip()


def _look_up(given: dict[str, str], names: tuple[str, ...]) -> str | None:
    """The exact spelling wins, since `Flow` and `FLOW` may both be there."""
    for spell in (str, squashed):
        for header, meaning in given.items():
            if spell(header) in map(spell, names):
                return meaning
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
    # The columns whose role a person gave.
    told: set[int] = field(default_factory=set)

    @property
    def is_long(self) -> bool:
        return "parameter" in self.roles

    def assign(self, index: int, role: str) -> None:
        if self.roles.setdefault(role, index) != index and role in EVERY_ONE_COUNTS:
            self.further[index] = role

    def role_of(self, index: int) -> str | None:
        own = (role for value in self.values for role, place in value.beside.items() if place == index)
        shared = (role for role, place in self.roles.items() if place == index)
        return next(own, None) or next(shared, None) or self.further.get(index)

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
