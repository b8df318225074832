"""A self-monitoring report, as it is kept in a record. What was sent never changes; only its review does."""

import hashlib
import json
from dataclasses import MISSING, dataclass, fields
from datetime import date
from typing import Any, Literal, NamedTuple

from pretreat.model.localtime import Month
from pretreat.model.readings import Result
from pretreat.model.records import SELF_MONITORING, Record

# One that is `replaced` was followed by another before anybody had reviewed it.
Status = Literal["submitted", "accepted", "returned", "replaced"]
_NOT_CONTENT = ("origin", "line", "id")


class Flow(NamedTuple):
    """An outfall's over the period, in gallons a day."""

    average: float | None = None
    maximum: float | None = None
    no_discharge: bool = False


@dataclass(frozen=True)
class Contents:
    results: tuple[Result, ...]
    flows: dict[str, Flow]
    # The name and hash of each file that came with it.
    files: tuple[tuple[str, str], ...] = ()
    comment: str = ""

    @staticmethod
    def of(document: dict[str, Any]) -> "Contents":
        return Contents(
            tuple(Result(**each) for each in document["results"]),
            {point: Flow(**each) for point, each in document["flows"].items()},
            tuple((name, sha256) for name, sha256 in document["files"]),
            document["comment"],
        )

    def document(self) -> dict[str, Any]:
        return {
            "results": list(map(result_document, self.results)),
            "flows": {point: flow._asdict() for point, flow in self.flows.items()},
            "files": list(map(list, self.files)),
            "comment": self.comment,
        }

    @property
    def dry_points(self) -> set[str]:
        return {point for point, flow in self.flows.items() if flow.no_discharge}


def result_document(result: Result) -> dict[str, Any]:
    given = ((field.name, getattr(result, field.name), field.default) for field in fields(Result))
    return {
        name: value for name, value, usual in given if name not in _NOT_CONTENT and (usual is MISSING or value != usual)
    }


def digest(document: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


class Period(NamedTuple):
    first: date
    last: date
    due: date

    @property
    def month(self) -> Month:
        """The one that it ends in, which it goes by."""
        return Month.of(self.last)

    @property
    def in_words(self) -> str:
        opens = Month.of(self.first)
        if opens == self.month:
            return opens.in_words
        return f"{opens.name if self.first.year == self.last.year else opens.in_words} to {self.month.in_words}"


@dataclass(frozen=True)
class Submission:
    record: Record

    @property
    def id(self) -> int:
        return self.record.id

    @property
    def status(self) -> Status:
        status: Status = self.record.values["status"]
        return status

    @property
    def period(self) -> Period:
        return Period(*map(date.fromisoformat, self.record.values["period"]))

    @property
    def contents(self) -> Contents:
        return Contents.of(self.record.values["contents"])

    @property
    def flows(self) -> dict[str, Flow]:
        return {point: Flow(**each) for point, each in self.record.values["contents"]["flows"].items()}

    @property
    def resubmit_by(self) -> date | None:
        day = self.record.values.get("resubmit_by")
        return date.fromisoformat(day) if day else None

    @property
    def copy_of_record(self) -> str:
        """The hash of the PDF."""
        return self.record.attachments[0].sha256

    @property
    def seal(self) -> str:
        """What the audit trail says of it, against which the copy and the figures can be checked."""
        signed = {key: self.record.values[key] for key in ("period", "contents", "certified_by", "certification")}
        return f"copy of record {self.copy_of_record}; figures {digest(signed | {'received': self.record.at})}"


def submissions_in(records: list[Record]) -> list[Submission]:
    """In the order in which they were entered."""
    return [Submission(each) for each in sorted(records, key=lambda each: each.id) if each.kind == SELF_MONITORING]
