"""How a file was understood, and what became of each of its cells."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from heapq import merge
from typing import Literal, NamedTuple

import numpy as np

from ingest.files.decode.grid import Codes, Column
from pretreat.model.wording import listed

_MOST_NAMES = 200


@dataclass(frozen=True)
class Problem:
    file: str
    line: int
    reason: str
    sheet: str = ""

    def __str__(self) -> str:
        return f"{self.file}, {f'sheet {self.sheet}, ' if self.sheet else ''}line {self.line}: {self.reason}"


@dataclass(frozen=True)
class Rejections:
    """Rows rejected for one cause. There may be millions, so reasons are put into words only when read."""

    cause: str
    file: str
    sheet: str
    lines: Codes
    cells: Column
    reason: Callable[[str], str]

    def __iter__(self) -> Iterator[Problem]:
        said: dict[int, str] = {}
        for line, code in zip(self.lines.tolist(), self.cells.codes.tolist(), strict=True):
            if code not in said:
                said = said if len(said) < 10_000 else {}
                said[code] = self.reason(self.cells.texts[code])
            yield Problem(self.file, line, said[code], self.sheet)


@dataclass(frozen=True)
class ColumnUse:
    sheet: str
    header: str
    became: str


class Question(NamedTuple):
    """A word that a person can explain. `header` is that of its column, for a word that means nothing without it."""

    kind: Literal["location", "analyte", "code"]
    word: str
    header: str = ""


@dataclass
class Outcome:
    file: str
    container: str = ""
    signature: str = ""
    # How it was read: header line, zone, logger and so on.
    facts: list[str] = field(default_factory=list)
    # What a person should know even without asking: what was assumed, and what was left out.
    notes: list[str] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    # For each reason in `skipped`, the cells or names that gave it.
    skipped_names: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    rejections: list[Rejections] = field(default_factory=list)
    questions: dict[Question, None] = field(default_factory=dict)

    def skip(self, reason: str, names: Column) -> None:
        """One for each cell of the column."""
        if len(names.codes):
            self.skipped[reason] += len(names.codes)
            counts = np.bincount(names.codes)
            for code in filter(None, names.used[:_MOST_NAMES]):
                self.skipped_names[reason][names.texts[code][:60]] += int(counts[code])

    def ask(self, kind: Literal["location", "analyte", "code"], words: Column, header: str = "") -> None:
        self.questions |= dict.fromkeys(Question(kind, word, header) for word in words.distinct()[:_MOST_NAMES])

    @property
    def unused_columns(self) -> list[str]:
        """A sentence that names them, if there are any."""
        unused = [use.header for use in self.columns if use.became.startswith("left out")]
        return [f"Columns left out: {listed(list(dict.fromkeys(unused)), most=30)}."] if unused else []

    @property
    def skips(self) -> list[str]:
        """A sentence for each reason."""
        sentences = []
        for reason, number in self.skipped.most_common():
            names = [f"{name} ({n:,})" for name, n in self.skipped_names[reason].most_common()]
            sentences.append(f"Skipped {number:,}, {reason}{f': {listed(names, most=20)}' if names else ''}.")
        return sentences

    def reject(self, cause: str, line: int, reason: str, sheet: str = "") -> None:
        self.rejections.append(
            Rejections(cause, self.file, sheet, np.array([line], np.int32), Column.filled(reason, 1), str)
        )

    @property
    def rejected(self) -> int:
        return sum(len(group.lines) for group in self.rejections)

    @property
    def causes(self) -> Counter[str]:
        found = Counter[str]()
        for group in self.rejections:
            found[group.cause] += len(group.lines)
        return found

    def problems(self) -> Iterator[Problem]:
        return merge(*self.rejections, key=lambda problem: (problem.sheet, problem.line))
