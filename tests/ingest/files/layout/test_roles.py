"""Columns that are known by their cells, or by what a person says of them."""

import io
from datetime import datetime

import openpyxl
import pytest

from ingest.files import importer
from ingest.files.lists.reports import import_reports
from pretreat.model.errors import Refused
from pretreat.site.admin.analytes import add_analyte
from tests.ingest.files.file_support import ACCOUNTS, prepare, read, workbook
from tests.support import account, apply

LAB = "Location,Date Collected,Analyte,Result,Units\n"


@pytest.mark.parametrize(("header", "names"), [("LOC_CODE", ("K7", "K9")), ("Zqx", ("Influent", "Effluent"))])
def test_several_places_are_never_one_point(reader, header, names):
    content = f"{header},Date,Analyte,Result,Units\n{names[0]},3/13/2026,Zinc,1,mg/L\n{names[1]},3/14/2026,Zinc,2,mg/L"
    outcome = prepare(reader, content, point="A").outcome
    assert (outcome.rejected, tuple(question.word for question in outcome.questions)) == (2, names)
    assert read(reader, content, aliases={names[0]: "B"}, words={names[1]: "skip"}) == ["B 03-13 zinc 1"]


def test_places_within_a_point_are_asked_about(reader):
    content = "Site,Sub Location,Date,pH\nA,K7,3/13/2026,7\nA,K9,3/14/2026,8"
    with pytest.raises(Refused, match="'Sub Location' names several places"):
        prepare(reader, content)
    assert len(read(reader, content, roles={"Sub Location": "ignore"})) == 2


def test_sample_ids_that_look_like_places_are_pointed_out(reader):
    content = "Sample ID,Date,pH\nRinse tank,3/13/2026,7\nClarifier,3/14/2026,8"
    assert "Rinse tank and Clarifier" in " ".join(prepare(reader, content, point="A").outcome.notes)


def test_a_code_stands_in_only_for_a_missing_name(reader):
    rows = ["7440-50-8,,1", ",Zinc,2", '7439-92-1,"Lead, dissolved",3', "NA,TSS,4"]
    content = "Location,Date,Zqx,Original Chem Name,Result,Units\n" + "".join(f"A,3/13/2026,{r},mg/L\n" for r in rows)
    assert read(reader, content) == ["A 03-13 copper 1", "A 03-13 tss 4", "A 03-13 zinc 2"]


def test_any_column_and_word_can_be_explained_once(make_site):
    apply(site := make_site(), ACCOUNTS)
    content = "c1,c2,c3,c4,c5,c6,c7\n3/1/2026,3/13/2026,A,Metal 28,5,ug/L,K"
    roles = {"c1": "ignore", "c2": "timestamp", "c4": "parameter", "c5": "value", "c7": "sample_type"}
    importer.store(site, prepare(site, content, roles=roles, words={"Metal 28": "nickel", "K": "grab"}))
    assert read(site, content.replace("3/13", "3/20")) == ["A 03-20 nickel 0.005"]


def test_mapping_one_column_leaves_the_others(reader):
    content = "Date,pH,M2\n3/13/2026,7,500"
    assert read(reader, content, point="A", roles={"M2": "zinc:ug/L"}) == ["A 03-13 ph 7", "A 03-13 zinc 0.5"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roles": {"pH": "sparkle"}}, "no role or parameter 'sparkle'"),
        ({"roles": {"Nothing": "point"}}, "no column 'Nothing'"),
        ({"words": {"PS": "fine"}}, "no meaning or parameter 'fine'"),
        ({"roles": {"Date": "timestamp", "pH": "timestamp"}}, "cannot both be the date"),
    ],
)
def test_a_wrong_answer_is_refused(reader, options, message):
    with pytest.raises(Refused, match=message):
        prepare(reader, "Date,pH\n3/13/2026,7", point="A", **options)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "Month:,March,Year:,2026\nDay,pH,BOD (mg/L)\n1,7.1,250\n2,7.2,\nAverage,,250",
            ["03-01 bod 250", "03-01 ph 7.1", "03-02 ph 7.2"],
        ),
        (
            "Form revised Jan 2019\nReport for April 2026\nDate,pH\n30,7\n31,\nMay 2026\nDate,pH\n1,8",
            ["04-30 ph 7", "05-01 ph 8"],
        ),
        ("DateTimeUTC,UTCOffset,pH\n2026-04-01 02:00,-05:00,7", ["03-31T22:00 ph 7"]),
        (
            "Date,Time,Flow (MGD)\n3/13/2026,7:10,1.44\n3/14/2026,7:20,1.44\n3/15/2026,7:05,0",
            ["03-13 flow 1000", "03-14 flow 1000", "03-15 flow 0"],
        ),
        ('Date,Qualifier,"TKN, mg/l (Final Eff COMP)"\n3/13/2026,<,2', ["03-13 tkn <2"]),
        (
            "Date,Cu (mg/L),Qualifier,Zn (mg/L)\n3/13/2026,,<,2\n3/14/2026,1,<,3",
            ["03-13 zinc <2", "03-14 copper 1", "03-14 zinc <3"],
        ),
        (",TKN,TSS\nDate,mg/L,mg/L\n3/13/2026,4,5", ["03-13 tkn 4", "03-13 tss 5"]),
        ("Date\tpH\n3/13/2026\t7\n3/14/2026\t8\t#-1", ["03-13 ph 7", "03-14 ph 8"]),
        ("Date,Analyte,Result,Units\n3/13/2026,pH,4.1,None", ["03-13 ph 4.1"]),
    ],
)
def test_layouts_from_the_field(reader, content, expected):
    assert read(reader, content, point="A") == [f"A {each}" for each in expected]


