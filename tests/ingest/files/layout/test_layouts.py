"""The shapes that labs, loggers and people give a table."""

import io
from datetime import date, datetime, time

import pytest

from tests.ingest.files.file_support import prepare, read, readings_of, workbook

COPPER_AND_ZINC = ["A 03-13 copper <0.01", "A 03-13 zinc 0.5", "A 03-14 copper 0.2", "A 03-14 zinc <0.02"]
SAME_RESULTS = {
    "flags after each result": "Date,Cu (mg/L),Q,Zn (mg/L),Q\n3/13/2026,0.01,U,0.5,J\n3/14/2026,0.2,,0.02,U",
    "flags with no header": "Date,Cu (mg/L),,Zn (mg/L),\n3/13/2026,0.01,U,0.5,\n3/14/2026,0.2,,0.02,U",
    "signs before each result": "Date,Sign,Cu (mg/L),Sign,Zn (mg/L)\n3/13/2026,<,0.01,,0.5\n3/14/2026,,0.2,<,0.02",
    "signs after each result": "Date,Cu (mg/L),,Zn (mg/L),\n3/13/2026,0.01,<,0.5,\n3/14/2026,0.2,,0.02,<",
    "named limits": "Date,Cu (mg/L),Zn (mg/L),Zn RL,Cu RL\n3/13/2026,ND,0.5,0.02,0.01\n3/14/2026,0.2,ND,0.02,0.01",
    "the flags of a column left out": (
        "Date,Cu (mg/L),Qual,Zn (mg/L),Tantalum (mg/L),Qual\n3/13/2026,0.01,U,0.5,1,U\n3/14/2026,0.2,,<0.02,1,U"
    ),
    "limits and units under the header": (
        "Date,Cu,Zn\nPermit limit,3.38,2610\nUnits,mg/L,ug/L\n3/13/2026,<0.01,500\n3/14/2026,0.2,<20\nAverage,0.1,250"
    ),
    "units above the header": ",mg/L,ug/L\nDate,Cu,Zn\n3/13/2026,<0.01,500\n3/14/2026,0.2,<20",
    "one unit in the title": "All results in ug/L\nDate,Cu,Zn\n3/13/2026,<10,500\n3/14/2026,200,<20",
    "a dissolved group": (
        ",Total metals,,Dissolved metals,\nDate,Cu (mg/L),Zn (mg/L),Cu (mg/L),Ni (mg/L)\n"
        "3/13/2026,<0.01,0.5,9,9\n3/14/2026,0.2,<0.02,9,9"
    ),
    "a smaller table above": (
        "Project,Start date,End date\nSpring,3/1/2026,3/31/2026\n\n"
        "Date,Cu (mg/L),Zn (mg/L)\n3/13/2026,<0.01,0.5\n3/14/2026,0.2,<0.02"
    ),
    "a header on each page": (
        "Date,Cu (ppm),Zn (ppm)\n3/14/2026,0.2,<0.02\n\nDate,Cu (ppm),Zn (ppm)\n3/13/2026,<0.01,0.5"
    ),
    "long, with a sign and a flag": (
        "Date,Analyte,,Result,Qual,Units\n3/13/2026,Cu,<,0.01,,mg/L\n3/13/2026,Zn,,0.5,J,mg/L\n"
        "3/14/2026,Cu,,0.2,,mg/L\n3/14/2026,Zn,,0.02,U,mg/L"
    ),
    "a column for each date": (
        "Analyte,Units,3/13/2026,3/14/2026\nTantalum,mg/L,1,2\nCopper,mg/L,<0.01,0.2\nZinc,ug/L,500,<20"
    ),
    "a column for each sample": (
        "Date sampled,,,3/13/2026,,3/14/2026,\nDate received,,,3/15/2026,,3/15/2026,\n"
        "Analyte,Units,RL,Result,Qual,Result,Qual\nCopper,mg/L,0.01,ND,,0.2,\nZinc,mg/L,0.02,0.5,J,0.02,U"
    ),
    "a certificate": (
        "Date: 3/20/2026\nDate collected:,3/13/2026\nAnalyte,Result,Units,RL\nCopper,ND,mg/L,0.01\n"
        "Zinc,0.5,mg/L,0.02\n\n"
        "Date collected:,3/14/2026\nAnalyte,Result,Units,RL\nCopper,0.2,mg/L,0.01\nZinc,ND,mg/L,0.02"
    ),
}


