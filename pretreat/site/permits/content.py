"""What a permit says: the site's wording, around the terms that are enforced (40 CFR 403.8(f)(1)(iii)(B))."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from string import Template
from typing import NamedTuple

from pretreat.model.accounts import Permit
from pretreat.model.errors import Refused, unknown
from pretreat.model.limits import Bound
from pretreat.model.localtime import ONE_DAY, Month, day_in_words
from pretreat.model.people import Right
from pretreat.model.schema import in_force
from pretreat.model.terms import Days, Terms, overlap
from pretreat.rules import duties
from pretreat.rules.context import Context
from pretreat.site.compliance import records, templates
from pretreat.site.site import Site


class Heading(NamedTuple):
    text: str


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    # Of the page's width.
    shares: tuple[float, ...]


Block = Heading | Table | str


@dataclass(frozen=True)
class PermitText:
    account: str
    name: str
    permit: Permit
    blocks: list[Block]
    is_example: bool
    is_issued: bool = False

    @property
    def title(self) -> str:
        return f"Discharge permit {self.permit.number}"

    @property
    def stamp(self) -> str:
        marks = {"DRAFT": not self.is_issued, "EXAMPLE WORDING": self.is_example}
        return ", ".join(mark for mark, applies in marks.items() if applies)


def permit_of(site: Site, terms: Terms, number: str | None = None, starting: date | None = None) -> Permit:
    """Unless it is named, the latest."""
    permits = sorted(terms.latest.permit, key=lambda permit: permit.first)
    if not permits:
        raise Refused(f"{terms.name} has no permit. Give it one, with its number and dates, first.")
    fitting = [each for each in permits if number in (None, each.number) and starting in (None, each.first)]
    if not fitting:
        raise Refused(unknown("permit", number or str(starting), (each.number for each in permits)))
    return fitting[-1]


def permit_text(site: Site, account: str, number: str | None = None, starting: date | None = None) -> PermitText:
    site.require(Right.READ)
    terms = site.roster()[account]
    permit = permit_of(site, terms, number, starting)
    context = site.context(terms)
    # What held only on days that have passed is no longer a term.
    days = permit.first if site.today > permit.until else max(permit.first, site.today, terms.service[0]), permit.until
    lists: dict[str, list[Block]] = {
        "outfalls": [_outfalls(terms, days)],
        "limits": list(_limits(context, days)),
        "monitoring": [_monitoring(context, days)],
        "reports": list(_reports(context, days[0])),
        "slug_control": [_slug_control(site, account)],
        "schedule": [_schedule(terms, permit)],
    }
    words = templates.of_account(site, account) | {
        "account_address": (terms.current.address or "the address on file").replace("\n", ", "),
        "permit": permit.number,
        "effective": day_in_words(permit.first),
        "expires": day_in_words(permit.until),
    }
    # Headings are told from the template alone, so that no user's text can make one.
    template = templates.load(site, "permit", templates.PERMIT)
    blocks: list[Block] = []
    for part in re.split(rf"\n\s*\n|(?m:^)(# .*)|(\$\{{?(?:{'|'.join(lists)})\b\}}?)", template.template):
        if not (part := (part or "").strip()):
            continue
        if part.strip("${}") in lists and part.startswith("$"):
            blocks += lists[part.strip("${}")]
        else:
            text = Template(part).substitute(words)
            blocks.append(Heading(text[2:]) if part.startswith("# ") else text)
    return PermitText(account, terms.name, permit, blocks, templates.is_an_example(site, "permit"))


def _points(terms: Terms, days: Days) -> list[str]:
    return [point for point in terms.points if terms.in_service(point, *days) and not terms.point(point).deduct_from]


def _when(own: Days, days: Days) -> str:
    """Nothing, for what holds throughout."""
    since = [f"from {day_in_words(own[0])}"] if own[0] > days[0] else []
    until = [f"until {day_in_words(own[1])}"] if own[1] < days[1] else []
    return f", {' '.join(since + until)}" if since or until else ""


def _outfalls(terms: Terms, days: Days) -> Block:
    rows = [
        [
            point.id,
            ", ".join(point.aliases),
            str(point.average_flow or "not set"),
            "; ".join(f"{each.name or each.kind or 'process'} {each.flow}" for each in point.stream),
        ]
        for point in (terms.point(name, days[0]) for name in _points(terms, days))
    ]
    return Table(["Outfall", "Also called", "Permitted average flow", "Wastestreams"], rows, (0.2, 0.3, 0.22, 0.28))


def _joined(dated: list[tuple[Days, Bound]], days: Days) -> list[tuple[Days, Bound]]:
    """A limit is one row, however many changes of other terms or seasons it lasts through."""
    found: dict[object, list[tuple[Days, Bound]]] = {}
    for own, bound in dated:
        if both := overlap(own, days):
            runs = found.setdefault((bound.in_words, bound.citation, bound.limit.months), [])
            if runs and (bound.limit.months or runs[-1][0][1] + ONE_DAY == both[0]):
                both = runs.pop()[0][0], both[1]
            if bound.limit.months:  # its seasons say the rest
                both = overlap((bound.first, bound.until), days) or both
            runs.append((both, bound))
    return [each for runs in found.values() for each in runs]


def _limit_in_words(bound: Bound) -> str:
    limit = bound.limit
    words = bound.in_words
    if limit.months:
        words += f", in {', '.join(Month(f'2000-{month:02}').name for month in limit.months)}"
    return f"{words}; a result under {limit.quantification_level} complies" if limit.quantification_level else words


def _source(bound: Bound) -> str:
    return bound.citation if bound.source or bound.derivation or bound.limit.citation else "This permit"


def _limits(context: Context, days: Days) -> Iterator[Block]:
    terms = context.terms
    catalog = context.packs.parameters
    for point in _points(terms, days):
        limited = terms.limited(point, context.packs)
        found = [
            (catalog[name].name, own, bound)
            for name in catalog
            if name in limited
            for own, bound in _joined(terms.bounds(point, name, context.packs), days)
        ]
        if not found:
            yield f"Outfall {point} has no numeric limits."
            continue
        rows = [[name, _limit_in_words(bound) + _when(own, days), _source(bound)] for name, own, bound in found]
        yield Table([f"Pollutant at {point}", "Limit", "Source"], rows, (0.25, 0.48, 0.27))
        yield from dict.fromkeys(
            f"{name}: {' '.join(bound.derivation)}" for name, _, bound in found if bound.derivation
        )
        if context.slug and (flow := terms.point(point, days[0]).average_flow):
            slug = context.slug
            yield (
                f"At {point}, a flow of more than {slug.multiple} times {flow} for longer than {slug.minutes} minutes "
                f"is a slug ({slug.citation})."
            )


def _monitoring(context: Context, days: Days) -> Block:
    catalog = context.packs.parameters
    rows = [
        [
            duty.point,
            catalog[duty.parameter].name,
            f"{'once' if duty.clock.times == 1 else f'{duty.clock.times} times'} each {duty.every}{_when(both, days)}",
            duties.required_type(duty.clock) or catalog[duty.parameter].default_type(timed=False),
            "you" if duty.clock.owed_by == "user" else "the utility",
        ]
        for duty in duties.duties(context, [])
        if duty.clock.id.startswith(duties.MONITORING) and duty.point and duty.parameter
        if (both := overlap(duty.days, days))
    ]
    header = ["Outfall", "Pollutant", "How often", "Type of sample", "Taken by"]
    return Table(header, rows, (0.16, 0.24, 0.3, 0.16, 0.14)) if rows else "No sampling is scheduled."


def _reports(context: Context, day: date) -> Iterator[str]:
    account = context.terms.on(day)
    if rule := account.periodic_report:
        yield (
            f"Report your results, with the average and the highest daily flow of each outfall, for each calendar "
            f"{rule.every}, within {rule.due_days} days of its end. Report even if nothing was discharged."
        )
    if account.reporting and (rate := in_force(context.packs.reporting[account.reporting].rate, day)):
        when = "the last day" if rate.due_day == 31 else f"day {rate.due_day}"
        yield f"Report each month's gallons by {when} of the next month ({rate.citation})."
    if not (account.periodic_report or account.reporting):
        yield "No periodic report is scheduled."


def _slug_control(site: Site, account: str) -> str:
    notice = "Tell us at once of any change that affects the potential for a slug."
    if not (evaluations := records.search(site, account, "slug-evaluation")):
        return f"We have not yet evaluated whether you need a slug control plan. {notice}"
    day = day_in_words(site.calendar.day(evaluations[-1].at))
    if evaluations[-1].values["plan_needed"]:
        return f"On {day} we found that you need a slug control plan. Keep one in force, and follow it. {notice}"
    return f"On {day} we found that you need no slug control plan. {notice}"


def _schedule(terms: Terms, permit: Permit) -> Block:
    steps = sorted((each for each in terms.latest.milestone if each.due >= permit.first), key=lambda each: each.due)
    rows = [[each.title, day_in_words(each.due)] for each in steps]
    return Table(["Milestone", "By"], rows, (0.75, 0.25)) if rows else "There is none."
