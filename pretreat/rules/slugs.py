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
from pretreat.rules.context import Context
from pretreat.rules.limits import keyed, occasion, remarks
from pretreat.rules.runs import runs_where
from pretreat.rules.totalizer import Steps


def concentration_slugs(context: Context, results: list[Result]) -> Iterator[Finding]:
    """One grab at more than five times the pack's instantaneous limit."""
    rule = context.packs.standards.slug
    for key, grab in keyed([result for result in results if result.sample_type == "grab"]):
        bounds = context.bounds_on(grab.point, grab.parameter, context.calendar.day(grab.at), "instantaneous")
        bound = min((b for b in bounds if b.makes_slugs), key=lambda b: b.leniency, default=None)
        if bound is None or grab.value is None or grab.qualifier == "<":
            continue
        threshold = bound.value * Fraction(rule.multiple)
        value = exact(grab.value)
        if value > threshold or (value == threshold and grab.qualifier == ">"):
            name = context.packs.parameters[grab.parameter].name
            sentence = (
                f"{name} was {grab.in_words(bound.unit)} {occasion(context, grab)}, more than {rule.multiple} times "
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
                summary=" ".join([sentence, *remarks(grab)]),
                working=(f"{rule.multiple} x {bound.written} ({bound.citation}) = {figure(threshold)} {bound.unit}",),
                results=(grab.id,),
            )


def slug_threshold(context: Context, point: Point) -> float:
    """In gpm. Infinite where there is no permitted average."""
    multiple = Fraction(context.packs.standards.slug.multiple)
    return float(multiple * point.average_flow.to("gpm")) if point.average_flow else np.inf


def _thresholds(context: Context, point: str, at: Ints) -> Floats:
    thresholds = context.each(point, at, lambda terms, _: slug_threshold(context, terms))
    return np.where(context.during(at, context.terms.in_service(point)), thresholds, np.inf)


def flow_slugs(context: Context, point: str, flow: Series, steps: Steps) -> list[Finding]:
    """Flow above the threshold for longer than the rule allows. A totalizer speaks only where no rate was read."""
    allowed = context.packs.standards.slug.minutes * MINUTE
    gap = context.longest_gap(point)
    above = (flow.value > _thresholds(context, point, flow.at)) & (flow.flags & BELOW == 0)
    found = [
        replace(
            _slug(context, point, run.start, run.end, run.last_at - run.start, flow.value[run.first : run.last + 1]),
            ongoing=run.ongoing,
        )
        for run in runs_where(flow, above, context.max_gaps(point, flow.at))
        if run.end - run.start > allowed
    ]
    return found + [
        slug
        for slug in _totalizer_slugs(context, point, steps, allowed)
        if not len(flow.between(slug.start - gap, (slug.end or slug.start) + gap))
    ]


def _totalizer_slugs(context: Context, point: str, steps: Steps, allowed: int) -> Iterator[Finding]:
    """Each step counts in full, since its rate is the mean over all of it."""
    length = steps.end - steps.start
    excess = np.round(steps.gallons - _thresholds(context, point, steps.start) * (length / MINUTE), 3)
    above = np.flatnonzero((excess > 0) & (length <= context.max_gaps(point, steps.start)))
    breaks = np.flatnonzero(steps.start[above[1:]] != steps.end[above[:-1]]) + 1
    for run in np.split(above, breaks) if len(above) else []:
        start, end = int(steps.start[run[0]]), int(steps.end[run[-1]])
        if end - start > allowed:
            rates = np.round(steps.gallons[run] / (length[run] / MINUTE), 6)
            slug = _slug(context, point, start, end, end - start, rates)
            working = (*slug.working, "The rates are the totalizer's rise over each step.")
            yield replace(slug, ongoing=end == steps.last_reading, working=working)


def _slug(context: Context, point: str, start: Instant, end: Instant, certain: int, rates: Floats) -> Finding:
    rule = context.packs.standards.slug
    terms = context.terms.point(point, context.calendar.day(start))
    threshold = slug_threshold(context, terms)
    peak = float(rates.max())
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
        summary=f"Flow was above the slug threshold of {figure(threshold)} gpm for {lasted} from "
        f"{context.calendar.in_words(start)}, "
        f"and reached {figure_beside(peak, threshold)} gpm ({rule.citation}).{doubt}",
        working=(
            f"{rule.multiple} x the permitted average of {terms.average_flow} = {figure(threshold)} gpm",
            (
                f"Flow is known to have been above it for {duration_in_words(certain)}; "
                f"the rule allows {rule.minutes} minutes."
            ),
        ),
    )
