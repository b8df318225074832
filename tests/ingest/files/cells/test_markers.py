"""Terms that change what a result means, in columns of any name."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.files.outcome import Question
from tests.ingest.files.file_support import prepare, read, readings_of

LAB = "Location,Date Collected,Analyte,Result,Units"
CHANGING = [
    "Dissolved", "Field filtered", "TCLP", "Retracted", "Rejected", "Cancelled", "Void", "Result retracted by lab",
    "Sludge",
    "Digested sludge", "Biosolids", "Soil", "Spike", "Matrix spike duplicate", "Method blank", "LCS", "Average",
    "Average Monthly (AMEL)", "Daily Maximum", "as NH4", "Above the range", "Over range", "Not detected", "Bad",
    "Bad quality", "Bad_NoCommunication", "Sludge press", "Spiked aliquot",
]  # fmt: skip


def lab(header, *cells, analyte="Ammonia"):
    rows = [f'A,3/{day}/2026,{analyte},{day},mg/L,"{cell}"' for day, cell in enumerate(cells, 13)]
    return "\n".join([f"{LAB},{header}", *rows])


@settings(max_examples=150)
@given(
    header=st.text("bcdfghjklmnpqrstvwxz", min_size=6, max_size=12),
    word=st.sampled_from(CHANGING),
    case=st.sampled_from([str, str.upper, str.lower]),
    other=st.sampled_from(["", "Normal", "Verified", "x17"]),
    place=st.integers(0, 5),
)
def test_no_row_with_such_a_term_is_stored_as_a_plain_result(reader, header, word, case, other, place):
    word = word if "_" in word or "(" in word else case(word)
    rows = [LAB.split(","), ["A", "3/13/2026", "Ammonia", "13", "mg/L"], ["A", "3/14/2026", "Ammonia", "14", "mg/L"]]
    for row, cell in zip(rows, (header, word, other), strict=True):
        row.insert(place, cell)
    prepared = prepare(reader, "\n".join(map(",".join, rows)))
    stored = [(r.value, r.qualifier) for r in readings_of(prepared)]
    assert (13, None) not in stored
    assert (14, None) in stored
    assert len(stored) + prepared.outcome.skipped.total() + prepared.outcome.rejected == 2


@pytest.mark.parametrize(
    ("header", "skipped", "kept", "reason"),
    [
        ("DISSOLVED", "L", "T", "not of the whole sample"),
        ("Total or Filtered", "F", "T", "not of the whole sample"),
        ("Frx", "D", "T", "not of the whole sample"),
        ("Sample Filtered (Y/N)", "Y", "N", "not of the whole sample"),
        ("Stat", "MO AVG", "", "worked out from other results"),
        ("Sample Description", "Sludge", "Rinse water", "not wastewater"),
        ("Retracted", "Y", "N", "retracted or not reportable"),
        ("Matrix", "SO", "WW", "not wastewater"),
        ("Kind", "SC", "TRG", "lab quality control"),
        ("Ref", "600069-MB1", "600070", "lab quality control"),
        ("Quality", "2150694912", "0", "marked as bad quality"),
        ("Quality", "0x80310000", "0x00000000", "marked as bad quality"),
        ("Quality", "0", "192", "marked as bad quality"),
    ],
)
def test_codes_are_read_by_their_column(reader, header, skipped, kept, reason):
    assert read(reader, lab(header, skipped, kept)) == ["A 03-14 nh3n 14"]
    assert prepare(reader, lab(header, skipped, kept)).outcome.skips == [
        f"Skipped 1, {reason}: {header}: {skipped} (1)."
    ]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Client", ["Sludge Haulers", "Solid Waste Authority"]),
        ("Limit Qualifier", ["<", "<="]),
        ("Blank Result", ["Not Detected", "ND"]),
        ("Exceeds", ["Daily Max", ""]),
        ("Alarm", ["Spike", ""]),
        ("Treatment", ["Activated Sludge", "Dissolved Air Flotation"]),
        ("Priority", ["Normal", "Standard"]),
        ("Fraction", ["Not filtered", "Total"]),
        ("Lab Location", ["Green Bay", "Minneapolis"]),
        ("Lab Notes", ["Matrix spike recovery high", ""]),
        ("Agency", ["MSD", "MSD"]),
        ("State", ["MS", "SD"]),
        ("Limit Basis", ["Daily Maximum", "Monthly Average"]),
        ("Prep", ["Unfiltered", "Not filtered"]),
        ("Taken by", ["Max", "Dean"]),
        ("Blank for it", ["600069-MB1", "600071-MB1"]),
    ],
)
def test_a_term_about_something_else_changes_nothing(reader, header, cells):
    assert read(reader, lab(header, *cells)) == ["A 03-13 nh3n 13", "A 03-14 nh3n 14"]


@pytest.mark.parametrize("header", ["Comments", "Zqx"])
def test_a_remark_is_kept_with_its_result_and_pointed_out(reader, header):
    prepared = prepare(reader, lab(header, "A sludge truck was on site", "Rain in the morning"))
    assert [r.remark for r in readings_of(prepared)] == ["A sludge truck was on site", "Rain in the morning"]
    assert f"Read as plain results, though '{header}' says: A sludge truck was on site." in prepared.outcome.notes


def test_a_doubtful_term_is_asked_about_and_the_answer_is_heeded(reader):
    content = lab("Source", "Sludge press", "Rinse tank")
    outcome = prepare(reader, content).outcome
    assert (outcome.rejected, list(outcome.questions)) == (1, [Question("code", "Sludge press", "Source")])
    assert read(reader, content, words={"Source:Sludge press": "sample"}) == ["A 03-13 nh3n 13", "A 03-14 nh3n 14"]
    assert read(reader, content, words={"sludge press": "sludge"}) == ["A 03-14 nh3n 14"]


def test_an_average_is_what_a_flow_should_be_and_a_maximum_is_a_real_ph(reader):
    rows = [
        "Flow,1.44,MGD,Daily Average",
        "Flow,2.88,MGD,Daily Maximum",
        "pH,9,SU,Daily Maximum",
        "pH,7,SU,Monthly Average",
    ]
    content = "\n".join([f"{LAB},Stat", *(f"A,3/13/2026,{row}" for row in rows)])
    assert read(reader, content) == ["A 03-13 flow 1000", "A 03-13 ph 9"]


def test_a_status_that_is_named_for_one_result_leaves_the_others(reader):
    content = "Time,pH,Flow (gpm),pH status\n3/13/2026 10:00,0,40,Bad\n3/13/2026 10:01,7,41,Good"
    assert read(reader, content, point="A") == ["A 03-13T10:00 flow 40", "A 03-13T10:01 flow 41", "A 03-13T10:01 ph 7"]


def test_speciation_converts(reader):
    """25 mg/L as NH4 is 25 x 0.7765 as N."""
    content = f"{LAB},Zqx\nA,3/13/2026,Ammonium,25,mg/L,as NH4\nA,3/14/2026,Ammonia as N,25,mg/L,as N"
    assert read(reader, content) == ["A 03-13 nh3n 19.4125", "A 03-14 nh3n 25"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("0,ug/L,U,2,25", "<0.025"),
        ("0,ug/L,,2,25", "<0.025"),
        ("NA,ug/L,U,2,25", "<0.025"),
        ("< R.L.,ug/L,,2,25", "<0.025"),
        ("Not detected at the reporting limit,ug/L,,2,25", "<0.025"),
        ("less than 5,ug/L,,,", "<0.005"),
        ("ND,ug/L,,2,", "<0.002"),
        ("10,ug/L,<RDL,2,25", "0.01"),
        ("2,ug/L,<RDL,2,25", "<0.002"),
        ("25,ug/L,<RDL,2,25", "<0.025"),
        (",mg/L,Present Above Quantification Limit,,10", ">10"),
    ],
)
def test_bounds(reader, cells, expected):
    assert read(reader, f"{LAB},Qualifier,MDL,RL\nA,3/13/2026,Copper,{cells}") == [f"A 03-13 copper {expected}"]


def test_above_the_range_with_no_number_is_rejected(reader):
    [problem] = prepare(reader, f"{LAB},Qualifier\nA,3/13/2026,Copper,,mg/L,Over range").outcome.problems()
    assert "write the top of the range" in problem.reason


def test_what_403_12_o_asks_for_is_kept(reader):
    content = f"{LAB},Method,Lab,Analyst,Sampled By,MDL,RL\nA,3/13/2026,Copper,50,ug/L,EPA 200.8,Acme,AB,CD,2,25"
    [r] = readings_of(prepare(reader, content))
    assert (r.method, r.laboratory, r.analyst, r.sampler) == ("EPA 200.8", "Acme", "AB", "CD")
    assert (r.detection_limit, r.reporting_limit) == (0.002, 0.025)


def test_another_analytes_non_detect_is_not_its_neighbors(reader):
    for header in ("Formaldehyde (mg/L)", "Sheen"):
        assert read(reader, f"Date,Cu (mg/L),Zn (mg/L),{header}\n3/17/2026,9,3,ND", point="A") == [
            "A 03-17 copper 9",
            "A 03-17 zinc 3",
        ]


@pytest.mark.parametrize(
    ("above", "between", "expected"),
    [
        ("Matrix:,Sludge\n", "", []),
        ("Dissolved Metals Results\nAcme Labs\n", "Total Metals\n", ["A 03-18 zinc 2"]),
        ("", "Matrix Spike\n", ["A 03-18 copper 1"]),
        ("Matrix:,Wastewater\n", "General Chemistry\n", ["A 03-18 copper 1", "A 03-18 zinc 2"]),
    ],
)
def test_labels_and_section_titles_are_heeded(reader, above, between, expected):
    content = f"{above}Date Collected:,3/18/2026\nAnalyte,Result,Units\nCopper,1,mg/L\n{between}Zinc,2,mg/L"
    assert read(reader, content, point="A") == expected
