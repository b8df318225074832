"""What a set of charges is priced on: one point, or all of a community's together, for one bill's months."""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from pretreat.billing.facts import Facts, Unbillable
from pretreat.model.accounts import Account, Point
from pretreat.model.bills import Bill, Hold
from pretreat.model.localtime import Month
from pretreat.model.numbers import figure, mean, percent
from pretreat.model.tariffs import Charge, Measure, Range, Rate, Trait
from pretreat.model.terms import Days


class Usage:
    """Asks for a volume only when a charge needs one, so that a flat charge is never held for the lack of it."""

    def __init__(
        self,
        facts: Facts,
        bill: Bill,
        account: Account,
        rate: Rate,
        points: list[str],
        corrections: dict[str, Fraction],
    ) -> None:
        self.facts = facts
        self.bill = bill
        self.account = account
        self.rate = rate
        self.points = points
        self.month = Month(bill.month)
        self.months = bill.months
        self.history = facts.history
        self._corrections = corrections
        self.point = None if rate.combine_points else points[0]
        terms = facts.context.terms
        self.terms = [terms.point(p, (self._span(p) or (self.month.first,))[0]) for p in points]
        self.assumed_gallons: Fraction | None = None

    def _span(self, point: str) -> Days | None:
        return self.facts.context.terms.in_service(point, self.months[0].first, self.month.last)

    def _served(self, point: str) -> list[Month]:
        return [month for month in self.months if self.facts.context.terms.month_in_service(point, month)]

    @property
    def days(self) -> int:
        """In service, in the period."""
        firsts, lasts = zip(*filter(None, map(self._span, self.points)), strict=True)
        days: int = (max(lasts) - min(firsts)).days + 1
        return days

    @cached_property
    def gallons_by_point(self) -> dict[str, Fraction]:
        """What every line shares: its meter, less its deduct meters, times the share that reaches the sewer."""
        return {point: self._billable(point, terms) for point, terms in zip(self.points, self.terms, strict=True)}

    def _billable(self, point: str, terms: Point) -> Fraction:
        metered = sum((self._volume(point, month) for month in self._served(point)), Fraction())
        meters = [(each, month) for month in self._served(point) for each in self.history.deduct_meters(point, month)]
        deducted = sum((self._volume(*each, deducted=True) for each in meters), Fraction())
        if deducted > metered:
            gallons = f"{figure(deducted, 10)} gallons, more than its {figure(metered, 10)}"
            reason = f"The deduct meters of {point} show {gallons}."
            raise Unbillable(reason, "Correct the readings or the reports.")
        billable = (metered - deducted) * Fraction(terms.return_percent) / 100
        if meters or terms.return_percent != 100:
            less = f", less {figure(deducted, 10)} deducted" if meters else ""
            share = (
                f", x {percent(terms.return_percent / 100, 9)} that reaches the sewer"
                if terms.return_percent != 100
                else ""
            )
            self.bill.notes.append(
                f"{point} is billed on {figure(billable, 10)} gallons: {figure(metered, 10)}{less}{share}."
            )
        return billable

    def _volume(self, point: str, month: Month, deducted: bool = False) -> Fraction:
        volume, holds = self.history.to_bill(point, month)
        if volume is None:
            raise Unbillable(holds[0].reason + self._others_lacking(point, month), holds[0].remedy)
        volume = replace(volume, month=None if month == self.month else month, deducted=deducted)
        if self.bill.first_month:
            volume = replace(volume, working=f"{volume.working}, for {month.in_words}")
            holds = [replace(hold, reason=f"{month.in_words}: {hold.reason}") for hold in holds]
        self.bill.volumes.append(volume)
        self.bill.holds += holds
        if volume.source == "estimated" or (volume.coverage or 1) < 1:
            self.bill.notes.append(f"Volume at {point}: {volume.working}.")
        if self.account.kind == "wholesale" and volume.source != "reported":
            self.bill.notes.append(f"{point} had no reported volume, so it is billed without a report.")
        return self.history.exactly(volume.gallons, month) * self._corrections.get(volume.key, 1)

    def _others_lacking(self, first: str, month: Month) -> str:
        terms = self.facts.context.terms
        others = [point for point in terms.points_in_service(month) if point != first and terms.point(point).metered]
        lacking = [point for point in others if not self.history.to_bill(point, month)[0]]
        return f" The same goes for {', '.join(lacking)}." if lacking else ""

    def has_own_volume(self) -> bool:
        volumes = (self.history.to_bill(point, month)[0] for point in self.points for month in self._served(point))
        return all(volume and volume.source != "estimated" for volume in volumes)

    @cached_property
    def gallons(self) -> Fraction:
        """The gallons that are priced: actual use, or in summer the winter's cap if that is lower."""
        cap = self._winter_cap()
        if cap is None:
            return sum(self.gallons_by_point.values(), Fraction())
        return min(cap, sum(self.gallons_by_point.values(), Fraction())) if cap else cap

    def surcharged_gallons(self, point: str) -> Fraction:
        """The winter's cap, if it reaches the surcharges, is shared among the points as their gallons are."""
        gallons = self.gallons_by_point[point]
        if self.rate.winter_cap and self.rate.winter_cap.surcharges and gallons:
            return gallons * self.gallons / sum(self.gallons_by_point.values())
        return gallons

    def past(self, month: Month) -> Fraction | None:
        known = [gallons for point in self.points if (gallons := self.history.billable(point, month)) is not None]
        return sum(known[1:], known[0]) if known else None

    def _latest(self, number: int, before: Month) -> Month:
        """The last month with this number that is no later than `before`."""
        return before.plus(-((before.first.month - number) % 12))

    def _winter_cap(self) -> Fraction | None:
        rule = self.rate.winter_cap
        if not rule or self.month.first.month not in rule.months or rule.kind not in (None, self.account.kind):
            return None
        winter = [g for number in rule.winter if (g := self.past(self._latest(number, self.month))) is not None]
        floor = rule.minimum_below.get(self.account.billing_unit)
        if floor and (len(winter) < len(rule.winter) or mean(winter) < floor.to("gal")):
            why = "a winter month has no volume" if len(winter) < len(rule.winter) else f"winter use was under {floor}"
            self.bill.notes.append(f"Only the minimum is due, because {why} ({rule.citation}).")
            return Fraction()
        if winter:
            cap = mean(winter) * Fraction(rule.percent) / 100
            why = f"{percent(rule.percent / 100, 9)} of the winter mean of {figure(mean(winter))}"
        elif rule.without_history:
            cap = rule.without_history.to("gal")
            why = "as there is no winter history"
        else:
            return None
        cap *= len(self.months)
        self.bill.notes.append(f"Summer use is billed up to {figure(cap)} gallons, {why} ({rule.citation}).")
        return cap

    @cached_property
    def tier(self) -> tuple[int, str] | None:
        """The tier, and why."""
        rule = self.rate.tiers
        if self.terms[0].tier:
            return self.terms[0].tier, "set for the point"
        if not rule:
            return None
        last = self._latest(rule.year_ends, self._latest(rule.takes_effect, self.month))
        year = [gallons for month in last.plus(-11).through(last) if (gallons := self.past(month)) is not None]
        if not year:
            return rule.default, f"no history in the year to {last.in_words}"
        annual = mean(year) * 12
        tier = 1 + sum(annual > top.to("gal") for top in rule.tops(self.account.billing_unit))
        return tier, f"{figure(annual)} gallons a year, from {len(year)} of the 12 months to {last.in_words}"

    def measure(self, name: Measure) -> tuple[Fraction, str] | None:
        """A figure that bands and conditions go by, and the same in words."""
        point = self.terms[0]
        if name == "tier":
            return (Fraction(self.tier[0]), f"tier {self.tier[0]} ({self.tier[1]})") if self.tier else None
        if name == "meter_size":
            return point.meter_size.to("in"), f"a {point.meter_size} meter"
        if name in ("occupants", "bedrooms"):
            number = getattr(point, name)
            return (Fraction(number), f"{number} {name[: -1 if number == 1 else None]}") if number else None
        design = point.design_flow or self.rate.design_flow
        if design is None or name == "design_flow":
            return (design.to("gpm") * 1440, f"a design flow of {design}") if design else None
        return self._excess_use(design.to("gpm") * 1440)

    def _excess_use(self, design: Fraction) -> tuple[Fraction, str] | None:
        if not self.has_own_volume():
            return None
        holds: list[Hold] = list(self.bill.holds)
        daily = self.gallons / self.days
        if daily <= design:
            self.bill.holds[:] = holds  # the estimate changes nothing, so there is nothing to accept
        return daily - design, f"{figure(daily)} gallons a day, {figure(daily - design)} over the design flow"

    def _trait(self, name: Measure | Trait) -> object:
        if name == "metered":
            return any(point.metered for point in self.terms)
        if name == "flat_rate":
            return self.terms[0].flat_rate
        if name == "kind" or name == "billing_unit":
            return getattr(self.account, name)
        return found[0] if (found := self.measure(name)) else None

    def pays(self, charge: Charge) -> bool:
        for name, wanted in charge.when.items():
            value = self._trait(name)
            if isinstance(wanted, Range):
                holds = isinstance(value, Fraction) and wanted.at_least <= value < (wanted.below or value + 1)
            else:
                holds = (value is None) == (wanted == "absent") if wanted in ("given", "absent") else value == wanted
            if not holds:
                return False
        return True
