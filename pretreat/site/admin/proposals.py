"""A change to a pack of limits or rates, from a given day. It is proposed, tried on past months, and then adopted."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal

import tomlkit

from pretreat.model import prices
from pretreat.model.errors import Refused
from pretreat.model.limits import PackLimit
from pretreat.model.localtime import LATEST, ONE_DAY, day_in_words
from pretreat.model.numbers import dollars
from pretreat.model.parameters import words
from pretreat.model.people import Right
from pretreat.model.schema import parse_toml, validated
from pretreat.site.admin.editing import as_toml, save_file, text_of
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.site import Site

Folder = Literal["limits", "tariffs", "surcharges"]
Entry = Mapping[str, Any]
BySubject = dict[tuple[str, str], list[PackLimit]]
RIGHTS: dict[Folder, Right] = {"limits": Right.EDIT_ACCOUNTS, "tariffs": Right.BILL, "surcharges": Right.BILL}


@dataclass(frozen=True)
class Proposal:
    folder: Folder
    pack: str
    effective: date
    # The file as it is, which is empty for a new pack, and as it would be.
    before: str
    after: str
    changes: tuple[str, ...]

    @property
    def document(self) -> dict[str, Any]:
        return parse_toml(self.after.encode(), self.pack)


def new_id(site: Site, folder: Folder, title: str) -> str:
    """It never begins with a shipped utility's name, which would bring that utility's rules with it."""
    name = "-".join(["own", *words(title.replace("%", ""))])[:80]
    if name in site.packs.folders[folder]:
        raise Refused("Nothing was saved.", [f"title: there is already one called {title}; choose another name"])
    return name


def document_of(site: Site, folder: Folder, pack: str) -> dict[str, Any]:
    return parse_toml(text_of(site, f"{folder}/{pack}.toml").encode(), pack)


def latest_limits(site: Site, pack: str) -> list[dict[str, Any]]:
    """Those with no last day, without their dates."""
    return [_undated(limit) for limit in document_of(site, "limits", pack).get("limit", []) if _has_no_end(limit)]


def latest_rate(site: Site, folder: Folder, pack: str) -> dict[str, Any]:
    return _undated(document_of(site, folder, pack).get("rate", [{}])[-1])


def _undated(entry: Entry) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in ("from", "until")}


def _day(entry: Entry, key: str, otherwise: date) -> date:
    return date.fromisoformat(str(entry.get(key, otherwise)))


def _has_no_end(entry: Entry) -> bool:
    return _day(entry, "until", LATEST) == LATEST


def _subject(limit: Entry) -> tuple[str, str]:
    return str(limit["parameter"]), str(limit["basis"])


def _by_subject(site: Site, limits: Sequence[Entry]) -> BySubject:
    found = defaultdict(list)
    for limit in limits:
        found[_subject(limit)].append(validated(PackLimit, limit, "A limit", site.packs.names))
    return found


def _limits_in_words(site: Site, limits: list[PackLimit]) -> str:
    bounds = (bound for limit in limits for bound in limit.bounds(site.packs.parameters[limit.parameter], ""))
    return " and ".join(f"{bound.in_words} ({bound.citation})" for bound in bounds) or "none"


def _limits_on(site: Site, pack: str, day: date) -> list[dict[str, Any]]:
    document = document_of(site, "limits", pack)
    every = document.get("limit", []) if _day(document, "from", day) <= day else []
    return [_undated(each) for each in every if _day(each, "from", day) <= day <= _day(each, "until", day)]


def _differing(old: BySubject, new: BySubject) -> list[tuple[str, str]]:
    return [key for key in old | new if sorted(map(repr, old.get(key, []))) != sorted(map(repr, new.get(key, [])))]


def _refuse_doubles(site: Site, limits: BySubject) -> None:
    """Two rows for one thing are far more likely a slip than two clauses."""
    for (name, basis), own in limits.items():
        parameter = site.packs.parameters[name]
        kinds = [
            (bound.side, bound.unit, limit.model_dump_json(exclude={"max", "min"}))
            for limit in own
            for bound in limit.bounds(parameter, "")
        ]
        if len(set(kinds)) < len(kinds):
            raise Refused("Nothing was saved.", [f"limit: {parameter.name} has two {basis} limits under one clause"])


def of_limits(site: Site, pack: str, title: str, limits: Sequence[Entry], effective: date) -> Proposal:
    """From that day, these are the pack's limits. One that differs ends the day before, and the rest are untouched."""
    before = text_of(site, f"limits/{pack}.toml")
    document: Any = tomlkit.parse(before or tomlkit.dumps({"name": title, "from": effective}))
    then = _limits_on(site, pack, effective)
    latest, old, new = (_by_subject(site, each) for each in (latest_limits(site, pack), then, limits))
    _refuse_doubles(site, new)
    # With no edit, what is meant is that the latest limits are to hold from an earlier day.
    changed = _differing(latest, new) or _differing(old, new)
    began = _day(document, "from", effective)
    entries = document.setdefault("limit", tomlkit.aot())
    for place, entry in reversed(list(enumerate(entries))):
        first = max(_day(entry, "from", began), began)
        if effective < began:  # the pack is to begin earlier, and this limit is not
            entry["from"] = first
        if _subject(entry) in changed and _day(entry, "until", LATEST) >= effective:
            if first >= effective:
                del entries[place]
            else:
                entry["until"] = effective - ONE_DAY
    for limit in (limit for limit in limits if _subject(limit) in changed):
        entries.append(as_toml({**limit, "from": effective}))
    document["from"] = min(began, effective)
    changes = []
    for key in changed:
        gone = [limit for limit in dict.fromkeys((*old[key], *latest[key])) if limit not in new[key]]
        instead = f", in place of {_limits_in_words(site, gone)}" if gone else ""
        changes.append(f"{site.packs.parameters[key[0]].name}: {_limits_in_words(site, new[key])}{instead}.")
    return _proposal(site, Proposal("limits", pack, effective, before, tomlkit.dumps(document), tuple(changes)))


