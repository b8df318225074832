"""Where the broker is, and a client for it."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import unquote, urlsplit, urlunsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from pretreat.model.errors import Refused
from pretreat.model.settings import MqttSettings, Settings

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    # The path, for MQTT over web sockets.
    path: str | None = None
    is_embedded: bool = False

    @staticmethod
    def of(settings: Settings, folder: Path) -> "Address":
        """Reads the certificates afresh, so that a renewed one is used at the next connection."""
        try:
            parts = urlsplit(settings.mqtt_url or "")
            port = parts.port or _PORTS.get(parts.scheme)
        except ValueError:
            port = None
        if not port or parts.scheme not in _PORTS or not parts.hostname:
            raise Refused(
                "The broker's URL must look like mqtt://host:1883, mqtts://user:password@host:8883 or wss://host/mqtt."
            )
        user, password = (unquote(part) if part else None for part in (parts.username, parts.password))
        tls = _tls(settings.mqtt, folder) if parts.scheme in ("mqtts", "wss") else None
        path = urlunsplit(("", "", parts.path or "/mqtt", parts.query, "")) if parts.scheme.startswith("ws") else None
        return Address(parts.hostname, port, user, password, tls, path)

    def client(self, name: str = "") -> Client:
        """With a name, its session persists and it acknowledges only when told to."""
        transport: Literal["tcp", "websockets"] = "websockets" if self.path else "tcp"
        client = Client(CallbackAPIVersion.VERSION2, name, not name, transport=transport, manual_ack=bool(name))
        if self.path:
            client.ws_set_options(self.path)
        if self.user:
            client.username_pw_set(self.user, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        return client

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def _tls(settings: MqttSettings, folder: Path) -> ssl.SSLContext:
    try:
        tls = ssl.create_default_context(cafile=settings.ca_certificate and folder / settings.ca_certificate)
        if (
            settings.ca_certificate
        ):  # one that was made by Mosquitto's manual lacks an extension that newer Pythons want
            tls.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if settings.certificate:
            tls.load_cert_chain(folder / settings.certificate, settings.key and folder / settings.key, password="")
    except OSError as error:
        raise Refused(f"Under [mqtt], `ca_certificate`, `certificate` or `key` cannot be used: {error}.") from None
    return tls
