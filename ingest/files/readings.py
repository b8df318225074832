"""The stages in order: a file of readings in, and a batch out, with an account of every cell."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby

from ingest.files.cells.ambiguity import refuse_if_ambiguous
from ingest.files.cells.cells import Cells
from ingest.files.cells.instants import TableClock
from ingest.files.cells.particulars import Particulars
from ingest.files.cells.rows import RowFilter
from ingest.files.cells.series import Collector, SeriesReader
from ingest.files.decode.container import Decoded
from ingest.files.decode.grid import Sheet
from ingest.files.describe import describe
from ingest.files.layout.columns import name_columns
from ingest.files.layout.crosstab import as_long
from ingest.files.layout.month_sheet import with_days_dated
from ingest.files.layout.roles import Layout, Reader, all_roles
from ingest.files.layout.table import Table, dated_rows, headed_table, side_by_side
from ingest.files.options import Options
from ingest.files.outcome import Outcome
from ingest.text.markers import MEANINGS
from ingest.text.points import PointNames
from ingest.text.vocabulary import has_phrase, squashed, vocabulary
from pretreat.model.errors import Refused, unknown
from pretreat.model.readings import Batch
from pretreat.model.units import measures
from pretreat.model.wording import listed
from pretreat.site.site import Site


def find_tables(site: Site, name: str, decoded: Decoded, options: Options) -> list[Table]:
    """One for each sheet. Those of quality control or of dissolved metals are read only if asked for."""
    sheets = {sheet.name: sheet for sheet in decoded.sheets}
    if why := decoded.unreadable.get(options.sheet or ""):
        raise Refused(f"{name} has a sheet '{options.sheet}' that {why}")
    if options.sheet and options.sheet not in sheets:
        raise Refused(f"{name}: {unknown('sheet', options.sheet, sheets)}")
    wanted = [each for each in sheets if not _is_passed_over(site, each)]
    chosen = [options.sheet] if options.sheet else wanted
    found = (_find_table(site, name, sheets[each], options) for each in chosen)
    if not (tables := [table for table in found if table and len(table.lines)]):
        raise Refused(f"{name} has no table of readings: no rows were found with a date and a value.")
    return tables


@contextmanager
def naming_other_sheets(decoded: Decoded, options: Options, site: Site) -> Iterator[None]:
    """A refusal may be of the wrong sheet, so it says which were passed over."""
    try:
        yield
    except Refused as refusal:
        others = [sheet.name for sheet in decoded.sheets if _is_passed_over(site, sheet.name)]
        said = [f"The sheet '{title}' {why}" for title, why in decoded.unreadable.items()]
        if others:
            said.append(f"Left out for its name: {listed(others)}. To read such a sheet, give --sheet NAME.")
        if options.sheet or not said:
            raise
        raise Refused(" ".join([str(refusal), *said])) from None


def _is_passed_over(site: Site, sheet: str) -> bool:
    return has_phrase(sheet, ("qc", "qa", "qaqc", "sludge", "biosolids")) or vocabulary(site.packs).is_fraction(sheet)


def _find_table(site: Site, name: str, sheet: Sheet, options: Options) -> Table | None:
    words = vocabulary(site.packs)
    catalog = site.packs.parameters
    sheet = with_days_dated(name, sheet, words)
    if table := headed_table(sheet, words, options.header_line):
        return table
    if long := as_long(name, sheet, words, catalog):
        return headed_table(long, words)
    return dated_rows(sheet, words, catalog)


def read_readings(
    site: Site, name: str, decoded: Decoded, tables: list[Table], options: Options
) -> tuple[Batch, Outcome, list[tuple[str, int]]]:
    """Also gives each sheet's offset, which is added to its line numbers."""
    reader = reader_for(site, name, options)
    outcome = Outcome(name, decoded.container, tables[0].signature)
    laid_out = _lay_out(tables, reader)
    collector = Collector(site.clock())
    points = _default_points(laid_out, reader)
    offsets: dict[str, int] = {}
    zones: set[str] = set()
    for sheet, group in groupby(laid_out, lambda each: each[0].sheet.name):
        offsets[sheet] = collector.line_offset
        for table, layout in group:
            cells = Cells(table, layout, reader, outcome, decoded.separator, points[sheet])
            zones |= _read_table(site, cells, collector)
        collector.line_offset += int(table.sheet.lines[-1])
    batch = collector.batch()
    if not (len(batch) and any("unit" in layout.roles for _, layout in laid_out)):
        _refuse_if_unitless(outcome)
    outcome.facts += [f"Times are in {zone}." for zone in sorted(zones)]
    outcome.notes += _assumptions(collector, [s.name for s in decoded.sheets if len(s) and s.name not in offsets])
    outcome.notes += decoded.notes
    for title, why in decoded.unreadable.items() if not options.sheet else ():
        outcome.reject("unreadable sheet", 1, f"this sheet {why} To read only another, give --sheet NAME.", title)
    outcome.skipped = +outcome.skipped
    outcome.facts = list(dict.fromkeys(outcome.facts))
    outcome.notes = list(dict.fromkeys(outcome.notes))
    return batch, outcome, [(sheet, offset) for sheet, offset in offsets.items() if sheet]


