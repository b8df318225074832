"""Messages, from their bytes to what is stored or set aside."""

import json
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.mqtt.decoder import Decoder
from ingest.mqtt.message import Message
from ingest.mqtt.replay import replay
from ingest.mqtt.sparkplug import Sparkplug
from pretreat.site.monitoring import messages, readings
from tests.support import RULE_16, account, apply, found, gallons

NOW = "2026-06-09T23:00:00-04:00"
MAPS = """
[mqtt]
map = [
    { topic = "plant/bare", point = "A", parameter = "flow", unit = "MGD" },
    { topic = "plant/nested", point = "A", parameter = "ph", value_key = "d.probes.1", timestamp_key = "ts" },
    { topic = "plant/nested", point = "A", parameter = "temp", unit = "degC", value_key = "d.t", timestamp_key = "ts" },
    { topic = "spBv1.0/Sewer/Edge", metric = "Outfall/Temp", point = "A", parameter = "temperature" },
    { topic = "spBv1.0/Sewer/Edge/Probe", metric = "pH", point = "A", parameter = "ph" },
]
"""


@pytest.fixture
def site(make_site):
    return make_site(account(point=RULE_16), MAPS)


@pytest.fixture
def sparkplug():
    return Sparkplug()


@pytest.fixture
def deliver(site, sparkplug):
    decoder, recorder = Decoder(site, sparkplug), messages.Recorder(site)

    def deliver(topic, *payloads, **marks):
        raw = [each if isinstance(each, bytes) else json.dumps(each).encode() for each in payloads]
        recorder.store(decoder.decode([Message(topic, each, site.clock(), **marks) for each in raw]))

    return deliver


def stored(site):
    return [
        (site.calendar.iso(each.at), each.parameter, each.qualifier, each.value) for each in readings.in_force(site)
    ]


def reasons(site):
    return " ".join(each.reason for each in messages.set_aside(site))


@pytest.mark.parametrize(
    "stamp", [NOW, "2026-06-10T03:00:00Z", "2026-06-09 23:00", 1781060400, 1781060400000, 1781060400.0, "1781060400"]
)
def test_every_spelling_of_a_time_and_a_unit_is_one_reading(site, deliver, stamp):
    deliver(
        "pretreat/A/flow",
        {"timestamp": NOW, "value": 100, "unit": "gpm"},
        *[{"timestamp": stamp, "value": 0.144, "unit": "MGD"}] * 2,
    )
    assert (stored(site), reasons(site), found(site)) == ([(NOW, "flow", None, 100)], "", [])


def test_a_sample_with_its_optional_keys(site, deliver):
    deliver(
        "pretreat/A/cyanide_total",
        {
            "timestamp": "2026-06-01",
            "value": "<10",
            "unit": "ug/L",
            "sample_type": "composite",
            "preserved": False,
            "sample_id": "L1",
        },
    )
    [result] = readings.in_force(site)
    assert (result.value, result.qualifier, result.date_only, result.preserved, result.sample_id) == (
        0.01,
        "<",
        True,
        False,
        "L1",
    )


@pytest.mark.parametrize(
    ("topic", "payload", "reason"),
    [
        ("pretreat/A/ph", b'{"value":', "not JSON"),
        ("pretreat/A/ph", b'{"value": NaN}', "not JSON"),
        ("pretreat/A/ph", b"[[7]]", "must be an object"),
        ("pretreat/A/ph", {"value": 15}, "outside 0 to 14"),
        ("pretreat/A/ph", {"value": True}, "not a number"),
        ("pretreat/A/flow", {"value": 7}, "no unit"),
        ("pretreat/A/flow", {"value": 7, "unit": "mg/L"}, "does not convert"),
        ("pretreat/A/coper", {"value": 7}, "Did you mean 'copper'"),
        ("pretreat/A", {"value": 7}, "pretreat/POINT/PARAMETER"),
        ("pretreat/A/ph", b" " * (1 << 20) + b"7", "larger than"),
        ("pretreat/A/ph", [{"value": 7}] * 10_001, "more than 10,000"),
        ("pretreat/A/ph", b"[" * 17 + b"7" + b"]" * 17, "nested more than 16"),
        ("plant/nested", {"other": 1}, "none of the keys"),
        ("spBv1.0/Sewer/NDATA/Edge", b"\xff\xff", "not Sparkplug"),
    ],
    ids=lambda each: str(each)[:25],
)
def test_a_bad_message_is_set_aside_with_its_reason(site, deliver, topic, payload, reason):
    deliver(topic, payload)
    assert (stored(site), reason in reasons(site)) == ([], True)


