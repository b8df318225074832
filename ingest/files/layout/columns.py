"""Stage three: say what each column is, by its header where it has one and otherwise by what is in it."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate, groupby

from ingest.files.decode.grid import Column
from ingest.files.layout.contents import find_by_content
from ingest.files.layout.headers import Heading, is_unit, name_and_unit
from ingest.files.layout.labels import with_labels
from ingest.files.layout.qualifiers import attach_qualifiers
from ingest.files.layout.roles import (
    DATE_PARTS,
    EVERY_ONE_COUNTS,
    IGNORE,
    IGNORED,
    NOT_NEEDED,
    PER_RESULT,
    TIME_PARTS,
    Layout,
    Reader,
    ValueColumn,
    has_times,
    role_in_words,
)
from ingest.files.layout.table import Table, looks_numeric
from ingest.files.layout.wide import wide_values
from ingest.text.timestamps import is_stamp, is_time
from ingest.text.vocabulary import has_phrase, squashed
from pretreat.model.errors import Refused, unknown
from pretreat.model.parameters import words

# Each column's role by its header, and how far down that role's list of names the header is.
Named = dict[int, tuple[str, int]]
_ZONE = re.compile("UTC|GMT|[ECMP][SD]T")
_NOT_BY_HEADER_ALONE = ("timestamp", "time", "other", *DATE_PARTS, *TIME_PARTS)


def name_columns(table: Table, reader: Reader) -> tuple[Table, Layout] | None:
    """None if the table has no time, and so is not of readings. The table gains columns from any labels above it."""
    layout = _roles(table, reader)
    has = set(layout.roles) - {"timestamp"}
    if _is_dated(layout) and not layout.notes:  # a date that is only a guess gives way to a label
        has.add("timestamp")
    if (labeled := with_labels(table, reader, has)) is not table:
        table = labeled
        layout = _roles(labeled, reader)
    if not _is_dated(layout) or not len(table.lines):
        return None
    if layout.is_long:
        _long_values(table, layout, reader)
    else:
        wide_values(table, layout, reader)
    why = "not among the columns that you named" if reader.options.columns else "not in the catalog of parameters"
    numeric = [] if layout.is_long else layout.numeric(table)
    layout.left_out |= {index: why if index in numeric else NOT_NEEDED for index in layout.free()}
    return table, layout


def _is_dated(layout: Layout) -> bool:
    return "timestamp" in layout.roles or "year" in layout.roles


def _roles(table: Table, reader: Reader) -> Layout:
    layout = Layout(column_names(table, reader), _logger(table, reader))
    named = {
        index: found
        for index, name in enumerate(layout.names)
        if (found := reader.vocabulary.roles.of_header(name))
        and not reader.mapped(name)
        and not reader.told_role(name, f"column {index + 1}")
        and not _is_flow_q(name, table.columns[index])
    }
    if wanted := reader.options.result_column:
        places = {squashed(name): index for index, name in enumerate(layout.names)}
        if squashed(wanted) not in places:
            raise Refused(f"{reader.name}: {unknown('column', wanted, layout.names)}")
        named[places[squashed(wanted)]] = "value", -1
    _take_told_roles(layout, reader)
    if not _is_dated(layout):
        _find_date(table, layout, reader, named)
    _find_time_of_day(table, layout, named)
    for index, (role, _) in sorted(named.items(), key=lambda each: (each[1][1], each[0])):
        if index in layout.free() and role not in _NOT_BY_HEADER_ALONE and _fits(role, table.columns[index]):
            layout.assign(index, role)
    for index in layout.free():
        if not table.columns[index].codes.any() and not table.header[index]:
            layout.left_out[index] = ""
        elif index in named and named[index][0] not in PER_RESULT:
            layout.left_out[index] = NOT_NEEDED
    find_by_content(table, layout, reader)
    after_the_time = layout.roles.get("time", layout.roles.get("timestamp", -2)) + 1
    if after_the_time in layout.free() and table.columns[after_the_time].share(_ZONE.fullmatch) == 1:
        layout.roles.setdefault("zone", after_the_time)
    return layout


def _fits(role: str, column: Column) -> bool:
    """`To` also heads the names of people."""
    return (
        role != "sample_end"
        or not column.distinct()
        or bool(column.share(lambda text: text[:1].isdigit() or is_stamp(text)))
    )


def _take_told_roles(layout: Layout, reader: Reader) -> None:
    for index, name in enumerate(layout.names):
        if (told := reader.told_role(name, f"column {index + 1}")) is None:
            continue
        layout.told.add(index)
        if told == IGNORE:
            layout.left_out[index] = IGNORED
        elif told in layout.roles and told not in (*EVERY_ONE_COUNTS, *PER_RESULT):
            both = f"'{layout.names[layout.roles[told]]}' and '{name}'"
            raise Refused(f"{reader.name}: {both} cannot both be {role_in_words(told)}. Choose one.")
        elif told in reader.vocabulary.readings:
            layout.assign(index, told)


def _logger(table: Table, reader: Reader) -> str | None:
    text = " ".join([*table.preamble, *table.header, *(cell for row in table.below for cell in row)]).lower()
    loggers = reader.vocabulary.loggers.items()
    return next((name for name, marks in loggers if any(mark.lower() in text for mark in marks)), None)


def _is_flow_q(name: str, column: Column) -> bool:
    """Q heads a lab's qualifiers, and with a unit or over numbers an engineer's flow."""
    return words(name)[:1] == ["q"] and (len(words(name)) > 1 or column.share(looks_numeric) > 0.5)


def column_names(table: Table, reader: Reader) -> list[str]:
    """Each header, completed from a merged group above it or a second row below it."""
    role = reader.vocabulary.role
    groups = [row for row in table.above[-1:] if len(set(row) - {""}) > 1 or not row[0]]
    seconds = [row for row in table.below[:1] if {"value", "qualifier"} & set(map(reader.vocabulary.roles.of, row))]
    upper = table.header if seconds else next(iter(groups), [""] * len(table.header))
    lower = seconds[0] if seconds else _headers(table, reader)
    names = []
    group = ""
    for place, (top, name) in enumerate(zip(upper, lower, strict=True), 1):
        group = top or group  # in a CSV, a merged cell has its text only at the left
        if seconds and role(top):
            name = top
        elif _group_completes(group, top, name, reader):
            name = group if reader.vocabulary.roles.of(name) == "value" else f"{group} {name}".strip()
        names.append(name or top or f"column {place}")
    return names


def _headers(table: Table, reader: Reader) -> list[str]:
    """One header that spans `Min`, `Avg` and `Max` in the row below becomes three."""
    headers = list(table.header)
    below = next(iter(table.below), [""] * len(table.header))
    spread: Iterable[str] = accumulate(table.header, lambda before, header: header or before)
    for header, spanned in groupby(enumerate(spread), lambda each: each[1]):
        places = [place for place, _ in spanned if below[place].lower() in reader.vocabulary.footer_words]
        for place in places if len(places) > 1 else ():
            headers[place] = f"{header} {below[place]}"
    return headers


def _group_completes(group: str, top: str, name: str, reader: Reader) -> bool:
    """The group gives a bare `Result` or `Max` its parameter, or a parameter its point, or makes it a look-alike."""
    vocabulary = reader.vocabulary
    about = reader.heading(group)
    if name.lower() in vocabulary.footer_words and group != name and not vocabulary.role(group):
        return True
    if top and is_unit(name) and not (vocabulary.role(name) or reader.catalog.match(name) or is_unit(top)):
        return True  # the names are above, and this row has only `Date` and their units
    if about.match:
        bare = vocabulary.roles.of(next(name_and_unit(name))[0]) in ("value", *PER_RESULT) or is_unit(
            name.strip("()[]")
        )
        return bare and not reader.catalog.match(name)
    if vocabulary.role(name) or group == name:
        return False
    return bool(about.point) or vocabulary.is_fraction(group) or has_phrase(top, vocabulary.look_alikes)


def _find_date(table: Table, layout: Layout, reader: Reader, named: Named) -> None:
    """The best-named column that really holds dates; else year, month and day; else any column of dates."""
    ranked = sorted((role == "time", rank, i) for i, (role, rank) in named.items() if role in ("timestamp", "time"))
    by_name = [index for *_, index in ranked if index in layout.free()]
    dated = [index for index in by_name if table.columns[index].share(lambda t: is_stamp(t, numbers=True)) > 0.3]
    parts = {role: index for index, (role, _) in named.items() if role in DATE_PARTS}
    if not dated and len(parts) == len(DATE_PARTS):
        layout.roles |= parts
    elif dated := dated or _dates_by_content(table, layout, reader, named):
        layout.roles["timestamp"] = dated[0]
    elif undated := [index for index in by_name if named[index][0] == "timestamp"]:
        layout.roles["timestamp"] = undated[0]  # so that each row is rejected, with its cell


def _dates_by_content(table: Table, layout: Layout, reader: Reader, named: Named) -> list[int]:
    def is_another_date(index: int) -> bool:
        return has_phrase(layout.names[index], reader.vocabulary.other_dates)

    def is_date(text: str) -> bool:
        return is_stamp(text, numbers=len(text) == len("20260313083000") and text.isdigit())

    unnamed = [index for index in layout.free() if index not in named or index == 0]
    dated = sorted((index for index in unnamed if table.columns[index].share(is_date) > 0.5), key=is_another_date)
    if dated and (len(dated) > 1 or is_another_date(dated[0])):
        layout.notes.append(f"No column is headed as the sample's date, so '{layout.names[dated[0]]}' was used.")
    serial = table.columns[0].share(lambda text: len(text) > 9 and is_stamp(text, numbers=True)) > 0.9
    return dated or ([0] if serial else [])


def _find_time_of_day(table: Table, layout: Layout, named: Named) -> None:
    parts = {role: index for index, (role, _) in named.items() if role in TIME_PARTS}
    if has_times(table, layout):
        return
    if "hour" in parts:
        layout.roles |= parts
        return
    taken = set(layout.roles.values())
    ranked = sorted((rank, index) for index, (role, rank) in named.items() if role == "time" and index not in taken)
    beside = [
        index
        for index in layout.free()
        if index - 1 in taken and table.columns[index].share(lambda text: ":" in text and is_time(text)) > 0.5
    ]
    if timed := [index for _, index in ranked] + beside:
        layout.roles["time"] = timed[0]


def _long_values(table: Table, layout: Layout, reader: Reader) -> None:
    """One value column; or one for each point, headed by its name."""
    headings = {index: replace(reader.heading(layout.names[index]), match=None) for index in layout.numeric(table)}
    at_points = {index: heading for index, heading in headings.items() if heading.point}
    if "value" in layout.roles:
        index = layout.roles.pop("value")
        layout.values = [ValueColumn(index, Heading("", next(name_and_unit(layout.names[index]))[1]))]
    elif at_points or len(headings) == 1:
        layout.values = [ValueColumn(index, heading) for index, heading in (at_points or headings).items()]
    else:
        raise Refused(
            f"{reader.name} names a parameter in each row, but no column is plainly its result. "
            "Say which with --result-column HEADER."
        )
    attach_qualifiers(table, layout, reader)
