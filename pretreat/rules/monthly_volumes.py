"""A point's volume for a month: metered, reported or estimated (Westfield 5.2.2 and 7.1.2, Rate 6)."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Literal

from pretreat.model.bills import BilledVolume, Hold, Issued
from pretreat.model.localtime import Month
from pretreat.model.numbers import exact, exact_gallons, figure, percent
from pretreat.model.readings import Report
from pretreat.model.tariffs import GALLONS_IN
from pretreat.model.volumes import DayVolume
from pretreat.rules.context import Context
from pretreat.rules.plausibility import TIMES_AVERAGE_FLOW, Doubt, doubts, impossible_gallons

ESTIMATE_MONTHS = 3
TIMES_THE_METER = 100
# In gallons. A plant that starts up may use a thousand times what it did while idle.
LEAST_OUT_OF_PROPORTION = 10_000_000
_CHECK = "Correct or exclude the readings if they are wrong. If they are right, accept the estimate."
_ACCEPT = "Import the missing readings or the report, or accept the estimate."


@dataclass(frozen=True)
class MeteredMonth:
    """`measured` and `length` are milliseconds, of the days that count."""

    measured_gallons: float
    measured: int
    length: int
    broken: bool = False
    largest_day: float = 0.0
    doubts: tuple[Doubt, ...] = ()

    @staticmethod
    def of(context: Context, point: str, month: Month, volumes: Iterable[DayVolume]) -> "MeteredMonth | None":
        span = context.terms.counted_days(point, month)
        counted = [volume for volume in volumes if span and span[0] <= volume.day <= span[1]]
        if not span or not (measured := sum(volume.measured for volume in counted)):
            return None
        gallons = float(exact_gallons(sum(volume.gallons for volume in counted)))
        return MeteredMonth(
            gallons,
            measured,
            context.calendar.length(*span),
            broken=any(volume.broken for volume in counted),
            largest_day=max(volume.gallons for volume in counted),
            doubts=doubts(context, point, span, counted),
        )

    @property
    def coverage(self) -> Fraction:
        return Fraction(self.measured, self.length)

    @property
    def gallons(self) -> float:
        """Gaps are filled at the month's mean rate."""
        whole = self.measured == self.length
        return self.measured_gallons if whole else float(exact(self.measured_gallons) / self.coverage)


@dataclass(frozen=True)
class Months:
    """What is known of each month. `metered` and `reports` give it by point, and `issued` gives an account's bills."""

    metered: Callable[[Month], Mapping[str, MeteredMonth]]
    reports: Callable[[Month], Mapping[str, Report]]
    issued: Callable[[str], Mapping[Month, Issued]]
    earliest: Callable[[], Month]


@dataclass(frozen=True)
class AverageDailyFlow:
    gallons: Fraction
    days: int
    months: int

    @property
    def mgd(self) -> Fraction:
        return self.gallons / self.days / 1_000_000

    @property
    def working(self) -> str:
        return (
            f"Average Daily Flow: {figure(self.gallons)} gallons in {self.months} of the 12 months before, "
            f"over {self.days} days = {figure(self.mgd)} MGD"
        )


