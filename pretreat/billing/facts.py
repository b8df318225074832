"""What a bill is worked out from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date

from pretreat.model.bills import Entry, Hold, Issued, Rider
from pretreat.model.localtime import Instant, Month
from pretreat.model.readings import Result
from pretreat.model.records import Record
from pretreat.model.volumes import DayVolume
from pretreat.rules.context import Context
from pretreat.rules.day_summaries import DaySummary
from pretreat.rules.monthly_volumes import History


class Unbillable(Exception):
    """The bill is held with no total."""

    def __init__(self, reason: str, remedy: str) -> None:
        self.hold = Hold(reason, remedy)


@dataclass(frozen=True)
class Facts:
    """One account's. The callables give a month's samples by point and parameter, and its daily volumes by point."""

    context: Context
    history: History
    samples: Callable[[Month], Mapping[tuple[str, str], list[Result]]]
    conflicts: Callable[[Month], Mapping[tuple[str, str], list[Result]]]
    days: Callable[[Month], Mapping[str, Mapping[date, DayVolume]]]
    issued: Mapping[Month, Issued] = field(default_factory=dict)
    # When each month's report came, by point.
    received: Mapping[Month, Mapping[str, Instant]] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    riders: list[Rider] = field(default_factory=list)
    meter_tests: list[Record] = field(default_factory=list)
    # A fingerprint of all but the account's own data that a month's price rests on.
    prices: Callable[[Month], str] = str
    analyzers: Callable[[Month], Mapping[tuple[str, str], list[DaySummary]]] = field(default=lambda _: {})
    # The day on which the site recorded its first payment.
    first_payment: date | None = None
