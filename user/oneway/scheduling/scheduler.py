"""Feed jobs to workers as they come free, and sum the patches as they arrive."""

import contextlib
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, Protocol

from oneway.scheduling.checkpoint import Checkpoint
from oneway.scheduling.jobs import Job, Patch, Resources, Task, merged
from oneway.scheduling.storage import Total
from oneway.scheduling.threads import Threads


class Pool(Protocol):
    def capacity(self) -> int: ...
    def submit(self, job: Job) -> Any: ...
    def finished(self, running: Collection[Any]) -> Iterable[Any]: ...
    def result(self, future: Any) -> list[Patch]: ...
    def close(self) -> None: ...


@contextlib.contextmanager
def progress(count: int, shown: bool) -> Iterator[Callable[[], object]]:
    """Gives the function to call after each job."""
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=count, unit="job") as bar:
        yield bar.update


def run(
    task: Task,
    jobs: Iterable[Job],
    count: int,
    totals: Mapping[str, Total],
    resources: Resources,
    identity: Mapping[str, object],
) -> None:
    """Add the patches of `count` jobs to `totals`. Jobs are drawn only as they are needed."""
    lock = threading.Lock()

    def add(patches: Iterable[Patch]) -> list[Patch]:
        for name, where, values in patches:
            with lock:
                totals[name][where] += values
        return []

    checkpoint = None
    if resources.checkpoint is not None:
        checkpoint = Checkpoint(resources.checkpoint, identity, list(totals.values()), resources.interval)
    pool: Pool
    if resources.cluster is None:
        # A checkpoint must never see half a job. Without one, threads need not keep their patches.
        pool = Threads(task, resources.local_workers, merged if checkpoint else add)
    else:
        from oneway.scheduling.cluster import Cluster

        pool = Cluster(task, resources)

    running: dict[Any, int] = {}
    with contextlib.closing(pool), progress(count, bool(resources.progress or resources.verb)) as advance:

        def take_finished() -> None:
            for future in pool.finished(running):
                add(pool.result(future))
                number = running.pop(future)
                if checkpoint:
                    checkpoint.record(number)
                advance()

        for number, job in enumerate(jobs):
            if checkpoint and checkpoint.holds(number, job):
                advance()
                continue
            running[pool.submit(job)] = number
            while len(running) >= pool.capacity():
                take_finished()
        while running:
            take_finished()
