"""Columns that change what a result means: qualifiers, quality and quality control."""

import pytest

from pretreat.model.errors import Refused
from tests.ingest.files.file_support import prepare, read


def zinc(headers, *rows):
    lines = (f"3/{day}/2026,Zinc,mg/L,{row}\n" for day, row in enumerate(rows, 11))
    return f"Date,Analyte,Units,Result,{headers}\n{''.join(lines)}"


@pytest.mark.parametrize(
    ("headers", "first", "second"),
    [
        ("MeasureQualifierCode,ResultDetectionConditionText", ",Not Detected", ","),
        ("lab_qualifiers,validator_qualifiers", "B,U", "B,"),
        ("Flag,ResQualCode", "B,ND", "OUT,DNQ"),
    ],
)
def test_any_column_of_qualifiers_can_make_a_non_detect(reader, headers, first, second):
    assert read(reader, zinc(headers, f"1,{first}", f"2,{second}"), point="A") == ["A 03-11 zinc <1", "A 03-12 zinc 2"]


@pytest.mark.parametrize(
    ("headers", "bad", "good"),
    [
        ("Status", "Bad", "Good"),
        ("Status", "Rejected", "Final"),
        ("Quality,OPCQuality", "1,24", "0,192"),
        ("sample_type_code", "SD", "N"),
        ("sample_type_code", "MS1", "N"),
        ("sample_type_code,result_type_code", "N,SUR", "N,TRG"),
        ("Fraction", "Suspended", "Total"),
    ],
)
def test_a_row_that_is_marked_as_no_result(reader, headers, bad, good):
    assert read(reader, zinc(headers, f"1,{bad}", f"2,{good}"), point="A") == ["A 03-12 zinc 2"]


@pytest.mark.parametrize(("header", "code"), [("Quality", "7"), ("QC type", "XYZ")])
def test_a_code_that_is_not_understood_is_named(reader, header, code):
    notes = prepare(reader, zinc(header, f"1,{code}", "2,N"), point="A").outcome.notes
    assert any(note.endswith(f": {code}.") for note in notes)


def test_each_value_has_its_own_quality_or_all_share_one(reader):
    own = "Time,Flow (gpm),Quality,pH,Quality\n3/13/2026 9:00,21,Good,0,Bad\n3/13/2026 9:01,0,Bad,11.3,Good\n"
    assert read(reader, own, point="A") == ["A 03-13T09:00 flow 21", "A 03-13T09:01 ph 11.3"]
    shared = "Time,Flow (gpm),pH,Quality\n3/13/2026 9:00,0,0,Bad\n3/13/2026 9:01,21,7,Good\n"
    assert read(reader, shared, point="A") == ["A 03-13T09:01 flow 21", "A 03-13T09:01 ph 7"]


@pytest.mark.parametrize("header", ["Date,pH,,,BOD (mg/L)\n,Min,Avg,Max,", "Date,Min pH,pH avg,pH Max (SU),BOD (mg/L)"])
def test_a_day_s_lowest_and_highest_ph_are_read_and_their_average_is_not(reader, header):
    expected = ["A 03-13 bod 300", "A 03-13 ph 11.2", "A 03-13 ph 6.1"]
    assert read(reader, f"{header}\n3/13/2026,6.1,7,11.2,300\n", point="A") == expected


def test_an_option_names_the_column_of_results(reader):
    text = "Date,Analyte,Units,Found,Spare\n3/13/2026,Zinc,mg/L,1,2\n"
    with pytest.raises(Refused, match="--result-column"):
        prepare(reader, text, point="A")
    assert read(reader, text, point="A", result_column="found") == ["A 03-13 zinc 1"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,Analyte,Result,Unit,Qualifier,State\n3/13/2026,Zinc,8,mg/L,,ND", ["zinc 8"]),
        ("Date,pH,Flow (gpm),Status\n3/13/2026,3.1,0,Pump offline", ["flow 0", "ph 3.1"]),
        ("Date,pH,Flow (gpm),Status,Quality\n3/13/2026,7,1,Auto,Good\n3/14/2026,0,9,Auto,Bad", ["flow 1", "ph 7"]),
        ("Date,Flow (gpm),BOD (mg/L),pH\n,Total,Composite,Max\n3/13/2026,1,300,7", ["bod 300", "flow 1", "ph 7"]),
        ("Date,pH Avg,pH High (min),Max Temp (F)\n3/13/2026,7.1,0,90", ["ph 7.1"]),
        ("Date,pH Avg,pH Max\n3/13/2026,4.2,7", ["ph 4.2", "ph 7"]),
        ("Date,pH,pH Min,pH Max\n3/13/2026,7,5.0,11.0", ["ph 7"]),
    ],
    ids=[
        "a state",
        "a pump's status",
        "a status beside a quality",
        "a row of remarks",
        "minutes",
        "one extreme",
        "limits",
    ],
)
def test_columns_that_only_resemble_these(reader, text, expected):
    assert read(reader, f"{text}\n", point="A") == [f"A 03-13 {each}" for each in expected]
