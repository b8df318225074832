"""Each benchmark beside its baseline, in one run. `make bench`, or `make bench ONLY="import alerts"`."""

import subprocess
import sys
import time
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import psutil

from pretreat.model.localtime import HOUR, MINUTE, Month, wall_clock
from pretreat.model.readings import ROW, Batch, Report, Result
from pretreat.site.checks.run import check
from pretreat.site.monitoring.intake import Source, record
from pretreat.site.monitoring.reports import record_reports
from pretreat.site.opening import create_site
from tests.support import RULE_16, ZONE, account, apply

POINT = f'{RULE_16}\naverage_flow = "60 gpm"'
INDUSTRY = 'tariff = "cwa-rate-2"\nsurcharge = "cwa-strength"\nsignificant = true'
COMMUNITY = (
    'tariff = "cwa-rate-6"\nreporting = "cwa-rate-6"\npermitted_average_flow = "0.1 MGD"\n'
    'permitted_peak_flow = "0.2 MGD"'
)


def row(what, measured, target="", met=None):
    print(f"| {what} | {measured} | {target} | {'' if met is None else 'yes' if met else 'NO'} |", flush=True)


def timed(*command):
    """Seconds, and the most memory that the process held, in MB."""
    started, most = time.perf_counter(), 0
    process = psutil.Popen([str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            most = max(most, process.memory_info().rss)
        except psutil.Error:
            break
        time.sleep(0.02)
    assert process.wait() == 0, command
    return time.perf_counter() - started, most / 1e6


def pretreat(site, *words):
    return timed(sys.executable, "-m", "pretreat", "--site", site.path, *words)


def plain_site(path, points, start=date(2020, 1, 1)):
    site = create_site(path, ZONE, environment={})
    apply(site, "".join(account(f"P{n}", point=POINT, start=start) for n in range(points)))
    return site


def _record_meters(site, names, at, chance):
    rows = np.zeros(2 * len(names) * len(at), ROW)
    rows["series"] = np.repeat(np.arange(2 * len(names)), len(at))
    rows["at"] = np.tile(at, 2 * len(names))
    is_ph = rows["series"] % 2 == 1
    rows["value"] = np.where(is_ph, chance.uniform(6, 8, len(rows)), chance.uniform(30, 70, len(rows))).round(2)
    rows["value"][is_ph & (chance.random(len(rows)) < 1 / 40_000)] = 4.2
    record(site, Batch([(name, each) for name in names for each in ("flow", "ph")], rows), Source("generated"))


def city(path, points, months, hours_apart=1, violations=0, hours_by_the_minute=0):
    """Billed accounts, a twentieth of them communities, with flow, pH, monthly samples and a few violations."""
    site, chance, now = create_site(path, ZONE, environment={}), np.random.default_rng(1), wall_clock()
    past = Month.of(site.today).plus(-months).through(Month.of(site.today))
    names = [f"P{n}" for n in range(points)]
    terms = [(COMMUNITY, "wholesale") if n % 20 == 19 else (INDUSTRY, "industrial") for n in range(points)]
    gap = f"\nmax_gap_minutes = {60 * hours_apart}"
    apply(
        site,
        "".join(
            account(name, keys, POINT + gap, kind, past[0].first)
            for name, (keys, kind) in zip(names, terms, strict=True)
        ),
    )
    lately = now - hours_by_the_minute * HOUR
    at = np.arange(site.calendar.midnight(past[0].first), lately, hours_apart * HOUR)
    for start in range(0, points, 500):
        _record_meters(site, names[start : start + 500], np.append(at, np.arange(lately, now, MINUTE)), chance)
    usual = {"bod": 600, "tss": 400, "nh3n": 25, "copper": 0.68}
    days = [day for month in past if (day := month.first + timedelta(2)) < site.today]
    samples = [
        Result(
            name,
            parameter,
            site.calendar.midnight(day),
            round(value * chance.uniform(0.5, 1.5), 2),
            "composite",
            date_only=True,
        )
        for name in names
        for day in days
        for parameter, value in usual.items()
    ]
    copper = [place for place, sample in enumerate(samples) if sample.parameter == "copper"]
    for place in chance.choice(copper, violations // 2, replace=False).tolist():  # each breaks two limits
        samples[place] = replace(samples[place], value=round(chance.uniform(2.1, 4), 2))
    record(site, Batch([], np.zeros(0, ROW), samples), Source("generated"))
    filed = [
        Report(name, name, month, site.calendar.end_of(month.last), 72_000.0 * month.last.day)
        for name in names[19::20]
        for month in past[:-1]
    ]
    record_reports(site, filed, Source("generated"))
    check(site)
    return site, past
