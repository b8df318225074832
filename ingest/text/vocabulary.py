"""The words that files use, from `config/files.toml`."""

import re
from functools import cached_property, lru_cache
from typing import Any

from pydantic import Field

from pretreat.model.packs import Packs
from pretreat.model.parameters import words
from pretreat.model.readings import Qualifier
from pretreat.model.schema import Strict, read_toml, validated

Synonyms = dict[str, tuple[str, ...]]
_BELOW_A_LIMIT = re.compile(
    r"(?:n\.?d\.?|not detected|present|detected)?[ (,]*(?:[<≤]=?|below|less than|under|(?<=[ .])at)(?: the)?(\D{2,40})",
    re.I,
)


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
    detection_limits: tuple[str, ...]
    reporting_limits: tuple[str, ...]
    place_words: tuple[str, ...]
    owner_words: tuple[str, ...]
    not_places: tuple[str, ...]
    result_words: tuple[str, ...]
    remark_words: tuple[str, ...]
    places: frozenset[str]
    parameter_words: tuple[str, ...]
    marker_fillers: frozenset[str]
    unmistakable: frozenset[str]
    prose_words: tuple[str, ...]
    other_subjects: tuple[str, ...]
    markers: Synonyms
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
    # What a person has said that one file's words mean, by `WORD` or `HEADER:WORD` in lower case.
    said: dict[str, str] = Field(default_factory=dict)

    def told(self, meanings: dict[str, str]) -> "Vocabulary":
        said = {re.sub(r"\s*:\s*", ":", word).lower(): meaning for word, meaning in meanings.items()}
        return self.model_copy(update={"said": said}) if said else self

    def said_of(self, text: str, header: str = "", coded: bool = True) -> str | None:
        """Outside a column of codes, a number needs its header: it may as well be a dilution."""
        if not self.said:
            return None
        word = re.sub(r"\s*:\s*", ":", text).lower()
        return self.said.get(f"{header.lower()}:{word}") or (
            self.said.get(word) if coded or not text.isdigit() else None
        )

    @cached_property
    def _marker_meanings(self) -> dict[str, str]:
        return {" ".join(words(phrase)): meaning for meaning, phrases in self.markers.items() for phrase in phrases}

    @cached_property
    def _any_marker(self) -> re.Pattern[str]:
        return _any_of(tuple(sorted(self._marker_meanings, key=len, reverse=True)))

    def markers_in(self, spelled: str) -> list[tuple[str, str]]:
        """Each marker's meaning and phrase, in lower-case words that single spaces divide."""
        return [(self._marker_meanings[phrase], phrase) for phrase in self._any_marker.findall(spelled)]

    @cached_property
    def _limits(self) -> Meanings:
        return Meanings({"detection": self.detection_limits, "reporting": self.reporting_limits})

    def below_which_limit(self, text: str) -> str | None:
        """`detection` or `reporting`, for a text such as `<MDL`, `< R.L.` or `Below the reporting limit`."""
        found = _BELOW_A_LIMIT.fullmatch(text)
        return self._limits.of(found[1]) if found else None

    def bound_in_words(self, text: str) -> Qualifier:
        """For a text with no number that says that a result is too low or too high to have one."""
        meaning = self.said_of(text) or self._marker_meanings.get(" ".join(words(text[:80])))
        if meaning == "non-detect" or text.lower() in self.non_detect or self.below_which_limit(text):
            return "<"
        return ">" if meaning == "above-range" else None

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
        if said := self.said_of(text):
            return said if said in ("grab", "composite", "qc") else "unstated"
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
        if said := self.said_of(name, coded=False):
            return said == "qc"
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

    def is_a_place(self, text: str) -> bool:
        """`Outfall 2`, `Influent` or `North 1`."""
        parts = [word for word in words(text[:80]) if len(word) > 1 and not word.isdigit()]
        known = {*self.places, *self.point_words}
        return self.sounds_like_a_point(text) or (bool(parts) and set(parts) <= known)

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
