"""Stage three: say what each column is, by its header where it has one and otherwise by what is in it."""

import re
from collections.abc import Callable
from dataclasses import replace

from ingest.files.headers import Heading, is_unit, name_and_unit, read_heading
from ingest.files.layout import DATE_PARTS, PER_RESULT, Layout, Reader, ValueColumn
from ingest.files.table import Table, looks_numeric
from ingest.files.wide import wide_values
from ingest.stamps import is_stamp, is_time
from ingest.vocabulary import has_phrase
from pretreat.model.errors import Refused
from pretreat.model.parameters import words


def name_columns(table: Table, reader: Reader) -> Layout | None:
    """None if the table has no time, and so is not of readings."""
    text = " ".join([*table.preamble, *table.header, *(cell for row in table.below for cell in row)]).lower()
    logger = next(
        (name for name, marks in reader.vocabulary.loggers.items() if any(m.lower() in text for m in marks)), None
    )
    layout = Layout(_names(table, reader), logger)
    meanings = {i: found for i, name in enumerate(layout.names) if (found := reader.vocabulary.roles.of_header(name))}
    meanings = {
        i: m for i, m in meanings.items() if not reader.mapped(layout.names[i]) and not _is_flow_q(layout.names[i])
    }
    if not _find_times(table, layout, meanings):
        return None
    for index, (role, _) in sorted(meanings.items(), key=lambda each: (each[1][1], each[0])):
        if index in layout.free() and role not in (
            "timestamp",
            "time",
            "other",
            *DATE_PARTS,
            "hour",
            "minute",
            "second",
        ):
            layout.roles.setdefault(role, index)
    for index in layout.free():
        if not table.columns[index].codes.any() and not table.header[index]:
            layout.left_out[index] = ""
        elif index in meanings and meanings[index][0] not in PER_RESULT:
            layout.left_out[index] = "not needed"
    _find_by_content(table, layout, reader)
    if "parameter" in layout.roles:
        _long_values(table, layout, reader)
    else:
        wide_values(table, layout, reader)
    for index in layout.free():
        layout.left_out[index] = (
            "not named by --column" if reader.options.columns else "not in the catalogue of parameters"
        )
    return layout


def _is_flow_q(name: str) -> bool:
    """Q heads a lab's qualifiers, and with a unit an engineer's flow."""
    return words(name)[:1] == ["q"] and len(words(name)) > 1


def _names(table: Table, reader: Reader) -> list[str]:
    """Each header, completed from a merged group above it or a second row below it."""
    roles, names = reader.vocabulary.roles, []
    group = next((row for row in table.above[-1:] if len(set(row) - {""}) > 1 or not row[0]), [""] * len(table.header))
    second = next((row for row in table.below[:1] if {roles.of(cell) for cell in row} & {"value", "qualifier"}), None)
    upper, lower = (table.header, second) if second else (group, table.header)
    spanning = ""
    for index, (top, name) in enumerate(zip(upper, lower, strict=True)):
        spanning = top or spanning  # in a CSV, a merged cell has its text only at the left
        about = read_heading(spanning, reader.catalogue, reader.points, reader.vocabulary)
        generic = roles.of(next(name_and_unit(name))[0]) in ("value", *PER_RESULT) or is_unit(name.strip("()[]"))
        if (generic and about.match and not reader.catalogue.match(name)) or (
            about.point and not about.match and not roles.of_header(name)
        ):
            name = f"{spanning} {'' if roles.of(name) == 'value' else name}".strip()
        elif top and top != name and has_phrase(top, reader.vocabulary.look_alikes) and not roles.of_header(name):
            name = f"{top} {name}"
        names.append((top if second and roles.of_header(top) else name or top) or f"column {index + 1}")
    return names


def _find_times(table: Table, layout: Layout, meanings: dict[int, tuple[str, int]]) -> bool:
    """The best-named column that really holds dates, and one with times of day if the dates lack them."""
    named = [
        i for _, i in sorted(((m[0] == "time", m[1]), i) for i, m in meanings.items() if m[0] in ("timestamp", "time"))
    ]
    unnamed = [i for i in range(len(layout.names)) if i not in meanings or i == 0]
    parts = {role: index for index, (role, _) in meanings.items() if role in (*DATE_PARTS, "hour", "minute", "second")}
    dated = [i for i in named if table.columns[i].share(lambda text: is_stamp(text, numbers=True)) > 0.3]
    if not dated and parts.keys() >= set(DATE_PARTS):
        layout.roles |= parts
    else:
        dated = dated or [i for i in unnamed if table.columns[i].share(is_stamp) > 0.5]
        dated = dated or [
            i for i in unnamed[:1] if table.columns[i].share(lambda t: len(t) > 9 and is_stamp(t, True)) > 0.9
        ]
        dated = dated or [i for i in named if meanings[i][0] == "timestamp"]
        if not dated:
            return False
        layout.roles["timestamp"] = dated[0]
        layout.roles |= {
            role: parts[role] for role in ("hour", "minute", "second") if "hour" in parts and role in parts
        }
    if "hour" not in layout.roles and not (
        "timestamp" in layout.roles and table.columns[dated[0]].share(_has_own_time)
    ):
        timed = [i for i in named if meanings[i][0] == "time" and i not in layout.roles.values()]
        timed += [
            i
            for i in unnamed
            if i - 1 in layout.roles.values() and table.columns[i].share(lambda t: ":" in t and is_time(t)) > 0.5
        ]
        if timed:
            layout.roles["time"] = timed[0]
    return True


def _has_own_time(text: str) -> bool:
    return bool(re.search(r"\d:\d\d", text)) and not re.search(r"[ T](00?:00(:00(\.0+)?)?|12:00(:00)? AM)$", text)


def _find_by_content(table: Table, layout: Layout, reader: Reader) -> None:
    """A column of points, parameters, units or types shows what it is, under any header or none."""
    tests: dict[str, Callable[[str], object]] = {
        # A number that happens to be a point's id proves nothing.
        "point": lambda text: not looks_numeric(text) and reader.points.candidates(text),
        "parameter": lambda text: reader.mapped(text) or (not looks_numeric(text) and reader.catalogue.match(text)),
        "unit": lambda text: len(text) > 1 and is_unit(text),
        "sample_type": lambda text: text.lower() in ("grab", "composite", "continuous"),
    }
    for role, test in tests.items():
        named = [
            layout.roles[each] for each in ("sample_name", "sample_id") if each in layout.roles and role == "point"
        ]
        found = [index for index in named + layout.free() if table.columns[index].share(test) > 0.3]
        if found and role not in layout.roles:
            layout.roles[role] = found[0]


def _long_values(table: Table, layout: Layout, reader: Reader) -> None:
    """One value column; or one for each point, headed by its name."""
    headings = {
        i: read_heading(layout.names[i], reader.catalogue, reader.points, reader.vocabulary)
        for i in layout.numeric(table)
    }
    if "value" in layout.roles:
        index = layout.roles.pop("value")
        layout.values = [ValueColumn(index, Heading("", next(name_and_unit(layout.names[index]))[1]))]
    elif at_points := [
        ValueColumn(i, replace(heading, match=None)) for i, heading in headings.items() if heading.point
    ]:
        layout.values = at_points
    elif len(headings) == 1:
        layout.values = [ValueColumn(i, replace(heading, match=None)) for i, heading in headings.items()]
    else:
        raise Refused(
            f"{reader.name} names a parameter in each row, but no column is plainly its result. Head that one 'Result'."
        )
