"""A sheet of text cells. Each column keeps its distinct texts once, so that each is understood only once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress, count, repeat, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pretreat.model.errors import Refused

MOST_COLUMNS = 1000
LONGEST_CELL = 32_767
# Past this many in a column, a text may have more than one code.
_MOST_REMEMBERED = 100_000
_SPOT_CHECKED = 50
_PIECE = 1 << 16
Codes = NDArray[np.integer[Any]]
Picked = NDArray[Any] | slice


def _pieces(rows: int) -> list[slice]:
    """numpy's indexes take eight bytes a row, which is slow unless they fit the processor's cache."""
    return [slice(start, start + _PIECE) for start in range(0, rows, _PIECE)]


def looked_up(table: NDArray[Any], codes: Codes) -> NDArray[Any]:
    found = np.empty(len(codes), table.dtype)
    for piece in _pieces(len(codes)):
        table.take(codes[piece], out=found[piece], mode="clip")  # any other mode copies `out`
    return found


def grouped(keys: Codes) -> Iterator[NDArray[np.int64]]:
    """The places that have each key, in order."""
    found = defaultdict(list)
    for piece in _pieces(len(keys)):
        order = np.argsort(keys[piece], kind="stable")
        ordered = keys[piece][order]
        starts = [0, *(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1).tolist()]
        for key, places in zip(ordered[starts].tolist(), np.split(order + piece.start, starts[1:]), strict=True):
            found[key].append(places)
    return (np.concatenate(found[key]) for key in sorted(found))


class Packed(NamedTuple):
    """Texts end to end in UTF-8, each with a zero byte after it, for work on all of them at once."""

    data: NDArray[np.uint8]
    # With one more, where the last text ends. Some padding follows, so that looking ahead is safe.
    starts: NDArray[np.int64]

    @staticmethod
    def of(texts: list[str]) -> "Packed":
        together = "\0".join(chain(texts, [" " * 12]))
        data = np.frombuffer(together.encode(errors="replace"), np.uint8)
        starts = np.concatenate([[0], np.flatnonzero(data == 0) + 1])
        if len(starts) > len(texts) + 1:
            return Packed.of([text.replace("\0", "?") for text in texts])
        return Packed(data, starts)

    def in_arrow(self) -> Any:
        import pyarrow

        buffers = [None, pyarrow.py_buffer(self.starts), pyarrow.py_buffer(self.data)]
        return pyarrow.Array.from_buffers(pyarrow.large_string(), len(self.starts) - 1, buffers)


@dataclass(frozen=True)
class Column:
    """Code 0 is the empty cell."""

    codes: Codes
    texts: list[str]

    @staticmethod
    def filled(text: str, rows: int) -> "Column":
        return Column(np.broadcast_to(np.int32(bool(text)), rows), ["", text])

    @property
    def _is_filled(self) -> bool:
        """Made by `filled`, so that one cell stands for all."""
        return len(self.codes) > 1 and self.codes.strides == (0,)

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def at(self, rows: Picked) -> list[str]:
        return list(map(self.texts.__getitem__, self.codes[rows].tolist()))

    def pick(self, rows: Picked) -> "Column":
        if self._is_filled and isinstance(rows, np.ndarray) and rows.dtype != bool:
            return Column(np.broadcast_to(self.codes[0], len(rows)), self.texts)
        return Column(self.codes[rows], self.texts)

    def rewritten(self, rewrite: Callable[[str], str]) -> "Column":
        return Column(self.codes, ["", *map(rewrite, self.texts[1:])])

    def same_as(self, other: "Column") -> NDArray[np.bool_]:
        """Row by row."""
        known: dict[str, int] = {}
        mine, theirs = (each.each(lambda text: known.setdefault(text, len(known)), np.int32) for each in (self, other))
        return np.asarray(mine == theirs)

    def patched(self, where: NDArray[np.bool_], other: "Column") -> "Column":
        """With the other column's cells in some rows."""
        moved = other.codes.astype(np.int32) + len(self.texts)
        return Column(np.where(where, moved, self.codes), self.texts + other.texts)

    @cached_property
    def used_codes(self) -> NDArray[np.int64]:
        """The codes that its cells have."""
        present = np.zeros(len(self.texts), bool)
        for piece in [slice(1)] if self._is_filled else _pieces(len(self.codes)):
            present[self.codes[piece].astype(np.intp)] = True
        return np.flatnonzero(present)

    @cached_property
    def used(self) -> list[int]:
        found: list[int] = self.used_codes.tolist()
        return found

    @cached_property
    def packed(self) -> "Packed":
        return Packed.of(self.texts)

    @cached_property
    def words(self) -> list[int]:
        """The codes of the texts that start with a letter or a #."""
        data, starts = self.packed
        not_numbers = np.flatnonzero(data[starts[:-1]] - ord("0") > 9).tolist()
        return [code for code in not_numbers if (first := self.texts[code][:1]).isalpha() or first == "#"]

    def distinct(self) -> list[str]:
        return [self.texts[code] for code in self.used if code]

    def each(self, read: Callable[[str], Any], kind: Any = bool) -> NDArray[Any]:
        """`read` of every cell, worked out once for each distinct text."""
        table = np.zeros(len(self.texts), kind)
        used = self.used
        found = (read(self.texts[code]) for code in used)
        table[used] = np.fromiter(map(bool, found) if kind is bool else found, kind, len(used))
        if len(used) == 1 or (kind is bool and used and table[used].all() == table[used].any()):
            return np.full(len(self.codes), table[used[0]])
        return looked_up(table, self.codes)

    def share(self, test: Callable[[str], object]) -> float:
        """Of a spread of its filled cells, the share that pass."""
        filled = self.codes[self.codes > 0]
        sample = filled[:: max(1, len(filled) // 60)].tolist()
        return sum(bool(test(self.texts[code])) for code in sample) / len(sample) if sample else 0.0


@dataclass(frozen=True)
class Sheet:
    name: str
    lines: Codes
    columns: list[Column]
    # The last line has no line ending and fewer cells than those before it.
    cut_short: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.columns]


def _tidy(text: str) -> str:
    """Without padding, and without the guards that keep a spreadsheet from reading it as a number or a formula."""
    text = text.strip()
    if text[:2] == '="' and text[-1] == '"':
        return text[2:-1]
    guarded = text[:1] == "'" and (text.count("'") == 1 or text[1] in "=+-@'")
    return text[1:] if guarded else text


def _coded(texts: list[str], known: list[str], index: dict[str, int]) -> Codes:
    """Each text's place in `known`, to which the new ones are added."""
    together = "".join(texts)
    texts = list(map(_tidy if "'" in together or '="' in together else str.strip, texts))
    if len(index) < _MOST_REMEMBERED:
        fresh = [text for text in dict.fromkeys(texts) if text not in index]
        index.update(zip(fresh, count(len(known))))
        known += fresh
    elif all(texts) and index.keys().isdisjoint(texts[::_SPOT_CHECKED]):  # as times are, which never come again
        known += texts
        return np.arange(len(known) - len(texts), len(known))
    codes = np.fromiter(map(index.get, texts, repeat(-1)), np.int64, len(texts))
    is_new = codes < 0
    codes[is_new] = len(known) + np.arange(is_new.sum())
    known += compress(texts, is_new.tolist())
    return codes


class SheetBuilder:
    def __init__(self, file: str, name: str = "") -> None:
        self.file = file
        self.name = name
        self._lines: list[Codes] = []
        self._columns: list[tuple[list[Codes], list[str], dict[str, int]]] = []

    def add_rows(self, lines: Sequence[int], rows: Sequence[Sequence[str]]) -> None:
        for line, row in zip(lines, rows, strict=True):
            if len(row) > MOST_COLUMNS and any(row[MOST_COLUMNS:]):
                raise Refused(f"{self.file}, line {line}, has more than {MOST_COLUMNS:,} columns. Export fewer.")
        columns = []
        for cells in zip_longest(*(row[:MOST_COLUMNS] for row in rows), fillvalue=""):
            index: dict[str, int] = {}
            codes = np.array([index.setdefault(cell, len(index)) for cell in cells], np.int32)
            columns.append((codes, list(index)))
        self.add_columns(np.array(lines, np.int32), columns)

    def add_columns(self, lines: Codes, columns: Iterable[tuple[Codes, list[str]]]) -> None:
        for place, (codes, texts) in enumerate(columns):
            if place == len(self._columns):
                self._columns.append(([np.zeros(len(part), np.uint8) for part in self._lines], [""], {"": 0}))
            if max(map(len, texts), default=0) > LONGEST_CELL:
                line = lines[np.argmax(codes == texts.index(max(texts, key=len)))]
                raise Refused(
                    f"{self.file}, line {line}, has a cell longer than {LONGEST_CELL:,} characters. Shorten it."
                )
            parts, known, index = self._columns[place]
            table = _coded(texts, known, index)
            parts.append(looked_up(table.astype(np.min_scalar_type(len(known))), codes))
        self._lines.append(lines)
        for parts, _, _ in self._columns:
            parts += [np.zeros(len(lines), np.uint8)] * (len(self._lines) - len(parts))

    def sheet(self, cut_short: bool = False) -> Sheet:
        columns = []
        for parts, texts, _ in self._columns:
            columns.append(Column(np.concatenate(parts), texts))
            parts.clear()
        return Sheet(self.name, np.concatenate([np.empty(0, np.int32), *self._lines]), columns, cut_short)
