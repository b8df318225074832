"""Finds the line of a key in a TOML file, which the parser does not keep."""

import re
from collections import Counter

Place = tuple[int | str, ...]
_HEADER = re.compile(r"\s*(\[\[?)([\w. -]+)\]\]?\s*(?:#.*)?")
_KEY = re.compile(r"""\s*["']?([\w-]+)["']?\s*=""")


def line_of(text: str, wanted: Place) -> int | None:
    """That of the key itself, or else of the nearest table or key that holds it."""
    lines: dict[Place, int] = {}
    entries = Counter[Place]()
    table: Place = ()
    key: Place = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.fullmatch(line):
            table = ()
            names = [name.strip() for name in header[2].split(".")]
            for depth, name in enumerate(names, 1):
                table = (*table, name)
                entries[table] += header[1] == "[[" and depth == len(names)
                table = (*table, entries[table] - 1) if entries[table] else table
            lines[table] = number
        elif found := _KEY.match(line):
            lines[key := (*table, found[1])] = number
        elif line.lstrip().startswith("{"):  # an array with one table on each line
            lines[*key, entries[key]] = number
            entries[key] += 1
    return next((lines[wanted[:cut]] for cut in range(len(wanted), 0, -1) if wanted[:cut] in lines), None)
