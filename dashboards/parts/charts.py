"""Charts. A gap is a gap, a non-detect is not a value, and color is never the only signal."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from dashboards.parts.plotting import (
    AMBER,
    GRAY,
    INK,
    RED,
    RING,
    draw,
    layer,
    named,
    time_axis,
    tooltips,
    value_axis,
    wall,
)
from dashboards.parts.text import caption
from pretreat.model.limits import MASS
from pretreat.model.localtime import DAY, Instant, day_in_words
from pretreat.model.numbers import figure
from pretreat.model.readings import BELOW, Ints, Series, qualifier_of
from pretreat.site.compliance.findings import FindingRow
from pretreat.site.monitoring.latest import monthly_means
from pretreat.site.monitoring.readings import Trace
from pretreat.site.site import Site

_LIMIT = {"type": "rule", "color": RED, "strokeDash": [6, 4]}
BUCKETS = 500
MOST_MARKS = 400
SHAPES = {
    "composite": "circle",
    "grab": "diamond",
    "reading": "square",
    "less than": "triangle-down",
    "more than": "triangle-up",
}


def thinned(series: Series, first: Instant, last: Instant, max_gap: int) -> tuple[Series, Ints]:
    """Each bucket's lowest and highest reading, so no spike is lost; and the unbroken stretch that each is in."""
    stretch = np.cumsum(
        np.insert((np.diff(series.at) > max_gap) | np.isnan(series.value[:-1]), 0, False)[: len(series)]
    ).astype(np.int64)
    known = ~np.isnan(series.value)
    series = series[known]
    stretch = stretch[known]
    if len(series) > 2 * BUCKETS:
        bucket = (series.at - first) * BUCKETS // max(last - first, 1)
        order = np.lexsort((series.value, bucket))
        starts = np.flatnonzero(np.diff(bucket[order], prepend=-1))
        breaks = np.flatnonzero(np.diff(stretch))[:MOST_MARKS]
        keep = np.unique(np.concatenate([order[starts], order[starts - 1], breaks, breaks + 1, [0, len(series) - 1]]))
        series = series[keep]
        stretch = stretch[keep]
    return series, stretch


def _limit_rows(site: Site, trace: Trace, first: Instant, last: Instant) -> Iterator[dict[str, Any]]:
    """The strictest of each basis, over the days that it holds."""
    calendar = site.calendar
    drawn: list[tuple[object, int, int]] = []
    lines: list[tuple[object, tuple[Instant, Instant], float, str]] = [
        ((bound.basis, bound.side), calendar.span(*days), float(bound.value), bound.in_words.replace(" of ", " "))
        for days, bound in sorted(trace.bounds, key=lambda each: each[1].leniency)
        if bound.unit != MASS
    ]
    ends = [*(calendar.midnight(day) for day, _ in trace.slug_thresholds[1:]), last]
    for (day, gpm), end in zip(trace.slug_thresholds, ends, strict=False):
        lines += (
            [("slug", (calendar.midnight(day), end), gpm, f"slug threshold {figure(gpm)} gpm")] if gpm < np.inf else []
        )
    joined: dict[tuple[object, float, str], list[tuple[Instant, Instant]]] = {}
    for kind, (start, end), value, label in lines:  # a change to other terms leaves this one unbroken
        spans = joined.setdefault((kind, value, label), [])
        spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    for (kind, value, label), span in ((line, span) for line, spans in joined.items() for span in spans):
        start, end = max(span[0], first), min(span[1], last)
        if start < end and not any(kind == other and a <= start and end <= b for other, a, b in drawn):
            drawn.append((kind, start, end))
            yield {"t": wall(calendar, start), "t2": wall(calendar, end), "v": value, "label": label}


def _line(site: Site, trace: Trace, first: Instant, last: Instant) -> list[dict[str, Any]]:
    series, stretch = thinned(trace.series, first, last, trace.max_gap)
    lengths = np.bincount(stretch)
    return [
        {
            "t": wall(site.calendar, at),
            "v": value,
            "s": part,
            "when": site.calendar.in_words(at, trace.daily),
            "what": f"{qualifier_of(flags) or ''}{figure(value)}",
            "kind": "less than" if flags & BELOW else "reading",
            "marked": bool(lengths[part] == 1 or flags & BELOW),
        }
        for at, value, flags, part in zip(
            *(a.tolist() for a in (series.at, series.value, series.flags, stretch)), strict=True
        )
    ]


