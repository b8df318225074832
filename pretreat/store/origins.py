"""Where readings came from, and the files themselves."""

import hashlib
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO

from sqlmodel import col, select

from pretreat.model.localtime import DAY, Instant
from pretreat.store.compression import compress, decompress
from pretreat.store.database import Db, Unavailable, among
from pretreat.store.tables.readings import Origin, Profile

PART_BYTES = 8 << 20


def packed_parts(file: BinaryIO) -> tuple[str, list[bytes]]:
    """The file's hash and its compressed parts. Slow for a big file, so call it outside a transaction."""
    digest = hashlib.sha256()
    parts: list[bytes] = []
    while (data := file.read(PART_BYTES)) or not parts:
        digest.update(data)
        parts.append(compress(data))
    return digest.hexdigest(), parts


def keep(db: Db, sha256: str, parts: list[bytes]) -> None:
    rows = [(sha256, number, part) for number, part in enumerate(parts)]
    db.sql_many("INSERT INTO file_part VALUES (?, ?, ?) ON CONFLICT DO NOTHING", rows)


def keep_bytes(db: Db, data: bytes) -> str:
    sha256, parts = packed_parts(io.BytesIO(data))
    keep(db, sha256, parts)
    return sha256


def content(db: Db, sha256: str) -> Iterator[bytes]:
    for (part,) in db.sql("SELECT data FROM file_part WHERE sha256 = ? ORDER BY part", sha256):
        yield decompress(part)


def kept_hashes(db: Db) -> set[str]:
    return {sha256 for (sha256,) in db.sql("SELECT DISTINCT sha256 FROM file_part")}


def damaged_files(db: Db) -> Iterator[str]:
    for sha256 in sorted(kept_hashes(db)):
        digest = hashlib.sha256()
        try:
            for part in content(db, sha256):
                digest.update(part)
        except Unavailable:
            digest.update(b"damaged")
        if digest.hexdigest() != sha256:
            yield sha256


def same_import(db: Db, kind: str, sha256: str, options: str) -> Origin | None:
    query = select(Origin).where(Origin.sha256 == sha256, Origin.kind == kind, Origin.options == options)
    return db.exec(query.where(col(Origin.undone).is_(None))).first()


def imports(db: Db, limit: int) -> list[Origin]:
    query = select(Origin).where(col(Origin.kind).in_(["readings", "reports", "payments"]))
    return list(db.exec(query.order_by(col(Origin.id).desc()).limit(limit)))


def by_id(db: Db, ids: Iterable[int]) -> dict[int, Origin]:
    return {origin.id: origin for origin in db.exec(select(Origin).where(col(Origin.id).in_(set(ids))))}


def of_topics(db: Db, topics: Sequence[str], arrival: Instant) -> dict[str, int]:
    """The origin of each topic, for the UTC day of arrival."""
    start = arrival - arrival % DAY
    named, values = among("name", topics)
    known: dict[str, int] = dict(
        db.sql(f"SELECT name, id FROM origin WHERE kind = 'mqtt' AND at = ? AND {named}", start, *values)
    )
    insert = (
        "INSERT INTO origin (kind, name, at, author, options, sheets, spans, counts, finished) "
        "VALUES ('mqtt', ?, ?, '', '', '[]', '[]', '{}', TRUE) RETURNING id"
    )
    return known | {topic: db.one(insert, topic, start) for topic in topics if topic not in known}


def widen(db: Db, number: int, spans: Mapping[tuple[str, str], tuple[Instant, Instant]]) -> None:
    """Notes where an import's readings are, so that it can be undone even if it never finished."""
    origin = db.get_one(Origin, number)
    known = {(point, parameter): (first, last) for point, parameter, first, last in origin.spans}
    for key, span in spans.items():
        times = (*known.get(key, ()), *span)
        known[key] = min(times), max(times)
    origin.spans = [[*key, *span] for key, span in known.items()]


def finish(db: Db, number: int, counts: Mapping[str, int]) -> None:
    origin = db.get_one(Origin, number)
    if not origin.finished:
        origin.finished = True
        origin.counts = {name: int(value) for name, value in counts.items()}


def any_exists(db: Db) -> bool:
    return bool(db.one("SELECT 1 FROM origin LIMIT 1"))


def profiles(db: Db) -> list[Profile]:
    """The saved ways of reading a kind of file, by name."""
    return list(db.exec(select(Profile).order_by(Profile.name)))


def first_payment_recorded(db: Db) -> Instant | None:
    at: Instant | None = db.one("SELECT min(at) FROM origin WHERE kind = 'payments'")
    return at


def of_account(db: Db, account: str, points: Sequence[str]) -> set[int]:
    """The origins of its samples, its reports and its payments."""
    condition, values = among("point", points)
    query = (
        f"SELECT origin FROM result WHERE {condition} AND sample_type <> 'continuous' "
        "UNION SELECT origin FROM report WHERE account = ? UNION SELECT origin FROM entry WHERE account = ?"
    )
    return {origin for (origin,) in db.sql(query, *values, account, account) if origin}
