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
    padded = f" {' '.join(words(text))} "
    return any(f" {phrase} " in padded for phrase in phrases)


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
    look_alikes: tuple[str, ...]
    qc_types: tuple[str, ...]
    qc_phrases: tuple[str, ...]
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
