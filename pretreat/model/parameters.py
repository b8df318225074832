"""The catalog of what can be measured, and the names that labs and loggers give it."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from itertools import combinations
from typing import Annotated, Literal

from pydantic import Field, field_validator

from pretreat.model.errors import Refused, unknown
from pretreat.model.readings import SampleType
from pretreat.model.schema import Concentration, Strict, Text
from pretreat.model.units import CONCENTRATION_UNITS, REPORTING_UNITS

FLOW_INPUTS = ("volume", "totalizer", "flow")
_POSSIBLE = {"SU": (0, 14), "degF": (-459.67, 1e15)} | dict.fromkeys((*CONCENTRATION_UNITS, "MFL", "gal"), (0, 1e15))
_LIQUID_WATER = (20, 212)
_CAMEL_JOINT = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]|(?:ID|UTC|GMT)\b)")
_WORD = re.compile(r"[a-z0-9%]+")
# The 1,1,2 of 1,1,2-trichloroethane, whose order and repeats tell it from its isomers.
_LOCANTS = re.compile(r"\b\d\d?(?: \d\d?)+\b")
_SHORTEST_RUN_TOGETHER = 10
_METHOD_NUMBER = re.compile(r"[a-z]{0,3}\d+[a-z]?|[a-h]")


class Parameter(Strict):
    id: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
    name: Text
    unit: str = "mg/L"
    aliases: tuple[str, ...] = ()
    cas: str | None = None
    other_cas: tuple[str, ...] = ()
    epa_codes: tuple[str, ...] = ()
    # How it is sampled when a file does not say. `field` is continuous with a time of day, else a grab.
    sampled_as: Literal["composite", "grab", "field", "continuous"] = "composite"
    # What a result may be stated "as", each with the factor that brings it to ours; and names that must say which.
    forms: dict[str, Decimal] = Field(default_factory=dict)
    needs_form: tuple[str, ...] = ()
    needs_preservation: bool = False
    # Its method filters the sample, so `dissolved` changes nothing.
    filtered: bool = False
    holding_minutes: int | None = None
    review_factor: Decimal | None = Decimal("1.2")
    # The parameters that add up to this one, on a day when the lab reports them and not their total.
    sum_of: tuple[str, ...] = ()
    # A part adds to the sum only if it is over this.
    counts_over: Concentration | None = None

    @field_validator("unit")
    @classmethod
    def _reportable(cls, unit: str) -> str:
        if unit not in REPORTING_UNITS:
            raise ValueError(unknown("reporting unit", unit, REPORTING_UNITS))
        return unit

    @property
    def is_concentration(self) -> bool:
        return self.unit in CONCENTRATION_UNITS

    @property
    def never_averaged(self) -> bool:
        return not self.is_concentration and self.id not in FLOW_INPUTS

    def default_type(self, timed: bool) -> SampleType:
        """How it was sampled, where nothing says so (40 CFR 403.12(g)(3))."""
        if self.sampled_as != "field":
            return self.sampled_as
        return "continuous" if timed else "grab"

    @property
    def bounds(self) -> tuple[float, float]:
        """What a reading can physically be. Flow may be negative, as backflow."""
        return _LIQUID_WATER if self.id == "temperature" else self.scale

    @property
    def scale(self) -> tuple[float, float]:
        """What its unit can express, and so what a limit can be."""
        return _POSSIBLE.get(self.unit, (-1e15, 1e15))


class ParameterFile(Strict):
    parameter: tuple[Parameter, ...] = ()
    harmless_words: tuple[str, ...] = ()
    method_words: tuple[str, ...] = ()
    method_details: tuple[str, ...] = ()
    other_analytes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Match:
    parameter: Parameter
    factor: Fraction = Fraction(1)


def words(text: str) -> list[str]:
    """Lower case, without accents or punctuation; `SampledDate` is two words and `pH` is one."""
    text = _CAMEL_JOINT.sub(" ", text)
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return _WORD.findall(text.lower())


class Catalog(dict[str, Parameter]):
    """Parameters by id. A name matches only if all of its words are accounted for, so no look-alike can."""

    def __init__(self, files: list[ParameterFile], analytes: tuple[Parameter, ...] = ()) -> None:
        """The `files` have the routine parameters, whose ids and names win over those of the other `analytes`."""
        routine = {p.id: p for file in files for p in file.parameter}
        others = {p.id: p for p in analytes if p.id not in routine}
        super().__init__(routine | others)
        self.routine = frozenset(routine)
        self._harmless = {word for file in files for word in file.harmless_words}
        self._methods = {word for file in files for word in file.method_words}
        self._in_methods = self._methods | {word for file in files for word in file.method_details}
        self._others = {self._key(name) for file in files for name in file.other_analytes}
        self._names: dict[str, Match] = {}
        self._glossed: dict[str, Match] = {}
        self._run_together: dict[str, Match] = {}
        self._codes: dict[str, Match] = {}
        self._formless: dict[str, Match] = {}
        self._totals: dict[str, list[str]] = {}
        for parameter in (*others.values(), *routine.values()):
            self._index(parameter)
            for part in parameter.sum_of:
                is_too_deep = part in self and any(each not in self or self[each].sum_of for each in self[part].sum_of)
                if part not in self or is_too_deep or not (self[part].is_concentration and parameter.is_concentration):
                    raise Refused(f"parameters.toml: '{parameter.id}' cannot be a sum of '{part}'. Name a pollutant.")
                self._totals.setdefault(part, []).append(parameter.id)

    def with_totals(self, name: str) -> list[str]:
        """The parameter, and the sums that it is part of."""
        totals = self._totals.get(name, ())
        return list(
            dict.fromkeys([name, *totals, *(outer for total in totals for outer in self._totals.get(total, ()))])
        )

    def with_parts(self, parameter: Parameter) -> list[str]:
        """The parameter, its parts, and the parts of any of those that is a sum itself."""
        return [parameter.id, *(each for part in parameter.sum_of for each in (part, *self[part].sum_of))]

    def _index(self, parameter: Parameter) -> None:
        match = Match(parameter)
        names = (parameter.id, parameter.name, *parameter.aliases)
        keys = set(map(self._key, names))
        self._run_together |= {key: match for key in map(self._spaceless, names) if len(key) >= _SHORTEST_RUN_TOGETHER}
        self._names |= dict.fromkeys(keys, match)
        # One name beside another, as in "Copper (Cu)", or beside its code.
        for pair in combinations([*(key.split() for key in keys), *([code] for code in parameter.epa_codes)], 2):
            self._glossed[" ".join(sorted({*pair[0], *pair[1]}))] = match
        self._formless |= {self._key(name): match for name in parameter.needs_form}
        for code in filter(None, (parameter.cas, *parameter.other_cas, *parameter.epa_codes)):
            self._codes[code.replace("-", "").lstrip("0")] = match

    def _key(self, name: str) -> str:
        spelled = _LOCANTS.sub(lambda found: found[0].replace(" ", ","), " ".join(words(name)))
        return " ".join(sorted(set(spelled.split()) - self._harmless))

    def _spaceless(self, name: str) -> str:
        """Labs do not agree on where the spaces go in `ethyl benzene`."""
        return "".join(word for word in words(name) if word not in self._harmless)

    def _by_name(self, name: str) -> Match | None:
        key = self._key(name)
        if not key:
            return None
        return self._names.get(key) or self._glossed.get(key) or self._run_together.get(self._spaceless(name))

    def _without_method(self, parts: list[str]) -> list[str]:
        """Drops a tail that begins with a method word and holds only such words and method numbers."""
        for start in range(1, len(parts)):
            tail = parts[start:]
            if tail[0] in self._methods and all(w in self._in_methods or _METHOD_NUMBER.fullmatch(w) for w in tail):
                return parts[:start]
        return parts

    def match(self, name: str) -> Match | None:
        if re.fullmatch(r"[\d-]+", name.strip()):
            return self._codes.get(name.strip().replace("-", "").lstrip("0"))
        plain = " ".join(self._without_method(words(name[:200])))
        stem, _, form = plain.partition(" as ")
        if form and (found := self._by_name(stem) or self._formless.get(self._key(stem))):
            factor = found.parameter.forms.get(self._key(form))
            if factor or self._by_name(form) == found:  # "Copper, total (as Cu)"
                return Match(found.parameter, Fraction(factor or 1))
        return self._by_name(name) or self._by_name(plain)

    def near_miss(self, name: str) -> Parameter | None:
        """The routine parameter that this looks like a mistyping of. Among the rest, a letter makes a new one."""
        key = self._key(name)
        if len(key) < 4 or key in self._others or key in self._formless:
            return None
        routine = (known for known, match in self._names.items() if match.parameter.id in self.routine)
        alike = [known for known in routine if abs(len(known) - len(key)) <= 1 and len(known) >= 4]
        near = get_close_matches(key, alike, n=1, cutoff=max(0.74, 1 - 1.6 / len(key)))
        return self._names[near[0]].parameter if near else None

    def doubt(self, name: str) -> str | None:
        """Why a name that does not match is more likely a mistake than some other analyte."""
        if (formless := self._formless.get(self._key(name))) and formless.parameter.id in self.routine:
            choices = " or ".join(f"'{name} as {form.upper()}'" for form in formless.parameter.forms if len(form) < 4)
            return f"'{name}' does not say what it is stated as; write {choices}"
        near = self.near_miss(name)
        return f"there is no parameter '{name}'. Did you mean '{near.id}'?" if near else None

    def named(self, name: str) -> Match:
        if found := Match(self[name]) if name in self else self.match(name):
            return found
        raise Refused(unknown("parameter", name, self))
