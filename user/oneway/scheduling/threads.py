"""Jobs on threads. Tapes release the GIL, so they run side by side."""

import concurrent.futures as futures
import threading
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from oneway.kernels import tape
from oneway.scheduling.jobs import Job, Patch, Task


class Threads:
    """`collect` takes a job's patches, in its thread, and returns those that are left to add."""

    def __init__(self, task: Task, count: int, collect: Callable[[Iterable[Patch]], list[Patch]]) -> None:
        self._task, self._count, self._collect = task, count, collect
        self._stop, self._local = np.zeros(1, np.int32), threading.local()
        self._pool = futures.ThreadPoolExecutor(count, initializer=tape.stop_when, initargs=(self._stop,))

    def capacity(self) -> int:
        return self._count + 1

    def _work(self, job: Job) -> list[Patch]:
        if not hasattr(self._local, "worker"):
            self._local.worker = self._task()
        return self._collect(self._local.worker(job))

    def submit(self, job: Job) -> Any:
        return self._pool.submit(self._work, job)

    def finished(self, running: Collection[Any]) -> Iterable[Any]:
        return futures.wait(running, return_when=futures.FIRST_COMPLETED).done

    def result(self, future: Any) -> list[Patch]:
        return future.result()

    def close(self) -> None:
        self._stop[0] = 1
        self._pool.shutdown(wait=False, cancel_futures=True)
