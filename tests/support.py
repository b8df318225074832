"""Builds sites, accounts and readings for tests, through the same use cases as the commands."""

import io
import socket
import time
import tomllib
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from ingest.files import importer
from ingest.files.lists.reports import import_reports
from ingest.files.options import Options
from pretreat.model.localtime import Month
from pretreat.site.admin import accounts
from pretreat.site.billing import bills
from pretreat.site.checks.run import check
from pretreat.site.compliance import findings
from pretreat.site.monitoring import readings

ZONE = "America/Indiana/Indianapolis"
RULE_16 = 'limits = ["westfield-rule-16"]'
PLAIN_HEADER = "point,timestamp,parameter,value,unit,sample_type,preserved,sampled_by,analyzed_at"


class Clock:
    def __init__(self, when):
        self.set(when)

    def set(self, when):
        self.now = int(datetime.fromisoformat(when).replace(tzinfo=ZoneInfo(ZONE)).timestamp() * 1000)

    def advance(self, **amount):
        self.now += int(timedelta(**amount).total_seconds() * 1000)

    def __call__(self):
        return self.now


def account(name="A", keys="", point="", kind="industrial", start="2026-01-01", points=None):
    """An account in TOML. Its only point has the account's id, unless `points` names others."""
    head = f'[[account]]\nid = "{name}"\nname = "{name}"\nkind = "{kind}"\nstart = {start}\n{keys}\n'
    return head + "".join(f'[[account.point]]\nid = "{each}"\n{point}\n' for each in points or [name])


def limit(parameter, most, basis="instantaneous"):
    return f'[[account.point.limit]]\nparameter = "{parameter}"\nbasis = "{basis}"\nmax = "{most}"\n'


def apply(site, text, effective=None):
    day = effective and datetime.fromisoformat(effective).date()
    return accounts.apply(site, tomllib.loads(text, parse_float=Decimal), "accounts.toml", day)


def every(minutes, start, values, parameter="flow", unit="gpm"):
    """Lines for `load`, so many minutes of real time apart. None is a missing reading."""
    first = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(ZONE)).astimezone(UTC)
    times = [(first + timedelta(minutes=minutes * n)).astimezone(ZoneInfo(ZONE)) for n in range(len(values))]
    return "".join(
        f"{t.isoformat()} {parameter} {v} {unit}\n" for t, v in zip(times, values, strict=True) if v is not None
    )


def daily(month, gallons):
    return "".join(f"{month}-{day:02} volume {g} gal\n" for day, g in enumerate(gallons, 1) if g is not None)


def plain_file(lines, point="A"):
    """From lines of `timestamp parameter value unit [type preserved by analyzed]`, where - is an empty cell."""
    rows = [
        [point, *(cell if cell != "-" else "" for cell in line.split())] for line in lines.splitlines() if line.strip()
    ]
    return "\n".join([PLAIN_HEADER, *(",".join(row + [""] * (9 - len(row))) for row in rows), ""])


def import_file(site, content, name="readings.csv", correct=None, dry_run=False, **options):
    data = content if isinstance(content, bytes) else content.encode()
    return importer.store(site, importer.prepare(site, name, io.BytesIO(data), Options(**options)), correct, dry_run)


def load(site, lines, point="A", correct=None):
    imported = import_file(site, plain_file(lines, point), correct=correct)
    assert not list(imported.outcome.problems())
    return imported


def report(site, *rows):
    """Rows of `account,month,received,volume_gal[,bod,tss,nh3n,point]`."""
    text = "account,month,received,volume_gal,bod,tss,nh3n,point\n" + "".join(
        r + "," * (7 - r.count(",")) + "\n" for r in rows
    )
    imported = import_reports(site, "reports.csv", io.BytesIO(text.encode()))
    assert not list(imported.outcome.problems())
    return imported


def found(site, *kinds, **wanted):
    """The findings after a check, oldest first."""
    check(site)
    return sorted(
        findings.search(site, findings.Filter(kinds=kinds, **wanted)), key=lambda f: (f.start, f.scope, f.key)
    )


def gallons(site, first, last=None, point="A"):
    days = (datetime.fromisoformat(day).date() for day in (first, last or first))
    return [day.gallons for day in readings.flows(site, point, *days)]


def bill_of(site, month, name="A"):
    return bills.one_bill(site, Month(month), name)


def amounts(each):
    """A bill's amounts by code, without those that are zero."""
    sums = {}
    for line in each.lines:
        sums[line.code] = sums.get(line.code, 0) + line.amount
    return {code: f"{amount:.2f}" for code, amount in sums.items() if amount}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not within {seconds} s"
        time.sleep(0.05)
    return result
