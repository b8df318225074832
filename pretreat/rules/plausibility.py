"""What can be believed. An impossible reading is not a measurement, and an unlikely month waits for a person."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations, groupby
from statistics import median

import numpy as np

from pretreat.model.accounts import Point
from pretreat.model.findings import Finding
from pretreat.model.localtime import MINUTE, day_in_words
from pretreat.model.numbers import count, figure, percent
from pretreat.model.readings import NO_NUMBER, Bools, Floats, Ints, Result, Series
from pretreat.model.terms import Days
from pretreat.model.units import Quantity
from pretreat.model.volumes import DayVolume
from pretreat.rules.context import Context

TIMES_AVERAGE_FLOW = 1000
# In gpm. It is several times the flow of the largest plant there is, and far below a 32-bit fault code.
NO_SEWER_CARRIES = 10_000_000


def permitted_average(context: Context, point: Point, day: date) -> Quantity | None:
    return point.average_flow or context.terms.on(day).permitted_average_flow


def max_flow(context: Context, point: Point, day: date) -> float:
    """In gpm: the point's `max_flow`, or else a thousand times its permitted average."""
    if point.max_flow:
        return float(point.max_flow.to("gpm"))
    average = permitted_average(context, point, day)
    return min(float(average.to("gpm")) * TIMES_AVERAGE_FLOW, NO_SEWER_CARRIES) if average else NO_SEWER_CARRIES


def max_flows(context: Context, point: str, at: Ints) -> Floats:
    return context.each(point, at, lambda terms, day: max_flow(context, terms, day))


def impossible_readings(context: Context, point: str, parameter: str, series: Series) -> Bools:
    if parameter == "flow":
        return np.abs(series.value) > max_flows(context, point, series.at)
    low, high = context.packs.parameters[parameter].bounds
    has_a_number: Bools = series.flags & NO_NUMBER == 0
    return ((series.value < low) | (series.value > high)) & has_a_number


def impossible_gallons(context: Context, point: str, gallons: float, days: Days) -> bool:
    minutes = max(context.calendar.length(*days) / MINUTE, 24 * 60)
    return gallons > minutes * max_flow(context, context.terms.point(point, days[0]), days[0])


def is_impossible(context: Context, result: Result) -> bool:
    if result.value is None:
        return False
    if result.parameter not in ("flow", "volume"):
        low, high = context.packs.parameters[result.parameter].bounds
        return not low <= result.value <= high
    day = context.calendar.day(result.at)
    if result.parameter == "volume":
        return impossible_gallons(context, result.point, result.value, (day, day))
    return abs(result.value) > max_flow(context, context.terms.point(result.point, day), day)


def why_impossible(context: Context, point: str, parameter: str, day: date) -> str:
    if parameter in ("flow", "volume"):
        most = max_flow(context, context.terms.point(point, day), day)
        return f"more than the {figure(most)} gpm that can pass {point}"
    known = context.packs.parameters[parameter]
    return f"outside {figure(known.bounds[0])} to {figure(known.bounds[1])} {known.unit}"


def impossible_warnings(
    context: Context, point: str, parameter: str, readings: Iterable[tuple[int, float]]
) -> Iterator[Finding]:
    """One for each day, from the times and values of its impossible readings."""
    known = context.packs.parameters[parameter]
    for day, group in groupby(sorted(readings), lambda reading: context.calendar.day(reading[0])):
        times, values = zip(*group, strict=True)
        if context.terms.in_service(point, day, day):
            worst = max(values, key=abs)
            yield Finding(
                key=f"impossible/{parameter}/{day}",
                kind="data",
                severity="warning",
                point=point,
                parameter=parameter,
                start=times[0],
                end=times[-1],
                value=worst,
                unit=known.unit,
                citation=context.cite("meter"),
                summary=f"{known.name} read {figure(worst, 12)} {known.unit} on {day_in_words(day)}, which is "
                f"{why_impossible(context, point, parameter, day)}. That time is unmeasured: "
                f"{count(len(values), 'such reading')} that day. Check the meter.",
            )


@dataclass(frozen=True)
class Doubt:
    """Why a month's measured gallons need a person's look."""

    reason: str
    # Of an unlikely day. An issued month with as large a day settles the doubt.
    gallons: float | None = None


def doubts(context: Context, point: str, span: Days, volumes: Sequence[DayVolume]) -> tuple[Doubt, ...]:
    return (*_unlikely_day(context, point, volumes), *_inputs_differ(context, point, span, volumes))


def _unlikely_day(context: Context, point: str, volumes: Sequence[DayVolume]) -> Iterator[Doubt]:
    """The largest day that is many times the permitted average or, with none, the median day with flow."""
    multiple = context.settings.rules.unlikely_day_multiple
    with_flow = sorted((volume for volume in volumes if volume.gallons > 0), key=lambda volume: -volume.gallons)
    middle = median(volume.gallons for volume in with_flow) if with_flow else 0
    if len(with_flow) == 2 and with_flow[0].gallons > TIMES_AVERAGE_FLOW * with_flow[1].gallons:
        middle = with_flow[1].gallons  # the median of two is mostly the larger
    for volume in with_flow:
        average = permitted_average(context, context.terms.point(point, volume.day), volume.day)
        usual = float(average.to("gpm") * 24 * 60) if average else middle
        if round(volume.gallons - volume.count - float(multiple) * usual, 3) > 0:
            what = f"the permitted average of {average}" if average else f"the month's median of {figure(usual)}"
            reason = (
                f"{point} measured {figure(volume.gallons, 9)} gallons on {day_in_words(volume.day)}, "
                f"{figure(volume.gallons / usual, 3)} times {what}."
            )
            yield Doubt(reason, volume.gallons)
            return


def _inputs_differ(context: Context, point: str, span: Days, volumes: Sequence[DayVolume]) -> Iterator[Doubt]:
    """Two inputs that each cover the month are compared on the days that both measured."""
    rules = context.settings.rules
    enough = rules.coverage * context.calendar.length(*span)
    sources = sorted({source for volume in volumes for source in volume.inputs})
    covering = [s for s in sources if sum(v.inputs[s][1] for v in volumes if s in v.inputs) >= enough]
    for pair in combinations(covering, 2):
        totals = dict.fromkeys(pair, 0.0)
        for inputs in (volume.inputs for volume in volumes if volume.inputs.keys() >= set(pair)):
            shared = min(inputs[source][1] for source in pair)
            for source in pair:
                gallons, measured = inputs[source]
                totals[source] += gallons * shared / measured
        low, high = sorted(totals.values())
        allowance = low * float(rules.inputs_differ_percent) / 100 + max(volume.count for volume in volumes)
        if round(high - low - allowance, 3) > 0:
            each = " and ".join(f"{figure(gallons, 3)} gallons from its {name}" for name, gallons in totals.items())
            yield Doubt(f"{point} has {each}, more than {percent(rules.inputs_differ_percent / 100)} apart.")
            return
