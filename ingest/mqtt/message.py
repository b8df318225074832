"""A message as it arrived, and the JSON in it."""

from typing import Any, NamedTuple

from pydantic_core import from_json

from pretreat.model.localtime import Instant

DEEPEST_NESTING = 16


class Message(NamedTuple):
    topic: str
    payload: bytes
    arrival: Instant
    # It had waited at the broker, so its arrival says nothing of when it was measured.
    waited: bool = False
    retained: bool = False


def parse_json(payload: bytes) -> Any:
    try:
        document = from_json(payload, allow_inf_nan=False)
    except ValueError as error:
        raise ValueError(f"the payload is not JSON: {error}") from None
    siblings = len(document) - 1 if type(document) is list and all(type(each) is dict for each in document) else 0
    if payload.count(b"[") + payload.count(b"{") - siblings > DEEPEST_NESTING:  # only then can it be too deep
        level = [document]
        for _ in range(DEEPEST_NESTING):
            level = [
                inner
                for each in level
                if isinstance(each, list | dict)
                for inner in (each.values() if isinstance(each, dict) else each)
            ]
        if any(isinstance(each, list | dict) for each in level):
            raise ValueError(f"the payload is nested more than {DEEPEST_NESTING} deep")
    return document


def at_path(document: Any, path: str | None) -> Any:
    """Dots divide the steps, but a key may hold them too, as in `values.AIT101.PV`."""
    if not path:
        return document
    steps = path.split(".")
    for cut in range(1, len(steps) + 1):
        key = ".".join(steps[:cut])
        inner = document.get(key) if isinstance(document, dict) else None
        if isinstance(document, list) and key.isdecimal() and int(key) < len(document):
            inner = document[int(key)]
        if inner is not None and (found := at_path(inner, ".".join(steps[cut:]))) is not None:
            return found
    return None
