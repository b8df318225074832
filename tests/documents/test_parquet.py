"""Readings and flows as DataFrames, and in a Parquet file."""

from datetime import date

import pandas
import pyarrow.parquet
import pytest

import pretreat
from pretreat.documents import parquet
from pretreat.site.monitoring import corrections, selection
from tests.support import ZONE, account, every, load


@pytest.fixture
def site(make_site, small_blocks):
    site = make_site(account() + account("B"))
    load(site, every(60, "2026-03-03T00:00", [10] * 25) + "2026-03-03T10:30 copper <0.01 mg/L grab")
    load(site, every(60, "2026-03-03T09:00", [7, "<2", 8, 14], "ph", "SU") + "2026-03-04 zinc ND mg/L grab", "B")
    noon = site.calendar.parse("2026-03-03T12:00")
    corrections.exclude_span(site, "B", "ph", noon, noon, "The probe was being cleaned")
    return site


def test_readings_as_a_data_frame(site):
    with pretreat.open_site(site.path, "2026-06-10") as opened:
        found = opened.readings(account="B")
        copper = opened.readings("A", "Copper", date(2026, 3, 3), "2026-03-03")
        assert len(opened.readings(start="2026-03-03T23:00")) == 3
        assert list(opened.readings(end="2026-03-02").columns) == list(found.columns)
        with pytest.raises(pretreat.Refused, match="point 'C'"):
            opened.readings("C")
    assert found[["parameter", "qualifier", "value", "unit", "date_only"]].fillna(
        {"qualifier": "", "value": -1}
    ).values.tolist() == [
        ["ph", "", 7, "SU", False],
        ["ph", "<", 2, "SU", False],
        ["ph", "", 8, "SU", False],
        ["zinc", "<", -1, "mg/L", True],
    ]
    assert (copper["timestamp"].tolist(), copper["value"].tolist()) == (
        [pandas.Timestamp("2026-03-03 10:30", tz=ZONE)],
        [0.01],
    )


def test_flows_as_a_data_frame(site):
    with pretreat.open_site(site.path, "2026-06-10") as opened:
        found = opened.flows("A", date(2026, 3, 2), "2026-03-03")
    assert found["date"].tolist() == [date(2026, 3, 2), date(2026, 3, 3)]
    assert (found["gallons"].fillna(-1).tolist(), found["coverage"].tolist()) == ([-1, 10 * 1440], [0, 1])


def test_a_parquet_file_is_written_in_parts_and_has_what_the_listing_has(site, run, tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "PAGE", 10)
    monkeypatch.setattr(parquet, "ROWS_IN_A_GROUP", 10)
    path = tmp_path / "all.parquet"
    assert "Wrote 30 readings" in run(site, "readings", "--parquet", path).err
    assert pyarrow.parquet.ParquetFile(path).num_row_groups == 3
    written = [
        row | {"timestamp": row["timestamp"].isoformat()} for row in pyarrow.parquet.read_table(path).to_pylist()
    ]
    listed = [{name: row[name] for name in written[0]} for row in run(site, "readings", "--format", "json").json]
    assert sorted(written, key=repr) == sorted(listed, key=repr)
    with pretreat.open_site(site.path) as opened:
        assert opened.export_readings(path, "B", "ph", end="2026-03-03T10:00") == 2
