"""Draining a backlog against a bare subscriber, and the time from a reading to its alert."""

import json
import re
import socket
import struct
import time

import numpy as np
import psutil
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from pretreat.model.readings import ROW, Batch
from pretreat.site import operations
from pretreat.site.monitoring.intake import Source, record
from tests.benchmarks import plain_site, row
from tests.rig import Rig
from tests.support import eventually


def bare_subscriber(rig, expected):
    """Counts messages and does nothing else. With none expected, it only makes its session."""
    client, times = Client(CallbackAPIVersion.VERSION2, "bare", clean_session=False), []
    client.on_message = lambda *_: times.append(time.perf_counter())
    client.on_subscribe = lambda *_: times.append(0) if not expected else None
    client.connect("127.0.0.1", rig.port)
    client.subscribe("pretreat/+/ph", 1)
    while len(times) < max(expected, 1):
        client.loop(0.1)
    client.disconnect()
    return times[-1] - times[0]


def _backlog(folder, messages, size):
    """Readings a second for the service, and messages a second for the bare subscriber, on the same backlog."""
    site, first = plain_site(folder, 50), int(time.time()) - 30 * 86_400
    with Rig(site.path) as rig:
        rig.start_broker("mosquitto")
        bare_subscriber(rig, 0)
        service = rig.serve()
        service.terminate()
        service.wait()
        gateway = rig.gateway()
        for n in range(messages):
            items = [
                {"timestamp": first + 60 * (n // 50 * size + i), "value": 6 + (n + i) % 200 / 100, "unit": "SU"}
                for i in range(size)
            ]
            sent = gateway.publish(f"pretreat/P{n % 50}/ph", json.dumps(items if size > 1 else items[0]), 1)
            if n % 400 == 0 or n == messages - 1:
                sent.wait_for_publish()
        time.sleep(2)
        baseline = messages / bare_subscriber(rig, messages)
        rig.serve()
        started = time.perf_counter()

        def done():
            with site.database.read() as db:
                return db.one("SELECT sum(readings) FROM day_extremes") == messages * size

        eventually(done, 600)
        return messages * size / (time.perf_counter() - started), baseline


def backlog(folder):
    rate, bare = _backlog(folder / "singles", 200_000, 1)
    row(
        "Drain a backlog of single readings, stored and checked",
        f"{rate:,.0f} a second, against a bare {bare:,.0f}: {rate / bare:.2f} x",
        "0.6 x",
        rate >= 0.6 * bare,
    )
    rate, _ = _backlog(folder / "arrays", 10_000, 100)
    row("The same, in arrays of 100", f"{rate:,.0f} readings a second: {rate / bare:.1f} x", "5 x", rate >= 5 * bare)


class LeanGateway:
    """Writes MQTT by hand, so that making the load takes little of the two cores that the service is measured on."""

    def __init__(self, port):
        self.socket, self.number = socket.create_connection(("127.0.0.1", port)), 0
        self.socket.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        self.socket.recv(4)

    def publish(self, messages):
        packets = b""
        for topic, payload in messages:
            self.number = self.number % 65_535 + 1
            body = struct.pack(">H", len(topic)) + topic.encode() + struct.pack(">H", self.number) + payload.encode()
            packets += bytes([0x32, len(body)]) + body
        self.socket.sendall(packets)
        try:
            self.socket.recv(1 << 16, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return


def _a_day_of_history(site, points):
    """Or each check would have only the first minutes of a day to read."""
    chance, rows = np.random.default_rng(1), np.zeros(2 * 86_400, ROW)
    rows["series"], rows["at"] = np.repeat([0, 1], 86_400), np.tile(site.clock() - 1000 * np.arange(86_400, 0, -1), 2)
    for n in range(points):
        rows["value"] = np.where(rows["series"], 50, 7) + chance.integers(0, 99, len(rows)) / 100
        record(site, Batch([(f"P{n}", "ph"), (f"P{n}", "flow")], rows), Source("generated"))


def alerts(folder, points=500, seconds=600):
    """Each point sends flow and pH every second. After a warm-up, two points a second go acid for ten seconds."""
    site, published, delays, memory = plain_site(folder, points), {}, {}, []
    _a_day_of_history(site, points)
    with Rig(site.path) as rig:

        def note(alert):
            for point in re.findall(r"\(P(\d+)\): pH was", alert["message"]):
                delays.setdefault(int(point), time.time() - published[int(point)])

        rig.receiver.on_receive = note
        service, gateway, started = psutil.Process(rig.serve().pid), LeanGateway(rig.port), time.time()
        for tick in range(seconds * 50):
            time.sleep(max(0, started + tick / 50 - time.time()))
            now, messages = time.time(), []
            for n in range(tick % 50 * 10, tick % 50 * 10 + 10):
                acid = 0 <= tick / 50 - 20 - n * 7 % points / 2 < 10 and n * 7 % points < 2 * (seconds - 30)
                if acid:
                    published.setdefault(n, now)
                for name, value, unit in (
                    ("ph", 3 if acid else 7 + tick % 97 / 100, "SU"),
                    ("flow", 50 + tick % 89, "gpm"),
                ):
                    messages.append(
                        (f"pretreat/P{n}/{name}", f'{{"timestamp":{now:.3f},"value":{value},"unit":"{unit}"}}')
                    )
            gateway.publish(messages)
            memory += [service.memory_info().rss / 1e6] * (tick % 50 == 0)
        eventually(lambda: len(delays) == len(published))
        eventually(lambda: f"pretreat_readings_stored_total {seconds * 1000}.0" in rig.get("/metrics")[1])
        assert not operations.status(site).set_aside
    median, p99 = np.percentile(list(delays.values()), [50, 99])
    row(
        "Reading to alert, at 500 points and 1,000 readings a second",
        f"p99 {p99:.2f} s, median {median:.2f} s, of {len(delays)} alerts",
        "under 1 s",
        p99 < 1,
    )
    minutes = np.median(np.reshape(memory, (-1, 60)), axis=1)
    row(
        "The service's memory",
        f"{', '.join(f'{each:.0f}' for each in minutes)} MB in each minute; peak {max(memory):.0f}",
        "under 400 MB, not growing",
        max(memory) < 400 and minutes[-1] < minutes[3] * 1.02,  # by the fourth, each scheduled job has run once
    )
