"""The terms beside a result that change what it means, whatever their column or key is called."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ingest.text.vocabulary import Vocabulary, has_phrase
from pretreat.model.parameters import Parameter, words

# Why a row with each of these meanings is no result.
NO_RESULT = {
    "qc": "lab quality control",
    "dissolved": "not of the whole sample",
    "retracted": "retracted or not reportable",
    "sludge": "not wastewater",
    "statistic": "worked out from other results",
    "average": "worked out from other results",
    "extreme": "worked out from other results",
    "bad": "marked as bad quality",
    "skip": "marked to be skipped",
}
# What a person can say that a word means, besides a parameter.
MEANINGS = {
    "sample": "an ordinary sample",
    "grab": "a grab sample",
    "composite": "a composite sample",
    "non-detect": "not detected",
    "above-range": "above the range",
    **{meaning: NO_RESULT[meaning] for meaning in ("qc", "dissolved", "retracted", "sludge", "statistic", "bad")},
    "skip": "something else, to be skipped",
}
_MOST_WORDS = 7
_SAMPLED_TEXTS = 2000
_OPC_GOOD = 192
_OPC_UNCERTAIN = 64
_OPC_UA_UNCERTAIN = 0x40000000
_OPC_UA_BAD = 0x80000000
_OPC_UA_NAME = re.compile(r"(?:Bad|Error)(?:_\w|[A-Z][a-z])")
_QC_SAMPLE_ID = re.compile(r"\d[-_ ]?(?:MB|BLK|LCSD?|LFB|MSD)\d?$|^(?:MB|BLK|LCSD?|LFB|CC[BV])[-_ ]?\d")
_FILTERED_CODES = {"d", "f", "l", "dis", "filt", "filterable", "yes", "y", "true"}
_ORDINARY_CODES = {"trg", "ps", "smpl", "samp", "n", "reg", "normal", "sample"}
_NEGATIONS = ("not", "non", "volatile")
_SOLID_CODES = {"s", "so", "sl", "se", "solids"}
_CODED_ROLES = ("quality", "status", "fraction", "filtered", "reportable", "qc", "sample_type", "matrix", "qualifier")


class Marker(NamedTuple):
    """A `sure` one is heeded, a `doubtful` one is asked about, and a `remark` is only pointed out."""

    meaning: str
    weight: Literal["sure", "doubtful", "remark"] = "sure"

    def bears_on(self, parameter: Parameter | None) -> bool:
        """A day's average is what a flow should be, and a day's highest pH is a real reading."""
        if parameter is None:
            return True
        harmless = {
            "dissolved": parameter.filtered or not parameter.is_concentration,
            "average": not parameter.is_concentration,
            "extreme": parameter.never_averaged,
        }
        return not harmless.get(self.meaning)


def status_code(text: str) -> int | None:
    """As OPC writes one: in decimal, perhaps signed, or in hexadecimal."""
    if re.fullmatch(r"-?\d{1,10}", text, re.ASCII):
        return int(text) % (1 << 32) if int(text) < -_OPC_UA_UNCERTAIN else int(text)
    return int(text, 16) if re.fullmatch(r"0x[\da-f]{1,8}", text, re.IGNORECASE) else None


def is_rejected_flag(text: str) -> bool:
    """R is rejected to a validator, and something milder to some labs."""
    return bool({"R", "UR"} & set(re.split("[, ]", text)))


def is_prose(text: str, vocabulary: Vocabulary) -> bool:
    return len(words(text[:200])) > _MOST_WORDS or has_phrase(text, vocabulary.prose_words)


class TermList:
    """The distinct cells of one column, which are each other's context. `of_one_result` is false beside several."""

    def __init__(
        self, header: str, role: str | None, texts: Sequence[str], vocabulary: Vocabulary, of_one_result: bool = True
    ) -> None:
        self.header = header
        self.role = role
        self.vocabulary = vocabulary
        self.of_one_result = of_one_result
        self.sampled = texts[:_SAMPLED_TEXTS]
        self.letters = {text.lower() for text in self.sampled} - vocabulary.no_data
        self.codes = {code for text in self.sampled if (code := status_code(text)) is not None}
        # Among very many texts, those that start with a digit are ids or figures.
        self.texts = texts if len(texts) <= _SAMPLED_TEXTS else [text for text in texts if text[:1].isalpha()]
        prose = [text for text in self.sampled if is_prose(text, vocabulary) and not self._term(text)]
        self.has_prose = bool(prose)
        is_headed_so = role == "remarks" or (role is None and has_phrase(header, vocabulary.remark_words))
        self.is_remarks = is_headed_so or (role not in _CODED_ROLES and len(prose) > len(self.sampled) / 2)
        self._is_of_the_result = role in _CODED_ROLES or has_phrase(header, vocabulary.result_words)
        self.is_opc = _OPC_GOOD in self.codes
        self.is_opc_ua = max(self.codes, default=0) >= _OPC_UA_UNCERTAIN and (
            role in ("quality", "status") or 0 in self.codes
        )
        self._of_another_subject = role not in _CODED_ROLES and has_phrase(header, vocabulary.other_subjects)
        kinds = [vocabulary.types.of(text) for text in self.sampled]
        # SD and MS are also states, so they are a lab's codes only beside its code for an ordinary sample.
        self._is_of_sample_codes = role in ("qc", "sample_type") or (
            bool(self.letters & _ORDINARY_CODES)
            and kinds.count(None) <= len(kinds) / 2
            and role is None
            and not self._of_another_subject
        )

        # If every row has such an id, it is of the blank that was run with that row's sample.
        self._is_of_sample_ids = role is None and not all(map(_QC_SAMPLE_ID.search, self.sampled))

    def markers(self) -> dict[str, Marker]:
        return {text: marker for text in self.texts if (marker := self.marker(text))}

    def marker(self, text: str) -> Marker | None:
        if said := self.vocabulary.said_of(text, self.header, coded=self.role in _CODED_ROLES):
            return Marker(said) if said in (*NO_RESULT, "non-detect", "above-range") else None
        if self.is_remarks:
            return self._in_a_remark(text)
        if found := self._by_code(text):
            return found
        if meaning := self._term(text):
            return self._weighed(meaning, text)
        if self._of_another_subject or "total" in words(text[:200]):
            return None
        if is_prose(text, self.vocabulary):
            return self._in_a_remark(text)
        if self.vocabulary.is_fraction(text) and self.of_one_result:  # a method or a test: `Dissolved metals by ICP`
            return Marker("dissolved")
        return Marker(meaning, "doubtful") if (meaning := self._within(text)) else None

    def _weighed(self, meaning: str, text: str) -> Marker | None:
        """`Retracted` can mean only one thing. `Average` and `Spike` are sure only in a column about the result."""
        if meaning == "retracted":
            return Marker(meaning)
        if self._of_another_subject:
            return Marker(meaning, "remark") if meaning in ("dissolved", "sludge") else None
        is_plain = meaning == "statistic" or has_phrase(text, ("dissolved", "filtered", "tclp", "sludge", "biosolids"))
        return Marker(meaning, "sure" if is_plain or self._is_of_the_result else "doubtful")

    def _term(self, text: str) -> str | None:
        """The meaning of a text that is one marker, with nothing but fillers and an abbreviation around it."""
        spelled = " ".join(words(re.sub(r"(?<=\w)\s*\([A-Z/]{1,5}\)$", "", text[:200])))
        for meaning, phrase in self.vocabulary.markers_in(spelled):
            if set(spelled.replace(phrase, " ", 1).split()) <= self.vocabulary.marker_fillers:
                return meaning
        return None

    def _within(self, text: str) -> str | None:
        found = self.vocabulary.markers_in(" ".join(words(text[:500])))
        return next(
            (meaning for meaning, phrase in found if phrase in self.vocabulary.unmistakable or " " in phrase), None
        )

    def _in_a_remark(self, text: str) -> Marker | None:
        """A column of nothing but terms is a list even if it is headed Comments. There, `spike` may be the pH's."""
        meaning = "speciation" if re.fullmatch(r"as N[HO]\d", text) else self._term(text)
        if meaning in ("retracted", "dissolved", "sludge") and not self.has_prose:
            return Marker(meaning, "doubtful")
        return Marker(meaning, "remark") if (meaning := meaning or self._within(text)) else None

    def _by_code(self, text: str) -> Marker | None:
        """What a text means only in its column: by the column's role, its header or its other cells."""
        vocabulary = self.vocabulary
        reply = vocabulary.replies.of(text)
        if self._is_bad_quality(text):
            return Marker("bad")
        if self._is_of_sample_codes and vocabulary.sample_type(text) == "qc":
            return Marker("qc")
        if self._is_of_sample_ids and _QC_SAMPLE_ID.search(text):
            return Marker("qc")
        is_t_or_d = self.letters - {"n"} == {"t", "d"} or words(self.header) == ["t", "d"]
        if self.role == "fraction" or (self.role is None and is_t_or_d):
            if self.letters == {"t", "f"} and words(self.header) == ["dissolved"]:  # or true and false
                return Marker("dissolved", "doubtful")
            is_named = has_phrase(text, vocabulary.look_alikes) and not has_phrase(text, _NEGATIONS)
            if is_named or text.lower() in _FILTERED_CODES:
                return Marker("dissolved")
        if self.role == "matrix" and text.lower() in _SOLID_CODES:
            return Marker("sludge", "doubtful" if len(text) == 1 else "sure")
        if self.role == "qualifier" and is_rejected_flag(text):
            return Marker("retracted", "doubtful")
        if self.role == "reportable" and reply == "no":
            return Marker("retracted")
        if reply == "yes" and text.lower() != "preserved" and (meaning := self._term(self.header)):
            return Marker(meaning) if text != "1" or self.letters <= {"0", "1"} else None
        return Marker("dissolved") if self.role == "filtered" and reply == "yes" else None

    def _is_bad_quality(self, text: str) -> bool:
        """0 is bad beside OPC's 192, and good beside OPC UA's codes. Historians' own numbers mean nothing to us."""
        if (code := status_code(text)) is not None:
            if self.is_opc_ua and code >= _OPC_UA_BAD:
                return True
            return self.role == "quality" and self.is_opc and 0 <= code < _OPC_UNCERTAIN
        if _OPC_UA_NAME.match(text):
            return True
        if self.role == "quality":
            return has_phrase(text, self.vocabulary.bad_quality)
        # Beside several values, a status may be of a pump or a load, and not of the readings.
        is_listed = self.of_one_result and text.lower() in self.vocabulary.bad_quality
        return self.role == "status" and (words(text)[:1] == ["bad"] or is_listed)
