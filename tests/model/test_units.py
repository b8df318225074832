from decimal import Decimal
from fractions import Fraction

import pytest

from pretreat.model.localtime import HOUR, Calendar, Month, parse_zone
from pretreat.model.numbers import cents, dollars, figure_beside
from pretreat.model.units import Quantity, conversion


@pytest.mark.parametrize(
    ("written", "target", "expected"),
    [
        ("690 ug/L", "mg/L", Fraction("0.69")),
        ("60 °C", "degF", 140),
        ("0.144 MGD", "gpm", 100),
        ("1.2 MG", "gal", 1_200_000),
        ("231 CCF", "gal", 172_800),
        ("3.785411784 L/min", "gpm", 1),
        ("0.45359237 kg/d", "lb/day", 1),
        ("5/8 in", "in", Fraction(5, 8)),
        ("1,500 gpd", "gpm", Fraction(1500, 1440)),
    ],
)
def test_conversions_are_exact(written, target, expected):
    assert Quantity.parse(written).to(target) == expected


def test_equal_quantities_give_the_same_float():
    assert conversion("ug/L", "mg/L")(690.0) == 0.69
    assert conversion("MGD", "gpm")(0.25) == float(Quantity.parse("250000 gpd").to("gpm"))


def test_a_unit_of_another_kind_is_refused_with_those_that_would_do():
    with pytest.raises(ValueError, match="use one of mg/L, ug/L"):
        conversion("gpm", "mg/L")


@pytest.mark.parametrize(
    ("amount", "expected"), [("2.675", "2.68"), ("2.6749", "2.67"), ("-2.675", "-2.68"), ("-0.004", "0.00")]
)
def test_cents_round_half_away_from_zero(amount, expected):
    assert str(cents(Fraction(amount))) == expected


def test_figures_as_people_write_them():
    assert (dollars(Decimal("-1234.5")), dollars(Decimal("0.3798"))) == ("-$1,234.50", "$0.3798")
    assert figure_beside(2.000001, 2) == "2.000001"


def test_days_have_23_to_25_hours():
    calendar = Calendar(parse_zone("America/Chicago"))
    days = Month("2026-03").first.replace(day=8), Month("2026-11").first
    assert [calendar.length(day, day) for day in days] == [23 * HOUR, 25 * HOUR]
