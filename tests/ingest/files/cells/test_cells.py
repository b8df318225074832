"""Names, numbers, dates and zones. The site is five hours behind UTC in winter, and four in summer."""

from itertools import pairwise

import pytest

from pretreat.site.monitoring import readings
from tests.ingest.files.file_support import prepare, read, readings_of, workbook
from tests.support import import_file


def one_result(name="Zinc", value="1", unit="mg/L"):
    return f'Date,Analyte,Result,Units\n3/13/2026,"{name}","{value}",{unit}\n'


NAMES = {
    "copper 1": [
        "Copper (Cu)",
        "COPPER, TOTAL",
        "7440-50-8",
        "01042",
        "01042 Copper",
        "Copper by ICP-MS",
        "Cu, EPA 200.8",
    ],
    "arsenic 1": ["Arsenic (As), Total"],
    "tss 1": ["Total Suspended Solids (TSS)", "Solids, Total Suspended"],
    "bod 1": ["Biochemical Oxygen Demand (BOD5)", "BOD, SM 5210B"],
    "oil_grease 1": ["Oil and Grease (HEM)"],
    "tph 1": ["Oil & Grease (SGT-HEM)"],
    "chromium_hexavalent 1": ["Chromium (VI)", "Cr+6"],
    "nh3n 1": ["Ammonia-N", "Nitrogen, Ammonia (as N)", "Ammonia as NH3-N"],
    "nh3n 0.8224": ["Ammonia as NH3", "Ammonia as NH3, total"],
    "nh3n 0.7765": ["Ammonium as NH4"],
}


@pytest.mark.parametrize(("name", "expected"), [(name, key) for key, names in NAMES.items() for name in names])
def test_a_parameter_s_names(reader, name, expected):
    assert read(reader, one_result(name), point="A") == [f"A 03-13 {expected}"]


@pytest.mark.parametrize(
    "name",
    [
        "Copper, Dissolved",
        "Copper MS",
        "Soluble BOD",
        "Cyanide, Free",
        "Toluene-d8 (surr)",
        "Air temperature",
        "Flow level",
    ],
)
def test_look_alikes_are_skipped(reader, name):
    assert read(reader, one_result(name), point="A") == []


def test_a_fraction_that_only_the_method_names(reader):
    text = (
        "Date,Method,Analyte,Result,Units,Comments\n3/13/2026,Dissolved metals,Zinc,1,mg/L,\n"
        "3/13/2026,TCLP metals,Zinc,2,mg/L,\n3/13/2026,Total metals,Zinc,3,mg/L,high dissolved solids\n"
    )
    assert read(reader, text, point="A") == ["A 03-13 zinc 3"]


def test_quality_control_by_a_sample_s_name(reader):
    names = ["S1 DUP", "S1MS", "CCV", "B7-BLK1", "LCS1", "Method Blank", "MB 12-345", "S1 Field Dup", "MS26-001"]
    text = "Sample ID,Date,Zinc (mg/L)\n" + "".join(f"{name},3/13/2026,1\n" for name in names)
    assert [r.sample_id for r in readings_of(prepare(reader, text, point="A"))] == ["S1 Field Dup", "MS26-001"]


VALUES = {
    "0.5 U": "<0.5", "ND (0.5)": "<0.5", "<.5": "<0.5", "ND": "<", ">2": ">2", "0.5 J": "0.5", "1,250": "1250",
    "1 250": "1250", "0,032": "0.032", "1.250,5": "1250.5", "1.2E-3": "0.0012", "5 ug/L": "0.005", "\uff11\uff12": "12",
}  # fmt: skip


@pytest.mark.parametrize("text", VALUES)
def test_values(reader, text):
    assert read(reader, one_result(value=text), point="A") == [f"A 03-13 zinc {VALUES[text]}"]


@pytest.mark.parametrize("text", ["", "bottle broken", "NAN", "-9999", "#REF!"])
def test_cells_that_are_not_results(reader, text):
    prepared = prepare(reader, one_result(value=text), point="A")
    assert (len(prepared.batch), prepared.outcome.rejected, prepared.outcome.skipped.total()) == (0, 0, 1)


@pytest.mark.parametrize(
    ("row", "quoted"),
    [
        ("A,2026-03-14,nickle,1,mg/L", "Did you mean 'nickel'"),
        ("A,2026-03-14,ammonium,1,mg/L", "'ammonium as NH4'"),
        ("A,2026-03-14,zinc,0.5-0.7,mg/L", "'0.5-0.7'"),
        ("A,2026-03-14,zinc,5%,mg/L", "'%'"),
        ("A,2026-03-14,zinc,-1,mg/L", "'-1'"),
        ("A,2026-03-14,zinc,1,mg/kg", "'mg/kg'"),
        ("A,2026-03-14,zinc,1,250,mg/L", "beyond the last column"),
        ("A,2026-03-14,ph,15,SU", "'15'"),
        ("A,2026-02-30,zinc,1,mg/L", "'2026-02-30'"),
        ("A,2026-12-03,zinc,1,mg/L", "more than a day ahead"),
        ("A,2026-03-14,temperature,250,degC", "outside 20 to 212"),
        ("A,,zinc,1,mg/L", "the date is missing"),
        ("C,2026-03-14,zinc,1,mg/L", "'C'"),
    ],
)
def test_a_bad_row_is_named_and_the_rest_kept(reader, row, quoted):
    prepared = prepare(reader, f"point,timestamp,parameter,value,unit\nA,2026-03-13,zinc,1,mg/L\n{row}\n")
    (problem,) = prepared.outcome.problems()
    assert (len(prepared.batch), problem.line) == (1, 3)
    assert quoted in problem.reason