def of_rate(site: Site, folder: Folder, pack: str, title: str, rate: Entry, effective: date) -> Proposal:
    """`rate` is the latest, as edited. If only some prices differ, only those change, in each rate from that day on."""
    catalog = site.packs.parameters
    latest = latest_rate(site, folder, pack)
    old, new = (prices.by_label(each, catalog) for each in (latest, rate))
    edited = {label: value for label, value in new.items() if old.get(label) != value}
    is_only_prices = old.keys() == new.keys() and prices.are_alike(prices.with_values(latest, catalog, new), rate)

    def edit(version: Entry) -> Entry:
        has_them = edited.keys() <= prices.by_label(version, catalog).keys()
        return prices.with_values(version, catalog, edited) if edited and is_only_prices and has_them else rate

    return _of_rates(site, folder, pack, title, edit, effective)


def of_raise(site: Site, folder: Folder, pack: str, percent: Decimal, effective: date) -> Proposal:
    return _of_rates(
        site, folder, pack, "", lambda rate: prices.raised(rate, site.packs.parameters, percent), effective
    )


def _of_rates(
    site: Site, folder: Folder, pack: str, title: str, edit: Callable[[Entry], Entry], effective: date
) -> Proposal:
    """Edits the rate that is in force on that day, and each later one. Earlier days keep theirs, for past bills."""
    before = text_of(site, f"{folder}/{pack}.toml")
    document: Any = tomlkit.parse(before or tomlkit.dumps({"name": title}))
    dated = {_day(each, "from", LATEST): _undated(each) for each in document_of(site, folder, pack).get("rate", [])}
    then = dated.get(max((day for day in dated if day <= effective), default=min(dated, default=effective)), {})
    affected = {effective: then} | {day: each for day, each in dated.items() if day > effective}
    rates = document.setdefault("rate", tomlkit.aot())
    while rates and _day(rates[-1], "from", LATEST) >= effective:
        del rates[-1]
    if rates and "until" in rates[-1]:
        del rates[-1]["until"]
    changes = []
    written = None
    for day, version in affected.items():
        edited = edit(version)
        was = version if day >= min(dated, default=day) else {}
        since = "" if day == effective else f"From {day_in_words(day)}: "
        changes += [since + change for change in _rate_changes(site, was, edited)]
        if edited != written:
            rates.append(as_toml({"from": day, **(written := edited)}))
    return _proposal(site, Proposal(folder, pack, effective, before, tomlkit.dumps(document), tuple(changes)))


def _rate_changes(site: Site, before: Entry, after: Entry) -> list[str]:
    old, new = (prices.by_label(rate, site.packs.parameters) for rate in (before, after))
    changes = [
        f"{label}: {dollars(new[label]) if label in new else 'no longer charged'}"
        + (f", in place of {dollars(old[label])}." if label in old else ".")
        for label in new | old
        if old.get(label) != new.get(label)
    ]
    if before and before.get("every", "month") != after.get("every", "month"):
        changes.append(f"Billed every {after.get('every', 'month')}.")
    if not changes and not prices.are_alike(before, after):
        changes.append("No price changes, only the wording or the terms.")
    formulas = [each["name"] for each in after.get("charge", []) if each["type"] == "formula"]
    return changes + [f"{name} is a formula, which stays as it is." for name in formulas if changes]


def _proposal(site: Site, proposal: Proposal) -> Proposal:
    site.require(RIGHTS[proposal.folder])
    if not proposal.changes:
        raise Refused("That would change nothing.")
    validated(site.packs.folders[proposal.folder].model, proposal.document, "The change", site.packs.names)
    return proposal


def adopt(site: Site, proposal: Proposal) -> None:
    """A change to a shipped pack makes the site's own copy of it."""
    site.require(RIGHTS[proposal.folder])
    detail = " ".join([f"From {day_in_words(proposal.effective)}.", *proposal.changes])
    action = "pack changed" if proposal.before else "pack added"
    save_file(site, f"{proposal.folder}/{proposal.pack}.toml", proposal.before, proposal.after, action, detail)
    catch_up_with_rules(site)
