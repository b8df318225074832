"""Several points' readings on one time axis."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dashboards.parts.plotting import RING, draw, layer, named, time_axis, tooltips, value_axis, wall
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
    y = value_axis("value", unit, zero=unit not in ("SU", "degF"))
    legend = {"orient": "bottom", "columns": 5} if len(marks) <= MOST_IN_A_LEGEND else None
    color = named("point", title=None, legend=legend, scale={"scheme": "dark2"})
    shared = {"x": x, "y": y, "color": color, "tooltip": tooltips(point="Outfall", when="When", words="Result")}
    lines = [row for row in rows if row["stretch"] is not None]
    samples = [row for row in rows if row["stretch"] is None]
    violations = [row for row in rows if row["violates"]]
    draw(
        layer(lines, {"type": "line", "strokeWidth": 1.6}, detail="stretch", **shared),
        layer(violations, RING, x=x, y=y),
        layer(samples, {"type": "point", "size": 70, "filled": True, "shape": {"expr": _SHAPE}}, **shared),
    )
    if violations or any(row["qualifier"] for row in samples):
        caption("A ring marks a violation. A triangle is a bound: less than if it points down, and more than if up.")
