"""Every table. Instants are milliseconds of UTC, days and months are ISO text, and money is decimal text."""

from pretreat.store.tables.bills import BillRow, EntryRow, RiderRow
from pretreat.store.tables.columns import Table
from pretreat.store.tables.findings import Alert, Delivery, FindingRow, Note, RecordRow, RouteRow, Silence, Stale, Told
from pretreat.store.tables.readings import (
    Block,
    DayExtremes,
    DayVolumeRow,
    Exclusion,
    FilePart,
    MonthVolume,
    Origin,
    Profile,
    Reading,
    ReportRow,
    ResultRow,
    SeriesRow,
    SetAside,
    Shelved,
)
from pretreat.store.tables.site import AccountVersion, Attempts, Audit, Device, SignIn, State, User

__all__ = [
    "AccountVersion",
    "Alert",
    "Attempts",
    "Audit",
    "BillRow",
    "Block",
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
    "Profile",
    "Reading",
    "RecordRow",
    "ReportRow",
    "ResultRow",
    "RiderRow",
    "RouteRow",
    "SeriesRow",
    "SetAside",
    "Shelved",
    "SignIn",
    "Silence",
    "Stale",
    "State",
    "Table",
    "Told",
    "User",
]
