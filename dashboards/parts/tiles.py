"""The figures that open the Today page. Each leads to its list."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import NamedTuple, TypeVar

import streamlit as st

from dashboards.parts import kept
from dashboards.parts.navigation import address
from pretreat.model.bills import Bill
from pretreat.model.localtime import Month
from pretreat.model.numbers import NO_MONEY, dollars
from pretreat.rules.due import DueItem
from pretreat.site.compliance import overview
from pretreat.site.compliance.overview import Noncompliance
from pretreat.site.monitoring.readings import MeterHealth
from pretreat.site.self_monitoring import submissions
from pretreat.site.site import Site

T = TypeVar("T")


class Figure(NamedTuple):
    value: str
    remark: str = ""
    tone: str = ""


def _tone(bad: object, doubtful: object = False) -> str:
    if bad:
        return "bad"
    return "warn" if doubtful else ""


def _tile(title: str, link: str, known: T | None, figure_of: Callable[[T], Figure]) -> str:
    value, remark, tone = Figure("…", "not yet known") if known is None else figure_of(known)
    return f'<a class="{tone}" href="{escape(link)}">{escape(title)}<b>{value}</b><small>{escape(remark)}</small></a>'


def _in_snc(standing: Noncompliance) -> Figure:
    near = standing.near
    return Figure(f"{len(standing.in_snc):,}", f"and {len(near):,} near it", _tone(standing.in_snc, near))


def _overdue(site: Site, items: list[DueItem]) -> Figure:
    now = site.clock()
    late = [item for item in items if item.state(now) == "overdue"]
    ours = sum(item.clock.owed_by == "utility" for item in late)
    return Figure(f"{len(late):,}", f"{ours:,} of them ours" if late else "reports, samples or visits", _tone(late))


def _done(site: Site, items: list[DueItem], what: str) -> Figure:
    now = site.clock()
    states = [item.state(now) for item in overview.of_this_year(site, items, what)]
    if not states:
        return Figure("None", "are required")
    done = sum(state.startswith("done") for state in states)
    tone = "good" if done == len(states) else _tone("overdue" in states)
    return Figure(f"{done:,} of {len(states):,}", "that are required so far", tone)


def _reporting(meters: list[MeterHealth]) -> Figure:
    states = [meter.state for meter in meters if meter.state != "from files"]
    if not states:
        return Figure("None", "send live readings")
    quiet = len(states) - states.count("reporting")
    remark = f"{quiet:,} silent or frozen" if quiet else "none is silent"
    return Figure(f"{len(states) - quiet:,} of {len(states):,}", remark, _tone(False, quiet) or "good")


def _billed(bills: list[Bill]) -> Figure:
    if not bills:
        return Figure("None", "is billed")
    statuses = [bill.status for bill in bills]
    total = sum((bill.total or 0 for bill in bills if bill.status != "held"), NO_MONEY)
    names = {"issued": "issued", "draft": "to issue", "held": "held"}
    remark = ", ".join(f"{statuses.count(status):,} {name}" for status, name in names.items() if status in statuses)
    return Figure(dollars(total), remark, "good" if set(statuses) == {"issued"} else _tone(False, "held" in statuses))


def slow_figures(
    site: Site,
) -> tuple[Noncompliance | None, list[DueItem] | None, list[MeterHealth] | None, list[Bill] | None]:
    """As far as they are known. Any that is out of date is begun afresh."""
    standing = kept.noncompliance.lately(site)
    duties = kept.duties.lately(site)
    meters = kept.meters.lately(site)
    billed = kept.bills.lately(site, Month.of(site.today).plus(-1))
    return standing, duties, meters, billed[0] if billed else None


def tiles(site: Site, in_progress: int, new: int) -> None:
    month = Month.of(site.today).plus(-1)
    slow_figures(site)
    kept.settle()
    standing, duties, meters, bills = slow_figures(site)
    drawn = [
        _tile(
            "In progress",
            address("findings", status="ongoing"),
            in_progress,
            lambda n: Figure(f"{n:,}", "beyond a limit right now", _tone(n)),
        ),
        _tile(
            "New violations",
            address("findings", status="open", severity="violation"),
            new,
            lambda n: Figure(f"{n:,}", "not yet acknowledged", _tone(n)),
        ),
        _tile("In significant noncompliance", address("compliance", show="Outlook"), standing, _in_snc),
        _tile("Overdue", address("compliance", show="Due", only="overdue"), duties, lambda d: _overdue(site, d)),
        *(
            _tile(
                f"Our {what} in {site.today.year}",
                address("compliance", show="Due", only=what),
                duties,
                partial(_done, site, what=what),
            )
            for what in ("inspections", "samples")
        ),
        _tile(
            "Reports to review",
            address("reports"),
            submissions.count_waiting(site),
            lambda n: Figure(f"{n:,}", "of industries' own monitoring", _tone(False, n)),
        ),
        _tile("Meters reporting", address("data", show="Meters"), meters, _reporting),
        _tile(f"Bills for {month.in_words}", address("billing", month=month), bills, _billed),
    ]
    st.html(f'<nav class="tiles" aria-label="How we are doing">{"".join(drawn)}</nav>')
