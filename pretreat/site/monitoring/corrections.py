"""Taking things back: undoing an import, settling a conflict, excluding readings. Nothing is erased."""

from dataclasses import dataclass, replace

import numpy as np

from pretreat.model.errors import Refused, required
from pretreat.model.localtime import END_OF_TIME, Instant
from pretreat.model.people import Right
from pretreat.model.readings import Result, Tally
from pretreat.rules.samples import is_twin
from pretreat.site.checks.run import catch_up, watch
from pretreat.site.monitoring.intake import Source, open_origin, result_spans
from pretreat.site.monitoring.reports import months_changed
from pretreat.site.monitoring.sources import Sources
from pretreat.site.site import Site
from pretreat.store import bills, intake, origins, reports, results, series, stale
from pretreat.store.database import Db
from pretreat.store.stale import Window
from pretreat.store.tables.readings import Exclusion, Origin


def imports(site: Site, limit: int = 1000) -> list[Origin]:
    site.require(Right.READ)
    with site.database.read() as db:
        return origins.imports(db, limit)


def _import(db: Db, number: int) -> Origin:
    origin = db.row(Origin, number)
    if origin is None or origin.kind == "mqtt":
        raise Refused(f"There is no import {number}. `pretreat imports list` shows them.")
    return origin


def original(site: Site, number: int) -> tuple[str, bytes]:
    """The file as it was imported."""
    site.require(Right.READ)
    with site.database.read() as db:
        origin = _import(db, number)
        if not origin.sha256:
            raise Refused(f"Import {number} was entered by hand, so it has no file.")
        return origin.name, b"".join(origins.content(db, origin.sha256))


def _recheck(site: Site, db: Db, point: str, parameter: str, first: Instant, last: Instant) -> None:
    window = Window(site.roster(db).owner(point).id, "series", point, parameter, first, last)
    stale.mark(db, [window, window._replace(what="samples")], site.clock())


def undo_import(site: Site, number: int, reason: str) -> None:
    with site.database.write() as db:
        origin = _import(db, number)
        site.require(Right.BILL if origin.kind == "payments" else Right.RECORD)
        if origin.undone:
            raise Refused(f"Import {number} is already undone. To bring it back, import its file again.")
        origin.undone = required(reason)
        intake.undo(db, number, origin.spans, origin.undone)
        for span in origin.spans:
            _recheck(site, db, *span)
        months_changed(site, db, reports.undo(db, number))
        bills.void_entries_of(db, number, origin.undone)
        site.audit(db, "import undone", f"import {number}", origin.undone)
    catch_up(site)
    watch(site)


@dataclass(frozen=True)
class Conflict:
    id: int
    offered: Result
    offered_source: str
    standing: list[Result]
    standing_source: str


def conflicts(site: Site, limit: int = 1000) -> list[Conflict]:
    site.require(Right.READ)
    with site.database.read() as db:
        sources = Sources(site, db)
        found = []
        for offered in results.conflicts(db, limit):
            key = offered.point, offered.parameter
            if offered.in_series:
                number = series.at_point(db, offered.point)[offered.parameter]
                standing = intake.as_results(key, series.rows_at(db, number, np.array([offered.at])))
            else:
                stored = results.at_keys(db, *key, offered.at, offered.at)
                standing = [result for result, state in stored if state == "standing" and result.could_be(offered)]
            source = "; ".join(sources.of(result.origin, result.line) for result in standing)
            found.append(Conflict(offered.id, offered, sources.of(offered.origin, offered.line), standing, source))
        return found


def settle(site: Site, ids: list[int], use_new: bool, reason: str) -> None:
    site.require(Right.RECORD)
    with site.database.write() as db:
        for number in ids:
            found = [result for result, state in results.by_id(db, [number]) if state == "conflict"]
            if not found:
                raise Refused(f"There is no open conflict {number}. `pretreat conflicts list` shows them.")
            [conflict] = found
            in_series = series.at_point(db, conflict.point)[conflict.parameter] if conflict.in_series else None
            intake.settle(db, conflict, in_series, use_new, required(reason))
            _recheck(site, db, conflict.point, conflict.parameter, conflict.at, conflict.at)
            site.audit(
                db, f"conflict settled for the {'new' if use_new else 'first'} value", f"conflict {number}", reason
            )
    catch_up(site)


