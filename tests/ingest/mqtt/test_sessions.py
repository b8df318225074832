"""Sparkplug sessions, and the topics that are subscribed to."""

import gzip
import json

import pytest

from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.replay import replay
from ingest.mqtt.sparkplug import Sparkplug
from ingest.mqtt.topics import filters_after, problem_of
from pretreat.model.localtime import HOUR, MINUTE
from pretreat.model.settings import TopicMap
from pretreat.site import operations
from pretreat.site.checks.run import catch_up
from pretreat.site.compliance import findings
from pretreat.site.monitoring import messages, readings
from tests.ingest.mqtt.test_decoder import field, payload
from tests.support import RULE_16, account, apply, gallons

MAPS = """
[mqtt]
map = [
    { topic = "spBv1.0/S/N", metric = "Flow", point = "A", parameter = "flow", unit = "gpm" },
    { topic = "spBv1.0/S/N/D", metric = "Probe/pH", point = "B", parameter = "ph" },
    { topic = "plant/+/tags", parameter = "ph", value_key = "values.AIT101.PV" },
]
"""


class Node:
    def __init__(self, site):
        self.site, self.decoder, self.recorder = site, Decoder(site, Sparkplug()), messages.Recorder(site)

    def send(self, topic, data):
        self.recorder.store(self.decoder.decode([Message(topic, data, self.site.clock())]))
        catch_up(self.site)

    def says(self, verb, seq, *metrics, device=""):
        self.send(f"spBv1.0/S/{verb}/N{device}", payload(seq, *metrics, at=self.site.clock()))

    def is_born(self, gpm, session=0):
        self.says("NBIRTH", 0, {1: b"bdSeq", 4: 4, 11: session}, {1: b"Flow", 2: 1, 4: 9, 12: gpm})

    def waits(self, minutes):
        for _ in range(minutes // 5):
            self.site.clock.advance(minutes=5)
            self.recorder.store(self.decoder.steady_values(self.site.clock()))
        catch_up(self.site)


@pytest.fixture
def node(make_site):
    return Node(make_site(account(point=f"{RULE_16}\nreports_on_change = true") + account("B", point=RULE_16), MAPS))


def values(site):
    return [each.value for each in readings.in_force(site)]


def test_a_steady_flow_is_measured_while_its_node_lives_and_no_longer(node):
    node.is_born(100.0)
    node.waits(120)
    node.says("NDATA", 1, {2: 1, 12: 0.0})
    node.says("NDEATH", 0, {1: b"bdSeq", 4: 4, 11: 0})
    node.site.clock.advance(minutes=3 * 24 * 60)
    node.is_born(0.0, session=1)
    assert gallons(node.site, "2026-06-10")[0] == 12_000
    assert not readings.flows(node.site, "A", node.site.today.replace(day=11), node.site.today.replace(day=11))[
        0
    ].coverage


def test_a_gap_in_the_sequence_is_not_measured(node):
    node.is_born(100.0)
    node.site.clock.advance(minutes=30)
    node.says("NDATA", 5, {2: 1, 12: 50.0})
    node.site.clock.advance(minutes=10)
    node.says("NDATA", 6, {2: 1, 12: 0.0})
    assert gallons(node.site, "2026-06-10")[0] == 500


def template(value):
    return field(2, field(1, b"pH") + field(4, 9) + field(12, value))


def test_compressed_payloads_and_templates_are_read(node):
    birth = payload(1, {1: b"Probe", 2: 7, 4: 19, 18: template(7.5)}, at=node.site.clock())
    node.send("spBv1.0/S/DBIRTH/N/D", field(4, b"SPBV1.0_COMPRESSED") + field(5, gzip.compress(birth)))
    node.site.clock.advance(minutes=1)
    node.says("DDATA", 2, {2: 7, 18: template(3.0)}, device="/D")
    assert values(node.site) == [7.5, 3.0]


def test_a_metric_that_a_birth_lacks_is_reported_until_one_has_it(node):
    node.says("NBIRTH", 0, {1: b"FLOW", 2: 1, 4: 9, 12: 1.0})
    [problem] = operations.status(node.site).problems
    assert ("no metric 'Flow'" in problem, "are: FLOW" in problem) == (True, True)
    node.is_born(1.0)
    assert operations.status(node.site).problems == []


@pytest.mark.parametrize(("dies", "expected"), [(False, [12.5, 20]), (True, [20])])
def test_data_before_a_birth_is_read_only_by_its_own(node, dies, expected):
    node.says("NDATA", 7, {2: 1, 12: 12.5})
    if dies:
        node.says("NDEATH", 0)
    node.site.clock.advance(minutes=1)
    node.is_born(20.0)
    assert (replay(node.site), values(node.site)) == ((0, int(dies)), expected)


def test_a_message_that_is_set_aside_keeps_what_its_birth_said(make_site):
    node = Node(make_site(account("B"), MAPS))
    node.is_born(20.0)
    node.site.clock.advance(minutes=1)
    node.says("NDATA", 1, {2: 1, 12: 30.0})
    apply(node.site, account("A"))
    assert (replay(node.site), values(node.site)) == ((2, 0), [20, 30])


def test_a_topic_may_name_the_point_and_a_key_may_hold_a_dot(node):
    node.send("plant/B/tags", json.dumps({"values": {"AIT101.PV": 7.2}}).encode())
    assert [(each.point, each.value) for each in readings.in_force(node.site)] == [("B", 7.2)]


def test_an_oversized_array_is_kept_whole_and_replayed(node):
    now = node.site.clock()
    array = [{"timestamp": now - MINUTE * n, "value": 7, "unit": "SU"} for n in range(25_000)]
    node.send("pretreat/B/ph", json.dumps(array).encode())
    assert (values(node.site), replay(node.site), len(values(node.site))) == ([], (1, 0), 25_000)


def test_a_reading_from_a_clock_that_was_reset_is_checked_apart(make_site):
    node = Node(make_site(account("B", point=RULE_16, start="1999-01-01")))
    readings_sent = [
        {"timestamp": at, "value": 3, "unit": "SU"} for at in ("2000-01-01T00:05:00Z", node.site.clock() - HOUR)
    ]
    node.recorder.store(
        node.decoder.decode([Message("pretreat/B/ph", json.dumps(readings_sent).encode(), node.site.clock())])
    )
    catch_up(node.site, since=messages.URGENT)
    assert operations.status(node.site).checks_waiting == 1
    assert [each.start for each in findings.search(node.site, findings.Filter(kinds=["limit"]))] == [
        readings_sent[1]["timestamp"]
    ]


def maps(*topics):
    return [TopicMap(topic=topic, point="A", parameter="ph") for topic in topics]


@pytest.mark.parametrize(
    ("held", "topics", "expected"),
    [
        ([], ["p/n/a", "p/n/b"], ["p/n/#"]),
        (["p/n/a"], ["p/n/a", "p/n/b"], ["p/n/a", "p/n/b"]),
        (["p/n/#", "q/x"], ["p/n/a"], ["p/n/#"]),
        (["p/n/a"], ["p/n/a", "p/+/a"], ["p/#"]),
    ],
)
def test_filters_never_overlap_and_those_in_use_are_kept(held, topics, expected):
    assert filters_after(held and ["pretreat/#", *held], maps(*topics)) == ["pretreat/#", *expected]


@pytest.mark.parametrize("topic", ["plant/#/flow", "plant/a+", "+/flow", "spBv1.0/S/N"])
def test_a_map_that_no_broker_could_serve(topic):
    assert problem_of(*maps(topic))
