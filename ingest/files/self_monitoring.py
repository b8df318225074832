"""A lab's file, as the results of one industry's own report."""

import io
from dataclasses import replace

from ingest.files.importer import prepare, read_plainly
from ingest.files.options import Options
from ingest.files.outcome import Outcome
from pretreat.model.errors import Refused
from pretreat.model.parameters import FLOW_INPUTS
from pretreat.model.people import Right
from pretreat.model.readings import Batch, Result
from pretreat.site.site import Site

MOST_FIELD_READINGS = 1000


def samples_in(batch: Batch) -> list[Result]:
    """In a report, a pH or a temperature with a time of day is a grab."""
    timed = [Result.of_row(*batch.keys[key], *rest) for key, *rest in batch.rows[: MOST_FIELD_READINGS + 1].tolist()]
    if timed[MOST_FIELD_READINGS:] or any(each.parameter in FLOW_INPUTS for each in timed):
        raise Refused("It holds a meter's continuous readings, and a report takes only samples and daily flows.")
    return [*batch.results, *(replace(each, sample_type="grab") for each in timed)]


def results_in(
    site: Site, account: str, name: str, data: bytes, point: str | None = None
) -> tuple[list[Result], Outcome]:
    """Staff have it read as any import is. A customer's reader knows of no other account, and so can name none."""
    site.require(Right.SUBMIT, account)
    points = site.roster()[account].points
    options = Options(point=point or (points[0] if len(points) == 1 else None))
    if site.actor.may(Right.RECORD):
        prepared = prepare(site, name, io.BytesIO(data), options)
    else:
        prepared = read_plainly(site.narrowed_to(account), name, data, options)
    return samples_in(prepared.batch), prepared.outcome
