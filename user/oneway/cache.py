"""A disk cache for machine code and operator tables. A job never fails because of it."""

import contextlib
import dataclasses
import hashlib
import numbers
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_CHECKSUM_BYTES = 32


def folder() -> Path:
    if chosen := os.environ.get("ONEWAY_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "oneway"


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
    """The entry, or None if it is absent or damaged."""
    try:
        stored = (folder() / name).read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def store(name: str, content: bytes) -> None:
    """Write under a private name and rename, so that parallel runs never see half an entry."""
    draft = folder() / f"{name}.{os.urandom(6).hex()}"
    try:
        draft.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(folder() / name)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
