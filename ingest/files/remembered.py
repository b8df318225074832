"""What was said about a kind of file before: in a named profile, or in the answers that are kept for its layout."""

import json
from hashlib import sha256
from typing import Any

from ingest.files.decode.container import Decoded
from ingest.files.layout.table import Table
from ingest.files.options import Options
from ingest.files.readings import find_tables
from ingest.text.points import PointNames
from pretreat.model.errors import Refused, unknown
from pretreat.site.monitoring import profiles
from pretreat.site.site import Site


def _answers_name(signature: str) -> str:
    return f"answers-{sha256(signature.encode()).hexdigest()[:8]}"


def with_remembered(
    site: Site, name: str, decoded: Decoded, options: Options, wanted: str | None
) -> tuple[Options, list[Table], list[str]]:
    """Options that are given override the profile, and both override the answers. Also gives a note on each used."""
    saved = {profile.name: profile for profile in profiles.profiles(site)}
    if wanted and wanted not in saved:
        raise Refused(unknown("profile", wanted, saved))
    merged = options.over(saved[wanted].options) if wanted else options
    tables = find_tables(site, name, decoded, merged)
    signatures = sorted({table.signature for table in tables} - {""})
    answers = [key for key in map(_answers_name, signatures) if key in saved]
    fitting = (
        [wanted] if wanted else [key for key, each in saved.items() if each.header in signatures and key not in answers]
    )
    if len(fitting) > 1:
        fitting = [
            key for key in fitting if options.point and saved[key].options.get("point") == options.point
        ] or fitting
    if len(fitting) > 1:
        raise Refused(f"{name} fits the profiles {' and '.join(fitting)}. Choose one with --profile.")
    notes = []
    if fitting:
        merged = options.over(saved[fitting[0]].options)
        notes.append(f"The profile '{fitting[0]}' was used: {json.dumps(merged.given(), ensure_ascii=False)}.")
    for key in answers:
        earlier = _still_apt(site, saved[key].options, merged.point)
        merged = merged.over(earlier)
        if said := [f"{word} is {getattr(merged, kind)[word]}" for kind, given in earlier.items() for word in given]:
            notes.append(f"Answers that were given for this layout before ({key}): {'; '.join(said)}.")
    if (merged.sheet, merged.header_line) != (options.sheet, options.header_line):
        tables = find_tables(site, name, decoded, merged)
    return merged, tables, notes


def _still_apt(site: Site, answers: dict[str, Any], point: str | None) -> dict[str, Any]:
    """One lab serves many industries. A location's name is no guide if several use it, or if the file is another's."""
    if not answers.get("aliases"):
        return answers
    roster = site.roster()
    names = PointNames(roster)
    owner = roster.owners.get(point or "")
    aliases = {
        name: meant
        for name, meant in answers["aliases"].items()
        if not names.is_shared(name) and owner in (None, roster.owners.get(meant))
    }
    return answers | {"aliases": aliases}


def remember(site: Site, signature: str, options: Options, kinds: tuple[str, ...] = ("roles", "words")) -> bool:
    """Only what the layout's columns and words mean. A point or a unit may be another in the next file."""
    given = {kind: answers for kind in kinds if (answers := getattr(options, kind))}
    if not signature or not given:
        return False
    name = _answers_name(signature)
    earlier: dict[str, Any] = next((each.options for each in profiles.profiles(site) if each.name == name), {})
    if (merged := Options(**given).over(earlier).given()) != earlier:
        profiles.save(site, name, signature, merged)
    return True
