"""What a message's other keys say of its value. They mean what a file's columns of the same names do."""

import re
from dataclasses import dataclass, field
from typing import Any

from ingest.text.markers import MEANINGS, NO_RESULT, TermList
from ingest.text.values import Value, parse_value, read_flag
from ingest.text.vocabulary import Vocabulary
from pretreat.model.parameters import Parameter
from pretreat.model.readings import Qualifier

_READ_ELSEWHERE = (
    "value",
    "timestamp",
    "unit",
    "sample_id",
    "preserved",
    "sampled_by",
    "sample_end",
    "analyzed_at",
    "split",
)
_BOUNDS: dict[str, Qualifier] = {"non-detect": "<", "above-range": ">"}
_MOST_REMEMBERED = 50


@dataclass
class Said:
    qualifier: Qualifier = None
    lab_flag: str = ""
    form: str = ""
    is_below_reporting: bool = False
    limits: dict[str, float] = field(default_factory=dict)
    particulars: dict[str, Any] = field(default_factory=dict)

    def bounded(self, value: Value | None) -> Value | None:
        """With its `<` or `>`. A bound with no number of its own takes the lab's limit."""
        if value is None and not self.qualifier:
            return None
        number, own, suffix = value or Value(None)
        reporting = self.limits.get("reporting_limit", 0)
        detection = self.limits.get("detection_limit", 0)
        if not own and self.is_below_reporting and detection < (number or 0) < reporting:
            return value
        qualifier = own or self.qualifier
        if not number and (self.qualifier or reporting or detection):
            number = reporting or detection or None
            qualifier = qualifier or "<"
        if number is None and qualifier == ">":
            raise ValueError("it is above the range, and has no number; send the top of the range as its value")
        return Value(number, qualifier, suffix)


def read_keys(
    texts: dict[str, str], parameter: Parameter, vocabulary: Vocabulary, seen: dict[str, dict[str, None]]
) -> Said:
    """Raises ValueError for a message that is no plain result, so that it is kept aside with the reason."""
    said = Said()
    for key, text in texts.items():
        if key in _READ_ELSEWHERE or not text:
            continue
        role = "sampler" if key == "sampler" else vocabulary.role(key)
        if role in ("method", "laboratory", "analyst", "sampler", "remarks"):
            said.particulars["remark" if role == "remarks" else role] = text
        if role in ("reporting_limit", "detection_limit"):
            if (limit := parse_value(text, vocabulary)) and 0 < (limit.number or 0) < 1e15:
                said.limits[role] = limit.number or 0
        elif role == "speciation" or re.fullmatch(r"as [A-Z]\w{0,7}", text):
            said.form = f"as {text.removeprefix('as ')}"
        elif role not in ("laboratory", "analyst", "sampler"):
            _heed(said, key, role, text, parameter, vocabulary, seen)
    return said


def _heed(
    said: Said,
    key: str,
    role: str | None,
    text: str,
    parameter: Parameter,
    vocabulary: Vocabulary,
    seen: dict[str, dict[str, None]],
) -> None:
    if role in ("qualifier", "sign"):
        qualifier, flag = read_flag(text, vocabulary)
        said.qualifier = said.qualifier or qualifier
        said.lab_flag = said.lab_flag or flag
        said.is_below_reporting |= vocabulary.below_which_limit(text) == "reporting"
    if role == "detected" and vocabulary.replies.of(text) == "no":
        said.qualifier = "<"
    earlier = seen.setdefault(key, {}) if role in ("quality", "status") and len(seen) < _MOST_REMEMBERED else {}
    if len(earlier) < _MOST_REMEMBERED:
        earlier[text] = None
    marker = TermList(key, role, [*earlier, text], vocabulary).marker(text)
    if marker is None or marker.weight == "remark" or not marker.bears_on(parameter):
        return
    if marker.meaning in _BOUNDS and marker.weight == "sure":
        said.qualifier = said.qualifier or _BOUNDS[marker.meaning]
    else:
        meaning = NO_RESULT.get(marker.meaning) or MEANINGS[marker.meaning]
        raise ValueError(f"by its `{key[:40]}` of '{text[:60]}', this is {meaning}; if it is not, send it without that")