@pytest.mark.parametrize("name", SAME_RESULTS)
def test_the_same_results_in_any_layout(reader, name):
    assert read(reader, SAME_RESULTS[name] + "\n", point="A") == COPPER_AND_ZINC


TWO_POINTS = {
    "titles": "Outfall 001\nDate,pH\n3/13/2026,7\n\nOutfall 002\nDate,pH\n3/13/2026,8",
    "titles within the table": "Date,pH\nNorth,\n3/13/2026,7\nSouth,\n3/13/2026,8",
    "labels": "Location: North\nDate,pH\n3/13/2026,7\nLocation: South\nDate,pH\n3/13/2026,8",
    "groups": ",Outfall 1,Outfall 2\nDate,pH,pH\n3/13/2026,7,8",
    "headers": "Date,North pH,pH South\n3/13/2026,7,8",
    "a column each": "Date,Parameter,North,South\n3/13/2026,pH,7,8",
    "sample names": "Client sample ID,Date,pH\nOutfall 001,3/13/2026,7\nOutfall 002,3/13/2026,8",
    "samples across": "Location,North,South\nSample date,3/13/2026,3/13/2026\npH,7,8",
}


@pytest.mark.parametrize("name", TWO_POINTS)
def test_the_file_says_which_point_whatever_the_option_does(reader, name):
    assert read(reader, TWO_POINTS[name] + "\n", point="A") == ["A 03-13 ph 7", "B 03-13 ph 8"]


@pytest.mark.parametrize(
    "text",
    ["Outfall 001\nDate,pH\n3/13/2026,7\nOutfall 9\n3/13/2026,8\n", ",North,Outfall 9\nDate,pH,pH\n3/13/2026,7,8\n"],
)
def test_an_unknown_point_is_not_taken_for_its_neighbor(reader, text):
    prepared = prepare(reader, text, point="A")
    assert ([r.value for r in readings_of(prepared)], prepared.outcome.causes) == ([7], {"unknown point": 1})


def test_the_one_name_that_a_file_goes_by_gives_way_to_the_option(reader):
    assert read(reader, ",Outfall 9,\nDate,pH,LEL\n3/13/2026,7,2\n", point="B") == ["B 03-13 lel 2", "B 03-13 ph 7"]


def test_tables_side_by_side_keep_their_own_times(reader):
    text = "Time,Flow (gpm),Time,pH\n3/13/2026 9:00,40,3/13/2026 9:07,7\n3/13/2026 9:15,44,,\n"
    assert read(reader, text, point="A") == ["A 03-13T09:00 flow 40", "A 03-13T09:07 ph 7", "A 03-13T09:15 flow 44"]


def test_a_later_page_in_other_units_is_not_read_in_the_first_one_s(reader):
    text = "Date,Cu\n,mg/L\n3/13/2026,1\n3/14/2026,2\nDate,Cu\n,ug/L\n3/15/2026,300\n"
    prepared = prepare(reader, text, point="A")
    assert [r.value for r in readings_of(prepared)] == [1, 2]
    assert "--header-line 5" in next(prepared.outcome.problems()).reason
    assert read(reader, text, point="A", header_line=5) == ["A 03-15 copper 0.3"]


def test_an_electronic_data_deliverable(reader):
    text = (
        "sys_sample_code,sys_loc_code,sample_date,sample_time,sample_type_code,chemical_name,total_or_dissolved,"
        "result_value,reportable_result,detect_flag,reporting_detection_limit,result_unit,detection_limit_unit\n"
        "S1,North,3/13/2026,09:00,N,Copper,T,12,Yes,Y,2,ug/l,ug/l\n"
        "S1,North,3/13/2026,09:00,N,Copper,T,99,No,Y,2,ug/l,ug/l\n"
        "S1,North,3/13/2026,09:00,N,Copper,D,8,Yes,Y,2,ug/l,ug/l\n"
        "S1,North,3/13/2026,09:00,N,Lead,T,,Yes,N,2,mg/l,ug/l\n"
        "S2,North,3/13/2026,09:00,MS,Lead,T,50,Yes,Y,2,ug/l,ug/l\n"
    )
    assert read(reader, text) == ["A 03-13T09:00 copper 0.012", "A 03-13T09:00 lead <0.002"]
    assert prepare(reader, text).outcome.skipped.total() == 3


