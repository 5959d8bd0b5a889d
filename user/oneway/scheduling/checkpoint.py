"""The sum so far and the tasks that it holds, in one file. docs/formats.md gives its layout."""

import contextlib
import contextvars
import hashlib
import json
import math
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from oneway.core import cache, streams, system, writing
from oneway.core.storage import Total
from oneway.errors import OnewayError, require
from oneway.scheduling.tasks import Task

FORMAT = 4
CHOICES = "choices"  # The entry of an identity whose value, which is JSON, is stored in full.

_MAGIC = b"oneway checkpoint\n"
_TIME_SAVING = 0.05  # The largest share of a run that goes into saving.
_WORDING = {"field q": "q= or fref="}  # For entries that hold more than their stored name says.


_held = contextvars.ContextVar("held", default="")


@contextlib.contextmanager
def held(path: str | os.PathLike[str] | None) -> Iterator[None]:
    """The checkpoint belongs to this run alone. It is deleted if the block ends with the result safe.

    Within such a block, another for the same file does nothing: the result is safe only when the outer ends.
    """
    if path is None or _held.get() == os.path.realpath(path):
        yield
        return
    require(not os.path.exists(path) or writing.identity(path), f"checkpoint={path} is not a regular file")
    with writing.reserved(path, f"checkpoint={path}"):
        token = _held.set(os.path.realpath(path))
        try:
            yield
        finally:
            _held.reset(token)
        for ending in ("", writing.DRAFT):
            system.remove(os.path.realpath(path) + ending)


class Header(NamedTuple):
    """What a checkpoint file says of its job.

    `identity` has the fingerprint of each entry. `choices` is None before format 3.
    """

    format: int
    identity: dict[str, str]
    choices: Any

    def agrees_with(self, identity: Mapping[str, object]) -> bool:
        """Whether it has these entries, whatever others it has."""
        return all(self.identity.get(name) == digest for name, digest in _fingerprints(identity).items())


def _fingerprints(identity: Mapping[str, object]) -> dict[str, str]:
    """An entry that is None is left out, so that a new key at its default matches older files."""
    return {name: cache.fingerprint(value) for name, value in identity.items() if value is not None}


def header_of(path: str | os.PathLike[str] | None) -> Header | None:
    """None if there is no sound checkpoint there. What is wrong with a file is said when it is restored."""
    if path is None or not writing.identity(path):
        return None
    try:
        with open(path, "rb") as file:
            found = json.loads(file.readline()) if file.read(len(_MAGIC)) == _MAGIC else {}
        return Header(int(found["format"]), dict(found["identity"]), found.get(CHOICES))
    except (OSError, ValueError, KeyError, TypeError):
        return None


class Checkpoint:
    """A job's totals and its finished tasks, saved from time to time.

    `identity` names everything, apart from the tasks' own origins, that the result depends on.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        identity: Mapping[str, object],
        totals: Sequence[Total],
        interval: float,
    ) -> None:
        self._path, self._totals, self._interval = Path(path), totals, interval
        self._identity, self._choices = _fingerprints(identity), identity.get(CHOICES)
        self._format = FORMAT  # A file that is resumed keeps its own, whose spelling its identity has.
        self._done: dict[str, str] = {}
        self._started: dict[str, str] = {}
        if self._path.exists():
            with self._path.open("rb") as file:
                self._restore(file)
        self._unverified = set(self._done)
        self._due = time.monotonic() + interval

    def _parts(self) -> Iterator[tuple[Total, slice]]:
        for total in self._totals:
            yield from ((total, rows) for rows in streams.chunks(total.shape[0], math.prod(total.shape[1:])))

    def _refusal(self, reason: str) -> OnewayError:
        return OnewayError(f"checkpoint={self._path} {reason}; name another file, or delete it to start anew")

    def _restore(self, file: IO[bytes]) -> None:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise OnewayError(f"checkpoint={self._path} exists and is not a checkpoint; name another file")
        line = file.readline()
        try:
            header = json.loads(line)
            version, identity, self._done = int(header["format"]), dict(header["identity"]), header["done"]
        except (ValueError, KeyError, TypeError):
            raise self._refusal("is damaged") from None
        require(version <= FORMAT, f"checkpoint={self._path} has format {version}; upgrade oneway to read it")
        self._format = version
        # The choices follow from the rest, which names the cause better.
        for name in sorted(self._identity | identity, key=lambda name: name == CHOICES):
            if identity.get(name) != self._identity.get(name):
                raise self._refusal(f"belongs to another job: its {_WORDING.get(name, name)} differs")
        digest = hashlib.sha256(line)
        for total, rows in self._parts():
            part = np.zeros((rows.stop - rows.start, *total.shape[1:]), "<f4")
            file.readinto(part.data)  # type: ignore[attr-defined]
            digest.update(part.data)
            total[rows] = part
        if file.read() != digest.digest():
            raise self._refusal("is damaged")

    def holds(self, number: int, task: Task) -> bool:
        """Whether the total has this task already. Ask for each task, before it starts."""
        name, origin = str(number), cache.fingerprint(task.origin)
        if name not in self._done:
            self._started[name] = origin
            return False
        if self._done[name] != origin:
            raise self._refusal("belongs to another job: its input data differ")
        self._unverified.discard(name)
        return True

    def record(self, *numbers: int) -> None:
        """The total now holds all of these tasks, and no part of an unfinished one."""
        self._done.update({name: self._started.pop(name) for name in map(str, numbers)})
        start = time.monotonic()
        # Until its tasks have been matched with this run's data, the file may be another run's.
        if start >= self._due and not self._unverified:
            self._save()
            end = time.monotonic()
            self._due = end + (max(self._interval, (end - start) / _TIME_SAVING) if self._interval else 0)

    def _save(self) -> None:
        header = {
            "format": self._format,
            "identity": self._identity,
            "shape": self._totals[0].shape,
            "done": self._done,
        }
        if isinstance(self._choices, str):
            header[CHOICES] = json.loads(self._choices)
        line = json.dumps(header).encode() + b"\n"
        digest = hashlib.sha256(line)
        try:
            with writing.replacing(self._path, f"checkpoint={self._path}", durable=True) as file:
                file.write(_MAGIC + line)
                for total, rows in self._parts():
                    raw = np.ascontiguousarray(total[rows], "<f4").data
                    digest.update(raw)
                    file.write(raw)
                file.write(digest.digest())
        except OSError as fault:
            raise OnewayError(f"cannot write checkpoint={self._path}: {fault.strerror}") from None
