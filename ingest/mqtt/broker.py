"""The embedded broker: NATS, speaking MQTT, kept running for as long as the service is."""

import ipaddress
import json
import logging
import os
import re
import shutil
import socket
import ssl
import subprocess
import sys
import sysconfig
import time
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any

import psutil

from ingest.mqtt.connection import Address
from ingest.mqtt.sparkplug import NAMESPACE
from ingest.mqtt.topics import has_spaces, problem_of, topic_filters
from pretreat.model.errors import Refused
from pretreat.model.settings import TopicMap
from pretreat.site import faults
from pretreat.site.admin import devices
from pretreat.site.site import Site
from pretreat.store.database import is_of_the_database

log = logging.getLogger("pretreat.broker")
OWN_USER = "$pretreat"
# The most that NATS can store. It hangs up on a larger message, which a gateway would then send forever.
LARGEST_MESSAGE = 31 << 20


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def nats_program() -> str:
    path = os.pathsep.join(
        [str(Path(sys.executable).parent), sysconfig.get_path("scripts"), os.environ.get("PATH", "")]
    )
    if not (found := shutil.which("nats-server", path=path)):
        raise Refused(
            "The embedded broker, nats-server, is not installed. Reinstall pretreat, or set PRETREAT_MQTT_URL."
        )
    return found


def subject(topic: str) -> str:
    """NATS' name for an MQTT topic, which is what its permissions go by."""
    return ".".join(level.replace(".", "//") or "/" for level in topic.split("/")).replace("#", ">").replace("+", "*")


