"""`pretreat serve`: starts the parts, watches over them, and stops them in order."""

import logging
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from threading import Event, Thread

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from ingest.mqtt.broker import EmbeddedBroker, end
from ingest.mqtt.connection import Address
from ingest.mqtt.subscriber import Subscriber, Worker
from ingest.service import jobs
from ingest.service.health import serve_monitoring, start_logging
from ingest.service.inbox import Inbox
from ingest.service.sender import Dispatcher
from pretreat.model.errors import Refused
from pretreat.model.localtime import wall_clock
from pretreat.model.people import Actor
from pretreat.site import faults, operations
from pretreat.site.alerts import routes
from pretreat.site.site import Site
from pretreat.store.database import is_of_the_database

log = logging.getLogger("pretreat")
STUCK_SECONDS = 120
_JOBS = {
    "inbox": "Emptying the inbox",
    "setup": "Reading the settings",
    "heartbeat": "Watching the dashboard",
    "mail": "Sending mail",
    "check": "The scheduled check",
    "export": "The scheduled export",
    "backup": "The scheduled backup",
}


class Service:
    def __init__(self, site: Site, worker: Worker, dashboard: bool) -> None:
        self.site = site.acting_as(Actor("service"))
        if site.clock is not wall_clock:  # time goes on from --as-of
            shift = site.clock() - wall_clock()
            self.site.clock = lambda: wall_clock() + shift
        self.worker = worker
        self.with_dashboard = dashboard
        self.stop = Event()
        settings = site.settings
        if worker.of > 1 and not settings.mqtt_url:
            raise Refused("Several workers need a broker of their own. Set PRETREAT_MQTT_URL.")
        self.broker = None if settings.mqtt_url else EmbeddedBroker(self.site)
        self._address = self.broker.address if self.broker else partial(Address.of, settings, site.path)
        self.address = self._address()
        self.dispatcher = Dispatcher(self.site, self._behind)
        self.subscriber = Subscriber(self.site, self._address, worker, self.dispatcher.wake, self.stop)
        self._threads: list[Thread] = []
        self._dashboard_started = time.monotonic()
        self._dashboard: subprocess.Popen[bytes] | None = None

    def _behind(self) -> bool:
        return self.subscriber.connected and self.subscriber.behind

    def run(self, when_ready: Callable[[], None] = lambda: None) -> None:
        """Until Ctrl-C or SIGTERM."""
        start_logging()
        for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), lambda *_: self.stop.set())
        with ExitStack() as parts:
            self._start(parts)
            while not self.subscriber.ready.wait(0.05) and not self.stop.is_set():
                pass
            if not self.stop.is_set():
                where = f"takes readings at {self.address}" if self.subscriber.connected else "is a restored copy"
                log.info("pretreat is ready, and %s.", where)
                self._heartbeat()
                when_ready()
            while not self.stop.is_set():
                time.sleep(0.2)  # Windows delivers Ctrl-C to a sleep, but not to a wait on a lock
        log.info("Stopped.")

    def _start(self, parts: ExitStack) -> None:
        # A thread waits this long for its turn after every statement, and the default of 5 ms delays alerts.
        sys.setswitchinterval(0.0005)
        if self.broker:
            self.broker.start()
            parts.callback(self.broker.stop)
        if self.worker.of == 1:
            operations.release_leases(self.site)
        if not routes.routes(self.site):
            log.warning("Nobody will be told of violations. Set PRETREAT_ALERT_URLS, or add a route.")
        host = self.site.settings.service.listen
        port = self.site.settings.service.port + self.worker.number - 1
        try:
            parts.callback(serve_monitoring(host, port, self.problems, self.figures).shutdown)
        except OSError as error:
            log.warning("No /healthz or /metrics, as %s:%s cannot be used (%s).", host, port, error.strerror)
        if self.with_dashboard:
            self.keep_dashboard()
            parts.callback(lambda: end(self._dashboard))
        parts.callback(self._stop_threads)
        targets: list[Callable[[], None]] = [self.subscriber.run, partial(self.dispatcher.run, self.stop)]
        targets += [partial(self.broker.supervise, self.stop)] if self.broker else []
        self._threads = [Thread(target=target, daemon=True) for target in targets]
        for thread in self._threads:
            thread.start()
        parts.callback(self._schedule().shutdown)

    def _stop_threads(self) -> None:
        self.stop.set()
        for thread in self._threads:
            thread.join(15)
        with suppress(Refused):
            operations.remember(self.site, f"worker {self.worker.number}", [0, False])

    def _schedule(self) -> BackgroundScheduler:
        """Intervals only: a time of day would be skipped or doubled when the clocks change."""
        inbox = Inbox(self.site)
        site = self.site
        scheduler = BackgroundScheduler(timezone=UTC, executors={"default": ThreadPoolExecutor(len(_JOBS))})
        schedule: dict[str, tuple[int, int, Callable[[], None]]] = {  # every so many seconds, and the first time
            "inbox": (2, 0, lambda: jobs.empty_inbox(inbox)),
            "setup": (3, 0, lambda: jobs.read_setup(site)),
            "mail": (2, 1, lambda: jobs.send_mail(site)),
            "heartbeat": (10, 5, self._heartbeat),
            "check": (60, 5, lambda: jobs.check_findings(site, self._behind())),
            "export": (600, 30, lambda: jobs.export_ended_months(site)),
            "backup": (600, 120, lambda: jobs.back_up(site)),
        }
        for name, (seconds, first, job) in schedule.items():
            start = datetime.now(UTC) + timedelta(seconds=first)
            scheduler.add_job(
                _guarded,
                "interval",
                [site, name, job],
                seconds=seconds,
                next_run_time=start,
                coalesce=True,
                misfire_grace_time=None,
            )
        scheduler.start()
        return scheduler

    def _heartbeat(self) -> None:
        if self.with_dashboard and not self.stop.is_set():
            self.keep_dashboard()
        with suppress(Refused):
            operations.remember(
                self.site, f"worker {self.worker.number}", [self.site.clock(), self.subscriber.connected]
            )

    def keep_dashboard(self) -> None:
        """It runs apart, so that a slow page delays no reading. It ends with its input, even if we are killed."""
        status = self._dashboard.poll() if self._dashboard else None
        # 1 is a refusal, which it has explained. Anything else is usually over once it has started again.
        why = "The dashboard will not start, and is being tried again. The service's log says why."
        if status == 1 or (status is None and time.monotonic() - self._dashboard_started > 8):
            faults.report(self.site, "dashboard", why if status else None)
        if self._dashboard is None or status is not None:
            command = [
                sys.executable,
                "-m",
                "pretreat",
                "--site",
                str(self.site.path),
                "dashboard",
                "--until-input-closes",
            ]
            self._dashboard = subprocess.Popen(command, stdin=subprocess.PIPE)
            self._dashboard_started = time.monotonic()

    def problems(self) -> list[str]:
        subscriber = self.subscriber
        found = {
            "The broker is unreachable.": not (subscriber.connected or subscriber.standing_by),
            "Readings cannot be stored.": subscriber.stalled,
            "Work is stuck.": time.monotonic() - subscriber.last_turn > STUCK_SECONDS
            or not all(t.is_alive() for t in self._threads),
        }
        try:
            return [problem for problem, present in found.items() if present] + operations.status(self.site).stuck
        except Refused:
            return ["The database is unreachable."]

    def figures(self) -> dict[str, float]:
        subscriber = self.subscriber
        found: dict[str, float] = {
            "broker_connected": subscriber.connected,
            "messages_total": subscriber.messages,
            "messages_set_aside_total": subscriber.set_aside,
            "readings_stored_total": subscriber.tally.stored,
            "readings_duplicate_total": subscriber.tally.duplicates,
            "readings_conflicting_total": subscriber.tally.conflicts,
            "alerts_sent_total": self.dispatcher.sent,
            "alerts_failed_total": self.dispatcher.failed,
        }
        try:
            status = operations.status(self.site)
        except Refused:
            return found | {"database_up": 0}
        return found | {
            "database_up": 1,
            "degraded": len(status.stuck),
            "checks_waiting": status.checks_waiting,
            "alerts_waiting": status.alerts_waiting,
        }


def _guarded(site: Site, name: str, job: Callable[[], None]) -> None:
    problem = None
    try:
        job()
    except Exception as error:
        if is_of_the_database(error):
            return log.warning("%s will be tried again. %s", _JOBS[name], error)
        if not isinstance(error, Refused | OSError):
            log.exception("%s failed.", _JOBS[name])
        # Each check that failed has said so itself.
        problem = (
            None if name == "check" and site.failing else f"{_JOBS[name]} failed, and will be tried again. {error}"
        )
    return faults.report(site, f"job {name}", problem)
