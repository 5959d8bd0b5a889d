"""Feed jobs to workers as they come free, and sum the patches in the order of the jobs."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Protocol

import numpy as np

from oneway.core.storage import Total
from oneway.scheduling.checkpoint import Checkpoint
from oneway.scheduling.jobs import Job, Patch, Resources, Work
from oneway.scheduling.sums import merged
from oneway.scheduling.threads import Threads


class Pool(Protocol):
    def submit(self, number: int, job: Job) -> None:
        """Returns when there is room for another."""

    def finish(self) -> None:
        """Returns when every job is in the totals."""

    def close(self) -> None: ...


@contextlib.contextmanager
def progress(count: int, shown: bool, unit: str = "job") -> Iterator[Callable[[], object]]:
    """Gives the function to call after each job."""
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(total=count, unit=unit) as bar:
        yield bar.update


def run(
    work: Work,
    jobs: Iterable[Job],
    totals: Mapping[str, Total],
    resources: Resources,
    identity: Mapping[str, object],
) -> None:
    """Add the patches of the jobs to `totals`. Jobs are drawn only as they are needed."""
    checkpoint = None
    if resources.checkpoint is not None:
        checkpoint = Checkpoint(resources.checkpoint, identity, list(totals.values()), resources.interval)

    def add(patches: Iterable[Patch]) -> list[Patch]:
        for name, where, values in patches:
            # Rounded as `merged` rounds them, or the sum would depend on whether the job had to wait.
            totals[name][where] += values.astype(np.float32, copy=False)
        return []

    def commit(numbers: list[int], patches: list[Patch]) -> None:
        add(patches)
        if checkpoint:
            checkpoint.record(*numbers)

    def collect(patches: Iterable[Patch], is_next: bool) -> list[Patch]:
        """A job whose turn has come need not keep its patches. But a checkpoint must never see half a job."""
        is_added = (is_next or work.staffing.jobs == 1) and not checkpoint
        return add(patches) if is_added else merged(patches, work.summed)

    with progress(work.count, bool(resources.progress or resources.verb)) as advance:
        pool: Pool
        if resources.cluster is None:
            pool = Threads(work.task, work.staffing, collect, commit, advance)
        else:
            from oneway.scheduling.cluster import Cluster

            pool = Cluster(work, resources, commit, advance)
        with contextlib.closing(pool):
            for number, job in enumerate(jobs):
                if checkpoint and checkpoint.holds(number, job):
                    advance()
                else:
                    pool.submit(number, job)
            pool.finish()
