"""Seeded: known readings in random dialects come back exactly, and no bytes at all cause a crash."""

import csv
import io
import random
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.files.lists.accounts import read_accounts
from ingest.files.lists.payments import import_payments
from ingest.files.lists.reports import import_reports
from pretreat.model.errors import Refused
from tests.ingest.files.file_support import prepare, readings_of, workbook
from tests.ingest.files.layout.test_layouts import SAME_RESULTS, TWO_POINTS
from tests.support import ZONE

POINTS = {"A": ["A", "Outfall 001", "north"], "B": ["B", "OUTFALL 2", "South"]}
# Each parameter's names, and its units with how many of each make one of ours.
PARAMETERS = {
    "copper": (["copper", "Cu", "Copper, Total", "Copper (Cu)"], {"mg/L": 1, "µg/L": 1000, "ppb": 1000}),
    "bod": (["BOD", "BOD5", "Biochemical Oxygen Demand"], {"mg/L": 1, "MG/L": 1}),
    "flow": (["Flow", "flow rate"], {"gpm": 1, "gal/hr": 60, "GPD": 1440}),
}
DATES = ["%Y-%m-%d", "%m/%d/%Y", "%m/%d/%y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%Y/%m/%d"]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"]
MARK_STYLES = {"in the cell": [], "flag": ["Qual"], "limit": ["RL"]}


class Dialect:
    def __init__(self, seed):
        self.random = random.Random(seed)
        pick = self.random.choice
        self.separator, self.comma, self.thousands = pick(",;\t|"), pick([False, True]), pick([False, True])
        self.thousands &= self.comma or self.separator != ";"  # between semicolons, a comma is a decimal mark
        self.date, self.time, self.split = pick(DATES), pick(TIMES), pick([False, True])
        self.zone, self.marks = pick([None, "UTC", "America/Chicago"]), pick(list(MARK_STYLES))
        self.names = {key: pick(names) for key, (names, _) in PARAMETERS.items()}
        self.units = {key: pick(list(units)) for key, (_, units) in PARAMETERS.items()}

    def samples(self):
        """Point, time and results. The 13th and a half come first, so that the file shows how it is written."""
        first, samples = datetime(2026, 3, 13, 12, 5, tzinfo=ZoneInfo(ZONE)), []
        for number in range(self.random.randint(1, 8)):
            results = {
                key: (Decimal(self.random.randint(1, 2_000_000)) / 1000, key != "flow" and self.random.random() < 0.3)
                for key in PARAMETERS
            }
            results |= {"bod": (Decimal("2.5"), False)} if number == 0 else {}
            samples.append((self.random.choice("AB"), first + timedelta(days=9 * number, hours=5 * number), results))
        return samples

    def when(self, at):
        local = at.astimezone(ZoneInfo(self.zone or ZONE))
        cells = [local.strftime(self.date), local.strftime(self.time)]
        return cells if self.split else [" ".join(cells)]

    def result(self, key, number, below):
        text = format((number * PARAMETERS[key][1][self.units[key]]).normalize(), ",f" if self.thousands else "f")
        text = text.translate(str.maketrans(",.", ".,")) if self.comma else text
        if self.marks == "flag":
            return [text, "U" * below]
        return ["ND" if below else text, text] if self.marks == "limit" else ["<" * below + text]

    def long(self, samples):
        header = ["Analyte", "Result", *MARK_STYLES[self.marks], "Units"]
        return [header], [
            (point, at, [self.names[key], *self.result(key, *result), self.units[key]])
            for point, at, results in samples
            for key, result in results.items()
        ]

    def wide(self, samples):
        marks, units_row = MARK_STYLES[self.marks], self.random.random() < 0.5
        names = {key: name if units_row else f"{name} ({self.units[key]})" for key, name in self.names.items()}
        header = [[cell for key in PARAMETERS for cell in (names[key], *marks)]]
        header += [[cell for key in PARAMETERS for cell in (self.units[key], *[""] * len(marks))]] * units_row
        return header, [
            (point, at, [cell for key, result in results.items() for cell in self.result(key, *result)])
            for point, at, results in samples
        ]

    def write(self, samples):
        pick = self.random.choice
        (header, *units), body = pick([self.long, self.wide])(samples)
        lead = [pick(["Point", "LOCATION"]), *(["Sample Date", "Time"] if self.split else ["Date/Time"])]
        rows = pick([[], [["Monitoring results"], []]]) + [[f"Time zone: {self.zone}"]] * bool(self.zone)
        rows += [lead + header, *([""] * len(lead) + row for row in units)]
        rows += [[pick(POINTS[point]), *self.when(at), *cells] for point, at, cells in body[:: pick([1, -1])]]
        rows += pick([[], [[], ["End of report"]]])
        if self.random.random() < 0.1:
            return workbook({"Results": rows})
        ending, quoting = pick(["\n", "\r\n", "\r"]), pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text := io.StringIO(), delimiter=self.separator, lineterminator=ending, quoting=quoting).writerows(
            rows
        )
        return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))


