"""What a row says of a sample besides its value: who took it, who analyzed it, how, and with what remarks."""

from functools import cached_property
from typing import Any

import numpy as np

from ingest.files.cells.cells import Cells
from ingest.files.decode.grid import Column
from ingest.files.layout.roles import LIMITS, ValueColumn
from ingest.text.values import read_flag
from pretreat.model.parameters import Parameter
from pretreat.model.units import Conversion, conversion, measures

LONGEST_NAME = 100
LONGEST_REMARK = 1000


class Particulars:
    """Nothing is worked out until it is asked for, since a logger's rows have none."""

    def __init__(self, cells: Cells, value: ValueColumn) -> None:
        self.cells = cells
        self.value = value
        self.vocabulary = cells.reader.vocabulary
        self._named = {
            role: cells.column(role) for role in ("method", "laboratory", "analyst") if role in cells.layout.roles
        }
        self._preserved = cells.column("preserved")
        self._samplers = cells.column("sampled_by")
        self._qualifiers = cells.columns("qualifier", value)

    def of(self, row: int) -> dict[str, Any]:
        """As the fields of a result."""
        sampler = self._samplers[row]
        side = self.vocabulary.replies.of(sampler) if sampler else None
        is_a_side = side in ("utility", "user")  # a person's name says nothing of whose sample it was
        return {role: column[row][:LONGEST_NAME] for role, column in self._named.items()} | {
            "preserved": self._was_preserved(self._preserved[row]),
            "sampled_by": side if is_a_side else None,
            "sampler": "" if is_a_side else sampler[:LONGEST_NAME],
            "split": bool(self._splits[row]),
            "remark": "; ".join(filter(None, (column[row] for column in self._remarks)))[:LONGEST_REMARK],
        }

    def lab_flag(self, row: int, is_bound: bool) -> str:
        """A `<RL` that was read as a detection is kept as it was written."""
        for text in filter(None, (column[row] for column in self._qualifiers)):
            sign, flag = read_flag(text, self.vocabulary)
            if sign == "<" and not is_bound and self.vocabulary.below_which_limit(text):
                return text[:40]
            if flag:
                return flag
        return ""

    def limits(self, row: int, parameter: Parameter, convert: Conversion) -> dict[str, Any]:
        """The lab's limits in the parameter's own unit. `convert` is the result's conversion."""
        if not self._limits:
            return {}
        if unit := self.cells.column("limit_unit")[row]:
            if parameter.unit not in measures(unit):
                return {}
            convert = conversion(unit, parameter.unit)
        return {role: convert(limits[row]) for role, limits in self._limits.items() if 0 < limits[row] < 1e15}

    @cached_property
    def _limits(self) -> dict[str, list[float]]:
        roles = [role for role in LIMITS if self.cells.columns(role, self.value)]
        return {role: self.cells.numbers(self.cells.column(role, self.value))["number"].tolist() for role in roles}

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

    def _was_preserved(self, text: str) -> bool | None:
        if text.lower() in ("", "na", "n/a", "-"):
            return None
        if (reply := self.vocabulary.replies.of(text)) not in ("yes", "no"):
            raise ValueError(f"preserved must be yes or no, not '{text[:40]}'")
        return reply == "yes"