def test_a_monthly_sheet_must_name_its_month(reader):
    with pytest.raises(Refused, match="does not say which month"):
        prepare(reader, "Day,pH\n1,7\n2,7", point="A")


def test_a_months_figure_is_not_one_days(reader):
    [problem] = prepare(
        reader, "Start Date,End Date,Volume (gal)\n3/1/2026,3/31/2026,310000", point="A"
    ).outcome.problems()
    assert "monthly report" in problem.reason


def test_a_unit_that_the_file_overrules_is_remarked_on(reader):
    notes = prepare(reader, "Date,Copper (ug/L)\n3/13/2026,5", point="A", unit="mg/L").outcome.notes
    assert "You gave the unit mg/L, but the file gives Copper in ug/L, which was used." in notes


def test_a_workbooks_percents_and_errors_are_read_as_shown(reader):
    book = openpyxl.load_workbook(io.BytesIO(workbook({"Gas": [[], [None, "Time", "LEL"]]})))
    for row, value in enumerate((0.25, "#DIV/0!"), 3):
        book.active.cell(row, 2, datetime(2026, 3, 13, row))
        book.active.cell(row, 3, value).number_format = "0%"
    book.save(data := io.BytesIO())
    assert read(reader, data.getvalue(), point="A") == ["A 03-13T03:00 lel 25"]
    assert prepare(reader, data.getvalue(), point="A").outcome.skips == ["Skipped 1, blank or no data: #DIV/0! (1)."]


def test_the_reports_file_has_the_same_meanings(make_site):
    apply(site := make_site(), ACCOUNTS)
    rows = ["A,2026-01,2026-02-10,100,#VALUE!,", "A,2026-02,2026-03-10,100,5,Void", "A,2026-03,2026-04-10,100,5,Final"]
    imported = import_reports(
        site, "file", io.BytesIO("\n".join(["account,month,received,volume_gal,bod,Zqx", *rows]).encode())
    )
    [problem] = imported.outcome.problems()
    assert (imported.tally.stored, imported.outcome.skipped.total(), "#VALUE!" in problem.reason) == (1, 1, True)


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("1,1,1-Trichloroethane", "trichloroethane_1_1_1"),
        ("1,1,2-Trichloroethane", "trichloroethane_1_1_2"),
        ("1,2-Dichloroethane-d4", None),
        ("1,1,1,2-Tetrachloroethane", None),
        ("cis-1,2-Dichloroethene", None),
        ("Ethyl benzene", "ethylbenzene"),
        ("P & M -Xylene", "m_p_xylene"),
        ("Perfluorooctanoic acid (PFOA)", "pfoa"),
        ("6:2 FTS", "fts_6_2"),
        ("13C8-PFOA", None),
        ("Phenol", "phenol"),
        ("Total Phenols", "phenols"),
        ("Total Dissolved Solids", "tds"),
        ("Total Solids", None),
        ("Total Nitrate/Nitrite-N", "nitrate_nitrite"),
        ("Ammonia Nitrogen, AA", "nh3n"),
        ("Residues- Nonfilterable (TSS)", "tss"),
        ("NA", None),
    ],
)
def test_the_catalog_tells_names_apart(reader, name, parameter):
    match = reader.packs.parameters.match(name)
    assert (match and match.parameter.id) == parameter


def test_every_name_in_the_catalog_means_its_own_parameter(reader):
    catalog = reader.packs.parameters
    names = [
        (name, each.id) for each in catalog.values() for name in (each.id, each.name, *each.aliases, each.cas) if name
    ]
    assert [(name, own) for name, own in names if catalog.match(name).parameter.id != own] == []


def test_a_bad_row_matters_only_if_something_names_its_analyte(make_site):
    apply(site := make_site(), ACCOUNTS)
    content = f"{LAB}A,3/13/2026,Benzene,cloudy,ug/L\nA,3/13/2026,Toluene,0.005,mg/L"
    assert read(site, content) == ["A 03-13 toluene 5"]
    apply(site, account("C", point='limit = [{parameter = "benzene", basis = "daily", max = "0.1 mg/L"}]'))
    assert prepare(site, content).outcome.rejected == 1


def test_a_site_adds_an_analyte(make_site):
    apply(site := make_site(), ACCOUNTS)
    add_analyte(site, "1,4-Dioxane", "ug/L")
    add_analyte(site, "Acetonitrile", "mg/L")
    content = f'{LAB}A,3/13/2026,"1,4-Dioxane",1,mg/L\nA,3/13/2026,Acetonitrile,1,mg/L'
    assert read(site, content) == ["A 03-13 acetonitrile 1", "A 03-13 own_1_4_dioxane 1000"]
    with pytest.raises(Refused, match="already"):
        add_analyte(site, "acetonitrile", "mg/L")
