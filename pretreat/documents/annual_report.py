"""The annual report (40 CFR 403.12(i)), and the list of users in SNC for the newspaper."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from reportlab.platypus import Flowable, Spacer

from pretreat.documents import pdf
from pretreat.documents.csv_text import cell_text
from pretreat.documents.epa_filing import epa_sheets
from pretreat.documents.notice import date_of
from pretreat.documents.workbook import Sheet, workbook_bytes
from pretreat.model.accounts import Account
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import count
from pretreat.model.wording import listed
from pretreat.rules.snc import CRITERIA
from pretreat.site.compliance.annual_report import UserYear, Year
from pretreat.site.compliance.findings import kind_in_words
from pretreat.site.compliance.snc import criterion_in_words
from pretreat.site.site import Site


def _window(month: Month) -> str:
    return f"{month.plus(-5).in_short} to {month.in_short}"


def _terms(site: Site, year: int, user: UserYear) -> Account:
    """As they stood at the year's end, or stand now if it has not ended."""
    return user.terms.on(min(date(year, 12, 31), site.today))


def _user_row(site: Site, year: int, user: UserYear) -> list[Any]:
    first = date(year, 1, 1)
    last = date(year, 12, 31)
    terms = user.terms
    account = _terms(site, year, user)
    permits = [p for p in terms.latest.permit if p.first <= last and p.until >= first]
    packs = sorted({site.packs.limits[pack].name for point in account.point for pack in point.limit_packs})
    if any(point.limit for point in account.point):
        packs.append("its permit's own")
    return [
        f"{account.name} ({terms.id})",
        (account.address or "").replace("\n", ", "),
        "significant" if account.significant else account.kind,
        "; ".join(", ".join(filter(None, (permit.number, permit.category))) for permit in permits),
        "; ".join(packs),
        user.change,
    ]


def _sections(site: Site, report: Year) -> Iterator[tuple[str, Sheet, tuple[float, ...]]]:
    """Each with its share of the page's width for each column."""
    users = report.users
    day = site.calendar.day
    names = {user.terms.id: _terms(site, report.year, user).name for user in users}
    rows = [_user_row(site, report.year, user) for user in users]
    yield (
        "Users",
        (["User", "Address", "Class", "Permit", "Limits", "Change"], rows),
        (0.2, 0.16, 0.11, 0.16, 0.27, 0.1),
    )
    rows = [
        [
            names[u.terms.id],
            u.inspections,
            *(u.sample_days[by] for by in ("utility", "user", None)),
            len(u.violations) if u.has_results else f"{len(u.violations) or 'unknown'}; not sampled",
            len(u.actions),
            bool(u.snc) if u.snc or u.has_results else "unknown",
        ]
        for u in users
    ]
    header = [
        "User",
        "Inspections",
        "Utility sample days",
        "User sample days",
        "Other sample days",
        "Violations",
        "Actions",
        "SNC",
    ]
    yield "Inspections and samples", (header, rows), (0.24, 0.125, 0.1, 0.1, 0.1, 0.135, 0.095, 0.105)
    rows = [[names[u.terms.id], _window(month), criterion_in_words(site, met)] for u in users for month, met in u.snc]
    yield "Significant noncompliance", (["User", "Six months", "Criterion"], rows), (0.25, 0.21, 0.54)
    rows = [
        [
            names[u.terms.id],
            day(a.at),
            a.values["title"],
            len(a.values["findings"]),
            a.values.get("due") and date.fromisoformat(a.values["due"]),
        ]
        for u in users
        for a in u.actions
    ]
    yield "Actions", (["User", "Date", "Action", "Findings", "Response due"], rows), (0.32, 0.15, 0.25, 0.12, 0.16)
    rows = [
        [names[u.terms.id], date_of(site, f), kind_in_words(f), f.statement or f.summary, f.status]
        for u in users
        for f in u.violations
    ]
    yield "Violations", (["User", "Date", "Kind", "What was found", "Status"], rows), (0.17, 0.125, 0.125, 0.44, 0.14)


