"""The strengths on a user's monthly report, against its limits."""

from collections.abc import Iterator
from fractions import Fraction

from pretreat.model.limits import MASS
from pretreat.model.readings import Report
from pretreat.rules.evidence import BASES, weighed
from pretreat.rules.flow_limits import SELF_REPORTED
from pretreat.rules.limits import SampleMonth
from pretreat.rules.mass import pounds
from pretreat.rules.verdict import UNKNOWN, Comparison, outcome


def reported_comparisons(month: SampleMonth, report: Report, gallons: Fraction | None) -> list[Comparison]:
    """A reported strength is the month's mean. It is judged where no sample or analyzer gives one."""
    return weighed(_against_each_limit(month, report, gallons))


def _against_each_limit(month: SampleMonth, report: Report, gallons: Fraction | None) -> Iterator[Comparison]:
    context = month.context
    parameter = month.parameter
    if not (served := context.terms.month_in_service(month.point, month.month)):
        return
    start, end = context.calendar.span(month.month.first, month.month.last)
    days = (served[1] - served[0]).days + 1
    for bound in context.bounds_on(month.point, parameter.id, served[0], *BASES):
        if month.has_a_mean(bound) or (bound.basis == "instantaneous" and month.samples):
            continue
        amount = report.amount_of(parameter.id)
        working = "It is the figure on the monthly report."
        if bound.unit == MASS and gallons is None:
            amount = UNKNOWN
        elif bound.unit == MASS and gallons is not None:
            amount, arithmetic = pounds(context, amount, parameter.unit, gallons / days)
            working = f"At the mean daily flow of its {days} days: {arithmetic}."
        yield Comparison(
            key=f"reported {month.month}",
            evidence="reported figure",
            bound=bound,
            amount=amount,
            outcome=outcome(amount, bound),
            start=start,
            end=end,
            occasion=f"on average in {month.month.in_words}",
            remarks=(SELF_REPORTED,),
            working=(working,),
            provisional=bound.basis == "monthly" and context.today <= served[1],
        )
