"""Fourteen months of the demo's past: files imported, bills issued, and an inspector's work."""

import io
import random
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from math import ceil
from pathlib import Path

import numpy as np

from ingest.demo.cast import (
    BAKERY,
    CAST,
    CIRCUITS,
    DAIRY,
    INFLUENT,
    PLATER,
    TRUCK_WASH,
    UTILITY,
    WET_TOWN,
    ZONE,
    Discharger,
    account,
    plant,
)
from ingest.demo.meters import SEED, Meters
from ingest.demo.reports import file_reports
from ingest.files import importer
from ingest.files.lists.reports import import_reports
from ingest.files.options import Options
from pretreat.documents.inspection import inspection_report
from pretreat.documents.notice import render_letter
from pretreat.documents.permit import permit_pdf
from pretreat.model.bills import Rider
from pretreat.model.findings import ACTIVE
from pretreat.model.localtime import DAY, HOUR, MINUTE, Clock, Month, wall_clock
from pretreat.model.people import Actor
from pretreat.site.admin import accounts
from pretreat.site.billing import bills, entries
from pretreat.site.checks.run import check
from pretreat.site.compliance import enforcement, findings, records, snc
from pretreat.site.compliance.findings import Filter
from pretreat.site.fieldwork.inspections import Check, Visit, record_visit
from pretreat.site.opening import create_site, open_site
from pretreat.site.permits.content import permit_text
from pretreat.site.permits.issuing import issue
from pretreat.site.setup import SETTINGS_FILE
from pretreat.site.site import Site

MONTHS = 14
SAMPLE_DAYS = (4, 18)


def build(path: Path, clock: Clock = wall_clock) -> Site:
    create_site(path, ZONE, clock, environment={}).close()
    settings = (path / SETTINGS_FILE).read_text(encoding="utf-8")
    named = settings.replace('# name = "Sewer utility"', f'name = "{UTILITY}"').replace(
        '# address = ""', 'address = "1 Outfall Lane, Nowhere Valley"'
    )
    (path / SETTINGS_FILE).write_text(named, encoding="utf-8")
    site = open_site(path, clock, environment={}).acting_as(Actor("demo"))
    months = Month.of(site.today).plus(-MONTHS).through(Month.of(site.today))
    # In this order, so that no sample or report seems missed before its file comes.
    at_first = site.as_of(site.calendar.midnight(months[0].first))
    everybody = [*(account(each, months[0].first, site.today) for each in CAST), plant(months[0].first)]
    accounts.apply(at_first, {"account": everybody}, "The demo")
    importer.store(site, importer.prepare(site, "influent.csv", _file(_influent_file(site, months)), Options()))
    importer.store(site, importer.prepare(site, "lab-results.csv", _file(_lab_file(site, months)), Options()))
    import_reports(site, "monthly-reports.csv", _file(_reports_file(site, months)))
    importer.store(site, importer.prepare(site, "meters.csv", _file(_meter_file(site, months[0])), Options()))
    file_reports(site)
    check(site)
    _close_months(site, months[:-2])
    _inspect(site)
    return site


def _file(lines: Iterator[str]) -> io.BytesIO:
    return io.BytesIO("\n".join([*lines, ""]).encode())


def _meter_file(site: Site, first: Month) -> Iterator[str]:
    """Hourly, and for the last two days every five minutes."""
    now = site.clock() // MINUTE * MINUTE
    recent = (now - 2 * DAY) // HOUR * HOUR
    at = np.concatenate(
        [np.arange(site.calendar.midnight(first.first), recent, HOUR), np.arange(recent, now, 5 * MINUTE)]
    )
    stamps = [site.calendar.iso(each) for each in at.tolist()]
    yield "point,timestamp,parameter,value,unit,sample_type"
    for point, parameter, unit, values in Meters(site.calendar, site.today).readings(at):
        yield from (
            f"{point},{stamp},{parameter},{value},{unit},continuous"
            for stamp, value in zip(stamps, values.tolist(), strict=True)
        )


def _lab_file(site: Site, months: list[Month]) -> Iterator[str]:
    """The plater's copper has been high for months; the truck wash is one bad grab short of SNC."""
    chance = random.Random(SEED)
    days = [
        day
        for month in months
        for number in SAMPLE_DAYS
        if (day := month.first.replace(day=number)) < site.today - timedelta(6)
    ]
    window = [day for day in days if day >= snc.window_in_progress(site).plus(-5).first]
    # Of 3, 6 or 9 results, no number is one short of a third, so the utility then skips a day.
    skipped = [window.pop(1)] if len(window) % 3 == 0 else []
    greasy = window[-(ceil(0.33 * (len(window) + 1)) - 1) :]
    copper_from = snc.last_window(site).plus(-4).first
    samples = [(each, point, day) for day in days for each in CAST if each.meter for point in each.points]
    yield "Lab ID,Sample Point,Collected,Sample Type,Analyte,Result,Units,Date Analyzed,Sampled By"
    for number, (each, point, day) in enumerate(samples):
        by = "utility" if day.day == SAMPLE_DAYS[1] else "user"
        found = {name: usual * chance.uniform(0.75, 1.25) for name, usual in each.strengths.items()}
        found |= (
            {"copper": chance.uniform(2.2, 3.1) if day.day == SAMPLE_DAYS[0] else chance.uniform(0.7, 1.4)}
            if each is PLATER and day >= copper_from
            else {}
        )
        found |= {"oil_grease": chance.uniform(145, 180)} if each is TRUCK_WASH and day in greasy else {}
        if each is TRUCK_WASH and day in skipped:
            del found["oil_grease"]
        results = [(name, f"{value:.3g}" if value < 100 else f"{value:.0f}", "mg/L") for name, value in found.items()]
        ph = chance.uniform(6.8, 7.6)
        if each.category:
            results.append(("lead", "<0.01", "mg/L"))
        if each.is_community:
            results.append(("ph", f"{ph:.1f}", "SU"))
        for name, value, unit in results:
            kind = "Grab" if name in ("oil_grease", "tph", "ph") else "Composite"
            analyzed = "" if name == "ph" else day + timedelta(2)
            yield (
                f'L{number:05},{point},{day},{kind},"{site.packs.parameters[name].name}",{value},{unit},{analyzed},{by}'
            )


