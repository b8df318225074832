"""Which messages go to whom, and when."""

import json

import pytest

from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.sparkplug import Sparkplug
from pretreat.model.localtime import HOUR
from pretreat.site import faults, operations
from pretreat.site.alerts import outbox, routes
from pretreat.site.alerts.outbox import Attempt
from pretreat.site.checks.run import catch_up, check
from pretreat.site.compliance import findings
from pretreat.site.monitoring.messages import Recorder
from tests.support import RULE_16, account, found, load

URL = "json://127.0.0.1:1/"


@pytest.fixture
def site(make_site):
    site = make_site(account(point=RULE_16) + account("B", point=RULE_16))
    routes.set_route(site, {"name": "on call", "url": URL})
    return site


def live(site, value, parameter="ph", unit="SU", point="A", ago=0):
    payload = json.dumps({"timestamp": site.clock() - ago, "value": value, "unit": unit}).encode()
    Recorder(site).store(
        Decoder(site, Sparkplug()).decode([Message(f"pretreat/{point}/{parameter}", payload, site.clock())])
    )
    catch_up(site)


def sent(site, error=None):
    messages = []
    for route in sorted(outbox.route_alerts(site)):
        while message := outbox.claim(site, route):
            outbox.settle(site, message, [outbox.Attempt(error=error)])
            messages.append(message)
    return messages


def test_an_excursion_is_told_once_and_again_when_it_has_ended(site, clock):
    live(site, 3.5)
    [message] = sent(site)
    assert message.title == "pH limit violation at A (A)"
    assert all(
        part in message.body
        for part in ("3.5 SU", "June 10, 2026 at 12:00 AM", "5.0 SU", "16.1.2", "/findings?finding=1")
    )
    for value in (3.1, 7, 4.9, 7):
        clock.advance(minutes=2)
        live(site, value)
        assert sent(site) == []
    clock.advance(minutes=5)
    assert [("Ended" in each.title, "3.1 SU" in each.body) for each in sent(site)] == [(True, True)]
    live(site, 4)
    assert [each.title.partition(":")[0] for each in sent(site)] == ["Again"]


def test_a_file_or_a_backlog_gives_one_summary(site, clock):
    load(site, "".join(f"2026-03-{day:02} copper 5 mg/L grab\n" for day in range(1, 31)))
    [message] = sent(site)
    assert (message.title, "And 5 more, under Westfield Rule 16.3" in message.body) == (
        "30 violations in readings.csv",
        True,
    )
    for hours in (9, 6, 3):
        live(site, 2, ago=hours * HOUR)
        assert sent(site) == []
    clock.advance(seconds=2)
    assert [each.title for each in sent(site)] == ["3 violations at A (A)"]


def test_a_failed_message_backs_off_and_a_claimed_one_is_taken_over(site, clock):
    live(site, 3)
    for seconds in (2, 4, 8):
        assert len(sent(site, "down")) == 1
        clock.advance(seconds=seconds - 0.5)
        assert sent(site) == []
        clock.advance(seconds=0.5)
    assert outbox.claim(site, "on call") and sent(site) == []
    clock.advance(seconds=25)
    assert len(sent(site)) == 1


def test_routes_by_account_and_escalation(site, clock):
    routes.set_route(site, {"name": "for B", "url": URL, "accounts": ["B"]})
    routes.set_route(site, {"name": "manager", "url": URL, "after_minutes": 15})
    live(site, 3)
    live(site, 3, point="B")
    assert [each.route.name for each in sent(site)] == ["for B", "on call", "on call"]
    findings.set_status(site, [found(site, accounts=["B"])[0].id], "acknowledged")
    clock.advance(minutes=15)
    assert [(each.route.name, each.title) for each in sent(site)] == [
        ("manager", "Not acknowledged: pH limit violation at A (A)")
    ]


def test_warnings_come_in_one_digest_even_across_a_clock_change(site, clock):
    routes.set_route(site, {"name": "digest", "url": URL, "severities": ["warning"], "digest": True})
    clock.set("2026-03-07T12:00")
    for point in "AB":
        load(site, "2026-03-03 copper 1.5 mg/L composite", point)
        assert sent(site) == []
    clock.set("2026-03-08T06:59")
    assert sent(site) == []
    clock.advance(minutes=1)
    assert ([each.title for each in sent(site)], sent(site)) == (["Daily digest: 2 findings"], [])


def test_a_silence_mutes_the_message_and_not_the_finding(site, clock):
    routes.silence(site, clock.now + HOUR, "Calibrating", point="A")
    live(site, 3)
    assert (sent(site), len(found(site, "limit")), routes.deliveries(site)[0].detail) == (
        [],
        1,
        "silenced (Calibrating)",
    )
    clock.advance(hours=1)
    live(site, 12)
    assert len(sent(site)) == 1


def test_an_assignee_is_told_when_the_facts_change(site, clock):
    load(site, "2026-03-03 copper 5 mg/L grab")
    sent(site)
    routes.set_route(site, {"name": "mine", "url": URL, "assignee": "me"})
    findings.assign(site, [1], "me")
    load(site, "2026-03-03 copper 6 mg/L grab", correct="Retested")
    clock.advance(seconds=2)
    assert sorted(each.title.partition(":")[0] for each in sent(site)) == ["Assigned to you", "The facts changed"]


