"""Units: a closed table of spellings in front of pint, which would read MG as megagauss and pH as picohenry."""

import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from pretreat.model.numbers import Number, exact

if TYPE_CHECKING:
    from pint import UnitRegistry

# Exact, and few: pint's own registry takes most of a second to load.
_DEFINITIONS = """
inch = [length]
foot = 12 * inch
meter = 10000 / 254 * inch
minute = [time]
second = minute / 60
hour = 60 * minute
day = 24 * hour
gram = [mass]
pound = 45359237 / 100000 * gram
liter = meter ** 3 / 1000
gal = 231 * inch ** 3
kelvin = [temperature]
degC = kelvin; offset: 273.15
degF = 5 / 9 * kelvin; offset: 45967 / 180
"""

_CONCENTRATIONS = {
    "gram / 1000 / liter": "mg/L, ppm, mgl, mg_l, mg/1, ug/ml, g/m3, mg/liter, milligrams/liter",
    "gram / 1000000 / liter": "ug/L, ppb, ugl, ug_l, mcg/l, ng/ml, micrograms/liter",
    "gram / 1000000000 / liter": "ng/L",
    "gram / 1000000000000 / liter": "pg/L",
    "gram / liter": "g/L",
}
CONCENTRATION_UNITS = ("mg/L", "ug/L", "ng/L")

# Each reporting unit, then the units that convert to it, as a pint expression and its spellings.
_SPELLINGS: dict[str, dict[str, str]] = {
    "gpm": {
        "gal / minute": "gpm, gal/min, gal/m, gallons/min, gallons/minute, usgpm, usgal/min",
        "gal / second": "gps, gal/s, gal/sec",
        "gal / hour": "gph, gal/h, gal/hr, gallons/hour",
        "gal / day": "gpd, gal/d, gal/day, gallons/day",
        "1000 * gal / day": "kgpd, kgal/d, kgal/day",
        "1000000 * gal / day": "MGD, mgal/d, mgal/day, mg/d, mg/day, million gallons/day",
        "foot ** 3 / second": "cfs, ft3/s, ft3/sec, cf/s, cu ft/s, cubic feet/second",
        "foot ** 3 / minute": "cfm, ft3/min",
        "liter / second": "L/s, lps, l/sec",
        "liter / minute": "L/min, lpm",
        "liter / hour": "L/h, l/hr",
        "1000000 * liter / day": "MLD",
        "meter ** 3 / second": "m3/s, cms",
        "meter ** 3 / hour": "m3/h, m3/hr",
        "meter ** 3 / day": "m3/d, m3/day",
    },
    "gal": {
        "gal": "gal, gals, gallon, gallons, usgal",
        "100 * gal": "hgal, 100 gal, gal x 100, x 100 gal",
        "1000 * gal": "kgal, 1000 gal, 1000 gallons, gal x 1000, x 1000 gal, thousand gallons",
        "1000000 * gal": "MG, mgal, million gal, million gallons",
        "foot ** 3": "cf, ft3, cu ft, cubic feet",
        "100 * foot ** 3": "CCF, hcf",
        "43560 * foot ** 3": "acre-ft, af",
        "liter": "L, liter, liters, litre, litres",
        "meter ** 3": "m3",
    },
    "mg/L": _CONCENTRATIONS,
    "ug/L": _CONCENTRATIONS,
    # Anywhere else, ppt may be parts per thousand.
    "ng/L": _CONCENTRATIONS | {"gram / 1000000000 / liter": "ng/L, ppt"},
    "MFL": {"1": "MFL, million fibers/liter"},
    "degF": {
        "degF": "degF, F, °F, fahrenheit, degrees F, degrees fahrenheit, deg_f",
        "degC": "degC, C, °C, celsius, degrees C, degrees celsius, deg_c",
    },
    "lb/day": {"pound / day": "lb/day, lb/d, lbs/day, lbs/d, ppd", "1000 * gram / day": "kg/day, kg/d"},
    # Standards that go by production, and production itself.
    "mg/m2": {"gram / 1000 / meter ** 2": "mg/m2, mg/sq m", "pound / 1000000 / foot ** 2": "lb/million ft2"},
    "m2/day": {"meter ** 2 / day": "m2/day, m2/d, sq m/day", "foot ** 2 / day": "ft2/day, ft2/d, sq ft/day"},
    "in": {"inch": 'in, inch, inches, "', "meter / 1000": "mm"},
    "SU": {"1": "SU, pH, pH units, pH unit, std units, std unit, standard units, units"},
    "%": {"1": "%, percent, pct, % LEL, LEL"},
}
REPORTING_UNITS = tuple(_SPELLINGS)