def _influent_file(site: Site, months: list[Month]) -> Iterator[str]:
    """The plater's copper reached the plant last month."""
    yield "point,timestamp,parameter,value,unit,sample_type,sampled_by"
    for month in months[:-1]:
        day = month.first.replace(day=SAMPLE_DAYS[0])
        yield f"{INFLUENT},{day},volume,2800000,gal,,"
        yield f"{INFLUENT},{day},copper,{0.046 if month == months[-2] else 0.034},mg/L,composite,utility"


def _reports_file(site: Site, months: list[Month]) -> Iterator[str]:
    chance = random.Random(SEED)
    yield "account,point,month,received,volume_gal,bod,tss,nh3n"
    for each in (each for each in CAST if each.is_community or not each.meter):
        for place, month in enumerate(months[:-1]):
            late = each is BAKERY and place % 3 != 1
            received = month.plus(1).first + timedelta(chance.randint(27, 38) if late else chance.randint(2, 9))
            for point in each.points if received <= site.today else ():
                strengths = ",".join(
                    "" if each.meter else f"{usual * chance.uniform(0.8, 1.2):.0f}" for usual in each.strengths.values()
                )
                yield (
                    f"{each.id},{point},{month},{received},"
                    f"{_gallons(site, each, point, month) * chance.uniform(0.99, 1.01):.0f},{strengths}"
                )


def _gallons(site: Site, each: Discharger, point: str, month: Month) -> float:
    if each.meter:
        hours = np.arange(*site.calendar.span(month.first, month.last), HOUR)
        return 60 * float(Meters(site.calendar, site.today).flow(each, point, hours).sum())
    return each.points[point] * 1440 * month.last.day * (0.9 + month.first.month / 60)


def _close_months(site: Site, months: list[Month]) -> None:
    """Last month is left for the visitor to close."""
    for code, amount, per in (("rider-a", "0.12", "kgal"), ("rider-b", "0", "month"), ("rider-c", "0.45", "month")):
        entries.set_rider(site, Rider(code, months[0].first, Decimal(amount), "kgal" if per == "kgal" else "month"))
    for month in months:
        bills.issue(site.as_of(min(site.calendar.midnight(month.plus(2).first), site.clock())), month)
    check(site)


def _inspect(site: Site) -> None:
    today = site.today
    midnight = site.calendar.midnight

    def add(kind: str, each: Discharger, day: date, point: str | None = None, **values: str) -> None:
        if day <= today:
            records.add(site, kind, each.id, midnight(day), values, point)

    for place, each in enumerate(CAST):
        for year in (today.year - 1, today.year):
            day = date(year, 1 + place % 9, 12)
            if each.is_community and (each is not WET_TOWN or year < today.year):
                for point in each.points:
                    add("calibration", each, day, point)
            elif each.significant and not each.is_community and (each is not CIRCUITS or year < today.year):
                add("inspection", each, day, outcome="deficiencies" if each is PLATER else "satisfactory")
    checks = [Check(item, "yes") for item in site.packs.checklist]
    checks[3] = Check(checks[3].item, "no", "Keep a calibration log for the pH probe")
    visit = Visit(PLATER.id, today - timedelta(6), checks, notes="The rinse line has no filter press yet.")
    record_visit(site, replace(visit, correct_by=today + timedelta(24)), inspection_report)
    issue(site, permit_text(site, PLATER.id), permit_pdf)
    add("accidental-discharge", DAIRY, today - timedelta(1), what="A silo valve failed and let milk into the sewer")
    call = {"customer": DAIRY.name, "location": "Silo bay", "waste": "Raw milk", "amount": "About 900 gallons"}
    add("accident-call", DAIRY, today - timedelta(1), corrective_action="Valve closed and drain plugged", **call)
    for each in (PLATER, TRUCK_WASH):
        own = {site.calendar.day(f.start) for f in findings.search(site, Filter(accounts=[each.id], kinds=["limit"]))}
        for month in sorted({Month.of(day) for day in own}):
            add("violation-notice", each, month.first.replace(day=SAMPLE_DAYS[0] + 2))
    sent = midnight(today - timedelta(5)) + 10 * HOUR
    copper = findings.search(
        site, Filter(accounts=[PLATER.id], severities=["violation"], last=midnight(Month.of(today).plus(-1).first) - 1)
    )
    enforcement.take_action(site.as_of(sent), "notice", [finding.id for finding in copper], render_letter)
    old = findings.search(site, Filter(statuses=ACTIVE, last=midnight(Month.of(today).plus(-1).first) - 1))
    findings.set_status(
        site, [finding.id for finding in old if finding.account != PLATER.id], "resolved", "Followed up with the user."
    )