def _headline(site: Site, report: Year) -> list[str]:
    users = report.users
    significant = [user for user in users if _terms(site, report.year, user).significant]
    unsampled = sum(not user.has_results for user in users)
    unknown = f" Not sampled at all, so that compliance is unknown: {count(unsampled, 'user')}." if unsampled else ""
    kinds = Counter(kind_in_words(finding).lower() for user in users for finding in user.violations)
    by_kind = ", ".join(f"{kind} {number}" for kind, number in kinds.most_common())
    unfinished = f"The year has not ended. This report runs to {day_in_words(site.today)}."
    return [
        *([unfinished] if site.today.year <= report.year else []),
        f"The program covered {count(len(users), 'user')}, of which {len(significant)} were significant.",
        f"Of the significant users, {sum(u.inspections > 0 for u in significant)} were inspected and "
        f"{sum(u.sample_days['utility'] > 0 for u in significant)} were sampled by the utility.",
        f"Violations: {kinds.total()}{f' ({by_kind})' if kinds else ''}.{unknown}",
        f"Enforcement actions: {sum(len(user.actions) for user in users)}.",
        f"Users in significant noncompliance: {sum(bool(user.snc) for user in users)}, judged on the six months ending "
        f"{listed([month.name for month in report.windows]) or '(none has ended yet)'}.",
    ]


def annual_pdf(site: Site, report: Year) -> bytes:
    title = f"Pretreatment annual report, {report.year}"
    story: list[Flowable] = [*pdf.letterhead(site.settings, title), pdf.text("Under 40 CFR 403.12(i)", pdf.SMALL)]
    story += [*pdf.heading("Summary"), *map(pdf.text, _headline(site, report))]
    for heading, (header, rows), shares in _sections(site, report):
        body = [[day_in_words(cell) if isinstance(cell, date) else cell_text(cell) for cell in row] for row in rows]
        story += [*pdf.heading(heading), pdf.table(header, body, shares) if rows else pdf.text("None.")]
    story += [
        *pdf.heading("Changes to the program, and signature"),
        pdf.text("To be completed by the utility.", pdf.SMALL),
    ]
    story += [
        Spacer(0, 40),
        pdf.text("Signed ______________________________     Title ____________________     Date ____________"),
    ]
    return pdf.render(story, title)


def annual_workbook(site: Site, report: Year) -> bytes:
    sheets: dict[str, Sheet] = {"Summary": (["Summary"], [[sentence] for sentence in _headline(site, report)])}
    sheets |= {name: sheet for name, sheet, _ in _sections(site, report)}
    return workbook_bytes(sheets | epa_sheets(site, report), f"Annual report, {report.year}")


def newspaper_notice(site: Site, report: Year) -> str:
    lines = [
        f"Public notice from {site.settings.name}",
        "",
        f"Under {site.packs.standards.citations['snc']}, these users were in significant noncompliance with "
        f"pretreatment requirements at some time in {report.year}:",
        "",
    ]
    for user in (user for user in report.users if user.snc):
        reasons = defaultdict[str, set[str]](set)
        for _, met in user.snc:
            reasons[CRITERIA[met.criterion].lower()] |= (
                {site.packs.parameters[met.parameter].name} if met.parameter else set()
            )
        why = "; ".join(
            f"{reason} ({', '.join(sorted(names))})" if names else reason for reason, names in reasons.items()
        )
        if any(met.categorical for _, met in user.snc):
            why += ", including violations of a categorical standard"
        account = _terms(site, report.year, user)
        address = (account.address or "").replace("\n", ", ")
        lines.append(f"{', '.join(filter(None, (account.name, address)))}: {why}.")
    return "\n".join(lines if any(user.snc for user in report.users) else [*lines, "None."]) + "\n"


def annual_files(site: Site, report: Year) -> dict[str, bytes]:
    return {
        f"annual-report-{report.year}.pdf": annual_pdf(site, report),
        f"annual-report-{report.year}.xlsx": annual_workbook(site, report),
        f"snc-public-notice-{report.year}.txt": newspaper_notice(site, report).encode(),
    }
