"""A disk cache for machine code and operator tables. A job never fails because of it."""

import contextlib
import dataclasses
import hashlib
import numbers
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from oneway.core import system

_CHECKSUM_BYTES = 32
_MOST_BYTES = 2**30
_ENTRY = re.compile(r"[\w.]+-[0-9a-f]{24}(\.[0-9a-f]{12})?")  # Nothing else in the folder is ever removed.


def folder() -> Path:
    if chosen := os.environ.get("ONEWAY_CACHE"):
        return Path(chosen)
    return system.cache_folder("oneway")


def _chunks(value: object) -> Iterator[Any]:
    if dataclasses.is_dataclass(value):
        value = [type(value).__name__, *(getattr(value, field.name) for field in dataclasses.fields(value))]
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield from (np.ascontiguousarray(part).data for part in (value if value.ndim > 2 else [value]))
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _chunks(item)
    elif isinstance(value, numbers.Real):
        yield f"{float(value):.12g},".encode()
    else:
        yield value if isinstance(value, bytes) else repr(value).encode()


def fingerprint(*parts: object) -> str:
    """A digest of numbers, text, arrays, and sequences and dataclasses of them."""
    digest = hashlib.sha256()
    for chunk in _chunks(parts):
        digest.update(chunk)
    return digest.hexdigest()[:24]


def load(name: str) -> bytes | None:
    """The entry, or None if it is absent, damaged or not trusted."""
    try:
        with open(folder() / name, "rb", opener=system.open_plainly) as file:
            status = os.fstat(file.fileno())
            # Entries hold machine code, so nobody else may have been able to write them.
            is_trusted = stat.S_ISREG(status.st_mode) and system.is_safe_from_others(status)
            stored = file.read() if is_trusted else b""
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if _checksum(name, content) == checksum else None


def _checksum(name: str, content: bytes) -> bytes:
    """With the name in it, an entry that someone has renamed is not taken for another."""
    return hashlib.sha256(name.encode() + b"\0" + content).digest()


def _trim() -> None:
    """Remove this user's entries that were used longest ago, until they fit."""
    found = [
        (entry.stat(follow_symlinks=False), entry.path)
        for entry in os.scandir(folder())
        if _ENTRY.fullmatch(entry.name)
    ]
    own = [(max(s.st_atime, s.st_mtime), s.st_size, path) for s, path in found if system.is_own(s)]
    total = 0
    for _, size, path in sorted(own, reverse=True):
        total += size
        if total > _MOST_BYTES:
            os.unlink(path)


def store(name: str, content: bytes) -> None:
    """Write under a private name and rename, so that parallel runs never see half an entry."""
    draft = folder() / f"{name}.{os.urandom(6).hex()}"
    try:
        draft.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(draft, "xb", opener=system.open_plainly) as file:
            file.write(_checksum(name, content) + content)
        draft.replace(folder() / name)
        _trim()
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