class History:
    """One account's monthly volumes."""

    def __init__(self, context: Context, months: Months) -> None:
        self.context = context
        self.terms = context.terms
        self.months = months
        self._enough = context.settings.rules.coverage
        self._past: dict[tuple[str, Month], Fraction | None] = {}

    def well_metered(self, point: str, month: Month) -> MeteredMonth | None:
        metered = self.months.metered(month).get(point)
        return metered if metered and (metered.measured == metered.length or metered.coverage >= self._enough) else None

    def reported(self, point: str, month: Month) -> float | None:
        """The gallons on the month's report, unless they are impossible."""
        report = self.months.reports(month).get(point)
        if not report or report.gallons is None:
            return None
        span = self.terms.counted_days(point, month) or (month.first, month.last)
        return None if impossible_gallons(self.context, point, report.gallons, span) else report.gallons

    def open_doubts(self, point: str, month: Month) -> list[Doubt]:
        """Those of the month's doubts that no issued bill has settled, by resting on as large a day."""
        metered = self.months.metered(month).get(point)
        if not metered or not metered.doubts:
            return []
        issued = self.months.issued(self.terms.id).values()
        largest = max((self._largest_billed_day(point, bill) for bill in issued), default=0)
        return [doubt for doubt in metered.doubts if doubt.gallons is None or doubt.gallons > largest]

    def _largest_billed_day(self, point: str, bill: Issued) -> float:
        """Not one that has arrived since the bill, nor one that has been corrected since."""
        metered = self.months.metered(bill.month).get(point)
        if not metered:
            return 0
        if bill.largest_days is None:  # the bill did not record it
            return metered.largest_day if metered.largest_day <= bill.gallons.get(point, 0) else 0
        return min(metered.largest_day, bill.largest_days.get(point, 0))

    def _firm(self, point: str, month: Month) -> float | MeteredMonth | None:
        """A community's report, else a well-metered month, else the report."""
        reported = self.reported(point, month)
        if reported is not None and self.terms.of_month(month).kind == "wholesale":
            return reported
        return self.well_metered(point, month) or reported

    def firm_gallons(self, point: str, month: Month) -> float | None:
        """A month that is metered but in doubt gives way to its report, unless a person has issued it as it is."""
        firm = self._firm(point, month)
        if not isinstance(firm, MeteredMonth):
            return firm
        doubted = self.open_doubts(point, month)
        if doubted and not self._follows_its_meter(point, month, doubted):
            return self.reported(point, month)
        return firm.gallons

    def _follows_its_meter(self, point: str, month: Month, doubted: list[Doubt]) -> bool:
        """A person accepted the metered month when it was issued, and no unlikely day has come since."""
        issued = self.months.issued(self.terms.id).get(month)
        accepted = issued is not None and issued.estimates.get(point) in ("metered", "partly metered")
        return accepted and all(doubt.gallons is None for doubt in doubted)

    def exactly(self, gallons: float, month: Month) -> Fraction:
        """Gallons are kept to a thousandth. For an account billed in CCF, 37,402.597 stands for exactly 50 of them."""
        kept = exact(gallons)
        if self.terms.of_month(month).billing_unit != "ccf":
            return kept
        step = GALLONS_IN["ccf"] / 1000
        counted = round(kept / step) * step
        return counted if abs(counted - kept) < Fraction(6, 10_000) else kept

    def past(self, point: str, month: Month) -> Fraction | None:
        """History: the best volume that is known now. What was billed counts only where there is no firmer one."""
        if (point, month) not in self._past:
            gallons = self.firm_gallons(point, month)
            if gallons is None and (issued := self.months.issued(self.terms.id).get(month)):
                metered = self.months.metered(month).get(point)
                follows = metered and self._follows_its_meter(point, month, self.open_doubts(point, month))
                gallons = metered.gallons if metered and follows else issued.gallons.get(point)
            self._past[point, month] = None if gallons is None else self.exactly(gallons, month)
        return self._past[point, month]

    def deduct_meters(self, point: str, month: Month) -> list[str]:
        day = self.terms.deciding_day(month)
        meters = (each for each in self.terms.points if self.terms.point(each, day).deduct_from == point)
        return [each for each in meters if self.terms.counted_days(each, month)]

    def billable(self, point: str, month: Month) -> Fraction | None:
        """History of what reached the sewer: less its deduct meters, and times its share. None for such a meter."""
        terms = self.terms.point(point, self.terms.deciding_day(month))
        if terms.deduct_from or (gallons := self.past(point, month)) is None:
            return None
        deducted = sum(self.past(each, month) or 0 for each in self.deduct_meters(point, month))
        return max(gallons - deducted, Fraction()) * Fraction(terms.return_percent) / 100

    def days_in(self, point: str, month: Month) -> int:
        span = self.terms.counted_days(point, month) or (month.first, month.last)
        return (span[1] - span[0]).days + 1

    def to_bill(self, point: str, month: Month) -> tuple[BilledVolume | None, list[Hold]]:
        """The volume, if there is one, and whatever a person must look at before it is billed."""
        found = self._firm(point, month)
        holds = [
            Hold(doubt.reason, _CHECK, acceptable=True, unlikely=doubt.gallons is not None)
            for doubt in self.open_doubts(point, month)
        ]
        if found is not None:
            holds += self._out_of_all_proportion(point, month, found)
        if isinstance(found, float | int):
            return BilledVolume(point, found, "reported", f"{figure(found, 10)} gallons, as reported"), holds
        metered = found or self.months.metered(month).get(point)
        if metered is None:
            estimate, hold = self._estimate(point, month)
            return estimate, [hold]
        working = f"{figure(metered.measured_gallons, 9)} gallons metered"
        if metered.coverage < 1:
            share = min(max(round(metered.coverage, 4), Fraction(1, 10_000)), Fraction(9999, 10_000))
            working += (
                f" in {percent(share, 6)} of the month, which makes {figure(metered.gallons, 9)} gallons "
                f"with the other {percent(1 - share, 6)} estimated at the same mean rate"
            )
        if not found:
            holds.append(Hold(f"{point} was metered for only {percent(metered.coverage)} of the month.", _ACCEPT, True))
        elif metered.broken:
            reason = f"The totalizer at {point} was reset, jumped or fell back, so some flow is estimated."
            holds.append(Hold(reason, "Check its readings, then record a meter swap or accept the estimate.", True))
        source: Literal["metered", "partly metered"] = "metered" if found else "partly metered"
        return BilledVolume(point, metered.gallons, source, working, float(metered.coverage)), holds

    def _out_of_all_proportion(self, point: str, month: Month, found: float | MeteredMonth) -> list[Hold]:
        """With no permit to go by, a fault code or a wrong unit shows only beside the meter or earlier months."""
        gallons = found.gallons if isinstance(found, MeteredMonth) else found
        metered = self.well_metered(point, month)
        if metered and gallons >= TIMES_THE_METER * metered.gallons > 0:
            usual, what = metered.gallons, "what its meter measured"
        else:
            before = (self.past(point, month.plus(-back)) for back in range(1, ESTIMATE_MONTHS + 1))
            usual, what = float(max(filter(None, before), default=0)), "the most of the months before"
            if not gallons > TIMES_AVERAGE_FLOW * usual > 0 or gallons < LEAST_OUT_OF_PROPORTION:
                return []
        reason = f"{point} comes to {figure(gallons, 10)} gallons, {figure(gallons / usual, 3)} times {what}."
        return [Hold(reason, _CHECK, acceptable=True, unlikely=True)]

    def _estimate(self, point: str, month: Month) -> tuple[BilledVolume | None, Hold]:
        earlier = ((m, self.firm_gallons(point, m)) for m in reversed(self.months.earliest().through(month.plus(-1))))
        basis = dict(islice(((m, gallons) for m, gallons in earlier if gallons is not None), ESTIMATE_MONTHS))
        missing = f"{point} has no readings and no reported volume for {month.in_words}"
        if (report := self.months.reports(month).get(point)) and report.gallons is not None:
            missing = f"{point} has no readings for {month.in_words}, and its reported volume is impossible"
        if not basis:
            return None, Hold(
                f"{missing}, nor an earlier month to estimate from.", "Import its readings or its report."
            )
        total = sum(map(exact, basis.values()), Fraction())
        days = sum(self.days_in(point, m) for m in basis)
        gallons = total / days * self.days_in(point, month)
        working = (
            f"estimated from {', '.join(m.in_words for m in sorted(basis))}: {figure(total)} gallons / {days} days x "
            f"{self.days_in(point, month)} days = {figure(gallons)} gallons ({self.context.cite('estimate')})"
        )
        return BilledVolume(point, float(gallons), "estimated", working), Hold(f"{missing}.", _ACCEPT, True)

    def average_daily_flow(self, month: Month) -> AverageDailyFlow | None:
        """Over those of the 12 months before that have history at every connection then in service."""
        gallons = Fraction()
        days = 0
        months = 0
        for earlier in month.plus(-12).through(month.plus(-1)):
            points = (point for point in self.terms.points if not self.terms.point(point, earlier.first).deduct_from)
            spans = {point: span for point in points if (span := self.terms.counted_days(point, earlier))}
            known = [found for point in spans if (found := self.billable(point, earlier)) is not None]
            if known and len(known) == len(spans):
                gallons = gallons + sum(known)
                months = months + 1
                days += (max(last for _, last in spans.values()) - min(first for first, _ in spans.values())).days + 1
        return AverageDailyFlow(gallons, days, months) if months else None
