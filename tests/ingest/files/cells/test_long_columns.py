"""A long column is read all at once. It must come out as if each cell had been read alone."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.files.cells import cells, hours
from ingest.files.cells.date_columns import read_stamps
from ingest.files.cells.hours import Hours
from ingest.files.decode import grid
from ingest.files.decode.grid import Column, SheetBuilder
from pretreat.site.monitoring import readings
from tests.support import account, import_file

FORMS = [
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%y %H:%M",
    "%Y-%m-%dT%H:%M:%S-05:00",
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%d %H:%M:%S.1%S",
    "%d.%m.%Y\t%H:%M:%S",
    "%a %b %d %H:%M:%S %Y",
    "%d mär %Y %H:%M",
    # What follows the first colon here is not the minutes of the time.
    "%d/%b/%Y:%H:%M:%S",
    "%Y-%m-%d:%H.%M",
    "%Y-%m-%d %H.00+05:%M",
    "%Y-%m-%d 00:%M\t%H:15",
    "%Y-%m-%d 24:%M",
    "%Y-%m-%d 24:00:%S",
    "%Y-%m-%d %H:%M:6%w",
    "%Y-%m-%d %H:%M%S",
    "%Y-02-30 %H:%M",
    "%H:%M",
]


def column_of(texts):
    distinct = ["", *sorted(set(texts) - {""})]
    return Column(np.array([distinct.index(text) for text in texts]), distinct)


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from(FORMS), min_size=1, max_size=2),
    st.lists(st.integers(0, 7200), min_size=4, max_size=25),
    st.lists(st.text("0159:. -\0é", max_size=8), max_size=3),
    st.booleans(),
)
def test_times_that_are_read_by_the_hour_are_those_read_one_by_one(forms, seconds, strays, day_first):
    moments = [datetime(2026, 3, 4, 11) + timedelta(seconds=each) for each in seconds]
    column = column_of([moment.strftime(form) for form in forms for moment in moments] + strays)
    one_by_one = read_stamps(Hours.of(column), day_first)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hours, "FEWEST_SORTED", 0)
        together = read_stamps(Hours.of(column), day_first)
    assert (together.distinct.tolist(), together.problems) == (one_by_one.distinct.tolist(), one_by_one.problems)


def test_a_historians_times_are_read_by_the_hour():
    start = datetime(2026, 3, 13, 11)
    texts = [f"{start + timedelta(seconds=n):%m/%d/%Y %I:%M:%S %p}" for n in range(7200)]
    found = Hours.of(Column(np.arange(1, 7201), ["", *texts]))
    assert found.examples == ["03/13/2026 11:00:00 AM", "03/13/2026 12:00:00 PM"]
    # March 13, 2026 is day 20,525 from 1970.
    first = (20_525 * 24 + 11) * 3_600_000
    assert read_stamps(found, False).distinct["clock"][1:].tolist() == list(range(first, first + 7_200_000, 1000))


@settings(max_examples=15)
@given(
    st.lists(st.from_regex(r"-?[0-9]{1,3}(\.[0-9]{1,19})?", fullmatch=True), min_size=3, max_size=20),
    st.lists(
        st.sampled_from(["<0.5", "ND", "-9999", "", "1e2", "5.", "+4", "nan", "inf", "٣", "2 J", "-0"]), max_size=4
    ),
)
def test_numbers_that_are_read_together_are_those_read_one_by_one(make_site, plain, others):
    text = "Time,Zinc (mg/L)\n" + "".join(f"3/13/2026 10:{n:02},{each}\n" for n, each in enumerate(plain + others))

    def read(fewest):
        site = make_site(account("A"))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cells, "_FEWEST_READ_TOGETHER", fewest)
            import_file(site, f"{text}3/13/2026 11:00,1\n", point="A")
        return [(each.at, repr(each.value), each.qualifier, each.lab_flag) for each in readings.in_force(site)]

    assert read(0) == read(1000)


@given(st.lists(st.lists(st.sampled_from(["", " ", "a", " a", "'b", '="7"', *"cdefgh"]), min_size=1), min_size=1))
def test_cells_are_kept_past_what_a_column_remembers(chunks):
    builder = SheetBuilder("file")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid, "_MOST_REMEMBERED", 3)
        for chunk in chunks:
            builder.add_rows(range(len(chunk)), [[cell] for cell in chunk])
    [column] = builder.sheet().columns
    tidied = {" ": "", " a": "a", "'b": "b", '="7"': "7"}
    expected = [tidied.get(cell, cell) for chunk in chunks for cell in chunk]
    assert (column.at(slice(None)), (column.codes > 0).tolist()) == (expected, list(map(bool, expected)))
