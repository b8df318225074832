"""The topic maps that can be used, and the subscriptions that they need."""

from collections.abc import Collection, Iterable
from itertools import takewhile

from paho.mqtt.client import topic_matches_sub

from ingest.mqtt.sparkplug import NAMESPACE
from pretreat.model.settings import TopicMap

OWN = "pretreat/#"


def problem_of(mapping: TopicMap) -> str | None:
    """Why no broker could serve it."""
    levels = mapping.topic.split("/")
    if (
        "#" in mapping.topic
        or any("+" in level and level != "+" for level in levels)
        or not mapping.topic.isprintable()
    ):
        return "the only wildcard is a whole level of +"
    if levels[0] == "+" or levels[0].startswith("$"):
        return "its first level must be a name"
    if mapping.point == "+" and "+" not in levels:
        return "it needs a `point`, or a + where the topic names one"
    if mapping.topic.startswith(NAMESPACE) and (len(levels) not in (3, 4) or "+" in levels or not mapping.metric):
        return "for Sparkplug, give spBv1.0/GROUP/NODE or spBv1.0/GROUP/NODE/DEVICE, and a `metric`"
    return None


def has_spaces(mapping: TopicMap) -> bool:
    """MQTT allows them, and NATS does not."""
    return " " in mapping.topic


def for_topic(maps: Iterable[TopicMap], topic: str) -> list[TopicMap]:
    """Those with a wildcard that fit it, each with the point that it names."""
    return [
        mapping.model_copy(update={"point": topic.split("/")[mapping.topic.split("/").index("+")]})
        if mapping.point == "+"
        else mapping
        for mapping in maps
        if topic_matches_sub(mapping.topic, topic)
    ]


def _needed(maps: Iterable[TopicMap]) -> list[str]:
    return sorted({f"{NAMESPACE}#" if each.topic.startswith(NAMESPACE) else each.topic for each in maps})


def topic_filters(maps: Iterable[TopicMap]) -> list[str]:
    """Few and wide, since a broker limits a session's subscriptions."""
    trees: dict[str, list[list[str]]] = {}
    for topic in _needed(maps):
        trees.setdefault(topic.split("/")[0], []).append(topic.split("/"))
    filters = {"pretreat": OWN}
    for root, topics in trees.items():
        common = [levels[0] for levels in takewhile(lambda levels: len(set(levels)) == 1, zip(*topics, strict=False))]
        filters.setdefault(root, "/".join([*common, "#"] if len(topics) > 1 else common))
    return list(filters.values())


def _covers(wide: str, narrow: str) -> bool:
    """Of two filters."""
    return wide == narrow or ("#" not in narrow and topic_matches_sub(wide, narrow))


def filters_after(held: Collection[str], maps: Collection[TopicMap]) -> list[str]:
    """Keeps those that are held and still of use, since what is queued for a subscription may end with it.

    No two may overlap, or a broker would send a message once for each.
    """
    widest = topic_filters(maps)
    needed = [OWN, *_needed(maps)]
    kept = [each for each in held if any(_covers(each, topic) for topic in needed)]
    added = [topic for topic in needed if not any(_covers(each, topic) for each in (OWN, *kept))]
    chosen = list(dict.fromkeys([OWN, *kept, *added]))
    may_overlap = any("+" in each for each in chosen) and added
    return widest if not held or may_overlap or len(chosen) > 2 * len(widest) else chosen


def narrower(maps: Iterable[TopicMap]) -> set[str]:
    """Every filter that an earlier set of these maps could have left in a session that we have no record of."""
    topics = [topic.split("/") for topic in _needed(maps) if not topic.startswith(NAMESPACE)]
    prefixes = {"/".join([*levels[:cut], "#"]) for levels in topics for cut in range(1, len(levels) + 1)}
    return prefixes | {"/".join(levels) for levels in topics}
