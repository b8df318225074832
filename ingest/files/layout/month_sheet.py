"""Dates the rows of a monthly sheet, which numbers its days 1 to 31 and names the month once, above them."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ingest.files.decode.grid import Column, Sheet
from ingest.files.layout.table import rows_with
from ingest.text.timestamps import parse_month
from ingest.text.vocabulary import Vocabulary
from pretreat.model.errors import Refused
from pretreat.model.localtime import Month

_MOST_ROWS = 5000

_TITLE_ROWS = 15
_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MONTHS = (
    re.compile(rf"\b({_NAME})\W+(?:year\W+)?(\d{{4}}|(?<=-)\d\d)\b", re.IGNORECASE),
    re.compile(r"\bmonth\W+(\d\d?)\W+(?:year\W+)?(\d{4})\b", re.IGNORECASE),
    re.compile(r"\b(?:month|period)(?:\W+year)?\W+(\d{4}-\d\d|\d\d?/\d\d?/\d{4})", re.IGNORECASE),
    re.compile(r"^(\d{4}-\d\d)$"),
)


def with_days_dated(file: str, sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """The sheet itself, unless it is of that kind. It may hold one month below another."""
    if len(sheet) > _MOST_ROWS:
        return sheet
    for place, column in enumerate(sheet.columns):
        headers = [
            row
            for row in rows_with(column, lambda text: vocabulary.role(text) == "day" or text.lower() == "date")
            if _counts_days(column, row) and not {"month", "timestamp"} & _other_roles(sheet, row, place, vocabulary)
        ]
        if headers:
            dated = _dated(file, sheet, column, headers)
            return replace(sheet, columns=[*sheet.columns[:place], dated, *sheet.columns[place + 1 :]])
    return sheet


def _other_roles(sheet: Sheet, row: int, place: int, vocabulary: Vocabulary) -> set[str | None]:
    return {vocabulary.role(cell) for index, cell in enumerate(sheet.row(row)) if index != place}


def _is_a_day(text: str) -> bool:
    return len(text) <= 2 and text.isascii() and text.isdigit() and 1 <= int(text) <= 31


def _counts_days(column: Column, header: int) -> bool:
    below = (column[row] for row in range(header + 1, min(header + 6, len(column.codes))))
    return _is_a_day(next((text for text in below if text[:1].isdigit()), ""))


def _dated(file: str, sheet: Sheet, days: Column, headers: list[int]) -> Column:
    texts = [days[row] for row in range(len(sheet))]
    top = 0
    for header, end in pairwise([*headers, len(sheet)]):
        titles = [" ".join(sheet.row(row)).strip() for row in range(max(top, header - _TITLE_ROWS), header)]
        month = _month_in(" ".join(titles)) or (_month_in(sheet.name) if len(headers) == 1 else None)
        if month is None:
            raise Refused(
                f"{file}, line {sheet.lines[header]}, numbers the days of a month, but does not say which month. "
                "Add a line such as 'Month: March 2026'."
            )
        texts[header] = "Date"
        for row in range(header + 1, end):
            if _is_a_day(texts[row]):
                texts[row] = f"{month}-{texts[row]:0>2}"
                top = row + 1
    known = list(dict.fromkeys(["", *texts]))
    return Column(np.array([known.index(text) for text in texts], np.int32), known)


def _month_in(text: str) -> Month | None:
    """The one that is labeled as the month; else the only one, since a form also says when it was revised."""
    found = {}
    for each in (each for pattern in _MONTHS for each in pattern.finditer(text)):
        with suppress(ValueError):
            labeled = re.search(r"month|period|\bfor\b", text[max(0, each.start() - 14) : each.end()], re.IGNORECASE)
            found[parse_month(" ".join(each.groups()))] = bool(labeled)
    months = [month for month, labeled in found.items() if labeled] or list(found)
    return months[0] if len(months) == 1 else None
