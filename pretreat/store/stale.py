"""The windows that still need checking."""

from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

from pretreat.model.localtime import Instant
from pretreat.store.database import Db, among


class Window(NamedTuple):
    """A span of one series, of one parameter's samples, or of an account's months.

    `terms` is all of an account's past, of one parameter if it names one, and `present` is how it stands now.
    """

    account: str
    what: Literal["series", "samples", "months", "terms", "present"]
    point: str
    parameter: str
    first: Instant
    last: Instant
    # What alerts about it are grouped by: `file:ID`, `backlog:POINT`, `live:POINT`, `upgrade` or `check`.
    cause: str = "check"


def mark(db: Db, windows: Iterable[Window], since: Instant) -> None:
    """Merges each with any that is waiting. Those with the earliest `since` are checked first."""

    def least(column: str, sign: str) -> str:
        return (
            f"{column} = CASE WHEN excluded.{column} {sign} stale.{column} THEN excluded.{column} "
            f"ELSE stale.{column} END"
        )

    db.sql_many(
        "INSERT INTO stale VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (account, what, point, parameter) DO UPDATE SET "
        f"{least('first_at', '<')}, {least('last_at', '>')}, {least('since', '<')}, "
        "cause = CASE WHEN excluded.cause = 'check' THEN stale.cause ELSE excluded.cause END",
        [(*window, since) for window in windows],
    )


def accounts(db: Db, among_these: Sequence[str] | None = None, since: Instant | None = None) -> list[str]:
    """Those with a window waiting (since that time or earlier), longest wait first."""
    condition, values = among("account", among_these)
    query = f"SELECT account FROM stale WHERE {condition} AND since <= ? GROUP BY account ORDER BY min(since), account"
    return [account for (account,) in db.sql(query, *values, 2**62 if since is None else since)]


def take(db: Db, account: str, since: Instant | None = None, besides: Collection[object] = ()) -> Window | None:
    """Volumes come before the samples and months that rest on them."""
    rows = db.sql(
        "SELECT account, what, point, parameter, first_at, last_at, cause FROM stale WHERE account = ? AND since <= ? "
        "ORDER BY CASE what WHEN 'terms' THEN 0 WHEN 'series' THEN 1 WHEN 'samples' THEN 2 WHEN 'months' THEN 3 "
        "ELSE 4 END, since LIMIT ?",
        account,
        2**62 if since is None else since,
        len(besides) + 1,
    ).fetchall()
    row = next((row for row in rows if tuple(row[:4]) not in besides), None)
    if row:
        db.sql("DELETE FROM stale WHERE account = ? AND what = ? AND point = ? AND parameter = ?", *row[:4])
    return Window(*row) if row else None


def backlog(db: Db) -> tuple[int, Instant | None]:
    """How many are waiting, and since when."""
    waiting, since = db.sql("SELECT count(*), min(NULLIF(since, 0)) FROM stale").fetchone()
    return waiting, since


def causes(db: Db) -> set[str]:
    return {cause for (cause,) in db.sql("SELECT DISTINCT cause FROM stale")}


def is_waiting(db: Db, key: Sequence[str]) -> bool:
    return bool(db.one("SELECT 1 FROM stale WHERE account = ? AND what = ? AND point = ? AND parameter = ?", *key))


def any_waiting(db: Db, besides_live: bool = False) -> bool:
    condition = "substr(cause, 1, 5) <> 'live:'" if besides_live else "1 = 1"
    return bool(db.one(f"SELECT 1 FROM stale WHERE {condition} LIMIT 1"))
