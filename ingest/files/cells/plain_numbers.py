"""Reads a long column's ordinary numbers all at once, as when a historian writes each to six places."""

import numpy as np

from ingest.files.decode.grid import Packed
from ingest.text.values import PLAIN_NUMBER
from pretreat.model.readings import Floats


def plain_numbers(texts: Packed) -> Floats:
    """NaN for any text that is more than digits, a sign and a decimal point."""
    import pyarrow
    import pyarrow.compute

    cells = pyarrow.compute.ascii_rtrim(texts.in_arrow(), "\0")
    is_plain = pyarrow.compute.match_substring_regex(cells, f"^{PLAIN_NUMBER.pattern}$")
    plain = cells.filter(is_plain).cast(pyarrow.float64())
    places = pyarrow.compute.indices_nonzero(is_plain)
    numbers = np.full(len(cells), np.nan)
    if len(plain):  # by their buffers, since `to_numpy` would load pandas
        found = np.frombuffer(plain.buffers()[1], np.float64, len(plain))
        numbers[np.frombuffer(places.buffers()[1], np.int64, len(places))] = found + 0.0
    return numbers
