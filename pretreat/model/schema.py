"""What packs, settings and accounts files share: strict models, and errors that name the key."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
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
from pretreat.model.toml_lines import line_of
from pretreat.model.units import Quantity, measures

# By how the validator's name for the error begins.
_REASONS = {
    "missing": "this is needed",
    "union_tag_not_found": 'give its `type`, such as type = "fixed"',
    "decimal_": "write a plain number, such as 0.50",
    "int_": "write a whole number, with no quotes or unit",
    "bool_": "write true or false, with no quotes",
    "date_": "write a date like 2026-07-01",
    "tuple_type": "write a list in square brackets; for a table that repeats, use [[double brackets]]",
    "string_type": "write one piece of text, in quotes",
    "string_too_short": "it cannot be empty",
    "too_short": "it needs at least one entry",
    "model_": "write a table of keys here, in { braces } or under a [heading]",
    "dict_type": "write a table of keys here, in { braces }",
}


class Strict(BaseModel):
    """Immutable, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True, defer_build=True)


def _plausible(day: date) -> date:
    if not EARLIEST <= day <= LATEST:
        raise ValueError(f"{day} is not a plausible date; check its year")
    return day


def _without_dollar_sign(value: object) -> object:
    is_money = isinstance(value, str) and re.fullmatch(r"\$?(?:\d{1,3}(?:,\d{3})+|\d*)(?:\.\d+)?", value)
    return re.sub("[$,]", "", str(value)) if is_money else value


def _zone_name(name: str) -> str:
    parse_zone(name)
    return name


def email_address(text: str) -> str:
    """One address and nothing else, so that it is safe in a header."""
    if not re.fullmatch(r"[\w.%+'-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+", text.strip(), re.ASCII):
        raise ValueError(f"'{text[:80]}' is not an e-mail address")
    return text.strip()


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
        if not info.context or folder not in info.context:
            return name
        known = info.context[folder]
        if name not in known:
            # A name that a letter sets apart may be another substance, so the catalog's own match is offered first.
            match = getattr(known, "match", lambda _: None)(name)
            if match:
                raise ValueError(f"There is no {noun} '{name}'. Did you mean '{match.parameter.id}'?")
            added = " If it is another, add it in config/parameters.toml." if folder == "parameters" else ""
            raise ValueError(unknown(noun, name, known) + added)
        if name in getattr(known, "broken", ()):
            raise ValueError(f"The {noun} '{name}' has a mistake, which `pretreat packs list` shows.")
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
Price = Annotated[Decimal, BeforeValidator(_without_dollar_sign), Field(ge=0, lt=10**12)]
EmailAddress = Annotated[str, AfterValidator(email_address)]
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
        number = re.search(r"at line (\d+)", str(error))
        faulty = text.split("\n")[int(number[1]) - 1] if number else ""
        remedy = "Text and quantities need straight double quotes."
        if re.search(r"=\s*(?:\$|\.\d|\d+,\d{3}|[\d.]+\s*%)", faulty):
            remedy = "Write a number plainly, as 0.50 or 1250, with no $, % or comma."
        raise Refused(f"{name} is not valid TOML: {error}. {remedy}") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return parse_toml(path.read_bytes(), str(path))
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from None


def validated(
    model: type[M],
    data: Mapping[str, Any],
    name: str,
    context: Mapping[str, Any] | None = None,
    source: Path | None = None,
) -> M:
    """The model, or a refusal that lists every problem with its key, and with its line if it is from a `source`."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        text = decoded_text(source.read_bytes()) if source else ""
        found = [": ".join(filter(None, problem)) for problem in problems(error, data, model, text)]
        raise Refused(f"{name} was not accepted:", found) from None


def problems(
    error: ValidationError, data: Any, model: type[BaseModel] = Strict, text: str = ""
) -> list[tuple[str, str]]:
    """Each as its place and its reason, once: a value that fits none of several types is one mistake."""
    found: dict[str, str] = {}
    for detail in error.errors():
        if detail["type"] == "too_short" and detail["input"]:
            continue  # its entries were wrong, and have been named
        steps = _steps(detail["loc"], data, detail["type"] == "missing")
        place = _place(steps, data)
        if line := line_of(text, steps):
            place = f"line {line}, {place}"
        found.setdefault(place, _reason(detail, model))
    return list(found.items())


def _reason(detail: Any, model: type[BaseModel]) -> str:
    """In the words of somebody who edits the file, and not the validator's."""
    kind = detail["type"]
    given = detail.get("ctx", {})
    if kind == "extra_forbidden":
        keys = _keys_at(model, detail["loc"][:-1])
        return f"unknown key.{suggestion(str(detail['loc'][-1]), keys) or ' Remove it.'}"
    if kind == "string_type" and not isinstance(detail["input"], list | dict):
        return f'write it in quotes, as "{detail["input"]}"'
    if kind == "union_tag_invalid":
        return unknown("type", given["tag"], re.findall(r"'(\w+)'", given["expected_tags"]))
    if kind == "string_pattern_mismatch" and given["pattern"].startswith("^[a-z]"):
        return "use lower-case letters, digits and _, starting with a letter"
    known = (reason for start, reason in _REASONS.items() if kind.startswith(start))
    return next(known, None) or str(detail["msg"]).removeprefix("Value error, ").replace(
        "Input should be", "it must be"
    )


def _steps(location: tuple[int | str, ...], data: Any, is_missing: bool) -> tuple[int | str, ...]:
    """Without the names that the validator gives to the members of a union, which are no keys."""
    steps: list[int | str] = []
    for depth, step in enumerate(location, 1):
        if (isinstance(data, dict) and step in data) or (isinstance(data, list | tuple) and isinstance(step, int)):
            data = data[step]  # type: ignore[index]
        elif not (
            depth == len(location) and isinstance(data, dict) and (is_missing or str(step).isidentifier())
        ) or step == data.get("type"):
            continue
        steps.append(step)
    return tuple(steps)


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> set[str]:
    """Those that the table at this place may have."""

    def models_in(kind: Any) -> list[type[BaseModel]]:
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return [kind]
        return [each for inner in get_args(kind) for each in models_in(inner)]

    models = [model]
    for step in (step for step in location if isinstance(step, str)):
        fields = [each.model_fields[step] for each in models if step in each.model_fields]
        tagged = [
            each
            for each in models
            if "type" in each.model_fields and step in get_args(each.model_fields["type"].annotation)
        ]
        models = tagged or [each for field in fields for each in models_in(field.annotation)] or models
    return {field.alias or name for each in models for name, field in each.model_fields.items()}


def _place(location: tuple[int | str, ...], data: Any) -> str:
    """`account '00417' > point 'EP-1' > average_flow`: entries go by their ids where they have them."""
    parts: list[str] = []
    for step in location:
        if isinstance(step, int) and parts:
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            label = data.get("id") if isinstance(data, dict) else None
            parts[-1] += f" '{label}'" if label else f" {step + 1}"
        else:
            data = data.get(step) if isinstance(data, dict) else None
            parts.append(str(step))
    return " > ".join(parts)
