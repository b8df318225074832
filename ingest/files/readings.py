"""The stages in order: a file of readings in, and a batch out, with an account of every cell."""

from dataclasses import replace

import numpy as np

from ingest.files.columns import name_columns
from ingest.files.decode import Decoded
from ingest.files.grid import Column
from ingest.files.layout import Layout, Reader
from ingest.files.options import Options
from ingest.files.outcome import ColumnFate, Outcome, Rejections
from ingest.files.rows import Rows
from ingest.files.series import Collector, SeriesReader
from ingest.files.table import Table, find_table, looks_numeric
from ingest.points import PointNames
from ingest.vocabulary import has_phrase, vocabulary
from pretreat.model.errors import Refused, unknown
from pretreat.model.numbers import count
from pretreat.model.readings import Batch
from pretreat.model.units import measures
from pretreat.site.site import Site

_ROLE_WORDS = {
    "timestamp": "the date",
    "time": "the time of day",
    "qc": "the kind of quality control",
    "detected": "whether detected",
}


def find_tables(site: Site, name: str, decoded: Decoded, options: Options) -> list[Table]:
    words, sheets = vocabulary(site.packs), {sheet.name: sheet for sheet in decoded.sheets}
    if options.sheet and options.sheet not in sheets:
        raise Refused(f"{name}: {unknown('sheet', options.sheet, sheets)}")
    chosen = (
        [sheets[options.sheet]]
        if options.sheet
        else [s for s in sheets.values() if not has_phrase(s.name, ("qc", "qa"))]
    )
    tables = [
        table for sheet in chosen if (table := find_table(sheet, words, site.packs.parameters, options.header_line))
    ]
    if not (tables := [table for table in tables if len(table.lines)]):
        raise Refused(f"{name} has no table of readings: no rows were found with a date and a value.")
    return tables


def read_readings(
    site: Site, name: str, decoded: Decoded, tables: list[Table], options: Options
) -> tuple[Batch, Outcome, list[tuple[str, int]]]:
    """Also gives each sheet's offset, which is added to its line numbers."""
    reader, outcome = _reader(site, name, options), Outcome(name, decoded.container, tables[0].signature)
    collector, sheets, offset = Collector(site.roster(), site.calendar, site.clock()), [], 0
    layouts = [(table, layout) for table in tables if (layout := name_columns(table, reader))]
    if not any(layout.values for _, layout in layouts):
        headers = ", ".join(f"'{each[:40]}'" for _, layout in layouts[:1] for each in layout.names[:12])
        raise Refused(
            f"{name} has no column of a known parameter{f' among {headers}' if headers else ' with a date beside it'}. "
            "Say what it holds with --parameter and --unit, or with --column 'HEADER=PARAMETER:UNIT'."
        )
    for table, layout in (each for each in layouts if each[1].values):
        rows = Rows(table, layout, reader, outcome, decoded.semicolons)
        _refuse_if_unclear(rows)
        for value in layout.values:
            series = SeriesReader(rows, value, collector, offset)
            for point, indexes, values in rows.sort(value):
                series.read(point, indexes, values)
        _describe(rows)
        if table.sheet.name:
            sheets.append((table.sheet.name, offset))
            offset += int(table.sheet.lines[-1])
    batch = collector.batch()
    if (lacking := [group for group in outcome.rejections if group.cause == "no unit"]) and not any(
        "unit" in x.roles and len(batch) for _, x in layouts
    ):
        raise Refused(f"{next(iter(lacking[0]))}, such as --unit mg/L or --unit gpm.")
    _note_assumptions(
        outcome,
        collector,
        [sheet.name for sheet in decoded.sheets if len(sheet) and sheet.name not in ("", *dict(sheets))],
    )
    outcome.skipped, outcome.notes = +outcome.skipped, list(dict.fromkeys(outcome.notes))
    return batch, outcome, sheets


def _reader(site: Site, name: str, options: Options) -> Reader:
    names = PointNames(site.roster())

    def point(given: str) -> str:
        return names.find(given) or site.roster().owner(given).id

    if options.unit and not measures(options.unit.partition(" as ")[0]):
        raise Refused(f"'{options.unit}' is not a unit that is known. Try one such as gpm, MGD, gal, mg/L or degF.")
    if options.parameter:
        site.packs.parameters.named(options.parameter)
    options = options.model_copy(update={"point": options.point and point(options.point)})
    points = PointNames(site.roster(), {alias: point(given) for alias, given in options.aliases.items()}, options.point)
    return Reader(name, site.packs.parameters, vocabulary(site.packs), points, options)


