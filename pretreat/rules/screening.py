"""One pass over a series of samples, to find the months that need judging. Most results are far from every limit."""

from collections.abc import Iterable
from math import inf

from pretreat.model.limits import Bound
from pretreat.model.localtime import MINUTE, Month
from pretreat.model.parameters import FLOW_INPUTS, Parameter
from pretreat.model.readings import Outline
from pretreat.rules.context import Context

# Thirty days from January 31 end in March.
_MONTHS_IN_A_ROLLING_MEAN = 3


def can_be_screened(parameter: Parameter, bounds: list[Bound]) -> bool:
    """Not where a verdict also rests on gallons, on a sum's parts, or on which samples make a set of four."""
    is_plain = all(bound.unit == parameter.unit and bound.basis != "4-day" for bound in bounds)
    return is_plain and not parameter.sum_of and parameter.id not in FLOW_INPUTS


def months_in_question(
    context: Context, parameter: Parameter, bounds: list[Bound], results: Iterable[Outline]
) -> set[Month]:
    """Those with a result that could make a finding. If every result is within every limit, so is every mean."""
    ceiling = min((float(bound.value) for bound in bounds if bound.side == "max"), default=inf)
    floor = max((float(bound.value) for bound in bounds if bound.side == "min"), default=-inf)
    lowest, highest = map(float, parameter.bounds)
    holding = (parameter.holding_minutes or inf) * MINUTE

    def is_clear(result: Outline) -> bool:
        is_unpreserved = result.preserved is not None and not result.preserved
        if is_unpreserved or result.qualifier == ">" or (result.qualifier and floor > -inf):
            return False
        if result.analyzed_at and result.analyzed_at - min(result.at, result.sample_end or result.at) > holding:
            return False
        if result.value is None:
            return result.qualifier == "<"
        return floor < result.value < ceiling and lowest <= result.value <= highest

    months = {context.calendar.month(result.at) for result in results if not is_clear(result)}
    reach = _MONTHS_IN_A_ROLLING_MEAN if context.settings.rules.thirty_day_average == "rolling" else 1
    return {month.plus(later) for month in months for later in range(reach)}