def _samples(site: Site, trace: Trace, found: Sequence[FindingRow]) -> Iterator[dict[str, Any]]:
    """A sample is marked where it broke a limit itself, and not where it only counted in a mean that did."""
    violations = (f for f in found if f.severity == "violation" and f.basis in ("instantaneous", "daily"))
    violating = {number for finding in violations for number in finding.results}
    unit = site.packs.parameters[trace.parameter].unit
    for result in trace.samples:
        bounds = {"<": "less than", ">": "more than"}
        yield {
            "t": wall(site.calendar, result.at),
            "v": result.value or 0,
            "kind": bounds.get(result.qualifier or "", result.sample_type.replace("continuous", "reading")),
            "when": site.calendar.in_words(result.at, result.date_only),
            "what": f"{result.in_words(unit)}, {result.sample_type}",
            "violates": result.id in violating,
        }


def _means(site: Site, trace: Trace, first: Instant, last: Instant) -> Iterator[dict[str, Any]]:
    """Each across its month."""
    for mean in monthly_means(site, trace.point, trace.parameter, first, last):
        start, end = (wall(site.calendar, at) for at in (max(mean.start, first), min(mean.end or last, last)))
        if mean.amount.value is not None:
            is_over = mean.outcome == "broken"
            yield {
                "t": start,
                "t2": end,
                "v": float(mean.amount.value),
                "when": mean.occasion,
                "what": f"{mean.shown}{', beyond its limit' if is_over else ''}",
                "color": RED if is_over else GRAY,
            }


def _gaps(line: list[dict[str, Any]], span: tuple[float, float], max_gap: int) -> list[dict[str, Any]]:
    ends = [(span[0], line[0]["t"]), (line[-1]["t"], span[1])]
    between = [{"t": a["t"], "t2": b["t"]} for a, b in pairwise(line) if a["s"] != b["s"]]
    return between + [{"t": start, "t2": end} for start, end in ends if end - start > max_gap]


def _threshold(site: Site, trace: Trace, span: tuple[float, float]) -> list[dict[str, Any]]:
    threshold = site.roster().owner(trace.point).surcharged(site.packs).get(trace.parameter)
    if not threshold:
        return []
    value = float(threshold.to(site.packs.parameters[trace.parameter].unit))
    return [{"t": span[0], "t2": span[1], "v": value, "label": f"surcharged over {threshold}"}]


