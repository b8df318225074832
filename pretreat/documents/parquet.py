"""Readings as Arrow tables, for a DataFrame or a Parquet file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyarrow.parquet

from pretreat.documents.outputs import READING
from pretreat.documents.saving import whole_file
from pretreat.model.readings import ABOVE, BELOW, NO_NUMBER, TIMED_ON_ARRIVAL, Result, Rows
from pretreat.site.monitoring.selection import Selection, point_by_point
from pretreat.site.site import Site

ROWS_IN_A_GROUP = 250_000


def schema(site: Site) -> Any:
    """The columns of `readings`, but for the verdict."""
    instant = pyarrow.timestamp("ms", site.calendar.zone)
    kinds = {"timestamp": instant, "analyzed_at": instant, "id": pyarrow.int64()}
    kinds |= dict.fromkeys(("value", "detection_limit", "reporting_limit"), pyarrow.float64())
    kinds |= dict.fromkeys(("date_only", "timed_on_arrival", "split"), pyarrow.bool_())
    return pyarrow.schema([(name, kinds.get(name, pyarrow.string())) for name in READING if name != "verdict"])


def batches(site: Site, wanted: Selection) -> Iterator[Any]:
    layout = schema(site)
    units = {name: parameter.unit for name, parameter in site.packs.parameters.items()}
    for part in point_by_point(site, wanted):
        columns = _of_samples(part, units) if isinstance(part, list) else _of_a_meter(*part[0], part[1], units)
        if rows := len(columns["timestamp"]):
            yield pyarrow.record_batch([_array(columns.get(each.name), each.type, rows) for each in layout], layout)


def write_parquet(site: Site, wanted: Selection, path: Path) -> int:
    """Holds only a group of rows at a time. Says how many readings it wrote."""
    written = 0
    with whole_file(path) as partial, pyarrow.parquet.ParquetWriter(partial, schema(site), compression="zstd") as file:
        for group in _grouped(batches(site, wanted)):
            file.write_table(group)
            written += len(group)
    return written


def _grouped(small: Iterator[Any]) -> Iterator[Any]:
    """A file with thousands of tiny groups is slow to read."""
    waiting = []
    rows = 0
    for batch in small:
        waiting.append(batch)
        if (rows := rows + len(batch)) >= ROWS_IN_A_GROUP:
            yield pyarrow.Table.from_batches(waiting)
            waiting = []
            rows = 0
    if waiting:
        yield pyarrow.Table.from_batches(waiting)


def _array(cells: object, kind: Any, rows: int) -> Any:
    """One value stands for a whole column of it."""
    if isinstance(cells, list | np.ndarray):
        return pyarrow.array(cells, kind, from_pandas=True)
    return pyarrow.repeat(pyarrow.scalar(cells, kind), rows)


def _of_samples(samples: list[Result], units: dict[str, str]) -> dict[str, Any]:
    own = (name for name in READING if hasattr(Result, name))
    columns = {name: [None if (cell := getattr(each, name)) == "" else cell for each in samples] for name in own}
    return columns | {
        "timestamp": [each.at for each in samples],
        "unit": [units.get(each.parameter) for each in samples],
    }


def _of_a_meter(point: str, parameter: str, rows: Rows, units: dict[str, str]) -> dict[str, Any]:
    flags = rows["flags"]
    bounds = np.array([None, "<", ">", "<"])[flags & (BELOW | ABOVE)]
    return {
        "point": point,
        "parameter": parameter,
        "timestamp": rows["at"].copy(),
        "value": np.where(flags & NO_NUMBER, np.nan, rows["value"]),
        "unit": units.get(parameter),
        "qualifier": bounds if (flags & (BELOW | ABOVE)).any() else None,
        "sample_type": "continuous",
        "date_only": False,
        "timed_on_arrival": flags & TIMED_ON_ARRIVAL > 0,
        "split": False,
    }
