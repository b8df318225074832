"""The running service: its broker, its credentials, its mail and its health."""

import email
import email.policy
import socket
import time

import psutil
import pytest
import trustme
from aiosmtpd.controller import Controller

from pretreat.site.admin import devices
from pretreat.site.alerts import routes
from pretreat.site.compliance import findings
from pretreat.site.monitoring import messages, readings
from tests.rig import kill, listening, send
from tests.support import RULE_16, account, eventually, free_port

ACCOUNTS = account(point=RULE_16, start="2020-01-01") + account("B", point=RULE_16, start="2020-01-01")


def ph(value, ago=0):
    return {"timestamp": round(time.time() - ago, 3), "value": value, "unit": "SU"}


def stored(site):
    return [(each.point, each.value) for each in readings.in_force(site)]


@pytest.fixture
def mailbox():
    class Mailbox(list):
        async def handle_DATA(self, _server, _session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    box = Mailbox()
    server = Controller(box, hostname="127.0.0.1", port=free_port())
    server.start()
    box.url = f"mailto://127.0.0.1:{server.port}?from=pretreat@example.org&to=on-call@example.org"
    yield box
    server.stop()


def test_from_a_reading_to_mail_and_a_clean_stop(live_site, mailbox, run):
    site, rig = live_site(ACCOUNTS.replace('name = "A"', 'name = "Acme\\r\\nBcc: x@example.org <b>"'))
    with socket.create_server(("127.0.0.1", 0)) as hung:  # accepts, and never answers
        routes.set_route(
            site, {"name": "a dead one", "url": f"json://user:s3cret@127.0.0.1:{hung.getsockname()[1]}/?rto=120"}
        )
        routes.set_route(site, {"name": "mail", "url": mailbox.url})
        service = rig.serve()
        send(rig.gateway(), "pretreat/A/ph", b"junk", ph(7, 5), ph(3.2))
        [mail] = eventually(lambda: mailbox)
    assert ("pH limit violation at Acme" in mail["Subject"], mail["Bcc"]) == (True, None)
    assert all(
        "<b>" not in part.get_content() and "16.1.2" in part.get_content()
        for part in mail.walk()
        if not part.is_multipart()
    )
    assert rig.get("/healthz") == (200, "ok\n")
    assert "pretreat_readings_stored_total 2.0" in rig.get("/metrics")[1]
    assert run(site, "status", "--format", "json").json.items() >= {"service": "running", "set_aside": 1}.items()
    assert (run(site, "alerts", "test", "mail").err, len(mailbox)) == ("mail: sent\n", 2)
    eventually(lambda: any("a dead one" in line for line in service.log))
    service.terminate()
    assert (service.wait(60), listening(rig.port)) == (0, False)
    assert "s3cret" not in "".join(service.log) + run(site, "alerts", "routes", "list").out + run(site, "audit").out


def test_devices_over_tls(live_site, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(ca := str(tmp_path / "ca.pem"))
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    issued.private_key_pem.write_to_path(tmp_path / "key.pem")
    mapped = (
        '{ topic = "b/v1.0/ph", point = "B", parameter = "ph" }, { topic = "a/v1.0/ph", point = "A", parameter = "ph" }'
    )
    site, rig = live_site(
        ACCOUNTS, f"[mqtt]\ncertificate = '{tmp_path}/cert.pem'\nkey = '{tmp_path}/key.pem'\nmap = [{mapped}]"
    )
    password = devices.add(site, "gateway-a", ["A"])
    rig.serve()
    assert [rig.gateway(*who, authority=ca).refused for who in ((None, None), ("gateway-a", "wrong"))] == [True, True]
    gateway = rig.gateway("gateway-a", password, ca)
    send(gateway, "pretreat/B/ph", ph(1))
    send(gateway, "b/v1.0/ph", b"2")
    send(gateway, "pretreat/A/ph", ph(7, 5))
    send(gateway, "a/v1.0/ph", b"8")
    eventually(lambda: len(stored(site)) >= 2)
    assert (stored(site), messages.set_aside(site)) == ([("A", 7), ("A", 8)], [])
    devices.revoke(site, "gateway-a")
    eventually(lambda: not gateway.is_connected())
    eventually(lambda: listening(rig.port))
    assert rig.gateway("gateway-a", password, ca).refused


def test_the_broker_will_not_listen_on_the_network_without_credentials(make_site, run):
    assert "without credentials" in run(make_site(settings='mqtt.listen = "0.0.0.0"'), "serve", exits=1).err


def test_a_killed_service_s_broker_keeps_what_is_sent_meanwhile(live_site):
    site, rig = live_site(ACCOUNTS)
    service = rig.serve()
    [orphan] = psutil.Process(service.pid).children()
    kill(service)
    try:
        send(rig.gateway(), "pretreat/A/ph", ph(7), {"value": 2})
    finally:
        rig.serve()
    eventually(lambda: findings.search(site, findings.Filter(kinds=["data"])))
    send(rig.gateway(), "pretreat/B/ph", {"value": 8})
    eventually(lambda: len(stored(site)) == 2)
    assert stored(site) == [("A", 7), ("B", 8)]
    assert [each.value for each in findings.search(site, findings.Filter(severities=["violation"]))] == [2]
    assert not orphan.is_running() or orphan.status() == psutil.STATUS_ZOMBIE


def test_health_fails_while_the_broker_is_unreachable(live_site):
    _, rig = live_site(ACCOUNTS)
    rig.start_broker("mosquitto")
    rig.serve()
    kill(rig.broker)
    eventually(lambda: rig.get("/healthz") == (503, "The broker is unreachable.\n"))
    rig.start_broker("mosquitto")
    eventually(lambda: rig.get("/healthz")[0] == 200)
