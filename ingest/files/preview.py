"""How a file was understood, in words."""

from collections.abc import Iterator

from ingest.files.importer import Imported
from pretreat.site.site import Site


def preview(site: Site, imported: Imported) -> Iterator[str]:
    outcome = imported.outcome
    parameters = site.packs.parameters
    sections = {
        f"{outcome.file} is {'an ' if 'workbook' in outcome.container else ''}{outcome.container}.": outcome.facts,
        "Columns": [f"{f'{c.sheet}: ' if c.sheet else ''}{c.header} -> {c.became}" for c in outcome.columns],
        "Assumed or left out": outcome.notes + outcome.skips,
        "First readings": [
            f"{r.point}, {site.calendar.in_words(r.at, r.date_only)}: {parameters[r.parameter].name} "
            f"{r.in_words(parameters[r.parameter].unit)}, {r.sample_type}"
            for r in imported.preview
        ],
        "Findings that it would raise": [f"{f.severity}: {f.summary}" for f in imported.findings[:50]]
        or (["None."] if imported.preview else []),
    }
    for heading, lines in sections.items():
        if lines:
            yield from (heading, *(f"  {line}" for line in lines))
