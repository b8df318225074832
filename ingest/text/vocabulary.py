"""The words that files use, from `config/files.toml`."""

import re
from functools import cached_property, lru_cache
from typing import Any

from pydantic import Field

from pretreat.model.packs import Packs
from pretreat.model.parameters import words
from pretreat.model.schema import Strict, read_toml, validated

Synonyms = dict[str, tuple[str, ...]]


def squashed(text: str) -> str:
    """`Sample Date`, `sample_date` and `SAMPLEDATE` are one name."""
    return "".join(words(text))


def has_phrase(text: str, phrases: tuple[str, ...]) -> bool:
    return bool(_any_of(phrases).search(" ".join(words(text))))


@lru_cache(maxsize=256)
def _any_of(phrases: tuple[str, ...]) -> re.Pattern[str]:
    spelled = "|".join(re.escape(" ".join(words(phrase))) for phrase in phrases)
    return re.compile(rf"(?<!\S)(?:{spelled})(?!\S)" if spelled else "(?!)")


class Meanings(dict[str, tuple[str, int]]):
    """Each spelling's meaning, and its place among that meaning's spellings."""

    def __init__(self, synonyms: Synonyms) -> None:
        super().__init__(
            {squashed(s): (meaning, rank) for meaning, found in synonyms.items() for rank, s in enumerate(found)}
        )

    def of(self, text: str) -> str | None:
        return found[0] if (found := self.get(squashed(text))) else None

    def of_header(self, header: str) -> tuple[str, int] | None:
        """Also with a unit, a format or a zone after it: `Date Time, GMT-04:00`."""
        if len(header) > 100:
            return None
        stem = re.sub(r"[(\[].*?[)\]]|,.*|[ _](?:UTC|GMT|[ECMP][SD]T|local)\b.*", "", header, flags=re.IGNORECASE)
        return self.get(squashed(header)) or self.get(squashed(stem))


class Vocabulary(Strict):
    no_data: frozenset[str]
    no_data_numbers: frozenset[float]
    no_data_phrases: tuple[str, ...]
    non_detect: frozenset[str]
    footer_words: tuple[str, ...]
    label_words: tuple[str, ...]
    point_words: tuple[str, ...]
    look_alikes: tuple[str, ...]
    fractions: tuple[str, ...]
    bad_quality: tuple[str, ...]
    other_dates: tuple[str, ...]
    split_words: tuple[str, ...]
    qc_types: tuple[str, ...]
    qc_phrases: tuple[str, ...]
    qc_prefixes: tuple[str, ...]
    qc_suffixes: tuple[str, ...]
    sample_types: Synonyms
    answers: Synonyms
    zones: Synonyms
    loggers: Synonyms = Field(default_factory=dict)
    readings: Synonyms
    reports: Synonyms
    payments: Synonyms
    accounts: Synonyms

    @cached_property
    def roles(self) -> Meanings:
        return Meanings(self.readings)

    @cached_property
    def types(self) -> Meanings:
        return Meanings({**self.sample_types, "qc": self.qc_types})

    @cached_property
    def replies(self) -> Meanings:
        return Meanings(self.answers)

    def role(self, header: str) -> str | None:
        return found[0] if (found := self.roles.of_header(header)) else None

    def sample_type(self, text: str) -> str | None:
        """grab, composite, continuous, qc or unstated; None if it is none of them."""
        if self.is_split(text):
            text = " ".join(word for word in words(text) if word not in self.split_words)
        if not squashed(text):
            return "unstated"
        if has_phrase(text, self.qc_phrases) or "quality control" in text.lower():
            return "qc"
        if self.types.of(text.rstrip("0123456789")) == "qc":  # MS1
            return "qc"
        named = {self.types.of(word) for word in words(text) if len(word) > 3} & {"grab", "composite"}
        return self.types.of(text) or (named.pop() if len(named) == 1 else None)

    def is_qc_name(self, name: str) -> bool:
        """A field duplicate is a sample; the laboratory's own is not."""
        if has_phrase(name, self.qc_phrases):
            return True
        parts = words(name)
        letters = re.findall("[a-z]+", name.lower())
        if not letters or not parts or "field" in letters:
            return False
        first = re.sub(r"\d\d?$", "", parts[0]) if len(parts) == 1 else parts[0]
        last = re.sub(r"^.*\d(?=[a-z])|\d\d?$", "", parts[-1])
        return first in self.qc_prefixes or last in self.qc_suffixes

    def is_split(self, text: str) -> bool:
        return has_phrase(text, self.split_words)

    def is_fraction(self, text: str) -> bool:
        """`Dissolved metals`, but not `Total and dissolved metals`."""
        return has_phrase(text, self.fractions) and "total" not in words(text)

    def sounds_like_a_point(self, text: str) -> bool:
        parts = words(text)
        return 1 < len(parts) <= 3 and parts[0] in self.point_words and any(map(str.isdigit, parts[1]))


def _merged(base: Any, more: Any) -> Any:
    if isinstance(base, dict) and isinstance(more, dict):
        return base | {key: _merged(base[key], value) if key in base else value for key, value in more.items()}
    return base + more if isinstance(base, list) and isinstance(more, list) else more


@lru_cache(maxsize=4)
def vocabulary(packs: Packs) -> Vocabulary:
    data: dict[str, Any] = {}
    for path in packs.files("files.toml"):
        data = _merged(data, read_toml(path))
    return validated(Vocabulary, data, str(path))
