"""A day's measured gallons."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

Source = Literal["daily volume", "interval volumes", "daily flow", "totalizer", "flow"]


@dataclass(frozen=True)
class DayVolume:
    day: date
    gallons: float
    # Milliseconds of the day that were measured.
    measured: int
    source: Source
    # The day starts or ends inside a long totalizer step, so its share of that step is a guess.
    spread: bool = False
    # A fault of the totalizer left some of its flow in doubt.
    broken: bool = False
    # The gallons in one count of its register.
    count: float = 0.0
    # The highest rate that the day is known to have had.
    peak_gpm: float = 0.0
    # Where several inputs measured it: the gallons and the milliseconds of each.
    inputs: Mapping[str, tuple[float, int]] = field(default_factory=dict)


Volumes = Mapping[date, DayVolume]
