"""`pretreat demo`."""

import os
import socket
import time
import webbrowser
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

from ingest.demo.history import build
from ingest.demo.meters import Meters
from ingest.mqtt.subscriber import Worker
from ingest.service.serve import Service
from pretreat.cli.common import say
from pretreat.model.errors import Refused
from pretreat.site.opening import open_site
from pretreat.site.site import Site


def _free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def run_demo(folder: Path | None, serve: bool, browser: bool) -> None:
    if not serve and not folder:
        raise Refused("Give a folder to keep the demo in, since it will not be served.")
    # The demo must never reach a real site's database, broker or people.
    port = int(os.environ.get("PRETREAT_DASHBOARD__PORT") or _free_port(8501))
    for name in [name for name in os.environ if name.startswith("PRETREAT_")]:
        del os.environ[name]
    ports = {"DASHBOARD": port, "MQTT": _free_port(), "SERVICE": _free_port()}
    os.environ.update({f"PRETREAT_{part}__PORT": str(number) for part, number in ports.items()})
    with ExitStack() as cleanup:
        path = folder or Path(
            cleanup.enter_context(TemporaryDirectory(prefix="pretreat-demo-", ignore_cleanup_errors=True))
        )
        say("Making a fictional utility with 14 months of history...")
        build(path).close()
        say(f"The demo's site is {path}. Try, for instance: pretreat --site {path} findings")
        if serve:
            site = cleanup.enter_context(closing(open_site(path)))
            service = Service(site, Worker(), dashboard=True)
            service.run(lambda: Thread(target=_show, args=(site, service, browser), daemon=True).start())


def _show(site: Site, service: Service, browser: bool) -> None:
    while not service.stop.is_set():
        with suppress(OSError), socket.create_connection(("127.0.0.1", site.settings.dashboard.port), timeout=1):
            break
        time.sleep(0.1)
    say(f"The demo is at {site.settings.dashboard.address}. Watch the Today page for a pH excursion. Ctrl-C stops it.")
    if browser:
        Thread(target=webbrowser.open, args=(site.settings.dashboard.address,), daemon=True).start()
    Meters(site.calendar, site.today).publish(service.address, service.stop)
