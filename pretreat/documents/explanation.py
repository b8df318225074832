"""The reason for each number, in words and figures. It only arranges what the calculation itself wrote down."""

from collections.abc import Iterator
from dataclasses import dataclass

from pretreat.model.bills import Bill, Evidence
from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import day_in_words, days_in_words
from pretreat.model.numbers import dollars
from pretreat.site.compliance.evidence import Explained
from pretreat.site.compliance.findings import status_of
from pretreat.site.site import Site


@dataclass(frozen=True)
class Explanation:
    title: str
    sections: dict[str, list[str]]
    evidence: list[Evidence]

    def lines(self) -> Iterator[str]:
        yield self.title
        readings = [f"{e.point} {e.parameter}, {e.when}: {e.what} [{e.source}]" for e in self.evidence]
        for heading, sentences in (self.sections | {"Readings": readings}).items():
            if sentences:
                yield from ("", heading, *(f"  {sentence}" for sentence in sentences))


def bill_heading(bill: Bill) -> str:
    issued = f"bill {bill.number}, issued on {day_in_words(bill.issued_on)}" if bill.issued_on else bill.status
    return f"{bill.name} ({bill.account}), {bill.period_in_words}: {issued}"


def inputs_in_words(site: Site, bill: Bill) -> list[str]:
    found = [f"Volume at {volume.point}: {volume.working}." for volume in bill.volumes]
    for each in bill.strengths:
        parameter = site.packs.parameters.get(each.parameter)
        sampled = f" ({days_in_words(each.days)})" if each.days and each.source == "sampled" else ""
        found.append(f"{parameter.name if parameter else each.parameter} at {each.point}: {each.working}{sampled}.")
    return found


def notes_beyond(inputs: list[str], bill: Bill) -> list[str]:
    """Without those that only repeat an input."""
    return [note for note in bill.notes if not any(note.endswith(each.partition(": ")[2]) for each in inputs)]


def of_bill(site: Site, bill: Bill, code: str | None = None) -> Explanation:
    """The whole bill, or the lines with one code and only what they rest on."""
    lines = [line for line in bill.lines if code in (None, line.code)]
    if code and not lines:
        raise Refused(unknown("line", code, {line.code for line in bill.lines}))
    arithmetic = [f"{x.name}{f' at {x.point}' if x.point else ''}: {x.working} ({x.citation})" for x in lines]
    arithmetic += [f"Total: {dollars(bill.total)}"] if bill.total is not None and not code else []
    inputs = inputs_in_words(site, bill)
    evidence = bill.evidence
    if code and code != "minimum":
        names = site.packs.parameters
        others = {
            names[s.parameter].name
            for s in bill.strengths
            if code != f"surcharge-{s.parameter}" and s.parameter in names
        }
        inputs = [sentence for sentence in inputs if sentence.partition(" at ")[0] not in others]
        evidence = [each for each in evidence if each.parameter not in others]
    sections = {"Arithmetic": arithmetic, "Inputs": inputs, "Notes": notes_beyond(inputs, bill)}
    return Explanation(bill_heading(bill), sections, evidence)


def of_finding(site: Site, explained: Explained) -> Explanation:
    finding = explained.finding
    return Explanation(
        f"Finding {finding.id}, {explained.account_name}{f' ({finding.point})' if finding.point else ''}: "
        f"{finding.severity}, {status_of(finding)}",
        {
            "What was found": [finding.summary],
            "Arithmetic": finding.working,
            "Clause": [finding.citation],
            "Notes": [f"{site.calendar.in_words(note.at)}, {note.author}: {note.text}" for note in explained.notes],
        },
        explained.evidence,
    )
