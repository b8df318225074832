"""What the columns of a table turned out to be."""

from dataclasses import dataclass, field

from ingest.files.headers import Heading
from ingest.files.options import Options
from ingest.files.table import Table, looks_numeric
from ingest.points import PointNames
from ingest.vocabulary import Vocabulary, squashed
from pretreat.model.parameters import Catalogue, Match

DATE_PARTS = ("year", "month", "day")
PER_RESULT = ("qualifier", "reporting_limit", "unit")


@dataclass(frozen=True)
class Reader:
    """What a file is read with."""

    name: str
    catalogue: Catalogue
    vocabulary: Vocabulary
    points: PointNames
    options: Options

    def mapped(self, *names: str) -> tuple[Match, str] | None:
        """What --column says that this is. Its exact spelling wins, since `Flow` and `FLOW` may both be there."""
        for spell in (str, squashed):
            for given, meaning in self.options.columns.items():
                if spell(given) in map(spell, names):
                    parameter, _, unit = meaning.partition(":")
                    return self.catalogue.named(parameter), unit.strip()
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
    values: list[ValueColumn] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)

    def free(self) -> list[int]:
        taken = {*self.roles.values(), *self.left_out, *(i for v in self.values for i in (v.index, *v.beside.values()))}
        return [index for index in range(len(self.names)) if index not in taken]

    def numeric(self, table: Table) -> list[int]:
        return [index for index in self.free() if table.columns[index].share(looks_numeric) > 0.3]
