"""Working days, deadlines and recurring periods."""

from collections.abc import Container, Iterator
from datetime import date, timedelta
from functools import cache

from pretreat.model.errors import Refused
from pretreat.model.localtime import HOUR, ONE_DAY, Instant, Month, day_in_words
from pretreat.model.program import Allowance, Frequency
from pretreat.model.settings import Settings
from pretreat.model.terms import Days
from pretreat.rules.context import Context

SATURDAY, SUNDAY = 5, 6
_MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}


@cache
def _public_holidays(place: str) -> Container[date]:
    import holidays

    country, _, state = place.partition("-")
    try:
        # A state's calendar is that of its own employees, who may work on a federal holiday.
        own = holidays.country_holidays(country, subdiv=state or None)
        return own + holidays.country_holidays(country) if state else own
    except NotImplementedError:
        raise Refused(f"No holidays are known for '{place}'. Set `holidays` to a code such as US or US-IN.") from None


def is_holiday(settings: Settings, day: date) -> bool:
    return day in settings.extra_holidays or day in _public_holidays(settings.holidays)


def next_working_day(settings: Settings, day: date) -> date:
    day += ONE_DAY
    while day.weekday() >= SATURDAY or is_holiday(settings, day):
        day += ONE_DAY
    return day


def deadline(context: Context, start: Instant, allowance: Allowance) -> Instant:
    """The last instant that is in time. Hours are real time; days run to the end of the last one."""
    if allowance.unit == "hour":
        return start + allowance.number * HOUR
    day = context.calendar.day(start)
    if allowance.unit == "working day":
        for _ in range(allowance.number):
            day = next_working_day(context.settings, day)
    elif allowance.unit == "month":
        last = Month.of(day).plus(allowance.number).last
        day = last.replace(day=min(day.day, last.day))
    else:
        day += timedelta(allowance.number)
    return context.calendar.end_of(day) - 1


def period_of(day: date, every: Frequency) -> Days:
    """Calendar periods. A week runs from Sunday to Saturday."""
    if every == "day":
        return day, day
    if every == "week":
        sunday = day - timedelta((day.weekday() + 1) % 7)
        return sunday, sunday + timedelta(6)
    first = Month.of(day).plus(-((day.month - 1) % _MONTHS_IN[every]))
    return first.first, first.plus(_MONTHS_IN[every] - 1).last


def periods(first: date, last: date, every: Frequency) -> Iterator[Days]:
    while first <= last:
        period = period_of(first, every)
        yield period
        first = period[1] + ONE_DAY


def period_in_words(period: Days) -> str:
    first, last = period
    if (first.month, first.day, last.month, last.day) == (1, 1, 12, 31):
        return str(first.year)
    if first.day == 1 and (last - first).days > 7:
        closing = Month.of(last).in_words
        return closing if first.month == last.month else f"{Month.of(first).name} to {closing}"
    return day_in_words(last) if first == last else f"the week ending {day_in_words(last)}"
