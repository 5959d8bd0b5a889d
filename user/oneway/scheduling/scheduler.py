"""Feed tasks to workers as they come free, and sum the patches in the order of the tasks."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Protocol

import numpy as np

from oneway.core.storage import Total
from oneway.scheduling.checkpoint import Checkpoint
from oneway.scheduling.sums import merged
from oneway.scheduling.tasks import Patch, Resources, StartWorker, Task, Work
from oneway.scheduling.threads import Threads


class Pool(Protocol):
    def submit(self, number: int, task: Task) -> None:
        """Returns when there is room for another."""

    def finish(self) -> None:
        """Returns when every task is in the totals."""

    def close(self) -> None: ...


@contextlib.contextmanager
def progress(count: int, shown: bool, unit: str = "task") -> Iterator[Callable[[], object]]:
    """Gives the function to call after each task."""
    if not shown:
        yield lambda: None
        return
    with warnings.catch_warnings(action="ignore"):  # It asks for ipywidgets, but does well without.
        from tqdm.auto import tqdm

    with tqdm(total=count, unit=unit) as bar:
        yield bar.update


def run(
    start_worker: StartWorker,
    work: Work,
    tasks: Iterable[Task],
    totals: Mapping[str, Total],
    resources: Resources,
    identity: Mapping[str, object],
) -> None:
    """Add the patches of the tasks to `totals`. Tasks are drawn only as they are needed."""
    checkpoint = None
    if resources.checkpoint is not None:
        checkpoint = Checkpoint(resources.checkpoint, identity, list(totals.values()), resources.interval)

    def add(patches: Iterable[Patch]) -> list[Patch]:
        for name, where, values in patches:
            # Rounded as `merged` rounds them, or the sum would depend on whether the task had to wait.
            totals[name][where] += values.astype(np.float32, copy=False)
        return []

    def commit(numbers: list[int], patches: list[Patch]) -> None:
        add(patches)
        if checkpoint:
            checkpoint.record(*numbers)

    def collect(patches: Iterable[Patch], is_next: bool) -> list[Patch]:
        """A task whose turn has come need not keep its patches. But a checkpoint must see whole tasks."""
        is_added = (is_next or work.staffing.tasks == 1) and not checkpoint
        return add(patches) if is_added else merged(patches, work.summed)

    with progress(work.count, bool(resources.progress or resources.verb)) as advance:
        pool: Pool
        if resources.cluster is None:
            pool = Threads(start_worker, work.staffing, collect, commit, advance)
        else:
            from oneway.scheduling.cluster import Cluster

            pool = Cluster(start_worker, work, resources, commit, advance)
        with contextlib.closing(pool):
            for number, task in enumerate(tasks):
                if checkpoint and checkpoint.holds(number, task):
                    advance()
                else:
                    pool.submit(number, task)
            pool.finish()
