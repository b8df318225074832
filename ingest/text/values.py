"""A result as labs and loggers write it: 1,250 or <0.01 or ND or 0.007 J."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ingest.text.vocabulary import Vocabulary, has_phrase
from pretreat.model.parameters import Catalog, Match, Parameter
from pretreat.model.readings import Qualifier
from pretreat.model.units import Conversion, conversion, measures

# "?" is for a file that shows both marks, or neither where it matters.
DecimalMark = Literal[".", ",", "?"]

_NUMBER = r"[-+]?(?:\d+(?:[.,'’ \u00a0\u202f]\d+)*[.,]?|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
_RESULT = re.compile(
    rf"(?P<sign>[<>≤≥]=?|=|N\.?D\.?\s*[<(@]?\s*<?)?\s*(?P<number>{_NUMBER})\s*(?P<suffix>.*?)\s*", re.I | re.A
)
_QUALIFIERS: dict[str, Qualifier] = {"<": "<", "≤": "<", "N": "<", ">": ">", "≥": ">"}
_NO_UNIT = ("none", "unitless", "no unit", "no units", "na", "n/a", "-", "--")
PLAIN_NUMBER = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_FLAG = re.compile(r"\(?[A-Za-z*!#^+]{1,3}\d?(?:[, ]+[A-Z*!]{1,2}\d?)*\)?")
_UNDETECTED = re.compile(r"U(?!NK)[A-Z]{0,2}|(?!SU|DU)[A-Z]U|[BJH]U[BJH]|[BJH]{2}U")  # but not OUT, SUB or DUP
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}


class Value(NamedTuple):
    """A non-detect may have no number. `suffix` is what followed the number: a lab's flag, or a unit."""

    number: float | None
    qualifier: Qualifier = None
    suffix: str = ""


def plain_width(text: str) -> str:
    """With full-width digits and brackets, and the typographer's minus, as their ASCII forms."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def is_flag(text: str) -> bool:
    return bool(_FLAG.fullmatch(text))


def shown_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove. 1,250 proves nothing; 0,032 and 9,5 do."""
    shown = set[str]()
    for text in texts:
        if ("," in text and "," not in shown) or ("." in text and "." not in shown):
            found = _RESULT.fullmatch(text)
            number = found["number"] if found and len(found["suffix"]) < 6 else ""
            marks = re.findall("[.,]", number)
            if marks and marks.count(marks[-1]) == 1 and not _EITHER_WAY.fullmatch(number):
                shown.add(marks[-1])
    return shown


def decimal_mark(shown: set[str], semicolons: bool) -> DecimalMark:
    if semicolons and "," not in shown:
        return "?" if shown else ","
    if len(shown) == 2:
        return "?"
    return "," if "," in shown else "."


def parse_number(text: str, mark: DecimalMark = ".") -> float:
    marks = re.findall("[.,]", text)
    if _EITHER_WAY.fullmatch(text):
        if mark == "?":
            raise ValueError(
                f"'{text}' may be a decimal or thousands, and the file does not show which; give --decimal"
            )
        decimal: str = mark
    else:
        decimal = marks[-1] if marks and marks.count(marks[-1]) == 1 else "none"
    whole, _, fraction = text.partition(decimal)
    first, *groups = re.split(r"[.,'’ \u00a0\u202f]", whole)
    if any(len(group) != 3 for group in groups) or (groups and len(first.lstrip("+-")) > 3):
        raise ValueError(f"'{text}' is not a number")
    try:
        digits = first + "".join(groups)
        return float(f"{digits}.{fraction}" if fraction else digits) + 0.0
    except ValueError:
        raise ValueError(f"'{text}' is not a number") from None


def parse_value(text: str, vocabulary: Vocabulary, mark: DecimalMark = ".") -> Value | None:
    """None for a cell that holds no result."""
    if mark == "." and PLAIN_NUMBER.fullmatch(text):
        return None if (number := float(text) + 0.0) in vocabulary.no_data_numbers else Value(number)
    text = plain_width(text).strip()
    if not text[-1:].isdigit() and (bound := vocabulary.bound_in_words(text)):
        if bound == ">":
            raise ValueError(f"'{text[:80]}' has no number; write the top of the range, like >10")
        return Value(None, "<")
    if not text or text.lower() in vocabulary.no_data:
        return None
    text = re.sub(r"(?i)^(?:greater|more) than", ">", re.sub(r"(?i)^less than", "<", text))
    if not (found := _RESULT.fullmatch(text)):
        if has_phrase(text, vocabulary.no_data_phrases):
            return None
        raise ValueError(f"'{text[:80]}' is not a number")
    number = parse_number(found["number"], mark)
    sign = (found["sign"] or "=")[0].upper()
    suffix = found["suffix"]
    if number in vocabulary.no_data_numbers:
        return None
    suffix = suffix.removesuffix(")") if sign == "N" else suffix
    if suffix and not is_flag(suffix) and not measures(suffix):
        raise ValueError(f"'{text[:80]}' is not a number")
    return Value(number, _QUALIFIERS.get(sign), suffix)


def read_flag(text: str, vocabulary: Vocabulary) -> tuple[Qualifier, str]:
    """U means less than. Any other flag leaves a plain value, and is shown with it."""
    flag = text.strip("()= ")
    if bound := vocabulary.bound_in_words(flag):
        return bound, ""
    if vocabulary.said_of(flag):
        return None, flag[:40]
    if flag.startswith(("<", "≤")):
        return "<", ""
    if re.fullmatch(r"[A-Z, ]{1,7}", flag) and any(map(_UNDETECTED.fullmatch, re.split("[, ]", flag))):
        return "<", flag.replace("U", "").strip(", ")
    return (">", "") if flag.startswith((">", "≥")) or flag == "GT" else (None, flag[:40])


def split_form(unit: str) -> tuple[str, str]:
    """`mg/L as NH3` is a unit and the form that the result is stated as."""
    found = re.fullmatch(r"(.+?/L)(?: as |[- ])(\w+)|(\wg)[ -]?(N|P|NH3|NH4|NH[34]-N)/L", unit.strip(), re.IGNORECASE)
    if not found:
        return unit, ""
    return (found[1], found[2]) if found[1] else (f"{found[3]}/L", found[4].rpartition("-")[2])


def converter(catalog: Catalog, match: Match, unit: str, remedy: str = "add one, or give --unit") -> Conversion:
    """From the unit as written to the parameter's reporting unit. pH and LEL have only one, so need not state it."""
    parameter = match.parameter
    unit, form = split_form("" if parameter.unit == "SU" and unit.lower() in _NO_UNIT else unit)
    if not unit and parameter.unit not in ("SU", "%"):
        raise ValueError(f"{parameter.name} has no unit; {remedy}")
    stated = catalog.match(f"{parameter.id} as {form}") if form else match
    if stated is None:
        raise ValueError(f"{parameter.name} cannot be stated as {form}")
    try:
        return conversion(unit or parameter.unit, parameter.unit).times(stated.factor)
    except ValueError as error:
        raise ValueError(f"for {parameter.name}, {error}") from None


def impossible(parameter: Parameter, text: str) -> str:
    low, high = parameter.bounds
    if high < 1e15:
        return f"{parameter.name} of '{text}' is outside {low} to {high} {parameter.unit}"
    return f"{parameter.name} of '{text}' is {'negative or impossibly large' if low == 0 else 'not possible'}"
