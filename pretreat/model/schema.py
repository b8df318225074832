"""What packs, settings and accounts files share: strict models, and errors that name the key."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from pretreat.model.errors import Refused, suggestion, unknown
from pretreat.model.localtime import EARLIEST, LATEST, parse_zone
from pretreat.model.units import Quantity, measures


class Strict(BaseModel):
    """Immutable, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True, defer_build=True)


def _plausible(day: date) -> date:
    if not EARLIEST <= day <= LATEST:
        raise ValueError(f"{day} is not a plausible date; check its year")
    return day


def _zone_name(name: str) -> str:
    parse_zone(name)
    return name


def quantity_in(unit: str | None) -> PlainValidator:
    def parse(text: object) -> Quantity:
        quantity = Quantity.parse(text)
        if unit and unit not in measures(quantity.unit):
            quantity.to(unit)  # raises, naming the units that would do
        if unit and quantity.number <= 0:
            raise ValueError(f"'{text}' must be more than zero")
        return quantity

    return PlainValidator(parse)


def named_in(folder: str, noun: str) -> AfterValidator:
    """The id of a pack or parameter. Stored data is read with no context, and so opens whatever is installed."""

    def check(name: str, info: ValidationInfo) -> str:
        if info.context and folder in info.context and name not in info.context[folder]:
            raise ValueError(unknown(noun, name, info.context[folder]))
        return name

    return AfterValidator(check)


_AS_TEXT = PlainSerializer(str)
AnyQuantity = Annotated[Quantity, quantity_in(None), _AS_TEXT]
Flow = Annotated[Quantity, quantity_in("gpm"), _AS_TEXT]
Volume = Annotated[Quantity, quantity_in("gal"), _AS_TEXT]
Length = Annotated[Quantity, quantity_in("in"), _AS_TEXT]
Concentration = Annotated[Quantity, quantity_in("mg/L"), _AS_TEXT]
Day = Annotated[date, AfterValidator(_plausible)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]
Price = Annotated[Decimal, Field(ge=0, lt=10**12)]
ZoneName = Annotated[str, AfterValidator(_zone_name)]
ParameterId = Annotated[str, named_in("parameters", "parameter")]


class Dated(Strict):
    """In force from one day until another, both included."""

    first: Day = Field(EARLIEST, alias="from")
    until: Day = LATEST

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.until < self.first:
            raise ValueError(f"`until` ({self.until}) is before `from` ({self.first}); correct one of them")
        return self

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.until


D = TypeVar("D", bound=Dated)
M = TypeVar("M", bound=BaseModel)


def in_force(versions: Iterable[D], day: date) -> D | None:
    """The version that began last, on or before the day, unless it has ended."""
    latest = max((v for v in versions if v.first <= day), key=lambda v: v.first, default=None)
    return latest if latest and latest.covers(day) else None


def in_succession(versions: tuple[D, ...]) -> tuple[D, ...]:
    """Each version begins where the one before it ends. One with no `until` runs up to the next."""
    for number, version in enumerate(versions, 1):
        if "first" not in version.model_fields_set:
            raise ValueError(f"entry {number} needs `from`, its effective date")
        if number > 1:
            before = versions[number - 2]
            step = 1 if before.until == LATEST else (version.first - before.until).days
            if step != 1 or version.first <= before.first:
                fault = "leaves a gap after" if step > 1 else "overlaps"
                raise ValueError(f"the entry from {version.first} {fault} the one before it; fix `from` or `until`")
    return versions


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Only the bytes that are not UTF-8, because a file that was pasted together may hold both."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


OR_WINDOWS = "pretreat-windows"
codecs.register_error(OR_WINDOWS, _as_windows)


def decoded_text(data: bytes) -> str:
    """Also as Notepad saves it: with a byte-order mark, in UTF-16 or in Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        text = data.decode("utf-8-sig", errors=OR_WINDOWS)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    text = decoded_text(data)
    # A Western name has no three accented letters together. Another code page, misread, has little else.
    if (garbled := re.search(r"[\xa1-\xff]{3}", text)) and garbled[0].encode() not in data and b"\0" not in data:
        line = text.count("\n", 0, garbled.start()) + 1
        raise Refused(f"{name}, line {line}, is neither UTF-8 nor Windows-1252. Save the file as UTF-8.")
    if "\xa0" in text:  # pasted from a web page or a mail, and invisible; fixed up to each line's first quotation
        text = re.sub(r"(?m)^[^\"'\n]+", lambda found: found[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Refused(f"{name} is not valid TOML: {error}. Text and quantities need straight double quotes.") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return parse_toml(path.read_bytes(), str(path))
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from None


def validated(model: type[M], data: Mapping[str, Any], name: str, context: Mapping[str, Any] | None = None) -> M:
    """The model, or a refusal that lists every problem with its key."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        found = [": ".join(filter(None, problem)) for problem in problems(error, data)]
        raise Refused(f"{name} was not accepted:", found) from None


def problems(error: ValidationError, data: Any) -> list[tuple[str, str]]:
    """Each as its place and its reason."""
    found = []
    for detail in error.errors():
        reason = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "extra_forbidden":
            reason = f"unknown key.{suggestion(str(detail['loc'][-1]), _every_key()) or ' Remove it.'}"
        elif detail["type"] == "missing":
            reason = "this is needed"
        elif detail["type"] == "string_type":
            reason = f'write it in quotes, as "{detail["input"]}"'
        elif detail["type"] == "too_short" and detail["input"]:
            continue  # its entries were wrong, and have been named
        found.append((_place(detail["loc"], data), reason))
    return found


def _place(location: tuple[int | str, ...], data: Any) -> str:
    """`account '00417' > point 'EP-1' > average_flow`: entries go by their ids where they have them."""
    parts: list[str] = []
    for step in location:
        if isinstance(step, int) and parts:
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            label = data.get("id") if isinstance(data, dict) else None
            parts[-1] += f" '{label}'" if label else f" {step + 1}"
        elif not (isinstance(data, dict) and step not in data and step == data.get("type")):  # a union's tag is no key
            data = data.get(step) if isinstance(data, dict) else None
            parts.append(str(step))
    return " > ".join(parts)


def _every_key(model: type[BaseModel] = Strict) -> set[str]:
    own = {field.alias or name for name, field in model.model_fields.items()}
    return own.union(*(_every_key(child) for child in model.__subclasses__()))
