"""The real parts, on loopback: brokers, the service, a gateway and an alert receiver."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ingest.mqtt.broker import nats_program
from tests.support import eventually, free_port

# The same as the manual's, less the passwords.
MOSQUITTO = "persistence true\nautosave_interval 1\nmax_queued_messages 0\nmax_inflight_messages 1000\n"


def system_program(name, package=None):
    """Skipped where it is missing, but never in CI."""
    off_the_path = ["/usr/sbin", *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))]
    found = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *off_the_path]))
    if not found:
        remedy = f"Install it with: sudo apt-get install {package or name}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(remedy)
    return found


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def kill(process):
    process.kill()
    process.wait()


class Receiver:
    """A webhook. While it is not `up`, it refuses."""

    def __init__(self):
        self.received, self.refused, self.up, self.on_receive = [], 0, True, lambda _: None
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body, up = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), receiver.up
                if up:
                    receiver.on_receive(body)
                    receiver.received.append(body)
                receiver.refused += not up
                self.send_response(200 if up else 503)
                self.end_headers()

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://127.0.0.1:{self.server.server_port}/"
        threading.Thread(target=self.server.serve_forever, args=(0.05,), daemon=True).start()


class Rig:
    """Ends the processes that it started, and only those."""

    def __init__(self, path):
        self.path, self.port, self.health_port, self.dashboard_port = path, free_port(), free_port(), free_port()
        self.receiver, self.broker, self._processes, self._clients = Receiver(), None, [], []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for client in self._clients:
            client.disconnect()
            client.loop_stop()
        for process in reversed(self._processes):
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                kill(process)
        self.receiver.server.shutdown()

    def spawn(self, command, environment=None):
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=os.environ | (environment or {})
        )
        process.log = []
        threading.Thread(target=lambda: process.log.extend(process.stdout), daemon=True).start()
        self._processes.append(process)
        return process

    def start_broker(self, kind="nats", pending=1024):
        folder, settings = self.path / "own-broker", self.path / "own-broker.conf"
        folder.mkdir(exist_ok=True)
        if kind == "nats":
            mqtt = {"host": "127.0.0.1", "port": self.port, "ack_wait": "2s", "max_ack_pending": pending}
            settings.write_text(
                json.dumps(
                    {
                        "server_name": "test",
                        "host": "127.0.0.1",
                        "port": -1,
                        "jetstream": {"store_dir": str(folder)},
                        "mqtt": mqtt,
                    }
                )
            )
        else:
            own = f"listener {self.port} 127.0.0.1\nallow_anonymous true\nuser root\npersistence_location {folder}/\n"
            settings.write_text(own + MOSQUITTO)
        self.broker = self.spawn([nats_program() if kind == "nats" else system_program("mosquitto"), "-c", settings])
        eventually(lambda: listening(self.port))

    def command(self, *words, **environment):
        ports = {"MQTT": self.port, "SERVICE": self.health_port, "DASHBOARD": self.dashboard_port}
        settings = {f"PRETREAT_{part}__PORT": str(port) for part, port in ports.items()} | {
            "PRETREAT_ALERT_URLS": self.receiver.url
        }
        settings |= {"PRETREAT_MQTT_URL": f"mqtt://127.0.0.1:{self.port}"} if self.broker else {}
        return self.spawn([sys.executable, "-m", "pretreat", "--site", self.path, *words], settings | environment)

    def serve(self, *words, dashboard=False, **environment):
        process = self.command("serve", *words, *["--no-dashboard"] * (not dashboard), **environment)
        eventually(lambda: any(re.search(r"\bready\b", line) for line in process.log) or process.poll() is not None)
        assert process.poll() is None, process.log
        return process

    def gateway(self, user=None, password=None, authority=None):
        """Connected, or with `refused` set. Like a real one, it sends again whatever is not acknowledged."""
        client, answers = Client(CallbackAPIVersion.VERSION2), []
        client.on_connect = lambda *arguments: answers.append(arguments[3])
        client.username_pw_set(user, password)
        client.reconnect_delay_set(1, 1)
        client.max_inflight_messages_set(500)
        if authority:
            client.tls_set(authority)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        self._clients.append(client)
        client.refused = eventually(lambda: answers)[0].is_failure
        return client

    def get(self, path, worker=1):
        try:
            with urlopen(f"http://127.0.0.1:{self.health_port + worker - 1}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except HTTPError as error:
            return error.code, error.read().decode()


def send(client, topic, *payloads, retain=False):
    sent = [
        client.publish(topic, each if isinstance(each, bytes) else json.dumps(each), 1, retain) for each in payloads
    ]
    for message in sent:
        message.wait_for_publish(60)
