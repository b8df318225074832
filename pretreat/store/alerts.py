"""Alert routes, silences and the outbox."""

from sqlmodel import col, false, select

from pretreat.model.localtime import MINUTE, Instant
from pretreat.model.routes import Route
from pretreat.store import state
from pretreat.store.database import Db
from pretreat.store.tables.findings import Alert, Delivery, RouteRow, Silence

CLOCKS_DIFFER = 10 * MINUTE


def routes(db: Db) -> list[Route]:
    return [Route.model_validate(document) for document in db.exec(select(RouteRow.document).order_by(RouteRow.name))]


def silences_at(db: Db, now: Instant) -> list[Silence]:
    return list(db.exec(select(Silence).where(Silence.first_at <= now, Silence.last_at > now)))


def unrouted(db: Db) -> list[Alert]:
    """Oldest first."""
    return list(db.exec(select(Alert).where(col(Alert.routed) == false()).order_by(col(Alert.id))))


def unrouted_backlog(db: Db) -> tuple[int, Instant | None]:
    """How many alerts wait to be routed, and since when."""
    waiting, since = db.sql("SELECT count(*), min(at) FROM alert WHERE routed = FALSE").fetchone()
    return waiting, since


def count_waiting(db: Db, attempts: int = 0) -> int:
    """The deliveries that are still to be sent, and have been tried at least so often."""
    return int(db.one("SELECT count(*) FROM delivery WHERE state = 'waiting' AND attempts >= ?", attempts))


def routes_due(db: Db, now: Instant) -> list[str]:
    query = "SELECT DISTINCT route FROM delivery WHERE state = 'waiting' AND due <= ?"
    return [route for (route,) in db.sql(query, now)]


def due(db: Db, route: str, now: Instant) -> list[Delivery]:
    """Oldest first."""
    query = select(Delivery).where(Delivery.route == route, Delivery.state == "waiting", Delivery.due <= now)
    return list(db.exec(query.order_by(col(Delivery.id))))


def latest(db: Db, limit: int) -> list[Delivery]:
    return list(db.exec(select(Delivery).order_by(col(Delivery.id).desc()).limit(limit)))


def drop_waiting(db: Db, route: str, why: str) -> None:
    db.sql("UPDATE delivery SET state = 'dropped', detail = ? WHERE route = ? AND state = 'waiting'", why, route)


def bring_retries_forward(db: Db, to: Instant, due_after: Instant) -> None:
    db.sql("UPDATE delivery SET due = ? WHERE state = 'waiting' AND attempts > 0 AND due > ?", to, due_after)


def findings_of(db: Db, cause: str, event: str) -> set[int]:
    return set(db.exec(select(Alert.finding).where(Alert.cause == cause, Alert.event == event)))


def expect_backlog(db: Db, point: str, until: Instant) -> None:
    state.put(db, f"backlog {point}", str(until))


def backlog_expected_until(db: Db, point: str) -> Instant:
    return int(state.get(db, f"backlog {point}") or 0)


def dated_ahead(db: Db, now: Instant) -> list[tuple[int, Instant]]:
    """The id and time of each alert that was worked out as of a later time than this, latest last."""
    return list(db.sql("SELECT id, at FROM alert WHERE routed = FALSE AND at > ? ORDER BY at", now + CLOCKS_DIFFER))


def redate(db: Db, ids: list[int], at: Instant) -> None:
    db.sql_many("UPDATE alert SET at = ? WHERE id = ?", [(at, number) for number in ids])


def wake(db: Db, cause: str, at: Instant) -> None:
    db.sql("UPDATE delivery SET due = ? WHERE state = 'waiting' AND cause = ?", at, cause)


def try_refused_again(db: Db, route: str, since: Instant, at: Instant) -> None:
    query = (
        "UPDATE delivery SET state = 'waiting', due = ?, settled = '' WHERE route = ? AND state = 'refused' AND due > ?"
    )
    db.sql(query, at, route, since)
