"""Tells new readings from repeats and conflicts, and stores each where it belongs. Nothing is ever dropped."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from pretreat.model.readings import ROW, VALUE_FLAGS, Result, Rows, Tally, by_series
from pretreat.store import blocks, results, series
from pretreat.store.database import Db, among
from pretreat.store.results import State
from pretreat.store.series import Key

# A new value for a sample says nothing against these, unless it gives them too.
_OF_THE_SAMPLING = ("sampled_by", "sample_end")


def in_order(rows: Rows) -> Rows:
    """By series and time. The sort is stable, so that of two values the first one stands."""
    numbers = rows["series"]
    at = rows["at"]
    if ((numbers[1:] > numbers[:-1]) | ((numbers[1:] == numbers[:-1]) & (at[1:] >= at[:-1]))).all():
        return rows
    return rows.take(np.lexsort((at, numbers)))


def as_results(key: Key, rows: Rows) -> list[Result]:
    return [Result.of_row(*key, *row[1:]) for row in rows.tolist()]


def store_rows(db: Db, rows: Rows, keys: Mapping[int, Key], correction: str | None) -> tuple[Tally, set[Key]]:
    """Stores continuous readings, which are `in_order`. Also says which series gained a conflict."""
    tally = Tally(stored=series.insert(db, rows))
    disputed: set[Key] = set()
    if tally.stored == len(rows):
        return tally, disputed
    tally.duplicates = -tally.stored
    for number, offered in by_series(rows):
        standing = series.rows_at(db, number, offered["at"])
        same = (standing["value"] == offered["value"]) & ((standing["flags"] ^ offered["flags"]) & VALUE_FLAGS == 0)
        from_elsewhere = standing["origin"] != offered["origin"]
        tally.duplicates += int(same.sum())
        _keep_repeats(db, offered[same & from_elsewhere], standing[same & from_elsewhere])
        corrects = ~same & from_elsewhere & np.insert(np.diff(offered["at"]) > 0, 0, True) & bool(correction)
        if corrects.any():
            new = offered[corrects]
            results.add(db, as_results(keys[number], standing[corrects]), "replaced", int(new["origin"][0]), correction)
            series.remove(db, new)
            series.insert(db, new)
            _close_conflicts(db, as_results(keys[number], new), correction)
            tally.add(Tally(stored=len(new), corrected=len(new)))
        if (differs := ~same & ~corrects).any():
            tally.add(_dispute(db, as_results(keys[number], offered[differs])))
        if not same.all():
            disputed.add(keys[number])
    return tally, disputed


def _keep_repeats(db: Db, repeats: Rows, standing: Rows) -> None:
    """If the import that stands is undone, these take its place. A meter's messages are never undone."""
    if len(repeats):
        condition, origins = among("id", np.unique(standing["origin"]).tolist())
        files = [
            origin for (origin,) in db.sql(f"SELECT id FROM origin WHERE kind <> 'mqtt' AND {condition}", *origins)
        ]
        blocks.shelve(db, repeats[np.isin(standing["origin"], files)], "repeat")


def _known(db: Db, offered: list[Result]) -> dict[object, list[tuple[Result, State]]]:
    """What is stored under the keys of these results, which are of one series."""
    times = [result.at for result in offered]
    found = defaultdict(list)
    for result, state in results.at_keys(db, offered[0].point, offered[0].parameter, min(times), max(times)):
        found[result.key].append((result, state))
    return dict(found.items())


def _dispute(db: Db, offered: list[Result]) -> Tally:
    """A value that has already lost a conflict, or been corrected, does not open another."""
    known = _known(db, offered)
    tally = Tally()
    new: dict[State, list[Result]] = {"conflict": [], "overruled": []}
    for result in offered:
        earlier = [(old, state) for old, state in known.get(result.key, []) if old.says == result.says]
        states = {state for _, state in earlier}
        lost = "conflict" not in states and bool(states & {"overruled", "replaced"})
        tally.add(Tally(duplicates=lost, conflicts=not lost))
        # Each origin's word is kept, so that it outlasts the undoing of another's.
        kept: State = "overruled" if lost or "conflict" in states else "conflict"
        if kept == "conflict" or all(old.origin != result.origin for old, _ in earlier):
            new[kept].append(result)
            known.setdefault(result.key, []).append((result, kept))
    for kept, found in new.items():
        results.add(db, found, kept)
    return tally


