"""Files shaped like the users' own, each imported and checked beside pandas, which only stores it."""

import sys
from datetime import date, datetime, timedelta

import numpy as np
import xlsxwriter

from pretreat.model.localtime import MINUTE
from tests.benchmarks import plain_site, pretreat, row, timed

# Given a column and its format, it reads that column as times. Otherwise they stay text.
PANDAS = """
import pandas, sqlite3, sys
file, database, *dates = sys.argv[1:]
table = pandas.read_excel(file, engine="calamine") if file.endswith("xlsx") else pandas.read_csv(file)
if dates:
    table[dates[0]] = pandas.to_datetime(table[dates[0]], format=dates[1])
table.to_sql("reading", sqlite3.connect(database), index=False)
"""
PLAIN_HEADER = "point,timestamp,parameter,value,unit\n"
# Each with its usual strength in mg/L. Copper is over its monthly limit about one time in fifty.
ANALYTES = {"BOD": 300, "TSS": 250, "Ammonia as N": 20, "Copper": 0.45, "Zinc": 0.5, "Nickel": 0.4}
ANALYTES |= {"Lead": 0.02, "Cadmium": 0.01, "Chromium": 0.3, "Fluoride": 3}


def write_plain(path, site, points=50, minutes=50_000):
    """A hundred rows share each timestamp."""
    chance = np.random.default_rng(1)
    first = site.calendar.parse("2025-02-20")
    with path.open("w") as file:
        file.write(PLAIN_HEADER)
        for minute in range(minutes):
            stamp = site.calendar.iso(first + minute * MINUTE)
            flows = chance.uniform(10, 90, points).round(1).tolist()
            phs = chance.normal(7, 0.48, points).round(2).tolist()
            file.writelines(
                f"P{n},{stamp},flow,{flow},gpm\nP{n},{stamp},ph,{ph},SU\n"
                for n, (flow, ph) in enumerate(zip(flows, phs, strict=True))
            )
    return 2 * points * minutes


def write_own_times(path, _site, readings=2_000_000, points=10):
    """As a historian writes them. They run from the spring's change of the clocks to before the fall's."""
    chance = np.random.default_rng(1)
    first = datetime(2025, 3, 13)
    flows = chance.uniform(10, 90, readings).round(1).tolist()
    phs = chance.normal(7, 0.48, readings).round(2).tolist()
    with path.open("w") as file:
        file.write(PLAIN_HEADER)
        for n in range(readings):
            reading = f"ph,{phs[n]},SU" if n // points % 2 else f"flow,{flows[n]},gpm"
            file.write(f"P{n % points},{first + timedelta(seconds=3 * n):%m/%d/%Y %I:%M:%S %p},{reading}\n")
    return readings


def write_wide(path, _site, minutes=300_000):
    """A logger's table, with a column for each channel."""
    chance = np.random.default_rng(1)
    first = datetime(2025, 3, 13)
    channels = [chance.uniform(10, 90, minutes), chance.normal(7, 0.48, minutes), chance.normal(70, 5, minutes)]
    others = [chance.uniform(0, 13, minutes) for _ in range(5)]
    with path.open("w") as file:
        file.write(
            "Date,Time,Site,Flow (gpm),pH,Temperature (F),Level (in),Velocity (ft/s),Battery (V),Rain (in),Signal\n"
        )
        for n, values in enumerate(zip(*(each.round(2).tolist() for each in (*channels, *others)), strict=True)):
            file.write(f"{first + timedelta(minutes=n):%m/%d/%Y,%H:%M},P0,{','.join(map(str, values))}\n")
    return len(channels) * minutes


