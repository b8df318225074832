"""Reasons to doubt data: silent meters, frozen values, missing timestamps and late analyses."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from pretreat.model.findings import Finding
from pretreat.model.localtime import HOUR, MINUTE, Instant, day_in_words, duration_in_words
from pretreat.model.numbers import count, figure
from pretreat.model.readings import Result
from pretreat.rules.comparing import occasion
from pretreat.rules.context import Context
from pretreat.rules.samples import ids_of, keyed
from pretreat.rules.slugs import slug_threshold
from pretreat.rules.steps import ZERO_HOLDS


@dataclass(frozen=True)
class LastReading:
    """A series' last reading, and since when it has had that value."""

    point: str
    parameter: str
    live: bool
    at: Instant
    value: float
    steady_since: Instant
    died_at: Instant | None = None


def is_silent(context: Context, last_reading: LastReading) -> bool:
    point = context.terms.point(last_reading.point, context.today)
    # A meter that reports on change has nothing to say while nothing flows.
    resting = point.reports_on_change and (last_reading.parameter != "flow" or last_reading.value <= 0)
    return (last_reading.died_at or 0) >= last_reading.at or context.now - last_reading.at > (
        ZERO_HOLDS if resting else point.max_gap_minutes * MINUTE
    )


def is_frozen(context: Context, last_reading: LastReading) -> bool:
    """A steady zero, and a totalizer at rest, are what no flow or no gas looks like."""
    if (
        last_reading.parameter == "totalizer"
        or context.terms.point(last_reading.point, context.today).reports_on_change
    ):
        return False
    at_rest = last_reading.value == 0 and last_reading.parameter != "ph"
    return not at_rest and last_reading.at - last_reading.steady_since > context.settings.warnings.frozen_hours * HOUR


def meter_warnings(context: Context, last_readings: list[LastReading]) -> Iterator[Finding]:
    """For live meters only: a logger that is read by hand is silent most of the time."""
    for last_reading in last_readings:
        if not context.terms.in_service(last_reading.point, context.today, context.today):
            continue
        parameter = context.packs.parameters[last_reading.parameter]
        if is_silent(context, last_reading):
            kind = "silent"
            since = last_reading.at
            state = "has sent nothing"
        elif is_frozen(context, last_reading):
            kind = "frozen"
            since = last_reading.steady_since
            state = f"has read exactly {figure(last_reading.value)} {parameter.unit}"
        else:
            continue
        yield Finding(
            key=f"{kind}/{last_reading.point}/{last_reading.parameter}/{since}",
            kind=kind,
            severity="warning",
            point=last_reading.point,
            parameter=last_reading.parameter,
            start=since,
            citation=context.cite("meter"),
            summary=f"{parameter.name} at {last_reading.point} {state} since {context.calendar.in_words(since)}. "
            "Compliance there is unknown until the meter is checked.",
        )


def undated_warnings(context: Context, readings: list[Result]) -> Iterator[Finding]:
    for day, group in groupby(sorted(readings, key=lambda r: r.at), lambda r: context.calendar.day(r.at)):
        first, *others = group
        yield Finding(
            key=f"undated/{day}",
            kind="data",
            severity="warning",
            point=first.point,
            parameter=first.parameter,
            start=first.at,
            citation=context.cite("meter"),
            summary=f"On {day_in_words(day)}, {count(len(others) + 1, 'reading')} with no timestamp had waited at the "
            "broker, so could not be dated and made no volume. Set the gateway to send timestamps.",
        )
        highest = max((first, *others), key=lambda reading: reading.value or 0)
        threshold = slug_threshold(context, context.terms.point(first.point, day))
        if context.slug and first.parameter == "flow" and (highest.value or 0) > threshold:
            citation = context.slug.citation
            yield Finding(
                key=f"undated slug/{day}",
                kind="slug",
                severity="undetermined",
                point=first.point,
                parameter="flow",
                start=first.at,
                value=highest.value,
                limit=threshold,
                unit="gpm",
                citation=citation,
                summary=f"Flow was {highest.in_words('gpm')} in a message with no timestamp that was delivered on "
                f"{day_in_words(day)}, over the slug threshold of {figure(threshold)} gpm. It cannot be told how long "
                f"that lasted ({citation}).",
            )


def late_analyses(context: Context, results: list[Result]) -> Iterator[Finding]:
    """From the end of sampling to the start of analysis. A late result is flagged, and still judged."""
    calendar = context.calendar
    citation = context.cite("holding_time")
    for key, result in keyed([result for result in results if result.analyzed_at]):
        parameter = context.packs.parameters[result.parameter]
        if parameter.holding_minutes and result.analyzed_at:
            # Where only the date is known, sampling may have gone on until that day's end.
            ended = result.sample_end or (calendar.end_of(calendar.day(result.at)) if result.date_only else result.at)
            if result.sample_type == "composite" and not result.sample_end:
                ended += 24 * HOUR
            held = result.analyzed_at - ended
            allowed = parameter.holding_minutes * MINUTE
            if held > allowed:
                yield Finding(
                    key=f"holding/{key}",
                    kind="holding-time",
                    severity="warning",
                    point=result.point,
                    parameter=result.parameter,
                    start=result.at,
                    value=held / HOUR,
                    limit=allowed / HOUR,
                    unit="hours",
                    citation=citation,
                    summary=f"{parameter.name} {occasion(context, result)} was analyzed at least "
                    f"{duration_in_words(held)} after sampling ended; the holding time is "
                    f"{duration_in_words(allowed)} ({citation}). The result is still judged.",
                    results=ids_of([result]),
                )


def dated_ahead(context: Context, results: list[Result]) -> Iterator[Finding]:
    """For results that were stored with a date that has yet to come. They are not judged until it does."""
    for key, result in keyed(results):
        parameter = context.packs.parameters[result.parameter]
        yield Finding(
            key=f"ahead/{key}",
            kind="data",
            severity="warning",
            point=result.point,
            parameter=result.parameter,
            start=result.at,
            citation=context.cite("verification"),
            summary=f"{parameter.name} was {result.in_words(parameter.unit)} {occasion(context, result)}, a date that "
            "has yet to come, so it is not judged. Correct its date.",
            results=(result.id,),
        )