class EmbeddedBroker:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.folder = site.path / "broker"
        self.settings = site.settings.mqtt
        self._password, self._hash = devices.new_password()
        self._process: subprocess.Popen[bytes] | None = None
        self._running_with: dict[str, Any] = {}
        self._certificate = self._read_certificate()
        if bool(self.settings.certificate) != bool(self.settings.key):
            raise Refused("Under [mqtt], give both `certificate` and `key`, or neither.")

    def _read_certificate(self) -> bytes:
        """Only one that its key fits, since the two are not renewed at the same instant."""
        if not (self.settings.certificate and self.settings.key):
            return b""
        certificate, key = self.site.path / self.settings.certificate, self.site.path / self.settings.key
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
            return b"".join(
                re.findall(rb"-+BEGIN CERTIFICATE.*?END CERTIFICATE-+\s*", certificate.read_bytes(), re.DOTALL)
            )
        except OSError as error:
            raise Refused(f"Under [mqtt], `certificate` and `key` cannot be used: {error}.") from None

    @property
    def _maps(self) -> list[TopicMap]:
        return [each for each in self.site.settings.mqtt.map if not (problem_of(each) or has_spaces(each))]

    def address(self) -> Address:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.settings.listen, self.settings.listen)
        tls = None
        if self._certificate:  # we trust that one certificate, whatever names are on it
            tls = ssl.create_default_context(cadata=self._certificate.decode())
            tls.check_hostname = False
            tls.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
        return Address(host, self.settings.port, OWN_USER, self._password, tls, is_embedded=True)

    def _configuration(self) -> dict[str, Any]:
        settings = self.settings
        known = devices.devices(self.site)
        if not known and not is_loopback(settings.listen):
            raise Refused(
                f"The broker will not listen on {settings.listen} without credentials. "
                "Run `pretreat devices add` first."
            )
        mqtt: dict[str, Any] = {
            "host": settings.listen,
            "port": settings.port,
            "ack_wait": "10s",
            "max_ack_pending": min(4096, 15_000 // len(topic_filters(self._maps))),
        }
        if settings.certificate and settings.key:
            mqtt["tls"] = {
                "cert_file": str(self.site.path / settings.certificate),
                "key_file": str(self.site.path / settings.key),
            }
        users = [{"user": OWN_USER, "password": self._hash}]
        users += [self._user(device.name, device.password, device.points) for device in known if not device.revoked]
        return {
            "server_name": "pretreat",
            "host": "127.0.0.1",  # NATS' own protocol, which nothing uses
            "port": -1,
            "max_payload": LARGEST_MESSAGE,
            "max_pending": 8 * LARGEST_MESSAGE,
            "jetstream": {"store_dir": str(self.folder), "sync_interval": "1s"},
            "mqtt": mqtt,
            "log_file": str(self.folder / "nats.log"),
            "logfile_size_limit": 5 << 20,
            "logfile_max_num": 3,
            **({"authorization": {"users": users}} if known else {}),
        }

    def _user(self, name: str, password: str, points: list[str]) -> dict[str, Any]:
        """It may publish to its own points, and to a mapped topic only if all that the topic feeds is its own."""
        maps = [each for mapping in self._maps for each in self._for_each_name(mapping, points)]
        own = {mapping.topic for mapping in maps} - {mapping.topic for mapping in maps if mapping.point not in points}
        publish = [f"pretreat.{point}.*" for point in points]
        subscribe = ["$MQTT.sub.>"]
        for topic in sorted(own):
            if not topic.startswith(NAMESPACE):
                publish.append(subject(topic))
                continue
            _, group, edge, *device = topic.split("/")
            verbs = ("BIRTH", "DATA", "DEATH")
            publish += [
                subject("/".join([f"{NAMESPACE}{group}", f"D{verb}", edge, *device])) for verb in verbs if device
            ]
            node = f"{NAMESPACE}{group}/{edge}"
            subscribe += [subject(f"{NAMESPACE}STATE/+"), subject("STATE/+")]
            if all(m.topic in own for m in maps if m.topic == node or m.topic.startswith(f"{node}/")):
                publish += [subject(f"{NAMESPACE}{group}/N{verb}/{edge}") for verb in verbs]
                # One sequence runs through all of a node's devices, mapped or not.
                publish += [subject(f"{NAMESPACE}{group}/D{verb}/{edge}/+") for verb in verbs]
                subscribe += [
                    subject(f"{NAMESPACE}{group}/{rest}")
                    for rest in (f"NCMD/{edge}", f"NCMD/{edge}/#", f"DCMD/{edge}", f"DCMD/{edge}/#", f"NDEATH/{edge}")
                ]
        permissions = {"publish": {"allow": publish}, "subscribe": {"allow": subscribe}}
        return {"user": name, "password": password, "allowed_connection_types": ["MQTT"], "permissions": permissions}

    def _for_each_name(self, mapping: TopicMap, points: list[str]) -> list[TopicMap]:
        """A map whose topic names the point, as one for each id and alias of these points."""
        if mapping.point != "+":
            return [mapping]
        owners = self.site.roster().owners
        return [
            mapping.model_copy(update={"topic": mapping.topic.replace("+", name, 1), "point": point})
            for point in points
            for name in (point, *(owners[point].point(point).aliases if point in owners else ()))
            if re.fullmatch(r"[\w.-]+", name)
        ]

    def start(self) -> None:
        self._certificate = self._read_certificate()
        configuration = self._configuration()
        path = self.folder / "nats.conf"
        self.folder.mkdir(mode=0o700, exist_ok=True)
        self._end_orphan(path)
        if self._answers():
            raise Refused(
                f"Port {self.settings.port} is in use. Set another `port` under [mqtt], "
                "or set PRETREAT_MQTT_URL to use that broker."
            )
        path.write_text(json.dumps(configuration, indent=1, ensure_ascii=False), encoding="utf-8")
        with (self.folder / "nats.out").open("wb") as out:
            self._process = subprocess.Popen(
                [nats_program(), "-c", str(path)], stdin=subprocess.DEVNULL, stdout=out, stderr=out
            )
        (self.folder / "nats.pid").write_text(f"{self._process.pid} {os.getpid()}")
        self._running_with = configuration
        deadline = time.monotonic() + 60
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                said = (self.folder / "nats.out").read_text(errors="replace").strip()[-300:]
                raise Refused(f"The embedded broker did not start. {said or f'See {self.folder}/nats.log.'}")
            time.sleep(0.05)

    def _answers(self) -> bool:
        try:
            socket.create_connection((self.address().host, self.settings.port), timeout=1).close()
        except OSError:
            return False
        return True

    def _end_orphan(self, configuration: Path) -> None:
        """A service that was killed leaves its broker running, still keeping messages. Only that one is ended."""
        with suppress(OSError, ValueError, psutil.Error):
            broker, owner = map(int, (self.folder / "nats.pid").read_text().split())
            orphan = psutil.Process(broker)
            if str(configuration) in orphan.cmdline():
                if owner != os.getpid() and orphan.ppid() == owner and psutil.pid_exists(owner):
                    raise Refused(f"The service is already running on this site, as process {owner}.")
                orphan.terminate()
                deadline = time.monotonic() + 15
                while orphan.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                    time.sleep(0.05)

    def supervise(self, stop: Event) -> None:
        """Starts it again if it dies, or if a device has been added or revoked. What it had queued is on disk."""
        while not stop.wait(0.5):
            try:
                died = not self._process or self._process.poll() is not None
                if died or self._configuration() != self._running_with or self._read_certificate() != self._certificate:
                    self._read_certificate()  # so that a bad one does not take a running broker down
                    log.warning(
                        "Restarting the broker, as %s.",
                        "it has stopped" if died else "its devices or its certificate have changed",
                    )
                    self.stop()
                    self.start()
                faults.report(self.site, "broker", None)
            except (Refused, OSError) as error:
                faults.report(
                    self.site, "broker", None if is_of_the_database(error) else f"The embedded broker: {error}"
                )
                stop.wait(2)

    def stop(self) -> None:
        end(self._process)


def end(process: "subprocess.Popen[bytes] | None") -> None:
    if process is None:
        return
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
