"""Charts. A gap is a gap, a non-detect is not a value, and color is never the only signal."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import pairwise
from typing import Any

import altair as alt
import numpy as np
import streamlit as st

from dashboards.parts.text import caption
from pretreat.model.limits import MASS
from pretreat.model.localtime import DAY, SECOND, Calendar, Instant, day_in_words
from pretreat.model.numbers import figure
from pretreat.model.readings import BELOW, Ints, Series, qualifier_of
from pretreat.site.compliance.findings import FindingRow
from pretreat.site.monitoring.latest import monthly_means
from pretreat.site.monitoring.readings import Trace
from pretreat.site.site import Site

INK = "#1F6F8B"
RED = "#B3261E"
AMBER = "#8A5A00"
GRAY = "#78868c"
BUCKETS = 500
MOST_MARKS = 400
SHAPES = {
    "composite": "circle",
    "grab": "diamond",
    "reading": "square",
    "less than": "triangle-down",
    "more than": "triangle-up",
}
Layers = list[tuple[list[Any], Callable[[alt.Chart], alt.Chart]]]


def wall(calendar: Calendar, at: Instant) -> float:
    """The site's wall clock as if it were UTC. On a UTC scale, that is what shows whatever the browser's zone."""
    offset = calendar.local(at).utcoffset()
    return at + (offset.total_seconds() * SECOND if offset else 0.0)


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


def _moment(wall_time: float) -> alt.DateTime:
    """In parts, as Streamlit's Vega takes a plain number here for a year."""
    at = datetime.fromtimestamp(wall_time / SECOND, UTC)
    return alt.DateTime(
        utc=True, year=at.year, month=at.month, date=at.day, hours=at.hour, minutes=at.minute, seconds=at.second
    )


def time_axis(field: str, span: tuple[float, float]) -> alt.X:
    length = span[1] - span[0]
    pattern = "utchours(datum.value) + utcminutes(datum.value) ? '%-I:%M %p' : '%b %-d'"
    if length > 200 * DAY:
        pattern = "utcmonth(datum.value) ? '%b %Y' : '%Y'" if length > 1200 * DAY else "'%b %Y'"
    axis = alt.Axis(labelExpr=f"utcFormat(datum.value, {pattern})", tickCount=7, grid=False, labelOverlap=True)
    return alt.X(
        f"{field}:T", title=None, axis=axis, scale=alt.Scale(type="utc", domain=[_moment(each) for each in span])
    )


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


def _scale(unit: str, trace: Trace) -> alt.Scale:
    from_zero = unit in ("mg/L", "gpm", "%") and not (trace.series.value < 0).any()
    return alt.Scale(domainMin=0, padding=16) if from_zero else alt.Scale(zero=False, padding=16)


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
    y = alt.Y("v:Q", title=known.unit, scale=_scale(known.unit, trace))
    tips = [alt.Tooltip("when:N", title="When"), alt.Tooltip("what:N", title=known.name)]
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
    shape = alt.Shape(
        "kind:N",
        title=None,
        scale=alt.Scale(domain=kinds, range=[SHAPES[k] for k in kinds]),
        legend=alt.Legend(orient="bottom"),
    )
    hollow = alt.when(alt.datum.kind == "less than").then(alt.value("white")).otherwise(alt.value(INK))
    own_color = alt.Color("color:N", scale=None)
    label: dict[str, Any] = {"align": "left", "dx": 4, "dy": -7, "size": 11}
    layers: Layers = [
        (gaps, lambda c: c.mark_rect(color=GRAY, opacity=0.18).encode(x, x2="t2:T")),
        (wide, lambda c: c.mark_text(color=GRAY, text="no data", y=24).encode(x)),
        (bands, lambda c: c.mark_rect(color=RED, opacity=0.12).encode(x, x2="t2:T")),
        (bands, lambda c: c.mark_text(color=RED, text="⚑", size=16, y=4).encode(x, tooltip=tips)),
        (limits, lambda c: c.mark_rule(color=RED, strokeDash=[6, 4]).encode(x, y, x2="t2:T")),
        (limits, lambda c: c.mark_text(color=RED, **label).encode(x, y, text="label:N")),
        (threshold, lambda c: c.mark_rule(color=AMBER, strokeDash=[2, 3]).encode(x, y, x2="t2:T")),
        (threshold, lambda c: c.mark_text(color=AMBER, **label).encode(x, y, text="label:N")),
        (means, lambda c: c.mark_rule(strokeWidth=3, opacity=0.7).encode(x, y, own_color, x2="t2:T", tooltip=tips)),
        (line, lambda c: c.mark_line(color=INK, strokeWidth=1.4).encode(x, y, detail="s:N", tooltip=tips)),
        (violations, lambda c: c.mark_point(size=260, stroke=RED, strokeWidth=2).encode(x, y)),
        (marks, lambda c: c.mark_point(size=70, stroke=INK, opacity=1).encode(x, y, shape, fill=hollow, tooltip=tips)),
    ]
    draw(layers)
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
    y = alt.Y("v:Q", title="gallons", axis=alt.Axis(format="~s"), scale=alt.Scale(padding=14, domainMin=0))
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
    tips = [alt.Tooltip("when:N", title="Day"), alt.Tooltip("what:N", title="Gallons")]
    layers: Layers = [
        (
            rows,
            lambda c: c.mark_rect().encode(
                x, y, x2="t2:T", y2="zero:Q", color=alt.Color("color:N", scale=None), tooltip=tips
            ),
        ),
        (rows, lambda c: c.mark_text(dy=-8).encode(time_axis("middle", span), y, text="mark:N")),
        (limits, lambda c: c.mark_rule(color=RED, strokeDash=[6, 4]).encode(x, y, x2="t2:T")),
        (
            limits[-1:],
            lambda c: c.mark_text(color=RED, align="right", dy=-7, size=11, text="permitted peak").encode(
                time_axis("t2", span), y
            ),
        ),
    ]
    draw(layers)


def draw(layers: Layers) -> None:
    """The rows are put in after Altair has written the chart, as it would check each against its schema."""
    drawn = [(rows, mark) for rows, mark in layers if rows]
    spec = alt.layer(*(mark(alt.Chart(alt.NamedData("rows"))) for _, mark in drawn)).properties(height=260)
    written = spec.to_dict(validate=False)
    for layer, (rows, _) in zip(written["layer"], drawn, strict=True):
        layer["data"] = {"values": rows}
    written.pop("data", None)
    st.vega_lite_chart(written, width="stretch")
