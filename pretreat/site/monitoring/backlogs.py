"""Notices a gateway that is sending what it had stored, so that its alerts can wait to go out as one."""

from typing import NamedTuple

from pretreat.model.localtime import MINUTE, Instant
from pretreat.store import alerts
from pretreat.store.database import Db
from pretreat.store.stale import Window

LONGEST_WAIT = 10 * MINUTE


class _Progress(NamedTuple):
    arrived: Instant
    newest: Instant
    # How many deliveries in a row have moved through time faster than the clock.
    streak: int


class Backlogs:
    """A clock that is merely slow also sends old readings, but no faster than time passes."""

    def __init__(self) -> None:
        self._progress: dict[str, _Progress] = {}

    def note(self, db: Db, windows: list[Window], now: Instant, old_before: Instant) -> None:
        newest: dict[str, Instant] = {}
        for window in windows:
            newest[window.point] = max(window.last, newest.get(window.point, 0))
        for point, at in newest.items():
            before = self._progress.get(point)
            if at >= old_before:
                if self._progress.pop(point, None):
                    alerts.expect_backlog(db, point, now)
            elif before is None or at != before.newest:
                pause = now - before.arrived if before else 0
                streak = before.streak + 1 if before and abs(at - before.newest) > 2 * pause else 0
                self._progress[point] = _Progress(now, at, streak)
                if streak > 1:
                    alerts.expect_backlog(db, point, now + min(3 * pause, LONGEST_WAIT))
