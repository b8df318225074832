"""What every chart shares: Vega-Lite layers on the site's wall clock."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import streamlit as st

from pretreat.model.localtime import DAY, SECOND, Calendar, Instant

INK = "#1F6F8B"
RED = "#B3261E"
AMBER = "#8A5A00"
GRAY = "#78868c"
Spec = dict[str, Any]
# Around a result that is a violation.
RING = {"type": "point", "size": 260, "stroke": RED, "strokeWidth": 2}


def wall(calendar: Calendar, at: Instant) -> float:
    """The site's wall clock as if it were UTC. On a UTC scale, that is what shows whatever the browser's zone."""
    offset = calendar.local(at).utcoffset()
    return at + (offset.total_seconds() * SECOND if offset else 0.0)


def _moment(wall_time: float) -> Spec:
    """In parts, as Streamlit's Vega takes a plain number here for a year."""
    at = datetime.fromtimestamp(wall_time / SECOND, UTC)
    day = {"utc": True, "year": at.year, "month": at.month, "date": at.day}
    return day | {"hours": at.hour, "minutes": at.minute, "seconds": at.second}


def time_axis(field: str, span: tuple[float, float]) -> Spec:
    length = span[1] - span[0]
    pattern = "utchours(datum.value) + utcminutes(datum.value) ? '%-I:%M %p' : '%b %-d'"
    if length > 200 * DAY:
        pattern = "utcmonth(datum.value) ? '%b %Y' : '%Y'" if length > 1200 * DAY else "'%b %Y'"
    return {
        "field": field,
        "type": "temporal",
        "title": None,
        "axis": {
            "labelExpr": f"utcFormat(datum.value, {pattern})",
            "tickCount": 7,
            "grid": False,
            "labelOverlap": True,
        },
        "scale": {"type": "utc", "domain": list(map(_moment, span))},
    }


def value_axis(field: str, title: str, **scale: object) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, "scale": {"padding": 16, **scale}}


def named(field: str, **options: object) -> Spec:
    return {"field": field, "type": "nominal", **options}


def tooltips(**titles: str) -> list[Spec]:
    return [named(field, title=title) for field, title in titles.items()]


def layer(rows: Sequence[Spec], mark: Spec, **encoding: object) -> Spec:
    """A channel that is given as text is the field of that name."""
    channels = {name: {"field": each} if isinstance(each, str) else each for name, each in encoding.items()}
    return {"data": {"values": rows}, "mark": mark, "encoding": channels}


def draw(*layers: Spec) -> None:
    st.vega_lite_chart({"layer": [each for each in layers if each["data"]["values"]], "height": 290}, width="stretch")
