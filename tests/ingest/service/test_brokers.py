"""The service against what real brokers and receivers do."""

import json
import time

import pytest
import trustme

from ingest.service.recipients import send as send_to
from pretreat.model.routes import Route
from pretreat.site import operations
from pretreat.site.alerts.text import Wording
from pretreat.site.monitoring import messages, readings
from tests.rig import kill, listening, send, system_program
from tests.support import RULE_16, account, eventually, free_port

pytestmark = pytest.mark.xdist_group("brokers")
ACCOUNT = account(point=RULE_16)


def now(value):
    return {"timestamp": time.time(), "value": value, "unit": "SU"}


def add_maps(site, *topics):
    with (site.path / "pretreat.toml").open("a") as settings:
        for topic in topics:
            settings.write(f'\n[[mqtt.map]]\ntopic = "{topic}"\npoint = "A"\nparameter = "volume"\nunit = "gal"\n')


def test_new_maps_neither_double_nor_stop_the_others_and_nor_does_a_huge_message(live_site):
    site, rig = live_site(ACCOUNT)
    add_maps(site, "plant/north/volume")
    service = rig.serve()
    add_maps(site, "plant/north/other", "plant/with space")
    eventually(lambda: "allows no spaces" in rig.get("/healthz")[1])
    gateway = rig.gateway()
    send(gateway, "pretreat/A/ph", b" " * (20 << 20))
    send(gateway, "plant/north/volume", b"100")
    send(gateway, "pretreat/A/ph", now(7))
    eventually(lambda: {each.value for each in readings.in_force(site)} == {7, 100})
    assert (len(list(readings.in_force(site))), len(messages.set_aside(site)), service.poll()) == (2, 1, None)
    eventually(lambda: "needs attention" in str(rig.receiver.received))


def test_a_lost_session_is_reported_and_nodes_hear_our_state(live_site):
    site, rig = live_site(ACCOUNT)
    rig.start_broker("mosquitto")
    service = rig.serve(PRETREAT_MQTT__PRIMARY_HOST="sewer")
    node, states = rig.gateway(), []
    node.on_message = lambda *given: states.append(json.loads(given[2].payload)["online"])
    node.subscribe("spBv1.0/STATE/sewer", 1)
    eventually(lambda: states == [True])
    kill(service)
    eventually(lambda: states == [True, False])
    kill(rig.broker)
    (site.path / "own-broker" / "mosquitto.db").unlink(missing_ok=True)
    rig.start_broker("mosquitto")
    rig.serve()
    assert "there is a gap" in operations.status(site).problems[0]


def test_web_sockets_with_a_client_certificate(live_site):
    site, rig = live_site(ACCOUNT)
    authority, secure = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(ca := site.path / "ca.pem")
    for name in ("127.0.0.1", "me"):
        authority.issue_cert(name).private_key_and_cert_chain_pem.write_to_path(site.path / f"{name}.pem")
    own = site.path / "127.0.0.1.pem"
    (conf := site.path / "mosquitto.conf").write_text(
        f"user root\nallow_anonymous true\nlistener {rig.port} 127.0.0.1\n"
        f"listener {secure} 127.0.0.1\nprotocol websockets\n"
        f"socket_domain ipv4\ncafile {ca}\ncertfile {own}\nkeyfile {own}\nrequire_certificate true\n"
    )
    rig.spawn([system_program("mosquitto"), "-c", conf])
    eventually(lambda: listening(secure))
    certificates = {"PRETREAT_MQTT__CA_CERTIFICATE": "ca.pem", "PRETREAT_MQTT__CERTIFICATE": "me.pem"}
    rig.serve(PRETREAT_MQTT_URL=f"wss://127.0.0.1:{secure}/mqtt", **certificates)
    send(rig.gateway(), "pretreat/A/ph", now(7))
    eventually(lambda: list(readings.in_force(site)))


def test_a_mail_server_that_refuses_one_address():
    from aiosmtpd.controller import Controller

    delivered = []

    class Handler:
        async def handle_RCPT(self, _server, _session, envelope, address, _options):
            if address.startswith("duty"):
                delivered.append(address)
                envelope.rcpt_tos.append(address)
                return "250 OK"
            return "550 No such user" if address.startswith("retired") else "451 Try later"

    (server := Controller(Handler(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost")).start()
    url = (
        f"mailto://127.0.0.1:{server.port}?from=a@example.org&to=duty@example.org,full@example.org,retired@example.org"
    )
    try:
        attempts = list(send_to(Route(name="mail", url=url), Wording("Title", ("Text\nlink",))))
    finally:
        server.stop()
    outcomes = [(each.error and each.error.partition("receiver ")[2], each.final) for each in attempts]
    assert outcomes == [(None, False), ("answered 451 Try later", False), ("answered 550 No such user", True)]
    assert delivered == ["duty@example.org"]