def trace_chart(site: Site, trace: Trace, first: Instant, last: Instant, found: Sequence[FindingRow]) -> None:
    calendar = site.calendar
    known = site.packs.parameters[trace.parameter]
    span = wall(calendar, first), wall(calendar, last)
    x = time_axis("t", span)
    from_zero = known.unit in ("mg/L", "gpm", "%") and not (trace.series.value < 0).any()
    y = value_axis("v", known.unit, domainMin=0) if from_zero else value_axis("v", known.unit, zero=False)
    tips = tooltips(when="When", what=known.name)
    line = _line(site, trace, first, last)
    marks = [*(row for row in line if row["marked"]), *_samples(site, trace, found)]
    violations = [mark for mark in marks if mark.get("violates")]
    gaps = _gaps(line, span, trace.max_gap) if line else []
    if not (line or marks):
        gaps = [{"t": span[0], "t2": span[1]}]
    wide = [{"t": (gap["t"] + gap["t2"]) // 2} for gap in gaps if gap["t2"] - gap["t"] > (last - first) / 12]
    bands = [
        {
            "t": wall(calendar, max(f.start, first)),
            "t2": wall(calendar, min(f.end or f.start, last)),
            "when": f.severity,
            "what": f.summary,
        }
        for f in found[:MOST_MARKS]
        if f.basis != "monthly" and not (f.results and f.severity == "violation" and f.basis != "4-day")
    ]
    limits = list(_limit_rows(site, trace, first, last))
    means = list(_means(site, trace, first, last))
    threshold = _threshold(site, trace, span)
    kinds = [kind for kind in SHAPES if any(mark["kind"] == kind for mark in marks)]
    shapes = {"domain": kinds, "range": [SHAPES[kind] for kind in kinds]}
    shape = named("kind", title=None, scale=shapes, legend={"orient": "bottom"})
    hollow = {"condition": {"test": "datum.kind == 'less than'", "value": "white"}, "value": INK}
    label = {"type": "text", "align": "left", "dx": 4, "dy": -7, "size": 11}
    mean = {"type": "rule", "strokeWidth": 3, "opacity": 0.7}
    point = {"type": "point", "size": 70, "stroke": INK, "opacity": 1}
    draw(
        layer(gaps, {"type": "rect", "color": GRAY, "opacity": 0.18}, x=x, x2="t2"),
        layer(wide, {"type": "text", "color": GRAY, "text": "no data", "y": 24}, x=x),
        layer(bands, {"type": "rect", "color": RED, "opacity": 0.12}, x=x, x2="t2"),
        layer(bands, {"type": "text", "color": RED, "text": "⚑", "size": 16, "y": 4}, x=x, tooltip=tips),
        layer(limits, _LIMIT, x=x, y=y, x2="t2"),
        layer(limits, label | {"color": RED}, x=x, y=y, text="label"),
        layer(threshold, {"type": "rule", "color": AMBER, "strokeDash": [2, 3]}, x=x, y=y, x2="t2"),
        layer(threshold, label | {"color": AMBER}, x=x, y=y, text="label"),
        layer(means, mean, x=x, y=y, x2="t2", color=named("color", scale=None), tooltip=tips),
        layer(line, {"type": "line", "color": INK, "strokeWidth": 1.4}, x=x, y=y, detail="s", tooltip=tips),
        layer(violations, RING, x=x, y=y),
        layer(marks, point, x=x, y=y, shape=shape, fill=hollow, tooltip=tips),
    )
    keys = {
        "A ring marks a violation.": violations,
        "A bar is a month's mean, in red if it is beyond its limit.": means,
    }
    if any(keys.values()):
        caption(" ".join(sentence for sentence, drawn in keys.items() if drawn))


def _look_of_day(gallons: float | None, peak: bool, partial: bool) -> dict[str, str]:
    if gallons is None:
        return {"what": "no data", "mark": "?", "color": GRAY}
    what = f"{figure(gallons)}, partly measured" if partial else figure(gallons)
    if peak:
        return {"what": what, "mark": "▲", "color": RED}
    if partial:
        return {"what": what, "mark": "…", "color": GRAY}
    return {"what": what, "mark": "", "color": INK}


def daily_chart(
    site: Site, gallons: dict[date, float | None], permitted: dict[date, float], peaks: set[date], partial: set[date]
) -> None:
    """Daily volumes as bars, against the permitted peak. A day with no data says so."""
    # Half a day early, so that each bar stands over its day's label.
    starts = {day: wall(site.calendar, site.calendar.midnight(day)) - DAY // 2 for day in gallons}
    span = min(starts.values()), max(starts.values()) + DAY
    x = time_axis("t", span)
    y = value_axis("v", "gallons", domainMin=0) | {"axis": {"format": "~s"}}
    rows = [
        {
            "t": starts[day] + DAY // 10,
            "t2": starts[day] + DAY * 9 // 10,
            "middle": starts[day] + DAY // 2,
            "v": value or 0,
            "zero": 0,
            "when": day_in_words(day),
            **_look_of_day(value, day in peaks, day in partial),
        }
        for day, value in gallons.items()
    ]
    limits = [{"t": starts[day], "t2": starts[day] + DAY, "v": value} for day, value in permitted.items()]
    tips = tooltips(when="Day", what="Gallons")
    label = {"type": "text", "color": RED, "align": "right", "dy": -7, "size": 11, "text": "permitted peak"}
    draw(
        layer(rows, {"type": "rect"}, x=x, y=y, x2="t2", y2="zero", color=named("color", scale=None), tooltip=tips),
        layer(rows, {"type": "text", "dy": -8}, x=time_axis("middle", span), y=y, text="mark"),
        layer(limits, _LIMIT, x=x, y=y, x2="t2"),
        layer(limits[-1:], label, x=time_axis("t2", span), y=y),
    )
