"""The site, as the person at this browser may use it."""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from hashlib import sha256
from secrets import token_hex
from threading import Lock
from typing import NamedTuple

from pretreat.model.people import Actor
from pretreat.site import operations
from pretreat.site.admin import users
from pretreat.site.site import Site

_MOST_DOWNLOADS = 2000


class Download(NamedTuple):
    # With their role and accounts, since the file may hold rows that were read under those.
    user: Actor
    name: str
    make: Callable[[Site], bytes]


class Server:
    """What all visitors share."""

    def __init__(self, site: Site) -> None:
        self.site = site
        # Browsers share cookies between ports, so two sites on one host need different names.
        self.cookie = f"pretreat-{operations.site_id(site)}"
        self._downloads = OrderedDict[str, Download]()
        self._lock = Lock()
        self._secret = token_hex()

    def visitor(self, cookies: Mapping[str, str]) -> Site | None:
        """Asked afresh for every page and download, so a sign-in ends once it expires or its user is removed."""
        if not users.sign_in_required(self.site):
            return self.site.acting_as(Actor(self.site.actor.name))
        actor = users.actor_with(self.site, cookies.get(self.cookie, ""))
        return self.site.acting_as(actor) if actor else None

    def offer(self, download: Download, key: str) -> str:
        """A link that works only for that person, and makes the file with their rights when it is followed."""
        token = sha256(f"{self._secret} {download.user} {download.name} {key}".encode()).hexdigest()[:32]
        with self._lock:
            self._downloads[token] = download
            self._downloads.move_to_end(token)
            if len(self._downloads) > _MOST_DOWNLOADS:
                self._downloads.popitem(last=False)
        return f"/download/{token}"

    def offered(self, token: str) -> Download | None:
        return self._downloads.get(token)


_servers: list[Server] = []


def serve(site: Site) -> None:
    _servers[:] = [Server(site)]


def server() -> Server:
    return _servers[0]
