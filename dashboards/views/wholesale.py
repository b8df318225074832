"""Who is near a peak charge?"""

import streamlit as st

from dashboards.parts.finding import community_chart
from dashboards.parts.navigation import address, begin, choose
from dashboards.parts.tables import table
from dashboards.parts.text import answer, caption, heading
from pretreat.model.localtime import Month
from pretreat.model.numbers import figure, percent
from pretreat.model.wording import listed
from pretreat.site.monitoring import readings
from pretreat.site.monitoring.readings import Community

MOST_CHARTS = 6
site = begin("wholesale")
top = st.container()
this = Month.of(site.today)
month = choose("month", "Month", {each: each.in_words for each in reversed(this.plus(-23).through(this))})
communities = readings.communities(site, month)
allowed = site.packs.standards.peak_days


def flagged(text: str, is_high: bool) -> str:
    return f"▲ {text}" if is_high else text


def today(community: Community) -> str:
    last = community.days[-1] if community.days else None
    if not last or not last.permitted or month != this:
        return ""
    if last.over:
        return "▲ already over the peak"
    if community.forecast is None:
        return "unknown: too little is measured"
    share = community.forecast / last.permitted
    return flagged(f"{figure(round(community.forecast, -3))} gal, {percent(share)} of the peak", share > 1)


def capacity(community: Community) -> str:
    if not community.average or not community.permitted_mgd:
        return "unknown"
    used = float(community.average.mgd) / community.permitted_mgd
    return flagged(f"{percent(used)} of {figure(community.permitted_mgd)} MGD", used > 1)


charged = [each.name for each in communities if each.peak_days >= allowed]
near = [
    each.name
    for each in communities
    if each.peak_days == allowed - 1 or (each.peak_days < allowed and "▲" in today(each))
]
unknown = [each.name for each in communities if any(day.coverage < 0.9 and day.day < site.today for day in each.days)]
with top:
    if charged or near:
        parts = [f"{listed(charged)}: {allowed} or more peak days, so the surcharge applies."] if charged else []
        if near:
            parts.append(f"Near a peak charge: {listed(near)}.")
        answer("error" if charged else "warning", " ".join(parts))
    elif communities:
        doubt = f" Some days are unmeasured for {listed(unknown, most=5)}." if unknown else ""
        answer(
            "info" if unknown else "success",
            f"No community is near a peak charge on the flow measured in {month.in_words}.{doubt}",
        )
    else:
        answer("info", f"No wholesale account was in service in {month.in_words}.")
rows = [
    {
        "Community": each.name,
        "Peak days": flagged(f"{each.peak_days} of {allowed}", each.peak_days >= allowed - 1),
        "Days not fully measured": sum(day.coverage < 0.9 and day.day < site.today for day in each.days),
        **({"Today's forecast": today(each)} if month == this else {}),
        "Capacity used": capacity(each),
    }
    for each in communities
]
table(
    "communities",
    rows,
    "",
    [address("account", account=each.account) for each in communities],
)
names = {each.account: each.name for each in communities}
chosen = choose("account", "Chart", names) if len(communities) > MOST_CHARTS else None
for community in (each for each in communities if chosen in (None, each.account) and each.days):
    heading(community.name)
    community_chart(site, community)
caption("▲ is a peak day, … a day that is only partly measured, and ? a day with no data." if communities else "")
