"""Sparkplug B, decoded with protobuf from the specification's field numbers."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from pretreat.model.localtime import SECOND, Instant
from pretreat.model.settings import TopicMap

NAMESPACE = "spBv1.0/"
REBIRTH_AT_MOST_EVERY = 10 * SECOND
GOOD_QUALITY = 192
BOOLEAN = 11
# Signed types travel as unsigned, in two's complement of this many bits.
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_VALUES = (
    "uint32 int_value",
    "uint64 long_value",
    "float float_value",
    "double double_value",
    "bool boolean_value",
    "string string_value",
)
_FIELDS = {
    "PropertyValue": dict(enumerate(_VALUES, 3)),
    "PropertySet": {1: "*string keys", 2: "*PropertyValue values"},
    "Metric": {
        1: "string name", 2: "uint64 alias", 3: "uint64 timestamp", 4: "uint32 datatype", 5: "bool is_historical",
        7: "bool is_null", 9: "PropertySet properties", **dict(enumerate(_VALUES, 10)),
    },
    "Payload": {1: "uint64 timestamp", 2: "*Metric metrics", 3: "uint64 seq"},
}  # fmt: skip


@cache
def payload_class() -> Any:
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto")
    proto = descriptor_pb2.FieldDescriptorProto
    for name, fields in _FIELDS.items():
        message = file.message_type.add(name=name)
        for number, declaration in fields.items():
            kind, label = declaration.lstrip("*").split()
            field = message.field.add(
                name=label, number=number, label=proto.LABEL_REPEATED if "*" in declaration else proto.LABEL_OPTIONAL
            )
            if kind in _FIELDS:
                field.type = proto.TYPE_MESSAGE
                field.type_name = f".{kind}"
            else:
                field.type = getattr(proto, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


def _value(holder: Any, datatype: int) -> Any:
    name, value = next(
        ((field.name, value) for field, value in holder.ListFields() if field.name.endswith("_value")), ("", None)
    )
    if name in ("int_value", "long_value") and (bits := _SIGNED_BITS.get(datatype)):
        return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    # A 32-bit 9.1 is 9.1000004 as a double, which would break a limit of 9.1.
    return float(str(np.float32(value))) if name == "float_value" else value


def _properties(metric: Any) -> dict[str, Any]:
    return {key: _value(value, 0) for key, value in zip(metric.properties.keys, metric.properties.values, strict=False)}


class Sparkplug:
    """`births` holds, for each node or device, each metric's name, alias, type and unit."""

    def __init__(self, births: dict[str, list[list[Any]]] | None = None) -> None:
        self.births = births or {}
        self.births_changed = False
        self._sessions: dict[str, Any] = {}
        self._sequence: dict[str, int] = {}
        self._wanted: set[str] = set()
        self._asked: dict[str, Instant] = {}

    def forget(self, maps: Mapping[str, object]) -> None:
        """Births are not queued, so any may have been missed while we were away. Old aliases could be misread."""
        self.births = {}
        self._sequence = {}
        self._wanted = {"/".join(topic.split("/")[:3]) for topic in maps if topic.startswith(NAMESPACE)}

    def rebirth_requests(self, now: Instant) -> Iterator[tuple[str, bytes]]:
        for node in [node for node in self._wanted if now - self._asked.get(node, 0) >= REBIRTH_AT_MOST_EVERY]:
            self._wanted.remove(node)
            self._asked[node] = now
            request = payload_class()(timestamp=now)
            request.metrics.add(name="Node Control/Rebirth", timestamp=now, datatype=BOOLEAN, boolean_value=True)
            _, group, edge = node.split("/")
            yield f"{NAMESPACE}{group}/NCMD/{edge}", request.SerializeToString()

    def read(
        self, topic: str, data: bytes, maps: Mapping[str, list[TopicMap]]
    ) -> tuple[list[tuple[TopicMap, dict[str, Any]]], list[TopicMap]]:
        """The readings of mapped metrics, and the maps whose source has died."""
        from google.protobuf.message import DecodeError

        parts = topic.split("/")
        if len(parts) not in (4, 5) or parts[2][1:] not in ("BIRTH", "DATA", "DEATH"):
            return [], []
        verb = parts[2]
        source = "/".join(parts[:2] + parts[3:])
        node = "/".join([*parts[:2], parts[3]])
        of_node = [name for name in maps if name == node or name.startswith(f"{node}/")]
        if not of_node:
            return [], []
        try:
            payload = payload_class().FromString(data)
        except DecodeError:
            raise ValueError("the payload is not Sparkplug B") from None
        session = next((_value(metric, 0) for metric in payload.metrics if metric.name == "bdSeq"), None)
        if verb == "NDEATH" and None not in (session, self._sessions.get(node)) and session != self._sessions[node]:
            return [], []  # the will of an earlier connection
        if verb in ("NBIRTH", "NDEATH"):
            self.births = {name: birth for name, birth in self.births.items() if name not in of_node}
            self._sessions[node] = session
            self._wanted.discard(node)
        elif payload.HasField("seq") and node in self._sequence and payload.seq != (self._sequence[node] + 1) % 256:
            self._wanted.add(node)
        self._sequence[node] = payload.seq
        if verb.endswith("DEATH"):
            self.births.pop(source, None)
            return [], [
                mapping for name in (of_node if verb == "NDEATH" else [source]) for mapping in maps.get(name, [])
            ]
        if verb.endswith("BIRTH") and source in maps:
            self.births[source] = [
                [m.name, m.alias if m.HasField("alias") else None, m.datatype, _properties(m).get("engUnit")]
                for m in payload.metrics
            ]
            self.births_changed = True
        return list(self._readings(payload, source, node, maps[source])) if source in maps else [], []

    def _readings(
        self, payload: Any, source: str, node: str, maps: list[TopicMap]
    ) -> Iterator[tuple[TopicMap, dict[str, Any]]]:
        birth = self.births.get(source, [])
        by_name = {each[0]: each for each in birth}
        by_alias = {each[1]: each for each in birth}
        for metric in payload.metrics:
            known = by_name.get(metric.name) if metric.name else by_alias.get(metric.alias)
            if not known and not (metric.name and metric.datatype):
                self._wanted.add(node)
                raise ValueError(
                    "its birth message has not been seen, so a rebirth was requested; replay it after that"
                )
            name, _, datatype, unit = known or (metric.name, None, metric.datatype, None)
            if not metric.is_null and _properties(metric).get("Quality", GOOD_QUALITY) == GOOD_QUALITY:
                # A historical value carries its own time. The payload's time is when it was sent.
                stamp = metric.timestamp or (None if metric.is_historical else payload.timestamp) or None
                for mapping in (mapping for mapping in maps if mapping.metric == name):
                    if metric.is_historical and not stamp:
                        raise ValueError(f"the historical value of {name} has no timestamp")
                    yield mapping, {"timestamp": stamp, "value": _value(metric, datatype), "unit": mapping.unit or unit}
