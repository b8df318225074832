"""Adding and changing accounts."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from pretreat.model.accounts import Account, AccountsFile, Point
from pretreat.model.errors import Refused, unknown
from pretreat.model.limits import BY_AREA
from pretreat.model.localtime import EARLIEST, END_OF_TIME, ONE_DAY, Month, day_in_words
from pretreat.model.people import Right
from pretreat.model.schema import in_force, validated
from pretreat.model.tariffs import MONTHS_IN
from pretreat.model.terms import Terms
from pretreat.model.units import measures
from pretreat.model.wording import listed
from pretreat.site.checks.current import catch_up_with_rules
from pretreat.site.checks.run import watch
from pretreat.site.site import Roster, Site
from pretreat.store import stale
from pretreat.store.stale import Window
from pretreat.store.tables.site import AccountVersion


@dataclass(frozen=True)
class Applied:
    account: str
    outcome: str
    changes: tuple[str, ...] = ()
    first_bill: Month | None = None
    # The days of later changes, which are still to take effect.
    scheduled: tuple[date, ...] = ()
    is_surcharge_unbilled: bool = False

    @property
    def in_words(self) -> str:
        bill = f" The first bill to reflect this is that of {self.first_bill.in_words}." if self.first_bill else ""
        later = "".join(f" The change from {day_in_words(day)} still stands." for day in self.scheduled)
        if self.is_surcharge_unbilled:
            bill = " With no tariff it gets no bill. To bill its surcharge alone, give it the tariff surcharge-only."
        return f"Account {self.account}: {self.outcome}.{bill}{later}"


def apply(
    site: Site,
    document: Mapping[str, Any],
    name: str,
    effective: date | None = None,
    revisions: Mapping[str, int] | None = None,
) -> list[Applied]:
    """All or nothing. `revisions` are what an editor had open (0 if new), so that nobody overwrites another."""
    site.require(Right.EDIT_ACCOUNTS)
    effective = effective or site.today
    accounts = validated(AccountsFile, document, name, site.packs.names).account
    with site.database.write() as db:
        roster = site.roster(db)
        for account, seen in (revisions or {}).items():
            if seen != (roster[account].revision if account in roster else 0):
                reason = "was changed by somebody else while you were editing it" if seen else "already exists"
                raise Refused(f"Account {account} {reason}. Nothing was saved; reload it and make your change again.")
        if problems := [*_clashes(site, roster, accounts, effective), *_drains_nowhere(roster, accounts)]:
            raise Refused(f"{name} was not accepted:", problems)
        applied = []
        for new in accounts:
            old = roster.get(new.id)
            changes = _changes(old, new, effective) if old else ()
            if old and not changes:
                applied.append(Applied(new.id, "unchanged", scheduled=_scheduled(old, effective)))
                continue
            first = effective if old else EARLIEST
            author = site.actor.name
            now = site.clock()
            versions = [(first, new.document()), *(_still_to_come(site, old, new, effective, name) if old else ())]
            db.add_all(
                AccountVersion(account=new.id, effective=str(day), document=document, author=author, at=now)
                for day, document in versions
            )
            # Dates of service and permits reach back to whatever days they name.
            reaches_back = not old or _own_dates(old.latest) != _own_dates(new)
            since = 0 if reaches_back else site.calendar.midnight(first)
            stale.mark(db, [Window(new.id, "terms", "", "", since, END_OF_TIME)], now)
            outcome = f"changed from {day_in_words(effective)}" if old else "added"
            site.audit(db, f"account {outcome}", new.id, "; ".join(changes))
            applied.append(
                Applied(
                    new.id,
                    outcome,
                    changes,
                    _first_bill(site, old, new, max(first, new.start)),
                    _scheduled(old, effective),
                    is_surcharge_unbilled=bool(new.surcharge and not new.tariff),
                )
            )
    changed = [each.account for each in applied if each.outcome != "unchanged"]
    catch_up_with_rules(site, changed)
    watch(site, changed)
    return applied


def _scheduled(old: Terms | None, effective: date) -> tuple[date, ...]:
    return tuple(day for day, _ in old.scheduled if day > effective) if old else ()


def _still_to_come(
    site: Site, old: Terms, new: Account, effective: date, name: str
) -> Iterator[tuple[date, dict[str, object]]]:
    """Each change that is scheduled for after this edit, with the edit made in it too."""
    days = _scheduled(old, effective)
    before = old.as_of(max(effective, site.today)).document()
    for day in days:
        document = _with_edit(before, new.document(), old.as_of(day).document())
        yield day, validated(Account, document, f"{name}, with the change from {day_in_words(day)},").document()


def _with_edit(before: Any, edited: Any, later: Any) -> Any:
    """Takes the edit wherever the later version left things as they were. Points are matched by their ids."""
    if later == before:
        return edited
    if all(isinstance(each, dict) for each in (before, edited, later)):
        merged = {key: _with_edit(before.get(key), edited.get(key), later.get(key)) for key in edited | later}
        if "point" in merged:
            by_id = ({point["id"]: point for point in each.get("point", [])} for each in (before, edited, later))
            was, now, then = by_id
            points = (_with_edit(was.get(key), now.get(key), then.get(key)) for key in now | then)
            merged["point"] = [point for point in points if point]
        return {key: value for key, value in merged.items() if value is not None}
    return later


def _own_dates(account: Account) -> object:
    return account.start, account.end, account.permit, [(point.id, point.start, point.end) for point in account.point]


def _first_bill(site: Site, old: Terms | None, new: Account, day: date) -> Month | None:
    """A period is billed under the terms of its first day in service, but for every point that it had."""
    if not new.tariff:
        return None
    at_once = day == new.start or (old is not None and {p.id for p in old.on(day).point} != {p.id for p in new.point})
    month = Month.of(day).plus(0 if day.day == 1 or at_once else 1)
    if not (rate := in_force(site.packs.tariffs[new.tariff].rate, month.first)):
        return month
    length = MONTHS_IN[rate.every]
    opens = rate.period_opens(month)
    is_under_way = opens < month and not at_once and old is not None and old.on(opens.first).tariff == new.tariff
    return opens.plus(length * (2 if is_under_way else 1) - 1)


def _flatten(value: object, path: str = "") -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(inner, f"{path} {key}".strip())
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, inner in enumerate(value, 1):
            yield from _flatten(inner, f"{path} {inner.get('id', number)}")
    else:
        yield path, value


def _changes(old: Terms, new: Account, effective: date) -> tuple[str, ...]:
    """Against each version that the new one supersedes: those from its effective date until today."""
    after = dict(_flatten(new.document()))
    found = []
    for version in map(old.as_of, [effective, *(day for day in old.changes if effective < day <= old.today)]):
        before = dict(_flatten(version.document()))
        found += [
            f"{key}: {before.get(key, 'unset')} -> {after.get(key, 'unset')}"
            for key in before | after
            if before.get(key) != after.get(key)
        ]
    return tuple(dict.fromkeys(found))


def scheduled_changes(terms: Terms) -> list[str]:
    """A sentence for each change that has yet to take effect."""
    found = []
    for day, _ in terms.scheduled:
        before, after = (dict(_flatten(terms.as_of(each).document())) for each in (day - ONE_DAY, day))
        changed = [key for key in before | after if before.get(key) != after.get(key)]
        parts = [f"{key.replace('point ', '').replace('_', ' ')} will be {after.get(key, 'unset')}" for key in changed]
        found += [f"From {day_in_words(day)}, {listed(parts, most=8)}."] if parts else []
    return found


def _clashes(site: Site, roster: Roster, accounts: tuple[Account, ...], effective: date) -> Iterator[str]:
    for account_id, times in Counter(account.id for account in accounts).items():
        if times > 1:
            yield f"account '{account_id}' appears {times} times; keep one"
    # Files name points in any letter case, so two ids may not differ by case alone.
    owners = {point.lower(): (terms.id, point) for point, terms in roster.owners.items()}
    seen = set()
    for account in accounts:
        for point in account.point:
            place = f"account '{account.id}' > point '{point.id}'"
            owner = (account.id, point.id)
            if point.id.lower() in seen or owners.setdefault(point.id.lower(), owner) != owner:
                yield f"{place} > id: account '{owners[point.id.lower()][0]}' already has this point; choose another id"
            seen.add(point.id.lower())
            dropped = roster[account.id].dropped_on(point.id) if account.id in roster else None
            if dropped and dropped < effective:
                yield (
                    f"{place} > id: this point was dropped on {dropped}. If it never left service, make this change "
                    f"effective from {dropped}; otherwise give it a new id"
                )
            limits = [limit for pack in point.limit_packs for limit in site.packs.limits[pack].limit]
            offered = {option for limit in limits for option in (limit.option, limit.unless_option) if option}
            yield from (f"{place} > {problem}" for problem in _lacks_production(site, point))
            yield from (
                f"{place} > options: {unknown('option', o, offered)}" for o in point.options if o not in offered
            )


def _drains_nowhere(roster: Roster, accounts: tuple[Account, ...]) -> Iterator[str]:
    stored = {point: terms.point(point).drains_to for point, terms in roster.owners.items()}
    drains_to = stored | {point.id: point.drains_to for account in accounts for point in account.point}
    for account, point in ((each, point) for each in accounts for point in each.point if point.drains_to):
        place = f"account '{account.id}' > point '{point.id}' > drains_to"
        route = [point.id]
        while (below := drains_to.get(route[-1])) and below not in route:
            route.append(below)
        if point.drains_to not in drains_to:
            yield f"{place}: {unknown('point', point.drains_to or '', drains_to)}"
        elif below == point.id:
            yield f"{place}: the water would go around, {' to '.join([*route, point.id])}; name a point downstream"


def _lacks_production(site: Site, point: Point) -> Iterator[str]:
    def goes_by_it(pack: str | None) -> bool:
        return bool(pack) and any(
            x.max and BY_AREA in measures(x.max.unit) for x in site.packs.limits[pack or ""].limit
        )

    for pack in filter(goes_by_it, point.limits):
        yield f"limits: '{pack}' goes by production; name it in a [[account.point.stream]] with `flow` and `production`"
    for number, stream in enumerate(point.stream, 1):
        if goes_by_it(stream.limits) and not stream.production:
            yield f'stream {number}: its standard goes by production; give one, such as production = "5000 m2/day"'


def visible(site: Site) -> list[Terms]:
    """Every account, or for a customer their own."""
    return [terms for terms in site.roster().values() if site.actor.may(Right.READ_OWN, terms.id)]


def one(site: Site, account: str) -> Terms:
    site.require(Right.READ_OWN, account)
    return site.roster()[account]
