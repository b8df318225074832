"""One result that a person types in, or corrects. It is read exactly as a file's row is."""

import csv
import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ingest.files.importer import Imported, Prepared, prepare, store
from ingest.files.options import Options
from pretreat.model.errors import Refused
from pretreat.site.monitoring import corrections
from pretreat.site.monitoring.intake import Source
from pretreat.site.site import Site

# The attributes of a result that each field of the form gives.
_GIVES = {
    "value": ("value", "qualifier", "lab_flag"),
    "day": ("at", "date_only"),
    "time": ("at", "date_only"),
    "sample_type": ("sample_type", "type_assumed"),
    "unit": (),
}


def _read(site: Site, fields: Mapping[str, Any]) -> Prepared:
    """The fields are the columns of the plain file, with `day` and `time` for its timestamp."""
    row = {name: "" if value is None else value for name, value in fields.items()}
    row["timestamp"] = f"{row.pop('day')} {row.pop('time', '')}".strip()
    csv.writer(text := io.StringIO()).writerows([row.keys(), row.values()])
    try:
        prepared = prepare(site, "The result", io.BytesIO(text.getvalue().encode()), Options(decimal="point"))
    except Refused as refusal:
        raise Refused(str(refusal), ["unit: this is needed"] if "--unit" in str(refusal) else []) from None
    places = {"bad unit": "unit", "bad date": "day"}
    problems = [
        f"{places.get(group.cause, 'value')}: {problem.reason}"
        for group in prepared.outcome.rejections
        for problem in group
    ]
    if problems or not len(prepared.batch):
        raise Refused("The result was not accepted:", problems or ["value: this is not a result"])
    return prepared


def enter(site: Site, fields: Mapping[str, Any]) -> Imported:
    return store(site, replace(_read(site, fields), source=Source("entered by hand")))


def correct(site: Site, number: int, fields: Mapping[str, Any], reason: str) -> None:
    """Changes only what the fields that are filled in give."""
    old = corrections.standing_result(site, number)
    given = {name: value for name, value in fields.items() if value is not None}
    if "unit" in given and "value" not in given:
        raise Refused("The result was not corrected:", ["value: give the result in that unit"])
    collected = site.calendar.local(old.at)
    standing = {
        "point": old.point,
        "parameter": old.parameter,
        "day": collected.date(),
        "time": None if old.date_only else collected.time(),
        "value": "ND" if old.value is None else repr(old.value),
        "unit": site.packs.parameters[old.parameter].unit,
        "sample_type": old.sample_type,
    }
    read = _read(site, standing | given).batch.results
    if not read:
        raise Refused("The result was not corrected:", ["time: this is the value of a whole day, so leave it blank"])
    changes = {attribute: getattr(read[0], attribute) for name in given for attribute in _GIVES.get(name, (name,))}
    corrections.correct_result(site, number, replace(old, **changes), reason)