def test_no_payload_stops_the_decoder(site):
    leaves = (
        st.none()
        | st.booleans()
        | st.integers()
        | st.floats()
        | st.text(max_size=8)
        | st.sampled_from([NOW, "SU", "gpm", "<5", 1781060400])
    )
    keys = st.sampled_from(["value", "timestamp", "unit", "sample_type", "preserved", "analyzed_at", "d", "ts", "t"])
    documents = st.recursive(
        leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=4), max_leaves=8
    )
    decoder, recorder = Decoder(site, Sparkplug()), messages.Recorder(site)

    @given(
        st.sampled_from(
            ["pretreat/A/ph", "pretreat/A/flow", "plant/bare", "plant/nested", "spBv1.0/Sewer/NBIRTH/Edge"]
        ),
        documents.map(json.dumps).map(str.encode) | st.binary(),
    )
    def good_one_survives(topic, payload):
        good = json.dumps({"timestamp": NOW, "value": 7, "unit": "SU"}).encode()
        tally = recorder.store(
            decoder.decode([Message(topic, payload, site.clock()), Message("pretreat/A/ph", good, site.clock())])
        )
        assert tally.stored + tally.duplicates + tally.conflicts >= 1

    good_one_survives()


def test_the_good_readings_of_an_array_are_stored(site, deliver):
    deliver("pretreat/A/ph", [{"timestamp": NOW, "value": 7}, {"timestamp": NOW, "value": 99}, "x"])
    assert (len(stored(site)), "and 1 more" in reasons(site)) == (1, True)


@pytest.mark.parametrize("stamp", [0, "1970-01-01T00:05:00", "1999-12-31T18:00:00-05:00", "2026-06-10T00:10:01-04:00"])
def test_a_wrong_clock_is_set_aside_with_a_warning(site, deliver, stamp):
    deliver("pretreat/A/ph", {"timestamp": stamp, "value": 7, "unit": "SU"})
    assert (stored(site), [(each.kind, each.severity) for each in found(site)]) == ([], [("data", "warning")])


def test_with_no_timestamp_arrival_is_used_unless_it_was_retained_or_waited(site, deliver):
    deliver("pretreat/A/ph", {"value": 7}, {"value": 7.1})
    deliver("pretreat/A/ph", {"value": 8}, retained=True)
    deliver("pretreat/A/ph", {"value": 2}, {"value": 7}, waited=True)
    deliver("pretreat/A/flow", *[{"value": 50, "unit": "gpm"}] * 3, waited=True)
    assert [(each.value, each.timed_on_arrival) for each in readings.in_force(site)] == [(7, True), (7.1, True)]
    assert ("retained" in reasons(site), gallons(site, "2026-06-10")) == (True, [None])
    assert sorted((each.kind, each.severity, each.value or 0) for each in found(site)) == [
        ("data", "warning", 0)
    ] * 2 + [("limit", "violation", 2)]


def test_a_flood_is_counted_and_not_kept(site, deliver, monkeypatch):
    monkeypatch.setattr(messages, "MOST_SET_ASIDE", 5)
    deliver("pretreat/A/ph", *[b"same"] * 100, *(b"junk %d" % n for n in range(100)))
    assert [each.times for each in reversed(messages.set_aside(site))] == [100, 1, 1, 1, 1, 96]


def test_a_message_is_replayed_once_its_cause_is_mended(site, deliver):
    deliver("pretreat/B/ph", {"timestamp": NOW, "value": 3})
    deliver("pretreat/A/ph", b"junk")
    apply(site, account("B", point=RULE_16))
    assert (replay(site), stored(site), len(found(site, "limit"))) == ((1, 1), [(NOW, "ph", None, 3)], 1)


def test_mapped_topics(site, deliver):
    deliver("plant/nested", {"ts": NOW, "d": {"probes": [1, 6.5], "t": 20}})
    deliver("plant/bare", b"0.144\n")
    deliver("plant/unmapped", b"1")
    assert ([(each[1], each[3]) for each in stored(site)], reasons(site)) == (
        [("ph", 6.5), ("temperature", 68), ("flow", 100)],
        "",
    )


def field(number, value):
    """Protobuf's wire format by hand, so that the product's own schema is not what it is tested with."""

    def varint(n):
        return bytes([n & 127 | 128]) + varint(n >> 7) if n > 127 else bytes([n])

    if isinstance(value, float):
        return varint(number << 3 | 5) + struct.pack("<f", value)
    return (
        varint(number << 3) + varint(value)
        if isinstance(value, int)
        else varint(number << 3 | 2) + varint(len(value)) + value
    )


def payload(seq, *metrics, at=1781060400000):
    return (
        field(1, at)
        + b"".join(field(2, b"".join(field(*each) for each in metric.items())) for metric in metrics)
        + field(3, seq)
    )


