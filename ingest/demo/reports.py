"""The demo's self-monitoring reports. The last quarter has one in each state."""

from dataclasses import replace
from datetime import timedelta

from ingest.demo.cast import BREWERY, CIRCUITS, PLATER, REPORTERS, Discharger
from pretreat.documents.submission import copy_of_record
from pretreat.model.localtime import ONE_DAY
from pretreat.model.submissions import Contents, Flow, Period, Submission
from pretreat.site.monitoring import readings
from pretreat.site.self_monitoring import drafts, submissions
from pretreat.site.site import Site


def _contents(site: Site, each: Discharger, period: Period) -> Contents:
    start, end = site.calendar.span(period.first, period.last)
    own = (r for r in readings.samples(site, each.id, start) if r.at < end and r.sampled_by == "user")
    gallons = [day.gallons or 0 for day in readings.flows(site, each.point, period.first, period.last)]
    return Contents(tuple(own), {each.point: Flow(round(sum(gallons) / len(gallons), -1), round(max(gallons), -1))})


def _send(site: Site, each: Discharger, period: Period, contents: Contents, days_on: int = 12) -> Submission:
    received = min(period.last + timedelta(days_on), site.today)
    name = "The environmental manager"
    return submissions.add_paper(site, each.id, period.month, contents, name, copy_of_record, received)


def file_reports(site: Site) -> None:
    for each in REPORTERS:
        current, last, *earlier = submissions.periods(site, each.id)
        for period in reversed(earlier):
            submissions.accept(site, _send(site, each, period, _contents(site, each, period)).id)
        whole = _contents(site, each, last)
        if each is CIRCUITS:
            _send(site, each, last, replace(whole, flows={}), days_on=9)
        if each is BREWERY:
            whole = replace(whole, results=tuple(result for result in whole.results if result.parameter != "bod"))
        report = _send(site, each, last, whole)
        if each is BREWERY:
            submissions.send_back(site, report.id, "The BOD results are missing.", site.today + 10 * ONE_DAY)
        elif each not in (PLATER, CIRCUITS):
            submissions.accept(site, report.id)
        if each is PLATER:
            typed = {"point": each.point, "parameter": "copper", "day": str(current.first), "unit": "mg/L"}
            drafts.save(site, each.id, current.month, drafts.Draft([typed]))
