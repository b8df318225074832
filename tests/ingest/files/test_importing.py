"""Importing as a whole: dry runs, profiles, big files, interruptions and taking it back."""

import csv
from datetime import datetime, timedelta

import pytest

from ingest.files import importer
from ingest.files.options import Options
from ingest.files.remembered import remember
from pretreat.model.errors import Refused
from pretreat.site.monitoring import corrections, intake, readings
from tests.ingest.files.file_support import ACCOUNTS, brief, prepare
from tests.support import RULE_16, account, found, import_file

LOGGED = "Time,FT101\n3/13/2026 9:00,1.44\n"


def stored(site):
    return [brief(site, reading) for reading in readings.in_force(site)]


def written(site, text, name="data.csv"):
    (path := site.path / name).write_text(text, encoding="utf-8")
    return path


def test_a_dry_run_explains_and_stores_nothing(make_site, run):
    site = make_site(account("A", point=RULE_16))
    path = written(site, "Meter 4\nTime (UTC),pH,pH mV\n3/13/2026 13:00,4.2,160\n")
    shown = run(site, "import", path, "--point", "A", "--dry-run").out
    for words in ("UTF-8 text", "header is on line 2", "UTC, from the header", "pH mV -> left out", "4.2", "violation"):
        assert words in shown
    assert (stored(site), found(site, "limit"), corrections.imports(site)) == ([], [], [])


def test_a_refusal_of_one_file_stores_none(site, run):
    good, bad = written(site, "Date,pH\n3/13/2026,7\n"), written(site, "", "empty.csv")
    assert "empty.csv is empty" in run(site, "import", good, bad, "--point", "A", exits=1).err
    assert stored(site) == []


def test_a_profile_is_used_for_the_next_file_with_its_header(site):
    importer.save_profile(site, "north", prepare(site, LOGGED, point="A", columns={"FT101": "flow:MGD"}))
    imported = import_file(site, LOGGED.replace("9:00", "9:15"))
    assert "The profile 'north' was used" in imported.outcome.notes[0]
    import_file(site, LOGGED, point="B")
    assert stored(site) == ["B 03-13T09:00 flow 1000", "A 03-13T09:15 flow 1000"]
    with pytest.raises(Refused, match="no column of a known parameter"):
        import_file(site, LOGGED.replace("FT101", "FT102"))


def test_two_profiles_for_one_header_need_a_choice(site):
    importer.save_profile(site, "north", first := prepare(site, LOGGED, point="A", columns={"FT101": "flow:MGD"}))
    importer.save_profile(site, "south", prepare(site, LOGGED, **first.options.given() | {"point": "B"}))
    with pytest.raises(Refused, match="--profile"):
        import_file(site, LOGGED)
    assert import_file(site, LOGGED, point="B").tally.stored == 1


def test_many_bad_rows_are_summed_up_and_listed_in_a_file(site, run):
    path = written(site, "Date,pH\n" + "3/13/2026,seven\n" * 3000 + "3/13/2026,70\n" * 2000)
    said = run(site, "import", path, "--point", "A", exits=3).err
    assert "bad value 3,000, impossible value 2,000" in said
    assert len(said.splitlines()) < 30
    (listed,) = (site.path / "exports").glob("rejected-*.csv")
    rows = list(csv.DictReader(listed.read_text(encoding="utf-8-sig").splitlines()))
    assert [int(row["line"]) for row in rows] == list(range(2, 5002))


def test_a_file_of_several_chunks_keeps_its_line_numbers(reader):
    rows = [f"A,2026-04-01 {n % 24}:00,flow,{n % 100},gpm\n" for n in range(40_000)]
    rows[39_000] = "A,2026-04-01 0:00,flow,zero,gpm\n"
    prepared = prepare(reader, "point,timestamp,parameter,value,unit\n" + "".join(rows))
    assert [problem.line for problem in prepared.outcome.problems()] == [39_002]
    assert prepared.batch.rows["value"].sum() == 400 * 4950


def test_an_import_that_is_interrupted_and_run_again(make_site, monkeypatch):
    monkeypatch.setattr(intake, "ROWS_AT_A_TIME", 10)
    times = [datetime(2026, 3, 13) + timedelta(minutes=10 * n) for n in range(40)]
    text = "Time,pH,Cu (mg/L)\n" + "".join(
        f"{t},{4 if 15 <= n < 25 else 7},{'0.1' * (n == 5)}\n" for n, t in enumerate(times)
    )
    whole, broken = (make_site(account("A", point=RULE_16)) for _ in range(2))
    import_file(whole, text, point="A")

    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    broken.progress = interrupt
    with pytest.raises(KeyboardInterrupt):
        importer.store(broken, prepare(broken, text, point="A"))
    broken.progress = whole.progress
    assert len(stored(broken)) == 20
    import_file(broken, text, point="A")
    assert (len(stored(broken)), len(found(broken, "limit")), len(corrections.imports(broken))) == (41, 1, 1)
    assert stored(broken) == stored(whole)
    assert [f.summary for f in found(broken)] == [f.summary for f in found(whole)]


def test_sent_again_changed_corrected_and_undone(make_site):
    site, text = make_site(ACCOUNTS), "Time,pH\n3/13/2026 9:00,7\n"
    first = import_file(site, text, point="A")
    assert import_file(site, text + "\n", point="A").tally.duplicates == 1
    assert import_file(site, text.replace(",7", ",8"), point="A").tally.conflicts == 1
    assert stored(site) == ["A 03-13T09:00 ph 7"]
    corrected = import_file(site, text.replace(",7", ",6"), correct="Recalibrated", point="A")
    assert stored(site) == ["A 03-13T09:00 ph 6"]
    corrections.undo_import(site, corrected.number, "Wrong probe")
    assert stored(site) == ["A 03-13T09:00 ph 7"]
    assert corrections.original(site, first.number)[1] == text.encode()


def test_two_industries_may_both_call_an_outfall_001(make_site):
    site = make_site("".join(account(name, point='aliases = ["001"]', points=[f"{name}-001"]) for name in ("Ax", "By")))
    rows = "Facility,Outfall,Date,Zinc (mg/L)\nAx,001,3/3/2026,1\nBy,001,3/3/2026,2\nCz,001,3/3/2026,3\n"
    [problem] = import_file(site, rows).outcome.problems()
    assert (problem.line, "is a name of Ax-001 and By-001" in problem.reason) == (4, True)
    assert [(each.point, each.value) for each in readings.in_force(site)] == [("Ax-001", 1), ("By-001", 2)]


def test_what_one_industrys_file_called_its_outfall_is_not_taken_for_anothers(make_site):
    site = make_site("".join(account(name, point='aliases = ["001"]', points=[f"{name}-001"]) for name in ("Ax", "By")))
    header = "Outfall,Date,Zinc (mg/L)\n"
    signature = import_file(site, f"{header}001,3/2/2026,1\n", point="Ax-001").outcome.signature
    remember(site, signature, Options(aliases={"001": "Ax-001", "North": "Ax-001"}), ("aliases",))
    assert import_file(site, f"{header}001,3/3/2026,2\n").outcome.rejected == 1
    import_file(site, f"{header}North,3/4/2026,3\n", point="By-001")
    import_file(site, f"{header}North,3/5/2026,4\n")
    assert [each.point for each in readings.in_force(site)] == ["Ax-001", "By-001", "Ax-001"]
