"""Unbroken runs of readings that meet a condition."""

from dataclasses import dataclass

import numpy as np

from pretreat.model.localtime import Instant
from pretreat.model.readings import Bools, Floats, Series


@dataclass(frozen=True)
class Run:
    first: int
    last: int
    start: Instant
    last_at: Instant
    # The first reading back, or the last one of the run where the data stops.
    end: Instant
    ongoing: bool


def runs_where(series: Series, met: Bools, max_gaps: Floats) -> list[Run]:
    """A run ends at a reading that does not meet the condition, at a gap that is too long, and at excluded time."""
    if not met.any():
        return []
    at = series.at
    followed = series.followed(max_gaps) & np.append(~np.isnan(series.value[1:]), False)
    goes_on = met & followed & np.append(met[1:], False)
    firsts = np.flatnonzero(met & ~np.insert(goes_on[:-1], 0, False)).tolist()
    lasts = np.flatnonzero(met & ~goes_on).tolist()
    return [
        Run(first, last, int(at[first]), int(at[last]), int(at[last + int(followed[last])]), last == len(at) - 1)
        for first, last in zip(firsts, lasts, strict=True)
    ]
