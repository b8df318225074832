"""What a row says of a sample besides its value: who took it, who analyzed it, how, and with what remarks."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from ingest.files.cells.cells import Cells
from ingest.files.cells.date_columns import joined
from ingest.files.decode.grid import Column
from ingest.files.layout.roles import LIMITS, ValueColumn
from ingest.text.values import read_flag
from pretreat.model.parameters import Parameter
from pretreat.model.readings import Bools, Floats, Ints
from pretreat.model.units import Conversion, conversion, measures

LONGEST_NAME = 100
LONGEST_REMARK = 1000


class Particulars:
    """Nothing is worked out until it is asked for, since a logger's rows have none."""

    def __init__(self, cells: Cells, value: ValueColumn) -> None:
        self.cells = cells
        self.value = value
        self.vocabulary = cells.reader.vocabulary
        self._flag_of = cache(self._flag_in)

    def of(self, rows: Ints) -> dict[str, list[Any]]:
        """As the fields of their results. A cell that cannot be read gives its error."""
        return {name: each[rows].tolist() for name, each in self._fields.items()}

    @cached_property
    def _fields(self) -> dict[str, np.ndarray]:
        """For every row, those that the table says anything of."""
        readers: dict[str, tuple[str, Callable[[str], object]]] = {
            "method": ("method", _short),
            "laboratory": ("laboratory", _short),
            "analyst": ("analyst", _short),
            "preserved": ("preserved", self._was_preserved),
            "sampled_by": ("sampled_by", self._side),
            "sampler": ("sampled_by", lambda text: "" if self._side(text) else _short(text)),
        }
        cells = self.cells
        given = {name: each for name, each in readers.items() if each[0] in cells.layout.roles}
        found = {name: cells.column(role).each(read, object) for name, (role, read) in given.items()}
        if self._remarks:
            together = joined(self._remarks, "\0".join(["{}"] * len(self._remarks)))
            found["remark"] = together.each(_as_one_remark, object)
        return found | {"split": self._splits}

    def _side(self, sampler: str) -> str | None:
        """A person's name says nothing of whose sample it was."""
        side = self.vocabulary.replies.of(sampler) if sampler else None
        return side if side in ("utility", "user") else None

    def lab_flags(self, rows: Ints, is_bound: Bools) -> list[str]:
        if not (columns := self.cells.columns("qualifier", self.value)):
            return [""] * len(rows)
        return list(map(self._flag_of, is_bound.tolist(), *(column.at(rows) for column in columns)))

    def _flag_in(self, is_bound: bool, *texts: str) -> str:
        """A `<RL` that was read as a detection is kept as it was written."""
        for text in filter(None, texts):
            sign, flag = read_flag(text, self.vocabulary)
            if sign == "<" and not is_bound and self.vocabulary.below_which_limit(text):
                return text[:40]
            if flag:
                return flag
        return ""

    def limits(self, rows: Ints, parameter: Parameter, conversions: list[Conversion]) -> dict[str, list[Any]]:
        """The lab's limits in the parameter's own unit. The conversions are those of the results."""

        def converted(limit: float, unit: str, convert: Conversion) -> float | None:
            if not 0 < limit < 1e15 or (unit and parameter.unit not in measures(unit)):
                return None
            return (conversion(unit, parameter.unit) if unit else convert)(limit)

        units = self.cells.column("limit_unit").at(rows) if self._limits else []
        return {
            role: list(map(converted, each[rows].tolist(), units, conversions)) for role, each in self._limits.items()
        }

    @cached_property
    def _limits(self) -> dict[str, Floats]:
        roles = [role for role in LIMITS if self.cells.columns(role, self.value)]
        return {role: self.cells.numbers(self.cells.column(role, self.value))["number"] for role in roles}

    @cached_property
    def _remarks(self) -> list[Column]:
        def said(text: str) -> str:
            return "" if text.lower() in self.vocabulary.no_data else text

        marked = (each for each in self.cells.marked if each.is_remarks and self.value.index in each.about)
        return [each.column.rewritten(said) for each in marked]

    @cached_property
    def _splits(self) -> np.ndarray:
        """The rows that are marked as half of a split sample, in a column of its own or in any other."""
        layout = self.cells.layout
        found = self.cells.answers("split", "yes")
        others = {*(value.index for value in layout.values), layout.roles.get("point"), layout.roles.get("timestamp")}
        for index, column in enumerate(self.cells.table.columns):
            if index not in others:
                found |= column.each(self.vocabulary.is_split)
        return found

    def _was_preserved(self, text: str) -> bool | ValueError | None:
        if text.lower() in ("", "na", "n/a", "-"):
            return None
        if (reply := self.vocabulary.replies.of(text)) not in ("yes", "no"):
            return ValueError(f"preserved must be yes or no, not '{text[:40]}'")
        return reply == "yes"


def _short(text: str) -> str:
    return text[:LONGEST_NAME]


def _as_one_remark(together: str) -> str:
    return "; ".join(filter(None, together.split("\0")))[:LONGEST_REMARK]


def problems_in(columns: dict[str, list[Any]]) -> dict[int, str]:
    """By place, why each row that has an unreadable cell was not read."""
    fallible = (columns.get(name, ()) for name in ("preserved", "analyzed_at", "sample_end"))
    return {place: str(cell) for cells in fallible for place, cell in enumerate(cells) if isinstance(cell, ValueError)}
