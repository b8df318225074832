"""Every table. Instants are milliseconds of UTC, days and months are ISO text, and money is decimal text."""

from pretreat.store.tables.bills import BillRow, EntryRow, RiderRow
from pretreat.store.tables.columns import Table
from pretreat.store.tables.findings import Alert, Delivery, FindingRow, Note, RecordRow, RouteRow, Silence, Stale, Told
from pretreat.store.tables.readings import (
    DayExtremes,
    DayVolumeRow,
    Exclusion,
    FilePart,
    MonthVolume,
    Origin,
    Packed,
    Profile,
    Reading,
    ReportRow,
    ResultRow,
    SeriesRow,
    SetAside,
)
from pretreat.store.tables.site import AccountVersion, Attempts, Audit, Device, SignIn, State, User

__all__ = [
    "AccountVersion",
    "Alert",
    "Attempts",
    "Audit",
    "BillRow",
    "DayExtremes",
    "DayVolumeRow",
    "Delivery",
    "Device",
    "EntryRow",
    "Exclusion",
    "FilePart",
    "FindingRow",
    "MonthVolume",
    "Note",
    "Origin",
    "Packed",
    "Profile",
    "Reading",
    "RecordRow",
    "ReportRow",
    "ResultRow",
    "RiderRow",
    "RouteRow",
    "SeriesRow",
    "SetAside",
    "SignIn",
    "Silence",
    "Stale",
    "State",
    "Table",
    "Told",
    "User",
]
