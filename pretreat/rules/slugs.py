"""Slugs (Westfield 1.38 and 16.2.1): five times a concentration limit, or five times the permitted flow."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pretreat.model.accounts import Point
from pretreat.model.findings import Finding
from pretreat.model.localtime import MINUTE, Instant, duration_in_words
from pretreat.model.numbers import exact, figure, figure_beside
from pretreat.model.readings import BELOW, Floats, Ints, Result, Series
from pretreat.rules.comparing import assumptions, lab_remarks, occasion
from pretreat.rules.context import Context
from pretreat.rules.runs import runs_where
from pretreat.rules.samples import ids_of, keyed
from pretreat.rules.steps import Steps, runs_above


def concentration_slugs(context: Context, results: list[Result]) -> Iterator[Finding]:
    """One grab at more than five times the pack's instantaneous limit."""
    if not (rule := context.slug):
        return
    for key, grab in keyed([result for result in results if result.sample_type == "grab"]):
        bounds = context.bounds_on(grab.point, grab.parameter, context.calendar.day(grab.at), "instantaneous")
        bound = min((b for b in bounds if b.makes_slugs), key=lambda b: b.leniency, default=None)
        if bound is None or grab.value is None or grab.qualifier == "<":
            continue
        threshold = bound.value * Fraction(rule.multiple)
        value = exact(grab.value)
        if value > threshold or (value == threshold and grab.qualifier == ">"):
            name = context.packs.parameters[grab.parameter].name
            shown = f"{grab.qualifier or ''}{bound.shown(value)}"
            sentence = (
                f"{name} was {shown} {occasion(context, grab)}, more than {rule.multiple} times "
                f"the limit of {bound.written}, which makes it a slug ({rule.citation})."
            )
            yield Finding(
                key=f"slug/{key}",
                kind="slug",
                severity="violation",
                point=grab.point,
                parameter=grab.parameter,
                basis="instantaneous",
                start=grab.at,
                value=grab.value,
                limit=float(threshold),
                unit=bound.unit,
                citation=rule.citation,
                summary=" ".join([sentence, *lab_remarks(grab), *assumptions(grab)]),
                statement=" ".join([sentence, *lab_remarks(grab)]),
                result_text=shown,
                limit_text=bound.shown(threshold),
                working=(f"{rule.multiple} x {bound.written} ({bound.citation}) = {figure(threshold)} {bound.unit}",),
                results=ids_of([grab]),
            )


def slug_threshold(context: Context, point: Point) -> float:
    """In gpm. Infinite where there is no permitted average, or no slug rule."""
    if not (context.slug and point.average_flow):
        return np.inf
    return float(Fraction(context.slug.multiple) * point.average_flow.to("gpm"))


def slug_time(context: Context) -> int:
    """How long a flow may stay over the threshold."""
    return context.slug.minutes * MINUTE if context.slug else 0


def _thresholds(context: Context, point: str, at: Ints) -> Floats:
    thresholds = context.each(point, at, lambda terms, _: slug_threshold(context, terms))
    return np.where(context.during(at, context.terms.in_service(point)), thresholds, np.inf)


def flow_slugs(context: Context, point: str, flow: Series) -> list[Finding]:
    """Flow above the threshold for longer than the rule allows."""
    allowed = slug_time(context)
    above = (flow.value > _thresholds(context, point, flow.at)) & (flow.flags & BELOW == 0)
    return [
        replace(
            _slug(context, point, run.start, run.end, run.last_at - run.start, flow.value[run.first : run.last + 1]),
            ongoing=run.ongoing,
        )
        for run in runs_where(flow, above, context.max_gaps(point, flow.at))
        if run.end - run.start > allowed
    ]


def step_slugs(context: Context, point: str, steps: Steps, source: str) -> Iterator[Finding]:
    """A short step counts in full, since its rate is the mean over all of it. A long one cannot show how long."""
    allowed = slug_time(context)
    for run in runs_above(steps, _thresholds(context, point, steps.start)):
        above = steps[run]
        start, end = int(above.start[0]), int(above.end[-1])
        if end - start > allowed:
            length = above.end - above.start
            certain = int(length[length <= context.max_gaps(point, above.start)].sum())
            slug = _slug(context, point, start, end, certain, above.rates)
            working = (*slug.working, f"The rates are from the {source}, allowing for one count.")
            yield replace(slug, ongoing=bool(certain and end == steps.end[-1]), working=working)


def _slug(context: Context, point: str, start: Instant, end: Instant, certain: int, rates: Floats) -> Finding:
    rule = context.slug
    terms = context.terms.point(point, context.calendar.day(start))
    threshold = slug_threshold(context, terms)
    peak = float(rates.max())
    average = terms.average_flow
    assert average and rule
    allowed, reached = (average.in_own_unit(rate, "gpm") for rate in (threshold, peak))
    limit_text = f"{figure(allowed)} {average.unit}"
    result_text = f"{figure_beside(reached, allowed)} {average.unit}"
    proven = certain > rule.minutes * MINUTE
    lasted = duration_in_words(certain) if proven else f"up to {duration_in_words(end - start)}"
    doubt = "" if proven else f" The readings are too far apart to show that it lasted over {rule.minutes} minutes."
    return Finding(
        key=f"slug@{start}",
        kind="slug",
        severity="violation" if proven else "undetermined",
        point=point,
        parameter="flow",
        basis="instantaneous",
        start=start,
        end=end,
        value=peak,
        limit=threshold,
        unit="gpm",
        citation=rule.citation,
        summary=f"Flow was above the slug threshold of {limit_text} for {lasted} from "
        f"{context.calendar.in_words(start)}, "
        f"and reached {result_text} ({rule.citation}).{doubt}",
        result_text=result_text,
        limit_text=limit_text,
        working=(
            f"{rule.multiple} x the permitted average of {average} = {limit_text}",
            (
                f"Flow is known to have been above it for {duration_in_words(certain)}; "
                f"the rule allows {rule.minutes} minutes."
            ),
        ),
    )