def reader_for(site: Site, name: str, options: Options) -> Reader:
    names = PointNames(site.roster())

    def point(given: str) -> str:
        return names.find(given) or site.roster().owner(given).id

    if options.unit and not measures(options.unit.partition(" as ")[0]):
        raise Refused(f"'{options.unit}' is not a unit that is known. Try one such as gpm, MGD, gal, mg/L or degF.")
    if options.parameter:
        site.packs.parameters.named(options.parameter)
    options = options.model_copy(update={"point": options.point and point(options.point)})
    points = PointNames(site.roster(), {alias: point(given) for alias, given in options.aliases.items()}, options.point)
    words = vocabulary(site.packs)
    _check_meanings(site, "role", options.roles, all_roles(words))
    _check_meanings(site, "meaning", options.words, list(MEANINGS))
    return Reader(name, site.packs.parameters, words.told(options.words), points, options, site.incidental_analytes())


def _check_meanings(site: Site, noun: str, given: dict[str, str], known: list[str]) -> None:
    catalog = site.packs.parameters
    for meaning in given.values():
        name = meaning.partition(":")[0]
        if meaning not in known and name not in catalog and not catalog.match(name):
            raise Refused(f"There is no {noun} or parameter '{name}'. The {noun}s are {', '.join(known)}.")


def _lay_out(tables: list[Table], reader: Reader) -> list[tuple[Table, Layout]]:
    """The tables that have readings in them."""
    parts = (part for table in tables for part in side_by_side(table, reader.vocabulary))
    dated = [found for part in parts if (found := name_columns(part, reader))]
    for given in reader.options.columns:
        if dated and all(given in layout.not_found for _, layout in dated):
            raise Refused(f"{reader.name}: {unknown('column', given, dated[0][1].names)}")
    headers = {squashed(name) for _, layout in dated for name in layout.names}
    headers |= {f"column{place}" for table in tables for place in range(1, len(table.header) + 1)}
    for given in reader.options.roles:
        if dated and squashed(given) not in headers:
            raise Refused(f"{reader.name}: {unknown('column', given, dated[0][1].names)}")
    if with_values := [(table, layout) for table, layout in dated if layout.values]:
        return with_values
    if not dated:
        raise Refused(f"{reader.name} has no dates for its results. Add a column headed 'Sample date'.")
    table, layout = dated[0]
    shown = ", ".join(f"'{each[:60]}'" for each in layout.names[:12])
    # One parameter for the whole file would misread rows that each name their own.
    if any(table.columns[index].share(str.isalpha) for index in layout.left_out):
        remedy = "Say what each column is with --map 'HEADER=ROLE', or with --column 'HEADER=PARAMETER:UNIT'."
    else:
        remedy = "Say what it holds with --parameter and --unit, or with --column 'HEADER=PARAMETER:UNIT'."
    raise Refused(f"{reader.name} has no column of a known parameter among {shown}. {remedy}")


def _default_points(laid_out: list[tuple[Table, Layout]], reader: Reader) -> dict[str, str | None]:
    """For each sheet. Its name is weaker evidence than --point, unless the workbook has a sheet for each point."""
    named = {table.sheet.name: reader.points.find(table.sheet.name) for table, _ in laid_out}
    given = reader.options.point
    if len(named) == 1:
        return {sheet: given or point for sheet, point in named.items()}
    elsewhere = {sheet for sheet in named if reader.vocabulary.sounds_like_a_point(sheet)}
    return {sheet: point or (None if sheet in elsewhere else given) for sheet, point in named.items()}


def _read_table(site: Site, cells: Cells, collector: Collector) -> set[str]:
    """Gives the zones that its times were in."""
    refuse_if_ambiguous(cells)
    clock = TableClock(cells, site.roster(), site.calendar)
    for value in cells.layout.values:
        row_filter = RowFilter(cells, value)
        particulars = Particulars(cells, value)
        for point, rows in row_filter.series():
            SeriesReader(row_filter, particulars, clock, point, rows).read_into(collector)
    describe(cells)
    return clock.zones_used


def _refuse_if_unitless(outcome: Outcome) -> None:
    if lacking := [group for group in outcome.rejections if group.cause == "no unit"]:
        raise Refused(f"{next(iter(lacking[0]))}, such as --unit mg/L or --unit gpm.")


def _assumptions(collector: Collector, unread_sheets: list[str]) -> list[str]:
    notes = []
    for kind in sorted({kind for _, kind in +collector.assumed}):
        names = ", ".join(name for name, each in +collector.assumed if each == kind)
        notes.append(f"No sample type was given, so {kind} was assumed for {names}.")
    if unread_sheets:
        notes.append(f"Sheets left out: {', '.join(unread_sheets)}.")

    return notes
