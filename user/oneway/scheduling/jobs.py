"""What the scheduler runs, and what it may use to run it."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from oneway.errors import require
from oneway.grids import Array

MOST_THREADS = 4096


class Job(NamedTuple):
    key: Any
    payload: Array | None = None
    origin: object = None  # The input that the job stands for. A checkpoint records its fingerprint.


class Patch(NamedTuple):
    """A term of `total[where]`. Its values may be overwritten as soon as the next patch is asked for."""

    where: tuple[int | slice, ...]
    values: Array


Worker = Callable[[Job], Iterator[Patch]]


class Task(Protocol):
    """What all jobs share. It is sent once to each process, and starts a worker in each thread."""

    def __call__(self) -> Worker: ...


def merged(patches: Iterable[Patch]) -> list[Patch]:
    """Copies of the patches, summed where they land on the same place."""
    sums: dict[str, Patch] = {}
    for where, values in patches:
        if repr(where) in sums:
            sums[repr(where)].values[...] += values
        else:
            sums[repr(where)] = Patch(where, values.copy())
    return list(sums.values())


def default_threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    count = default_threads() if threads is None else threads
    require(1 <= count <= MOST_THREADS, f"threads={count} must be from 1 to {MOST_THREADS}")
    return count


@dataclass(frozen=True)
class Resources:
    """None of these changes the result. docs/large-jobs.md describes them."""

    threads: int | None = None
    cluster: str | None = None
    workers: int | None = None
    checkpoint: str | os.PathLike[str] | None = None
    interval: float = 10.0
    memsize: float | None = None
    scratch: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        thread_count(self.threads)
        require(self.workers is None or self.cluster == "local", "workers= goes with cluster=local")
        require(self.workers is None or self.workers > 0, f"workers={self.workers} must be positive")
        require(self.interval >= 0, f"interval={self.interval:g} must not be negative")
        require(self.memsize is None or self.memsize > 0, f"memsize={self.memsize} must be positive, in MB")

    @property
    def local_workers(self) -> int:
        """How many jobs run at once on this machine."""
        if self.cluster not in (None, "local"):
            return 0
        return self.workers or thread_count(self.threads)
