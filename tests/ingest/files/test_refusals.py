"""A file that cannot be read safely is refused, with the cause and the remedy."""

import io
import zipfile

import openpyxl
import pytest

from ingest.files import importer
from ingest.files.options import Options
from pretreat.model.errors import Refused
from tests.ingest.files.file_support import prepare, read, workbook

BOOK = workbook({"Log": [["Date", "pH"], ["2026-03-13", 7]]})
REFUSED = {
    "empty": ("", "is empty"),
    "only a header": ("Date,pH\n", "no table of readings"),
    "binary": (bytes(range(256)) * 4, "neither text nor"),
    "a PDF": ("%PDF-1.7\n", "neither text nor"),
    "a web page": ("<html><table>", "web page"),
    "half a workbook": (BOOK[: len(BOOK) // 2], "cut short"),
    "a password": (b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"), "password"),
    "half a character": ("Date,pH\n3/13/2026,7\n".encode("utf-16")[:-1], "cut short"),
    "half a row": ("Date,pH\n3/13/2026 9:00,7\n3/13/2026 9:3", "middle of line 3"),
    "an open quotation": ('Date,pH\n3/13/2026,"7\n3/14/2026,8\n', "never closed"),
    "too many columns": ("Date" + ",x" * 1000 + "\n", "1,000 columns"),
    "too long a cell": ("Date,pH\n3/13/2026," + "x" * 32_768 + "\n", "32,767 characters"),
    "too long a line": ("x" * (2 << 20), "1,048,576 characters"),
    "no unit": ("Date,Flow\n3/13/2026,1\n", "--unit"),
    "no parameter": ("Date,Depth\n3/13/2026,1\n", "--parameter"),
    "no date": ("Analyte,Result,Units\nZinc,1,mg/L\n", "no dates"),
    "the spring hour": ("Date,pH\n3/8/2026 2:30,7\n", "--timezone"),
    "an unknown zone": ("Time zone: Shop\nDate,pH\n3/13/2026 9:00,7\n", "--timezone"),
    "dates both ways": ("Date,pH\n13/3/2026,7\n3/14/2026,7\n", "--date-order"),
    "dotted dates": ("Date,pH\n03.04.2026,7\n", "--date-order"),
    "both decimal marks": ('Date,BOD (mg/L)\n3/13/2026,"1,250"\n3/14/2026,0.5\n3/15/2026,"0,5"\n', "--decimal"),
    "two columns of BOD": ("Date,Influent BOD (mg/L),Effluent BOD (mg/L)\n3/13/2026,300,20\n", "--column"),
    "a total or not": ("Date,Total flow (gal)\n3/13/2026,1000\n3/14/2026,1200\n", "=totalizer"),
    "two places": ("Sample,Date,pH\nInfluent,3/13/2026,7\nEffluent,3/13/2026,8\n", "--alias"),
    "two meters": ("Time,Tag,pH\n" + "".join(f"3/13/2026 9:0{n // 2},{'xy'[n % 2]},7\n" for n in range(8)), "--alias"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(reader, name):
    content, remedy = REFUSED[name]
    with pytest.raises(Refused, match=remedy):
        prepare(reader, content, point="A")


@pytest.mark.parametrize(
    ("name", "options", "first"),
    [
        ("no unit", {"unit": "gpm"}, "A 03-13 flow 1"),
        ("dotted dates", {"date_order": "day-first"}, "A 04-03 ph 7"),
        ("both decimal marks", {"decimal": "point"}, "A 03-13 bod 1250"),
        ("two columns of BOD", {"columns": {"Effluent BOD": "bod"}}, "A 03-13 bod 20"),
        ("a total or not", {"columns": {"Total flow (gal)": "totalizer"}}, "A 03-13T00:00 totalizer 1000"),
        ("two places", {"aliases": {"Influent": "B", "Effluent": "A"}}, "A 03-13 ph 8"),
    ],
)
def test_the_remedy_works(reader, name, options, first):
    assert read(reader, REFUSED[name][0], point="A", **options)[0] == first


def test_a_huge_file_is_refused_unread(reader):
    class Huge(io.BytesIO):
        def seek(self, *_):
            return (1 << 30) + 1

        def read(self, *_):
            raise AssertionError("it was read")

    with pytest.raises(Refused, match="larger than 1 GB"):
        importer.prepare(reader, "file", Huge(), Options())


def test_a_workbook_that_unpacks_to_too_much(reader, monkeypatch):
    monkeypatch.setattr("ingest.files.decode.workbook.LARGEST_UNPACKED", 1 << 20)
    with zipfile.ZipFile(data := io.BytesIO(BOOK), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(1 << 20))
    with pytest.raises(Refused, match="unpacks to more than 1 MB"):
        prepare(reader, data.getvalue())


def test_a_stray_cell_far_to_the_right_is_left_out_with_a_note(reader):
    content = workbook({"Log": [{"A": "Date", "B": "pH", "XFD": 1}, ["3/13/2026", 7.1]]})
    assert read(reader, content, point="A") == ["A 03-13 ph 7.1"]
    assert "Sheet Log: a stray cell in column 16,384 was left out." in prepare(reader, content, point="A").outcome.notes


def test_a_sheet_past_the_limits_stops_only_itself(reader):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["CA1000000"] = "x"
    results = book.create_sheet("Results")
    results.append(["Date", "pH"])
    results.append(["3/13/2026", 7.1])
    book.save(data := io.BytesIO())
    [problem] = prepare(reader, data.getvalue(), point="A").outcome.problems()
    assert (problem.sheet, "stray cell" in problem.reason) == ("Sheet", True)
    assert read(reader, data.getvalue(), point="A", sheet="Results") == ["A 03-13 ph 7.1"]
    with pytest.raises(Refused, match="sheet 'Sheet' that takes more than 850 MB"):
        prepare(reader, data.getvalue(), point="A", sheet="Sheet")


def test_a_refusal_names_the_sheet_that_was_passed_over(reader):
    content = workbook({"QC final": [["Date", "pH"], ["3/13/2026", 7.1]], "Summary": [["Mean", 7.1]]})
    with pytest.raises(Refused, match=r"Left out for its name: QC final.*--sheet"):
        prepare(reader, content, point="A")
