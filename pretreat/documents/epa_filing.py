"""The data that EPA's electronic annual report asks for (40 CFR 127, appendix A), as sheets of the workbook."""

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any

from pretreat.documents.workbook import Sheet
from pretreat.model.limits import Bound
from pretreat.model.numbers import NO_MONEY
from pretreat.model.units import Quantity
from pretreat.rules.evidence import BASES
from pretreat.site.compliance.annual_report import UserYear, Year
from pretreat.site.site import Site

UNKNOWN = "not recorded"
MINUTES_IN_A_DAY = 1440


def _last_day(site: Site, year: int) -> date:
    return min(date(year, 12, 31), site.today)


def _limits(site: Site, year: int, user: UserYear) -> list[tuple[str, str, Bound]]:
    """By point and parameter, at the year's end or on its last day in service."""
    terms = user.terms
    day = min(_last_day(site, year), terms.service[1])
    context = site.context(terms)
    return [
        (point, name, bound)
        for point in terms.points
        for name in sorted(terms.limited(point, site.packs))
        for bound in context.bounds_on(point, name, day, *BASES)
    ]


def _is_local(bound: Bound) -> bool:
    return not bound.is_categorical


def _has_stricter_local_limits(limits: list[tuple[str, str, Bound]]) -> bool | str:
    def kind(point: str, name: str, bound: Bound) -> object:
        return point, name, bound.basis, bound.side, bound.unit

    federal = {kind(*each): each[2] for each in limits if each[2].is_categorical}
    rivals = ((each[2], federal.get(kind(*each))) for each in limits if _is_local(each[2]))
    return any(other and own.leniency[0] < other.leniency[0] for own, other in rivals) if federal else "not categorical"


def _gallons_a_day(flows: list[Quantity | None]) -> int | str:
    known = list(filter(None, flows))
    return round(sum(each.to("gpm") for each in known) * MINUTES_IN_A_DAY) if known and known == flows else UNKNOWN


def _code(site: Site, parameter: str) -> str:
    known = site.packs.parameters[parameter]
    return f"{known.name} ({known.epa_codes[0]})" if known.epa_codes else known.name


def _user(site: Site, report: Year, user: UserYear) -> dict[str, Any]:
    terms = user.terms
    account = terms.on(_last_day(site, report.year))
    limits = _limits(site, report.year, user)
    span = date(report.year, 1, 1), date(report.year, 12, 31)
    outfalls = [point for point in account.point if not point.deduct_from]
    letters = {met.criterion for _, met in user.snc}
    months = sorted({each for month, _ in user.snc for each in month.plus(-5).through(month) if each.first >= span[0]})
    actions = Counter(action.values["title"] for action in user.actions)
    return {
        "User": account.name,
        "Account": terms.id,
        "Permit": ", ".join(
            dict.fromkeys(p.number for p in terms.latest.permit if p.first <= span[1] and p.until >= span[0])
        ),
        "Significant": account.significant,
        "Categorical": any(bound.is_categorical for *_, bound in limits),
        "Average total flow, gpd": UNKNOWN if user.average_gallons is None else round(user.average_gallons),
        "Permitted average flow, gpd": _gallons_a_day([point.average_flow for point in outfalls]),
        "Average process flow, gpd": _gallons_a_day([point.process_flow for point in outfalls]),
        "Subject to local limits": any(_is_local(bound) for *_, bound in limits),
        "Local limits stricter than categorical": _has_stricter_local_limits(limits),
        "Reduced reporting": account.reduced_reporting,
        "Inspections": user.inspections,
        "Samplings by the utility": user.sample_days["utility"],
        "Self-monitoring events required": user.samplings_required,
        "Self-monitoring events": user.sample_days["user"],
        "Complied with reporting": not any(each.kind in ("late-report", "overdue") for each in user.violations),
        "SNC for limits": bool(letters & set("ABC")) if letters or user.has_results else "unknown",
        "Its parameters": ", ".join(dict.fromkeys(_code(site, met.parameter) for _, met in user.snc if met.parameter)),
        "SNC for reporting": bool(letters & set("FG")),
        "SNC for other terms": bool(letters & set("DEH")),
        "Months in SNC": ", ".join(months),
        "SNC published": user.is_published if letters else "",
        **{f"Actions: {name}": actions[name] for name in _kinds_of_action(site, report)},
        "Penalties assessed": sum((Decimal(each.values.get("penalty", 0)) for each in user.actions), NO_MONEY),
        "Penalties collected": user.penalties_collected,
    }


def _kinds_of_action(site: Site, report: Year) -> list[str]:
    taken = (action.values["title"] for user in report.users for action in user.actions)
    return list(dict.fromkeys([*(action.name for action in site.packs.response_plan.action), *taken]))


def _program(site: Site, report: Year) -> list[list[Any]]:
    last = _last_day(site, report.year)
    local = [(name, bound) for user in report.users for _, name, bound in _limits(site, report.year, user)]
    local = [(name, bound) for name, bound in local if _is_local(bound) and bound.source]
    harm = [each for user in report.users for each in user.determinations if each.values["criterion"] == "C"]
    return [
        ["Period begins", date(report.year, 1, 1)],
        ["Period ends", last],
        ["Local limits last adopted", max((bound.first for _, bound in local), default=UNKNOWN)],
        ["Local limits last evaluated", site.settings.local_limits_evaluated or UNKNOWN],
        ["Parameters with local limits", ", ".join(sorted({_code(site, name) for name, _ in local}))],
        ["Users caused interference or pass-through", "yes" if harm else "none is recorded"],
        [
            "Users caused problems with biosolids",
            "yes" if any(h.values.get("biosolids") for h in harm) else "none is recorded",
        ],
    ]


def epa_sheets(site: Site, report: Year) -> dict[str, Sheet]:
    users = [_user(site, report, user) for user in report.users]
    return {
        "EPA filing, program": (["Item", "Value"], _program(site, report)),
        "EPA filing, users": (list(users[0]) if users else ["User"], [list(user.values()) for user in users]),
    }
