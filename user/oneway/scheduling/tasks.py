"""What the scheduler runs, and what it may use to run it."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from oneway.core import system
from oneway.core.grids import Array
from oneway.core.parameters import Group, key
from oneway.core.shared_files import SharedFiles
from oneway.errors import require

MOST_THREADS = 4096


class Task(NamedTuple):
    key: Any
    payload: Array | None = None
    origin: object = None  # The input that the task stands for. A checkpoint records its fingerprint.
    traces: range | None = None  # In place of a payload: those to read from the work's `files`.

    def with_payload(self, files: SharedFiles | None) -> "Task":
        if self.traces is None or files is None:
            return self
        return self._replace(payload=files.read(self.traces), traces=None)


class Patch(NamedTuple):
    """A term of `totals[name][where]`.

    Its values may be overwritten as soon as the next patch is asked for.
    """

    name: str
    where: tuple[Any, ...]
    values: Array


Worker = Callable[[Task], Iterator[Patch]]
StartWorker = Callable[[], Worker]  # It is sent once to each process, and called in each thread.


class Staffing(NamedTuple):
    """How this machine's threads are used: so many tasks at once, each by a `team` that shares its rows.

    Each takes a run of `neighbours` tasks at a time, since neighbouring shots share their set-up.
    """

    tasks: int
    team: int = 1
    neighbours: int = 1

    @property
    def runs(self) -> int:
        """That may be under way or waiting to be added. The spare ones keep a slow task from stopping all."""
        return self.tasks + (self.tasks + 1) // 2


class Work(NamedTuple):
    """The size of a run: its tasks, the use of threads, and the memory that they need.

    Attributes:
        count: The number of tasks.
        total_bytes: What this machine needs, with the program itself.
        spectra_bytes: The spectra that may stay in memory.
        worker_bytes: What a cluster's worker needs once, and for each thread.
        result_bytes: What it sends back at a time.
        summed: The shapes of the totals, if the tasks overlap in them so that workers should sum them.
        files: Those from which a cluster's workers read their own input.
    """

    count: int  # type: ignore[assignment]
    staffing: Staffing
    total_bytes: float
    spectra_bytes: float
    worker_bytes: tuple[float, float]
    result_bytes: float
    summed: Mapping[str, tuple[int, ...]] = {}
    files: SharedFiles | None = None


def default_threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked):
        return int(asked)
    return system.cores()


def thread_count(threads: int | None) -> int:
    count = default_threads() if threads is None else threads
    require(1 <= count <= MOST_THREADS, f"threads={count} must be from 1 to {MOST_THREADS}")
    return count


@dataclass(frozen=True)
class Resources(Group):
    """What a job may use of the machine. docs/large-jobs.md describes them."""

    threads: int | None = key(
        None,
        "Threads; the default is OMP_NUM_THREADS, or all cores that this job may use",
        least=1,
        most=MOST_THREADS,
        only="this machine's own work",
    )
    cluster: str | None = key(None, "Run on Dask: local, or a scheduler's address or file")
    workers: int | None = key(None, "Processes for cluster=local", least=1, most=MOST_THREADS)
    wait: float = key(3600.0, "How long a cluster may be without workers", "s", least=0, only="cluster=")
    silence: float = key(
        60.0, "How long a worker may be silent before its tasks go to others", "s", least=2, only="cluster="
    )
    checkpoint: str | os.PathLike[str] | None = key(
        None, "File that keeps progress; the same job resumes from it"
    )
    interval: float = key(
        10.0, "Least time between checkpoints; 0 saves after every task", "s", least=0, only="checkpoint="
    )
    memsize: float | None = key(
        None,
        "Memory limit; the default is all there is, or in the programs 400 above RSFMEMSIZE",
        "MB",
        above=0,
    )
    scratch: str | None = key(None, "Folder for data that do not fit in memory", in_programs=False)
    progress: bool = key(False, "Show a progress bar", in_programs=False)
    verb: bool | None = key(
        None, "Show progress and notes; without it, a program shows only a progress bar, on a terminal"
    )

    subject = "Machine"

    def __post_init__(self) -> None:
        super().__post_init__()
        thread_count(self.threads)
        require(self.workers is None or self.cluster == "local", "workers= goes with cluster=local")

    @property
    def situations(self) -> dict[str, object]:
        own = self.cluster is None or (self.cluster == "local" and self.workers is None)
        return {
            "this machine's own work": own,
            "checkpoint=": self.checkpoint is not None,
            "cluster=": self.cluster is not None,
        }

    @property
    def local_workers(self) -> int:
        """How many tasks run at once on this machine."""
        if self.cluster not in (None, "local"):
            return 0
        return self.workers or thread_count(self.threads)
