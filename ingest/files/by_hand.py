"""Results that a person types in, or corrects. Each is read exactly as a file's row is."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ingest.files.importer import Imported, Prepared, read_plainly, store
from ingest.files.options import Options
from ingest.files.outcome import Outcome
from pretreat.model.errors import Refused
from pretreat.model.readings import Batch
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


def _prepared(site: Site, rows: Sequence[Mapping[str, Any]]) -> Prepared:
    """The fields are the columns of the plain file, with `day` and `time` for its timestamp."""
    cells = [{name: "" if value is None else value for name, value in fields.items()} for fields in rows]
    for row in cells:
        row["timestamp"] = f"{row.pop('day')} {row.pop('time', '')}".strip()
    writer = csv.DictWriter(text := io.StringIO(), list(dict.fromkeys(name for row in cells for name in row)))
    writer.writeheader()
    writer.writerows(cells)
    try:
        return read_plainly(site, "The result", text.getvalue().encode(), Options(decimal="point"))
    except Refused as refusal:
        raise Refused(str(refusal), ["unit: this is needed"] if "--unit" in str(refusal) else []) from None


def _read(site: Site, fields: Mapping[str, Any]) -> Prepared:
    prepared = _prepared(site, [fields])
    places = {"bad unit": "unit", "no unit": "unit", "bad date": "day"}
    problems = [
        f"{places.get(group.cause, 'value')}: {problem.reason}"
        for group in prepared.outcome.rejections
        for problem in group
    ]
    if problems or not len(prepared.batch):
        raise Refused("The result was not accepted:", problems or ["value: this is not a result"])
    return prepared


def results_of(site: Site, rows: Sequence[Mapping[str, Any]], labels: Sequence[str]) -> Batch:
    """Every row must be a result. If any is not, the refusal gives each one's label and what is wrong with it."""
    if not rows:
        raise Refused("Nothing was saved.", ["results: there is no result here"])
    first_line = 2
    try:
        prepared = _prepared(site, rows)
        read = {*prepared.batch.rows["line"].tolist(), *(result.line for result in prepared.batch.results)}
        doubtful = [place for place in range(len(rows)) if place + first_line not in read]
    except Refused:
        doubtful = list(range(len(rows)))
    if not doubtful:
        return prepared.batch
    problems = []
    for place in doubtful:
        try:
            _read(site, rows[place])
        except Refused as refusal:
            problems += [f"results: {labels[place]}, {each}" for each in refusal.problems or [str(refusal)]]
    raise Refused("Nothing was saved.", problems or [f"results: {labels[doubtful[0]]} does not agree with the rest"])


def enter_all(site: Site, rows: Sequence[Mapping[str, Any]], labels: Sequence[str]) -> Imported:
    """As one import, so that it can be undone as one."""
    batch = results_of(site, rows, labels)
    return store(site, Prepared(batch, Outcome("What you entered"), Source("entered by hand"), Options()))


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
