"""The sum so far and the jobs that it holds, in one file. docs/formats.md gives its layout."""

import hashlib
import json
import math
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from oneway import cache, streams
from oneway.errors import OnewayError, require
from oneway.scheduling.jobs import Job
from oneway.scheduling.storage import Total

FORMAT = 2
ADAPTATION = "adaptation"  # The name in an identity that makes it one of format 2.

_MAGIC = b"oneway checkpoint\n"
_TIME_SAVING = 0.05  # The largest share of a run that goes into saving.


def _draft(path: Path) -> Path:
    return path.with_name(path.name + ".oneway-draft")


def discard(path: str | os.PathLike[str] | None) -> None:
    """Call this once the result is safe."""
    if path is not None:
        Path(path).unlink(missing_ok=True)
        _draft(Path(path)).unlink(missing_ok=True)


def format_of(path: str | os.PathLike[str]) -> int | None:
    """None if there is no checkpoint there. What is wrong with a file is said when it is restored."""
    try:
        with open(path, "rb") as file:
            return int(json.loads(file.readline())["format"]) if file.read(len(_MAGIC)) == _MAGIC else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


class Checkpoint:
    """`identity` names everything, apart from the jobs' own origins, that the result depends on."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        identity: Mapping[str, object],
        totals: Sequence[Total],
        interval: float,
    ) -> None:
        self._path, self._totals, self._interval = Path(path), totals, interval
        self._identity = {name: cache.fingerprint(value) for name, value in identity.items()}
        self._done: dict[str, str] = {}
        self._started: dict[str, str] = {}
        if self._path.exists():
            with self._path.open("rb") as file:
                self._restore(file)
        writable = os.access(self._path.parent, os.W_OK | os.X_OK)
        require(writable, f"checkpoint={path}: its folder is missing or cannot be written")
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
        for name in self._identity | identity:
            if identity.get(name) != self._identity.get(name):
                raise self._refusal(f"belongs to another job: its {name} differs")
        digest = hashlib.sha256(line)
        for total, rows in self._parts():
            part = np.zeros((rows.stop - rows.start, *total.shape[1:]), "<f4")
            file.readinto(part.data)  # type: ignore[attr-defined]
            digest.update(part.data)
            total[rows] = part
        if file.read() != digest.digest():
            raise self._refusal("is damaged")

    def holds(self, number: int, job: Job) -> bool:
        """Whether the total has this job already. Ask for each job, before it starts."""
        name, origin = str(number), cache.fingerprint(job.origin)
        if name not in self._done:
            self._started[name] = origin
            return False
        if self._done[name] != origin:
            raise self._refusal("belongs to another job: its input data differ")
        self._unverified.discard(name)
        return True

    def record(self, *numbers: int) -> None:
        """The total now holds all of these jobs, and no part of an unfinished one."""
        self._done.update({name: self._started.pop(name) for name in map(str, numbers)})
        start = time.monotonic()
        # Until its jobs have been matched with this run's data, the file may be another run's.
        if start >= self._due and not self._unverified:
            self._save()
            end = time.monotonic()
            self._due = end + (max(self._interval, (end - start) / _TIME_SAVING) if self._interval else 0)

    def _save(self) -> None:
        header = {
            "format": FORMAT if ADAPTATION in self._identity else 1,
            "identity": self._identity,
            "shape": self._totals[0].shape,
            "done": self._done,
        }
        line = json.dumps(header).encode() + b"\n"
        digest, draft = hashlib.sha256(line), _draft(self._path)
        try:
            with draft.open("wb") as file:
                file.write(_MAGIC + line)
                for total, rows in self._parts():
                    raw = np.ascontiguousarray(total[rows], "<f4").data
                    digest.update(raw)
                    file.write(raw)
                file.write(digest.digest())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as fault:
            raise OnewayError(f"cannot write checkpoint={self._path}: {fault.strerror}") from None
        finally:
            draft.unlink(missing_ok=True)
