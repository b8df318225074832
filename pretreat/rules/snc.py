"""Significant noncompliance, 40 CFR 403.8(f)(2)(viii)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from math import floor, inf

from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import count
from pretreat.model.readings import VALUE_FLAGS, Result
from pretreat.model.records import Record
from pretreat.model.terms import Days
from pretreat.model.volumes import DayVolume
from pretreat.model.wording import listed
from pretreat.rules.comparing import compare_sample
from pretreat.rules.context import Context
from pretreat.rules.day_summaries import DaySummary
from pretreat.rules.due import DueItem
from pretreat.rules.reports import OwedReport
from pretreat.rules.verdict import Comparison, limits_broken

CHRONIC = Fraction(66, 100)
TECHNICAL_REVIEW = Fraction(33, 100)
MILESTONE_DAYS = 90
CRITERIA = {
    "A": "Chronic violations",
    "B": "Technical review criteria",
    "C": "Interference or pass-through",
    "D": "Imminent endangerment",
    "E": "A milestone more than 90 days late",
    "F": "A late report",
    "G": "Failure to report noncompliance accurately",
    "H": "Other violations that harm the program",
}


def window(month: Month) -> Days:
    return month.plus(-5).first, month.last


@dataclass(frozen=True)
class Measurement:
    day: date
    exceeds: bool
    at_review_value: bool
    words: str
    categorical: bool = False
    # The mean of a month that has not ended.
    provisional: bool = False


@dataclass(frozen=True)
class Standing:
    """One point, parameter and basis over the window."""

    account: str
    point: str
    parameter: str
    basis: str
    mass: bool
    has_review_value: bool
    measurements: tuple[Measurement, ...]
    # How many more measurements the window has time for, where they come one a day or one a month.
    room: int | None = None

    def counts(self) -> dict[str, tuple[int, Fraction]]:
        """For A and B: the measurements that count against the user, and the share that makes SNC."""
        found = {"A": (sum(m.exceeds for m in self.measurements), CHRONIC)}
        if self.has_review_value:
            found["B"] = sum(m.at_review_value for m in self.measurements), TECHNICAL_REVIEW
        return found

    def met(self, more_bad: int = 0) -> list[str]:
        total = len(self.measurements) + more_bad
        return [letter for letter, (bad, share) in self.counts().items() if bad + more_bad >= share * total]

    @property
    def to_clear(self) -> int | None:
        """How many further complying results would bring both shares under their marks. None if too many to fit.

        The mean of the month in progress can still come down, and so may be one of them.
        """
        if not self.met():
            return 0
        final = replace(self, measurements=tuple(m for m in self.measurements if not (m.provisional and m.exceeds)))
        needed = max(floor(bad / share) + 1 - len(final.measurements) for bad, share in final.counts().values())
        needed = max(needed, 1)
        return needed if self.room is None or needed <= self.room else None


@dataclass(frozen=True)
class Criterion:
    account: str
    criterion: str
    count: int
    of: int | None
    behind: tuple[str, ...]
    point: str | None = None
    parameter: str | None = None
    basis: str | None = None
    mass: bool = False
    # A national categorical standard is among the limits that were exceeded.
    categorical: bool = False


def daily_worst(context: Context, point: str, parameter: str, days: list[DaySummary]) -> Iterator[Comparison]:
    """A continuous series gives one measurement a day."""
    for each in days:
        at = context.calendar.midnight(each.day)
        for bound in context.bounds_on(point, parameter, each.day, "instantaneous"):
            value, flags = (each.high, each.high_flags) if bound.side == "max" else (each.low, each.low_flags)
            yield compare_sample(
                context, f"day/{each.day}", Result.of_row(point, parameter, at, value, flags, 0, 0), bound
            )


def daily_peaks(context: Context, point: str, volumes: Iterable[DayVolume]) -> Iterator[Comparison]:
    """So does a register, by its highest rate."""
    stepped = (volume for volume in volumes if volume.measured and volume.source in ("totalizer", "interval volumes"))
    days = [DaySummary(volume.day, 1, volume.peak_gpm, 0, volume.peak_gpm, 0) for volume in stepped]
    return (each for each in daily_worst(context, point, "flow", days) if each.bound.side == "max")


def far_from_snc(context: Context, point: str, parameter: str, days: list[DaySummary]) -> bool:
    """A quick test: even if every day at or near a limit counted, and one more, they would be too few."""
    bounds = [
        (span, b) for span, b in context.terms.bounds(point, parameter, context.packs) if b.basis == "instantaneous"
    ]
    high = min((float(b.value) for _, b in bounds if b.side == "max"), default=inf)
    low = max((float(b.value) for _, b in bounds if b.side == "min"), default=-inf)
    judged = [each for each in days if any(first <= each.day <= last for (first, last), _ in bounds)]
    clean = sum(low < e.low and e.high < high and not (e.low_flags | e.high_flags) & VALUE_FLAGS for e in judged)
    return len(judged) - clean + 1 < TECHNICAL_REVIEW * (clean + 1)


def standings(
    context: Context, point: str, parameter: str, comparisons: list[Comparison], ends: date
) -> Iterator[Standing]:
    """One for each basis, and for mass apart from concentration, over the window that `ends` on a day."""
    cataloged = context.packs.parameters[parameter]
    factor = None if parameter == "ph" else cataloged.review_factor
    same: dict[tuple[str, bool, str], list[Comparison]] = defaultdict(list)
    for comparison in comparisons:
        if not comparison.advisory:
            same[comparison.measurement].append(comparison)
    groups: dict[tuple[str, bool], list[Measurement]] = defaultdict(list)
    reviewed = set()
    for (basis, mass, _), found in same.items():
        broken = [c for c in found if c.outcome == "broken"]
        if not broken and any(c.outcome == "undetermined" for c in found):
            continue
        if factor and any(c.bound.side == "max" for c in found):
            reviewed.add((basis, mass))
        worst = min(broken or found, key=lambda c: (c.bound.side != "max", c.bound.leniency))
        far = any(
            c.bound.side == "max" and factor and (c.amount.value or 0) >= c.bound.value * Fraction(factor)
            for c in broken
        )
        day = context.calendar.day(worst.start)
        of_a_month = worst.evidence == "reported figure" or (basis == "monthly" and worst.key == str(day))
        exceeded = limits_broken(broken)
        limits = listed([f"{bound.written} ({bound.citation})" for bound in exceeded or [worst.bound]])
        words = f"{Month.of(day).in_words if of_a_month else day_in_words(day)}: {worst.shown}, limit {limits}"
        categorical = any(bound.is_categorical for bound in exceeded)
        groups[basis, mass].append(Measurement(day, bool(broken), far, words, categorical, worst.provisional))
    for (basis, mass), measurements in sorted(groups.items()):
        in_order = tuple(sorted(measurements, key=lambda m: (m.day, m.words)))
        yield Standing(
            context.terms.id,
            point,
            parameter,
            basis,
            mass,
            (basis, mass) in reviewed,
            in_order,
            _room(context, basis, comparisons, in_order, ends),
        )


def _room(
    context: Context, basis: str, comparisons: list[Comparison], measurements: tuple[Measurement, ...], ends: date
) -> int | None:
    """None where any number of grabs can still be taken."""
    alike = [each for each in comparisons if each.bound.basis == basis]
    today = context.today
    if today > ends:
        return 0
    if basis == "instantaneous" and any(each.evidence == "grab" for each in alike):
        return None
    final = [each.day for each in measurements if not (each.provisional and each.exceeds)]
    if basis == "monthly" and not any(each.key.startswith("30 days") for each in alike):
        return len(set(Month.of(today).through(Month.of(ends))) - set(map(Month.of, final)))
    return (ends - today).days + (0 if today in final else 1)


def numeric_criteria(standing: Standing) -> Iterator[Criterion]:
    for letter in standing.met():
        marked = [(m.words, m.exceeds if letter == "A" else m.at_review_value) for m in standing.measurements]
        yield Criterion(
            standing.account,
            letter,
            standing.counts()[letter][0],
            len(marked),
            tuple(f"{words}{' (counts)' if counts else ''}" for words, counts in marked),
            standing.point,
            standing.parameter,
            standing.basis,
            standing.mass,
            any(each.categorical for each in standing.measurements),
        )


def lateness_criteria(
    context: Context, days: Days, reports: list[OwedReport], items: list[DueItem]
) -> Iterator[Criterion]:
    """E and F: something was more than so many days late on a day in the window."""
    last = min(days[1], context.today)
    owed = [("F", f"The report for {r.month.in_words}", r.due, r.received) for r in reports]
    for item in items:
        if item.clock.after == "milestone" or item.clock.is_report:
            letter = "E" if item.clock.after == "milestone" else "F"
            done = context.calendar.day(item.closed) if item.closed else None
            owed.append((letter, item.title, context.calendar.day(item.due), done))
    for letter, allowed in (("E", MILESTONE_DAYS), ("F", context.settings.rules.snc_report_days)):
        relevant = [each[1:] for each in owed if each[0] == letter and each[2] <= last]
        relevant = [(what, due, done) for what, due, done in relevant if max(due, done or last) >= days[0]]
        late = [
            f"{what}, due {day_in_words(due)}: {count((min(done or last, last) - due).days, 'day')} late"
            for what, due, done in relevant
            if (min(done or last, last) - due).days > allowed
        ]
        if late:
            yield Criterion(context.terms.id, letter, len(late), len(relevant), tuple(late))


def determinations(context: Context, days: Days, records: list[Record], significant: bool) -> Iterator[Criterion]:
    """C, D, G and H are a person's judgment."""
    found = defaultdict(list)
    for record in records:
        day = context.calendar.day(record.at)
        if record.kind == "snc-determination" and days[0] <= day <= days[1]:
            found[record.values["criterion"]].append(f"{day_in_words(day)}, by {record.by}: {record.values['reason']}")
    for letter, reasons in sorted(found.items()):
        if significant or letter != "G":
            yield Criterion(context.terms.id, letter, len(reasons), None, tuple(reasons))
