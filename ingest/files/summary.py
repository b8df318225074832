"""What an import did, in the fields that the command prints and the Python API returns."""

from collections import Counter
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ingest.files import importer
from ingest.files.importer import Imported
from ingest.files.options import Options
from pretreat.documents import outputs
from pretreat.model.schema import validated
from pretreat.site.site import Site

COUNTS = ["stored", "duplicates", "conflicts", "rejected", "skipped", "corrected"]
MOST_PROBLEMS = 1000


def summary(site: Site, imported: list[Imported]) -> dict[str, Any]:
    counts = Counter[str]()
    for each in imported:
        counts.update(vars(each.tally), rejected=each.outcome.rejected, skipped=each.outcome.skipped.total())
    problems = islice(chain.from_iterable(each.outcome.problems() for each in imported), MOST_PROBLEMS)
    return {name: counts[name] for name in COUNTS} | {
        "problems": [vars(problem) | {"sheet": problem.sheet or None} for problem in problems],
        "notes": [note for each in imported for note in (*each.outcome.notes, *each.outcome.skips)],
        "columns": [
            {"file": each.outcome.file, "sheet": use.sheet or None, "header": use.header, "read_as": use.became}
            for each in imported
            for use in each.outcome.columns
        ],
        "skips": [
            {"file": each.outcome.file, "reason": reason, "count": n, "names": dict(each.outcome.skipped_names[reason])}
            for each in imported
            for reason, n in each.outcome.skipped.items()
        ],
        "imports": [each.number for each in imported if each.number],
        # A dry run's findings were never kept, so they have no id.
        "findings": [
            outputs.finding(site, f) | ({} if each.number else {"id": None}) for each in imported for f in each.findings
        ],
    }


def import_path(site: Site, path: Path, given: dict[str, Any], correct: str | None, dry_run: bool) -> dict[str, Any]:
    """The reader behind `OpenSite.import_file`."""
    profile = given.pop("profile", None)
    with importer.opened(path) as file:
        prepared = importer.prepare(site, path.name, file, validated(Options, given, "An option"), profile)
    return summary(site, [importer.store(site, prepared, correct, dry_run)])
