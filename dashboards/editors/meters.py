"""Adding a meter or gateway: what to type into it, and its first reading as it arrives."""

import json
import socket
from urllib.parse import urlsplit

import streamlit as st

from dashboards.parts.forms import Form, Values, button, with_message
from dashboards.parts.navigation import current_site, memory
from dashboards.parts.tables import table
from dashboards.parts.text import answer, caption, heading, sentences
from ingest.mqtt.broker import is_loopback
from ingest.mqtt.connection import Address
from pretreat.model.localtime import SECOND, Instant
from pretreat.model.numbers import figure
from pretreat.site import operations
from pretreat.site.admin import devices
from pretreat.site.admin.editing import change_settings
from pretreat.site.monitoring import messages, readings
from pretreat.site.site import Site


def edit_meters(site: Site, points: dict[str, str]) -> None:
    found = devices.devices(site)

    def add(values: Values) -> str:
        password = devices.add(site, values["name"], values["points"])
        memory()["meter"] = values["name"], values["points"], site.clock()
        return f"The password of {values['name']} is {password} and is not shown again."

    if added := memory().get("meter"):
        _how_to_connect(site, *added)
    rows = [{"Device": each.name, "May publish to": ", ".join(each.points), "Revoked": each.revoked} for each in found]
    table("devices", rows, "There are no devices.")
    with Form("device") as form:
        with form.row():
            form.text("name", "Device's name", needed=True)
            form.several("points", "Its outfalls", points, needed=True)
        form.submit({"Add the device": add})
    with st.expander("Revoke a device"), Form("revoke", border=False) as form:
        form.choice("name", "Device", {each.name: each.name for each in found if not each.revoked})
        form.submit({"Revoke": with_message("Revoked.", lambda values: devices.revoke(site, values["name"]))})


def _where(site: Site) -> tuple[str, int, bool]:
    """The broker's host and port, and whether it uses TLS."""
    settings = site.settings
    if settings.mqtt_url:
        broker = Address.of(settings, site.path)
        return broker.host, broker.port, bool(broker.tls)
    host = settings.mqtt.listen
    if host in ("0.0.0.0", "::"):
        host = urlsplit(settings.dashboard.url or "").hostname or socket.gethostname()
    return host, settings.mqtt.port, bool(settings.mqtt.certificate)


def _open_to_the_network(site: Site) -> str:
    change_settings(site, {"mqtt": {"listen": "0.0.0.0"}})
    return "From the service's next start, the broker also takes devices on the network."


def _how_to_connect(site: Site, name: str, points: list[str], since: Instant) -> None:
    host, port, has_tls = _where(site)
    heading(f"Set up {name}")
    user = "those that your own broker gives it" if site.settings.mqtt_url else f"{name}, and the one just shown"
    sentences(
        [
            f"Host: {host}",
            f"Port: {port}, {'with' if has_tls else 'without'} TLS",
            f"User and password: {user}",
            *(f"Topic: pretreat/{point}/flow, or /ph, /temperature or /totalizer, at QoS 1" for point in points),
        ]
    )
    sample = {"timestamp": site.calendar.iso(since // SECOND * SECOND), "value": 41.5, "unit": "gpm"}
    st.code(json.dumps(sample), "json", wrap_lines=True)
    if not site.settings.mqtt_url and is_loopback(host):
        caption("For now the broker takes only devices on its own machine.")
        button("open-broker", "Take devices on the network too", lambda: _open_to_the_network(site))
    _first_reading(points, since)


@st.fragment(run_every=2)
def _first_reading(points: list[str], since: Instant) -> None:
    site = current_site()
    owners = {site.roster().owner(point).id for point in points}
    last = (meter.last_reading for account in owners for meter in readings.meters(site, account))
    arrived = [each for each in last if each.live and each.point in points and each.at >= since - SECOND]
    unread = [m for m in messages.set_aside(site, limit=50) if m.at >= since and set(m.topic.split("/")) & set(points)]
    for each in arrived:
        parameter = site.packs.parameters[each.parameter]
        reading = f"{figure(each.value)} {parameter.unit}"
        answer("success", f"{parameter.name} at {each.point}: {reading} on {site.calendar.in_words(each.at)}.")
    if unread:
        answer("warning", f"A message came on {unread[0].topic}, and was set aside: {unread[0].reason}")
    elif not operations.status(site).workers:
        answer("warning", "The service is not running, so no reading can arrive.")
    elif not arrived:
        answer("info", "Waiting for its first reading.")