def _close_conflicts(db: Db, corrections: list[Result], reason: str | None) -> None:
    known = _known(db, corrections)
    for result in corrections:
        for old in (old for old, state in known.get(result.key, []) if state == "conflict"):
            results.mark(db, [old], "repeat" if old.says == result.says else "overruled", reason=reason)


def store_results(
    db: Db, offered: Iterable[Result], correction: str | None, separate_samples: bool = True, origin: int | None = None
) -> Tally:
    """Stores samples and date-only values, under this origin or else their own.

    One that already has an id keeps it, and only changes state.
    """
    tally = Tally()
    grouped = defaultdict[Key, list[Result]](list)
    for result in offered:
        grouped[result.point, result.parameter].append(result)
    plainly_new = []
    for series_results in grouped.values():
        known = _known(db, series_results)
        if known or len({result.at for result in series_results if not result.id}) < len(series_results):
            own = [replace(result, origin=origin or result.origin) for result in series_results]
            tally.add(_store_among(db, own, known, correction, separate_samples))
        else:
            plainly_new += series_results
    results.add(db, plainly_new, "standing", origin=origin)
    tally.add(Tally(stored=len(plainly_new)))
    return tally


def _store_among(
    db: Db,
    offered: list[Result],
    known: dict[object, list[tuple[Result, State]]],
    correction: str | None,
    separate_samples: bool,
) -> Tally:
    """One series' results, which may repeat, correct or contradict each other or those that are `known`."""
    tally = Tally()
    groups = defaultdict[object, list[Result]](list)
    for result in offered:
        groups[result.key, result.origin, result.sampled_by].append(result)
    placed: dict[State, list[Result]] = {"standing": [], "repeat": [], "conflict": []}
    corrections = []
    for group in groups.values():
        held = known.setdefault(group[0].key, [])
        alike = _of_one_sample(group[0], held, bool(correction))
        for result, state, replaced in _sort_out(group, alike, bool(correction), separate_samples):
            tally.add(Tally(stored=state == "standing", duplicates=state in ("repeat", None), corrected=bool(replaced)))
            if replaced:
                results.mark(db, replaced, "replaced", result.origin, correction)
                lacking = (name for name in _OF_THE_SAMPLING if getattr(result, name) is None)
                result = replace(result, **{name: getattr(replaced[0], name) for name in lacking})
                corrections.append(result)
            if state == "repeat":
                for first in (r for r, its in alike if its == "standing" and r.says == result.says):
                    results.fill_in(db, first, result, (*_OF_THE_SAMPLING, "analyzed_at"))
            if state:
                placed[state].append(result)
                held.append((result, state))
    for kept, found in placed.items():
        results.mark(db, [result for result in found if result.id], kept)
        if kept != "conflict":
            results.add(db, [result for result in found if not result.id], kept)
    if corrections:
        _close_conflicts(db, corrections, correction)
    if placed["conflict"]:
        tally.add(_dispute(db, placed["conflict"]))
    return tally


def _of_one_sample(offered: Result, held: list[tuple[Result, State]], correcting: bool) -> list[tuple[Result, State]]:
    """Of what is held under its key, all but another sampler's. A correction may be of the sampler too."""
    alike = [(result, state) for result, state in held if not result.by_another_than(offered)]
    return held if correcting and all(state != "standing" for _, state in alike) else alike


def _sort_out(
    group: list[Result], held: list[tuple[Result, State]], correcting: bool, separate_samples: bool
) -> list[tuple[Result, State | None, list[Result]]]:
    """For one origin's results under one key: the state of each (None if it is already kept), and what it replaces."""
    origin = group[0].origin
    said = {result.says for result in group}
    standing = [result for result, state in held if state == "standing"]
    # Differing date-only samples in one file are separate results: a day may have had several.
    several = separate_samples and group[0].date_only and group[0].sample_type != "continuous"
    rivals = [r for r in standing if not several or (r.says not in said and r.origin != origin)]
    # So are the two halves of a split sample, whichever files they come in.
    if not correcting and any(r.split for r in (*group, *standing)) and len(said | {r.says for r in standing}) <= 2:
        several = True
        rivals = []
    enough = len(said - {r.says for r in standing}) >= len(rivals)  # or nobody can tell which one is corrected
    outcomes: list[tuple[Result, State | None, list[Result]]] = []
    for result in group:
        if any(other.says == result.says for other in standing):
            kept = any(o.says == result.says and o.origin == origin and s in ("standing", "repeat") for o, s in held)
            again = any(other.says == result.says for other, _, _ in outcomes)
            outcomes.append((result, None if kept or again else "repeat", []))
        elif rivals and not (
            correcting and enough and all(rival.origin != origin and rival.says not in said for rival in rivals)
        ):
            outcomes.append((result, "conflict", []))
        else:
            outcomes.append((result, "standing", rivals))
            standing = [*standing, result]
            rivals = [] if several else [result]
    return outcomes