def test_a_name_cannot_add_a_header_or_markup(make_site):
    site = make_site(account(point=RULE_16).replace('name = "A"', 'name = "X\\r\\nBcc: a@example.org <b>[x](y) *z*"'))
    routes.set_route(site, {"name": "on call", "url": URL})
    live(site, 3)
    [message] = sent(site)
    assert not set(message.title + message.body.partition("\n")[0]) & set("\r\n<>[]*@")


@pytest.mark.parametrize(
    ("terms", "parameter", "unit", "values", "quiet_minutes", "expected"),
    [
        ("", "ph", "SU", [7, 7.1], 60, []),
        ("", "ph", "SU", [7, 7.1], 61, ["silent"]),
        ("", "ph", "SU", [7] * 7, 0, []),
        ("", "ph", "SU", [7] * 8, 0, ["frozen"]),
        ("", "flow", "gpm", [0] * 8, 0, []),
        ("reports_on_change = true", "flow", "gpm", [5] * 8, 0, []),
        ("reports_on_change = true", "flow", "gpm", [5, 0], 3000, []),
        ("reports_on_change = true", "flow", "gpm", [0, 5], 61, ["silent"]),
    ],
)
def test_silent_and_frozen_meters(make_site, clock, terms, parameter, unit, values, quiet_minutes, expected):
    site = make_site(account(point=terms))
    for value in values:
        clock.advance(hours=1)
        live(site, value, parameter, unit)
    clock.advance(minutes=quiet_minutes)
    assert [finding.kind for finding in found(site)] == expected
    clock.advance(seconds=1)
    live(site, 6, parameter, unit)
    assert found(site) == []


def test_an_excursion_that_outlasts_a_silence_is_sent_when_it_ends(site, clock):
    number = routes.silence(site, site.clock() + HOUR, "Calibrating")
    live(site, 3)
    assert sent(site) == []
    clock.advance(minutes=10)
    routes.end_silence(site, number)
    assert [each.title for each in sent(site)] == ["After the silence: pH limit violation at A (A)"]


def test_one_that_ends_within_a_silence_is_told_only_if_it_returns(site, clock):
    routes.silence(site, site.clock() + HOUR // 6, "Calibrating")
    for value in (3, 7):
        live(site, value)
        assert sent(site) == []
        clock.advance(minutes=6)
    assert sent(site) == []
    live(site, 2.5)
    assert [each.title for each in sent(site)] == ["Again: pH limit violation at A (A)"]


def test_each_recipient_succeeds_or_fails_alone(site, clock):
    live(site, 3)
    [route] = outbox.route_alerts(site)
    first = outbox.claim(site, route)
    outbox.settle(site, first, [Attempt("duty"), Attempt("retired", "550", final=True), Attempt("busy", "451")])
    clock.advance(seconds=2)
    again = outbox.claim(site, route)
    assert [name for name in ("duty", "retired", "busy") if again.is_owed_to(name)] == ["busy"]
    assert operations.status(site).problems == ["The route 'on call' refuses alerts: 550."]


@pytest.mark.parametrize("room", [160, 600, 1200])
def test_a_message_fits_with_the_worst_finding_first(site, room):
    load(site, "".join(f"2026-03-{day:02} copper {9 if day == 7 else 5} mg/L grab\n" for day in range(1, 13)))
    body = sent(site)[0].wording.body(room)
    assert (len(body) <= room, body.startswith("A (A): Copper was 9 mg/L"), body.endswith("/findings")) == (True,) * 3


def test_old_readings_make_one_summary_however_slowly_they_come(site, clock):
    recorder, decoder, told = Recorder(site), Decoder(site, Sparkplug()), []
    for step in range(40):
        reading = {"timestamp": site.clock() - (50 - step) * HOUR, "value": 3 if step % 4 == 3 else 7, "unit": "SU"}
        recorder.store(decoder.decode([Message("pretreat/A/ph", json.dumps(reading).encode(), site.clock())]))
        catch_up(site)
        clock.advance(seconds=20)
        told += sent(site)
    clock.advance(minutes=1)
    assert [each.title for each in told + sent(site)] == ["10 violations at A (A)"]


def test_nothing_found_as_of_a_later_date_is_sent(make_site):
    site = make_site(account(keys='reporting = "westfield-rule-7"', start="2026-06-01"))
    routes.set_route(site, {"name": "on call", "url": URL})
    check(site.as_of(site.calendar.parse("2027-06-01")))
    assert (findings.count(site, findings.Filter(kinds=["late-report"])) > 5, sent(site)) == (True, [])
    check(site)
    site.clock.advance(minutes=2)
    assert (found(site, "late-report"), sent(site)) == ([], [])


def test_a_fault_is_told_once(site):
    for _ in range(2):
        faults.report(site, "inbox", "A file is stuck.")
    assert ([each.body.splitlines()[0] for each in sent(site)], sent(site)) == (["A file is stuck."], [])
    faults.report(site, "inbox", None)
    assert operations.status(site).problems == []
