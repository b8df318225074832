"""Sorts a long column of times by the hour, so that only each hour's first and last need to be read as text."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ingest.files.decode.grid import Column, Packed
from pretreat.model.localtime import MINUTE, SECOND
from pretreat.model.readings import Bools, Ints

FEWEST_SORTED = 5000
_ZERO = ord("0")
Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Hours:
    """Texts share an hour if they differ only in the digits that seem to be minutes and seconds."""

    cells: Column
    # For each of the column's codes that is in use: its hour, and how far past that hour it seems to be.
    codes: Ints
    hour: Ints
    past: Ints
    # For each hour, the places in `codes` of its earliest and latest.
    earliest: Ints
    latest: Ints

    @staticmethod
    def of(cells: Column) -> "Hours":
        codes = cells.used_codes
        if len(codes) < FEWEST_SORTED:
            places = np.arange(len(codes))
            return Hours(cells, codes, places, np.zeros_like(places), places, places)
        hour, past = _split(cells.packed)
        hour = hour[codes]
        past = past[codes]
        order = np.argsort(hour << 22 | past, kind="stable")  # an hour has under 2**22 milliseconds
        is_first = np.diff(hour[order], prepend=-1) > 0
        hour[order] = np.cumsum(is_first) - 1
        return Hours(cells, codes, hour, past, order[is_first], order[np.append(is_first[1:], True)])

    @property
    def examples(self) -> list[str]:
        """A text of each hour. They show every date that the column has."""
        return [self.cells.texts[code] for code in self.codes[self.earliest].tolist() if code]


def _split(texts: Packed) -> tuple[Ints, Ints]:
    """A number for each text's hour, and the milliseconds past it."""
    data = texts.data.copy()
    starts = texts.starts
    colons = np.append(np.flatnonzero(data == ord(":")), starts[-1])
    colon = colons[np.searchsorted(colons, starts[:-1])]
    has_minutes, minutes = _take_field(data, colon, colon < starts[1:], ":", 2)
    has_seconds, seconds = _take_field(data, colon + 3, has_minutes, ":", 2)
    _, milliseconds = _take_field(data, colon + 6, has_seconds, ".", 3)
    hours = Packed(data, starts).in_arrow().dictionary_encode().indices
    hour = np.frombuffer(hours.buffers()[1], np.int32, len(hours)).astype(np.int64)
    return hour, minutes * MINUTE + seconds * SECOND + milliseconds


def _take_field(data: Bytes, at: Ints, where: Bools, mark: str, width: int) -> tuple[Bools, Ints]:
    """Finds the mark and so many digits, and blanks the digits. Gives which texts had them, and their number."""
    found = where & (data[at] == ord(mark))
    numbers = np.zeros(len(at), np.int64)
    if not found.any():
        return found, numbers
    for place in range(1, width + 1):
        digits = data[at + place] - _ZERO  # anything else wraps around to more than 9
        found &= digits <= (5 if (place, width) == (1, 2) else 9)
        numbers = numbers * 10 + digits
    found &= data[at + width + 1] - _ZERO > 9
    taken = at[found]
    for place in range(1, width + 1):
        data[taken + place] = 1
    return found, numbers * found
