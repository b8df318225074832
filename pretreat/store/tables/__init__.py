"""The tables. Instants are milliseconds of UTC, days and months are ISO text, and money is decimal text."""

from pretreat.store.tables.bills import BillRow, EntryRow, Exported, RiderRow
from pretreat.store.tables.columns import Table
from pretreat.store.tables.findings import (
    Alert,
    Delivery,
    Draft,
    FindingRow,
    Mail,
    Note,
    RecordRow,
    RouteRow,
    Silence,
    Told,
)
from pretreat.store.tables.readings import (
    Exclusion,
    Origin,
    Profile,
    ReportRow,
    SetAside,
)
from pretreat.store.tables.site import AccountVersion, Attempts, Audit, Device, Edit, SignIn, User

__all__ = [
    "AccountVersion",
    "Alert",
    "Attempts",
    "Audit",
    "BillRow",
    "Delivery",
    "Device",
    "Draft",
    "Edit",
    "EntryRow",
    "Exclusion",
    "Exported",
    "FindingRow",
    "Mail",
    "Note",
    "Origin",
    "Profile",
    "RecordRow",
    "ReportRow",
    "RiderRow",
    "RouteRow",
    "SetAside",
    "SignIn",
    "Silence",
    "Table",
    "Told",
    "User",
]