def _refuse_if_unclear(rows: Rows) -> None:
    table, layout, name = rows.table, rows.layout, rows.reader.name
    last = next(filter(None, table.sheet.row(len(table.sheet) - 1)), "")
    if table.sheet.cut_short and (
        last[:1].isdigit() or rows.stamps["timestamp"].valid[-1] or rows.reader.points.find(last)
    ):
        raise Refused(
            f"{name} stops in the middle of line {table.sheet.lines[-1]}, so it was cut short. Export it again, or remove that line."
        )
    if "point" not in layout.roles and not all(value.heading.point for value in layout.values):
        if not rows.point_of(""):
            raise Refused(f"{name} does not say which point it is from. Give --point.")
        if interleaved := _interleaved(table, layout, rows):
            names = ", ".join(table.columns[interleaved].distinct()[:5])
            raise Refused(
                f"{name} holds several series at the same times, told apart by '{layout.names[interleaved]}' ({names}). "
                "Add each name to its point's `aliases`, or give --alias 'NAME=POINT' for each."
            )


def _interleaved(table: Table, layout: Layout, rows: Rows) -> int | None:
    """A left-out column that explains why the times repeat."""
    times = rows.stamps["timestamp"].codes[:2000].astype(np.int64)
    if (
        {"parameter", "sample_id", "sample_type"} & layout.roles.keys()
        or len(np.unique(times)) > 0.7 * len(times)
        or len(times) < 6
    ):
        return None
    for index in sorted(layout.left_out, key=lambda index: table.columns[index].share(looks_numeric)):
        column = table.columns[index].pick(slice(2000))
        if 1 < len(column.used()) <= len(times) / 3 and len(
            np.unique(times * len(column.texts) + column.codes)
        ) > 1.3 * len(np.unique(times)):
            return index
    return None


def _describe(rows: Rows) -> None:
    table, layout, outcome, sheet = rows.table, rows.layout, rows.outcome, rows.table.sheet.name
    where = f"Sheet {sheet}: the" if sheet else "The"
    header = f"header is on line {table.header_line}" if table.header_line else "table has no header"
    outcome.facts.append(f"{where} {header}, and rows start on line {table.lines[0]}.")
    outcome.facts += [f"This is a {layout.logger} export, so everything in it is continuous."] * bool(layout.logger)
    outcome.facts += ["Dates are day first."] * rows.day_first + ["Commas are decimal marks."] * (rows.mark == ",")
    fates = {
        index: ColumnFate(sheet, "", _ROLE_WORDS.get(role, f"the {role.replace('_', ' ')}"))
        for role, index in layout.roles.items()
    }
    fates |= {index: ColumnFate(sheet, "", f"left out: {why}", True) for index, why in layout.left_out.items() if why}
    for value in layout.values:
        heading = value.heading
        what = heading.match.parameter.name if heading.match else "rejected" if value.problem else "the result"
        unit = heading.unit or rows.reader.options.unit
        fates[value.index] = ColumnFate(
            sheet, "", f"{what}{f' in {unit}' if unit else ''}{f' at {heading.point}' if heading.point else ''}", True
        )
        fates |= {
            index: ColumnFate(sheet, "", f"the {role.replace('_', ' ')} of {what}")
            for role, index in value.beside.items()
        }
    outcome.columns += [replace(fates[index], header=layout.names[index]) for index in sorted(fates)]
    if "parameter" not in layout.roles:
        numeric = [
            i
            for i, why in layout.left_out.items()
            if why != "not needed" and table.columns[i].share(looks_numeric) > 0.3
        ]
        outcome.skipped["in columns that were left out"] += len(numeric) * int(rows.stamps["timestamp"].valid.sum())
        listed = ", ".join(layout.names[index] for index in sorted(numeric)[:12])
        outcome.notes += [f"Columns left out: {listed}{' and more' * (len(numeric) > 12)}."] * bool(numeric)
    for line, lines in table.others:
        if line < (table.header_line or 0):
            outcome.notes.append(
                f"The smaller table on line {line} was left out. To read it, give --header-line {line}."
            )
        else:
            reason = Column.filled(
                f"this is in another table; to read it, import again with --header-line {line}", len(lines)
            )
            outcome.rejections.append(Rejections("another table", outcome.file, sheet, lines, reason, str))


def _note_assumptions(outcome: Outcome, collector: Collector, unread_sheets: list[str]) -> None:
    outcome.facts += [f"Times are in {zone}." for zone in sorted(collector.zones)]
    for kind in sorted({kind for _, kind in +collector.assumed}):
        names = ", ".join(name for name, each in +collector.assumed if each == kind)
        outcome.notes.append(f"No sample type was given, so {kind} was assumed for {names}.")
    if unread_sheets:
        outcome.notes.append(f"Sheets left out: {', '.join(unread_sheets)}.")
    if collector.ahead:
        outcome.notes.append(
            f"{count(collector.ahead, 'reading')} dated in the future. Check the dates and the logger's clock."
        )
