"""Records how a table was understood, and what was left out of it."""

from ingest.files.cells.cells import Cells
from ingest.files.decode.grid import Column
from ingest.files.layout.roles import NOT_NEEDED, ValueColumn, role_in_words
from ingest.files.layout.table import looks_numeric
from ingest.files.outcome import ColumnUse, Rejections
from pretreat.model.wording import listed

_LEFT_OUT = "in columns that were left out"


def describe(cells: Cells) -> None:
    cells.outcome.facts += _facts(cells)
    cells.outcome.columns += _uses(cells)
    cells.outcome.notes += cells.layout.notes
    if not cells.layout.is_long:
        _count_columns_left_out(cells)
    _account_for_other_tables(cells)


def _facts(cells: Cells) -> list[str]:
    table = cells.table
    where = f"Sheet {table.sheet.name}: the" if table.sheet.name else "The"
    header = f"header is on line {table.header_line}" if table.header_line else "table has no header"
    facts = [f"{where} {header}, and rows start on line {table.lines[0]}."]
    if cells.layout.logger:
        facts.append(f"This is an export from {cells.layout.logger}, so everything in it is continuous.")
    if cells.day_first:
        facts.append("Dates are day first.")
    if cells.mark == ",":
        facts.append("Commas are decimal marks.")
    return facts


def _value_in_words(cells: Cells, value: ValueColumn) -> str:
    heading = value.heading
    if value.problem:
        return "rejected"
    what = heading.match.parameter.name if heading.match else "the result"
    unit = heading.unit or cells.stated_unit
    return what + (f" in {unit}" if unit else "") + (f" at {heading.point}" if heading.point else "")


def _uses(cells: Cells) -> list[ColumnUse]:
    layout = cells.layout
    became = {index: role_in_words(role) for role, index in layout.roles.items()}
    became |= {index: role_in_words(role) for index, role in layout.further.items()}
    became |= {index: f"left out: {why}" for index, why in layout.left_out.items() if why}
    for marked in (each for each in cells.marked if each.index in layout.left_out):
        if marked.is_remarks:
            became[marked.index] = role_in_words("remarks")
        elif marked.markers:
            became[marked.index] = f"terms that change a result: {listed(list(marked.markers))}"
    for value in layout.values:
        became[value.index] = _value_in_words(cells, value)
        became |= {i: f"{role_in_words(role)} of {layout.names[value.index]}" for role, i in value.beside.items()}
    return [ColumnUse(cells.table.sheet.name, layout.names[i], became[i]) for i in sorted(became)]


def _count_columns_left_out(cells: Cells) -> None:
    layout = cells.layout
    columns = cells.table.columns
    unread = [i for i, why in layout.left_out.items() if why != NOT_NEEDED and columns[i].share(looks_numeric) > 0.3]
    if unread:
        names = [layout.names[index] for index in sorted(unread)]
        rows = int(cells.stamps["timestamp"].valid.sum())
        cells.outcome.skipped[_LEFT_OUT] += len(unread) * rows
        cells.outcome.skipped_names[_LEFT_OUT].update(dict.fromkeys(names, rows))


def _account_for_other_tables(cells: Cells) -> None:
    """One above is usually a summary. One below is usually more results, which must not pass unnoticed."""
    table = cells.table
    outcome = cells.outcome
    for line, lines in table.others:
        if line < (table.header_line or 0):
            outcome.notes.append(
                f"The smaller table on line {line} was left out. To read it, give --header-line {line}."
            )
        elif len(lines):
            reason = f"this is in another table; to read it, import again with --header-line {line}"
            quoted = Column.filled(reason, len(lines))
            outcome.rejections.append(Rejections("another table", outcome.file, table.sheet.name, lines, quoted, str))
