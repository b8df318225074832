"""The file of monthly reports."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import BinaryIO

from ingest.files.decode.grid import Column
from ingest.files.importer import Imported, source_of
from ingest.files.layout.headers import is_unit, name_and_unit
from ingest.files.lists.listing import Listing, account_named, day_received, is_footer, read_listing
from ingest.files.outcome import Outcome
from ingest.text.markers import NO_RESULT, Marker, TermList
from ingest.text.points import PointNames
from ingest.text.timestamps import parse_month
from ingest.text.values import DecimalMark, converter, impossible, parse_value, read_flag
from ingest.text.vocabulary import Meanings, Vocabulary, vocabulary
from pretreat.model.errors import Refused
from pretreat.model.localtime import Instant, Month
from pretreat.model.numbers import exact
from pretreat.model.parameters import Parameter
from pretreat.model.people import Right
from pretreat.model.readings import Amount, Qualifier, Report
from pretreat.model.terms import Terms
from pretreat.model.units import SAME, Conversion, measures
from pretreat.model.wording import listed
from pretreat.site.monitoring.reports import against_the_meter, record_reports, replacements
from pretreat.site.site import Site

Figures = dict[str, tuple[Parameter, Conversion]]
_KEYS = ("account", "month", "received", "point")


def import_reports(
    site: Site, name: str, file: BinaryIO, dry_run: bool = False, date_order: str | None = None
) -> Imported:
    site.require(Right.SUBMIT)
    words = vocabulary(site.packs)
    roster = site.roster()
    listing = read_listing(name, file, Meanings(words.reports), ("account", "month", "received"), date_order)
    figures = _figure_columns(site, listing)
    points = PointNames(roster)
    reports = []
    mark = listing.mark(list(figures))
    markers = _markers(listing, figures, words)
    for line, row in listing.rows:
        if is_footer(site, row, "month", "received"):
            continue
        try:
            if _is_no_report(listing.outcome, line, row, markers):
                continue
            terms = roster[account_named(roster, row["account"])]
            month = parse_month(row["month"], listing.day_first)
            received = day_received(site, listing, row["received"])
            if received < month.first:
                raise ValueError(f"it was received on {received}, before {month.in_words} began; check both")
            found = {
                each.id: read_figure(site, row[key], each, convert, mark) for key, (each, convert) in figures.items()
            }

            point = _point(terms, month, row.get("point", ""), points)
            report = report_of(site, terms, point, month, site.calendar.midnight(received), found)
            reports.append(replace(report, line=line))
        except ValueError as error:
            listing.outcome.reject("bad row", line, str(error), listing.sheet)
    with site.dry_run() if dry_run else nullcontext(site) as target:
        listing.outcome.notes += replacements(target, reports)
        tally = record_reports(target, reports, source_of(name, file), listing.outcome.rejected)
        doubts = against_the_meter(target, {(report.account, report.month) for report in reports})
        listing.outcome.notes += [f"Check {each.point}: {each.summary}" for each in doubts]
    return Imported(listing.outcome, tally)


def _markers(listing: Listing, figures: Figures, words: Vocabulary) -> dict[str, dict[str, Marker]]:
    """For each column that is not otherwise read."""
    others = [header for header in listing.headers if header not in (*_KEYS, *figures)]
    cells = {header: list(dict.fromkeys(row[header] for _, row in listing.rows if row[header])) for header in others}
    return {header: TermList(header, words.role(header), texts, words).markers() for header, texts in cells.items()}


def _is_no_report(outcome: Outcome, line: int, row: dict[str, str], markers: dict[str, dict[str, Marker]]) -> bool:
    """A report's figures are averages already. Any other marker may be about any one of them, so a person must say."""
    for header, known in markers.items():
        if (marker := known.get(row[header])) is None or marker.meaning in ("average", "statistic"):
            continue
        if marker.weight == "remark":
            outcome.notes.append(f"Line {line} was read as it stands, though '{header}' says: {row[header][:80]}")
        elif marker == Marker("retracted"):
            outcome.skip(NO_RESULT["retracted"], Column.filled(f"line {line}", 1))
            return True
        else:
            raise ValueError(
                f"'{row[header][:60]}' under '{header}' may change what its figures mean; remove one or the other"
            )
    return False


