"""Several points' readings on one time axis."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import altair as alt

from dashboards.parts.charts import RED, Layers, draw, time_axis, wall
from dashboards.parts.text import caption
from pretreat.model.localtime import Instant
from pretreat.model.readings import Qualifier
from pretreat.site.site import Site

MOST_IN_A_LEGEND = 10
_SHAPE = "datum.qualifier == '<' ? 'triangle-down' : datum.qualifier == '>' ? 'triangle-up' : 'circle'"


class Mark(NamedTuple):
    at: Instant
    value: float
    words: str
    qualifier: Qualifier = None
    violates: bool = False
    # Continuous readings of one unbroken stretch are joined by a line.
    stretch: int | None = None


def overlay_chart(site: Site, marks: Mapping[str, Sequence[Mark]], unit: str, first: Instant, last: Instant) -> None:
    calendar = site.calendar
    rows = [
        mark._asdict() | {"point": point, "t": wall(calendar, mark.at), "when": calendar.in_words(mark.at)}
        for point, own in marks.items()
        for mark in own
    ]
    if not rows:
        return
    x = time_axis("t", (wall(calendar, first), wall(calendar, last)))
    y = alt.Y("value:Q", title=unit, scale=alt.Scale(zero=unit not in ("SU", "degF"), padding=16))
    legend = alt.Legend(orient="bottom", columns=5) if len(marks) <= MOST_IN_A_LEGEND else None
    color = alt.Color("point:N", title=None, legend=legend, scale=alt.Scale(scheme="dark2"))
    tips = [alt.Tooltip(f"{field}:N", title=field.capitalize()) for field in ("point", "when")]
    tips.append(alt.Tooltip("words:N", title="Result"))
    samples = [row for row in rows if row["stretch"] is None]
    violations = [row for row in rows if row["violates"]]
    layers: Layers = [
        (
            [row for row in rows if row["stretch"] is not None],
            lambda c: c.mark_line(strokeWidth=1.6).encode(x, y, color, detail="stretch:N", tooltip=tips),
        ),
        (violations, lambda c: c.mark_point(size=240, stroke=RED, strokeWidth=2).encode(x, y)),
        (
            samples,
            lambda c: c.mark_point(size=70, filled=True, shape=alt.expr(_SHAPE)).encode(x, y, color, tooltip=tips),
        ),
    ]
    draw(layers)
    if violations or any(row["qualifier"] for row in samples):
        caption("A ring marks a violation. A triangle is a bound: less than if it points down, and more than if up.")
