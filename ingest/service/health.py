"""`/healthz` and `/metrics`, and logs with no secret in them."""

import logging
import re
import sys
from collections.abc import Callable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector


class Redacting(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        printable = "".join(c if c.isprintable() or c == "\n" else "?" for c in super().format(record))
        return re.sub(r"(\w://)[^\s/]*@", r"\1***@", printable)


def start_logging() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(Redacting("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.getLogger("pretreat").handlers = [handler]
    logging.getLogger("pretreat").setLevel(logging.INFO)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)


class Figures(Collector):
    """Names that end in `_total` are counters."""

    def __init__(self, read: Callable[[], dict[str, float]]) -> None:
        self._read = read

    def collect(self) -> Iterator[Metric]:
        for name, value in self._read().items():
            family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            yield family(f"pretreat_{name}", name.removesuffix("_total").replace("_", " ").capitalize(), value)


def serve_monitoring(
    host: str, port: int, problems: Callable[[], list[str]], figures: Callable[[], dict[str, float]]
) -> ThreadingHTTPServer:
    registry = CollectorRegistry()
    registry.register(Figures(figures))
    ProcessCollector(registry=registry)

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status = 404
            kind = "text/plain; charset=utf-8"
            body = b"Try /healthz or /metrics.\n"
            if self.path == "/healthz":
                found = problems()
                status = 503 if found else 200
                body = ("\n".join(found or ["ok"]) + "\n").encode(errors="replace")
            elif self.path == "/metrics":
                status = 200
                kind = CONTENT_TYPE_LATEST
                body = generate_latest(registry)
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            if self.command != "HEAD":
                self.wfile.write(body)

        def do_HEAD(self) -> None:
            self.do_GET()

        def log_message(self, format: str, *arguments: object) -> None:
            """A probe every few seconds is not news."""

    server = ThreadingHTTPServer((host, port), Handler)
    Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
    return server
