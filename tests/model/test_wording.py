"""Dates, times, percentages and lists, as people read them."""

from datetime import date, datetime
from fractions import Fraction

import pytest

from pretreat.model.localtime import days_in_words, moment_in_words
from pretreat.model.numbers import percent
from pretreat.model.wording import listed


@pytest.mark.parametrize(
    ("hour", "words"), [(0, "12:05 AM"), (9, "9:05 AM"), (12, "12:05 PM"), (14, "2:05 PM"), (23, "11:05 PM")]
)
def test_a_moment(hour, words):
    assert moment_in_words(datetime(2026, 3, 17, hour, 5)) == f"March 17, 2026 at {words}"


def test_several_days():
    days = [date(2026, 3, day) for day in (17, 2, 3, 5, 6, 7)]
    assert days_in_words(days) == "March 2, 3, 5 to 7 and 17, 2026"


def test_a_percentage():
    assert [percent(0.3), percent(Fraction(1, 3))] == ["30%", "33.3%"]


def test_a_list():
    assert [listed("A"), listed("AB"), listed("ABCD", most=2)] == ["A", "A and B", "A, B and 2 more"]