def _lab_rows(points, months):
    chance = np.random.default_rng(1)
    for month in range(months):
        for point in range(points):
            day = date(2021 + month // 12, month % 12 + 1, 1 + point % 27)
            for (name, usual), factor in zip(ANALYTES.items(), chance.lognormal(0, 0.4, 10).tolist(), strict=True):
                value = f"{usual * factor:.3g}" if usual * factor < 1000 else f"{usual * factor:.0f}"
                yield (
                    f"L{month:02}{point:03}",
                    f"P{point}",
                    day,
                    "Composite",
                    name,
                    "<0.01" if usual * factor < 0.01 else value,
                    "mg/L",
                )


LAB_HEADER = ("Lab ID", "Location", "Sample Date", "Type", "Analyte", "Result", "Units")


def write_lab(path, _site, points=300, months=60):
    with path.open("w") as file:
        file.writelines(f"{','.join(map(str, each))}\n" for each in (LAB_HEADER, *_lab_rows(points, months)))
    return points * months * len(ANALYTES)


def write_workbook(path, _site, points=250, months=40):
    with xlsxwriter.Workbook(path, {"default_date_format": "m/d/yyyy", "strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, each in enumerate((LAB_HEADER, *_lab_rows(points, months))):
            sheet.write_row(number, 0, each)
    return points * months * len(ANALYTES)


def _beside_pandas(folder, what, write, points, target=None, suffix="csv", dates=()):
    folder.mkdir()
    site = plain_site(folder / "site", points)
    total = write(path := folder / f"file.{suffix}", site)
    site.close()
    baseline, _ = timed(sys.executable, "-c", PANDAS, path, folder / "pandas.db")
    seconds, memory = pretreat(site, "import", path)
    with site.database.read() as db:
        stored = (db.one("SELECT sum(readings) FROM day_extremes") or 0) + db.one("SELECT count(*) FROM result")
        assert (stored, db.one("SELECT count(*) FROM stale")) == (total, 0)
        assert db.one("SELECT count(*) FROM finding") > 0
    site.close()
    times = baseline / seconds
    rates = f"{seconds:.1f} s, {total / seconds:,.0f} a second; pandas {baseline:.1f} s, so {times:.2f} x"
    if dates:
        parsing, _ = timed(sys.executable, "-c", PANDAS, path, folder / "dated.db", *dates)
        rates += f"; reading the times too {parsing:.1f} s, so {parsing / seconds:.2f} x"
    wanted = f"{target} x, under 1 GB" if target else "under 1 GB"
    row(what, f"{rates}; {memory:.0f} MB", wanted, times >= (target or 0) and memory < 1000)
    return site, total


def big_import(folder):
    site, total = _beside_pandas(
        folder / "plain", "Import 5 million readings, a hundred to a timestamp", write_plain, 50, 3
    )
    each = sum(path.stat().st_size for path in site.path.glob("pretreat.db*")) / total
    row("Disk for a reading, with its origin and the kept file", f"{each:.1f} bytes", "under 40", each < 40)


def real_files(folder):
    what = "Import 2 million readings, each with its own time"
    _beside_pandas(folder / "own", what, write_own_times, 10, 3, dates=("timestamp", "%m/%d/%Y %I:%M:%S %p"))
    _beside_pandas(folder / "wide", "Import a logger's 300,000 rows of 11 columns", write_wide, 1)
    _beside_pandas(folder / "book", "Import an .xlsx of 100,000 lab results", write_workbook, 250, suffix="xlsx")


def lab_results(folder):
    what = "Import 180,000 lab results"
    site, _ = _beside_pandas(folder / "lab", what, write_lab, 300, 0.25, dates=("Sample Date", "%Y-%m-%d"))
    seconds, _ = pretreat(site, "check", "--all")
    row("`check --all` of those", f"{seconds:.1f} s", "under 5 s", seconds < 5)
    pack = site.path / "config" / "limits" / "westfield-rule-16.toml"
    pack.parent.mkdir(parents=True)
    shipped = site.packs.limits.paths[pack.stem].read_text()
    pack.write_text(f'{shipped}\n[[limit]]\nparameter = "zinc"\nbasis = "daily"\nmax = "2 mg/L"\ncitation = "New"\n')
    edited, _ = pretreat(site, "check")
    row("`check`, after one limit is added to their pack", f"{edited:.1f} s", "less than that", edited < seconds)
