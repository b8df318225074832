"""Where the broker is, and a client for it."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from pretreat.model.errors import Refused


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @staticmethod
    def parse(url: str, authority: Path | None = None) -> "Address":
        try:
            parts = urlsplit(url)
            if parts.scheme in ("mqtt", "mqtts") and parts.hostname:
                tls = ssl.create_default_context(cafile=authority) if parts.scheme == "mqtts" else None
                user, password = (unquote(part) if part else None for part in (parts.username, parts.password))
                return Address(parts.hostname, parts.port or (8883 if tls else 1883), user, password, tls)
        except ValueError:
            pass
        raise Refused("The broker's URL must look like mqtt://host:1883 or mqtts://user:password@host:8883.")

    def client(self, name: str = "") -> Client:
        """With a name, its session persists and it acknowledges only when told to."""
        client = Client(CallbackAPIVersion.VERSION2, name, clean_session=not name, manual_ack=bool(name))
        if self.user:
            client.username_pw_set(self.user, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        return client

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"