def settle(db: Db, conflict: Result, number: int | None, use_it: bool, reason: str) -> None:
    """Puts the conflicting value in force, or overrules it. `number` is its series, if it is a continuous reading."""
    if not use_it:
        results.mark(db, [conflict], "overruled", reason=reason)
    elif number is not None:
        old = series.rows_at(db, number, np.array([conflict.at]))
        results.add(db, as_results((conflict.point, conflict.parameter), old), "replaced", conflict.origin, reason)
        series.remove(db, old)
        series.insert(db, np.array([conflict.row(number)], ROW))
        results.mark(db, [conflict], "repeat", reason=reason)
    else:
        held = _of_one_sample(conflict, _known(db, [conflict])[conflict.key], correcting=True)
        confirmed = {r.says for r, state in held if r.origin == conflict.origin and state in ("standing", "repeat")}
        standing = [r for r, state in held if state == "standing"]
        separate = conflict.date_only and conflict.sample_type != "continuous"
        losers = [r for r in standing if r.says not in confirmed][:1] if separate else standing
        results.mark(db, losers, "replaced", conflict.origin, reason)
        results.mark(db, [conflict], "standing", reason=reason)
        for loser in losers[:1]:
            results.fill_in(db, conflict, loser, _OF_THE_SAMPLING)


def retire(db: Db, going: list[Result], by: int, reason: str) -> None:
    """Takes single results out of force, for those of a later origin. What others had also said takes their place."""
    results.mark(db, going, "replaced", by, reason)
    for result in {each.key: each for each in going}.values():
        held = _known(db, [result])[result.key]
        store_results(
            db, [other for other, state in held if state in ("repeat", "conflict") and other.origin != by], None
        )


def undo(db: Db, origin: int, spans: list[tuple[str, str, int, int]], reason: str) -> None:
    """Takes an import's readings out of force. What it had replaced, or others had also said, takes their place."""
    own = results.of_origin(db, origin)
    results.pass_on_replacements(db, origin)
    results.mark(db, [result for result, _ in own], "undone", reason=reason)
    for conflict in (result for result, state in own if state == "conflict"):
        seconds = [r for r, state in _known(db, [conflict])[conflict.key] if state == "overruled"]
        results.mark(db, [r for r in seconds if r.says == conflict.says][:1], "conflict")
    restored = results.replaced_by(db, origin)
    for point, parameter, first, last in spans:
        vacated = {r.key for r, state in own if state == "standing" and (r.point, r.parameter) == (point, parameter)}
        number = series.at_point(db, point).get(parameter)
        rows = series.load_rows(db, number, first, last) if number else np.empty(0, ROW)
        rows = rows[rows["origin"] == origin]
        blocks.shelve(db, rows, "undone")
        series.remove(db, rows)
        times = set(rows["at"].tolist())
        stored = results.at_keys(db, point, parameter, first, last)
        heirs = [r for r in restored if (r.point, r.parameter) == (point, parameter)]
        vacated |= {r.key for r in heirs if vacated}  # a correction may have changed the result's date or type
        heirs += [r for wanted in ("repeat", "conflict", "overruled") for r, state in stored if state == wanted]
        heirs = [r for r in heirs if (r.at in times if r.in_series else r.key in vacated)]
        store_results(db, [heir for heir in heirs if not heir.in_series], None)
        if number and times:
            _refill(db, number, (point, parameter), rows, [heir for heir in heirs if heir.in_series], restored)


def _refill(db: Db, number: int, key: Key, vacated: Rows, heirs: list[Result], restored: list[Result]) -> None:
    def rows_of(found: list[Result]) -> Rows:
        return np.array([result.row(number) for result in found], ROW)

    first = {result.id for result in restored}
    repeats = blocks.repeats(db, number, int(vacated["at"][0]), int(vacated["at"][-1]))
    offers = [rows_of([heir for heir in heirs if heir.id in first])]
    offers += [rows[np.isin(rows["at"], vacated["at"])] for rows in repeats]
    offers.append(rows_of([heir for heir in heirs if heir.id not in first]))
    results.mark(db, heirs, "repeat")  # each is offered afresh, and is in force or in conflict again after that
    store_rows(db, in_order(np.concatenate(offers)), {number: key}, None)
