"""Gives a tariff's formula its values. One that is not known holds the bill, and is never taken for zero."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from pretreat.billing.facts import Unbillable
from pretreat.billing.strength import strength_at
from pretreat.billing.usage import Usage
from pretreat.model.bills import Line
from pretreat.model.numbers import cents, dollars, exact, figure
from pretreat.model.tariffs import ByFormula
from pretreat.model.wording import listed

LARGEST_AMOUNT = 10**12
Counted = Callable[[tuple[str, ...]], Decimal]


def by_formula(charge: ByFormula, usage: Usage, counted: Counted) -> Line:
    values = _Values(charge, usage, counted)
    try:
        amount, working = charge.amount.worked_out(values)
    except ZeroDivisionError:
        raise Unbillable(f"The formula of {charge.name} divides by zero.", "Have it test for that with `if`.") from None
    if abs(amount) > LARGEST_AMOUNT:
        raise Unbillable(f"The formula of {charge.name} gives an impossible amount.", "Check it, and its values.")
    named = f", with {', '.join(values.named)}" if values.named else ""
    return Line(
        code=charge.code,
        name=charge.name,
        point=usage.point,
        amount=cents(amount),
        citation=charge.citation,
        working=f"{working} = {dollars(cents(amount))}{named}",
    )


class _Values:
    def __init__(self, charge: ByFormula, usage: Usage, counted: Counted) -> None:
        self.charge = charge
        self.usage = usage
        self.counted = counted
        self.catalog = usage.facts.context.packs.parameters
        # Each value that was used, in words.
        self.named: dict[str, None] = {}

    def shown(self, value: Fraction) -> str:
        return figure(value, 10)

    def _used(self, words: str, value: Fraction) -> Fraction:
        self.named[words.format(self.shown(value))] = None
        return value

    def _lacks(self, what: str, remedy: str, points: list[str] | None = None) -> Unbillable:
        where = listed(points or self.usage.points)
        return Unbillable(f"{self.charge.name} needs {what}, which is not known at {where}.", remedy)

    def of(self, name: str) -> Fraction:
        if name == "gallons":
            return self._used("{} gallons", self.usage.gallons)
        if name == "days":
            return self._used("{} days", Fraction(self.usage.days))
        if name == "peak_gpm":
            return self._used("a peak of {} gpm", self._peak())
        if name == "annual_gallons":
            return self._used("{} gallons a year", self._annual())
        if (strength := self._strength(name)) is None:
            without = [point for point in self.usage.points if strength_at(self.usage, point, name) is None]
            raise self._lacks(f"the strength of {self.catalog[name].name}", "Import a sample, or assign one.", without)
        self.named[f"{self.catalog[name].name} {self.shown(strength)} mg/L"] = None
        return strength

    def known(self, parameter: str) -> bool:
        return self._strength(parameter) is not None

    def pounds(self, mg_per_l: Fraction) -> tuple[Fraction, str]:
        factor = self.usage.facts.context.packs.standards.pounds_factor
        million = self.of("gallons") / 1_000_000
        return million * Fraction(factor) * mg_per_l, f"{self.shown(million)} MG x {factor}"

    def line(self, code: str) -> Fraction:
        amount = self.counted((code,))
        self.named[f"{dollars(amount)} for {code}"] = None
        return Fraction(amount)

    def figure(self, name: str) -> Fraction:
        if (value := self.usage.account.figures.get(name)) is None:
            raise self._lacks(f"the account's figure '{name}'", "Add it to the account's `figures`.")
        billed = [point for point in self.usage.account.point if not point.deduct_from]
        if len(billed) > len(self.usage.points):
            each = f"{self.charge.name} uses the account's figure '{name}' at each of its points."
            self.usage.bill.note_for_review("figure", f"{each} To use it once, give the rate `combine_points`.")
        self.named[f"{name.replace('_', ' ')} {self.shown(Fraction(value))}"] = None
        return Fraction(value)

    def _strength(self, parameter: str) -> Fraction | None:
        """Of several points together, the mean by their gallons."""
        usage = self.usage
        found = {point: strength_at(usage, point, parameter) for point in usage.points}
        if len(found) == 1 or not (flowing := {p: gallons for p, gallons in usage.gallons_by_point.items() if gallons}):
            return found[usage.points[0]]
        if any(found[point] is None for point in flowing):
            return None
        return sum((found[point] or 0) * gallons for point, gallons in flowing.items()) / sum(
            flowing.values(), Fraction()
        )

    def _peak(self) -> Fraction:
        """Of several points, the highest at any one."""
        usage = self.usage
        days = (usage.facts.days(month).get(point, {}).values() for month in usage.months for point in usage.points)
        if not (peaks := [day.peak_gpm for own in days for day in own if day.measured or day.peak_gpm]):
            raise self._lacks("the highest rate of flow", "Import its meter's readings.")
        return exact(max(peaks))

    def _annual(self) -> Fraction:
        usage = self.usage
        earlier = usage.month.plus(-11).through(usage.months[0].plus(-1))
        known = [gallons for month in earlier if (gallons := usage.past(month)) is not None]
        return (sum(known) + sum(usage.gallons_by_point.values(), Fraction())) * 12 / (len(known) + len(usage.months))