CELSIUS = field(1, b"engUnit") + field(2, field(1, 12) + field(8, b"degC"))
NODE_BIRTH = payload(0, {1: b"bdSeq", 4: 4, 11: 7}, {1: b"Outfall/Temp", 2: 5, 4: 2, 9: CELSIUS, 10: 10})
PROBE_BIRTH = payload(1, {1: b"pH", 2: 6, 4: 9, 12: 7.1})


def test_sparkplug_aliases_types_and_history(site, deliver, sparkplug):
    deliver("spBv1.0/Sewer/NBIRTH/Edge", NODE_BIRTH)
    deliver("spBv1.0/Sewer/DBIRTH/Edge/Probe", PROBE_BIRTH)
    # -5 as an Int16 comes sign-extended from some libraries, and not from others.
    deliver(
        "spBv1.0/Sewer/NDATA/Edge",
        payload(2, {2: 5, 10: 2**32 - 5}, at=1781060460000),
        payload(3, {2: 5, 10: 2**16 - 5}, at=1781060520000),
    )
    deliver("spBv1.0/Sewer/DDATA/Edge/Probe", payload(4, {2: 6, 3: 1781056800000, 5: 1, 12: 4.9}, {2: 6, 7: 1}))
    assert [(each[0][11:16], each[3]) for each in stored(site)] == [
        ("22:00", 4.9),
        ("23:00", 7.1),
        ("23:00", 50),
        ("23:01", 23),
        ("23:02", 23),
    ]
    assert list(sparkplug.rebirth_requests(site.clock())) == []


@pytest.mark.parametrize("births", [[], [NODE_BIRTH]], ids=["no birth seen", "a gap in the sequence"])
def test_sparkplug_asks_for_a_rebirth(site, deliver, sparkplug, births):
    for birth in births:
        deliver("spBv1.0/Sewer/NBIRTH/Edge", birth)
    deliver("spBv1.0/Sewer/NDATA/Edge", payload(9, {2: 5, 10: 20}, at=1781060460000))
    [(topic, request)] = sparkplug.rebirth_requests(site.clock())
    assert (topic, field(1, b"Node Control/Rebirth") in request, field(14, 1) in request) == (
        "spBv1.0/Sewer/NCMD/Edge",
        True,
        True,
    )
    assert ("birth message" in reasons(site)) == (not births)


def test_a_sparkplug_death_makes_its_meters_silent_at_once(site, deliver):
    deliver("spBv1.0/Sewer/NBIRTH/Edge", NODE_BIRTH)
    deliver("spBv1.0/Sewer/DBIRTH/Edge/Probe", PROBE_BIRTH)
    deliver("spBv1.0/Sewer/NDEATH/Edge", payload(0, {1: b"bdSeq", 4: 4, 11: 6}))
    assert found(site) == []
    deliver("spBv1.0/Sewer/NDEATH/Edge", payload(0, {1: b"bdSeq", 4: 4, 11: 7}))
    assert [(each.kind, each.parameter) for each in found(site)] == [("silent", "ph"), ("silent", "temperature")]


def test_water_that_cannot_be_liquid_is_set_aside_with_a_warning_that_shows_it(make_site):
    site = make_site(account(point=RULE_16))
    payload = json.dumps({"timestamp": site.clock(), "value": 250, "unit": "degC"}).encode()
    delivered = Decoder(site, Sparkplug()).decode([Message("pretreat/A/temperature", payload, site.clock())])
    messages.Recorder(site).store(delivered)
    [warning] = found(site)
    assert (warning.kind, "250 degC" in warning.summary, len(messages.set_aside(site))) == ("data", True, 1)


@pytest.mark.parametrize(
    ("keys", "stored"),
    [
        ({"qualifier": "U"}, [(0.5, "<")]),
        ({"value": 0, "flag": "U", "rl": 0.02}, [(0.02, "<")]),
        ({"qualifier": "<RL", "rl": 1, "mdl": 0.1}, [(0.5, None)]),
        ({"condition": "Over range"}, [(0.5, ">")]),
        ({"quality": "Good", "comment": "A sludge truck was on site"}, [(0.5, None)]),
        ({"quality": "Bad"}, []),
        ({"quality": 2150694912}, []),
        ({"fraction": "dissolved"}, []),
        ({"zqx": "Retracted"}, []),
    ],
)
def test_keys_mean_what_columns_do(site, deliver, keys, stored):
    deliver("pretreat/A/copper", {"timestamp": NOW, "value": 0.5, "unit": "mg/L"} | keys)
    assert [(r.value, r.qualifier) for r in readings.in_force(site)] == stored
    assert len(messages.set_aside(site)) == 1 - len(stored)