def _plain(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°")).lower().replace("\u03bc", "u")
    return re.sub(r"[\s.^,]", "", text.replace(" per ", "/"))


_EXPRESSIONS = {
    (_plain(spelling), target): expression
    for target, units in _SPELLINGS.items()
    for expression, spellings in units.items()
    for spelling in spellings.split(", ")
}


@dataclass(frozen=True)
class Conversion:
    """value x scale + offset, exactly."""

    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def exact(self, value: Number) -> Fraction:
        return exact(value) * self.scale + self.offset

    def __call__(self, value: float) -> float:
        """Rounds once, so that equal quantities give the same float in whatever unit they arrived."""
        if self is SAME:
            return value
        top, bottom = Decimal(repr(value)).as_integer_ratio()
        scale, offset = self.scale, self.offset
        return (top * scale.numerator * offset.denominator + offset.numerator * bottom * scale.denominator) / (
            bottom * scale.denominator * offset.denominator
        )

    def times(self, factor: Fraction) -> "Conversion":
        return self if factor == 1 else Conversion(self.scale * factor, self.offset * factor)


SAME = Conversion()


@lru_cache(maxsize=4096)
def measures(spelling: str) -> tuple[str, ...]:
    """The reporting units that this spelling converts to; none if it is not in the table."""
    plain = _plain(spelling)
    return tuple(target for target in _SPELLINGS if (plain, target) in _EXPRESSIONS)


def is_per_day(spelling: str) -> bool:
    return _EXPRESSIONS.get((_plain(spelling), "gpm"), "").endswith("/ day")


@lru_cache(maxsize=1024)
def conversion(spelling: str, target: str) -> Conversion:
    expression = _EXPRESSIONS.get((_plain(spelling), target))
    if expression is None:
        choices = ", ".join(spellings.split(", ")[0] for spellings in _SPELLINGS[target].values())
        raise ValueError(f"the unit '{spelling}' does not convert to {target}; use one of {choices}")
    base = _EXPRESSIONS[_plain(target), target]
    if expression == base:
        return SAME
    registry = _registry()
    if target == "degF":
        zero, one = (Fraction(registry.Quantity(Fraction(n), expression).to(base).magnitude) for n in (0, 1))
        return Conversion(one - zero, zero)
    return Conversion(Fraction((registry(expression) / registry(base)).to("").magnitude))


@cache
def _registry() -> "UnitRegistry[Any]":
    from pint import UnitRegistry

    registry: UnitRegistry[Any] = UnitRegistry(None, non_int_type=Fraction)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry


@dataclass(frozen=True)
class Quantity:
    """A figure with its unit, as somebody wrote it: "1.5 MGD"."""

    text: str
    number: Fraction
    unit: str
    _converted: dict[str, Fraction] = field(default_factory=dict, compare=False, repr=False)

    @staticmethod
    def parse(text: object) -> "Quantity":
        found = re.fullmatch(
            r"\s*(-?\d+/[1-9]\d*|-?\d{1,3}(?:,\d{3})+(?:\.\d+)?|-?\d*\.?\d+)\s*([^\d\s.,].*?)\s*", str(text)
        )
        if not found:
            raise ValueError(
                f'\'{text}\' must be a number and a unit in quotes, such as "20 gpm", "1.5 mg/L" or "6 SU"'
            )
        return Quantity(str(text).strip(), Fraction(found[1].replace(",", "")), found[2])

    def to(self, target: str) -> Fraction:
        if target not in self._converted:
            self._converted[target] = conversion(self.unit, target).exact(self.number)
        return self._converted[target]

    def in_own_unit(self, value: Number, of: str) -> Fraction:
        """Another value, which is in the unit `of`, in the unit that this one was written in."""
        convert = conversion(self.unit, of)
        return (exact(value) - convert.offset) / convert.scale

    @property
    def is_per_day(self) -> bool:
        return is_per_day(self.unit)

    def __str__(self) -> str:
        return self.text
