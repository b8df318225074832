"""What one header says: a parameter, perhaps with its unit and its point."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ingest.text.points import PointNames
from ingest.text.values import plain_width, split_form
from ingest.text.vocabulary import Vocabulary, has_phrase
from pretreat.model.parameters import Catalog, Match, words
from pretreat.model.units import measures

_SERIAL_OR_CHANNEL = re.compile(r"^Ch(?:annel)?[: ]*\d+ *[-:]|\([^()]*S/N[^()]*\)|\(\d{5,}\)")


_KINDS = {"grab": "grab", "composite": "composite", "comp": "composite"}


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str = ""
    match: Match | None = None
    point: str | None = None
    sample_type: str | None = None
    # The day's lowest or highest.
    extreme: bool = False


def is_unit(text: str) -> bool:
    return bool(measures(split_form(text)[0]))


def name_and_unit(header: str) -> Iterator[tuple[str, str]]:
    """Each way to read it: `Cu (mg/L)`, `Water Temp, °C`, `Flow_mgd`, and last with no unit at all."""
    text = _SERIAL_OR_CHANNEL.sub("", plain_width(header)).strip()
    for found in re.finditer(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]", text):
        if is_unit(found[1]):
            yield f"{text[: found.start()]} {text[found.end() :]}".strip(), found[1]
    for found in re.finditer(r"(?:\s+in\s+|[\s_,-]+|(?=°))", text):
        if found.start() and is_unit(unit := text[found.end() :]):
            yield text[: found.start()], unit
    for found in re.finditer(r"(?<=[\s_,])(?:[^\s_,()/]+/[^\s_,()/]+|mgd|gp[md]|cfs|pp[mb])(?=[\s_,(])", text, re.I):
        if is_unit(found[0]):
            yield f"{text[: found.start()]} {text[found.end() :]}", found[0]
    yield text, ""


def read_heading(header: str, catalog: Catalog, points: PointNames, vocabulary: Vocabulary) -> Heading:
    readings = list(name_and_unit(header[:200]))
    for name, unit in readings:
        kind = next((_KINDS[word] for word in words(name) if word in _KINDS), None)
        parts = [word for word in words(name) if word not in _KINDS]
        whole = catalog.match(name if kind is None else " ".join(parts))
        for place, rest in _halves(parts):
            # "Copper A" names a point, but "BOD 5" is not BOD at point 5, nor "pH mV" pH at point MV.
            if (whole and place[0].isdigit()) or has_phrase(place, vocabulary.look_alikes):
                continue
            point = _point(place, points, vocabulary)
            if point and (match := catalog.match(rest)):
                return Heading(name, unit, match, point, kind)
        if whole:
            return Heading(name, unit, whole, None, kind)
    name, unit = readings[0]
    return Heading(name, unit, None, _point(name, points, vocabulary))


def _point(name: str, points: PointNames, vocabulary: Vocabulary) -> str | None:
    """Its id, or the name itself if each row's date must decide, or if it is only like a point's."""
    if points.goes_by_date(name):
        return name
    return points.find(name) or (name if vocabulary.sounds_like_a_point(name) else None)


def _halves(parts: list[str]) -> Iterator[tuple[str, str]]:
    """Each way to cut the words in two, in both orders."""
    for cut in range(1, len(parts)):
        left, right = " ".join(parts[:cut]), " ".join(parts[cut:])
        yield from ((left, right), (right, left))
