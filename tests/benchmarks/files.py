"""Five million readings from a plain CSV, against pandas."""

import sys

import numpy as np

from pretreat.model.localtime import MINUTE
from tests.benchmarks import plain_site, pretreat, row, timed

POINTS, MINUTES = 50, 50_000
PANDAS = (
    "import pandas, sqlite3, sys; pandas.read_csv(sys.argv[1]).to_sql('reading', sqlite3.connect(sys.argv[2]), "
    "index=False)"
)


def big_import(folder):
    site, chance, total = plain_site(folder / "site", POINTS), np.random.default_rng(1), 2 * POINTS * MINUTES
    first = site.calendar.parse("2025-02-20")
    with (folder / "big.csv").open("w") as file:
        file.write("point,timestamp,parameter,value,unit\n")
        for minute in range(MINUTES):
            stamp = site.calendar.iso(first + minute * MINUTE)
            flows, phs = chance.uniform(10, 90, POINTS).round(1), chance.normal(7, 0.48, POINTS).round(2)
            file.writelines(
                f"P{n},{stamp},flow,{flow},gpm\nP{n},{stamp},ph,{ph},SU\n"
                for n, (flow, ph) in enumerate(zip(flows.tolist(), phs.tolist(), strict=True))
            )
    site.close()
    baseline, _ = timed(sys.executable, "-c", PANDAS, folder / "big.csv", folder / "pandas.db")
    seconds, memory = pretreat(site, "import", folder / "big.csv")
    with site.database.read() as db:
        assert (db.one("SELECT sum(readings) FROM day_extremes"), db.one("SELECT count(*) FROM stale")) == (total, 0)
        assert db.one("SELECT count(*) FROM finding") > 50
    site.close()
    rates = f"{total / seconds:,.0f} a second, against pandas' {total / baseline:,.0f}: {baseline / seconds:.1f} x"
    row("Import 5 million readings, stored and checked", rates, "3 x", baseline / seconds >= 3)
    row("Its memory", f"{memory:.0f} MB", "under 1 GB", memory < 1000)
    each = sum(path.stat().st_size for path in site.path.glob("pretreat.db*")) / total
    row("Disk for a reading, with its origin and the kept file", f"{each:.1f} bytes", "under 40", each < 40)
