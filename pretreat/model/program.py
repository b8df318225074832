"""The inspector's program as data: standards, kinds of record, clocks and the response plan."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from pretreat.model.schema import ParameterId, Strict, Text
from pretreat.model.tariffs import Code

Frequency = Literal["day", "week", "month", "quarter", "half-year", "year"]


# Those whose ordinances are shipped. Their packs' ids and their citations begin with their names.
UTILITIES = frozenset({"westfield", "cwa", "limestone"})


def utility_of(text: str) -> str | None:
    first = re.split("[ -]", text.lower())[0]
    return first if first in UTILITIES else None


class SlugRule(Strict):
    multiple: Decimal
    minutes: int
    citation: Text


class Standards(Strict):
    """Figures that apply at every point, whatever its packs."""

    slug: SlugRule | None = None
    pounds_factor: Decimal
    peak_days: int
    reported_volume_percent: Decimal
    adjustment_months: int
    meter_error_percent: Decimal
    citations: dict[str, Text]


class RecordField(Strict):
    id: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
    label: Text
    type: Literal["text", "date", "month", "number", "yes-no", "choice", "clause", "email", "parameter"] = "text"
    choices: tuple[str, ...] = ()
    required: bool = False


class RecordKind(Strict):
    id: Code
    name: Text
    utility: str | None = None
    needs_point: bool = False
    fields: tuple[RecordField, ...] = ()


@dataclass(frozen=True)
class Allowance:
    number: int
    unit: str

    @staticmethod
    def parse(text: object) -> "Allowance":
        if found := re.fullmatch(r"(-?\d+) (hour|day|working day|month)s?", str(text)):
            return Allowance(int(found[1]), found[2])
        raise ValueError(f"'{text}' must be a number of hours, days, working days or months")


class ClockRule(Strict):
    """Something that falls due: `within` a time `after` an event, or once in `every` period."""

    id: Code
    title: Text
    citation: Text
    # The shipped utility whose rule it is, and the federal rule that asks the same where that one does not apply.
    utility: str | None = None
    federal_citation: Text | None = None
    owed_by: Literal["user", "utility"] = "user"
    after: str | None = None
    within: Annotated[Allowance, PlainValidator(Allowance.parse)] = Allowance(0, "day")
    every: Frequency | None = None
    times: int = 1
    # Whom a recurring clock applies to: a trait of the account, or a kind of record while one is in force.
    applies_to: str | None = None
    # With nothing to answer it, the item is a duty to keep something, and ends at its date.
    answered_by: tuple[str, ...] = ()
    # What an answer must share with the item.
    same: tuple[Literal["point", "parameter"], ...] = ()
    parameters: tuple[str, ...] = ()
    one_answers_all: bool = False
    # Being late with it counts toward significant noncompliance.
    is_report: bool = False
    # Being late with it is a finding, as it is with a report.
    is_notice: bool = False
    # The date field of the record that the time is counted from, if not the record's own date.
    counted_from: str | None = None

    @model_validator(mode="after")
    def _one_trigger(self) -> Self:
        if (self.after is None) == (self.every is None):
            raise ValueError("give either `after` or `every`")
        return self


class Step(Strict):
    """The first step that fits a finding is the one suggested."""

    kinds: tuple[str, ...] = ()
    in_snc: bool = False
    earlier_actions: int = 0
    action: Code
    why: Text


class Action(Strict):
    id: Code
    name: Text
    respond_days: int | None = None
    template: str | None = None
    # It needs an amount.
    is_penalty: bool = False


class ResponsePlan(Strict):
    name: Text
    example: bool = False
    history_months: int = 12
    action: tuple[Action, ...] = Field(min_length=1)
    step: tuple[Step, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _known_actions(self) -> Self:
        if strays := {step.action for step in self.step} - {action.id for action in self.action}:
            raise ValueError(f"a step names '{min(strays)}', which is not an [[action]]; add it or fix the step")
        return self


class RecordKinds(Strict):
    kind: tuple[RecordKind, ...] = ()


class ClockRules(Strict):
    clock: tuple[ClockRule, ...] = ()


class Bottle(Strict):
    id: Code
    name: Text
    container: Text
    preservative: Text
    holding: Text
    parameters: tuple[ParameterId, ...]


class Bottles(Strict):
    bottle: tuple[Bottle, ...] = ()


class Checklist(Strict):
    items: tuple[Text, ...] = Field(min_length=1, max_length=200)