def test_one_windows_byte_does_not_spoil_a_utf8_file(reader):
    data = "Date,Zn (µg/L),Notes\n3/13/2026,500,".encode() + "café\n".encode("cp1252")
    assert read(reader, data, point="A") == ["A 03-13 zinc 0.5"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date", "2026-03-13T18:05:00Z"),
        ("Date", "13MAR2026:14:05:00"),
        ("Date", '"March 13, 2026 at 2:05 pm"'),
        ("Date", "Fri Mar 13 13:05:00 CDT 2026"),
        ("Date", "13.03.2026 14:05"),
        ("Date (YY/MM/DD)", "26/03/13 14:05"),
        ("Date,Time", "3/13/26,1405"),
        ("Date,Time", "3/13/26,1899-12-30 14:05:00"),
        ("Date,Time,AM/PM", "3/13/26,2:05,PM"),
        ("Year,Month,Day,Hour,Minute", "26,3,13,14,5"),
        ("Date Rcvd,When,Time", "3/16/2026,3/13/2026,14:05"),
        ("Date,Time zone", "3/13/2026 12:05,CST"),
        ("DateTimeUTC", "3/13/2026 18:05"),
        ("Date/Time (Central)", "3/13/2026 13:05"),
        ("Date-Time (CST/CDT)", "3/13/2026 13:05"),
        ("Date-Time (CDT/CST)", "3/13/2026 13:05"),
        ("Date-Time (AST/ADT)", "3/13/2026 15:05"),
        ("Date,Clock", "3/13/2026 13:05,CDT"),
        ("Pulled", "20260313140500"),
        ("UTC Offset: -6\nDate", "3/13/2026 12:05"),
        ("Time Zone: (UTC-06:00) Central Time (US & Canada)\nDate", "3/13/2026 13:05"),
        ("Time zone: Eastern Standard Time\nDate", "3/13/2026 13:05"),
        ("Central plant: time series\nPrinted 3/20/2026 10:00 PST\nDate", "3/13/2026 14:05"),
    ],
)
def test_ways_to_write_one_moment(reader, header, cells):
    assert read(reader, f"{header},pH\n{cells},7\n", point="A") == ["A 03-13T14:05 ph 7"]


def test_one_date_shows_the_order_of_the_others(reader):
    assert read(reader, "Date,pH\n03/04/2026,7\n", point="A") == ["A 03-04 ph 7"]
    assert read(reader, "Date,pH\n03/04/2026,7\n13/04/2026,8\n", point="A") == ["A 04-03 ph 7", "A 04-13 ph 8"]
    assert read(reader, "Date,pH\n26-03-13,7\n26-03-14,7\n26-03-15,7\n", point="A")[0] == "A 03-13 ph 7"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("times", [["0:30", "1:00", "1:30", "1:00", "1:30", "2:00"], ["0:00", "1:00", "1:00", "2:00"]])
def test_the_hour_that_repeats(reader, times, order):
    rows = [f"11/1/2026 {time},{number}\n" for number, time in enumerate(times)][::order]
    readings = sorted(readings_of(prepare(reader, "Time,Flow (gpm)\n" + "".join(rows), point="A")), key=lambda r: r.at)
    assert [r.value for r in readings] == list(range(len(times)))
    assert len({later.at - earlier.at for earlier, later in pairwise(readings)}) == 1


def test_a_fixed_offset_settles_the_hour_that_is_skipped(reader):
    assert read(reader, "Time,pH\n3/8/2026 2:30,7\n", point="A", timezone="UTC-05:00") == ["A 03-08T03:30 ph 7"]


@pytest.mark.parametrize(("highest", "doubted"), [(0.05, True), (5, False)])
def test_a_percentage_that_may_be_excel_s_fraction_gets_a_note(reader, highest, doubted):
    book = workbook({"Sheet": [["Date", "LEL (%)"], ["2026-03-03", 0.01], ["2026-03-04", highest]]})
    assert any("shows as 5%" in note for note in prepare(reader, book, point="A").outcome.notes) == doubted


def test_a_labs_history_may_be_older_than_a_clock_that_was_reset(site):
    import_file(site, "Date,Time,pH\n1964-06-11,9:30,6.7\n1970-01-12,15:20,6.4\n", point="A")
    assert [(site.calendar.day(r.at).year, r.value) for r in readings.in_force(site)] == [(1964, 6.7), (1970, 6.4)]
    logged = "Time,pH\n" + "".join(f"1970-01-01 00:0{minute},7\n" for minute in range(5))
    assert ["clock that was reset" in p.reason for p in prepare(site, logged, point="A").outcome.problems()] == [
        True
    ] * 5


@pytest.mark.parametrize("legend", ["# >  - greater than", "ND = not detected", "# Dissolved"])
def test_a_legend_above_the_table_qualifies_nothing(reader, legend):
    assert read(reader, f"{legend}\n\nDate,Zinc (mg/L)\n3/13/2026,0.4\n", point="A") == ["A 03-13 zinc 0.4"]


def test_two_media_at_one_time_are_two_samples(reader):
    found = readings_of(prepare(reader, "Date,Medium,pH\n3/13/26 9:00,WS,6.4\n3/13/26 9:00,WW,7.4\n", point="A"))
    assert [(r.sample_type, r.sample_id, r.value) for r in found] == [("grab", "WS", 6.4), ("grab", "WW", 7.4)]
