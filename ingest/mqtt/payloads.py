"""Sparkplug B's payloads, decoded with protobuf from the specification's field numbers."""

import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

COMPRESSED = "SPBV1.0_COMPRESSED"
LARGEST_UNCOMPRESSED = 8 << 20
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
    "Template": {2: "*Metric metrics", 5: "bool is_definition"},
    "Metric": {
        1: "string name", 2: "uint64 alias", 3: "uint64 timestamp", 4: "uint32 datatype", 5: "bool is_historical",
        7: "bool is_null", 9: "PropertySet properties", **dict(enumerate(_VALUES, 10)), 18: "Template template",
    },
    "Payload": {1: "uint64 timestamp", 2: "*Metric metrics", 3: "uint64 seq", 4: "string uuid", 5: "bytes body"},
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


def parse(data: bytes) -> Any:
    from google.protobuf.message import DecodeError

    try:
        payload = payload_class().FromString(data)
        if payload.uuid != COMPRESSED:
            return payload
        unpacker = zlib.decompressobj(wbits=47)  # GZIP or DEFLATE, by its header
        inner = unpacker.decompress(payload.body, LARGEST_UNCOMPRESSED)
        if not unpacker.eof:
            raise ValueError(f"the compressed payload is cut short, or unpacks to over {LARGEST_UNCOMPRESSED >> 20} MB")
        return payload_class().FromString(inner)
    except (DecodeError, zlib.error):
        raise ValueError("the payload is not Sparkplug B") from None


def value_of(holder: Any, datatype: int) -> Any:
    name, value = next(
        ((field.name, value) for field, value in holder.ListFields() if field.name.endswith("_value")), ("", None)
    )
    if name in ("int_value", "long_value") and (bits := _SIGNED_BITS.get(datatype)):
        return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    # A 32-bit 9.1 is 9.1000004 as a double, which would break a limit of 9.1.
    return float(str(np.float32(value))) if name == "float_value" else value


def properties(metric: Any) -> dict[str, Any]:
    pairs = zip(metric.properties.keys, metric.properties.values, strict=False)
    return {key: value_of(value, 0) for key, value in pairs}


def leaves(metric: Any, name: str) -> Iterator[tuple[str, Any]]:
    """The metric itself; or the members of a template's instance, named `INSTANCE/MEMBER` and dated as it is."""
    if not metric.HasField("template"):
        yield name, metric
        return
    for member in () if metric.template.is_definition else metric.template.metrics:
        member.timestamp = member.timestamp or metric.timestamp
        member.is_historical = member.is_historical or metric.is_historical
        yield from leaves(member, f"{name}/{member.name}")
