"""Zstandard, with a checksum so that damage is never read as data."""

import zstandard

from pretreat.store.database import Damaged


def compress(data: bytes) -> bytes:
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(data)


def decompress(data: bytes) -> bytes:
    try:
        return zstandard.decompress(data)
    except zstandard.ZstdError as error:
        raise Damaged(f"The database is damaged ({error}). Restore a backup.") from None
