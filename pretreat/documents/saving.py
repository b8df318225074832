"""Files and folders that are written whole or not at all."""

import io
import secrets
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pretreat.model.errors import Refused


def _refuse_if_open(path: Path) -> None:
    """Windows locks an open file. Elsewhere the only sign is the lock file that a spreadsheet leaves beside it."""
    for file in path.rglob("*") if path.is_dir() else [path]:
        if any((file.parent / lock).exists() for lock in (f"~${file.name}", f".~lock.{file.name}#")):
            raise PermissionError(file)


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Gives a place to write a file or folder, and puts it in the place of `path` only if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{secrets.token_hex(4)}")
    scratch.mkdir()
    new = scratch / "new"
    old = scratch / "old"
    try:
        yield new
        _refuse_if_open(path)
        if new.is_dir() and path.is_dir():
            path.rename(old)
        try:
            new.replace(path)
        except OSError:
            if old.exists():
                old.rename(path)
            raise
    except PermissionError:
        raise Refused(
            f"Cannot replace {path}. If it or a file in it is open in Excel, close it and try again."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_bytes(path: Path, data: bytes) -> None:
    with whole_file(path) as partial:
        partial.write_bytes(data)


def write_folder(path: Path, files: Mapping[str, bytes]) -> None:
    with whole_file(path) as partial:
        for name, data in files.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            (partial / name).write_bytes(data)


def zipped(files: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def safe_name(text: str) -> str:
    """Part of a file's name. Different texts stay different."""
    return "".join(c if c.isascii() and (c.isalnum() or c in "-_") else f"~{ord(c):x}" for c in text)[:150]