@pytest.mark.parametrize("batch", range(4))
def test_known_readings_come_back_from_any_dialect(reader, batch):
    for seed in range(50 * batch, 50 * batch + 50):
        samples = (dialect := Dialect(seed)).samples()
        prepared = prepare(reader, data := dialect.write(samples))
        expected = [
            (point, key, at.timestamp() * 1000, float(number), below)
            for point, at, results in samples
            for key, (number, below) in results.items()
        ]
        found = [(r.point, r.parameter, r.at, r.value, r.qualifier == "<") for r in readings_of(prepared)]
        assert (sorted(found), prepared.outcome.rejected) == (sorted(expected), 0), (seed, data)


def read_or_refuse(site, data):
    with suppress(Refused):
        prepared = prepare(site, data, point="A")
        assert all(problem.reason for problem in prepared.outcome.problems())


@settings(max_examples=150)
@given(st.binary(max_size=200) | st.text(max_size=100).map(str.encode))
def test_arbitrary_bytes(reader, data):
    read_or_refuse(reader, data)


PIECES = [
    *',;\t\n"<-.:\0 ',
    "",
    "\n\n",
    "9" * 30,
    "1e999",
    "²",
    "٣",
    "Date",
    "Time",
    "Q",
    "ND",
    "pH",
    "mg/L",
    "North",
    "24:00",
]


def mutated(data, chance):
    for _ in range(chance.randint(1, 4)):
        at, far = chance.randrange(len(data) + 1), chance.randrange(len(data) + 1)
        piece = chance.choice([chance.choice(PIECES).encode(), chance.randbytes(1), data[far : far + 20]])
        data = data[:at] + piece + data[at + chance.choice([0, 0, 1, 5, 40]) :]
    return data


@pytest.mark.parametrize("batch", range(4))
def test_damaged_files_of_readings(reader, batch):
    written = [text.encode() for text in (*SAME_RESULTS.values(), *TWO_POINTS.values())]
    for seed in range(100 * batch, 100 * batch + 100):
        dialect = Dialect(seed)
        whole = dialect.random.choice(written) if seed % 2 else dialect.write(dialect.samples())
        read_or_refuse(reader, mutated(whole, dialect.random))


@pytest.mark.parametrize(
    ("take", "whole"),
    [
        (import_reports, b"account,month,received,volume_gal,bod\nA,2026-03,2026-04-14,1250000,250.5\n"),
        (import_payments, b'account,paid_on,amount,reference\nA,2026-04-14,"$1,250.50",42\n'),
        (
            read_accounts,
            b"id,name,kind,start,point_id,aliases,max_gap_minutes\nC,Cole,industrial,2026-01-15,C1,x; y,30\n",
        ),
    ],
    ids=["reports", "payments", "accounts"],
)
def test_damaged_lists(site, take, whole):
    for seed in range(40):
        with suppress(Refused):
            take(site, "file", io.BytesIO(mutated(whole, random.Random(seed))))
