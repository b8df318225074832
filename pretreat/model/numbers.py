"""Exact arithmetic, and figures as people write them."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import floor, isfinite, log10

Number = Fraction | Decimal | float | int
NO_MONEY = Decimal("0.00")


@lru_cache(maxsize=1 << 14, typed=True)
def exact(number: Number) -> Fraction:
    """A float stands for the shortest decimal that gives it, so 0.1 is exactly a tenth."""
    return Fraction(Decimal(repr(float(number)))) if isinstance(number, float) else Fraction(number)


def exact_gallons(gallons: float) -> Fraction:
    """A sum of measured volumes, to a thousandth of a gallon, so that binary rounding decides nothing."""
    return Fraction(round(gallons * 1000), 1000)


def mean(values: list[Fraction]) -> Fraction:
    return values[0] if len(values) == 1 else sum(values[1:], values[0]) / len(values)


def _rounded(amount: Fraction | Decimal, places: int) -> Decimal:
    """Half up, that is, away from zero."""
    top, bottom = amount.as_integer_ratio()
    whole = (2 * 10**places * abs(top) + bottom) // (2 * bottom)
    return Decimal(whole if top >= 0 else -whole).scaleb(-places)


def cents(amount: Fraction | Decimal) -> Decimal:
    return _rounded(amount, 2)


def dollars(amount: Decimal | int) -> str:
    """$1,234.50, with every decimal that a price has."""
    places = max(2, -int(Decimal(amount).as_tuple().exponent))
    return f"{'-' if amount < 0 else ''}${abs(amount):,.{places}f}"


def figure(number: Number, digits: int = 6) -> str:
    """Grouped in thousands, and rounded half up to `digits` significant figures but never past a whole number."""
    if not isfinite(size := abs(float(number))):
        return str(number)
    value = number if isinstance(number, Fraction) else exact(number)
    places = min(max(0, digits - 1 - floor(log10(size or 1))), 12)
    text = f"{_rounded(value, places):,f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def figure_beside(number: Number, other: Number) -> str:
    """With enough figures to tell it from `other`, so that no sentence says that 2 is over 2."""
    return next((figure(number, n) for n in range(4, 15) if figure(number, n) != figure(other, n)), figure(number))


def percent(share: Number, digits: int = 3) -> str:
    """0.3 is 30%."""
    return f"{figure(exact(share) * 100, digits)}%"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