def exclude_span(site: Site, point: str, parameter: str, first: Instant, last: Instant, reason: str) -> int:
    """Both ends are included. The time is then unmeasured."""
    site.require_point(Right.RECORD, point)
    if last < first:
        raise Refused("The span ends before it starts. Swap the two times.")
    return _exclude(site, point, site.packs.parameters.named(parameter).parameter.id, first, last, None, reason)


def exclude_result(site: Site, number: int, reason: str) -> int:
    site.require(Right.RECORD)
    result = standing_result(site, number)
    return _exclude(site, result.point, result.parameter, result.at, result.at, number, reason)


def _exclude(
    site: Site, point: str, parameter: str, first: Instant, last: Instant, result: int | None, reason: str
) -> int:
    exclusion = Exclusion(
        point=point,
        parameter=parameter,
        first_at=first,
        last_at=last,
        result=result,
        reason=required(reason),
        author=site.actor.name,
    )
    with site.database.write() as db:
        db.add(exclusion)
        _changed(site, db, exclusion, "readings excluded", reason)
    catch_up(site)
    return exclusion.id


def _changed(site: Site, db: Db, exclusion: Exclusion, action: str, reason: str) -> None:
    db.flush()
    number = series.at_point(db, exclusion.point).get(exclusion.parameter)
    newest = max(site.clock(), exclusion.first_at, (number and series.before(db, number, END_OF_TIME)) or 0)
    _recheck(site, db, exclusion.point, exclusion.parameter, exclusion.first_at, min(exclusion.last_at, newest))
    site.audit(db, action, f"exclusion {exclusion.id}", reason)


def restore(site: Site, number: int, reason: str) -> None:
    site.require(Right.RECORD)
    with site.database.write() as db:
        exclusion = next((each for each in results.exclusions(db) if each.id == number and not each.restored), None)
        if exclusion is None:
            raise Refused(f"There is no exclusion {number} in force. `pretreat exclusions list` shows them.")
        exclusion.restored = required(reason)
        _changed(site, db, exclusion, "readings restored", reason)
    catch_up(site)


def exclusions(site: Site) -> list[Exclusion]:
    site.require(Right.READ)
    with site.database.read() as db:
        return results.exclusions(db)


def has_data(site: Site) -> bool:
    site.require(Right.READ)
    with site.database.read() as db:
        return origins.any_exists(db)


def standing_result(site: Site, number: int) -> Result:
    site.require(Right.READ)
    with site.database.read() as db:
        return _standing(db, number)


def _standing(db: Db, number: int) -> Result:
    found = [result for result, state in results.by_id(db, [number]) if state == "standing"]
    if not found:
        raise Refused(f"There is no result {number} in force. `pretreat readings` shows each sample's id.")
    return found[0]


def correct_result(site: Site, number: int, new: Result, reason: str) -> None:
    """Puts a result in the place of that one, which is kept. It is an import of its own, and so can be undone."""
    site.require(Right.RECORD)
    reason = required(reason)
    with site.database.write() as db:
        old = _standing(db, number)
        if replace(new, origin=old.origin, line=old.line, id=old.id) == old:
            raise Refused("That would change nothing. Fill in what was wrong.")
        origin = open_origin(site, db, "readings", Source("corrected by hand"))
        start, end = site.calendar.span(day := site.calendar.day(old.at), day)
        twins = [each for each in results.load(db, [old.point], old.parameter, start, end - 1) if is_twin(old, each)]
        results.mark(db, [old, *twins[:1]], "replaced", origin.id, reason)
        results.add(db, [replace(new, origin=origin.id, line=0)], "standing")
        spans = result_spans([old, new, *twins])
        origins.widen(db, origin.id, spans)
        origins.finish(db, origin.id, vars(Tally(stored=1, corrected=1)))
        for key, span in spans.items():
            _recheck(site, db, *key, *span)
        site.audit(db, "result corrected", f"import {origin.id}", f"result {number}. {reason}")
    catch_up(site)