def _figure_columns(site: Site, listing: Listing) -> Figures:
    """A volume must state its unit. A strength is in mg/L unless it says otherwise."""
    catalog = site.packs.parameters
    found = Figures()
    left_out = []
    incidental = site.incidental_analytes()
    for header in (header for header in listing.headers if header not in _KEYS):
        named = ((match, unit) for name, unit in name_and_unit(header) if (match := catalog.match(name)))
        match, unit = next(named, (None, ""))
        below = listing.under_header.get(header, "").strip("()[]")
        if not unit and is_unit(below):
            unit = below
        elif not unit and "gal" in measures(header):
            unit = "gal"
        if match and match.parameter.id in ("volume", "flow"):
            if "gal" not in measures(unit):
                raise Refused(
                    f"{listing.outcome.file}: the column '{header}' needs a unit of volume. "
                    "Head it 'volume_gal' or 'Volume (kgal)'."
                )
            match = catalog.named("volume")
        if (
            not match
            or match.parameter.id in incidental
            or not (match.parameter.is_concentration or match.parameter.id == "volume")
        ):
            left_out.append(header)
        elif any(parameter == match.parameter for parameter, _ in found.values()):
            raise Refused(f"{listing.outcome.file} has two columns of {match.parameter.name}. Remove one.")
        else:
            try:
                found[header] = match.parameter, converter(catalog, match, unit or "mg/L")
            except ValueError as error:
                raise Refused(f"{listing.outcome.file}, column '{header}': {error}.") from None
    if left_out:
        listing.outcome.notes.append(f"Columns left out: {listed(left_out)}.")
    return found


def read_figure(
    site: Site, text: str, parameter: Parameter, convert: Conversion = SAME, mark: DecimalMark = "."
) -> Amount | None:
    """From a file's cell or a form's field."""
    if (text.startswith("#") and text.upper() != "#N/A") or text.lower() in ("nan", "inf", "-inf", "infinity"):
        raise ValueError(
            f"{parameter.name} is the spreadsheet error {text[:20]}; correct its formula, or leave it blank"
        )
    try:
        value = parse_value(text, vocabulary(site.packs), mark)
    except ValueError as error:
        raise ValueError(str(error).replace("give --decimal", "write it without a separator")) from None
    if value is None:
        return None
    if not 0 <= (value.number or 0) < 1e15 or (parameter.id == "volume" and value.qualifier):
        raise ValueError(impossible(parameter, text))
    if value.suffix and (measures(value.suffix) or parameter.id == "volume"):
        convert = converter(site.packs.parameters, site.packs.parameters.named(parameter.id), value.suffix)
    qualifier = value.qualifier or read_flag(value.suffix, vocabulary(site.packs))[0]
    return Amount(None if value.number is None else exact(convert(value.number)), qualifier)


def report_of(
    site: Site, terms: Terms, point: str, month: Month, received: Instant, figures: Mapping[str, Amount | None]
) -> Report:
    """From its volume and its strengths, by parameter."""
    given = {name: amount for name, amount in figures.items() if amount is not None}
    counted = {name: float(amount.counted(site.settings.rules.non_detect_share)) for name, amount in given.items()}
    gallons = counted.pop("volume", None)
    qualified: dict[str, tuple[float | None, Qualifier]] = {
        name: (None if value is None else float(value), sign) for name, (value, sign) in given.items() if sign
    }
    return Report(terms.id, point, month, received, gallons, counted, qualified=qualified)


def _point(terms: Terms, month: Month, text: str, points: PointNames) -> str:
    own = terms.points_in_service(month) or terms.points
    found = sorted(points.candidates(text) & set(terms.points)) if text else own
    if len(found) > 1 and text:
        found = [point for point in found if point == points.find(text, terms.deciding_day(month))]
    if len(found) != 1:
        what = f"has no point '{text[:60]}'" if text else "needs a row for each point, with a `point` column"
        raise ValueError(f"account {terms.id} {what}; its points are {', '.join(own) or 'none'}")
    return found[0]