def test_flowlink_with_several_sites(reader):
    text = (
        "Site Name,North,North,South\nIsco Quantity,Level,Flow Rate,Flow Rate\nLabel,Level,Flow Rate,Flow Rate\n"
        "Units,in,gpm,mgd\nResolution,0.001,0.1,0.1\nSignificant Digits,0,0,0\n\0\n"
        "3/13/2026 2:30:00 PM,2.1,40,1.44\r\n3/13/2026 2:45:00 PM,2.2,,0.144\r\n"
    )
    assert read(reader, text) == ["A 03-13T14:30 flow 40", "B 03-13T14:30 flow 1000", "B 03-13T14:45 flow 100"]


def test_a_logger_s_other_channels_are_left_out(reader):
    text = (
        '"TOA5","Vault"\n"TIMESTAMP","RECORD","PTemp_C","Air_Temp","Temp_C","pH","pH_mV","SN","Flow_Max"\n'
        '"TS","RN","Deg C","Deg C","Deg C","","mV","","gpm"\n"","","Smp","Smp","Smp","Smp","Smp","Smp","Max"\n'
        '"2026-03-13 00:00:00",1,30,5,20,7.5,-31,4471,9\n"2026-03-14 00:00:00",2,30,5,"NAN",-9999,-31,4471,9\n'
    )
    assert read(reader, text, point="A") == ["A 03-13T00:00 ph 7.5", "A 03-13T00:00 temperature 68"]


def test_a_historian_s_tags_and_quality(reader):
    text = (
        "Tag,Timestamp,Value,Quality\n"
        "101,2026-03-13 09:00,5,Good\n101,2026-03-13 09:01,0,Bad\n102,2026-03-13 09:00,6,Good\n"
    )
    found = read(reader, text, parameter="flow", unit="gpm", aliases={"101": "A", "102": "B"})
    assert found == ["A 03-13T09:00 flow 5", "B 03-13T09:00 flow 6"]


def test_no_header(reader):
    text = "2026-03-13T09:00:00,1.44\n2026-03-13T10:00:00,\n"
    assert read(reader, text, point="A", parameter="flow", unit="MGD") == ["A 03-13T09:00 flow 1000"]


def test_a_workbook_with_merged_headers_and_date_cells(reader):
    rows = [
        ["March"],
        ["Date", "Copper", None, "Zinc", None],
        [None, "Result (mg/L)", "Qual", "Result (mg/L)", "Qual"],
        [datetime(2026, 3, 13), 0.01, "U", 1.125, None],
        [46112.9999999998, 0.2, None, None, None],
    ]
    data = workbook({"Results": rows, "Notes": [["Nothing to report"]]}, merged=["A2:A3", "B2:C2", "D2:E2"])
    assert read(reader, data, point="A") == ["A 03-13 copper <0.01", "A 03-13 zinc 1.125", "A 04-01 copper 0.2"]


def test_a_sheet_for_each_point_and_others_that_are_not_results(reader):
    def sheet(ph):
        return [["Date", "Time", "pH"], [date(2026, 3, 13), time(9, 30), ph]]

    sheets = {"North": sheet(7), "South": sheet(8), "QC": sheet(4), "Dissolved": sheet(5), "Old": sheet(6)}
    data = workbook(sheets, hidden=["Old"])
    assert read(reader, data) == ["A 03-13T09:30 ph 7", "B 03-13T09:30 ph 8"]
    assert "Sheets left out: QC, Dissolved." in prepare(reader, data).outcome.notes
    assert read(reader, data, sheet="North", point="B") == ["B 03-13T09:30 ph 7"]


def test_an_old_workbook(reader):
    xlwt = pytest.importorskip("xlwt")
    sheet = (book := xlwt.Workbook()).add_sheet("Log")
    sheet.write(0, 0, "Date")
    sheet.write(0, 1, "Flow (gpm)")
    sheet.write(1, 0, datetime(2026, 3, 13, 9, 15), xlwt.easyxf(num_format_str="m/d/yy h:mm"))
    sheet.write(1, 1, 12.5)
    book.save(data := io.BytesIO())
    assert read(reader, data.getvalue(), point="A") == ["A 03-13T09:15 flow 12.5"]
